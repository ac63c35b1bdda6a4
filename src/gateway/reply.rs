//! From a decision to what the proxy is told.

use jiff::Timestamp;

use super::mapping::Known;
use super::routes::Matched;
use crate::expr::scalar_text;
use crate::model::answer::{Decision, EvaluationError, Reason};
use crate::model::request::{HttpReply, TokenError};
use crate::model::text::{Text, printable, quoted};
use crate::model::value::{Map, Value, ValueRef};

const MAX_HEADER_BYTES: usize = 8 << 10;

impl HttpReply {
    /// It tells the client the rule's message, and nothing else of the policy or of why a token failed.
    pub fn denying(decision: &Decision<'_>, token_error: Option<&TokenError>) -> Self {
        let extras = decision.extras();
        let challenge = match token_error {
            Some(error) if error.cause == TokenError::MISSING => "Bearer".to_owned(),
            Some(_) => "Bearer error=\"invalid_token\"".to_owned(),
            None if extras.challenge.is_empty() => String::new(),
            None => {
                let reauths = extras
                    .obligations
                    .iter()
                    .filter(|it| it.kind == "require_reauth");
                let ages =
                    reauths.filter_map(|it| ValueRef::of(it.attrs.get("max_age")?).as_number());
                let max_age = ages
                    .map(|seconds| seconds as u64)
                    .min()
                    .map(|it| format!(", max_age=\"{it}\""));
                let (challenge, max_age) = (&extras.challenge, max_age.unwrap_or_default());
                format!(
                    "Bearer error=\"insufficient_user_authentication\", error_description=\"{challenge}\"{max_age}"
                )
            }
        };
        let status = if challenge.is_empty() { 403 } else { 401 };
        let headers =
            Vec::from_iter((status == 401).then(|| ("www-authenticate".into(), challenge.into())));
        Self {
            status,
            headers,
            body: extras
                .message
                .lines()
                .map(|line| format!("{}\n", printable(line)))
                .collect(),
        }
    }
}

impl Matched<'_, '_> {
    /// The reply to an allowed request. If the service cannot be told all that it must know, the decision becomes a denial.
    pub fn allowing<'a, 's>(
        &'a self,
        mut decision: Decision<'s>,
        claims: &'a Map,
        known: Option<Known<'a>>,
        now: &'a dyn Fn() -> Timestamp,
    ) -> (Decision<'s>, HttpReply) {
        let (route, mut headers) = (&self.compiled.route, Vec::new());
        let mut add = |name: &Text, value: Result<Value, String>| {
            let text = value.and_then(|value| header_value(&value).map_err(str::to_owned));
            let text = text.map_err(|why| {
                (
                    Reason::Indeterminate,
                    format!("the header {} cannot be set: {why}", quoted(name)),
                )
            })?;
            headers.extend((!text.is_empty()).then(|| (name.clone(), text)));
            Ok(())
        };
        let passed = match (&route.obligations, decision.extras().obligations.first()) {
            (_, None) => Ok(()),
            (Some(name), Some(_)) => add(
                name,
                Ok(ascii_json(&decision.extras().obligations).as_str().into()),
            ),
            (None, Some(first)) => {
                let cure = "to pass it to the service, give the route `obligations: HEADER`";
                Err((
                    Reason::ObligationFailed,
                    format!("a proxy cannot carry out {}; {cure}", quoted(&first.kind)),
                ))
            }
        };
        let set = passed.and_then(|()| {
            self.with_scope(claims, known, now, |scope| {
                route
                    .headers
                    .iter()
                    .try_for_each(|(name, it)| add(name, scope.evaluate(it)))
            })
        });
        let Err((reason, message)) = set else {
            return (
                decision,
                HttpReply {
                    status: 200,
                    headers,
                    body: String::new(),
                },
            );
        };
        (decision.allowed, decision.reason) = (false, reason);
        if reason == Reason::Indeterminate {
            (decision.policy_id, decision.rule_id, decision.via) = Default::default();
        }
        decision.extras_mut().errors.insert(
            0,
            EvaluationError {
                message,
                ..EvaluationError::default()
            },
        );
        let reply = HttpReply::denying(&decision, None);
        (decision, reply)
    }
}

/// A value that would not arrive as it is meant is an error. An absent one is empty.
fn header_value(value: &Value) -> Result<Text, &'static str> {
    let plain = |value: &Value| {
        let text = scalar_text(ValueRef::of(value), 0)
            .map_err(|_| "it is a list with a list, a map or a null in it")?;
        // HTTP drops spaces at the ends, which would make ` admin` another user.
        let is_safe = !text.contains(char::is_control) && text.trim() == text;
        is_safe
            .then(|| Text::from(text))
            .ok_or("it has a control character, or a space at one end")
    };
    let text = match value {
        Value::Null => Text::default(),
        Value::Map(map) => ascii_json(map).into(),
        Value::List(items) => {
            let items = items.iter().map(plain).collect::<Result<Vec<_>, _>>()?;
            if items.iter().any(|item| item.contains(',')) {
                return Err("an item of the list has a comma");
            }
            items.join(",").into()
        }
        scalar => plain(scalar)?,
    };
    if text.len() <= MAX_HEADER_BYTES {
        Ok(text)
    } else {
        Err("it is longer than 8 KiB")
    }
}

fn ascii_json(value: &impl serde::Serialize) -> String {
    let mut text = String::new();
    for c in serde_json::to_string(value).unwrap_or_default().chars() {
        match c {
            ' '..='~' => text.push(c),
            _ => c
                .encode_utf16(&mut [0; 2])
                .iter()
                .for_each(|unit| text += &format!("\\u{unit:04x}")),
        }
    }
    text
}
