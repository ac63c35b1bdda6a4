//! duck-iam's conditions, as conditions of the JSON form.
//!
//! A test that is wrongly false does as much harm as one that is wrongly true, since it may stand in a deny or under
//! `none`. So each is translated exactly, or to one that is unknown where the two would differ.

use super::regex::{Translated, from_javascript};
use super::{Release, wider};
use crate::model::expr::{Expr, Root};
use crate::model::policy::Effect;
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Position;
use crate::read::foreign::{binary, junction, reference, unary};
use crate::read::native::{MAX_STEPS, escape, steps_into_lists};
use crate::read::path::parse_path;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

/// duck-iam takes a group that is nested deeper for false, and from release 5 for an error.
const MAX_GROUP_DEPTH: usize = 10;
/// duck-iam reads nothing through these keys.
const BLOCKED_KEYS: [&str; 3] = ["__proto__", "constructor", "prototype"];
/// As seconds, this would be later than the year 9999.
const LEAST_MILLISECONDS: f64 = 3e11;

const PATHS: &[(&str, &str)] = &[
    ("subject.attributes.", "subject.attrs"),
    ("resource.attributes.", "resource.attrs"),
    ("environment.", "context"),
    ("subject.id", "subject.id"),
    ("subject.roles", "subject.roles"),
    ("resource.id", "resource.id"),
    ("resource.type", "resource.type"),
    ("action", "action"),
    ("scope", "tenant"),
];
const OPERATORS: &[(&str, &str)] = &[
    ("eq", "=="),
    ("neq", "!="),
    ("gt", ">"),
    ("gte", ">="),
    ("lt", "<"),
    ("lte", "<="),
    ("in", "in"),
    ("nin", "not in"),
    ("contains", "contains"),
    ("not_contains", "not contains"),
    ("starts_with", "startsWith"),
    ("ends_with", "endsWith"),
    ("matches", "matches"),
    ("exists", "exists"),
    ("not_exists", "not exists"),
    ("subset_of", "within"),
    ("superset_of", "hasAll"),
    ("before", "before"),
    ("after", "after"),
];

/// Where in a rule a condition stands.
#[derive(Clone, Copy)]
pub struct Site {
    release: Release,
    /// How many groups stand around it.
    depth: usize,
    /// Whether its being true works toward allowing the request.
    allows: bool,
}

/// The `conditions` of a rule, or with `is_permission` of a role's permission. `None` if they always hold.
pub fn of(
    reader: &mut Reader<'_>,
    owner: &Node,
    effect: Effect,
    release: Release,
    is_permission: bool,
) -> Option<Node> {
    let conditions = owner.get("conditions")?;
    // A permission's group is put inside one that tests the role. Release 1 merges the two if both are `all`.
    let is_wrapped = is_permission && (release == Release::Five || !conditions.has("all"));
    let site = Site {
        release,
        depth: usize::from(is_wrapped),
        allows: effect == Effect::Permit,
    };
    condition(reader, conditions, site)
        .filter(|condition| !matches!(condition.shape, Shape::Bool(true)))
}

fn condition(reader: &mut Reader<'_>, node: &Node, site: Site) -> Option<Node> {
    if ["field", "operator", "value"]
        .iter()
        .any(|key| node.has(key))
    {
        return leaf(reader, node, site);
    }
    reader.keys(node, "a group of conditions", &[&["all", "any", "none"]])?;
    if site.depth >= MAX_GROUP_DEPTH {
        let message = format!("duck-iam does not look into a group below {MAX_GROUP_DEPTH} others");
        return never_holds(reader, node.at, site, &message, "flatten the groups");
    }
    let (group, items) = match node.entries()? {
        [] => return Some(Node::flag(node.at, true)),
        [(group, items)] => (group, items),
        _ => {
            let message = "a group of conditions needs exactly one of `all`, `any` and `none`";
            return reader.fail(node.at, message, "nest them in an `all`");
        }
    };
    let inner = Site {
        depth: site.depth + 1,
        allows: site.allows != (group.item == "none"),
        ..site
    };
    let parts: Vec<Node> = reader
        .list(items, "a group")
        .iter()
        .filter_map(|item| condition(reader, item, inner))
        .collect();
    Some(match group.as_str() {
        "any" => junction("or", node.at, parts),
        "none" if !parts.is_empty() => unary("not", junction("or", node.at, parts)),
        _ => junction("and", node.at, parts),
    })
}

/// A test that earlier releases take for false, and for which release 5 denies every request.
fn never_holds(
    reader: &mut Reader<'_>,
    at: Position,
    site: Site,
    message: &str,
    hint: &str,
) -> Option<Node> {
    if site.release == Release::Five {
        return reader.fail(at, message, hint);
    }
    reader.slip(
        Slip::new(
            SlipCode::ConstantTest,
            at,
            format!("{message}, so this is always false"),
            hint,
        )
        .since_edition(3),
    );
    Some(Node::flag(at, false))
}

fn leaf(reader: &mut Reader<'_>, node: &Node, site: Site) -> Option<Node> {
    let what = "a condition";
    reader.keys(node, what, &[&["field", "operator", "value"]]);
    let field = reader
        .required(node, what, "field")
        .and_then(|field| reader.name(field, "`field`"));
    let field = field.and_then(|field| operand(reader, &field, field.at));
    let operator = reader
        .required(node, what, "operator")
        .and_then(|word| reader.keyword(word, "an operator", OPERATORS))?;
    let positive = if operator == "!=" {
        "=="
    } else {
        operator.trim_start_matches("not ")
    };
    if positive == "exists" {
        let test = unary(positive, field?);
        return Some(if positive == operator {
            test
        } else {
            unary("not", test)
        });
    }
    let value = reader.required(node, what, "value")?;
    let Some(path) = value.as_str().and_then(|text| text.strip_prefix('$')) else {
        return with_literal(reader, operator, field?, value, site);
    };
    let other = operand(reader, path, value.at)?;
    let test = with_reference(operator, field?, other.clone());
    Some(match (site.release, site.allows) {
        // Release 5 denies where a reference is absent.
        (Release::Five, true) => junction("and", node.at, vec![unary("exists", other), test]),
        (Release::Five, false) => junction(
            "or",
            node.at,
            vec![unary("not", unary("exists", other)), test],
        ),
        _ => test,
    })
}

/// The plain translation of an operator.
fn comparison(operator: &str, field: Node, value: Node) -> Node {
    match operator.strip_prefix("not ") {
        Some(positive) => unary("not", binary(positive, field, value)),
        None if operator == "within" => binary("hasAll", value, field),
        None => binary(operator, field, value),
    }
}

fn with_literal(
    reader: &mut Reader<'_>,
    operator: &str,
    field: Node,
    value: &Node,
    site: Site,
) -> Option<Node> {
    let is_container = |node: &Node| matches!(node.shape, Shape::List(_) | Shape::Map(_));
    let is_negated = operator == "!=" || operator.starts_with("not ");
    let signed = |test: Node| if is_negated { unary("not", test) } else { test };
    let test = match (operator, &value.shape) {
        ("==" | "!=" | "contains" | "not contains", _) if is_container(value) => {
            let message = "to duck-iam no two lists or maps are equal";
            signed(never_holds(
                reader,
                value.at,
                site,
                message,
                "use `in`, `subset_of` or `superset_of`",
            )?)
        }
        // To duck-iam an absent field is null.
        ("in" | "not in", Shape::List(items)) if items.iter().any(Node::is_null) => {
            let is_absent = unary("not", unary("exists", field.clone()));
            signed(junction(
                "or",
                value.at,
                vec![is_absent, binary("in", field, escape(value))],
            ))
        }
        ("matches", Shape::Text(source)) => match from_javascript(source) {
            Translated::Pattern(pattern) => {
                binary(operator, field, escape(&Node::text(value.at, pattern)))
            }
            Translated::Refused(why) => never_holds(
                reader,
                value.at,
                site,
                why,
                "write it as JavaScript reads it",
            )?,
            Translated::Doubtful => {
                wider(
                    reader,
                    value.at,
                    "JavaScript reads this regex differently",
                    "write it as JavaScript reads it",
                );
                binary(operator, field, escape(value))
            }
        },
        ("before" | "after", Shape::Number(number, _))
            if site.release == Release::Five || *number >= LEAST_MILLISECONDS =>
        {
            let time = jiff::Timestamp::from_millisecond(*number as i64)
                .map(|time| Node::text(value.at, time.to_string()));
            binary(operator, field, time.unwrap_or_else(|_| value.clone()))
        }
        _ => comparison(operator, field, escape(value)),
    };
    if let Some(item) = value
        .as_list()
        .unwrap_or_default()
        .iter()
        .find(|item| is_container(item))
    {
        wider(
            reader,
            item.at,
            "to duck-iam a list or a map inside a list equals nothing",
            "list only scalars",
        );
    }
    Some(test)
}

/// To duck-iam two lists are never equal. `string` is unknown for a list or a map, and so then is the comparison.
fn with_reference(operator: &str, field: Node, other: Node) -> Node {
    let paths = [&field, &other].map(|side| {
        let path = side.as_str()?.strip_prefix("${")?.strip_suffix('}')?;
        parse_path(path).ok().filter(|path| path.root.takes_keys())
    });
    let (at, test) = (field.at, comparison(operator, field, other));
    // Where both are equal, one tells the kind of both. A plan knows every side but the resource's.
    let known = match paths {
        [Some(a), Some(b)] => [a, b]
            .into_iter()
            .find(|path| path.root != Root::ResourceAttrs),
        _ => None,
    };
    let Some(path) = known else { return test };
    let as_text = format!("string({:#})", Expr::attr(path, at));
    match operator {
        "==" => junction(
            "and",
            at,
            vec![test, Node::text(at, format!("{as_text} != null"))],
        ),
        "!=" => junction(
            "or",
            at,
            vec![test, Node::text(at, format!("{as_text} == null"))],
        ),
        _ => test,
    }
}

/// The native reference for a path, in which `length` and a number step into a list.
fn operand(reader: &mut Reader<'_>, path: &str, at: Position) -> Option<Node> {
    let steps: Vec<&str> = path.split('.').collect();
    if path.contains('[') || steps.iter().any(|step| BLOCKED_KEYS.contains(step)) {
        wider(
            reader,
            at,
            "to duck-iam this path is always null",
            "rename the attribute",
        );
    }
    // The first key of the attributes or the environment is always a map's.
    let first_inner = if steps.get(1) == Some(&"attributes") {
        3
    } else {
        2
    };
    match (first_inner..steps.len()).find(|place| steps_into_lists(steps[*place])) {
        Some(place) if steps.len() - place <= MAX_STEPS && !path.contains('[') => {
            let start = reference(reader, &steps[..place].join("."), at, PATHS)?;
            let start = start
                .as_str()?
                .trim_start_matches("${")
                .trim_end_matches('}');
            let then = Node::list(at, steps[place..].iter().map(|step| Node::text(at, *step)));
            Some(Node::map(
                at,
                [("attr", Node::text(at, start)), ("then", then)],
            ))
        }
        Some(_) => {
            wider(
                reader,
                at,
                "this path steps into a list in duck-iam, and not here",
                "shorten it",
            );
            reference(reader, path, at, PATHS)
        }
        None => reference(reader, path, at, PATHS),
    }
}
