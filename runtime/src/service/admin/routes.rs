//! What the admin server answers.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::Full;
use hyper::body::{Bytes, Incoming};
use hyper::header::{ALLOW, CONTENT_TYPE, HeaderName, HeaderValue};
use hyper::{Method, Request, StatusCode};
use serde::Serialize;
use tokio::time::timeout;

use super::Admin;
use crate::core::error::BoxError;
use crate::service::health::Status;
use crate::service::log::Logger;

pub(super) type Response = hyper::Response<Full<Bytes>>;

const ROUTES: &str = "/metrics /livez /readyz /health /tasks /log-level /sampling";
/// Scrapes that waited for ever would use up the connections that the probes need.
const SCRAPE_TIMEOUT: Duration = Duration::from_secs(5);
const NO_METRICS: &str = "no metrics within 5s: an instrument's callback may hang";

impl Admin {
    pub(super) async fn answer(&self, request: Request<Incoming>, peer: IpAddr) -> Response {
        let path = request.uri().path();
        let allowed = match path {
            "/log-level" | "/sampling" => "GET, HEAD, PUT",
            _ if ROUTES.split(' ').any(|route| route == path) => "GET, HEAD",
            _ => return text(StatusCode::NOT_FOUND, format!("not found; try {ROUTES}")),
        };
        match *request.method() {
            Method::GET | Method::HEAD => self.read(path).await,
            Method::PUT if allowed.ends_with("PUT") => self.change(request, peer).await,
            _ => {
                let refusal = text(StatusCode::METHOD_NOT_ALLOWED, format!("use {allowed}"));
                with_header(refusal, ALLOW, allowed)
            }
        }
    }

    pub(super) async fn read(&self, path: &str) -> Response {
        let ctx = self.ctx();
        match path {
            "/metrics" => match timeout(SCRAPE_TIMEOUT, self.metrics()).await {
                Ok(Ok(metrics)) => respond(StatusCode::OK, prometheus::TEXT_FORMAT, metrics),
                Ok(Err(error)) => text(StatusCode::INTERNAL_SERVER_ERROR, error),
                Err(_) => text(StatusCode::SERVICE_UNAVAILABLE, NO_METRICS),
            },
            "/readyz" if !ctx.is_ready().await => {
                text(StatusCode::SERVICE_UNAVAILABLE, "not ready")
            }
            "/health" => match ctx.health().await {
                down if down.status == Status::Down => json(StatusCode::SERVICE_UNAVAILABLE, &down),
                report => json(StatusCode::OK, &report),
            },
            "/tasks" => json(StatusCode::OK, &ctx.tasks().list()),
            "/sampling" => json(StatusCode::OK, &ctx.sampling()),
            "/log-level" if let Some(logger) = ctx.shared().slots.get::<Logger>() => {
                text(StatusCode::OK, &*logger.levels.get())
            }
            _ => text(StatusCode::OK, "ok"),
        }
    }

    /// Collecting runs the service's callbacks, which must not be able to stop the main thread.
    async fn metrics(&self) -> Result<String, BoxError> {
        let prometheus = Arc::clone(&self.prometheus).lock_owned().await;
        tokio::task::spawn_blocking(move || prometheus.render()).await?
    }
}

pub(super) fn text(status: StatusCode, line: impl std::fmt::Display) -> Response {
    respond(status, "text/plain; charset=utf-8", format!("{line}\n"))
}

fn json(status: StatusCode, body: &impl Serialize) -> Response {
    match serde_json::to_string(body) {
        Ok(body) => respond(status, "application/json", body + "\n"),
        Err(error) => text(StatusCode::INTERNAL_SERVER_ERROR, error),
    }
}

fn respond(status: StatusCode, content_type: &'static str, body: String) -> Response {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    with_header(response, CONTENT_TYPE, content_type)
}

pub(super) fn with_header(mut answer: Response, name: HeaderName, value: &'static str) -> Response {
    (answer.headers_mut()).insert(name, HeaderValue::from_static(value));
    answer
}
