//! A serde struct from the environment.
//!
//! serde stops at the first error, so the struct is read again after each one, with something that
//! works standing in for the variable at fault, until no new fault turns up.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt;

use serde::de::{self, DeserializeOwned};

use super::Env;
use super::variable::Variable;

/// Tried in turn for a variable at fault, until its type accepts one.
const STAND_INS: [&str; 7] = [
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

impl Override {
    fn is_for_a_fault(&self) -> bool {
        matches!(self, Self::StandIn(_) | Self::GivenUp)
    }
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

#[derive(Debug)]
pub(super) enum Problem {
    /// From a type's `Deserialize`, which does not know the variable's name.
    Said(String),
    MissingField(&'static str),
    Missing(String),
    /// A struct was offered, but none of its fields is set.
    Unset(String),
    Unusable(Unusable),
}

#[derive(Debug)]
pub(super) struct Unusable {
    /// Empty for the struct itself.
    pub name: String,
    pub expected: String,
    /// What the type said, which may quote the value.
    pub detail: Option<String>,
    pub secret: bool,
}

impl de::Error for Problem {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::Said(message.to_string())
    }

    fn missing_field(field: &'static str) -> Self {
        Self::MissingField(field)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Said(message) => f.write_str(message),
            Self::MissingField(name) => write!(f, "{name} is not set"),
            Self::Missing(name) | Self::Unset(name) => write!(f, "{name} is not set"),
            Self::Unusable(Unusable {
                detail: Some(detail),
                ..
            }) => f.write_str(detail),
            Self::Unusable(_) => {
                f.write_str("it must be a struct with named fields, and no `flatten`")
            }
        }
    }
}

impl std::error::Error for Problem {}

impl Env {
    /// A struct whose fields are variables, by their names in upper case. A nested struct's name
    /// is a prefix for its fields. Every unusable or missing variable is noted as a fault.
    ///
    /// Lists are separated by commas, durations are written as `25s`, and a field that is an
    /// `Option` or has `#[serde(default)]` may be unset.
    ///
    /// ```
    /// use std::time::Duration;
    /// use genproject_runtime::config::{Env, Secret};
    ///
    /// #[derive(serde::Deserialize)]
    /// struct Config {
    ///     api_key: Secret,
    ///     poll_every: Duration,
    ///     region: Option<String>,
    /// }
    ///
    /// let mut env = Env::from_iter([("API_KEY", "hunter2"), ("POLL_EVERY", "2m")]);
    /// let config: Config = env.load().unwrap();
    /// assert_eq!(config.poll_every, Duration::from_secs(120));
    /// ```
    pub fn load<T: DeserializeOwned>(&mut self) -> Option<T> {
        let mut overrides = BTreeMap::new();
        loop {
            let is_sound = !overrides.values().any(Override::is_for_a_fault);
            let pass = Pass {
                env: self,
                overrides: &overrides,
                met_secret: Cell::new(false),
            };
            match T::deserialize(Variable::root(&pass)) {
                Ok(value) => return is_sound.then_some(value),
                Err(Problem::Unset(name)) => drop(overrides.insert(name, Override::Unset)),
                Err(Problem::Missing(name)) => match overrides.insert(name, Override::Required) {
                    None | Some(Override::Unset) => {}
                    // Nothing could stand in for it, and serde won't look past it.
                    Some(_) => return None,
                },
                Err(Problem::Unusable(fault)) if !fault.name.is_empty() => {
                    let next = self.work_around(&fault, overrides.get(&fault.name))?;
                    overrides.insert(fault.name, next);
                }
                Err(problem) => {
                    // What is said of the struct as a whole may be a stand-in's doing.
                    if is_sound {
                        let name = std::any::type_name::<T>();
                        self.note_fault(format!("{name} is unusable: {problem}"));
                    }
                    return None;
                }
            }
        }
    }

    /// Notes a fault the first time it is seen, and says what to try next.
    fn work_around(&mut self, fault: &Unusable, tried: Option<&Override>) -> Option<Override> {
        let Unusable { name, expected, .. } = fault;
        Some(match tried {
            // It was offered only because other variables start with its name.
            None if !self.is_set(name) && fault.detail.is_none() => Override::Unset,
            None | Some(Override::Required | Override::Unset) => {
                match &fault.detail {
                    _ if fault.secret => self.reject_secret(name, expected),
                    Some(detail) => self.reject(name, &format!("{expected} ({detail})")),
                    None => self.reject(name, expected),
                }
                Override::StandIn(0)
            }
            Some(&Override::StandIn(last)) if last + 1 < STAND_INS.len() => {
                Override::StandIn(last + 1)
            }
            Some(Override::StandIn(_)) => Override::GivenUp,
            Some(Override::GivenUp) => return None,
        })
    }
}
