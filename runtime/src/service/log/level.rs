//! Which lines are written: `RUST_LOG`, and what replaces it while the service runs.

use std::fmt;
use std::str::FromStr;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use tracing::Level;
use tracing::level_filters::LevelFilter;
use tracing_log::AsLog;
use tracing_subscriber::filter::Targets;

use super::{Logger, request};
use crate::core::Context;

pub(super) const EXPECTED: &str = "a level (off, error, warn, info, debug or trace), \
    or a list such as info,my_service=debug";

/// From the most to the least severe.
const LEVELS: [Level; 5] = [
    Level::ERROR,
    Level::WARN,
    Level::INFO,
    Level::DEBUG,
    Level::TRACE,
];

/// A level, with exceptions by module, as in `RUST_LOG`. Modules that no part names log errors.
///
/// ```
/// use genproject_runtime::log::Filter;
///
/// assert!("warn,shop::billing=debug".parse::<Filter>().is_ok());
/// assert!("inof".parse::<Filter>().is_err());
/// ```
#[derive(Clone, Debug)]
pub struct Filter(Targets);

impl Default for Filter {
    fn default() -> Self {
        Self(Targets::new().with_default(Level::INFO))
    }
}

impl FromStr for Filter {
    type Err = ParseFilterError;

    /// Stricter than `tracing`'s own parser, for which a misspelled level is a module's name and
    /// silences everything else.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let unusable = || ParseFilterError(text.into());
        let is_module = |name: &str| {
            let allowed = |c: char| c.is_alphanumeric() || "_:-.".contains(c);
            !name.is_empty() && name.chars().all(allowed)
        };
        let level = |word: &str| match word.trim() {
            "" => Err(unusable()),
            word => word.parse::<LevelFilter>().map_err(|_| unusable()),
        };
        let mut targets = Targets::new().with_default(Level::ERROR);
        for part in text.trim().trim_end_matches(',').split(',') {
            targets = match part.split_once('=') {
                Some((module, word)) if is_module(module.trim()) => {
                    targets.with_target(module.trim(), level(word)?)
                }
                _ => targets.with_default(level(part)?),
            };
        }
        Ok(Self(targets))
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0.default_level().unwrap_or(LevelFilter::OFF))?;
        (self.0.iter()).try_for_each(|(module, level)| write!(f, ",{module}={level}"))
    }
}

/// Text that is not a [`Filter`].
///
/// ```
/// use genproject_runtime::log::Filter;
///
/// let error = "inof".parse::<Filter>().unwrap_err();
/// assert!(error.to_string().contains("expected a level"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is unusable: expected {EXPECTED}")]
pub struct ParseFilterError(Box<str>);

/// The filter in force.
pub(crate) struct Levels {
    filter: RwLock<Filter>,
    /// How many of [`LEVELS`] a request's line is written at, which saves requests the lock.
    request_levels: AtomicU8,
}

impl Levels {
    pub(super) fn new(filter: Filter) -> Self {
        Self {
            request_levels: AtomicU8::new(request_levels(&filter)),
            filter: RwLock::new(filter),
        }
    }

    pub(crate) fn get(&self) -> RwLockReadGuard<'_, Filter> {
        self.filter.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn set(&self, filter: Filter) {
        let mut current = self.filter.write().unwrap_or_else(PoisonError::into_inner);
        (self.request_levels).store(request_levels(&filter), Ordering::Relaxed);
        *current = filter;
        drop(current);
        tracing::callsite::rebuild_interest_cache();
        Self::tell_log_crate();
    }

    /// The `log` macros check a level of their own before anything reaches `tracing`.
    pub(crate) fn tell_log_crate() {
        tracing_log::log::set_max_level(LevelFilter::current().as_log());
    }

    pub(super) fn allows(&self, target: &str, level: Level) -> bool {
        self.get().0.would_enable(target, &level)
    }

    pub(super) fn allows_request(&self, level: Level) -> bool {
        let count = self.request_levels.load(Ordering::Relaxed);
        LEVELS[..count.into()].contains(&level)
    }

    pub(super) fn most_verbose(&self) -> Option<LevelFilter> {
        let Filter(targets) = &*self.get();
        let levels = targets.iter().map(|(_, level)| level);
        levels.chain(targets.default_level()).max()
    }
}

fn request_levels(filter: &Filter) -> u8 {
    let allowed = |level| u8::from(filter.0.would_enable(request::TARGET, level));
    LEVELS.iter().map(allowed).sum()
}

impl Context {
    /// Replaces the service's log filter, as `PUT /log-level` does.
    pub fn set_log_filter(&self, filter: Filter) {
        if let Some(logger) = self.shared().slots.get::<Logger>() {
            logger.levels.set(filter);
        }
    }
}
