//! The `OTEL_EXPORTER_OTLP_*` variables of one signal.
//!
//! The exporters would read these too, but pass over a value that they can't use, and take an
//! empty one for set. So they are handed what is read here, where a fault stops the start-up.

use std::collections::HashMap;
use std::time::Duration;

use hyper::header::{HeaderName, HeaderValue};
use hyper::{HeaderMap, Uri};
use opentelemetry_otlp::Protocol;
use opentelemetry_sdk::metrics::Temporality;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use rustls::ClientConfig;

use super::tls;
use crate::service::config::Env;

pub(super) struct Target {
    pub signal: &'static str,
    pub protocol: Protocol,
    pub url: Uri,
    pub timeout: Duration,
    pub headers: HeaderMap,
    pub gzip: bool,
    /// Only metrics have one.
    pub temporality: Temporality,
    pub tls: ClientConfig,
}

/// The signal's own variable for `setting` if that is set, or else the common one.
pub(super) fn variable(env: &Env, signal: &str, setting: &str) -> String {
    let own = format!("OTEL_EXPORTER_OTLP_{}_{setting}", signal.to_uppercase());
    match env.is_set(&own) {
        true => own,
        false => format!("OTEL_EXPORTER_OTLP_{setting}"),
    }
}

impl Target {
    /// `None` if there is a fault.
    pub(super) fn read(env: &mut Env, signal: &'static str) -> Option<Self> {
        let [protocol, timeout, compression, headers] =
            ["PROTOCOL", "TIMEOUT", "COMPRESSION", "HEADERS"].map(|it| variable(env, signal, it));

        let protocols = [
            ("grpc", Protocol::Grpc),
            ("http/protobuf", Protocol::HttpBinary),
            ("http/json", Protocol::HttpJson),
        ];
        let protocol = env
            .choice(&protocol, &protocols)
            .unwrap_or(Protocol::HttpBinary);
        let timeout = match env.parse::<u32>(&timeout, "a number of milliseconds") {
            // The specification reads 0 as no limit.
            Some(0) => u32::MAX,
            given => given.unwrap_or(10_000),
        };
        let gzip = env.choice(&compression, &[("gzip", true), ("none", false)]);
        let temporality = (signal == "metrics").then(|| temporality(env)).flatten();
        let expected = "a list such as api-key=abc,tenant=42";
        let headers = env.secret_with(&headers, expected, parse_headers);

        let url = url(env, signal, protocol);
        let is_secure = url
            .as_ref()
            .is_some_and(|url| url.scheme_str() == Some("https"));
        let files = ["CERTIFICATE", "CLIENT_CERTIFICATE", "CLIENT_KEY"];
        let files = files.map(|it| variable(env, signal, it));
        let tls = tls::read(env, files, is_secure);
        Some(Self {
            signal,
            protocol,
            url: url?,
            timeout: Duration::from_millis(timeout.into()),
            headers: headers.unwrap_or_default(),
            gzip: gzip.unwrap_or(false),
            temporality: temporality.unwrap_or_default(),
            tls: tls?,
        })
    }

    /// The HTTP exporter decodes what it is given.
    pub(super) fn encoded_headers(&self) -> HashMap<String, String> {
        let encode = |(name, value): (&HeaderName, &HeaderValue)| {
            let value = percent_encode(value.as_bytes(), NON_ALPHANUMERIC);
            (name.to_string(), value.to_string())
        };
        self.headers.iter().map(encode).collect()
    }
}

fn temporality(env: &mut Env) -> Option<Temporality> {
    let choices = [
        ("cumulative", Temporality::Cumulative),
        ("delta", Temporality::Delta),
        ("lowmemory", Temporality::LowMemory),
    ];
    env.choice(
        "OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE",
        &choices,
    )
}

fn parse_headers(list: &str) -> Option<HeaderMap> {
    let parse = |header: &str| {
        let (name, value) = header.split_once('=')?;
        let value: Vec<u8> = percent_decode_str(value.trim()).collect();
        let name = name.trim().parse::<HeaderName>().ok()?;
        Some((name, HeaderValue::try_from(value).ok()?))
    };
    let headers = list.split(',').filter(|it| !it.trim().is_empty());
    headers.map(parse).collect()
}

fn url(env: &mut Env, signal: &str, protocol: Protocol) -> Option<Uri> {
    let is_grpc = protocol == Protocol::Grpc;
    let default = if is_grpc {
        "http://localhost:4317"
    } else {
        "http://localhost:4318"
    };
    let insecure = env
        .flag(&variable(env, signal, "INSECURE"))
        .unwrap_or(false);
    let name = variable(env, signal, "ENDPOINT");
    let given = env.get(&name);
    let mut text = given.as_deref().unwrap_or(default).trim().to_owned();

    if text.contains('@') {
        let advice = "a URL without credentials, which belong in OTEL_EXPORTER_OTLP_HEADERS";
        env.reject_secret(&name, advice);
        return None;
    }
    if is_grpc && !text.contains("://") {
        text.insert_str(0, if insecure { "http://" } else { "https://" });
    } else if !is_grpc && name == "OTEL_EXPORTER_OTLP_ENDPOINT" {
        text = format!("{}/v1/{signal}", text.trim_end_matches('/'));
    }
    let url = text.parse::<Uri>().ok().filter(|url| {
        let host = url.host().unwrap_or_default();
        let has_no_port = url.authority().is_some_and(|it| it == host);
        matches!(url.scheme_str(), Some("http" | "https"))
            && !host.is_empty()
            && (has_no_port || url.port().is_some())
    });
    if url.is_none() {
        env.reject(&name, &format!("a URL such as {default}"));
    }
    url
}
