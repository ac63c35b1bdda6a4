//! How the decider tells others what it has answered.

use crate::engine::proxy::Routed;
use crate::engine::{Clock, Defaults, LimitedCall, Snapshot};
use crate::model::answer::{Decision, Permission, Plan};
use crate::model::request::{HttpRequest, Request};

/// Hears each answer of one call, and can change none.
///
/// A call that ends in an error may have reported some of its decisions already. Nobody acts on
/// those, and if the error is `RanLong` they will be made again.
pub trait Observer {
    /// One check was decided. `request` is `None` if it could not be read.
    fn decided(
        &mut self,
        _call: CallInfo<'_>,
        _request: Option<&Request>,
        _decision: &Decision<'_>,
    ) {
    }

    /// A proxy was answered.
    fn proxied(&mut self, _call: CallInfo<'_>, _proxied: &Proxied<'_>) {}

    /// A plan was made.
    fn planned(&mut self, _call: CallInfo<'_>, _request: &Request, _plan: &Plan) {}

    /// Permissions were listed. The request is the call's defaults. An empty type is every type.
    fn listed(&mut self, _call: CallInfo<'_>, _resource_type: &str, _permissions: &[Permission]) {}
}

/// For a call that nobody watches.
pub struct Unobserved;

impl Observer for Unobserved {}

/// What all the answers of one call share.
#[derive(Clone, Copy)]
pub struct CallInfo<'a> {
    pub snapshot: &'a Snapshot,
    /// It gives the time that the rules saw, if they asked for it.
    pub clock: &'a Clock,
    pub defaults: Defaults<'a>,
}

impl<'a> CallInfo<'a> {
    #[inline]
    pub(super) fn of(call: &'a LimitedCall<'_, '_>) -> Self {
        Self {
            snapshot: call.snapshot(),
            clock: call.clock(),
            defaults: call.defaults(),
        }
    }
}

/// A proxy's request, and what came of it.
pub struct Proxied<'a> {
    pub http: HttpRequest<'a>,
    pub routed: &'a Routed<'a, 'a>,
    pub decision: &'a Decision<'a>,
    /// The HTTP status that the proxy was given.
    pub status: u16,
}
