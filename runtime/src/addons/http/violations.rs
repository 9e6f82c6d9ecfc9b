//! The invalid fields that a problem document lists.

use std::fmt;

use serde::Serialize;

const MOST_LOGGED: usize = 10;

/// The source of a validation error, and the `errors` of its problem document.
#[derive(Debug, Serialize)]
pub(crate) struct Violations(pub Vec<Violation>);

#[derive(Debug, Serialize)]
pub(crate) struct Violation {
    pub field: String,
    pub rule: &'static str,
    pub message: String,
}

impl fmt::Display for Violations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("invalid fields:")?;
        for Violation { field, rule, .. } in self.0.iter().take(MOST_LOGGED) {
            write!(f, " {field:.100} ({rule})")?;
        }
        match self.0.len().saturating_sub(MOST_LOGGED) {
            0 => Ok(()),
            more => write!(f, " and {more} more"),
        }
    }
}

impl std::error::Error for Violations {}
