//! Log lines as a test sees them.

use std::fmt;
use std::ops::Index;

use serde_json::Value;

/// One line of output. Index it by key; a key that it lacks gives `null`.
///
/// ```
/// use genproject_runtime::{testing::Recorder, tracing};
///
/// let recorder = Recorder::new();
/// tracing::info!(items = 3, "packed");
/// assert_eq!(recorder.logs()[0].message(), "packed");
/// assert_eq!(recorder.logs()[0]["items"], 3);
/// ```
#[derive(Clone)]
pub struct LogLine {
    text: String,
    json: Value,
}

impl LogLine {
    pub(super) fn parse(bytes: &[u8]) -> Self {
        Self {
            text: String::from_utf8_lossy(bytes.trim_ascii_end()).into_owned(),
            json: serde_json::from_slice(bytes).unwrap_or_default(),
        }
    }

    /// The `message`; for a line that is not JSON, all of it.
    pub fn message(&self) -> &str {
        self.json["message"].as_str().unwrap_or(&self.text)
    }

    /// The line as it was written.
    pub fn text(&self) -> &str {
        &self.text
    }
}

impl Index<&str> for LogLine {
    type Output = Value;

    fn index(&self, key: &str) -> &Value {
        &self.json[key]
    }
}

impl fmt::Debug for LogLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
