//! How much a directory holds.

use crate::model::answer::Counts;
use crate::model::text::counted;

/// Such as `2 policies, 7 rules in 5 files`. Relationships are named only if there are any.
pub fn counts(counts: Counts) -> String {
    let mut parts = vec![
        counted(counts.policies, "policy"),
        counted(counts.rules, "rule"),
    ];
    if counts.relationships > 0 {
        parts.push(counted(counts.relationships, "relationship"));
    }
    format!("{} in {}", parts.join(", "), counted(counts.files, "file"))
}
