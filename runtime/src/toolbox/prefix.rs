//! Saying where an error passed through, without making a second error of it.

use crate::core::Error;
use crate::core::error::BoxError;

#[derive(Debug, thiserror::Error)]
#[error("{prefix}: {source}")]
struct Prefixed {
    prefix: String,
    source: BoxError,
}

impl Error {
    /// Puts `prefix` before the message. Class, origin and count stay, and so does downcasting.
    pub(super) fn prefixed(self, prefix: String) -> Self {
        self.map_source(|source| Box::new(Prefixed { prefix, source }))
    }
}
