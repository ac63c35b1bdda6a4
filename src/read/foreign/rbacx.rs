//! rbacx's documents are native ones. Where one says that it is rbacx's, we can tell what grants more here.

use super::warn_of_wildcards;
use crate::model::{Slip, SlipCode, quoted};
use crate::read::Reader;
use crate::read::syntax::Node;

pub fn is_marked(node: &Node) -> bool {
    node.has("lint") || node.get("format").and_then(Node::as_str).is_some_and(|name| name.eq_ignore_ascii_case("rbacx"))
}

pub fn check(reader: &mut Reader<'_>, node: &Node) {
    for part in ["rules", "policies"].into_iter().filter_map(|key| node.get(key)?.as_list()).flatten() {
        check(reader, part);
    }
    if node.get("effect").and_then(Node::as_str).is_none_or(|effect| effect.eq_ignore_ascii_case("deny")) {
        return;
    }
    let resource = node.get("resource");
    for names in [node.get("actions"), resource.map(|resource| resource.get("type").unwrap_or(resource))] {
        warn_of_wildcards(reader, names, &[":*", ".*"], "rbacx");
    }
    let attrs = resource.and_then(|resource| resource.get("attrs").or(resource.get("attributes")));
    for (key, _) in attrs.and_then(Node::entries).unwrap_or_default().iter().filter(|(_, it)| it.entries().is_some()) {
        let message =
            format!("in rbacx, {} must be exactly this map; here it is a pattern, which grants more", quoted(key));
        let hint = "compare it with `==` in a `condition`";
        reader.slip(Slip::new(SlipCode::WiderThanAtHome, key.at, message, hint).about(key));
    }
}
