use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;

use genproject_runtime::read_mostly::ReadMostly;

#[test]
fn each_update_runs_once_and_none_is_lost() {
    let (value, calls) = (ReadMostly::new(0), AtomicU32::new(0));
    let add = |old: &u32| {
        calls.fetch_add(1, Relaxed);
        thread::yield_now();
        old + 1
    };
    let work = || (0..50).for_each(|_| drop(value.update(add)));
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(work))));
    assert_eq!((*value.get(), calls.into_inner()), (200, 200));
}

#[test]
fn a_read_does_not_wait_for_an_update() {
    let value = ReadMostly::new(1);
    value.update(|_| thread::scope(|scope| scope.spawn(|| **value.load() + 1).join().unwrap()));
    assert_eq!(*value.get(), 2);
}

#[test]
fn a_failed_update_changes_nothing_and_blocks_no_other() {
    let value = ReadMostly::new(1);
    assert_eq!(value.try_update(|_| Err("no")), Err("no"));
    assert!(catch_unwind(AssertUnwindSafe(|| value.update(|_| panic!("no")))).is_err());
    assert_eq!(*value.get(), 1);
    value.set(2);
    assert_eq!(*value.get(), 2);
}
