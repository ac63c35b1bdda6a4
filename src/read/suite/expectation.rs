//! The answer that a test expects: `allow`, `deny`, an HTTP status, or a map with further details.
//!
//! A detail that is left out is not checked.

use crate::model::answer::Reason;
use crate::model::suite::Expectation;
use crate::model::text::Text;
use crate::model::value::Map;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

pub const EXPECTATION_KEYS: &[&str] = &[
    "allowed",
    "reason",
    "policy",
    "rule",
    "challenge",
    "message",
    "obligations",
    "status",
    "headers",
];
/// The status of a request that is allowed.
const OK: u16 = 200;
const STATUSES: &[(&str, u16)] = &[("200", OK), ("401", 401), ("403", 403)];
/// Each word for an answer, and whether it allows.
const ANSWERS: &[(&str, bool)] = &[("allow", true), ("permit", true), ("deny", false)];

/// The answer itself, if it is written as a status.
pub fn written_status(answer: &Node) -> Option<&Node> {
    answer.is_number().then_some(answer)
}

impl Reader<'_> {
    /// Reads all of an expectation but its action and its position, which the caller knows.
    pub(super) fn expectation(&mut self, node: &Node) -> Option<Expectation> {
        let answer = self.expected_answer(node)?;
        let status = node.get("status").or(written_status(answer));
        let status = status.and_then(|status| self.keyword(status, "a status", STATUSES));
        let allowed = match answer.shape {
            Shape::Bool(allowed) => allowed,
            Shape::Number(..) => status == Some(OK),
            _ => self.keyword(answer, "an answer", ANSWERS)?,
        };
        let reasons = Reason::ALL.map(|reason| (reason.name(), reason));
        Some(Expectation {
            allowed,
            status,
            reason: node
                .get("reason")
                .and_then(|reason| self.keyword(reason, "a reason", &reasons)),
            policy: self.optional_name(node, "policy"),
            rule: self.optional_name(node, "rule"),
            challenge: self.optional_name(node, "challenge"),
            obligations: node
                .get("obligations")
                .map(|all| self.expected_obligations(all)),
            // An empty one asserts that there is none.
            message: node
                .get("message")
                .and_then(|message| self.text(message, "`message`"))
                .map(Text::from),
            headers: self.headers(node),
            ..Expectation::default()
        })
    }

    /// The node that says whether the request is allowed. In a map, a `status` is enough.
    fn expected_answer<'n>(&mut self, node: &'n Node) -> Option<&'n Node> {
        if !node.is_map() {
            return Some(node);
        }
        self.keys(node, "an expectation", &[EXPECTATION_KEYS]);
        match node.get("status") {
            Some(status) if !node.has("allowed") => Some(status),
            _ => self.required(node, "an expectation", "allowed"),
        }
    }

    fn expected_obligations(&mut self, node: &Node) -> Vec<(Text, Option<Map>)> {
        node.items()
            .iter()
            .filter_map(|item| self.expected_obligation(item))
            .collect()
    }

    /// An obligation's type, and its attributes if they are to be checked.
    fn expected_obligation(&mut self, node: &Node) -> Option<(Text, Option<Map>)> {
        let mut kind = node;
        if node.is_map() {
            self.keys(node, "an obligation", &[&["type", "attrs"]]);
            kind = self.required(node, "an obligation", "type")?;
        }
        let kind = self.name(kind, "an obligation's type")?;
        let attrs = node.has("attrs").then(|| self.values(node, "attrs"));
        Some((kind.item, attrs))
    }

    /// The name and the value of each header under `headers`, of a request or of an answer.
    pub(super) fn headers(&mut self, node: &Node) -> Vec<(Text, Text)> {
        let mut headers = Vec::new();
        for (name, value) in self.optional_entries(node, "headers") {
            if let Some(text) = self.scalar_text(value, "a header") {
                headers.push((name.item.clone(), text.into()));
            }
        }
        headers
    }
}
