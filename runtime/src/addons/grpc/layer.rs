//! What every call goes through. axum's `from_fn` would do, for five more allocations a call.

use std::convert::Infallible;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll, ready};

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;
use axum::routing::Route;
use axum::routing::future::RouteFuture;
use pin_project_lite::pin_project;
use tonic::Status;
use tower_service::Service;

use super::body::Messages;
use super::flight::{Flight, Setup};
use crate::addons::http::problem::Failure;
use crate::addons::servers::flight::Rpc;
use crate::addons::servers::{Handling, id};
use crate::core::{Context, Error, Result};

#[derive(Clone)]
pub(super) struct Calls {
    pub setup: Arc<Setup>,
    pub route: Route,
}

impl Service<Request> for Calls {
    type Response = Response;
    type Error = Infallible;
    type Future = Answer;

    fn poll_ready(&mut self, _: &mut task::Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, mut request: Request) -> Answer {
        let flight = Flight::begin(Arc::clone(&self.setup), &request);
        let ctx = &flight.common.ctx;
        request.extensions_mut().insert(ctx.clone());
        request.extensions_mut().insert(Rpc);
        Answer {
            refusal: flight.common.admit().err(),
            // A route runs none of its code until it is polled.
            handling: Some(Handling::new(ctx, self.route.call(request))),
            flight: Some(flight),
        }
    }
}

pin_project! {
    pub(super) struct Answer {
        // First, so that the handler is dropped before its call is logged.
        #[pin]
        handling: Option<Handling<RouteFuture<Infallible>>>,
        refusal: Option<Error>,
        flight: Option<Flight>,
    }
}

impl Future for Answer {
    type Output = Result<Response, Infallible>;

    fn poll(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        let handling = this.handling.as_mut().as_pin_mut();
        let (handling, flight) = handling.zip(this.flight.as_ref()).expect(POLLED_AGAIN);
        let ctx = &flight.common.ctx;
        let outcome = match this.refusal.take().map(Err) {
            Some(refusal) => refusal,
            None => ready!(handling.poll(ctx, cx)),
        };
        this.handling.set(None);
        let outcome = (outcome.map_err(Arc::new)).and_then(|Ok(response)| unpack(ctx, response));
        Poll::Ready(Ok(finish(this.flight.take().expect(POLLED_AGAIN), outcome)))
    }
}

const POLLED_AGAIN: &str = "a future is not polled after it is ready";

fn unpack(ctx: &Context, mut response: Response) -> Result<Response, Arc<Error>> {
    if let Some(status) = response.extensions_mut().remove::<Status>() {
        // That hands over the error behind it.
        ctx.in_scope(|| drop(status));
    }
    // A layer that also serves routes, as `Authenticate` does, refuses with a problem document.
    match response.extensions_mut().remove() {
        Some(Failure(error)) => Err(error),
        None => Ok(response),
    }
}

/// Ends `flight` now if the call has its status, and else when its messages end.
fn finish(mut flight: Flight, outcome: Result<Response, Arc<Error>>) -> Response {
    let mut response = match outcome {
        Ok(mut response) => {
            flight.end_if_final(response.headers_mut());
            response
        }
        Err(error) => {
            let mut response = Status::unknown("").into_http();
            flight.fail(error, response.headers_mut());
            response
        }
    };
    id::set_header(&flight.common.ctx, response.headers_mut());
    match flight.has_ended() {
        true => response,
        false => response.map(|body| Body::new(Messages::new(body, flight))),
    }
}
