//! The runtime's tests, as one binary.

mod support;

mod config;
mod context;
mod errors;
mod lifecycle;
mod pools;
mod retry;
mod tasks;
