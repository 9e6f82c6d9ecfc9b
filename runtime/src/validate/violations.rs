//! The list of what is wrong with a value.

use std::fmt::{self, Debug};

use garde::Validate;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_path_to_error::Path;

use super::Messages;
use super::names::Names;
use super::rule::{self, Rule};
use crate::error::Kind;
use crate::{Context, Error, Result};

/// So that a long list of bad items can't buy a far longer answer.
const MOST_LISTED: usize = 1000;
const MOST_LOGGED: usize = 10;

/// The source of a validation error, and the `errors` of its problem document.
#[derive(Debug, Serialize)]
pub(crate) struct Violations(Vec<Violation>);

#[derive(Debug, Serialize)]
struct Violation {
    field: String,
    rule: &'static str,
    message: String,
}

pub(super) fn check<T>(ctx: &Context, value: T) -> Result<T>
where
    T: DeserializeOwned + Validate<Context: Default> + Debug,
{
    let broken = rule::broken_by(&value);
    if broken.is_empty() {
        return Ok(value);
    }
    let names = Names::of(&value);
    let named = broken
        .into_iter()
        .take(MOST_LISTED)
        .map(|(path, mut rule)| {
            let path = path.to_string();
            if let Rule::Matches(other) = &mut rule {
                *other = names.of_sibling::<T>(&path, other);
            }
            (names.in_json::<T>(&path), rule)
        });
    Err(reject(ctx, named))
}

/// For input that serde gave up on at `path`. Its `message` may quote the input, so it is not kept.
pub(super) fn reject_unreadable(ctx: &Context, path: &Path, message: &str) -> Error {
    let path = path.iter().next().map(|_| path.to_string());
    let missing = message.strip_prefix("missing field `");
    let violation = match missing.and_then(|rest| rest.split('`').next()) {
        Some(field) => {
            let parent = path.map(|path| path + ".").unwrap_or_default();
            (parent + field, Rule::Required)
        }
        None if message.starts_with("unknown field") => (path.unwrap_or_default(), Rule::Unknown),
        None => (path.unwrap_or_default(), Rule::Type),
    };
    reject(ctx, [violation].into_iter())
}

fn reject(ctx: &Context, broken: impl Iterator<Item = (String, Rule)>) -> Error {
    let messages = ctx.value().cloned().unwrap_or_else(Messages::english);
    let violations = broken.map(|(field, rule)| Violation {
        message: messages.message(&field, &rule),
        rule: rule.name(),
        field,
    });
    Error::of_kind(ctx, Kind::Validation, Violations(violations.collect()))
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
