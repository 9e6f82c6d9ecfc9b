//! A value that is read all the time and changed now and then.

use std::convert::Infallible;
use std::fmt;
use std::sync::{Arc, Mutex};

use arc_swap::ArcSwap;
pub use arc_swap::{self, Guard};

use crate::core::sync::lock;

/// Reads take no lock and never wait. Updates take turns, so each runs once and none is lost.
///
/// ```
/// use genproject_runtime::read_mostly::ReadMostly;
///
/// let blocked = ReadMostly::new(vec!["mallory"]);
/// let before = blocked.get();
/// blocked.update(|old| [old, &["eve"][..]].concat());
///
/// assert_eq!(**blocked.load(), ["mallory", "eve"]);
/// assert_eq!(*before, ["mallory"]);
/// ```
#[derive(Default)]
pub struct ReadMostly<T> {
    value: ArcSwap<T>,
    turn: Mutex<()>,
}

impl<T> ReadMostly<T> {
    /// Starts with `value`.
    pub fn new(value: T) -> Self {
        Self {
            value: ArcSwap::from_pointee(value),
            turn: Mutex::new(()),
        }
    }

    /// The present value, for a short look. This is the fastest read.
    pub fn load(&self) -> Guard<Arc<T>> {
        self.value.load()
    }

    /// The present value, to keep or to hold across an `.await`.
    pub fn get(&self) -> Arc<T> {
        self.value.load_full()
    }

    /// Replaces the value, once any update in progress is over.
    pub fn set(&self, value: T) {
        self.update(|_| value);
    }

    /// Replaces the value with what `change` makes of it, and returns that. `change` may read this
    /// value, but would wait for ever to update it.
    pub fn update(&self, change: impl FnOnce(&T) -> T) -> Arc<T> {
        let Ok(new) = self.try_update(|old| Ok::<_, Infallible>(change(old)));
        new
    }

    /// As [`update`](Self::update), but an error leaves the value as it is.
    pub fn try_update<E>(&self, change: impl FnOnce(&T) -> Result<T, E>) -> Result<Arc<T>, E> {
        let _turn = lock(&self.turn);
        let new = Arc::new(change(&self.get())?);
        self.value.store(Arc::clone(&new));
        Ok(new)
    }
}

impl<T: fmt::Debug> fmt::Debug for ReadMostly<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ReadMostly").field(&self.get()).finish()
    }
}
