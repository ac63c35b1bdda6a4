//! Answering a proxy: the route's check, and the reply that comes of its decision.

use std::ops::ControlFlow;

use super::evaluate::Checker;
use super::{Call, Query};
use crate::expr::Environment;
use crate::gateway::{Matched, Unrouted};
use crate::model::answer::{Decision, Reason};
use crate::model::expr::Path;
use crate::model::request::{HttpReply, HttpRequest, InvalidRequest, Request, Token};
use crate::model::value::Map;

/// An HTTP request, as far as it gets before any policy is asked.
#[expect(
    clippy::large_enum_variant,
    reason = "the large one is the usual one, and a box would cost it an allocation"
)]
pub enum Routed<'s, 'h> {
    Refused(Unrouted),
    Public(Matched<'s, 'h>),
    Checked(Matched<'s, 'h>, Result<Request, InvalidRequest>),
}

impl<'s, 'h> Routed<'s, 'h> {
    pub fn matched(&self) -> Option<&Matched<'s, 'h>> {
        if let Self::Public(matched) | Self::Checked(matched, _) = self {
            Some(matched)
        } else {
            None
        }
    }

    pub fn request(&self) -> Option<&Request> {
        if let Self::Checked(_, request) = self {
            request.as_ref().ok()
        } else {
            None
        }
    }
}

impl<'s> Call<'s, '_> {
    /// A request whose route needs a token goes on with [`Self::with_token`], once that has been verified.
    pub fn route<'h>(&self, http: HttpRequest<'h>) -> ControlFlow<Routed<'s, 'h>, Matched<'s, 'h>> {
        match self.snapshot.gateway.routes.find(http) {
            Err(unrouted) => ControlFlow::Break(Routed::Refused(unrouted)),
            Ok(matched) if matched.is_public() => ControlFlow::Break(Routed::Public(matched)),
            Ok(matched) => ControlFlow::Continue(matched),
        }
    }

    pub fn with_token<'h>(&self, matched: Matched<'s, 'h>, token: Token) -> Routed<'s, 'h> {
        let request = matched
            .request(token, &|| self.clock.now())
            .map_err(InvalidRequest);
        Routed::Checked(matched, request)
    }

    /// `decide` is given the route's check, if there is a valid one.
    pub fn answer_proxy(
        &self,
        routed: &Routed<'s, '_>,
        decide: impl FnOnce(&Query<'_>) -> Result<Decision<'s>, InvalidRequest>,
    ) -> (Decision<'s>, HttpReply) {
        let now = || self.clock.now();
        let denial = match routed {
            Routed::Refused(unrouted) => unrouted.decision(),
            Routed::Checked(_, Err(error)) => Decision::invalid(error),
            Routed::Public(matched) => {
                return matched.allowing(Decision::new(Reason::Matched), &Map::new(), None, &now);
            }
            Routed::Checked(matched, Ok(request)) => {
                match self.query(request).and_then(|it| Ok((decide(&it)?, it))) {
                    Ok((decision, query)) if decision.allowed => {
                        return self.with_facts(&query, Checker::Local([None; 2]), |facts| {
                            matched.allowing(
                                decision,
                                query.claims,
                                Some(&|path: &Path| facts.get(path)),
                                &now,
                            )
                        });
                    }
                    Ok((denial, _)) => denial,
                    Err(error) => self
                        .token_denial(request)
                        .unwrap_or_else(|| Decision::invalid(&error)),
                }
            }
        };
        let reply = HttpReply::denying(
            &denial,
            routed
                .request()
                .and_then(|it| self.token_error(it))
                .as_ref(),
        );
        (denial, reply)
    }
}
