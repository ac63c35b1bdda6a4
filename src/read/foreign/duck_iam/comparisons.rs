//! One test of duck-iam's, `{field, operator, value}`, as a condition of the JSON form. A `value`
//! that starts with `$` is a path.
//!
//! INVARIANT: a test that is wrongly false does as much harm as one that is wrongly true, since it
//! may stand in a deny or under `none`. So each is translated exactly, or to one that is unknown
//! where the two would differ.

use super::regex::{Translated, from_javascript};
use super::release::Release;
use crate::model::expr::{Expr, Path, Root};
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Position;
use crate::read::foreign::build::{all, any, binary, exists, not};
use crate::read::foreign::common::{PathTable, literal_text, native_path, reference, warn_wider};
use crate::read::native::{MAX_STEPS, escape, steps_into_lists};
use crate::read::path::parse_path;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

/// duck-iam reads nothing through these keys.
const BLOCKED_KEYS: [&str; 3] = ["__proto__", "constructor", "prototype"];
/// A time from this number on is in milliseconds. As seconds, it would be later than the year 9999.
const LEAST_MILLISECONDS: f64 = 3e11;

const PATHS: &PathTable = &[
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
const OPERATORS: &[(&str, Operator)] = &[
    ("eq", Operator::Native("==")),
    ("neq", Operator::Native("!=")),
    ("gt", Operator::Native(">")),
    ("gte", Operator::Native(">=")),
    ("lt", Operator::Native("<")),
    ("lte", Operator::Native("<=")),
    ("in", Operator::Native("in")),
    ("nin", Operator::Not("in")),
    ("contains", Operator::Native("contains")),
    ("not_contains", Operator::Not("contains")),
    ("starts_with", Operator::Native("startsWith")),
    ("ends_with", Operator::Native("endsWith")),
    ("matches", Operator::Native("matches")),
    ("exists", Operator::Native("exists")),
    ("not_exists", Operator::Not("exists")),
    ("subset_of", Operator::Swapped("hasAll")),
    ("superset_of", Operator::Native("hasAll")),
    ("before", Operator::Native("before")),
    ("after", Operator::Native("after")),
];

/// An operator of duck-iam's, in terms of a native one.
#[derive(Clone, Copy, PartialEq)]
enum Operator {
    Native(&'static str),
    /// The native one under a `not`.
    Not(&'static str),
    /// The native one with the value first, and the field second.
    Swapped(&'static str),
}

impl Operator {
    fn native_name(self) -> &'static str {
        let (Self::Native(name) | Self::Not(name) | Self::Swapped(name)) = self;
        name
    }

    /// The plain translation, which is right for most operands.
    fn apply(self, field: Node, value: Node) -> Node {
        match self {
            Self::Native(name) => binary(name, field, value),
            Self::Not(name) => not(binary(name, field, value)),
            Self::Swapped(name) => binary(name, value, field),
        }
    }

    /// Takes the test for `eq`, `in`, `contains` or `exists`, and negates it if this is the
    /// opposite operator.
    fn signed(self, positive: Node) -> Node {
        match self {
            Self::Not(_) | Self::Native("!=") => not(positive),
            _ => positive,
        }
    }
}

/// Where in a rule a condition stands.
#[derive(Clone, Copy)]
pub struct ConditionSite {
    pub release: Release,
    /// How many groups stand around it.
    pub depth: usize,
    /// Whether its being true works toward allowing the request.
    pub allows: bool,
}

/// Translates `{field, operator, value}`.
pub fn test(reader: &mut Reader<'_>, node: &Node, site: ConditionSite) -> Option<Node> {
    let what = "a condition";
    reader.keys(node, what, &[&["field", "operator", "value"]]);
    let field = reader.required_name(node, what, "field", "`field`");
    let field = field.and_then(|field| operand(reader, &field, field.at));
    let operator = reader.required(node, what, "operator")?;
    let operator = reader.keyword(operator, "an operator", OPERATORS)?;
    if operator.native_name() == "exists" {
        return Some(operator.signed(exists(field?)));
    }
    let value = reader.required(node, what, "value")?;
    let Some(path) = value.as_str().and_then(|text| text.strip_prefix('$')) else {
        return with_literal(reader, operator, field?, value, site);
    };
    let other = operand(reader, path, value.at)?;
    let test = with_reference(operator, field?, other.clone());
    if site.release != Release::Five {
        return Some(test);
    }
    // Release 5 denies where a reference is absent, so the test then takes whichever value denies.
    Some(if site.allows {
        all(node.at, vec![exists(other), test])
    } else {
        any(node.at, vec![not(exists(other)), test])
    })
}

/// Translates a test that earlier releases take for false, with a warning. Release 5 denies every
/// request for it, so there it is an error.
pub fn never_holds(
    reader: &mut Reader<'_>,
    at: Position,
    site: ConditionSite,
    message: &str,
    hint: &str,
) -> Option<Node> {
    if site.release == Release::Five {
        return reader.fail(at, message, hint);
    }
    let message = format!("{message}, so this is always false");
    reader.slip(Slip::new(SlipCode::ConstantTest, at, message, hint).since_edition(3));
    Some(Node::flag(at, false))
}

fn with_literal(
    reader: &mut Reader<'_>,
    operator: Operator,
    field: Node,
    value: &Node,
    site: ConditionSite,
) -> Option<Node> {
    let test = match (operator.native_name(), &value.shape) {
        ("==" | "!=" | "contains", Shape::List(_) | Shape::Map(_)) => {
            let message = "to duck-iam no two lists or maps are equal";
            let hint = "use `in`, `subset_of` or `superset_of`";
            operator.signed(never_holds(reader, value.at, site, message, hint)?)
        }
        // To duck-iam an absent field is null.
        ("in", Shape::List(items)) if items.iter().any(Node::is_null) => {
            let is_absent = not(exists(field.clone()));
            let is_listed = binary("in", field, escape(value));
            operator.signed(any(value.at, vec![is_absent, is_listed]))
        }
        ("matches", Shape::Text(source)) => regex_match(reader, field, source, value.at, site)?,
        ("before" | "after", Shape::Number(number, _))
            if site.release == Release::Five || *number >= LEAST_MILLISECONDS =>
        {
            let time = match jiff::Timestamp::from_millisecond(*number as i64) {
                Ok(time) => Node::text(value.at, time.to_string()),
                Err(_) => value.clone(),
            };
            operator.apply(field, time)
        }
        _ => operator.apply(field, escape(value)),
    };
    let items = value.as_list().unwrap_or_default();
    if let Some(item) = items.iter().find(|item| item.is_list() || item.is_map()) {
        let message = "to duck-iam a list or a map inside a list equals nothing";
        warn_wider(reader, item.at, message, "list only scalars");
    }
    Some(test)
}

fn regex_match(
    reader: &mut Reader<'_>,
    field: Node,
    source: &str,
    at: Position,
    site: ConditionSite,
) -> Option<Node> {
    let hint = "write it as JavaScript reads it";
    let pattern = match from_javascript(source) {
        Translated::Pattern(pattern) => literal_text(at, &pattern),
        Translated::Refused(why) => return never_holds(reader, at, site, why, hint),
        Translated::KeptAsWritten => {
            warn_wider(reader, at, "JavaScript reads this regex differently", hint);
            literal_text(at, source)
        }
    };
    Some(binary("matches", field, pattern))
}

/// Compares two references. To duck-iam two lists are never equal, while here they may be. So an
/// equality also asks CEL for `string(x)` of one side, which is unknown for a list or a map.
fn with_reference(operator: Operator, field: Node, other: Node) -> Node {
    let at = field.at;
    let probed = side_to_probe(&field, &other);
    let test = operator.apply(field, other);
    let Some(path) = probed else {
        return test;
    };
    let as_text = format!("string({:#})", Expr::attr(path, at));
    match operator {
        Operator::Native("==") => all(at, vec![test, Node::text(at, format!("{as_text} != null"))]),
        Operator::Native("!=") => any(at, vec![test, Node::text(at, format!("{as_text} == null"))]),
        _ => test,
    }
}

/// The side to ask for its kind, if both could be lists. Where the two are equal, one tells the
/// kind of both. It is never an attribute of the resource, since a plan knows every side but that.
fn side_to_probe(field: &Node, other: &Node) -> Option<Path> {
    let sides = [attribute_path(field)?, attribute_path(other)?];
    sides
        .into_iter()
        .find(|path| path.root != Root::ResourceAttrs)
}

/// The path in a `${…}`, if it is one with keys, whose value may be of any kind.
fn attribute_path(reference: &Node) -> Option<Path> {
    let path = reference.as_str()?.strip_prefix("${")?.strip_suffix('}')?;
    parse_path(path).ok().filter(|path| path.root.takes_keys())
}

/// The native reference for a path, in which `length` and a number step into a list.
fn operand(reader: &mut Reader<'_>, path: &str, at: Position) -> Option<Node> {
    let steps: Vec<&str> = path.split('.').collect();
    let has_brackets = path.contains('[');
    if has_brackets || steps.iter().any(|step| BLOCKED_KEYS.contains(step)) {
        let message = "to duck-iam this path is always null";
        warn_wider(reader, at, message, "rename the attribute");
    }
    // The first key of `subject.attributes` or of `environment` is always a map's.
    let first_inner = if steps.get(1) == Some(&"attributes") {
        3
    } else {
        2
    };
    let Some(index) = (first_inner..steps.len()).find(|index| steps_into_lists(steps[*index]))
    else {
        return reference(reader, path, at, PATHS);
    };
    let (start, then) = steps.split_at(index);
    if then.len() > MAX_STEPS || has_brackets {
        let message = "this path steps into a list in duck-iam, and not here";
        warn_wider(reader, at, message, "shorten it");
        return reference(reader, path, at, PATHS);
    }
    let start = native_path(reader, &start.join("."), at, PATHS)?;
    let start = Node::text(at, start);
    let then = Node::list(at, then.iter().map(|step| Node::text(at, *step)));
    Some(Node::map(at, [("attr", start), ("then", then)]))
}
