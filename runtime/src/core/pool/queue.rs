//! A bounded queue that starts the most urgent job first.
//!
//! There is no dispatcher: a queued job is a tokio task that waits at a [`Gate`], and a job that
//! ends hands its turn to the best of those.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::panic::Location;
use std::sync::{Arc, Mutex};

use tokio::sync::{Semaphore, oneshot};

use super::{Job, Pool, limited};
use crate::core::context::{AnyContext, Context};
use crate::core::error::{AnyError, panic};
use crate::core::sync::lock;

/// Runs jobs by priority, and those of equal priority in the order they came. From
/// [`Pool::queue`].
///
/// A submitter waits while the queue is full. A job whose context ends while it is queued leaves
/// the queue, and never runs.
///
/// ```
/// use genproject_runtime::{Context, Error};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), Error> {
/// let mail = Context::background().pool().queue("mail", 2, 1000);
/// let newsletter = mail.submit(0, |_ctx| async { Ok::<_, Error>("newsletter") }).await?;
/// let reset = mail.submit(9, |_ctx| async { Ok::<_, Error>("password reset") }).await?;
/// assert_eq!([reset.await?, newsletter.await?], ["password reset", "newsletter"]);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Queue<C = Context> {
    pool: Pool<C>,
    gate: Arc<Gate>,
}

impl<C: AnyContext> Pool<C> {
    /// The queue called `name`, which runs `workers` jobs at once, at least one, and holds
    /// `capacity` more.
    ///
    /// Every call on this pool with that name shares it, and the first call sets the sizes.
    pub fn queue(&self, name: &'static str, workers: usize, capacity: usize) -> Queue<C> {
        let pool = self.named(name);
        let make = || Gate::new(workers.max(1), capacity);
        let gate = Arc::clone(pool.state().gate.get_or_init(make));
        Queue { pool, gate }
    }
}

impl<C: AnyContext> Queue<C> {
    /// Waits for room, and queues `job`. A higher `priority` runs sooner.
    #[track_caller]
    pub fn submit<T, E, Fut>(
        &self,
        priority: i32,
        job: impl FnOnce(C) -> Fut + Send + 'static,
    ) -> impl Future<Output = Result<Job<T, E>, E>>
    where
        T: Send + 'static,
        E: AnyError,
        Fut: Future<Output = Result<T, E>> + Send + 'static,
    {
        let at = Location::caller();
        async move {
            let room = self.pool.admit(&self.gate.room, at).await?;
            let (place, called) = self.gate.join(priority);
            let ticket = self.pool.state().ticket(at);
            let ctx = self.pool.ctx.under_current_span().into_owned();
            let pool = self.pool.with_ctx(ctx);
            Ok(Job::spawn(&self.pool.ctx, async move {
                let _held = (place, room);
                let _ = pool.wait_for(called, at).await?;
                ticket.end(panic::guard(pool.ctx, at, job).await)
            }))
        }
    }
}

/// Priority, then order of arrival.
type Rank = (Reverse<i32>, u64);

#[derive(Debug)]
pub(super) struct Gate {
    room: Arc<Semaphore>,
    line: Mutex<Line>,
}

#[derive(Debug)]
struct Line {
    idle_workers: usize,
    arrivals: u64,
    waiting: BTreeMap<Rank, oneshot::Sender<()>>,
}

impl Gate {
    fn new(workers: usize, capacity: usize) -> Arc<Self> {
        Arc::new(Self {
            room: limited::semaphore(workers.saturating_add(capacity)),
            line: Mutex::new(Line {
                idle_workers: workers,
                arrivals: 0,
                waiting: BTreeMap::new(),
            }),
        })
    }

    /// A place in the line, and the call that comes when it is that place's turn.
    fn join(self: &Arc<Self>, priority: i32) -> (Place, oneshot::Receiver<()>) {
        let (call, called) = oneshot::channel();
        let mut line = lock(&self.line);
        line.arrivals += 1;
        let rank = (Reverse(priority), line.arrivals);
        if line.idle_workers > 0 {
            line.idle_workers -= 1;
            let _ = call.send(());
        } else {
            line.waiting.insert(rank, call);
        }
        let gate = Arc::clone(self);
        (Place { gate, rank }, called)
    }
}

/// Dropping it leaves the line, or passes the turn on if it had come.
struct Place {
    gate: Arc<Gate>,
    rank: Rank,
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut line = lock(&self.gate.line);
        if line.waiting.remove(&self.rank).is_some() {
            return;
        }
        match line.waiting.pop_first() {
            // If nobody hears the call, that job's own place is about to pass the turn on.
            Some((_, call)) => drop(call.send(())),
            None => line.idle_workers += 1,
        }
    }
}
