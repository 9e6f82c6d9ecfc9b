//! A response that is still being made after its head is sent. Its request lasts as long.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll, ready};

use axum::body::{Body, Bytes, HttpBody};
use axum::http::header::CONTENT_LENGTH;
use axum::http::{Method, StatusCode};
use axum::response::Response;
use hyper::body::SizeHint;
use tokio_util::sync::CancellationToken;

use super::flight::Flight;
use crate::addons::servers::{Polled, Watched, WhileOpen};
use crate::core::Error;
use crate::core::context::Cause;

/// Ends `flight` now if the body is at hand, and else when the body ends.
pub(super) fn finish(
    mut flight: Flight,
    mut response: Response,
    error: Option<Arc<Error>>,
) -> Response {
    flight.status = Some(response.status().as_u16());
    flight.common.error = error;
    if response.status() == StatusCode::SWITCHING_PROTOCOLS {
        response.extensions_mut().insert(end_at_drain(&flight));
    }
    flight.is_complete = response.body().size_hint().exact().is_some();
    if flight.is_complete || flight.method == Method::HEAD {
        return response;
    }
    let length = response.headers().get(CONTENT_LENGTH);
    let unsent = length.and_then(|length| length.to_str().ok()?.parse().ok());
    flight.is_complete = unsent == Some(0);
    response.map(|body| {
        Body::new(Stream {
            watched: Watched::new(body),
            flight,
            unsent,
        })
    })
}

/// An upgraded connection has no body that could pass on the word to end.
#[cold]
fn end_at_drain(flight: &Flight) -> WhileOpen {
    let (draining, canceller) = (
        flight.setup.draining.clone(),
        flight.common.canceller.clone(),
    );
    let closed = CancellationToken::new();
    let _guard = Arc::new(closed.clone().drop_guard());
    (flight.common.ctx.shared()).spawn(closed.run_until_cancelled_owned(async move {
        draining.cancelled().await;
        canceller.cancel_with(Cause::Shutdown);
    }));
    WhileOpen { _guard }
}

struct Stream {
    watched: Watched,
    flight: Flight,
    /// What is left of the `Content-Length`.
    unsent: Option<usize>,
}

impl HttpBody for Stream {
    type Data = Bytes;
    type Error = Arc<Error>;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Polled<Self> {
        let Self {
            watched,
            flight,
            unsent,
        } = self.get_mut();
        let frame = ready!(watched.poll(&flight.common, &flight.setup.draining, cx));
        // hyper asks for nothing after the trailers, or after the last byte that was announced.
        flight.is_complete = match &frame {
            Some(Ok(frame)) if let Some(data) = frame.data_ref() => {
                *unsent = unsent.map(|unsent| unsent.saturating_sub(data.len()));
                *unsent == Some(0) || watched.body.is_end_stream()
            }
            Some(Ok(_)) | None => true,
            Some(Err(_)) => false,
        };
        Poll::Ready(frame).map_err(|error| Arc::clone(flight.common.error.insert(Arc::new(error))))
    }

    fn is_end_stream(&self) -> bool {
        self.watched.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.watched.body.size_hint()
    }
}
