//! What a Vengtoo policy is about.
//!
//! The guide lists strings such as `refund` or `refund:7` under `resources`. The API lists maps,
//! `{resource_id, actions}` there and `{resource_type_id, actions}` under `resource_types`.

use std::collections::BTreeMap;

use crate::read::foreign::build::{MapBuilder, binary};
use crate::read::foreign::common::{TypeAndId, literal_text, type_and_id};
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// The ways to say what a policy is about.
pub const TARGET_KEYS: &[&str] = &[
    "resources",
    "resource_types",
    "resource_type",
    "application_ids",
];

/// What one rule is about.
pub struct Target {
    /// The rule's native `resource`.
    pub resource: Node,
    /// `None` for the policy's own actions.
    pub actions: Option<Node>,
    /// The test that the request is in the right application, where the policy cannot say it.
    pub application_test: Option<Node>,
}

impl Target {
    fn new(resource: Node) -> Self {
        Self {
            resource,
            actions: None,
            application_test: None,
        }
    }

    /// A target with the `actions` of the API's map `entry`, if it has any.
    fn with_actions_of(resource: Node, entry: &Node) -> Self {
        Self {
            actions: entry.get_non_null("actions").cloned(),
            ..Self::new(resource)
        }
    }

    /// Every resource, in requests from these applications.
    pub fn everything_in(applications: &Node) -> Self {
        let any_type = MapBuilder::new(applications.at).word("type", "*");
        let mut target = Self::new(any_type.done());
        target.confine_to(applications);
        target
    }

    /// Limits this to requests from these applications. As with the key `application`, a request
    /// that names none is in none.
    pub fn confine_to(&mut self, applications: &Node) {
        let at = applications.at;
        let names = applications.items().iter().map(|id| match id.as_name() {
            Some(name) => literal_text(id.at, name),
            None => id.clone(),
        });
        let actual = MapBuilder::new(at)
            .word("attr", "application")
            .word("default", "");
        self.application_test = Some(binary("in", actual.done(), Node::list(at, names)));
    }
}

/// The targets under `resources`, `resource_types` and `resource_type`.
pub fn targets(reader: &mut Reader<'_>, policy: &Node) -> Vec<Target> {
    let (maps, names): (Vec<&Node>, Vec<&Node>) = policy
        .items_of("resources")
        .iter()
        .partition(|item| item.is_map());
    let mut targets = named_resources(reader, &names);
    for entry in maps {
        targets.extend(one_resource(reader, entry));
    }
    for item in policy
        .items_of("resource_types")
        .iter()
        .chain(policy.items_of("resource_type"))
    {
        targets.extend(whole_type(reader, item));
    }
    targets
}

/// Reads `{resource_id, actions}`.
fn one_resource(reader: &mut Reader<'_>, entry: &Node) -> Option<Target> {
    let written = id_of_entry(reader, entry, "resource_id")?;
    let TypeAndId { kind, id } = match written.as_name() {
        // Vengtoo's own ids are unique across types, so one comes without its type.
        Some(name) if !name.contains(':') => TypeAndId {
            kind: Node::text(written.at, "*"),
            id: Some(literal_text(written.at, name)),
        },
        _ => type_and_id(reader, written)?,
    };
    let resource = MapBuilder::new(entry.at).with("type", kind).with("id", id);
    Some(Target::with_actions_of(resource.done(), entry))
}

/// Reads a type's name, or `{resource_type_id, actions}`.
fn whole_type(reader: &mut Reader<'_>, item: &Node) -> Option<Target> {
    let kind = if item.is_map() {
        id_of_entry(reader, item, "resource_type_id")?
    } else {
        item
    };
    let resource = Node::map(item.at, [("type", kind.clone())]);
    Some(Target::with_actions_of(resource, item))
}

fn id_of_entry<'n>(reader: &mut Reader<'_>, entry: &'n Node, key: &str) -> Option<&'n Node> {
    reader.keys(entry, "a resource", &[&[key, "actions"]]);
    reader.required(entry, "a resource", key)
}

/// The resources of one type that are named by id.
struct IdsOfType {
    kind: Node,
    ids: Vec<Node>,
}

/// Reads the guide's strings. It makes one target for all the whole types, and one for each type
/// that is named with ids.
fn named_resources(reader: &mut Reader<'_>, resources: &[&Node]) -> Vec<Target> {
    let Some(at) = resources.first().map(|first| first.at) else {
        return Vec::new();
    };
    let mut whole_types = Vec::new();
    let mut by_type: BTreeMap<String, IdsOfType> = BTreeMap::new();
    for resource in resources {
        match type_and_id(reader, resource) {
            Some(TypeAndId { kind, id: Some(id) }) => {
                let name = kind.as_str().unwrap_or("").to_owned();
                let of_type = by_type.entry(name).or_insert(IdsOfType {
                    kind,
                    ids: Vec::new(),
                });
                of_type.ids.push(id);
            }
            Some(TypeAndId { kind, id: None }) => whole_types.push(kind),
            None => {}
        }
    }

    let mut targets = Vec::new();
    if !whole_types.is_empty() {
        let types = if whole_types.len() == 1 {
            whole_types.remove(0)
        } else {
            Node::list(at, whole_types)
        };
        targets.push(Target::new(Node::map(at, [("type", types)])));
    }
    for IdsOfType { kind, ids } in by_type.into_values() {
        let resource = Node::map(at, [("type", kind), ("ids", Node::list(at, ids))]);
        targets.push(Target::new(resource));
    }
    targets
}
