//! How an answer differs from the one that a test expects.
//!
//! Each function gives the first difference in words, or `None` if there is none. A part of the
//! answer of which the test says nothing is not compared.

use crate::model::answer::{Decision, Reason};
use crate::model::policy::Obligation;
use crate::model::request::HttpReply;
use crate::model::suite::Expectation;
use crate::model::text::Text;
use crate::model::value::{Map, Value};

/// A bad request is denied too, which must not pass for the denial that the test is about.
///
/// A test that means it says so, by expecting that reason or an HTTP status.
pub fn unexpectedly_invalid(expected: &Expectation, decision: &Decision<'_>) -> Option<String> {
    let is_invalid = matches!(
        decision.reason,
        Reason::InvalidRequest | Reason::InvalidToken
    );
    let is_meant = expected.reason == Some(decision.reason) || expected.status.is_some();
    if !is_invalid || is_meant {
        return None;
    }
    let errors = &decision.extras().errors;
    let why = errors.first().map_or("", |error| &error.message);
    Some(format!("the request is invalid: {why}"))
}

pub fn decision_mismatch(expected: &Expectation, decision: &Decision<'_>) -> Option<String> {
    if expected.allowed != decision.allowed {
        let word = |allowed| if allowed { "allow" } else { "deny" };
        return Some(format!(
            "expected {}, got {}",
            word(expected.allowed),
            word(decision.allowed)
        ));
    }
    let extras = decision.extras();
    let reason = expected.reason.map(Reason::name);
    text_mismatch("reason", reason, decision.reason.name())
        .or_else(|| text_mismatch("policy", expected.policy.as_deref(), &decision.policy_id))
        .or_else(|| text_mismatch("rule", expected.rule.as_deref(), &decision.rule_id))
        .or_else(|| {
            text_mismatch(
                "challenge",
                expected.challenge.as_deref(),
                &extras.challenge,
            )
        })
        .or_else(|| text_mismatch("message", expected.message.as_deref(), &extras.message))
        .or_else(|| obligations_mismatch(expected.obligations.as_ref()?, &extras.obligations))
}

fn text_mismatch(part: &str, expected: Option<&str>, got: &str) -> Option<String> {
    let expected = expected?;
    if expected == got {
        return None;
    }
    let [expected, got] = [expected, got].map(|text| if text.is_empty() { "none" } else { text });
    Some(format!("expected {part} {expected}, got {got}"))
}

/// An obligation's type, and its attributes if they matter to the test.
type ExpectedObligation = (Text, Option<Map>);

/// The two are compared as sets: order and repeats do not matter.
fn obligations_mismatch(expected: &[ExpectedObligation], got: &[Obligation]) -> Option<String> {
    let none_is_missing = expected
        .iter()
        .all(|wanted| got.iter().any(|given| fits(wanted, given)));
    let none_is_extra = got
        .iter()
        .all(|given| expected.iter().any(|wanted| fits(wanted, given)));
    if none_is_missing && none_is_extra {
        return None;
    }
    let expected: Vec<String> = expected
        .iter()
        .map(|(kind, attrs)| obligation_text(kind, attrs.as_ref()))
        .collect();
    let got: Vec<String> = got
        .iter()
        .map(|given| obligation_text(&given.kind, Some(&given.attrs)))
        .collect();
    Some(format!(
        "expected obligations [{}], got [{}]",
        expected.join(", "),
        got.join(", ")
    ))
}

fn fits((kind, attrs): &ExpectedObligation, given: &Obligation) -> bool {
    given.kind == *kind && attrs.as_ref().is_none_or(|attrs| *attrs == given.attrs)
}

fn obligation_text(kind: &str, attrs: Option<&Map>) -> String {
    match attrs {
        Some(attrs) if !attrs.is_empty() => format!("{kind} {}", Value::Map(attrs.clone())),
        _ => kind.to_owned(),
    }
}

/// Compares what a proxy is told. A header that is not set counts as empty.
pub fn reply_mismatch(expected: &Expectation, reply: &HttpReply) -> Option<String> {
    if let Some(status) = expected.status
        && status != reply.status
    {
        return Some(format!("expected status {status}, got {}", reply.status));
    }
    for (name, wanted) in &expected.headers {
        let got = reply
            .headers
            .iter()
            .find(|(given, _)| given.eq_ignore_ascii_case(name))
            .map_or("", |(_, value)| value);
        if got != wanted {
            return Some(format!(
                "expected the header {name} to be {wanted:?}, got {got:?}"
            ));
        }
    }
    None
}
