//! What Vengtoo calls guardrails: the keys of `conditions` that are no rows of attributes.
//!
//! Each becomes a test of the context or of the subject, such as `{ip_allowlist: {cidrs:
//! [10.0.0.0/8]}}` to `{inCidr: [{attr: context.ip}, [10.0.0.0/8]]}`.

use crate::model::expr::{Path, Root};
use crate::model::source::{Name, Position};
use crate::model::text::quoted;
use crate::read::foreign::build::{MapBuilder, all, any, binary, exists, not, unary};
use crate::read::native::escape;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

/// The guardrails, and `_disabled`, which is ignored.
pub const KEYS: &[&str] = &[
    "time_window",
    "ip_allowlist",
    "geo_restriction",
    "mfa_required",
    "trust_level",
    "requires_human_approval",
    "rate_limit",
    "_disabled",
];
/// Each level with its index here, the lowest first.
const TRUST_LEVELS: [(&str, usize); 3] = [("new", 0), ("verified", 1), ("trusted", 2)];
const WINDOW_KEYS: &[&str] = &["start", "end", "days", "tz"];

/// Translates the guardrail `key`. `None` too for one that is switched off.
pub fn test(reader: &mut Reader<'_>, key: &Name, body: &Node) -> Option<Node> {
    if matches!(body.shape, Shape::Bool(false)) || !reader.is_enabled(body) {
        return None;
    }
    let what = quoted(key);
    let at = body.at;
    let is_just_true = matches!(body.shape, Shape::Bool(true));
    let mut check_keys = |keys: &[&str]| reader.keys(body, &what, &[keys, &["enabled"]]);
    match key.as_str() {
        "time_window" => {
            check_keys(WINDOW_KEYS)?;
            Some(during(MapBuilder::new(at).copy(body, WINDOW_KEYS).done()))
        }
        "ip_allowlist" => {
            check_keys(&["cidrs"])?;
            let networks = reader.required_not_empty(body, &what, "cidrs")?;
            Some(binary(
                "inCidr",
                attribute(Root::Context, "ip", at),
                escape(networks),
            ))
        }
        "geo_restriction" => {
            check_keys(&["mode", "countries"])?;
            geo_restriction(reader, body, &what)
        }
        "mfa_required" => {
            if !is_just_true {
                check_keys(&["claim_path"])?;
            }
            mfa_required(reader, body)
        }
        "trust_level" => {
            check_keys(&["minimum"])?;
            trust_level(reader, body, &what)
        }
        "requires_human_approval" => {
            if !is_just_true {
                check_keys(&["timeout_seconds"])?;
            }
            Some(is_true(attribute(Root::Context, "approved", at)))
        }
        "rate_limit" => {
            let message = "`rate_limit` cannot be enforced, since sayso keeps no state";
            let hint = "count in your service or gateway, send the count in `context`, and test \
                it with `context_attrs`";
            reader.fail(key.at, message, hint)
        }
        _ => None,
    }
}

/// Translates the Terraform provider's `time_of_day`, which is a `time_window` with other keys.
pub fn time_of_day(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    reader.keys(
        node,
        "`time_of_day`",
        &[&["type", "from", "to", "timezone", "days"]],
    )?;
    let window = MapBuilder::new(node.at)
        .with("start", node.get("from").cloned())
        .with("end", node.get("to").cloned())
        .with("tz", node.get("timezone").cloned())
        .copy(node, &["days"]);
    Some(during(window.done()))
}

/// The reference to a dotted name, such as `manager.region`, below a root.
pub fn attribute(root: Root, dotted: &str, at: Position) -> Node {
    unary("attr", attribute_path(root, dotted, at))
}

fn attribute_path(root: Root, dotted: &str, at: Position) -> Node {
    let path = dotted
        .split('.')
        .fold(Path::of(root), |path, key| path.child(key));
    Node::text(at, path.to_string())
}

fn geo_restriction(reader: &mut Reader<'_>, body: &Node, what: &str) -> Option<Node> {
    let countries = reader.required_not_empty(body, what, "countries");
    let mode = reader.required(body, what, "mode")?;
    let allows = reader.keyword(mode, "a `mode`", &[("allow", true), ("deny", false)])?;
    let countries = countries?;
    let listed = Node::list(countries.at, countries.items().iter().map(escape));
    let is_listed = binary("contains", listed, attribute(Root::Context, "geo", body.at));
    Some(if allows { is_listed } else { not(is_listed) })
}

/// Tests `context.mfa`. With a `claim_path` it tests that attribute of the subject, or of the
/// context if the subject lacks it.
fn mfa_required(reader: &mut Reader<'_>, body: &Node) -> Option<Node> {
    let Some(claim) = body.get("claim_path") else {
        return Some(is_true(attribute(Root::Context, "mfa", body.at)));
    };
    let claim = reader.name(claim, "`claim_path`")?;
    let of_subject = attribute(Root::SubjectAttrs, &claim, body.at);
    let of_context = attribute(Root::Context, &claim, body.at);
    Some(if_present(
        of_subject.clone(),
        is_true(of_subject),
        is_true(of_context),
    ))
}

/// Tests that the subject's `trust_level` is the minimum or a higher one. Without one, it is `new`.
fn trust_level(reader: &mut Reader<'_>, body: &Node, what: &str) -> Option<Node> {
    let at = body.at;
    let minimum = reader.required(body, what, "minimum")?;
    let minimum = reader.keyword(minimum, "a trust level", &TRUST_LEVELS)?;
    let enough = TRUST_LEVELS[minimum..]
        .iter()
        .map(|(name, _)| Node::text(at, *name));
    let level = MapBuilder::new(at)
        .with(
            "attr",
            attribute_path(Root::SubjectAttrs, "trust_level", at),
        )
        .word("default", "new");
    Some(binary("contains", Node::list(at, enough), level.done()))
}

/// Tests a window against `context.time`, in which Vengtoo's callers send the time, or else against
/// the clock.
fn during(window: Node) -> Node {
    let time = Node::text(window.at, "${context.time}");
    let at_time = MapBuilder::new(window.at)
        .copy(&window, WINDOW_KEYS)
        .with("at", time.clone());
    if_present(
        time,
        unary("during", at_time.done()),
        unary("during", window),
    )
}

fn is_true(operand: Node) -> Node {
    let flag = Node::flag(operand.at, true);
    binary("==", operand, flag)
}

/// `then` where the reference is present, and `otherwise` where it is not.
fn if_present(reference: Node, then: Node, otherwise: Node) -> Node {
    let at = reference.at;
    let is_present = exists(reference);
    let when_absent = all(at, vec![not(is_present.clone()), otherwise]);
    let when_present = all(at, vec![is_present, then]);
    any(at, vec![when_present, when_absent])
}
