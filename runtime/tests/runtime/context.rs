use std::time::Duration;

use genproject_runtime::context::Cause;
use genproject_runtime::error::Kind;
use tokio::time::{Instant, advance, sleep};

use crate::support::Context;

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn the_last_attribute_or_value_wins_and_the_parent_is_unchanged() {
    let parent = Context::background()
        .with_attr("a", 1)
        .with_attr("b", true)
        .with_value(1_u8);
    let child = parent
        .with_attr("a", "two")
        .with_value(2_u8)
        .with_value("text");

    let attrs = |ctx: &Context| {
        ctx.attrs()
            .iter()
            .map(|(k, v)| format!("{k}={v}"))
            .collect::<Vec<_>>()
    };
    assert_eq!(attrs(&parent), ["a=1", "b=true"]);
    assert_eq!(attrs(&child), ["b=true", "a=two"]);
    assert_eq!((parent.value(), child.value()), (Some(&1_u8), Some(&2_u8)));
    assert_eq!(
        (parent.value::<&str>(), child.value()),
        (None, Some(&"text"))
    );
    assert_eq!(size_of::<Context>(), size_of::<usize>());
}

#[tokio::test(start_paused = true)]
async fn cancellation_passes_down_with_its_first_cause() {
    let (parent, cancel_parent) = Context::background().with_cancel();
    let (child, cancel_child) = parent.with_timeout(10 * SECOND).with_cancel();
    let (sibling, cancel_sibling) = parent.with_cancel();
    let waiter = tokio::spawn({
        let child = child.clone();
        async move { child.cancelled().await }
    });

    cancel_sibling.cancel();
    assert_eq!((parent.cause(), child.cause()), (None, None));
    sleep(SECOND).await;
    cancel_parent.cancel_with("client left");
    assert_eq!(waiter.await.unwrap(), "client left".into());

    advance(20 * SECOND).await;
    cancel_child.cancel();
    assert_eq!(child.cause(), Some("client left".into()));
    assert_eq!(sibling.cause(), Some(Cause::Cancelled));
    assert_eq!(
        parent.with_cancel().0.check().unwrap_err().kind(),
        Some(Kind::Cancelled)
    );
}

#[tokio::test(start_paused = true)]
async fn a_child_cannot_outlast_its_parents_deadline() {
    let started = Instant::now();
    let (root, canceller) = Context::background().with_cancel();
    let parent = root.with_timeout(2 * SECOND);
    let child = parent.with_timeout(60 * SECOND).with_timeout(Duration::MAX);
    assert_eq!(child.deadline(), Some(started + 2 * SECOND));
    assert_eq!(parent.with_timeout(SECOND).remaining(), Some(SECOND));

    let (result, line) = (child.until_cancelled(sleep(60 * SECOND)).await, line!());
    let error = result.unwrap_err();
    assert_eq!((error.kind(), error.line()), (Some(Kind::Timeout), line));
    assert_eq!(started.elapsed(), 2 * SECOND);

    advance(SECOND).await;
    canceller.cancel();
    assert_eq!(child.cause(), Some(Cause::DeadlineExceeded));
}

#[test]
fn a_detached_copy_keeps_everything_but_its_end() {
    let request = Context::background()
        .with_request_id("r1")
        .with_attr("a", 1)
        .with_value(7_u8);
    let (request, canceller) = request.with_timeout(Duration::ZERO).with_cancel();
    let detached = request.detached();
    canceller.cancel();

    assert_eq!((detached.cause(), detached.deadline()), (None, None));
    assert_eq!(
        (detached.request_id(), detached.value()),
        (Some("r1"), Some(&7_u8))
    );
    assert_eq!(detached.attr("a"), Some(&1.into()));
}

#[tokio::test]
async fn a_wait_that_begins_after_an_ancestor_was_cancelled_ends_at_once() {
    let (top, canceller) = Context::background().with_cancel();
    let bottom = (0..100_000).fold(top, |ctx, _| ctx.with_cancel().0);
    canceller.cancel_with("early");
    assert_eq!(bottom.cancelled().await.to_string(), "early");
}

#[test]
fn a_long_line_of_children_is_dropped_without_overflow() {
    let (mut ctx, canceller) = Context::background().with_cancel();
    for _ in 0..100_000 {
        ctx = ctx.with_cancel().0;
    }
    canceller.cancel();
    assert!(ctx.is_cancelled());
}
