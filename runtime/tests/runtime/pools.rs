use std::future::pending;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use genproject_runtime::error::Kind;
use genproject_runtime::futures_util::{StreamExt, stream};
use genproject_runtime::testing::Recorder;
use genproject_runtime::{span, tracing};
use tokio::time::{Instant, sleep};

use crate::support::{Context, Error, MISSING, Result};

const SECOND: Duration = Duration::from_secs(1);

/// Counts how many of its guards are alive, and the most that ever were.
#[derive(Clone, Default)]
struct Gauge(Arc<(AtomicUsize, AtomicUsize)>);

struct Held(Gauge);

impl Gauge {
    fn hold(&self) -> Held {
        self.0
            .1
            .fetch_max(self.0.0.fetch_add(1, SeqCst) + 1, SeqCst);
        Held(self.clone())
    }

    fn now_and_peak(&self) -> (usize, usize) {
        (self.0.0.load(SeqCst), self.0.1.load(SeqCst))
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.0.0.0.fetch_sub(1, SeqCst);
    }
}

async fn after<T>(seconds: u32, value: T) -> Result<T> {
    sleep(seconds * SECOND).await;
    Ok(value)
}

async fn never_runs(_: Context) -> Result<u32> {
    tracing::error!("ran");
    Ok(0)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn jobs_keep_the_attributes_and_trace_on_other_threads() {
    let recorder = Recorder::new();
    let ctx = span!(
        recorder.context::<Context>().with_attr("user", "ada"),
        "request"
    );
    let work = |_| {
        tracing::info_span!("step").in_scope(|| tracing::info!("working"));
        Result::<_>::Ok(())
    };
    ctx.pool().spawn(async move |ctx| work(ctx)).await.unwrap();
    ctx.pool()
        .named("disk")
        .named("ssd")
        .spawn_blocking(work)
        .await
        .unwrap();

    let trace_id = ctx.trace_id().unwrap();
    assert_eq!((recorder.logs().len(), recorder.spans().len()), (2, 2));
    for (line, span) in recorder.logs().iter().zip(recorder.spans()) {
        assert_eq!((&line["user"], span.trace_id), (&"ada".into(), trace_id));
        assert_eq!(line["span_id"], span.id.to_string());
    }
    for pool in ["default", "disk/ssd"] {
        assert_eq!(
            recorder.metric("pool_jobs_total", &[("pool", pool), ("outcome", "ok")]),
            1.0
        );
    }
}

#[tokio::test]
async fn a_panic_becomes_an_error_and_frees_its_slot() {
    let recorder = Recorder::new();
    let pool = recorder.context::<Context>().pool().limited("one", 1);
    let explode = |_| -> Result<()> { panic!("line {}", line!()) };

    let from_async = pool.run(async move |ctx| explode(ctx)).await.unwrap_err();
    let from_blocking = pool
        .submit_blocking(explode)
        .await
        .unwrap()
        .await
        .unwrap_err();
    for error in [from_async, from_blocking] {
        assert_eq!((error.kind(), error.file()), (Some(Kind::Panic), file!()));
        assert_eq!(
            error.to_string(),
            format!("panicked: line {}", error.line())
        );
    }
    assert_eq!(pool.run(|_| after(0, 7)).await.unwrap(), 7);
    assert_eq!(
        recorder.metric("pool_jobs_total", &[("outcome", "panic")]),
        2.0
    );
    assert_eq!(recorder.logs().len(), 0);
}

#[tokio::test(start_paused = true)]
async fn the_error_of_a_job_that_nobody_awaits_is_logged() {
    let recorder = Recorder::new();
    let pool = recorder.context::<Context>().pool();
    pool.spawn(async |ctx| Err::<(), _>(Error::new(&ctx, MISSING, "unheard")));
    sleep(SECOND).await;
    assert_eq!(recorder.logs()[0]["error.message"], "unheard");
}

#[tokio::test(start_paused = true)]
async fn a_job_that_only_ended_with_its_context_is_not_logged_but_its_own_timeout_is() {
    let recorder = Recorder::new();
    let (ctx, canceller) = recorder.context::<Context>().with_cancel();
    for patience in [SECOND, 60 * SECOND] {
        ctx.pool().spawn(async move |ctx| {
            let ctx = ctx.with_timeout(patience);
            ctx.until_cancelled(pending::<()>()).await
        });
    }
    sleep(2 * SECOND).await;
    canceller.cancel();
    sleep(SECOND).await;
    let logs = recorder.logs();
    assert_eq!(logs.len(), 1, "{logs:#?}");
    assert_eq!(logs[0]["error.message"], "deadline exceeded");
}

#[tokio::test]
async fn a_limited_pool_holds_only_so_many_of_a_million_jobs() {
    let (ctx, alive) = (Context::background(), Gauge::default());
    let pool = ctx.pool().limited("wide", 64);
    let tokio = tokio::runtime::Handle::current().metrics();
    for _ in 0..1_000_000 {
        let held = alive.hold();
        pool.submit(async move |_| {
            drop(held);
            Result::<_>::Ok(())
        })
        .await
        .unwrap();
        assert!(tokio.num_alive_tasks() <= 64);
    }
    // The one more is in the hands of the submitter who waits.
    assert_eq!(alive.now_and_peak().1, 65);
}

#[tokio::test(start_paused = true)]
async fn a_job_whose_context_ends_while_it_waits_never_runs() {
    let recorder = Recorder::new();
    let ctx: Context = recorder.context();
    let busy = ctx
        .pool()
        .limited("one", 1)
        .submit(|_| after(5, ()))
        .await
        .unwrap();

    // The limit is shared by name, whatever a later call asks for.
    let hasty = ctx.with_timeout(SECOND).pool().limited("one", 9);
    let waiting = async {
        sleep(SECOND / 2).await;
        recorder.metric("pool_jobs_waiting", &[("pool", "one")])
    };
    let (refused, waiting) = tokio::join!(hasty.run(never_runs), waiting);
    assert_eq!(
        (refused.unwrap_err().kind(), waiting),
        (Some(Kind::Timeout), 1.0)
    );

    busy.await.unwrap();
    assert!(hasty.run(never_runs).await.is_err());
    assert_eq!(recorder.logs().len(), 0);
    assert_eq!(
        recorder.metric("pool_jobs_total", &[("outcome", "dropped")]),
        2.0
    );
    assert_eq!(recorder.metric("pool_jobs_waiting", &[]), 0.0);
}

#[tokio::test(start_paused = true)]
async fn a_queue_runs_by_priority_and_makes_submitters_wait_when_full() {
    let queue = Context::background().pool().queue("mail", 1, 4);
    let (order, started) = (Arc::new(Mutex::new(String::new())), Instant::now());
    let mut jobs = Vec::new();
    for (priority, name) in [(0, 'a'), (1, 'b'), (5, 'c'), (-1, 'd'), (5, 'e'), (9, 'f')] {
        let order = Arc::clone(&order);
        let job = move |_| {
            order.lock().unwrap().push(name);
            after(1, ())
        };
        jobs.push(queue.submit(priority, job).await.unwrap());
        assert_eq!(started.elapsed(), u32::from(name == 'f') * SECOND);
    }
    for job in jobs {
        job.await.unwrap();
    }
    assert_eq!(*order.lock().unwrap(), "acfebd");
    assert_eq!(started.elapsed(), 6 * SECOND);
}

#[tokio::test(start_paused = true)]
async fn a_queue_loses_no_worker_to_jobs_that_leave_it() {
    let recorder = Recorder::new();
    let ctx: Context = recorder.context();
    let queue = |ctx: &Context| ctx.pool().queue("q", 1, 3);
    let first = queue(&ctx).submit(0, |_| after(5, 0)).await.unwrap();
    let expired = queue(&ctx.with_timeout(SECOND))
        .submit(9, never_runs)
        .await
        .unwrap();
    let aborted = queue(&ctx).submit(8, never_runs).await.unwrap();
    let panicked = queue(&ctx)
        .submit(7, async |_| -> Result<()> { panic!("oh no") })
        .await
        .unwrap();
    aborted.abort();

    assert_eq!(expired.await.unwrap_err().kind(), Some(Kind::Timeout));
    assert!(!first.is_finished());
    assert_eq!(panicked.await.unwrap_err().kind(), Some(Kind::Panic));
    assert_eq!(
        queue(&ctx)
            .submit(0, |_| after(1, 7))
            .await
            .unwrap()
            .await
            .unwrap(),
        7
    );
    assert_eq!(recorder.logs().len(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_group_collects_every_result_and_error_by_index() {
    let mut group = Context::background().pool().group();
    for index in 0..4 {
        let job = async move |ctx: Context| match after(4 - index, index).await? {
            odd @ (1 | 3) => Err(Error::new(&ctx, MISSING, odd.to_string())),
            even => Ok(even),
        };
        group.spawn(job).await;
    }
    let results = group.join().await.into_iter();
    let results: Vec<_> = results
        .map(|it| it.map_err(|error| error.to_string()))
        .collect();
    assert_eq!(results, [Ok(0), Err("1".into()), Ok(2), Err("3".into())]);
}

#[tokio::test(start_paused = true)]
async fn a_group_can_cancel_the_rest_and_returns_the_error_that_caused_it() {
    let (recorder, started) = (Recorder::new(), Instant::now());
    let pool = recorder.context::<Context>().pool().limited("two", 2);
    let mut group = pool.group().cancel_on_error();
    group.spawn(|_| after(3600, 0)).await;
    group
        .spawn(async |ctx| Err(Error::new(&ctx, MISSING, after(1, "the cause").await?)))
        .await;
    group.spawn(never_runs).await;

    assert_eq!(group.try_join().await.unwrap_err().to_string(), "the cause");
    assert_eq!((started.elapsed(), recorder.logs().len()), (SECOND, 0));
    assert_eq!(recorder.metric("errors_total", &[]), 1.0);
}

#[tokio::test(start_paused = true)]
async fn a_dropped_group_or_fan_out_leaks_nothing() {
    let (recorder, alive) = (Recorder::new(), Gauge::default());
    let pool = recorder.context::<Context>().pool();
    let hang = async |_held: Held| pending::<Result<()>>().await;

    let mut group = pool.limited("three", 3).group();
    for held in [(); 3].map(|()| alive.hold()) {
        group.spawn(move |_| hang(held)).await;
    }
    let mut results = pool.fan_out(stream::repeat_with(|| alive.hold()), 4, move |_, held| {
        hang(held)
    });
    assert!(tokio::time::timeout(SECOND, results.next()).await.is_err());
    assert_eq!(recorder.metric("pool_jobs_active", &[]), 7.0);

    drop((group, results));
    sleep(SECOND).await;
    assert_eq!(alive.now_and_peak(), (0, 7));
    assert_eq!(recorder.metric("pool_jobs_active", &[]), 0.0);
    assert_eq!(
        pool.limited("three", 3).run(|_| after(1, 7)).await.unwrap(),
        7
    );
}

#[tokio::test(start_paused = true)]
async fn fan_out_keeps_to_its_workers_in_order_or_not() {
    let (pool, running) = (Context::background().pool(), Gauge::default());
    let gauge = running.clone();
    let job = move |_, seconds: u32| {
        let held = gauge.hold();
        async move { after(seconds, held).await.map(|_| seconds) }
    };
    let items = || stream::iter([5, 1, 2, 3]);

    let ordered = pool.fan_out(items(), 2, job.clone()).map(Result::unwrap);
    assert_eq!(ordered.collect::<Vec<_>>().await, [5, 1, 2, 3]);
    let unordered = pool
        .fan_out_unordered(items(), 2, job.clone())
        .map(Result::unwrap);
    assert_eq!(unordered.collect::<Vec<_>>().await, [1, 2, 5, 3]);
    // Inside a task, to show that the future is `Send` also over a borrowed slice.
    let mapped = tokio::spawn(async move {
        let slice: &[u32] = &Vec::from([5, 1, 2, 3]);
        pool.map(slice.iter().copied(), 2, job).await
    });
    assert_eq!(mapped.await.unwrap().unwrap(), [5, 1, 2, 3]);
    assert_eq!(running.now_and_peak(), (0, 2));
}

#[tokio::test(start_paused = true)]
async fn fan_out_over_an_endless_stream_ends_with_its_context() {
    let ctx = Context::background().with_timeout(SECOND * 5 / 2);
    let results = ctx.pool().fan_out(stream::iter(0..), 1, |_, n| after(1, n));
    let results: Vec<_> = results
        .map(|it| it.map_err(|error| error.kind()))
        .collect()
        .await;
    assert_eq!(results, [Ok(0), Ok(1), Ok(2), Err(Some(Kind::Timeout))]);
}
