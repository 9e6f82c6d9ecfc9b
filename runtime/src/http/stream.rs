//! A response that is still being made after its head is sent. Its request lasts as long.

use std::panic::Location;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll, ready};

use axum::body::{Body, Bytes, HttpBody};
use axum::http::Method;
use axum::response::Response;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Fuse};
use hyper::body::SizeHint;

use super::flight::Flight;
use crate::Error;
use crate::context::Cause;
use crate::error::{Kind, panic};
use crate::transport::Polled;

/// Ends `flight` now if the body is at hand, and else when the body ends.
pub(super) fn finish(
    mut flight: Flight,
    response: Response,
    error: Option<Arc<Error>>,
) -> Response {
    flight.status = Some(response.status().as_u16());
    flight.error = error;
    flight.is_complete = response.body().size_hint().exact().is_some();
    if flight.is_complete || flight.method == Method::HEAD {
        return response;
    }
    let draining = flight.setup.draining.child_token().cancelled_owned();
    response.map(|body| {
        Body::new(Stream {
            body,
            draining: draining.boxed().fuse(),
            flight,
        })
    })
}

struct Stream {
    body: Body,
    draining: Fuse<BoxFuture<'static, ()>>,
    flight: Flight,
}

impl HttpBody for Stream {
    type Data = Bytes;
    type Error = Arc<Error>;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Polled<Self> {
        let Self {
            body,
            draining,
            flight,
        } = self.get_mut();
        if draining.poll_unpin(cx).is_ready() {
            flight.canceller.cancel_with(Cause::Shutdown);
        }
        let (ctx, at) = (&flight.ctx, Location::caller());
        let polled = ctx.in_scope(|| panic::catch(at, || Pin::new(&mut *body).poll_frame(cx)));
        let frame = match polled {
            Ok(polled) => ready!(polled).transpose(),
            Err(panic) => Err(axum::Error::new(panic)),
        };
        let frame = frame.map_err(|error| {
            let error = Arc::new(Error::of_kind(ctx, Kind::Internal, error.into_inner()));
            Arc::clone(flight.error.insert(error))
        });
        flight.is_complete = matches!(frame, Ok(None)) || body.is_end_stream();
        Poll::Ready(frame.transpose())
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
