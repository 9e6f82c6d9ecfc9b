//! Saying where an error passed through, without making a second error of it.

use std::fmt;

use super::{BoxError, Error};

#[derive(Debug)]
struct Prefixed {
    prefix: String,
    source: BoxError,
}

impl Error {
    /// Puts `prefix` before the message. Class, origin and count stay, and so does downcasting.
    pub(crate) fn prefixed(mut self, prefix: String) -> Self {
        let source = self.0.source;
        self.0.source = Box::new(Prefixed { prefix, source });
        self
    }
}

impl fmt::Display for Prefixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.prefix, self.source)
    }
}

impl std::error::Error for Prefixed {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.source)
    }
}
