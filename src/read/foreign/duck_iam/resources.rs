//! Which types a duck-iam resource covers. Before release 5 a bare name covers its children too.

use super::Release;
use crate::model::source::Name;
use crate::read::foreign::{binary, junction, unary};
use crate::read::native::escape;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// Every type that these resources may cover.
pub fn types(resources: &Node, release: Release) -> Node {
    let mut types = Vec::new();
    for resource in resources.items() {
        types.push(resource.clone());
        if let Some(name) = bare_name(resource).filter(|_| release != Release::Five) {
            types.extend([":*", ".*"].map(|tail| Node::text(resource.at, format!("{name}{tail}"))));
        }
    }
    Node::list(resources.at, types)
}

fn bare_name(resource: &Node) -> Option<&str> {
    resource.as_name().filter(|name| !name.contains('*'))
}

/// What a grant on these resources must also test, if anything.
///
/// Once a type has a dot in it, duck-iam looks for children only after a dot: `file:*` does not cover `file:a.pdf`.
/// A deny is left to cover those too.
pub fn test_of_grant(reader: &mut Reader<'_>, resources: &Node, release: Release) -> Option<Node> {
    let names: Vec<&str> = resources.items().iter().filter_map(Node::as_name).collect();
    if release == Release::Five || names.contains(&"*") {
        return None;
    }
    for resource in resources.items() {
        reader
            .bare_parents
            .extend(bare_name(resource).map(|name| Name::new(name, resource.at)));
    }
    if names.iter().all(|name| name.ends_with(".*")) {
        return None;
    }
    let text = |text: &str| escape(&Node::text(resources.at, text));
    let kind = || Node::text(resources.at, "${resource.type}");
    let mut tests = vec![unary("not", binary("contains", kind(), text(".")))];
    for name in names.iter().filter(|name| !name.ends_with(":*")) {
        let parent = name.strip_suffix(".*").unwrap_or(name);
        tests.push(binary("startsWith", kind(), text(&format!("{parent}."))));
        if parent == *name && name.contains('.') {
            tests.push(binary("==", kind(), text(name)));
        }
    }
    Some(junction("or", resources.at, tests))
}
