//! The runtime's tests, as one binary.

mod support;

mod admin;
mod config;
mod context;
mod errors;
mod health;
#[cfg(feature = "http")]
mod http;
mod lifecycle;
mod logs;
#[cfg(feature = "otlp")]
mod otlp;
mod pools;
mod retry;
mod tasks;
mod telemetry;
mod toolbox;
