//! A bounded buffer between the threads that log and the one that writes.
//!
//! While the output is slow, a full buffer makes loggers wait. Once it has taken nothing for
//! [`STALL`], lines are dropped instead, counted, and reported when it moves again.

use std::cell::Cell;
use std::io::{self, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tracing::Level;

use super::{Format, Line};
use crate::core::sync::lock;

const TARGET: &str = "genproject_runtime::log::sink";
const CAPACITY: usize = 512 << 10;
const STALL: Duration = Duration::from_secs(5);
/// The writer lets lines gather for this long, or until they fill a batch.
const LINGER: Duration = Duration::from_millis(10);
const BATCH: usize = 64 << 10;

thread_local!(static NEVER_WAITS: Cell<bool> = const { Cell::new(false) });

#[derive(Default)]
pub(crate) struct Sink {
    state: Mutex<State>,
    work: Condvar,
    progress: Condvar,
}

#[derive(Default)]
struct State {
    buffer: Vec<u8>,
    /// Lines that were taken in, and those of them that the writer is done with.
    accepted: u64,
    handled: u64,
    /// Lines that were lost, and those of them that the log has reported.
    dropped: u64,
    reported: u64,
    writer_is_idle: bool,
    stalled: bool,
}

impl Sink {
    pub(super) fn start(
        output: impl Write + Send + 'static,
        format: Format,
    ) -> io::Result<Arc<Self>> {
        let sink = Arc::new(Self::default());
        let writer = Arc::clone(&sink);
        let thread = std::thread::Builder::new().name("log-writer".into());
        thread.spawn(move || writer.write_for_ever(output, &format))?;
        Ok(sink)
    }

    /// Lets this thread overfill the buffer instead of waiting, so that it can keep to a deadline.
    pub(crate) fn never_block_this_thread() {
        NEVER_WAITS.set(true);
    }

    pub(super) fn push(&self, line: &[u8]) {
        let mut state = lock(&self.state);
        if state.buffer.len() >= CAPACITY {
            let mut limit = CAPACITY;
            if NEVER_WAITS.get() {
                limit *= 2;
            } else {
                state = self.wait(state, None, |state| state.buffer.len() < CAPACITY);
            }
            if state.buffer.len() >= limit {
                state.dropped += 1;
                return;
            }
        }
        let before = state.buffer.len();
        state.buffer.extend_from_slice(line);
        state.accepted += 1;
        let filled_a_batch = before < BATCH && state.buffer.len() >= BATCH;
        if std::mem::take(&mut state.writer_is_idle) || filled_a_batch {
            drop(state);
            self.work.notify_one();
        }
    }

    /// Waits until the lines so far are written. Returns how many are not, nor reported as lost.
    pub(crate) fn flush(&self, deadline: Instant) -> u64 {
        let state = lock(&self.state);
        let wanted = state.accepted;
        self.work.notify_one();
        let state = self.wait(state, Some(deadline), |state| state.handled >= wanted);
        wanted.saturating_sub(state.handled) + (state.dropped - state.reported)
    }

    pub(crate) fn dropped(&self) -> u64 {
        lock(&self.state).dropped
    }

    /// Waits for `done`, as long as the output moves and the deadline allows.
    fn wait<'a>(
        &self,
        mut state: MutexGuard<'a, State>,
        deadline: Option<Instant>,
        done: impl Fn(&State) -> bool,
    ) -> MutexGuard<'a, State> {
        while !done(&state) && !state.stalled {
            let left = deadline.map_or(STALL, |it| it.saturating_duration_since(Instant::now()));
            let waited = self.progress.wait_timeout(state, left.min(STALL));
            let timeout;
            (state, timeout) = waited.unwrap_or_else(PoisonError::into_inner);
            if timeout.timed_out() {
                state.stalled |= left >= STALL;
                break;
            }
        }
        state
    }

    fn write_for_ever(&self, mut output: impl Write, format: &Format) {
        let mut lines = Vec::new();
        let mut complained = false;
        let mut write = |bytes: &[u8]| {
            let result = output.write_all(bytes).and_then(|()| output.flush());
            if let Err(error) = &result
                && !std::mem::replace(&mut complained, true)
            {
                let _ = writeln!(io::stderr(), "cannot write the log: {error}");
            }
            result.is_ok()
        };
        loop {
            self.take(&mut lines);
            for batch in batches(&lines) {
                let count = memchr::memchr_iter(b'\n', batch).count() as u64;
                let written = write(batch);
                let unreported = {
                    let mut state = lock(&self.state);
                    state.stalled = false;
                    state.dropped += if written { 0 } else { count };
                    state.dropped - state.reported
                };
                let reported = written && unreported > 0 && write(&notice(format, unreported));
                let mut state = lock(&self.state);
                state.reported += if reported { unreported } else { 0 };
                state.handled += count;
                self.progress.notify_all();
            }
        }
    }

    /// Swaps the buffer for `lines`, once there is something in it.
    fn take(&self, lines: &mut Vec<u8>) {
        lines.clear();
        lines.shrink_to(2 * CAPACITY);
        let mut state = lock(&self.state);
        if state.buffer.len() < BATCH {
            let waited = self.work.wait_timeout(state, LINGER);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        while state.buffer.is_empty() {
            state.writer_is_idle = true;
            state = (self.work.wait(state)).unwrap_or_else(PoisonError::into_inner);
        }
        std::mem::swap(&mut state.buffer, lines);
        self.progress.notify_all();
    }
}

/// Splits at the first end of a line after each [`BATCH`], so that progress shows on a slow output.
fn batches(mut lines: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let beyond = lines.get(BATCH..).unwrap_or_default();
        let end = beyond.iter().position(|&byte| byte == b'\n');
        let batch = lines.split_off(..end.map_or(lines.len(), |end| BATCH + end + 1))?;
        (!batch.is_empty()).then_some(batch)
    })
}

fn notice(format: &Format, dropped: u64) -> Vec<u8> {
    let mut line = Line::new(Level::WARN, TARGET, "log lines were dropped");
    line.reserve("dropped", dropped);
    let mut bytes = Vec::new();
    format.write(&line, &mut bytes);
    bytes
}
