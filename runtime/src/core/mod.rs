//! What a library needs: the context, errors, pools, tasks and retry. It imports no other tier.

mod attributes;
pub mod context;
pub mod error;
pub mod pool;
pub mod retry;
pub mod sampling;
pub(crate) mod sync;
pub mod tasks;

pub use attributes::{Attributes, Value};
pub use context::Context;
pub use context::shared::Environment;
pub use error::{Error, Result};
