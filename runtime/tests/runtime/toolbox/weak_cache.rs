use std::sync::Arc;
use std::time::Duration;

use genproject_runtime::error::Kind;
use genproject_runtime::futures_util::future::join_all;
use genproject_runtime::testing::Recorder;
use genproject_runtime::weak_cache::WeakCache;
use tokio::time::sleep;

use crate::support::{Context, Error, FLAKY, Result};

async fn slowly<T>(value: T) -> Result<T> {
    sleep(Duration::from_secs(2)).await;
    Ok(value)
}

#[tokio::test(start_paused = true)]
async fn concurrent_misses_load_once() {
    let recorder = Recorder::new();
    let (ctx, cache): (Context, _) = (recorder.context(), WeakCache::new());
    cache.observe(&ctx, "pages");
    let callers = (0..10).map(|n| cache.get_or_load(&ctx, n % 2, move || slowly(n)));
    let values = join_all(callers).await;

    let seen: Vec<_> = values.iter().map(|it| **it.as_ref().unwrap()).collect();
    assert_eq!(seen, [0, 1].repeat(5));
    let series = ["loads_total", "hits_total", "entries"]
        .map(|it| recorder.metric(&format!("weak_cache_{it}"), &[("name", "pages")]));
    assert_eq!(series, [2.0, 8.0, 2.0]);
}

#[tokio::test(start_paused = true)]
async fn key_and_value_go_with_the_last_user() {
    let (ctx, cache, both) = (Context::background(), WeakCache::new(), Arc::new(1));
    let first = cache.get_or_load(&ctx, both.clone(), || slowly(both.clone()));
    let first = first.await.unwrap();
    let second = cache.get(&1).unwrap();
    drop(first);
    assert_eq!(cache.len(), 1);
    drop(second);
    assert_eq!((cache.len(), Arc::strong_count(&both)), (0, 1));
}

#[tokio::test(start_paused = true)]
async fn the_next_in_line_loads_after_a_failure_or_a_timeout() {
    let (ctx, cache) = (Context::background(), WeakCache::new());
    let hurried = ctx.with_timeout(Duration::from_secs(3));
    let fail = || async { Err(Error::new(&ctx, FLAKY, slowly("down").await?)) };
    let (failed, timed_out, loaded) = tokio::join!(
        biased;
        cache.get_or_load(&ctx, "key", fail),
        cache.get_or_load(&hurried, "key", || slowly(2)),
        cache.get_or_load(&ctx, "key", || slowly(3)),
    );
    assert_eq!(failed.unwrap_err().to_string(), "down");
    assert_eq!(timed_out.unwrap_err().kind(), Some(Kind::Timeout));
    assert_eq!(*loaded.unwrap(), 3);

    assert!(cache.get_or_load(&ctx, "other", fail).await.is_err());
    assert!(cache.is_empty());
}

#[tokio::test(start_paused = true)]
async fn an_invalidated_value_does_not_take_its_successor_along() {
    let (ctx, cache) = (Context::background(), WeakCache::new());
    let old = cache.get_or_load(&ctx, "key", || slowly(1)).await.unwrap();
    cache.invalidate("key");
    let new = cache.get_or_load(&ctx, "key", || slowly(2)).await.unwrap();
    assert_eq!((*old, *new), (1, 2));
    drop(old);
    assert_eq!(cache.get("key").as_deref(), Some(&2));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn an_entry_is_there_while_it_is_used_however_threads_race() {
    let cache = WeakCache::new();
    let worker = |cache: WeakCache<u32, u32>| async move {
        let ctx = Context::background();
        for key in (0..3).cycle().take(3000) {
            let load = || async { Result::<_>::Ok(key) };
            let held = cache.get_or_load(&ctx, key, load).await.unwrap();
            assert!(std::ptr::eq(&*held, &*cache.get(&key).unwrap()));
        }
    };
    for ended in join_all((0..4).map(|_| tokio::spawn(worker(cache.clone())))).await {
        ended.unwrap();
    }
    assert!(cache.is_empty());
}
