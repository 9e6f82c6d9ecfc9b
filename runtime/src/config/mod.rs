//! Settings from the environment, with every fault listed at once.

mod env;
mod secret;

pub use env::{Env, Faults};
pub use secret::Secret;
