//! The HTTP server, as a real process with real clients.

mod connections;
mod requests;
mod shutdown;
#[cfg(feature = "tls")]
pub mod tls;
mod traces;

use std::convert::Infallible;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::Duration;

use futures_util::{Stream, StreamExt, stream};
use genproject_runtime::axum::body::{Body, Bytes};
use genproject_runtime::axum::extract::{Path, Request};
use genproject_runtime::axum::http::StatusCode;
use genproject_runtime::axum::response::IntoResponse;
use genproject_runtime::axum::routing::{get, post};
use genproject_runtime::axum::{Json, Router};
use genproject_runtime::error::Kind;
use genproject_runtime::http::{Options, Server, outgoing_headers};
use genproject_runtime::testing::{LogLine, Process};
use hyper_util::rt::TokioIo;
use serde_json::Value;
use tokio::io::AsyncWriteExt;

use crate::support::{Context, Error, MISSING, Result, program, service, until_signal, with_env};

pub const TRACE: &str = "4bf92f3577b34da6a3ce929d0e0e4736";
pub const TRACEPARENT: &str = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01";
const LARGE: usize = 24 << 20;

fn router(_: &Context) -> Router {
    Router::new()
        .route("/hello/{name}", get(async |Path(name): Path<String>| name))
        .route("/sleep/{millis}", get(sleep))
        .route("/deep", get(deep))
        .route("/panic", get(panics))
        .route("/orders", post(order))
        .route("/upload", post(async |body: Bytes| body.len().to_string()))
        .route("/large", get(async || vec![b'x'; LARGE]))
        .route("/file", get(file))
        .route("/endless", get(async || Body::from_stream(pieces())))
        .route("/eager", get(eager))
        .route("/upgrade", get(upgrade))
        .route("/outgoing", get(outgoing))
        .route("/events/{kind}", get(events))
}

async fn sleep(ctx: Context, Path(millis): Path<u64>) -> Result<&'static str> {
    let watched = ctx.clone();
    tokio::spawn(async move {
        let cause = watched.cancelled().await;
        tracing::info!(%cause, "ended");
    });
    tracing::info!("sleeping");
    tokio::time::sleep(Duration::from_millis(millis)).await;
    ctx.check()?;
    Ok("slept")
}

async fn deep(ctx: Context) -> Result<()> {
    ctx.pool().spawn(|ctx| async move { first(&ctx) }).await
}

fn first(ctx: &Context) -> Result<()> {
    second(ctx)
}

fn second(ctx: &Context) -> Result<()> {
    third(ctx)
}

const THIRD_LINE: u32 = line!() + 2;
fn third(ctx: &Context) -> Result<()> {
    Err(Error::of_kind(
        ctx,
        Kind::Internal,
        "the secret disk is full",
    ))
}

const PANIC_LINE: u32 = line!() + 2;
async fn panics() {
    panic!("a secret went wrong");
}

async fn order(ctx: Context, Json(items): Json<Vec<String>>) -> Result<()> {
    ctx.attach_payload(&items);
    match items.iter().find(|item| item.starts_with("gone")) {
        Some(item) => Err(Error::new(&ctx, MISSING, "no stock").with_public_message(item.clone())),
        None => Ok(()),
    }
}

fn pieces() -> impl Stream<Item = Result<Bytes, Infallible>> {
    stream::repeat(Ok(Bytes::from(vec![b'x'; 1 << 16])))
}

/// Never waits, and goes on until the context ends.
async fn eager(ctx: Context) -> Body {
    Body::from_stream(pieces().take_while(move |_| std::future::ready(!ctx.is_cancelled())))
}

/// Switches to a protocol that says hello, and goodbye once the context ends.
async fn upgrade(ctx: Context, request: Request) -> impl IntoResponse {
    tokio::spawn(async move {
        let mut socket = TokioIo::new(hyper::upgrade::on(request).await.unwrap());
        socket.write_all(b"hello").await.unwrap();
        let goodbye = format!("goodbye: {}", ctx.cancelled().await);
        socket.write_all(goodbye.as_bytes()).await.unwrap();
    });
    let headers = [("connection", "upgrade"), ("upgrade", "chat")];
    (StatusCode::SWITCHING_PROTOCOLS, headers)
}

async fn file() -> impl IntoResponse {
    (
        [("content-length", LARGE)],
        Body::from_stream(pieces().take(LARGE >> 16)),
    )
}

async fn outgoing(ctx: Context) -> Json<Value> {
    let headers = outgoing_headers(&ctx);
    let pairs = headers.iter();
    Json(
        pairs
            .map(|(k, v)| (k.as_str(), v.to_str().unwrap()))
            .collect(),
    )
}

async fn events(ctx: Context, Path(kind): Path<String>) -> Body {
    let rest = async move {
        match &*kind {
            "polite" => format!("goodbye: {}", ctx.cancelled().await),
            "broken" => panic!("the stream broke"),
            _ => std::future::pending().await,
        }
    };
    let events = stream::iter(["first".to_owned()]).chain(stream::once(rest));
    Body::from_stream(events.map(Ok::<_, Infallible>))
}

/// As [`program`], for a service with this server.
pub fn serving(server: Server) -> Command {
    program(|| {
        let mut service = service();
        service.component(server);
        service.run(until_signal)
    })
}

fn command(options: Options) -> Command {
    serving(Server::new(router).options(options))
}

fn start(variables: &[(&str, &str)]) -> Process {
    Process::start_command(with_env(&command(Options::new()), variables))
}

/// A connection on which `text` has been sent.
pub fn send(service: &Process, listener: &str, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(service.addr(listener)).unwrap();
    (stream.set_read_timeout(Some(Duration::from_secs(60)))).unwrap();
    stream.write_all(text.as_bytes()).unwrap();
    stream
}

fn send_get(service: &Process, path: &str) -> TcpStream {
    send(
        service,
        "http",
        &format!("GET {path} HTTP/1.1\r\nhost: test\r\n\r\n"),
    )
}

#[track_caller]
fn read_until(stream: &mut TcpStream, end: &str) -> String {
    let mut text = Vec::new();
    while !text.ends_with(end.as_bytes()) {
        let mut byte = [0];
        stream.read_exact(&mut byte).unwrap();
        text.extend(byte);
    }
    String::from_utf8(text).unwrap()
}

/// All that comes until the server closes the connection.
#[track_caller]
fn read_rest(mut stream: TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    text
}

pub fn request_line(service: &Process, path: &str) -> LogLine {
    service.wait_for_log(|line| line.message() == "request" && line["path"] == path)
}

/// The lines of `/metrics` that start with `prefix`.
pub fn series(service: &Process, prefix: &str) -> Vec<String> {
    let metrics = service.get("admin", "/metrics");
    let lines = metrics.body().lines().filter(|it| it.starts_with(prefix));
    lines.map(str::to_owned).collect()
}

/// What curl prints, whether or not it succeeds.
fn curl(arguments: &[&str]) -> String {
    let mut curl = Command::new("curl");
    curl.args(["--silent", "--noproxy", "*", "--max-time", "60"]);
    String::from_utf8(curl.args(arguments).output().unwrap().stdout).unwrap()
}
