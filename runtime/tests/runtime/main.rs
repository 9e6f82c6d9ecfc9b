//! The runtime's tests, as one binary.

mod support;

mod errors;
mod lifecycle;
