//! What a service made with genproject calls: a [`Context`] to pass down, an [`Error`] to pass
//! up, pools and background tasks, and the lifecycle around them.
//!
//! ```
//! use genproject_runtime::{Context, Error, error::Kind};
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! let ctx = Context::background().with_attr("order", 42);
//! let job = ctx.pool().spawn(|ctx| async move {
//!     Err::<(), _>(Error::of_kind(&ctx, Kind::NotFound, "no such order"))
//! });
//!
//! let error = job.await.unwrap_err();
//! assert_eq!(error.class().status(), 404);
//! assert_eq!(error.attr("order"), Some(&42.into()));
//! # }
//! ```
//!
//! | Feature | Adds |
//! |---|---|
//! | none | context, errors, pools, tasks and retry; enough for a library |
//! | `service` | lifecycle, configuration, log output, the telemetry SDK, admin server, health |
//! | `otlp` | export of traces, metrics and logs to a collector |
//! | `http` | an axum server, and the layer that every request goes through |
//! | `validate` | JSON and query extractors that validate |
//! | `grpc` | a tonic server, with health and reflection |
//! | `tls` | TLS for the servers |
//! | `audit`, `network`, `object-pool`, `prompt`, `read-mostly`, `sharded-map`, `state-machine`, `weak-cache` | the toolbox: each adds the module of its name |
//! | `testing` | a context that records its telemetry, and a harness for the real binary |
//! | `sqlite`, `postgres` | a sqlx pool, migrations and transactions |
//! | `valkey` | a connection to Valkey or Redis, or to a cluster |
//! | `auth` | identities, permissions, and the layers that require them |
//! | `jwt`, `firebase` | the service's own tokens, or Firebase's, for `auth` |

#![forbid(unsafe_code)]
#![warn(missing_docs, missing_debug_implementations)]
// The core keeps counts and states that only the service tier reads.
#![cfg_attr(not(feature = "service"), allow(dead_code))]

mod attributes;
pub mod context;
pub mod error;
mod macros;
pub mod pool;
pub mod retry;
pub mod sampling;
mod shared;
mod sync;
pub mod tasks;

#[cfg(feature = "service")]
mod admin;
#[cfg(feature = "service")]
pub mod config;
#[cfg(feature = "grpc")]
pub mod grpc;
#[cfg(feature = "service")]
pub mod health;
#[cfg(feature = "http")]
pub mod http;
#[cfg(feature = "service")]
pub mod log;
#[cfg(feature = "otlp")]
mod otlp;
#[cfg(feature = "service")]
mod service;
#[cfg(feature = "service")]
mod telemetry;
#[cfg(feature = "testing")]
pub mod testing;
#[cfg(feature = "http")]
mod transport;
#[cfg(feature = "validate")]
pub mod validate;

#[cfg(feature = "audit")]
pub mod audit;
#[cfg(feature = "network")]
pub mod network;
#[cfg(feature = "object-pool")]
pub mod object_pool;
#[cfg(any(
    feature = "object-pool",
    feature = "sharded-map",
    feature = "weak-cache"
))]
mod observed;
#[cfg(feature = "prompt")]
pub mod prompt;
#[cfg(feature = "read-mostly")]
pub mod read_mostly;
#[cfg(feature = "sharded-map")]
pub mod sharded_map;
#[cfg(feature = "state-machine")]
pub mod state_machine;
#[cfg(feature = "weak-cache")]
pub mod weak_cache;

#[cfg(any(feature = "postgres", feature = "sqlite", feature = "valkey"))]
mod driver;
#[cfg(any(feature = "postgres", feature = "sqlite"))]
pub mod sql;
#[cfg(feature = "valkey")]
pub mod valkey;
#[cfg(feature = "valkey")]
pub use redis;
#[cfg(any(feature = "postgres", feature = "sqlite"))]
pub use sqlx;

#[cfg(feature = "auth")]
pub mod auth;
#[cfg(feature = "firebase")]
pub mod firebase;
#[cfg(feature = "jwt")]
pub mod jwt;
#[cfg(feature = "firebase")]
pub use gcp_auth;

pub use attributes::{Attributes, Value};
pub use context::Context;
pub use error::{Error, Result};
#[cfg(feature = "service")]
pub use service::{Component, Listener, Service};
pub use shared::Environment;

#[cfg(feature = "validate")]
pub use garde;
#[cfg(feature = "tls")]
pub use tokio_rustls::rustls;
#[cfg(feature = "grpc")]
pub use tonic;
#[cfg(feature = "http")]
pub use {axum, tower_layer, tower_service};
pub use {futures_util, opentelemetry, tokio, tracing};
#[cfg(feature = "service")]
pub use {opentelemetry_sdk, serde, serde_json, tracing_subscriber};

/// What the macros expand to. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use crate::error::wrapper::register_wrapper;
    pub use crate::macros::typed::{pool, request, tasks};
}
