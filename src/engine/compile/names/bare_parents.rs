//! Finding duck-iam grants whose meaning depends on its version.
//!
//! A grant on `doc` covers the child type `doc:page` here and in duck-iam 1.6, but not in duck-iam
//! 5. That matters only where the directory knows of such a child.

use super::known::KnownNames;
use crate::engine::compile::findings::Findings;
use crate::model::collections::HashMap;
use crate::model::expr::Root;
use crate::model::file::File;
use crate::model::slips::{Slip, SlipCode};
use crate::model::text::quoted;

pub fn check_bare_parents(known: &KnownNames<'_>, judged: &[&File], findings: &mut Findings) {
    if judged.iter().all(|file| file.bare_parents.is_empty()) {
        return;
    }
    let children = first_children(known);
    for file in judged {
        for parent in &file.bare_parents {
            let Some(child) = children.get(parent.as_str()) else {
                continue;
            };
            let message = format!(
                "{} covers {} here and in duck-iam 1.6, but not in duck-iam 5",
                quoted(parent),
                quoted(child)
            );
            let hint = "add `format: duck-iam-5`, or name the children that are meant";
            let slip = Slip::new(SlipCode::ChangedAtHome, parent.at, message, hint);
            findings.slip(file, &slip.about(parent));
        }
    }
}

/// For each type that has known types below it, the first of those in alphabetical order.
fn first_children<'a>(known: &KnownNames<'a>) -> HashMap<&'a str, &'a str> {
    let mut children: HashMap<&str, &str> = HashMap::default();
    for (kind, name, _) in known.iter() {
        if kind != Root::ResourceType {
            continue;
        }
        // The translation itself names `doc:*` and `doc.*`, and those are no children.
        let name = name
            .strip_suffix(":*")
            .or(name.strip_suffix(".*"))
            .unwrap_or(name);
        for (end, _) in name.match_indices([':', '.']) {
            let child = children.entry(&name[..end]).or_insert(name);
            *child = name.min(child);
        }
    }
    children
}
