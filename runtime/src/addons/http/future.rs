//! The answer to a request, from the call of the inner service to the head of the response.

use std::fmt;
use std::pin::Pin;
use std::task::{self, Poll, ready};

use axum::response::{IntoResponse, Response};
use futures_util::FutureExt;
use futures_util::future::Map;
use pin_project_lite::pin_project;

use super::flight::Flight;
use super::{problem, stream};
use crate::addons::servers::{Handling, id};
use crate::core::error::{BoxError, Kind};
use crate::core::{Context, Error, Result};

type Answering<F> = Handling<Map<F, fn(<F as Future>::Output) -> Result<Response>>>;

pin_project! {
    /// The answer of a [`RequestService`](super::RequestService), whose inner service answers
    /// with `F`.
    // Written by hand: as an `async` block it would be boxed, and several times the size to move.
    #[must_use = "futures do nothing unless awaited"]
    pub struct ResponseFuture<F: Future> {
        // First, so that the handler is dropped before its request is logged.
        #[pin]
        inner: Option<Answering<F>>,
        // The answer, if the inner service was not asked.
        early: Option<Box<Response>>,
        flight: Option<Flight>,
    }
}

impl<F, R, E> ResponseFuture<F>
where
    F: Future<Output = Result<R, E>>,
    R: IntoResponse,
    E: Into<BoxError>,
{
    #[inline]
    pub(super) fn new(flight: Flight, future: F) -> Self {
        let convert: fn(Result<R, E>) -> _ = |result| match result {
            Ok(answer) => Ok(answer.into_response()),
            Err(error) => Err(Error::of_kind(&Context::current(), Kind::Internal, error)),
        };
        Self {
            inner: Some(Handling::new(&flight.common.ctx, future.map(convert))),
            early: None,
            flight: Some(flight),
        }
    }

    #[cold]
    pub(super) fn ready(flight: Flight, answer: Response) -> Self {
        Self {
            inner: None,
            early: Some(Box::new(answer)),
            flight: Some(flight),
        }
    }
}

impl<F: Future<Output = Result<R, E>>, R, E> Future for ResponseFuture<F> {
    type Output = Result<Response, E>;

    fn poll(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        let ctx = &this.flight.as_ref().expect(POLLED_AGAIN).common.ctx;
        let mut response = match this.inner.as_mut().as_pin_mut() {
            None => *this.early.take().expect(POLLED_AGAIN),
            Some(inner) => {
                let result = ready!(inner.poll(ctx, cx)).flatten();
                this.inner.set(None);
                result.unwrap_or_else(|error| ctx.in_scope(|| error.into_response()))
            }
        };
        let error = problem::take_error(ctx, &mut response);
        id::set_header(ctx, response.headers_mut());
        ctx.mark_reply_if_secret(response.headers_mut());

        let mut flight = this.flight.take().expect(POLLED_AGAIN);
        (flight.setup.options.cors).mark(flight.origin.take(), response.headers_mut());
        Poll::Ready(Ok(stream::finish(flight, response, error)))
    }
}

const POLLED_AGAIN: &str = "a future is not polled after it is ready";

impl<F: Future> fmt::Debug for ResponseFuture<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
