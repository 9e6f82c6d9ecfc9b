//! Errors, pools and the sharded map, inside a running service.

use std::collections::HashMap;
use std::hint::black_box;
use std::process::ExitCode;
use std::sync::RwLock;
use std::time::{Instant, SystemTime};

use anyhow::{Result, anyhow, ensure};
use genproject_runtime::__private::{Carried, Datum};
use genproject_runtime::error::{BoxError, Class, Definition, Field, Options, Shape};
use genproject_runtime::sharded_map::DashMap;
use genproject_runtime::{Context, Error, Service};
use tokio::runtime::Handle;
use tokio::task::JoinSet;

use crate::measure::{Row, Target, rounds};

const ROUNDS: usize = 21;

static CLIENT: Definition = Definition::new("Client", 2);

pub fn run() -> Result<()> {
    let exit = Service::new("benches", "0").run(|ctx: Context| {
        ctx.pool().spawn_blocking(|ctx| {
            let all = errors(&ctx).and_then(|()| errors_with_data(&ctx));
            let all = all.and_then(|()| pool(&ctx)).and_then(|()| map());
            all.map_err(|error| Error::new(&ctx, Class::new(None, None), error))
        })
    });
    ensure!(exit == ExitCode::SUCCESS, "the service failed");
    Ok(())
}

/// Nanoseconds for each of the `count` steps that `work` takes.
fn each(count: u32, work: impl FnOnce(u32)) -> f64 {
    let start = Instant::now();
    work(count);
    start.elapsed().as_secs_f64() * 1e9 / f64::from(count)
}

fn errors(ctx: &Context) -> Result<()> {
    static NOT_FOUND: Definition = Definition::new("NotFound", 2).status(404);
    let class = Class::new(Some(&CLIENT), Some(&NOT_FOUND));
    // What the signatures of `Error::new` and `Error::time` ask for.
    let least = || {
        (
            BoxError::from(black_box("no such order")),
            SystemTime::now(),
        )
    };
    let [least, ours, theirs] = rounds(ROUNDS, || {
        Ok([
            each(500_000, |count| {
                (0..count).for_each(|_| drop(black_box(least())))
            }),
            each(500_000, |count| {
                (0..count).for_each(|_| drop(black_box(Error::new(ctx, class, "no such order"))))
            }),
            each(500_000, |count| {
                (0..count).for_each(|_| drop(black_box(anyhow!("no such order"))))
            }),
        ])
    })?;
    Row {
        work: "creating an error, count included",
        unit: "ns",
        ours: &ours,
    }
    .beside("`anyhow!`", &theirs, Target::AtMost(2.0));
    Row {
        work: "of which boxing its text and reading the clock",
        unit: "ns",
        ours: &least,
    }
    .beside("`anyhow!`", &theirs, Target::None);
    Ok(())
}

struct Shortage {
    sku: String,
    left: u32,
    warehouse: String,
}

/// The constructor that `regen` derives for the manual's `OutOfStock`.
fn out_of_stock(ctx: &Context, source: &str, data: Shortage) -> Error {
    const fn field(name: &'static str, scalar: &'static str) -> Field {
        Field {
            name,
            key: name,
            scalar,
            optional: false,
            list: false,
            description: "",
        }
    }
    static OUT_OF_STOCK: Definition = Definition::new("OutOfStock", 1000).status(409);
    static SHAPE: Shape = Shape {
        label: "OutOfStock",
        name: "Shortage",
        message: Some("only {left} of {sku} are left"),
        fields: &[field("sku", "String"), field("left", "u32")],
    };
    let one = |value| Datum::One(Some(value));
    let fields = Vec::from([
        ("error.data.sku", one(data.sku.clone().into())),
        ("error.data.left", one(data.left.into())),
        ("error.data.warehouse", one(data.warehouse.clone().into())),
    ]);
    let (sku, left) = (fields[0].1.shown(256), fields[1].1.shown(256));
    let options = Options::new().public_message(format!("only {left} of {sku} are left"));
    let carried = Carried {
        whole: Box::new(data),
        shape: &SHAPE,
        fields,
    };
    let class = Class::new(Some(&CLIENT), Some(&OUT_OF_STOCK));
    carried.raise(ctx, class, source.into(), options)
}

/// The peer only formats the message, and keeps no field.
fn errors_with_data(ctx: &Context) -> Result<()> {
    let shortage = |left| Shortage {
        sku: "a-1".to_owned(),
        left,
        warehouse: "north".to_owned(),
    };
    let [ours, theirs] = rounds(ROUNDS, || {
        Ok([
            each(100_000, |count| {
                for left in 0..count {
                    black_box(out_of_stock(ctx, "the shelf is empty", shortage(left)));
                }
            }),
            each(100_000, |count| {
                for Shortage {
                    sku,
                    left,
                    warehouse,
                } in (0..count).map(shortage)
                {
                    black_box(anyhow!("only {left} of {sku} are left in {warehouse}"));
                }
            }),
        ])
    })?;
    Row {
        work: "creating an error with three fields of data and a filled message",
        unit: "ns",
        ours: &ours,
    }
    .beside("`anyhow!` of the same", &theirs, Target::None);
    Ok(())
}

/// Batches of a thousand jobs, spawned from a task as a handler would.
fn pool(ctx: &Context) -> Result<()> {
    const BATCH: u32 = 1000;
    let through_pool = |ctx: Context, count| async move {
        for _ in 0..count / BATCH {
            let pool = ctx.pool();
            let jobs: Vec<_> = (0..BATCH)
                .map(|index| pool.spawn(move |_| async move { Ok::<_, Error>(index) }))
                .collect();
            for job in jobs {
                black_box(job.await.expect("the job succeeds"));
            }
        }
    };
    let through_join_set = |count| async move {
        for _ in 0..count / BATCH {
            let mut jobs: JoinSet<_> = (0..BATCH).map(|index| async move { index }).collect();
            while let Some(result) = jobs.join_next().await {
                black_box(result.expect("the job succeeds"));
            }
        }
    };
    let [ours, theirs] = rounds(ROUNDS, || {
        Ok([
            each(100_000, |count| {
                on_a_worker(through_pool(ctx.clone(), count))
            }),
            each(100_000, |count| on_a_worker(through_join_set(count))),
        ])
    })?;
    Row {
        work: "spawning and joining through a pool",
        unit: "ns",
        ours: &ours,
    }
    .beside("`JoinSet`", &theirs, Target::AtMost(1.3));
    Ok(())
}

fn on_a_worker(work: impl Future<Output = ()> + Send + 'static) {
    Handle::current()
        .block_on(tokio::spawn(work))
        .expect("the work does not panic");
}

/// Two threads on 10,000 keys; one operation in five writes.
fn map() -> Result<()> {
    fn hammer(count: u32, read: impl Fn(u32) -> Option<u32> + Sync, write: impl Fn(u32) + Sync) {
        let work = |thread: u32| {
            for step in 0..count / 2 {
                let key = (step + thread * 5000).wrapping_mul(7919) % 10_000;
                if step % 5 == 0 {
                    write(key)
                } else {
                    black_box(read(key));
                }
            }
        };
        std::thread::scope(|scope| {
            scope.spawn(|| work(0));
            work(1);
        });
    }
    let (sharded, locked) = (DashMap::new(), RwLock::new(HashMap::new()));
    let [ours, theirs] = rounds(ROUNDS, || {
        Ok([
            each(1_000_000, |count| {
                hammer(
                    count,
                    |key| sharded.get(&key).map(|it| *it),
                    |key| _ = sharded.insert(key, key),
                )
            }),
            each(1_000_000, |count| {
                hammer(
                    count,
                    |key| locked.read().ok()?.get(&key).copied(),
                    |key| _ = locked.write().map(|mut map| map.insert(key, key)),
                )
            }),
        ])
    })?;
    Row {
        work: "sharded map, two threads, 20% writes",
        unit: "ns",
        ours: &ours,
    }
    .beside("`RwLock<HashMap>`", &theirs, Target::None);
    Ok(())
}
