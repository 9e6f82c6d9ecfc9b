use std::future::pending;
use std::num::ParseIntError;
use std::time::Duration;

use genproject_runtime::error::Kind;
use genproject_runtime::span;
use genproject_runtime::state_machine::{Machine, Next, State};
use genproject_runtime::testing::Recorder;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use crate::support::{Context, Error, MISSING, Result};

#[derive(Debug, PartialEq)]
enum Order {
    Reserve { then: Box<Order> },
    Charge(&'static str),
    Ship,
    Hang,
    Panic,
    Ping,
    Pong,
    Release,
}

/// Gets the name of each state that runs.
type Journal = UnboundedSender<String>;

impl State for Order {
    type Context = Context;
    type Data = Journal;
    type Error = Error;

    async fn run(self, ctx: Context, journal: &mut Journal) -> Result<Next<Self>> {
        ctx.check()?;
        journal.send(self.name()).unwrap();
        Ok(match self {
            Self::Reserve { then } => Next::To(*then),
            Self::Charge(amount) => {
                (amount.parse::<u8>()).map_err(|error| Error::new(&ctx, MISSING, error))?;
                tracing::info!("charged");
                Next::To(Self::Ship)
            }
            Self::Hang => pending().await,
            Self::Panic => panic!("out of boxes"),
            Self::Ping => Next::To(Self::Pong),
            Self::Pong => Next::To(Self::Ping),
            Self::Ship | Self::Release => Next::Done,
        })
    }
}

fn order(then: Order) -> Machine<Order> {
    let then = Box::new(then);
    Machine::new("order", Order::Reserve { then }).finally(Order::Release)
}

fn names(journal: &mut UnboundedReceiver<String>) -> Vec<String> {
    std::iter::from_fn(|| journal.try_recv().ok()).collect()
}

async fn failure(machine: Machine<Order>, ctx: &Context) -> (Error, Vec<String>) {
    let (data, mut journal) = unbounded_channel();
    let error = machine.run(ctx, data).await.unwrap_err();
    (error, names(&mut journal))
}

#[tokio::test]
async fn states_share_data_and_each_has_a_span() {
    let recorder = Recorder::new();
    let ctx = span!(recorder.context::<Context>(), "request");
    let (data, mut journal) = unbounded_channel();
    let machine = order(Order::Charge("12")).detect_cycles();
    let returned = machine.run(&ctx, data.clone()).await.unwrap();
    drop(ctx);

    assert!(returned.same_channel(&data));
    let states = ["Reserve", "Charge", "Ship", "Release"];
    assert_eq!(names(&mut journal), states);
    let mut spans = recorder.spans();
    let request = spans.pop().unwrap();
    assert!(spans.iter().all(|it| it.parent_id == Some(request.id)));
    let spans: Vec<_> = spans.into_iter().map(|it| it.name).collect();
    assert_eq!(spans, states.map(|it| format!("order::{it}")));
    assert_eq!(recorder.logs()[0]["state"], "Charge");
}

#[tokio::test]
async fn a_state_runs_alone() {
    let (mut data, _journal) = unbounded_channel();
    let next = Order::Charge("1").run(Context::background(), &mut data);
    assert_eq!(next.await.unwrap(), Next::To(Order::Ship));
}

#[tokio::test]
async fn an_error_names_its_state_and_stays_the_same_error() {
    let recorder = Recorder::new();
    let (error, ran) = failure(order(Order::Charge("x")), &recorder.context()).await;

    assert_eq!(ran, ["Reserve", "Charge", "Release"]);
    let message = "state Charge of order: invalid digit found in string";
    assert_eq!(format!("{error:#}"), message);
    assert_eq!(error.attr("state"), Some(&"Charge".into()));
    assert_eq!((error.class().status(), error.file()), (404, file!()));
    assert!(error.downcast_ref::<ParseIntError>().is_some());
    assert_eq!(recorder.metric("errors_total", &[]), 1.0);
    let failed: Vec<_> = recorder.spans().iter().map(|it| it.failed).collect();
    assert_eq!(failed, [false, true, false]);
}

#[tokio::test]
async fn every_clean_up_runs_after_a_panic_and_the_first_error_wins() {
    let recorder = Recorder::new();
    let machine = order(Order::Panic).finally(Order::Charge("x"));
    let (error, ran) = failure(machine.finally(Order::Ship), &recorder.context()).await;

    assert_eq!(ran, ["Reserve", "Panic", "Release", "Charge", "Ship"]);
    assert_eq!(error.kind(), Some(Kind::Panic));
    assert!(error.to_string().starts_with("state Panic of order"));
    assert_eq!(recorder.logs()[0].message(), "clean-up failed");

    let machine = order(Order::Ship).finally(Order::Charge("x"));
    let (error, _) = failure(machine, &recorder.context()).await;
    assert_eq!(error.attr("state"), Some(&"Charge".into()));
}

#[tokio::test(start_paused = true)]
async fn the_end_of_the_context_stops_the_states_but_not_the_clean_up() {
    let ctx = Context::background().with_timeout(Duration::from_secs(1));
    let (error, ran) = failure(order(Order::Hang), &ctx).await;
    assert_eq!(ran, ["Reserve", "Hang", "Release"]);
    assert_eq!(error.to_string(), "state Hang of order: deadline exceeded");

    let (error, ran) = failure(order(Order::Ship), &ctx).await;
    assert_eq!(ran, ["Release"]);
    assert_eq!(error.kind(), Some(Kind::Timeout));
}

#[tokio::test]
async fn dropping_the_run_stops_even_a_busy_loop_and_cleans_up() {
    let recorder = Recorder::new();
    let (ctx, (data, mut journal)) = (recorder.context::<Context>(), unbounded_channel());
    tokio::select! {
        _ = order(Order::Ping).run(&ctx, data) => panic!("without detection, a cycle goes on"),
        () = async { while journal.recv().await.unwrap() != "Pong" {} } => {}
    }
    let mut last = None;
    while let Some(name) = journal.recv().await {
        last = Some(name);
    }
    assert_eq!(last.unwrap(), "Release");
    assert!(recorder.logs().is_empty(), "{:#?}", recorder.logs());
}

#[tokio::test]
async fn a_cycle_is_reported_with_its_path() {
    let machine = order(Order::Ping).detect_cycles();
    let (error, ran) = failure(machine, &Context::background()).await;
    assert_eq!(ran, ["Reserve", "Ping", "Pong", "Release"]);
    let message = "state Ping of order: a cycle: Reserve -> Ping -> Pong -> Ping";
    assert_eq!(error.to_string(), message);
}
