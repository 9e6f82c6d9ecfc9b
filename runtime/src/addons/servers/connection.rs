//! One connection, from its first byte until it closes or is cut.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::extract::ConnectInfo;
use axum::http::header::{CONNECTION, CONTENT_LENGTH, HeaderValue};
use axum::http::{Extensions, Request, Response, StatusCode, Version};
use futures_util::TryFutureExt;
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::OwnedSemaphorePermit;
use tokio_util::sync::CancellationToken;
use tower_service::Service;

use super::activity::{Activity, Phase};
use super::body::{Download, Upload};
use super::socket::Socket;
use super::{Endpoint, Limits};
use crate::addons::hops::headers::REQUEST_ID;

const TARGET: &str = "genproject_runtime::transport::connection";
const LONGEST_HEAD: u32 = 64 << 10;

/// What the connections of one endpoint have in common.
pub(super) struct Connections {
    pub limits: Limits,
    pub draining: CancellationToken,
    router: Router,
    roomy: Extensions,
    protocols: Builder<TokioExecutor>,
    #[cfg(feature = "tls")]
    tls: Option<tokio_rustls::TlsAcceptor>,
}

impl Connections {
    pub(super) fn new(endpoint: &Endpoint, router: Router) -> Self {
        let mut protocols = Builder::new(TokioExecutor::new());
        // hyper's timer can't tell an idle connection from a slow head. `Activity` can.
        (protocols.http1())
            .header_read_timeout(None)
            .max_buf_size(LONGEST_HEAD as usize);
        // Pings find the clients that vanished in the middle of a quiet stream.
        (protocols.http2())
            .timer(TokioTimer::new())
            .keep_alive_interval(endpoint.limits.idle_timeout)
            .max_concurrent_streams(endpoint.limits.streams)
            .max_header_list_size(LONGEST_HEAD);
        Self {
            limits: endpoint.limits,
            draining: endpoint.draining.clone(),
            router,
            roomy: roomy_extensions(),
            protocols,
            #[cfg(feature = "tls")]
            tls: endpoint.tls.acceptor(),
        }
    }

    pub(super) async fn serve(
        self: Arc<Self>,
        stream: TcpStream,
        mut peer: SocketAddr,
        place: Option<OwnedSemaphorePermit>,
    ) {
        // A socket for both IP versions gives an IPv4 peer as `::ffff:a.b.c.d`.
        peer.set_ip(peer.ip().to_canonical());
        let _ = stream.set_nodelay(true);
        let activity = Activity::new();
        #[cfg(feature = "tls")]
        if let Some(tls) = &self.tls {
            let secure = async {
                let given_up = async {
                    if self.wait_for_drain(&activity).await {
                        activity.begin_closing();
                        activity.expired(&self.limits).await;
                    }
                };
                let handshake = tokio::select! {
                    handshake = tls.accept(stream) => handshake,
                    () = given_up => return,
                };
                match handshake {
                    Ok(stream) => self.speak(stream, peer, activity, place).await,
                    Err(error) => {
                        tracing::debug!(target: TARGET, %error, %peer, "TLS handshake failed")
                    }
                }
            };
            // Boxed, so that plain connections don't pay for its size.
            return Box::pin(secure).await;
        }
        self.speak(stream, peer, activity, place).await;
    }

    async fn speak(
        &self,
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        peer: SocketAddr,
        activity: Arc<Activity>,
        place: Option<OwnedSemaphorePermit>,
    ) {
        let socket = TokioIo::new(Socket {
            stream,
            activity: Arc::clone(&activity),
            _place: place,
        });
        let service = service_fn(|request| self.answer(request, peer, &activity));
        let mut connection = pin!((self.protocols).serve_connection_with_upgrades(socket, service));
        let note_end = |result| {
            if let Err(error) = result {
                tracing::debug!(target: TARGET, %error, %peer, "connection failed");
            }
        };

        let is_draining = tokio::select! {
            biased;
            result = activity.watch(&mut connection) => return note_end(result),
            is_draining = activity.when_woken(self.wait_for_drain(&activity)) => is_draining,
        };
        // For HTTP/1, hyper would close at once, under a request that is on its way.
        if activity.is_http2() {
            connection.as_mut().graceful_shutdown();
        } else if !is_draining {
            return;
        }
        activity.begin_closing();
        tokio::select! {
            biased;
            result = activity.watch(connection) => note_end(result),
            () = activity.expired(&self.limits) => {}
        }
    }

    /// `false` if the connection has had its time before the drain begins.
    async fn wait_for_drain(&self, activity: &Activity) -> bool {
        let expired = (self.draining).run_until_cancelled(activity.expired(&self.limits));
        expired.await.is_none()
    }

    fn answer(
        &self,
        mut request: Request<Incoming>,
        peer: SocketAddr,
        activity: &Arc<Activity>,
    ) -> impl Future<Output = Result<Response<Download>, Infallible>> + use<> {
        let is_http2 = request.version() == Version::HTTP_2;
        let exchange = activity.begin_request(is_http2);
        let from_hyper = std::mem::replace(request.extensions_mut(), self.roomy.clone());
        request.extensions_mut().extend(from_hyper);
        request.extensions_mut().insert(ConnectInfo(peer));
        let request = request.map(|body| match body.is_end_stream() {
            true => Body::empty(),
            false => {
                let exchange = Arc::clone(&exchange);
                Body::new(Upload { body, exchange })
            }
        });
        let response = self.router.clone().call(request);
        response.map_ok(move |mut response| {
            // A file that is read as it is sent has its length only in the header.
            let phase = match response.headers().contains_key(CONTENT_LENGTH) {
                true => Phase::Transfer,
                false => Phase::of(response.body()),
            };
            let is_closing = exchange.answer(phase);
            if response.status() == StatusCode::SWITCHING_PROTOCOLS {
                exchange.upgrade(response.extensions_mut().remove());
            } else if is_closing && !is_http2 {
                let close = HeaderValue::from_static("close");
                response.headers_mut().insert(CONNECTION, close);
            }
            if is_http2 && let Some(id) = response.headers_mut().get_mut(REQUEST_ID) {
                // Keeps it out of HPACK's table, where each id would slow the search for the next.
                id.set_sensitive(true);
            }
            response.map(|body| Download {
                body,
                phase,
                exchange,
            })
        })
    }
}

/// Empty, with room for what axum and the request layer add, so that a clone never has to grow.
/// `Extensions` has no `with_capacity`.
fn roomy_extensions() -> Extensions {
    let mut extensions = Extensions::new();
    extensions.insert(0_u8);
    extensions.insert(0_u16);
    extensions.insert(0_u32);
    extensions.insert(0_u64);
    extensions.clear();
    extensions
}
