//! One attempt at reading a struct, and what can stop it.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::Env;

/// Tried in turn for a variable at fault, until its type accepts one.
pub(super) const STAND_INS: [&str; 7] = [
    "1",
    "1s",
    "127.0.0.1",
    "127.0.0.1:1",
    "http://localhost/",
    "someone@example.com",
    "0123456789abcdef0123456789abcdef",
];

/// How a variable is read on the next pass.
#[derive(Clone, Copy)]
pub(super) enum Override {
    /// It is left out, whatever other variables start with its name.
    Unset,
    /// It is offered although unset, to learn what its type expects.
    Required,
    StandIn(usize),
    /// It is left out, because its type accepts no stand-in.
    GivenUp,
}

pub(super) struct Pass<'a> {
    pub env: &'a Env,
    pub overrides: &'a BTreeMap<String, Override>,
    /// The field that is being read has asked for a `Secret`.
    pub met_secret: Cell<bool>,
}

impl Pass<'_> {
    /// Whether there may be a value for `name`, or for the fields of a struct called so.
    pub(super) fn offers(&self, name: &str) -> bool {
        match self.overrides.get(name) {
            Some(how) => !matches!(how, Override::Unset | Override::GivenUp),
            None => self.env.is_set(name) || self.env.has_prefix(&format!("{name}_")),
        }
    }

    pub(super) fn stand_in(&self, name: &str) -> Option<&'static str> {
        match self.overrides.get(name)? {
            Override::StandIn(index) => Some(STAND_INS[*index]),
            _ => None,
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    /// From a type's `Deserialize`, which does not know the variable's name.
    #[error("{0}")]
    Said(String),
    #[error("{0} is not set")]
    MissingField(&'static str),
    #[error("{0} is not set")]
    Missing(String),
    /// A struct was offered, but none of its fields is set.
    #[error("{0} is not set")]
    Unset(String),
    #[error("{}", .0.detail.as_deref().unwrap_or(NO_STRUCT))]
    Unusable(Unusable),
}

const NO_STRUCT: &str = "it must be a struct with named fields, and no `flatten`";

#[derive(Debug)]
pub(super) struct Unusable {
    /// Empty for the struct itself.
    pub name: String,
    pub expected: String,
    /// What the type said, which may quote the value.
    pub detail: Option<String>,
    pub secret: bool,
}

impl serde::de::Error for Problem {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Self::Said(message.to_string())
    }

    fn missing_field(field: &'static str) -> Self {
        Self::MissingField(field)
    }
}
