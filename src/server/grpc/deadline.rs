//! Ending a call when its `grpc-timeout` has passed.

use std::time::Duration;

use futures_util::future::{BoxFuture, Either};
use futures_util::{FutureExt, Stream, StreamExt, stream};
use http::Response;
use tokio::time::{Instant, sleep_until, timeout_at};
use tonic::Status;
use tonic::body::Body;

/// When a call's time is up. `None` if its caller set no limit.
#[derive(Clone, Copy)]
pub struct Deadline(Option<Instant>);

fn exceeded() -> Status {
    Status::deadline_exceeded("the call's deadline has passed")
}

impl Deadline {
    pub fn after(timeout: Option<Duration>) -> Self {
        Self(timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
    }

    /// Fails if the time is up already. A timer has a grain of a millisecond, and is not looked at
    /// while the work goes on without a pause.
    pub fn check(self) -> Result<(), Status> {
        if self.0.is_some_and(|deadline| deadline <= Instant::now()) {
            Err(exceeded())
        } else {
            Ok(())
        }
    }

    /// Ends the call at the deadline. It comes boxed, since its future is large to move.
    pub fn bound(
        self,
        call: BoxFuture<'static, Response<Body>>,
    ) -> BoxFuture<'static, Response<Body>> {
        match self.0 {
            Some(deadline) => timeout_at(deadline, call)
                .map(|finished| finished.unwrap_or_else(|_| exceeded().into_http()))
                .boxed(),
            None => call,
        }
    }

    /// Ends the stream at the deadline, with an error as its last item.
    pub fn bound_stream<T>(
        self,
        answers: impl Stream<Item = Result<T, Status>>,
    ) -> impl Stream<Item = Result<T, Status>> {
        let Some(deadline) = self.0 else {
            return Either::Left(answers);
        };
        let ending =
            stream::once(async move { self.check().err().map(Err) }).filter_map(std::future::ready);
        Either::Right(answers.take_until(sleep_until(deadline)).chain(ending))
    }
}
