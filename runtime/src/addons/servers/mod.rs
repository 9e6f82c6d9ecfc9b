//! What the HTTP and gRPC servers share: sockets, TLS and connections with their limits, and each
//! request's id, trace and metrics.

mod accept;
mod activity;
mod body;
mod connection;
pub(crate) mod flight;
mod handling;
pub(crate) mod id;
mod notes;
pub(crate) mod propagation;
mod socket;
mod tls;
mod watched;

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use tokio_util::sync::{CancellationToken, DropGuard};

pub(crate) use self::body::Polled;
use self::connection::Connections;
pub(crate) use self::handling::Handling;
use self::tls::Tls;
pub(crate) use self::watched::Watched;
use crate::core::error::Kind;
use crate::core::{Context, Error, Result};
use crate::service::Listener;
use crate::service::config::Env;

#[derive(Clone, Copy, Debug)]
struct Limits {
    header_timeout: Duration,
    idle_timeout: Duration,
    stream_grace: Duration,
    connections: u32,
    /// On one HTTP/2 connection.
    streams: u32,
}

/// An extension of a 101 response, which is dropped when the upgraded connection closes.
#[derive(Clone)]
pub(crate) struct WhileOpen {
    pub _guard: Arc<DropGuard>,
}

/// A port that serves a router, set up by the variables that start with its name.
#[derive(Debug)]
pub(crate) struct Endpoint {
    name: &'static str,
    listener: Listener,
    limits: Limits,
    pub tls: Tls,
    /// Cancelled once no more connections are accepted.
    pub draining: CancellationToken,
    stop: CancellationToken,
    stopped: CancellationToken,
}

impl Endpoint {
    pub(crate) fn new(name: &'static str, default_port: u16) -> Self {
        Self {
            name,
            listener: Listener::new(name, default_port),
            limits: Limits {
                header_timeout: Duration::from_secs(10),
                // Longer than the minute of most load balancers, so that they close first.
                idle_timeout: Duration::from_secs(75),
                stream_grace: Duration::from_secs(2),
                connections: 10_000,
                streams: 200,
            },
            tls: Tls::default(),
            draining: CancellationToken::new(),
            stop: CancellationToken::new(),
            stopped: CancellationToken::new(),
        }
    }

    /// Sets the default number of streams on a connection.
    #[allow(dead_code, reason = "only `grpc` calls it")]
    pub(crate) fn streams(mut self, most: u32) -> Self {
        self.limits.streams = most;
        self
    }

    pub(crate) fn configure(&mut self, env: &mut Env) {
        let (prefix, limits) = (self.name.to_uppercase(), &mut self.limits);
        self.listener.configure_dual(env);
        for (name, limit) in [
            ("HEADER_TIMEOUT", &mut limits.header_timeout),
            ("IDLE_TIMEOUT", &mut limits.idle_timeout),
            ("STREAM_GRACE", &mut limits.stream_grace),
        ] {
            *limit = env.timeout(&format!("{prefix}_{name}")).unwrap_or(*limit);
        }
        for (name, limit) in [
            ("MAX_CONNECTIONS", &mut limits.connections),
            ("MAX_CONCURRENT_STREAMS", &mut limits.streams),
        ] {
            let given = env.parse(&format!("{prefix}_{name}"), "a number from 1 up");
            *limit = given.map_or(*limit, NonZeroU32::get);
        }
        self.tls.configure(env, &prefix);
    }

    /// Binds the address, and serves `router` there until [`drain`](Self::drain).
    pub(crate) fn start(&self, ctx: &Context, router: Router) -> Result<SocketAddr> {
        let listener = self.listener.bind(ctx)?;
        let address = listener.local_addr();
        let address = address.map_err(|error| Error::of_kind(ctx, Kind::Internal, error))?;
        // This builds each route's layers now. Otherwise every request would.
        let connections = Connections::new(self, router.with_state(()));
        let (stop, stopped) = (self.stop.clone(), self.stopped.clone().drop_guard());
        ctx.tasks().essential(self.name, |ctx| async move {
            let _stopped = stopped;
            // The context ends first if the drain ran out of time, or never began.
            let _ = ctx.race(accept::run(listener, connections, stop)).await;
            Ok::<_, Error>(())
        });
        Ok(address)
    }

    /// Stops accepting, and waits until every connection has closed.
    pub(crate) async fn drain(&self) {
        self.stop.cancel();
        self.stopped.cancelled().await;
    }
}
