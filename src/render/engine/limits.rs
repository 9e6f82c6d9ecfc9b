//! Stopping a pack's template that loops or grows without end.
//!
//! Tera has no limit on steps, and `set_global s = s ~ s` takes a gigabyte in thirty turns, with no
//! call in between that could refuse. So a template runs on a thread of its own, and the allocator
//! stops that thread for good when it is over its budget.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;
use std::{panic, thread};

use crate::model::problem::Problem;
use crate::model::rust_syntax::STACK_BYTES;

const MAX_SECONDS: u32 = 5;
const MAX_BYTES: isize = 256 << 20;
/// Time is counted in waits, so that a run which was suspended is not late.
const WAITS_PER_SECOND: u32 = 100;

/// A stopped thread keeps its memory. So templates take turns, and none that ran away runs again
/// for the next project of `--all`.
static RUNAWAYS: Mutex<Vec<(String, Problem)>> = Mutex::new(Vec::new());

#[derive(Clone, Copy)]
struct Budget {
    bytes: isize,
    /// Set by the side that gives up first: the thread for its memory, or its watcher for its time.
    is_over: &'static AtomicBool,
}

thread_local! {
    /// What a template's thread may still take. Other threads have no budget.
    static BUDGET: Cell<Option<Budget>> = const { Cell::new(None) };
}

/// Runs `render`, which renders the template that has the text `source`.
pub fn run<T: Send + 'static>(
    source: &str,
    render: impl FnOnce() -> T + Clone + Send + 'static,
) -> Result<T, Problem> {
    let mut runaways = RUNAWAYS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, problem)) = runaways.iter().find(|(text, _)| text == source) {
        return Err(problem.clone());
    }
    watch(render).inspect_err(|problem| runaways.push((source.to_owned(), problem.clone())))
}

fn watch<T: Send + 'static>(
    render: impl FnOnce() -> T + Clone + Send + 'static,
) -> Result<T, Problem> {
    let (send, result) = mpsc::channel();
    let is_over = &*Box::leak(Box::new(AtomicBool::new(false)));
    let work = move || {
        BUDGET.set(Some(Budget {
            bytes: MAX_BYTES,
            is_over,
        }));
        let rendered = render();
        BUDGET.set(None);
        let _ = send.send(rendered);
    };
    let worker = (thread::Builder::new().stack_size(STACK_BYTES))
        .spawn(work.clone())
        .or_else(|_| thread::Builder::new().spawn(work))
        .map_err(|error| Problem::new(format!("cannot start a thread: {error}"), "run again"))?;

    let help = "look for a loop that never ends, or a value that keeps growing";
    for _ in 0..MAX_SECONDS * WAITS_PER_SECOND {
        match result.recv_timeout(Duration::from_secs(1) / WAITS_PER_SECOND) {
            Ok(rendered) => return Ok(rendered),
            Err(RecvTimeoutError::Timeout) if is_over.load(Relaxed) => {
                let limit = MAX_BYTES >> 20;
                let message = format!("the template is over the limit of {limit} MiB of memory");
                return Err(Problem::new(message, help));
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                panic::resume_unwind(worker.join().expect_err("only a panic sends nothing"))
            }
        }
    }
    is_over.store(true, Relaxed);
    let message = format!("the template is over the limit of {MAX_SECONDS} seconds");
    Err(Problem::new(message, help))
}

/// Takes `bytes` from this thread's budget, and never returns if they are not there.
#[inline]
fn spend(bytes: isize) {
    let Some(mut budget) = BUDGET.get() else {
        return;
    };
    budget.bytes -= bytes;
    if budget.bytes < 0 || budget.is_over.load(Relaxed) {
        budget.is_over.store(true, Relaxed);
        loop {
            thread::sleep(Duration::from_secs(3600));
        }
    }
    BUDGET.set(Some(budget));
}

struct Budgeted;

#[global_allocator]
static ALLOCATOR: Budgeted = Budgeted;

// SAFETY: each call goes to `System` as it came, and `spend` neither allocates nor unwinds.
unsafe impl GlobalAlloc for Budgeted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        spend(layout.size().cast_signed());
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        spend(layout.size().cast_signed());
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        spend(size.cast_signed() - layout.size().cast_signed());
        unsafe { System.realloc(old, layout, size) }
    }

    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        spend(-layout.size().cast_signed());
        unsafe { System.dealloc(old, layout) }
    }
}
