//! A handler at work.

use std::panic::Location;
use std::pin::Pin;
use std::task::{self, Poll};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use pin_project_lite::pin_project;

use crate::core::context::{Cause, Scoped};
use crate::core::error::panic::CatchPanic;
use crate::core::{Context, Result};

pin_project! {
    /// `ctx.until_cancelled(ctx.catch_panic(work))`, at a fraction of the size to move.
    pub(crate) struct Handling<F> {
        #[pin]
        work: Scoped<CatchPanic<F>>,
        // Waits for the context to end. A handler that answers at once never needs it.
        ended: Option<BoxFuture<'static, Cause>>,
    }
}

impl<F: Future> Handling<F> {
    #[inline]
    pub(crate) fn new(ctx: &Context, work: F) -> Self {
        let work = ctx.scope(CatchPanic::new(work, Location::caller()));
        Self { work, ended: None }
    }

    /// `ctx` is the one that it was made with.
    #[inline]
    pub(crate) fn poll(
        self: Pin<&mut Self>,
        ctx: &Context,
        cx: &mut task::Context<'_>,
    ) -> Poll<Result<F::Output>> {
        let this = self.project();
        if let answer @ Poll::Ready(_) = this.work.poll(cx) {
            return answer;
        }
        let ended = this.ended.get_or_insert_with(|| end_of(ctx.clone()));
        (ended.poll_unpin(cx)).map(|cause| Err(cause.into_error(ctx, Location::caller())))
    }
}

fn end_of(ctx: Context) -> BoxFuture<'static, Cause> {
    Box::pin(async move { ctx.cancelled().await })
}
