//! What makes a process a service. It imports the core, and knows no add-on.

mod admin;
pub mod config;
pub mod health;
mod lifecycle;
pub mod log;
pub(crate) mod telemetry;
#[cfg(feature = "testing")]
pub mod testing;

pub use lifecycle::{Component, Listener, Service};
