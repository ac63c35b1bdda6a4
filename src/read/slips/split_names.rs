//! An LDAP name in a `[list]` without quotes, which YAML cuts at its commas.

use crate::model::slips::{Slip, SlipCode};
use crate::model::text::quoted;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

const ATTRIBUTES: [&str; 8] = ["cn", "ou", "dc", "o", "uid", "c", "l", "st"];

fn is_part_of_name(node: &Node) -> bool {
    let Some((attribute, value)) = node.as_str().and_then(|text| text.split_once('=')) else {
        return false;
    };
    ATTRIBUTES
        .iter()
        .any(|known| known.eq_ignore_ascii_case(attribute))
        && !value.contains(',')
}

impl Reader<'_> {
    /// Looks at every list in `node`, since such a name may be a group, a role, an id or a value.
    pub fn check_split_names(&mut self, node: &Node) {
        let items = node.as_list().unwrap_or_default();
        let is_one_name =
            |pair: &[Node]| pair[0].at.line == pair[1].at.line && pair.iter().all(is_part_of_name);
        if let Some(start) = items.windows(2).position(is_one_name)
            && !self.text_from(items[start].at).starts_with(['"', '\''])
        {
            let parts = items[start..]
                .iter()
                .take_while(|item| is_part_of_name(item))
                .filter_map(Node::as_str);
            let whole = parts.take(20).collect::<Vec<_>>().join(",");
            let message = format!("{} is cut at its commas into several names", quoted(&whole));
            self.slip(Slip::new(
                SlipCode::SplitName,
                items[start].at,
                message,
                "put the name in quotes",
            ));
        }
        for inner in items.iter().chain(
            node.entries()
                .unwrap_or_default()
                .iter()
                .map(|(_, value)| value),
        ) {
            self.check_split_names(inner);
        }
    }
}
