//! A serde struct from the environment.
//!
//! serde stops at the first error, so the struct is read again after each one, with something that
//! works standing in for the variable at fault, until no new fault turns up.

use std::cell::Cell;
use std::collections::BTreeMap;

use serde::de::DeserializeOwned;

use super::Env;
use super::pass::{Override, Pass, Problem, STAND_INS, Unusable};
use super::variable::Variable;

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
            let is_for_a_fault = |how: &_| matches!(how, Override::StandIn(_) | Override::GivenUp);
            let is_sound = !overrides.values().any(is_for_a_fault);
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
