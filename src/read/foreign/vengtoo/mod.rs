//! Vengtoo, as its guide prints it and as its API and its Terraform provider write it.

mod conditions;
mod guardrails;

use std::collections::BTreeMap;

use super::{
    Draft, MARKER_KEYS, SHARED_KEYS, binary, effect, junction, type_and_id, unassigned_allow,
    without_nulls,
};
use crate::model::policy::Effect;
use crate::read::native::escape;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

const WHAT: &str = "a policy";
/// The ways to say what a policy is about.
pub const TARGET_KEYS: &[&str] = &[
    "resources",
    "resource_types",
    "resource_type",
    "application_ids",
];
const OPTIONAL_KEYS: &[&str] = &[
    "actions",
    "conditions",
    "application_id",
    "created_at",
    "updated_at",
];

pub fn translate(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    let node = &without_nulls(
        node,
        &[TARGET_KEYS, OPTIONAL_KEYS, &["description"]].concat(),
    );
    reader.keys(
        node,
        WHAT,
        &[
            &["name", "effect"],
            TARGET_KEYS,
            OPTIONAL_KEYS,
            SHARED_KEYS,
            MARKER_KEYS,
        ],
    );
    let tests = node
        .get("conditions")
        .map(|all| conditions::tests(reader, all))
        .unwrap_or_default();
    let (mut targets, mut application) = (
        targets(reader, node),
        reader.either(node, "application", "application_id"),
    );
    if let Some(applications) = node
        .get("application_ids")
        .filter(|ids| !ids.items().is_empty())
    {
        // It reaches beyond the application that it belongs to, so each rule says which it is for.
        let own = application.take().map(in_applications);
        targets
            .iter_mut()
            .for_each(|target| target.application = own.clone());
        let everything = Node::map(
            applications.at,
            [("type", Node::text(applications.at, "*"))],
        );
        targets.push(Target {
            application: Some(in_applications(applications)),
            ..Target::new(everything, None)
        });
    }
    let effect = effect(reader, node, WHAT)?;
    let nobody = match effect {
        _ if node.has("assign") => None,
        Effect::Permit => Some(unassigned_allow(reader, node)),
        Effect::Deny => {
            let hint =
                "add `assign: everyone` to deny everyone, or `assign: {}` to deny nobody yet";
            reader.fail(node.at, "a DENY has no `assign`", hint)
        }
    };
    if TARGET_KEYS.iter().all(|key| {
        node.get(key)
            .is_none_or(|targets| targets.items().is_empty())
    }) {
        let hint = "name at least one in `resources`, `resource_types` or `application_ids`";
        reader.error(
            node.get("resources").unwrap_or(node).at,
            "`resources` is empty",
            hint,
        );
    }

    let rules = targets.into_iter().map(
        |Target {
             resource,
             actions,
             application,
         }| {
            let tests: Vec<Node> = application
                .into_iter()
                .chain(tests.iter().cloned())
                .collect();
            let rule = Draft::new(node.at)
                .word("effect", effect.name())
                .with("actions", actions)
                .copy(node, &["actions"]);
            let condition = (!tests.is_empty()).then(|| junction("and", node.at, tests));
            rule.with("resource", resource)
                .with("condition", condition)
                .done()
        },
    );
    let policy = Draft::new(node.at).with("id", node.get("id").or(node.get("name")).cloned());
    let shared: Vec<&str> = SHARED_KEYS
        .iter()
        .copied()
        .filter(|key| *key != "application")
        .collect();
    let policy = policy
        .with("name", node.get("id").and(node.get("name")).cloned())
        .copy(node, &shared);
    let policy = policy
        .with("application", application.cloned())
        .with("assign", nobody);
    Some(policy.with("rules", Node::list(node.at, rules)).done())
}

/// What one rule is about.
struct Target {
    resource: Node,
    /// The policy's, unless given.
    actions: Option<Node>,
    application: Option<Node>,
}

impl Target {
    fn new(resource: Node, actions: Option<Node>) -> Self {
        Self {
            resource,
            actions,
            application: None,
        }
    }
}

/// As with the key `application`, a request that names none is in none.
fn in_applications(ids: &Node) -> Node {
    let names = ids.items().iter().map(|id| {
        id.as_name()
            .map_or(id.clone(), |name| escape(&Node::text(id.at, name)))
    });
    let application = [
        ("attr", Node::text(ids.at, "application")),
        ("default", Node::text(ids.at, "")),
    ];
    binary(
        "in",
        Node::map(ids.at, application),
        Node::list(ids.at, names),
    )
}

fn targets(reader: &mut Reader<'_>, node: &Node) -> Vec<Target> {
    let items = |key| node.get(key).map(Node::items).unwrap_or_default();
    let (objects, names): (Vec<&Node>, Vec<&Node>) = items("resources")
        .iter()
        .partition(|it| it.entries().is_some());
    let mut targets: Vec<Target> = named_resources(reader, &names)
        .into_iter()
        .map(|it| Target::new(it, None))
        .collect();
    for object in objects {
        let Some(id) = entry(reader, object, "resource_id") else {
            continue;
        };
        // Vengtoo's own ids are unique across types, so one comes without its type.
        let parts = match id.as_name() {
            Some(name) if !name.contains(':') => Some((
                Node::text(id.at, "*"),
                Some(escape(&Node::text(id.at, name))),
            )),
            _ => type_and_id(reader, id),
        };
        let resource = parts.map(|(kind, id)| {
            Draft::new(object.at)
                .with("type", kind)
                .with("id", id)
                .done()
        });
        targets.extend(resource.map(|resource| Target::new(resource, own_actions(object))));
    }
    for item in items("resource_types").iter().chain(items("resource_type")) {
        let kind = if item.entries().is_some() {
            entry(reader, item, "resource_type_id")
        } else {
            Some(item)
        };
        targets.extend(kind.map(|kind| {
            Target::new(
                Node::map(item.at, [("type", kind.clone())]),
                own_actions(item),
            )
        }));
    }
    targets
}

fn entry<'n>(reader: &mut Reader<'_>, object: &'n Node, key: &str) -> Option<&'n Node> {
    reader.keys(object, "a resource", &[&[key, "actions"]]);
    reader.required(object, "a resource", key)
}

fn own_actions(object: &Node) -> Option<Node> {
    object
        .get("actions")
        .filter(|actions| !actions.is_null())
        .cloned()
}

/// One `resource` for the whole types, and one for each type that is named with ids.
fn named_resources(reader: &mut Reader<'_>, resources: &[&Node]) -> Vec<Node> {
    let Some(at) = resources.first().map(|first| first.at) else {
        return Vec::new();
    };
    let mut types = Vec::new();
    let mut ids: BTreeMap<String, (Node, Vec<Node>)> = BTreeMap::new();
    for (kind, id) in resources
        .iter()
        .filter_map(|resource| type_and_id(reader, resource))
    {
        match id {
            Some(id) => ids
                .entry(kind.as_str().unwrap_or("").to_owned())
                .or_insert((kind, Vec::new()))
                .1
                .push(id),
            None => types.push(kind),
        }
    }
    let whole = (!types.is_empty()).then(|| {
        if types.len() == 1 {
            types.remove(0)
        } else {
            Node::list(at, types)
        }
    });
    let whole = whole.map(|types| Node::map(at, [("type", types)]));
    whole
        .into_iter()
        .chain(
            ids.into_values()
                .map(|(kind, ids)| Node::map(at, [("type", kind), ("ids", Node::list(at, ids))])),
        )
        .collect()
}
