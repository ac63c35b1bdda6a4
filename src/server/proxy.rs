//! What Envoy's door and forward-auth share.

use std::ops::ControlFlow;

use crate::engine::{Call, Routed, Snapshot};
use crate::model::answer::Decision;
use crate::model::request::{HttpReply, HttpRequest, MAX_NAME_BYTES, OwnedHttp, Token};
use crate::server::decider::Decider;
use crate::server::error::CallError;
use crate::server::observe::logging::{Entry, HttpEntry};
use crate::server::observe::record::PendingRecords;
use crate::server::observe::shadow::Asked;
use crate::server::observe::telemetry::Trace;

impl Decider {
    /// `stand_in` takes the place of the request's own token.
    pub(super) async fn decide_route<'s, 'h>(
        &self,
        call: &Call<'s, '_>,
        http: HttpRequest<'h>,
        stand_in: Option<Token>,
        explain: bool,
    ) -> Result<(Routed<'s, 'h>, Decision<'s>, HttpReply), CallError> {
        let routed = match call.route(http) {
            ControlFlow::Break(routed) => routed,
            ControlFlow::Continue(matched) => {
                let token = match (stand_in, matched.bearer()) {
                    (Some(token), _) => token,
                    (None, Ok(token)) => self.keys.verify(&call.snapshot.gateway, token).await,
                    (None, Err(error)) => Token::Failed(error.into()),
                };
                call.with_token(matched, token)
            }
        };
        let answers = match &routed {
            Routed::Checked(_, item) => self.answers(call, std::slice::from_ref(item)).await?,
            _ => None,
        };
        let (decision, reply) = call.answer_proxy(&routed, |query| match &answers {
            Some(answers) => call.decide_with(&query.explained(explain), answers),
            None => call.decide(&query.explained(explain)),
        });
        if call.has_given_up() {
            Err(CallError::RanLong)
        } else {
            Ok((routed, decision, reply))
        }
    }

    pub async fn answer_proxy(
        &self,
        snapshot: &Snapshot,
        http: HttpRequest<'_>,
        trace: Option<Trace>,
    ) -> Result<HttpReply, CallError> {
        let call = self.call(snapshot);
        let (routed, decision, reply) = self.decide_route(&call, http, None, false).await?;
        let request = routed.request().filter(|_| self.decision_log.is_some());
        let query = request.and_then(|request| call.query(request).ok());
        let of_http = self.decision_log.as_ref().map(|_| HttpEntry {
            request_id: http
                .only_value("x-request-id")
                .filter(|id| id.len() <= MAX_NAME_BYTES)
                .unwrap_or(""),
            route: routed
                .matched()
                .map(|matched| matched.compiled.name.as_str()),
            status: reply.status,
            refused: if let Routed::Refused(unrouted) = routed {
                Some(unrouted.why())
            } else {
                None
            },
        });
        let mut withheld = PendingRecords::default();
        self.record(
            &call,
            Entry {
                request,
                query: query.as_ref(),
                trace,
                http: of_http.as_ref(),
            },
            &decision,
            &mut withheld,
        );
        self.release(&call, withheld, trace, |_| Asked::Http(OwnedHttp::of(http)))
            .map(|()| reply)
    }
}
