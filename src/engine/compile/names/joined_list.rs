//! Finding a list that was written as one name: `read, write`, `read/write` or `- read - write`.
//!
//! Names may hold commas and spaces of their own, as `Smith, Ana` does. So a separator counts for
//! more where the name has no capitals, or where its items are names that the directory knows.

use super::known::{KnownNames, list_items};
use super::suspicion::Suspicion;
use crate::model::expr::Root;
use crate::model::slips::{SlipCode, Standing};

/// Actions so usual that two of them in a row are a list, even where only `*` is granted.
const USUAL_ACTIONS: [&str; 12] = [
    "read", "view", "list", "get", "create", "write", "edit", "update", "delete", "remove",
    "share", "approve",
];

/// How many items a hint shows.
const MAX_ITEMS_SHOWN: usize = 8;

pub fn joined_list(
    known: &KnownNames<'_>,
    kind: Root,
    name: &str,
    standing: Standing,
) -> Option<Suspicion> {
    let is_known = |item: &str| {
        known.standing(kind, item).is_some()
            || (kind == Root::Action && USUAL_ACTIONS.contains(&item))
    };
    let is_slashed_list = kind == Root::Action
        && standing == Standing::Mentioned
        && name.contains('/')
        && name.split('/').all(is_known);
    let list = if is_slashed_list {
        name.replace('/', ", ")
    } else if looks_like_list(kind, name, standing, is_known) {
        let items: Vec<&str> = list_items(name).take(MAX_ITEMS_SHOWN).collect();
        items.join(", ")
    } else {
        return None;
    };
    Some(Suspicion {
        code: SlipCode::JoinedList,
        message: format!("{} is one name, and no list", kind.naming(name)),
        hint: format!("write [{list}]"),
    })
}

fn looks_like_list(
    kind: Root,
    name: &str,
    standing: Standing,
    is_known: impl Fn(&str) -> bool,
) -> bool {
    // An LDAP name, such as `cn=ops,dc=example`, has commas of its own.
    if kind.takes_keys() || name.contains('=') || list_items(name).eq([name]) {
        return false;
    }
    let item_count = list_items(name).count();
    if item_count == 0 {
        return false;
    }
    let known_count = list_items(name).filter(|item| is_known(item)).count();
    let has_known_item = known_count > 0;
    let is_lowercase = !name.contains(char::is_uppercase);
    let is_id = matches!(kind, Root::SubjectId | Root::ResourceId);

    let has_commas = name.contains([',', '，', '、']) && (is_lowercase || has_known_item);
    // An id may well start with a dash, as a negative number does.
    let has_leading_dash = name.starts_with('-') && (item_count > 1 || !is_id);
    let has_inner_dash = name.contains(" - ") && is_lowercase;
    let rarely_has_spaces =
        matches!(kind, Root::Action | Root::ResourceType) && standing == Standing::Mentioned;
    let has_other_separator = has_known_item && (rarely_has_spaces || name.contains([';', '|']));

    has_commas
        || has_leading_dash
        || has_inner_dash
        || has_other_separator
        || known_count == item_count
}
