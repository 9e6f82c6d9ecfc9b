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
    draining: Fuse<BoxFuture<'static, ()>>,
}

impl Watched {
    pub(crate) fn new(body: Body, draining: &CancellationToken) -> Self {
        let draining = draining.child_token().cancelled_owned().boxed().fuse();
        Self { body, draining }
    }

    /// Once the server drains, this ends the context, which tells the stream to end.
    pub(crate) fn poll(
        &mut self,
        Flight { ctx, canceller, .. }: &Flight,
        cx: &mut task::Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>>>> {
        if self.draining.poll_unpin(cx).is_ready() {
            canceller.cancel_with(Cause::Shutdown);
        }
        let poll = || Pin::new(&mut self.body).poll_frame(cx);
        let polled = ctx.in_scope(|| panic::catch(Location::caller(), poll))?;
        polled.map_err(|error| Error::of_kind(ctx, Kind::Internal, error.into_inner()))
    }
}
