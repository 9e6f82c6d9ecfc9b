//! Just enough of an HTTPS client to ask Google for JSON.

use std::time::Duration;

use http_body_util::{BodyExt, Limited};
use hyper::{HeaderMap, Request};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::{self, connect::HttpConnector};
use hyper_util::rt::{TokioExecutor, TokioTimer};
use serde::de::DeserializeOwned;

use crate::core::error::BoxError;

const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_BODY: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct Client(legacy::Client<HttpsConnector<HttpConnector>, String>);

impl Client {
    pub(super) fn new() -> Result<Self, BoxError> {
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange")]
        let provider = rustls::crypto::ring::default_provider();
        let tls = HttpsConnectorBuilder::new().with_provider_and_native_roots(provider)?;
        let mut builder = legacy::Client::builder(TokioExecutor::new());
        builder.pool_timer(TokioTimer::new());
        Ok(Self(
            builder.build(tls.https_or_http().enable_http1().build()),
        ))
    }

    pub(super) async fn json<T: DeserializeOwned>(
        &self,
        request: Request<String>,
    ) -> Result<(HeaderMap, T), BoxError> {
        in_time(async {
            let (head, body) = self.0.request(request).await?.into_parts();
            let body = Limited::new(body, MAX_BODY).collect().await?.to_bytes();
            if !head.status.is_success() {
                let problem: serde_json::Value = serde_json::from_slice(&body).unwrap_or_default();
                let message = problem["error"]["message"].as_str().unwrap_or("no message");
                return Err(format!("{}: {message}", head.status).into());
            }
            Ok((head.headers, serde_json::from_slice(&body)?))
        })
        .await
    }
}

pub(super) async fn in_time<T>(
    call: impl Future<Output = Result<T, BoxError>>,
) -> Result<T, BoxError> {
    let result = tokio::time::timeout(TIMEOUT, call).await;
    result.map_err(|_| format!("no answer within {TIMEOUT:?}"))?
}
