//! The runtime's tests, as one binary.

mod support;

mod admin;
#[cfg(feature = "auth")]
mod auth;
#[cfg(feature = "client")]
mod client;
mod config;
mod context;
mod dotenv;
mod errors;
#[cfg(feature = "firebase")]
mod firebase;
#[cfg(all(feature = "grpc", feature = "tls"))]
mod grpc;
#[cfg(all(feature = "grpc", feature = "auth"))]
mod grpc_auth;
mod health;
#[cfg(feature = "http")]
mod http;
#[cfg(any(feature = "firebase", feature = "oidc"))]
mod issuer;
#[cfg(feature = "jwt")]
mod jwt;
mod layout;
mod lifecycle;
#[cfg(feature = "limit")]
mod limit;
#[cfg(all(feature = "grpc", target_os = "linux"))]
mod listeners;
mod logs;
#[cfg(feature = "validate")]
mod non_zero;
#[cfg(feature = "oidc")]
mod oidc;
#[cfg(feature = "openapi")]
mod openapi;
#[cfg(feature = "otlp")]
mod otlp;
mod pools;
#[cfg(any(feature = "firebase", feature = "jwt", feature = "oidc"))]
mod pyjwt;
#[cfg(all(
    feature = "jwt",
    feature = "postgres",
    feature = "schedule",
    feature = "valkey"
))]
mod released;
mod retry;
#[cfg(feature = "schedule")]
mod schedule;
#[cfg(any(feature = "postgres", feature = "sqlite"))]
mod sql;
mod tasks;
mod telemetry;
mod toolbox;
#[cfg(feature = "validate")]
mod validate;
#[cfg(feature = "validation")]
mod validation;
#[cfg(feature = "valkey")]
mod valkey;
#[cfg(feature = "valkey")]
mod valkey_tls;
