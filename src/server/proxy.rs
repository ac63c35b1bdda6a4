//! What Envoy's door and forward-auth share.

use std::ops::ControlFlow;

use super::decider::Decider;
use super::logging::{Entry, HttpEntry, Trace};
use super::refusal::Refusal;
use crate::engine::{Routed, Snapshot};
use crate::model::{HttpReply, HttpRequest, MAX_NAME_BYTES, Token};

impl Decider {
    pub async fn answer_proxy(
        &self,
        snapshot: &Snapshot,
        http: HttpRequest<'_>,
        trace: Option<Trace>,
    ) -> Result<HttpReply, Refusal> {
        let call = self.call(snapshot);
        let routed = match call.route(http) {
            ControlFlow::Break(routed) => routed,
            ControlFlow::Continue(matched) => {
                let token = match matched.bearer() {
                    Ok(token) => self.keys.verify(&snapshot.gateway, token).await,
                    Err(error) => Token::Failed(error.into()),
                };
                call.with_token(matched, token)
            }
        };
        let answers = match &routed {
            Routed::Checked(_, item) => self.answers(&call, std::slice::from_ref(item)).await?,
            _ => None,
        };
        let (decision, reply) = call.answer_proxy(&routed, |query| match &answers {
            Some(answers) => call.decide_with(query, answers),
            None => call.decide(query),
        });
        if call.has_given_up() {
            return Err(Refusal::RanLong);
        }
        let request = routed.request().filter(|_| self.decision_log.is_some());
        let query = request.and_then(|request| call.query(request).ok());
        let of_http = self.decision_log.as_ref().map(|_| HttpEntry {
            request_id: http.only_value("x-request-id").filter(|id| id.len() <= MAX_NAME_BYTES).unwrap_or(""),
            route: routed.matched().map(|matched| matched.compiled.name.as_str()),
            status: reply.status,
            refused: if let Routed::Refused(unrouted) = routed { Some(unrouted.why()) } else { None },
        });
        let trace = of_http.as_ref().and_then(|_| Trace::parse(http.only_value("traceparent")?.as_bytes())).or(trace);
        self.record_one(&call, Entry { request, query: query.as_ref(), trace, http: of_http.as_ref() }, &decision)?;
        Ok(reply)
    }
}
