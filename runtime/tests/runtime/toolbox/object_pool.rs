use std::thread;

use genproject_runtime::object_pool::ObjectPool;
use genproject_runtime::testing::Recorder;

fn strings(capacity: usize) -> ObjectPool<String> {
    ObjectPool::new(capacity, String::new, String::clear)
}

#[test]
fn an_object_comes_back_reset() {
    let pool = strings(1);
    let mut first = pool.get();
    first.push_str("secret");
    let buffer = first.as_ptr();
    drop(first);

    let second = pool.get();
    assert_eq!((second.as_str(), second.as_ptr()), ("", buffer));
}

#[test]
fn a_pool_keeps_no_more_than_its_capacity_and_counts() {
    let recorder = Recorder::new();
    let pools = [("none", strings(0)), ("two", strings(2))];
    for (name, pool) in &pools {
        pool.observe(&recorder.context(), name);
        for _ in 0..2 {
            drop([pool.get(), pool.get(), pool.get()]);
        }
    }
    let series = |name| {
        ["hits_total", "misses_total", "idle"]
            .map(|it| recorder.metric(&format!("object_pool_{it}"), &[("name", name)]))
    };
    assert_eq!(series("none"), [0.0, 6.0, 0.0]);
    assert_eq!(series("two"), [2.0, 4.0, 2.0]);
}

#[test]
fn threads_never_see_each_others_data() {
    let pool = strings(2);
    let work = || {
        for _ in 0..500 {
            let mut text = pool.get();
            text.push('x');
            assert_eq!(*text, "x");
        }
    };
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(work))));
    assert_eq!(pool.hits() + pool.misses(), 2000);
}

#[test]
fn an_object_that_saw_a_panic_is_not_kept() {
    let pool = strings(1);
    let loan = pool.get();
    let broken = thread::spawn(move || panic!("while holding {loan:?}"));
    assert!(broken.join().is_err());
    assert_eq!(pool.idle(), 0);
}

#[test]
#[should_panic = "is not like a new one"]
fn the_test_helper_passes_a_whole_reset_and_fails_half_of_one() {
    let soil = |pair: &mut (u8, u8)| *pair = (1, 1);
    let whole = || ObjectPool::new(1, || (0, 0), |it| *it = (0, 0)).assert_resets(soil);
    assert!(std::panic::catch_unwind(whole).is_ok());
    ObjectPool::new(1, || (0, 0), |it| it.0 = 0).assert_resets(soil);
}

#[test]
#[should_panic = "was not changed"]
fn the_test_helper_refuses_to_test_nothing() {
    strings(1).assert_resets(|_| ());
}
