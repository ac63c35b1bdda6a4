//! The tests of a suite that go through a route.

use std::ops::ControlFlow;

use jiff::Timestamp;

use crate::engine::proxy::{self, Routed};
use crate::engine::{Call, Query, Snapshot};
use crate::model::answer::Decision;
use crate::model::request::{HttpReply, InvalidRequest, Request, Token, WrittenHttp};
use crate::model::suite::{Expectation, SuiteTest};

/// What a proxy is told, where `asker` has the subject or the claims that stand for a valid token.
pub fn through_route<'s>(
    snapshot: &'s Snapshot,
    (test, http, asker): (&SuiteTest, &WrittenHttp, &Request),
    now: Timestamp,
    decide: impl FnOnce(&Call<'s, '_>, &Query<'_>) -> Result<Decision<'s>, InvalidRequest>,
) -> (Decision<'s>, HttpReply) {
    let (now, application) = (
        test.now.unwrap_or(now),
        test.defaults.application.as_deref().unwrap_or(""),
    );
    // A proxy sends no tenant and no context, so of the suite's only the address counts.
    let defaults = Request {
        relationships: test.defaults.relationships.clone(),
        ..Request::default()
    };
    let call = Call::new(snapshot, now)
        .with_application(application)
        .with_defaults(&defaults);
    http.with_request(&test.defaults.context, |http| {
        let routed = match proxy::route(snapshot, http) {
            ControlFlow::Break(routed) => routed,
            ControlFlow::Continue(matched) => {
                let unverified = || {
                    matched
                        .bearer()
                        .map_or_else(|error| Token::Failed(error.into()), Token::from)
                };
                let token = snapshot
                    .gateway
                    .issuers
                    .stand_in(asker, now)
                    .unwrap_or_else(unverified);
                Routed::with_token(matched, token, &call.clock)
            }
        };
        proxy::answer(&call, &routed, |query| decide(&call, query))
    })
}

pub fn reply_mismatch(expected: &Expectation, reply: &HttpReply) -> Option<String> {
    if let Some(status) = expected.status.filter(|status| *status != reply.status) {
        return Some(format!("expected status {status}, got {}", reply.status));
    }
    expected.headers.iter().find_map(|(name, wanted)| {
        let got = reply
            .headers
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map_or("", |(_, value)| value);
        (got != wanted).then(|| format!("expected the header {name} to be {wanted:?}, got {got:?}"))
    })
}
