//! One state of a policy directory, and the questions that it answers.

use std::fmt;
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use super::error::{CallError, LoadError};
use super::message::{Decision, Request};
use crate::decider::{DecideError, Decider, OnInvalid, Scope, Snapshots, Unobserved};
use crate::engine::Snapshot;
use crate::model::answer::Permission;
use crate::model::request::{Batch, InvalidRequest};
use crate::wire::{self, v1};
use crate::{model, store};

/// A policy directory as it was when it was loaded. It is cheap to clone.
///
/// Its methods give the answers that a sidecar would. They make no connection, so a token's issuer
/// needs a key file, and `rel` is answered from the files.
#[derive(Clone)]
pub struct Policies {
    /// INVARIANT: it has neither a keyring nor SpiceDB. See [`run_to_end`].
    decider: Arc<Decider>,
    pub(crate) snapshot: Arc<Snapshot>,
}

impl Policies {
    /// Reads and compiles a directory. One mistake in any file rejects all of it.
    pub fn load(directory: impl AsRef<Path>) -> Result<Self, LoadError> {
        let snapshot =
            store::load(directory.as_ref(), store::Limits::default()).map_err(LoadError)?;
        Ok(Self::newest(Arc::new(Decider::new(Snapshots::Fixed(
            Arc::new(snapshot),
        )))))
    }

    pub(super) fn newest(decider: Arc<Decider>) -> Self {
        Self {
            snapshot: decider.snapshot(),
            decider,
        }
    }

    /// A hash of the directory's content.
    pub fn revision(&self) -> &str {
        &self.snapshot.revision
    }

    /// Decides one request. A denial is an `Ok`.
    #[inline]
    pub fn check(&self, request: &Request) -> Result<Decision<'_>, InvalidRequest> {
        let decided = match self.decider.check_at_once(&self.snapshot, &request.0) {
            Some(decided) => decided,
            None => self.check_with_token(request),
        };
        decided.map(|decision| Decision {
            decision,
            revision: self.revision(),
        })
    }

    #[inline(never)]
    fn check_with_token(
        &self,
        request: &Request,
    ) -> Result<model::answer::Decision<'_>, InvalidRequest> {
        let mut item = Ok(request.0.clone());
        let decided = run_to_end(self.decider.check(
            self.scope(),
            &mut item,
            OnInvalid::Fail,
            &mut Unobserved,
        ));
        decided.map_err(|error| match error {
            DecideError::Invalid(error) => error,
            other => InvalidRequest(other.to_string()),
        })
    }

    /// Decides many requests that share defaults, as `BatchCheck` does. One that is not valid is
    /// denied, and spoils no other.
    pub fn batch_check(
        &self,
        request: v1::BatchCheckRequest,
    ) -> Result<v1::BatchCheckResponse, CallError> {
        let read = model::request::Request::from_wire;

        let mut batch = Batch {
            defaults: read(request.defaults.unwrap_or_default())?,
            items: request.checks.into_iter().map(read).collect(),
        };
        let mut results = Vec::with_capacity(batch.items.len());
        let each = |request_id: &str, decision| {
            results.push(wire::check_response(decision, self.revision(), request_id));
            ControlFlow::Continue(())
        };
        run_to_end(
            self.decider
                .batch(self.scope(), &mut batch, &mut Unobserved, each),
        )
        .map_err(CallError::of)?;
        Ok(v1::BatchCheckResponse {
            results,
            revision: self.revision().to_owned(),
        })
    }

    /// Lists what a subject may do, as `ListPermissions` does.
    pub fn list_permissions(
        &self,
        request: v1::ListPermissionsRequest,
    ) -> Result<v1::ListPermissionsResponse, CallError> {
        let (request, resource_type) = model::request::Request::from_listing(request)?;
        let listed = run_to_end(self.decider.permissions(
            self.scope(),
            request,
            &resource_type,
            &mut Unobserved,
        ));
        let permissions = listed.map_err(CallError::of)?;
        Ok(v1::ListPermissionsResponse {
            permissions: permissions.into_iter().map(Permission::into_wire).collect(),
            revision: self.revision().to_owned(),
        })
    }

    /// Says which resources of a type a subject may act on, as `PlanResources` does.
    pub fn plan_resources(
        &self,
        request: v1::PlanResourcesRequest,
    ) -> Result<v1::PlanResourcesResponse, CallError> {
        let (request, sql) = model::request::Request::from_planning(request)?;
        let plan =
            run_to_end(
                self.decider
                    .plan(self.scope(), request, sql.as_ref(), &mut Unobserved),
            );
        wire::plan_response(plan.map_err(CallError::of)?, self.revision()).map_err(CallError::of)
    }

    fn scope(&self) -> Scope<'_> {
        Scope::new(&self.snapshot)
    }
}

/// Runs one of the decider's methods on this thread, inside an async runtime or outside one.
///
/// A decider without a keyring and SpiceDB never waits for anything. It only pauses now and then to
/// let other calls run, so it can be polled again at once.
fn run_to_end<T>(answer: impl Future<Output = T>) -> T {
    let mut answer = pin!(answer);
    let mut context = Context::from_waker(Waker::noop());
    loop {
        if let Poll::Ready(value) = answer.as_mut().poll(&mut context) {
            return value;
        }
    }
}

// The parts of a decider that are not known to be safe after a panic are those that it lacks here.
impl UnwindSafe for Policies {}
impl RefUnwindSafe for Policies {}

impl fmt::Debug for Policies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Policies")
            .field("revision", &self.revision())
            .finish_non_exhaustive()
    }
}
