//! An LDAP name in a `[list]` without quotes, which YAML cuts at its commas.
//!
//! `groups: [cn=admins,dc=example]` names two groups, and neither exists.

use crate::model::slips::{Slip, SlipCode};
use crate::model::text::quoted;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// The attributes that the parts of an LDAP name usually have.
const ATTRIBUTES: [&str; 8] = ["cn", "ou", "dc", "o", "uid", "c", "l", "st"];
/// How many parts of a name a message shows.
const MAX_SHOWN_PARTS: usize = 20;

impl Reader<'_> {
    /// Looks at every list in `node`, since such a name may be a group, a role, an id or a value.
    pub fn check_split_names(&mut self, node: &Node) {
        if let Some(items) = node.as_list() {
            self.check_list_for_split_name(items);
        }
        for child in node.children() {
            self.check_split_names(child);
        }
    }

    fn check_list_for_split_name(&mut self, items: &[Node]) {
        let is_one_name =
            |pair: &[Node]| pair[0].at.line == pair[1].at.line && pair.iter().all(is_part_of_name);
        let Some(start) = items.windows(2).position(is_one_name) else {
            return;
        };
        let at = items[start].at;
        // In quotes, the parts were meant to be apart.
        if self.text_from(at).starts_with(['"', '\'']) {
            return;
        }
        let parts: Vec<&str> = items[start..]
            .iter()
            .take_while(|item| is_part_of_name(item))
            .filter_map(Node::as_str)
            .take(MAX_SHOWN_PARTS)
            .collect();
        let whole = quoted(&parts.join(","));
        let message = format!("{whole} is cut at its commas into several names");
        self.slip(Slip::new(
            SlipCode::SplitName,
            at,
            message,
            "put the name in quotes",
        ));
    }
}

/// Whether a node is one part of an LDAP name, such as `cn=admins`.
fn is_part_of_name(node: &Node) -> bool {
    let Some((attribute, value)) = node.as_str().and_then(|text| text.split_once('=')) else {
        return false;
    };
    ATTRIBUTES
        .iter()
        .any(|known| known.eq_ignore_ascii_case(attribute))
        && !value.contains(',')
}
