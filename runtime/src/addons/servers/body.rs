//! Bodies that tell their connection's [`Activity`](super::activity::Activity) how far they are.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::body::{Body, Bytes, HttpBody};
use hyper::body::{Buf, Frame, Incoming, SizeHint};

use super::activity::{Exchange, Phase};

/// What `poll_frame` returns.
pub(crate) type Polled<B> =
    Poll<Option<Result<Frame<<B as HttpBody>::Data>, <B as HttpBody>::Error>>>;

/// A request's body. A handler that waits for it is waiting for the client, not working.
pub(super) struct Upload {
    pub body: Incoming,
    pub exchange: Arc<Exchange>,
}

impl HttpBody for Upload {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled<Self> {
        let polled = Pin::new(&mut self.body).poll_frame(cx);
        self.exchange.wait_for(match polled {
            Poll::Pending => Phase::of(&self.body),
            Poll::Ready(_) => Phase::Work,
        });
        polled
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.exchange.wait_for(Phase::Work);
    }
}

/// A response's body.
pub(super) struct Download {
    pub body: Body,
    pub phase: Phase,
    pub exchange: Arc<Exchange>,
}

impl HttpBody for Download {
    type Data = Chunk;
    type Error = axum::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled<Self> {
        Pin::new(&mut self.body).poll_frame(cx).map_ok(|frame| {
            frame.map_data(|bytes| Chunk {
                bytes,
                _exchange: Arc::clone(&self.exchange),
            })
        })
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl Drop for Download {
    /// What is left of a stream that has ended is of known length.
    fn drop(&mut self) {
        if self.phase == Phase::Stream {
            self.exchange.answer(Phase::Transfer);
        }
    }
}

/// Keeps its request open while it waits in hyper's buffers for a slow client.
pub(super) struct Chunk {
    bytes: Bytes,
    _exchange: Arc<Exchange>,
}

impl Buf for Chunk {
    fn remaining(&self) -> usize {
        self.bytes.remaining()
    }

    fn chunk(&self) -> &[u8] {
        self.bytes.chunk()
    }

    fn advance(&mut self, count: usize) {
        self.bytes.advance(count);
    }
}
