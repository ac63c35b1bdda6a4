//! Keys of a pattern that were meant as a path or as an operator. A pattern skips a request that lacks its key, so a deny
//! with such a key never applies.

use super::references::DOMAINS_AND_FILES;
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Name;
use crate::model::text::quoted;
use crate::read::reader::Reader;

/// In lower case and without `$` or `_`, as MongoDB, Prisma, Django, IAM and our own JSON form have them.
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
/// These are also ordinary names of attributes, unless they have a `$` in front.
const WORDS: [&str; 4] = ["exists", "like", "matches", "regex"];

fn is_operator(word: &str) -> bool {
    OPERATORS.contains(&word.replace('_', "").to_ascii_lowercase().as_str())
}

impl Reader<'_> {
    /// `is_nested` says that the key stands where the value of another key would.
    pub fn check_key_of_pattern(&mut self, key: &Name, is_nested: bool) {
        let is_bare_operator = is_operator(key) && (is_nested || !WORDS.contains(&key.as_str()));
        let has_operator = is_bare_operator
            || key.strip_prefix('$').is_some_and(|word| is_operator(word) || ["all", "size"].contains(&word))
            || key.rsplit_once("__").is_some_and(|(_, word)| is_operator(word))
            // A key with `<`, `>` or `=` in it is reported as one in which nothing is computed.
            || (key.starts_with('!') || key.ends_with('!')) && !key.contains('=');
        let (code, fault, hint) = if has_operator {
            let hint =
                "a pattern only lists values; write any other test in a `condition`".to_owned();
            (SlipCode::OperatorAsKey, "is no operator", hint)
        } else if !is_nested && ["attrs", "attributes"].contains(&key.as_str()) {
            (
                SlipCode::IndentedKey,
                "holds no patterns of its own",
                "write `attrs` only once".to_owned(),
            )
        } else if let Some((first, rest)) = split_path(key) {
            (
                SlipCode::PathAsKey,
                "is no path",
                format!("nest the pattern, as in {{{first}: {{{rest}: …}}}}"),
            )
        } else {
            return;
        };
        let message = format!(
            "{} is the name of one attribute here, and {fault}",
            quoted(key)
        );
        self.slip(
            Slip::new(code, key.at, message, hint)
                .about(key)
                .since_edition(3),
        );
    }
}

/// Labels and claims such as `app.kubernetes.io/name` and `example.com` have dots of their own.
fn split_path(key: &str) -> Option<(&str, &str)> {
    let is_word = |word: &str| {
        word.starts_with(char::is_alphabetic)
            && word
                .chars()
                .all(|c| c.is_alphanumeric() || "_-".contains(c))
    };
    let (first, last) = (key.split('.').next()?, key.rsplit('.').next()?);
    // `org` ends far more paths than it does the names of attributes.
    let is_domain =
        DOMAINS_AND_FILES.contains(&last) && last != "org" || ["com", "io"].contains(&first);
    key.split_once('.')
        .filter(|_| key.split('.').all(is_word) && !is_domain)
}
