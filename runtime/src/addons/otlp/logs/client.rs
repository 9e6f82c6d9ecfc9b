//! Sends a batch of logs over HTTP or gRPC, and retries as OTLP's specification says.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use flate2::write::GzEncoder;
use hyper::body::Bytes;
use hyper::header::{CONTENT_ENCODING, CONTENT_TYPE, HeaderValue, RETRY_AFTER, USER_AGENT};
use hyper::http::uri::PathAndQuery;
use hyper::{HeaderMap, Method, Request};
use opentelemetry_http::HttpClient;
use opentelemetry_http::hyper::HyperClient;
use opentelemetry_otlp::Protocol;
use opentelemetry_sdk::error::OTelSdkError;
use prost::Message;
use tonic::client::Grpc;
use tonic::codec::CompressionEncoding;
use tonic::metadata::MetadataMap;
use tonic::transport::Channel;
use tonic::{Code, Status};
use tonic_prost::ProstCodec;
use tonic_types::StatusExt;

use crate::addons::otlp::dial::{self, Dialer};
use crate::addons::otlp::exporter::Link;
use crate::addons::otlp::target::Target;
use crate::core::error::describe;
use crate::core::retry::{Policy, Verdict};

const METHOD: &str = "/opentelemetry.proto.collector.logs.v1.LogsService/Export";
const AGENT: &str = concat!("genproject-runtime/", env!("CARGO_PKG_VERSION"));
const RETRIES: Policy = Policy::standard()
    .attempts(4)
    .pauses(Duration::from_millis(200), Duration::from_secs(2));

#[derive(Clone, Message)]
struct ExportRequest {
    #[prost(bytes = "bytes", tag = "1")]
    resource_logs: Bytes,
}

#[derive(Message)]
struct ExportResponse {
    #[prost(message, tag = "1")]
    partial_success: Option<PartialSuccess>,
}

/// What the collector has to say about a batch that it took.
#[derive(Message, PartialEq)]
pub(super) struct PartialSuccess {
    #[prost(int64, tag = "1")]
    pub rejected: i64,
    #[prost(string, tag = "2")]
    pub reason: String,
}

type Attempt = Result<ExportResponse, (Verdict, String)>;

pub(super) struct Client {
    target: Target,
    transport: Transport,
}

enum Transport {
    Http(Box<HyperClient<Dialer>>),
    Grpc(Channel),
}

impl Client {
    pub(super) fn new(target: Target, link: &Arc<Link>) -> Self {
        let transport = match target.protocol {
            Protocol::Grpc => Transport::Grpc(dial::grpc(&target, link)),
            _ => Transport::Http(Box::new(dial::http(&target, link))),
        };
        Self { target, transport }
    }

    /// The caller bounds the time.
    pub(super) async fn send(&self, resource_logs: Bytes) -> Result<PartialSuccess, OTelSdkError> {
        let request = ExportRequest { resource_logs };
        let mut pauses = RETRIES.backoff();
        loop {
            let attempt = match &self.transport {
                Transport::Http(client) => self.post(client, &request).await,
                Transport::Grpc(channel) => self.call(channel, &request).await,
            };
            let pause = match (attempt, pauses.next()) {
                (Ok(response), _) => return Ok(response.partial_success.unwrap_or_default()),
                (Err((Verdict::Retry, _)), Some(pause)) => pause,
                (Err((Verdict::After(asked), _)), Some(pause)) if asked < self.target.timeout => {
                    asked.max(pause)
                }
                (Err((_, reason)), _) => return Err(OTelSdkError::InternalFailure(reason)),
            };
            tokio::time::sleep(pause).await;
        }
    }

    async fn post(&self, client: &HyperClient<Dialer>, message: &ExportRequest) -> Attempt {
        let mut headers = HeaderMap::new();
        headers.insert(USER_AGENT, HeaderValue::from_static(AGENT));
        headers.extend(self.target.headers.clone());
        headers.insert(
            CONTENT_TYPE,
            HeaderValue::from_static("application/x-protobuf"),
        );
        let mut body = message.encode_to_vec();
        if self.target.gzip {
            headers.insert(CONTENT_ENCODING, HeaderValue::from_static("gzip"));
            body = gzip(&body).map_err(|error| (Verdict::Permanent, error.to_string()))?;
        }
        let mut request = Request::new(Bytes::from(body));
        *request.method_mut() = Method::POST;
        *request.uri_mut() = self.target.url.clone();
        *request.headers_mut() = headers;

        let response = client.send_bytes(request).await;
        let response = response.map_err(|error| (Verdict::Retry, describe(&*error)))?;
        let retry_after = (response.headers().get(RETRY_AFTER)).and_then(|it| it.to_str().ok());
        let verdict = match response.status().as_u16() {
            200..300 => return Ok(ExportResponse::decode(response.into_body()).unwrap_or_default()),
            status @ (429 | 502..=504) => Verdict::for_http(status, retry_after),
            _ => Verdict::Permanent,
        };
        // Not the body, which may repeat a key.
        Err((
            verdict,
            format!("the collector answered {}", response.status()),
        ))
    }

    async fn call(&self, channel: &Channel, message: &ExportRequest) -> Attempt {
        let mut grpc = Grpc::new(channel.clone());
        if self.target.gzip {
            let gzip = CompressionEncoding::Gzip;
            grpc = grpc.send_compressed(gzip).accept_compressed(gzip);
        }
        let mut request = tonic::Request::new(message.clone());
        *request.metadata_mut() = MetadataMap::from_headers(self.target.headers.clone());

        let ready = grpc.ready().await;
        ready.map_err(|error| (Verdict::Retry, describe(&error)))?;
        let answer = grpc.unary(
            request,
            PathAndQuery::from_static(METHOD),
            ProstCodec::default(),
        );
        match answer.await {
            Ok(response) => Ok(response.into_inner()),
            Err(status) => Err((
                verdict_on(&status),
                format!("the collector answered {:?}", status.code()),
            )),
        }
    }
}

fn verdict_on(status: &Status) -> Verdict {
    use Code::{
        Aborted, Cancelled, DataLoss, DeadlineExceeded, OutOfRange, ResourceExhausted, Unavailable,
    };
    let asked = status
        .get_details_retry_info()
        .and_then(|it| it.retry_delay);
    match (status.code(), asked) {
        (ResourceExhausted | Unavailable, Some(pause)) => Verdict::After(pause),
        (Aborted | Cancelled | DataLoss | DeadlineExceeded | OutOfRange | Unavailable, _) => {
            Verdict::Retry
        }
        _ => Verdict::Permanent,
    }
}

fn gzip(bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes)?;
    encoder.finish()
}
