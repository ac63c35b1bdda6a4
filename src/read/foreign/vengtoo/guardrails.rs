//! What Vengtoo calls guardrails: the keys of `conditions` that are no rows of attributes.

use super::conditions::attribute;
use crate::model::expr::Root;
use crate::model::source::{Name, Position};
use crate::model::text::quoted;
use crate::read::foreign::{Draft, binary, junction, unary};
use crate::read::native::escape;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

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
const TRUST_LEVELS: [(&str, usize); 3] = [("new", 0), ("verified", 1), ("trusted", 2)];

/// `None` too for one that is switched off.
pub fn test(reader: &mut Reader<'_>, key: &Name, body: &Node) -> Option<Node> {
    let (what, at) = (quoted(key), body.at);
    if matches!(body.shape, Shape::Bool(false))
        || body.has("enabled") && !reader.switch(body, "enabled")
    {
        return None;
    }
    let mut takes = |keys: &[&str]| match body.shape {
        Shape::Bool(true)
            if ["mfa_required", "requires_human_approval"].contains(&key.as_str()) =>
        {
            Some(())
        }
        _ => reader.keys(body, &what, &[keys, &["enabled"]]),
    };
    let context = |key| unary("attr", attribute(Root::Context, key, at));
    match key.as_str() {
        "time_window" => {
            let keys = ["start", "end", "days", "tz"];
            takes(&keys).map(|()| during(Draft::new(at).copy(body, &keys)))
        }
        "ip_allowlist" => {
            takes(&["cidrs"])?;
            Some(binary(
                "inCidr",
                context("ip"),
                escape(filled(reader, body, &what, "cidrs")?),
            ))
        }
        "geo_restriction" => {
            takes(&["mode", "countries"])?;
            let countries = filled(reader, body, &what, "countries")
                .map(|it| Node::list(it.at, it.items().iter().map(escape)));
            let mode = reader.required(body, &what, "mode")?;
            let allows = reader.keyword(mode, "a `mode`", &[("allow", true), ("deny", false)])?;
            let is_listed = binary("contains", countries?, context("geo"));
            Some(if allows {
                is_listed
            } else {
                unary("not", is_listed)
            })
        }
        "mfa_required" => {
            takes(&["claim_path"])?;
            match body.get("claim_path") {
                Some(claim) => reader
                    .name(claim, "`claim_path`")
                    .map(|claim| has_claim(&claim, at)),
                None => Some(is_true(context("mfa"))),
            }
        }
        "trust_level" => {
            takes(&["minimum"])?;
            let minimum = reader.required(body, &what, "minimum")?;
            let enough =
                TRUST_LEVELS[reader.keyword(minimum, "a trust level", &TRUST_LEVELS)?..].iter();
            let level = [
                ("attr", attribute(Root::SubjectAttrs, "trust_level", at)),
                ("default", Node::text(at, "new")),
            ];
            Some(binary(
                "contains",
                Node::list(at, enough.map(|(name, _)| Node::text(at, *name))),
                Node::map(at, level),
            ))
        }
        "requires_human_approval" => {
            takes(&["timeout_seconds"]).map(|()| is_true(context("approved")))
        }
        "rate_limit" => {
            let hint = "count in your service or gateway, send the count in `context`, and test \
                it with `context_attrs`";
            reader.fail(
                key.at,
                "`rate_limit` cannot be enforced, since sayso keeps no state",
                hint,
            )
        }
        _ => None,
    }
}

pub fn time_of_day(reader: &mut Reader<'_>, node: &Node) -> Option<Node> {
    reader.keys(
        node,
        "`time_of_day`",
        &[&["type", "from", "to", "timezone", "days"]],
    )?;
    let renamed = [
        ("start", "from"),
        ("end", "to"),
        ("tz", "timezone"),
        ("days", "days"),
    ]
    .into_iter();
    Some(during(
        renamed.fold(Draft::new(node.at), |window, (ours, theirs)| {
            window.with(ours, node.get(theirs).cloned())
        }),
    ))
}

fn filled<'n>(reader: &mut Reader<'_>, body: &'n Node, what: &str, key: &str) -> Option<&'n Node> {
    reader
        .required(body, what, key)
        .and_then(|_| reader.not_empty(body, key))
}

fn is_true(operand: Node) -> Node {
    let flag = Node::flag(operand.at, true);
    binary("==", operand, flag)
}

/// `then` where the reference is present, and `otherwise` where it is not.
fn if_present(reference: Node, then: Node, otherwise: Node) -> Node {
    let (at, exists) = (reference.at, unary("exists", reference));
    let absent = junction("and", at, vec![unary("not", exists.clone()), otherwise]);
    junction(
        "or",
        at,
        vec![junction("and", at, vec![exists, then]), absent],
    )
}

/// Vengtoo's callers send the time as `context.time`.
fn during(window: Draft<'_>) -> Node {
    let (time, window) = (Node::text(window.at, "${context.time}"), window.done());
    let at_time = Draft::new(window.at)
        .copy(&window, &["start", "end", "days", "tz"])
        .with("at", time.clone());
    if_present(
        time,
        unary("during", at_time.done()),
        unary("during", window),
    )
}

fn has_claim(claim: &str, at: Position) -> Node {
    let [own, given] =
        [Root::SubjectAttrs, Root::Context].map(|root| unary("attr", attribute(root, claim, at)));
    if_present(own.clone(), is_true(own), is_true(given))
}
