//! What the pools are doing, for metrics and for the shutdown.
//!
//! Jobs are counted by the line that spawned them. That takes no lock, and is enough to name one
//! that never ends.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use tokio::sync::Semaphore;

use super::queue::Gate;
use crate::core::error::{Caller, Error, Kind};
use crate::core::sync::{Chain, Table};

/// How a job ended, as an index into [`OUTCOMES`].
#[derive(Clone, Copy)]
enum Outcome {
    Ok,
    Error,
    Panic,
    Dropped,
}

const OUTCOMES: [&str; 4] = ["ok", "error", "panic", "dropped"];

/// One pool. The default one is in a service's slots, and holds the others.
#[derive(Default)]
pub(crate) struct State {
    /// `None` for the default pool.
    path: Option<String>,
    children: Chain<(&'static str, Arc<State>)>,
    sites: Table<Arc<Site>>,
    waiting: AtomicU64,
    /// Set once the pool is used as a limited one, or as a queue.
    pub(super) slots: OnceLock<Arc<Semaphore>>,
    pub(super) gate: OnceLock<Arc<Gate>>,
}

impl State {
    pub(crate) fn name(&self) -> &str {
        self.path.as_deref().unwrap_or("default")
    }

    pub(super) fn child(&self, name: &'static str) -> Arc<Self> {
        let make = || {
            let path = (self.path.as_ref()).map_or(name.into(), |path| format!("{path}/{name}"));
            let child = Self {
                path: Some(path),
                ..Self::default()
            };
            (name, Arc::new(child))
        };
        Arc::clone(&self.children.find_or_push(|it| it.0 == name, make).1)
    }

    /// This pool, and every one under it.
    pub(crate) fn all(&self) -> Vec<&Self> {
        let below = self.children.iter().flat_map(|(_, child)| child.all());
        std::iter::once(self).chain(below).collect()
    }

    /// Describes this pool's jobs that have not ended.
    pub(crate) fn unfinished(&self) -> impl Iterator<Item = String> {
        let sites = self.sites.iter().filter(|site| site.active() > 0);
        let places = sites.map(|site| (site.at.file(), site.at.line()));
        places.map(|(file, line)| format!("job of pool {} from {file}:{line}", self.name()))
    }

    #[inline]
    pub(super) fn ticket(&self, at: Caller) -> Ticket {
        let make = || {
            let (started, ended) = Default::default();
            Arc::new(Site { at, started, ended })
        };
        let bucket = self.sites.bucket(std::ptr::from_ref(at).addr());
        let site = bucket.find_or_push(|site| std::ptr::eq(site.at, at), make);
        site.started.fetch_add(1, Ordering::Relaxed);
        Ticket {
            site: Arc::clone(site),
            outcome: Outcome::Dropped,
        }
    }

    /// Counts a job as waiting until the result is dropped.
    pub(super) fn count_as_waiting(&self) -> impl Drop {
        struct Waiting<'a>(&'a AtomicU64);
        impl Drop for Waiting<'_> {
            fn drop(&mut self) {
                self.0.fetch_sub(1, Ordering::Relaxed);
            }
        }
        self.waiting.fetch_add(1, Ordering::Relaxed);
        Waiting(&self.waiting)
    }

    pub(crate) fn waiting(&self) -> u64 {
        self.waiting.load(Ordering::Relaxed)
    }

    pub(crate) fn active(&self) -> u64 {
        self.sites.iter().map(|site| site.active()).sum()
    }

    /// How many jobs have ended with each outcome.
    pub(crate) fn ended(&self) -> impl Iterator<Item = (&'static str, u64)> {
        OUTCOMES.into_iter().enumerate().map(|(index, outcome)| {
            let counts = self.sites.iter().map(|site| &site.ended[index]);
            (outcome, counts.map(|it| it.load(Ordering::Relaxed)).sum())
        })
    }
}

/// The jobs of one pool that one line of code spawned.
struct Site {
    at: Caller,
    started: AtomicU64,
    ended: [AtomicU64; OUTCOMES.len()],
}

impl Site {
    fn active(&self) -> u64 {
        // In this order, a job that is seen to have ended is also seen to have started.
        let ended: u64 = self.ended.iter().map(|it| it.load(Ordering::Acquire)).sum();
        self.started.load(Ordering::Relaxed) - ended
    }
}

/// Counts a job as active until dropped.
pub(super) struct Ticket {
    site: Arc<Site>,
    outcome: Outcome,
}

impl Ticket {
    #[inline]
    pub(super) fn end<T>(mut self, result: Result<T, Error>) -> Result<T, Error> {
        self.outcome = match &result {
            Ok(_) => Outcome::Ok,
            Err(error) if error.kind() == Some(Kind::Panic) => Outcome::Panic,
            Err(_) => Outcome::Error,
        };
        result
    }
}

impl Drop for Ticket {
    #[inline]
    fn drop(&mut self) {
        self.site.ended[self.outcome as usize].fetch_add(1, Ordering::Release);
    }
}
