//! A call's messages, which end in its status. The call lasts as long as they do.

use std::convert::Infallible;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};

use axum::body::{Body, Bytes, HttpBody};
use axum::http::HeaderMap;
use futures_util::FutureExt;
use hyper::body::Frame;
use tokio::time::{Sleep, sleep_until};

use super::flight::Flight;
use crate::addons::servers::{Polled, Watched};

pub(super) struct Messages {
    body: Watched,
    deadline: Option<Pin<Box<Sleep>>>,
    flight: Flight,
}

impl Messages {
    pub(super) fn new(body: Body, flight: Flight) -> Self {
        Self {
            body: Watched::new(body),
            deadline: (flight.common.ctx.deadline())
                .map(|deadline| Box::pin(sleep_until(deadline))),
            flight,
        }
    }
}

impl HttpBody for Messages {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Polled<Self> {
        let Self {
            body,
            deadline,
            flight,
        } = self.get_mut();
        if flight.has_ended() {
            return Poll::Ready(None);
        }
        let is_late = (deadline.as_mut()).is_some_and(|it| it.poll_unpin(cx).is_ready());
        let polled = match is_late.then(|| flight.common.ctx.check()) {
            Some(Err(error)) => Poll::Ready(Some(Err(error))),
            _ => body.poll(&flight.common, &flight.setup.draining, cx),
        };
        polled.map(|frame| match frame {
            Some(Ok(mut frame)) => {
                if let Some(trailers) = frame.trailers_mut() {
                    flight.end_if_final(trailers);
                }
                Some(Ok(frame))
            }
            Some(Err(error)) => {
                let mut trailers = HeaderMap::new();
                flight.fail(Arc::new(error), &mut trailers);
                Some(Ok(Frame::trailers(trailers)))
            }
            None => {
                flight.end_without_status();
                None
            }
        })
    }

    fn is_end_stream(&self) -> bool {
        self.flight.has_ended()
    }
}
