//! What the pools are doing, for metrics and for the shutdown.
//!
//! Jobs are counted by the line that spawned them. That takes no lock, and is enough to name one
//! that never ends.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use opentelemetry::KeyValue;
use tokio::sync::Semaphore;

use super::Caller;
use super::queue::Gate;
use crate::core::error::{Error, Kind};
use crate::core::sync::{Chain, Table};

/// How a job ended.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Outcome {
    Ok,
    Error,
    Panic,
    Dropped,
}

impl Outcome {
    pub(crate) const LABELS: [(Self, &'static str); 4] = [
        (Self::Ok, "ok"),
        (Self::Error, "error"),
        (Self::Panic, "panic"),
        (Self::Dropped, "dropped"),
    ];
}

pub(crate) struct Registry {
    pub(super) default: State,
}

impl Default for Registry {
    fn default() -> Self {
        Self {
            default: State::new(None, "default"),
        }
    }
}

impl Registry {
    /// Every pool, the default one first.
    pub(crate) fn all(&self) -> Vec<&State> {
        let mut pools = vec![&self.default];
        let mut next = 0;
        while let Some(&pool) = pools.get(next) {
            pools.extend(pool.children.iter().map(|(_, child)| &**child));
            next += 1;
        }
        pools
    }

    /// Describes the jobs that have not ended.
    pub(crate) fn unfinished(&self) -> Vec<String> {
        let mut names = Vec::new();
        for pool in self.all() {
            for site in pool.sites.iter().filter(|site| site.active() > 0) {
                let (name, file, line) = (&pool.name, site.at.file(), site.at.line());
                names.push(format!("job of pool {name} from {file}:{line}"));
            }
        }
        names
    }
}

/// One pool.
pub(crate) struct State {
    pub name: Arc<str>,
    is_default: bool,
    children: Chain<(&'static str, Arc<State>)>,
    sites: Table<Arc<Site>>,
    waiting: AtomicU64,
    /// Set once the pool is used as a limited one, or as a queue.
    pub(super) slots: OnceLock<Arc<Semaphore>>,
    pub(super) gate: OnceLock<Arc<Gate>>,
}

impl State {
    fn new(parent: Option<&Self>, name: &str) -> Self {
        Self {
            name: match parent {
                Some(parent) if !parent.is_default => format!("{}/{name}", parent.name).into(),
                _ => name.into(),
            },
            is_default: parent.is_none(),
            children: Chain::new(),
            sites: Table::default(),
            waiting: AtomicU64::new(0),
            slots: OnceLock::new(),
            gate: OnceLock::new(),
        }
    }

    pub(super) fn child(&self, name: &'static str) -> Arc<Self> {
        let make = || (name, Arc::new(Self::new(Some(self), name)));
        Arc::clone(&self.children.find_or_push(|it| it.0 == name, make).1)
    }

    #[inline]
    pub(super) fn ticket(&self, at: Caller) -> Ticket {
        let site = self
            .sites
            .bucket(std::ptr::from_ref(at).addr())
            .find_or_push(
                |site| std::ptr::eq(site.at, at),
                || {
                    Arc::new(Site {
                        at,
                        started: AtomicU64::new(0),
                        ended: Default::default(),
                    })
                },
            );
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

    pub(crate) fn label(&self) -> KeyValue {
        KeyValue::new("pool", Arc::clone(&self.name))
    }

    pub(crate) fn active(&self) -> u64 {
        self.sites.iter().map(|site| site.active()).sum()
    }

    pub(crate) fn ended(&self, outcome: Outcome) -> u64 {
        let counts = self.sites.iter().map(|site| &site.ended[outcome as usize]);
        counts.map(|count| count.load(Ordering::Relaxed)).sum()
    }
}

/// The jobs of one pool that one line of code spawned.
struct Site {
    at: Caller,
    started: AtomicU64,
    ended: [AtomicU64; Outcome::LABELS.len()],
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
