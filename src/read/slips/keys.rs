//! Keys of a pattern that were meant as a path or as an operator, as in `{owner.id: 7}` or `{age:
//! {$gt: 17}}`.
//!
//! A pattern skips a request that lacks its key, so a deny with such a key never applies.

use super::references::DOMAINS_AND_FILES;
use crate::model::expr::Path;
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Name;
use crate::model::text::quoted;
use crate::read::reader::Reader;

/// The operators of MongoDB, Prisma, Django, IAM and our own JSON form, in lower case and without
/// `$` or `_`.
const OPERATORS: [&str; 36] = [
    "eq",
    "ne",
    "neq",
    "gt",
    "gte",
    "ge",
    "lt",
    "lte",
    "le",
    "in",
    "nin",
    "notin",
    "not",
    "and",
    "or",
    "nor",
    "equals",
    "notequals",
    "exists",
    "isnull",
    "contains",
    "icontains",
    "notcontains",
    "startswith",
    "endswith",
    "regex",
    "matches",
    "like",
    "ilike",
    "between",
    "anyof",
    "oneof",
    "noneof",
    "hasany",
    "hasall",
    "elemmatch",
];
/// Operators that are also ordinary names of attributes.
const ORDINARY_WORDS: [&str; 4] = ["exists", "like", "matches", "regex"];

impl Reader<'_> {
    /// Checks a key of the pattern on `parent`.
    pub fn check_pattern_key(&mut self, key: &Name, parent: &Path) {
        let slip = |code, fault, hint: &str| {
            let message = format!(
                "{} is the name of one attribute here, and {fault}",
                quoted(key)
            );
            Slip::new(code, key.at, message, hint)
                .about(key)
                .since_edition(3)
        };
        // A nested key stands where the value of another would, which is where operators go.
        let is_nested = !parent.keys.is_empty();
        let is_bare_operator =
            is_operator(key) && (is_nested || !ORDINARY_WORDS.contains(&key.as_str()));
        if is_bare_operator || has_marked_operator(key) {
            let hint = "a pattern only lists values; write any other test in a `condition`";
            self.slip(slip(SlipCode::OperatorAsKey, "is no operator", hint));
        } else if !is_nested && matches!(key.as_str(), "attrs" | "attributes") {
            let hint = "write `attrs` only once";
            self.slip(slip(
                SlipCode::IndentedKey,
                "holds no patterns of its own",
                hint,
            ));
        } else if let Some((first, rest)) = split_path(key) {
            let hint = format!("nest the pattern, as in {{{first}: {{{rest}: …}}}}");
            self.slip(slip(SlipCode::PathAsKey, "is no path", &hint));
        }
    }
}

fn is_operator(word: &str) -> bool {
    OPERATORS.contains(&word.replace('_', "").to_ascii_lowercase().as_str())
}

/// Whether a key is like MongoDB's `$gt`, Django's `age__gt`, or `!status`.
fn has_marked_operator(key: &str) -> bool {
    let is_of_mongodb = key
        .strip_prefix('$')
        .is_some_and(|word| is_operator(word) || matches!(word, "all" | "size"));
    let is_of_django = key
        .rsplit_once("__")
        .is_some_and(|(_, word)| is_operator(word));
    // A key with `<`, `>` or `=` in it is reported as one in which nothing is computed.
    let is_negated = (key.starts_with('!') || key.ends_with('!')) && !key.contains('=');
    is_of_mongodb || is_of_django || is_negated
}

/// Splits a key that looks like a path at its first dot. Labels and claims such as
/// `app.kubernetes.io/name` and `example.com` have dots of their own, and are no paths.
fn split_path(key: &str) -> Option<(&str, &str)> {
    let (first, rest) = key.split_once('.')?;
    let last = rest.rsplit('.').next()?;
    // `org` ends far more paths than it does the names of attributes.
    let ends_like_domain = DOMAINS_AND_FILES.contains(&last) && last != "org";
    let is_reversed_domain = matches!(first, "com" | "io");
    if ends_like_domain || is_reversed_domain || !key.split('.').all(is_word) {
        return None;
    }
    Some((first, rest))
}

fn is_word(text: &str) -> bool {
    text.starts_with(char::is_alphabetic)
        && text
            .chars()
            .all(|c| c.is_alphanumeric() || "_-".contains(c))
}
