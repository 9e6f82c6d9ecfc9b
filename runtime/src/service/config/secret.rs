//! A value that does not print.

use std::fmt;

use serde::{Deserialize, Deserializer};

/// The name under which [`Secret`] asks to be deserialized, so that a fault can hide its value.
pub(super) const SERDE_NAME: &str = "genproject_runtime::Secret";

/// Holds a password, token or key, and prints as `[redacted]`.
///
/// ```
/// use genproject_runtime::config::Secret;
///
/// let token = Secret::new(String::from("hunter2"));
/// assert_eq!(format!("{token} {token:?}"), "[redacted] [redacted]");
/// assert_eq!(token.expose(), "hunter2");
/// ```
#[derive(Clone, Default)]
pub struct Secret<T = String>(T);

impl<T> Secret<T> {
    /// Hides `value`.
    pub fn new(value: T) -> Self {
        Self(value)
    }

    /// The value itself.
    pub fn expose(&self) -> &T {
        &self.0
    }
}

impl<T> fmt::Display for Secret<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[redacted]")
    }
}

impl<T> fmt::Debug for Secret<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Secret<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(rename = "genproject_runtime::Secret")]
        struct Marked<T>(T);

        Marked::deserialize(deserializer).map(|Marked(value)| Self(value))
    }
}
