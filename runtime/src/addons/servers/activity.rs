//! What a connection is doing, and so how long it may stay open.
//!
//! Requests only write this down. One timer a connection reads it, and is never reset by them.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::Ordering::{AcqRel, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU8};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::task::AtomicWaker;
use tokio::time::{Instant, sleep_until};

use super::{Limits, WhileOpen};
use crate::core::sync::lock;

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

pub(super) struct Activity {
    state: Mutex<State>,
    /// Whether the future in [`Self::when_woken`] has reason to be polled, and the task to tell.
    is_woken: AtomicBool,
    task: AtomicWaker,
}

struct State {
    /// The open requests, by [`Phase`].
    open: [usize; 3],
    /// `None` until the client has sent something.
    is_http2: Option<bool>,
    awaits_head: bool,
    last_progress: Moment,
    last_answer: Moment,
    closing_since: Option<Instant>,
    /// The client has taken none of what is waiting for it since then.
    blocked_since: Option<Instant>,
    upgrade: Option<WhileOpen>,
}

/// When something happened. A request passes several such points in one poll, so the clock is read
/// once, after that.
#[derive(Clone, Copy)]
enum Moment {
    JustNow,
    At(Instant),
}

impl Moment {
    fn settle(&mut self, now: impl FnOnce() -> Instant) -> Instant {
        let time = match *self {
            Self::JustNow => now(),
            Self::At(time) => time,
        };
        *self = Self::At(time);
        time
    }
}

impl State {
    /// The times of the last progress and the last answer.
    fn settle(&mut self) -> (Instant, Instant) {
        // An answer is progress too.
        let progress = self.last_progress.settle(Instant::now);
        (progress, self.last_answer.settle(|| progress))
    }

    fn has(&self, phase: Phase) -> bool {
        self.open[phase as usize] > 0
    }

    fn expiry(&mut self, limits: &Limits) -> Option<Instant> {
        let blocked = self.blocked_since.map(|since| since + limits.idle_timeout);
        blocked
            .into_iter()
            .chain(self.expiry_by_phase(limits))
            .min()
    }

    fn expiry_by_phase(&mut self, limits: &Limits) -> Option<Instant> {
        let (last_progress, last_answer) = self.settle();
        if self.has(Phase::Work) {
            return None;
        }
        let Some(closing_since) = self.closing_since else {
            let patience = match self.awaits_head {
                true => limits.header_timeout,
                false => limits.idle_timeout,
            };
            return (!self.has(Phase::Stream)).then(|| last_progress + patience);
        };
        let grace = |phase, since: Instant| {
            (self.has(phase)).then(|| since.max(closing_since) + limits.stream_grace)
        };
        let idle_since = match self.is_http2 {
            // The client needs a moment to take in the GOAWAY.
            Some(true) => last_progress.max(closing_since),
            _ => last_progress,
        };
        grace(Phase::Stream, last_answer)
            .max(grace(Phase::Transfer, last_progress))
            .or(Some(idle_since + LINGER))
    }
}

impl Activity {
    pub(super) fn new() -> Arc<Self> {
        let now = Moment::At(Instant::now());
        let state = State {
            open: [0; _],
            is_http2: None,
            awaits_head: true,
            last_progress: now,
            last_answer: now,
            closing_since: None,
            blocked_since: None,
            upgrade: None,
        };
        Arc::new(Self {
            state: Mutex::new(state),
            is_woken: AtomicBool::new(true),
            task: AtomicWaker::new(),
        })
    }

    pub(super) fn is_http2(&self) -> bool {
        lock(&self.state).is_http2 == Some(true)
    }

    pub(super) fn received(&self, bytes: &[u8]) {
        let mut state = lock(&self.state);
        if *(state.is_http2).get_or_insert_with(|| bytes.starts_with(b"PRI * HTTP/2")) {
            state.awaits_head = false;
        } else if !state.awaits_head && state.open == [0; _] {
            state.awaits_head = true;
            state.last_progress = Moment::JustNow;
        }
    }

    pub(super) fn blocked(&self) {
        lock(&self.state)
            .blocked_since
            .get_or_insert_with(Instant::now);
    }

    pub(super) fn sent(&self) {
        let mut state = lock(&self.state);
        state.blocked_since = None;
        // Otherwise it was a ping or the like, which keeps no connection open.
        if state.has(Phase::Transfer) {
            state.last_progress = Moment::JustNow;
        }
    }

    pub(super) fn begin_request(self: &Arc<Self>, is_http2: bool) -> Arc<Exchange> {
        let mut state = lock(&self.state);
        state.open[Phase::Work as usize] += 1;
        state.is_http2 = Some(is_http2);
        state.awaits_head = false;
        Arc::new(Exchange {
            activity: Arc::clone(self),
            phase: AtomicU8::new(Phase::Work as u8),
        })
    }

    /// Runs `connection`, and notes the time whenever it stops to wait.
    pub(super) fn watch<F: Future + Unpin>(
        &self,
        mut connection: F,
    ) -> impl Future<Output = F::Output> {
        poll_fn(move |cx| {
            let polled = connection.poll_unpin(cx);
            lock(&self.state).settle();
            polled
        })
    }

    /// Runs `timer` in the connection's task without polling it for every request. The waker is
    /// this activity, whose memory a request touches anyway.
    pub(super) async fn when_woken<F: Future>(self: &Arc<Self>, timer: F) -> F::Output {
        let (mut timer, waker) = (pin!(timer), Waker::from(Arc::clone(self)));
        poll_fn(|cx| {
            self.task.register(cx.waker());
            match self.is_woken.swap(false, AcqRel) {
                true => timer.as_mut().poll(&mut Context::from_waker(&waker)),
                false => Poll::Pending,
            }
        })
        .await
    }

    pub(super) fn begin_closing(&self) {
        lock(&self.state).closing_since = Some(Instant::now());
    }

    /// Waits until the connection has had its time.
    pub(super) async fn expired(&self, limits: &Limits) {
        loop {
            let (now, expiry, is_closing) = {
                let mut state = lock(&self.state);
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

impl Wake for Activity {
    fn wake(self: Arc<Self>) {
        self.is_woken.store(true, Release);
        self.task.wake();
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
        let mut state = lock(&self.activity.state);
        let old = self.phase.load(Relaxed);
        if old & ANSWERED == 0 && old != phase as u8 {
            self.enter(&mut state, phase, 0);
        }
    }

    /// Returns whether the connection is closing.
    pub(super) fn answer(&self, phase: Phase) -> bool {
        let mut state = lock(&self.activity.state);
        self.enter(&mut state, phase, ANSWERED);
        state.last_answer = Moment::JustNow;
        state.closing_since.is_some()
    }

    /// The socket outlives its task after an upgrade, and takes the activity with it.
    pub(super) fn upgrade(&self, guard: Option<WhileOpen>) {
        lock(&self.activity.state).upgrade = guard;
    }

    fn enter(&self, state: &mut State, phase: Phase, flags: u8) {
        self.leave(state);
        self.phase.store(phase as u8 | flags, Relaxed);
        state.open[phase as usize] += 1;
    }

    fn leave(&self, state: &mut State) {
        state.open[usize::from(self.phase.load(Relaxed) & !ANSWERED)] -= 1;
        state.last_progress = Moment::JustNow;
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        self.leave(&mut lock(&self.activity.state));
    }
}
