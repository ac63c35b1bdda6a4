//! A copy of a call's requests, and deciding them again.

use std::ops::ControlFlow;

use crate::decider::{DecideError, Decider, Observer, OnInvalid, Scope};
use crate::model::request::{Batch, Item, OwnedHttp, Request};

/// What a call asked, in whichever form was cheapest to keep.
pub enum Replay {
    One(Box<Item>),
    /// One check as it was sent, which is much less to copy, and how to read it.
    Message {
        bytes: Box<[u8]>,
        decode: fn(&[u8]) -> Item,
    },
    Batch(Box<Batch>),
    Http(OwnedHttp),
}

impl Replay {
    pub fn one(item: &Item) -> Self {
        Self::One(Box::new(item.clone()))
    }

    /// About how many bytes it holds.
    pub(super) fn footprint(&self) -> usize {
        match self {
            Self::One(item) => item.iter().map(Request::footprint).sum(),
            Self::Message { bytes, .. } => bytes.len(),
            Self::Batch(batch) => {
                let items: usize = batch.items.iter().flatten().map(Request::footprint).sum();
                items + batch.defaults.footprint()
            }
            Self::Http(http) => http.footprint(),
        }
    }

    /// Has `decider` answer it. Tokens are verified afresh, since its issuers may be others.
    pub(super) async fn run(
        self,
        decider: &Decider,
        scope: Scope<'_>,
        observer: &mut impl Observer,
    ) -> Result<(), DecideError> {
        let mut item = match self {
            Self::One(item) => *item,
            Self::Message { bytes, decode } => decode(&bytes),
            Self::Batch(mut batch) => {
                batch.defaults.forget_verdict();
                for request in batch.items.iter_mut().flatten() {
                    request.forget_verdict();
                }
                return decider
                    .batch(
                        scope,
                        &mut batch,
                        observer,
                        |_, _| ControlFlow::Continue(()),
                    )
                    .await;
            }
            Self::Http(http) => {
                let headers = http.headers();
                decider
                    .answer_proxy(scope, http.request(&headers), observer)
                    .await?;
                return Ok(());
            }
        };
        if let Ok(request) = &mut item {
            request.forget_verdict();
        }
        decider
            .check(scope, &mut item, OnInvalid::Deny, observer)
            .await?;
        Ok(())
    }
}
