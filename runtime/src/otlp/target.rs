//! The `OTEL_EXPORTER_OTLP_*` variables of one signal.
//!
//! The exporters read some of these again, but pass over a value that they can't use. Here that
//! stops the start-up.

use std::time::Duration;

use hyper::Uri;
use hyper::header::HeaderName;
use opentelemetry_otlp::Protocol;
use rustls::ClientConfig;

use super::tls;
use crate::config::Env;

pub(super) struct Target {
    pub signal: &'static str,
    pub protocol: Protocol,
    pub url: Uri,
    pub timeout: Duration,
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
        env.choice(&compression, &[("gzip", ()), ("none", ())]);
        if signal == "metrics" {
            let temporalities = ["cumulative", "delta", "lowmemory"].map(|it| (it, ()));
            env.choice(
                "OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE",
                &temporalities,
            );
        }
        if env.get(&headers).is_some_and(|list| !are_headers(&list)) {
            env.reject_secret(&headers, "a list such as api-key=abc,tenant=42");
        }

        let url = url(env, signal, protocol);
        let is_secure = url
            .as_ref()
            .is_some_and(|url| url.scheme_str() == Some("https"));
        let tls = tls::read(env, signal, is_secure);
        Some(Self {
            signal,
            protocol,
            url: url?,
            timeout: Duration::from_millis(timeout.into()),
            tls: tls?,
        })
    }
}

fn are_headers(list: &str) -> bool {
    let mut headers = list.split(',').filter(|it| !it.trim().is_empty());
    headers.all(|header| {
        header.split_once('=').is_some_and(|(name, value)| {
            name.trim().parse::<HeaderName>().is_ok() && !value.contains(char::is_control)
        })
    })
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
