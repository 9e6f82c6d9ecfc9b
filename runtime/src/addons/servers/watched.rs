//! A response's body that is still being made after its head is sent.

use std::panic::Location;
use std::pin::Pin;
use std::task::{self, Poll};

use axum::body::{Body, Bytes, HttpBody};
use futures_util::future::{BoxFuture, Fuse, FutureExt};
use hyper::body::Frame;
use tokio_util::sync::CancellationToken;

use super::flight::Flight;
use crate::core::context::Cause;
use crate::core::error::{Kind, panic};
use crate::core::{Error, Result};

/// A body that runs as its handler did: in the request's scope, and with panics caught.
pub(crate) struct Watched {
    pub body: Body,
    /// Waiting takes a lock that all requests share, so a short body that is at hand does not.
    drained: Option<Fuse<BoxFuture<'static, ()>>>,
    polls: usize,
}

/// A message and its trailers.
const SHORT: usize = 2;

impl Watched {
    pub(crate) fn new(body: Body) -> Self {
        Self {
            body,
            drained: None,
            polls: 0,
        }
    }

    /// Once the server drains, this ends the context, which tells the stream to end.
    pub(crate) fn poll(
        &mut self,
        Flight { ctx, canceller, .. }: &Flight,
        draining: &CancellationToken,
        cx: &mut task::Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>>>> {
        let poll = || Pin::new(&mut self.body).poll_frame(cx);
        let polled = ctx.in_scope(|| panic::catch(Location::caller(), poll))?;
        self.polls = self.polls.saturating_add(1);
        if polled.is_pending() || self.polls > SHORT {
            let wait = || draining.child_token().cancelled_owned().boxed().fuse();
            if (self.drained.get_or_insert_with(wait).poll_unpin(cx)).is_ready() {
                canceller.cancel_with(Cause::Shutdown);
                // A stream may look at its context without waiting for it.
                cx.waker().wake_by_ref();
            }
        }
        polled.map_err(|error| Error::of_kind(ctx, Kind::Internal, error.into_inner()))
    }
}
