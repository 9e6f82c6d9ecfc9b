//! What a connection is doing, and so how long it may stay open.
//!
//! Requests only write this down. One timer a connection reads it, and is never reset by them.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::{Limits, WhileOpen};
use crate::sync::lock;

/// How long a closing connection waits for a request that may be on its way.
const LINGER: Duration = Duration::from_millis(500);
/// How often a closing connection is looked at.
const CLOSING_TICK: Duration = Duration::from_millis(25);

/// What a request is waiting for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    /// Its handler.
    Work,
    /// A body of known length, in either direction.
    Transfer,
    /// A body that may never end.
    Stream,
}

impl Phase {
    pub(super) fn of(body: &impl hyper::body::Body) -> Self {
        match body.size_hint().exact() {
            Some(_) => Self::Transfer,
            None => Self::Stream,
        }
    }
}

pub(super) struct Activity(Mutex<State>);

struct State {
    /// The open requests, by [`Phase`].
    open: [usize; 3],
    /// `None` until the client has sent something.
    is_http2: Option<bool>,
    awaits_head: bool,
    last_progress: Instant,
    last_answer: Instant,
    closing_since: Option<Instant>,
    /// The client has taken none of what is waiting for it since then.
    blocked_since: Option<Instant>,
    upgrade: Option<WhileOpen>,
}

impl State {
    fn has(&self, phase: Phase) -> bool {
        self.open[phase as usize] > 0
    }

    fn expiry(&self, limits: &Limits) -> Option<Instant> {
        let blocked = self.blocked_since.map(|since| since + limits.idle_timeout);
        blocked
            .into_iter()
            .chain(self.expiry_by_phase(limits))
            .min()
    }

    fn expiry_by_phase(&self, limits: &Limits) -> Option<Instant> {
        if self.has(Phase::Work) {
            return None;
        }
        let Some(closing_since) = self.closing_since else {
            let patience = match self.awaits_head {
                true => limits.header_timeout,
                false => limits.idle_timeout,
            };
            return (!self.has(Phase::Stream)).then(|| self.last_progress + patience);
        };
        let grace = |phase, since: Instant| {
            (self.has(phase)).then(|| since.max(closing_since) + limits.stream_grace)
        };
        let idle_since = match self.is_http2 {
            // The client needs a moment to take in the GOAWAY.
            Some(true) => self.last_progress.max(closing_since),
            _ => self.last_progress,
        };
        grace(Phase::Stream, self.last_answer)
            .max(grace(Phase::Transfer, self.last_progress))
            .or(Some(idle_since + LINGER))
    }
}

impl Activity {
    pub(super) fn new() -> Arc<Self> {
        let now = Instant::now();
        Arc::new(Self(Mutex::new(State {
            open: [0; _],
            is_http2: None,
            awaits_head: true,
            last_progress: now,
            last_answer: now,
            closing_since: None,
            blocked_since: None,
            upgrade: None,
        })))
    }

    pub(super) fn is_http2(&self) -> bool {
        lock(&self.0).is_http2 == Some(true)
    }

    pub(super) fn received(&self, bytes: &[u8]) {
        let mut state = lock(&self.0);
        if *(state.is_http2).get_or_insert_with(|| bytes.starts_with(b"PRI * HTTP/2")) {
            state.awaits_head = false;
        } else if !state.awaits_head && state.open == [0; _] {
            state.awaits_head = true;
            state.last_progress = Instant::now();
        }
    }

    pub(super) fn blocked(&self) {
        lock(&self.0).blocked_since.get_or_insert_with(Instant::now);
    }

    pub(super) fn sent(&self) {
        let mut state = lock(&self.0);
        state.blocked_since = None;
        // Otherwise it was a ping or the like, which keeps no connection open.
        if state.has(Phase::Transfer) {
            state.last_progress = Instant::now();
        }
    }

    pub(super) fn begin_request(self: &Arc<Self>, is_http2: bool) -> Arc<Exchange> {
        let mut state = lock(&self.0);
        state.open[Phase::Work as usize] += 1;
        state.is_http2 = Some(is_http2);
        state.awaits_head = false;
        Arc::new(Exchange {
            activity: Arc::clone(self),
            phase: AtomicU8::new(Phase::Work as u8),
        })
    }

    pub(super) fn begin_closing(&self) {
        lock(&self.0).closing_since = Some(Instant::now());
    }

    /// Waits until the connection has had its time.
    pub(super) async fn expired(&self, limits: &Limits) {
        loop {
            let (now, expiry, is_closing) = {
                let state = lock(&self.0);
                let is_closing = state.closing_since.is_some();
                (Instant::now(), state.expiry(limits), is_closing)
            };
            if expiry.is_some_and(|expiry| expiry <= now) {
                return;
            }
            // No limit that starts to run during this sleep can be over before it is.
            let longest = match is_closing {
                true => now + CLOSING_TICK,
                false => now + limits.header_timeout.min(limits.idle_timeout),
            };
            sleep_until(expiry.map_or(longest, |expiry| expiry.min(longest))).await;
        }
    }
}

/// One open request. It ends when the last byte of its answer has been written or dropped.
pub(super) struct Exchange {
    activity: Arc<Activity>,
    /// A [`Phase`], with [`ANSWERED`]. Changed only under the activity's lock.
    phase: AtomicU8,
}

const ANSWERED: u8 = 0x80;

impl Exchange {
    /// Notes what the handler waits for. Once it has answered, the answer's body decides.
    pub(super) fn wait_for(&self, phase: Phase) {
        let mut state = lock(&self.activity.0);
        let old = self.phase.load(Relaxed);
        if old & ANSWERED == 0 && old != phase as u8 {
            self.enter(&mut state, phase, 0);
        }
    }

    /// Returns whether the connection is closing.
    pub(super) fn answer(&self, phase: Phase) -> bool {
        let mut state = lock(&self.activity.0);
        self.enter(&mut state, phase, ANSWERED);
        state.last_answer = state.last_progress;
        state.closing_since.is_some()
    }

    /// The socket outlives its task after an upgrade, and takes the activity with it.
    pub(super) fn upgrade(&self, guard: Option<WhileOpen>) {
        lock(&self.activity.0).upgrade = guard;
    }

    fn enter(&self, state: &mut State, phase: Phase, flags: u8) {
        self.leave(state);
        self.phase.store(phase as u8 | flags, Relaxed);
        state.open[phase as usize] += 1;
    }

    fn leave(&self, state: &mut State) {
        state.open[usize::from(self.phase.load(Relaxed) & !ANSWERED)] -= 1;
        state.last_progress = Instant::now();
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        self.leave(&mut lock(&self.activity.0));
    }
}
