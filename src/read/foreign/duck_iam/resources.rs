//! Which types a duck-iam resource covers.
//!
//! Before release 5 a bare name covers its children too, so `org` becomes the types `org`, `org:*`
//! and `org.*`. Those cover a little too much, and a grant gets a condition that takes it back.

use super::release::Release;
use crate::model::policy::Effect;
use crate::model::source::Name;
use crate::read::foreign::build::{MapBuilder, any, binary, condition_of, not, unary};
use crate::read::foreign::common::literal_text;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// Gives a rule its `resource` and its `condition`, which is the one that was written and whatever
/// a grant on these resources must also test.
pub fn add_to_rule<'a>(
    reader: &mut Reader<'_>,
    rule: MapBuilder<'a>,
    resources: &Node,
    effect: Effect,
    condition: Option<Node>,
    release: Release,
) -> MapBuilder<'a> {
    let mut tests = Vec::from_iter(condition);
    if effect == Effect::Permit && release != Release::Five {
        tests.extend(test_of_grant(reader, resources));
    }
    rule.with("resource", unary("type", types(resources, release)))
        .with("condition", condition_of(resources.at, tests))
}

/// Every type that these resources may cover.
pub fn types(resources: &Node, release: Release) -> Node {
    let mut types = Vec::new();
    for resource in resources.items() {
        types.push(resource.clone());
        if release != Release::Five
            && let Some(name) = bare_name(resource)
        {
            types.push(Node::text(resource.at, format!("{name}:*")));
            types.push(Node::text(resource.at, format!("{name}.*")));
        }
    }
    Node::list(resources.at, types)
}

/// A resource's name, unless it has a wildcard.
fn bare_name(resource: &Node) -> Option<&str> {
    resource.as_name().filter(|name| !name.contains('*'))
}

/// What a grant on these resources must also test, if anything. It also notes the bare names, whose
/// meaning release 5 changed.
///
/// Once a type has a dot in it, duck-iam looks for children only after a dot: `file:*` does not
/// cover `file:a.pdf`. A deny is left to cover those too.
fn test_of_grant(reader: &mut Reader<'_>, resources: &Node) -> Option<Node> {
    let names: Vec<&str> = resources.items().iter().filter_map(Node::as_name).collect();
    if names.contains(&"*") {
        return None;
    }
    for resource in resources.items() {
        if let Some(name) = bare_name(resource) {
            reader.bare_parents.push(Name::new(name, resource.at));
        }
    }
    if names.iter().all(|name| name.ends_with(".*")) {
        return None;
    }
    let at = resources.at;
    let type_test = |operator, text: &str| {
        binary(
            operator,
            Node::text(at, "${resource.type}"),
            literal_text(at, text),
        )
    };
    // The type has no dot, or it is one of the names, or it is a child of one by a dot.
    let mut tests = vec![not(type_test("contains", "."))];
    for name in names {
        if name.ends_with(":*") {
            continue;
        }
        let parent = name.strip_suffix(".*").unwrap_or(name);
        tests.push(type_test("startsWith", &format!("{parent}.")));
        if parent == name && name.contains('.') {
            tests.push(type_test("==", name));
        }
    }
    Some(any(at, tests))
}
