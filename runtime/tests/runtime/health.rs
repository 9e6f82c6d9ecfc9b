use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use genproject_runtime::Component;
use genproject_runtime::health::{Check, Status};
use genproject_runtime::testing::Process;
use tokio::sync::Barrier;

use crate::support::{Context, Result, program, service, until_signal, with_env};

/// Is healthy while a file exists.
struct Database;

fn exists(ctx: &Context, name: &str) -> Result<(), String> {
    let exists = ctx.value::<PathBuf>().unwrap().join(name).exists();
    exists.then_some(()).ok_or(format!("{name} is gone"))
}

impl Component for Database {
    fn name(&self) -> &'static str {
        "db"
    }

    fn check(&self) -> Option<Check> {
        Some(Check::critical("db", async |ctx| exists(&ctx, "db")))
    }
}

#[test]
fn a_degraded_check_keeps_the_service_ready_and_a_critical_one_does_not() {
    let command = program(|| {
        let folder = PathBuf::from(std::env::var("FOLDER").unwrap());
        let mut service = service();
        service.component(Database);
        service.health_check(Check::degraded("cache", async |ctx| exists(&ctx, "cache")));
        service.on_init(async |ctx: Context| Result::<_>::Ok(ctx.with_value(folder)));
        service.run(until_signal)
    });
    let folder = tempfile::tempdir().unwrap();
    let [db, cache] = ["db", "cache"].map(|name| folder.path().join(name));
    [&db, &cache]
        .iter()
        .for_each(|file| std::fs::write(file, "").unwrap());
    let process = Process::start_command(with_env(
        &command,
        &[("FOLDER", folder.path().to_str().unwrap())],
    ));
    let expect = |status: &str, code: u16| {
        let health = process.get("admin", "/health");
        assert_eq!(
            (health.json()["status"].as_str(), health.status()),
            (Some(status), code)
        );
        assert_eq!(process.get("admin", "/readyz").status(), code);
        health.json()["components"].take()
    };

    assert!(
        expect("UP", 200)["db"]["latency"]
            .as_str()
            .unwrap()
            .ends_with("ms")
    );
    std::fs::remove_file(cache).unwrap();
    assert_eq!(expect("DEGRADED", 200)["cache"]["error"], "cache is gone");
    std::fs::remove_file(&db).unwrap();
    assert_eq!(expect("DOWN", 503)["db"]["status"], "DOWN");
    std::fs::write(db, "").unwrap();
    assert_eq!(expect("DEGRADED", 200)["db"]["status"], "UP");
}

#[tokio::test]
async fn checks_run_in_parallel_and_one_that_hangs_blocks_or_panics_fails_alone() {
    const SHORT: Duration = Duration::from_millis(200);
    let ctx = Context::background();
    let (unblock, blocked) = std::sync::mpsc::channel::<()>();
    let blocked = std::sync::Mutex::new(blocked);
    let blocks = move |_: Context| std::future::ready(blocked.lock().unwrap().recv());
    ctx.add_health_check(Check::degraded("blocks", blocks).timeout(SHORT));
    ctx.add_health_check(
        Check::degraded("hangs", |_: Context| std::future::pending::<Result<()>>()).timeout(SHORT),
    );
    ctx.add_health_check(Check::degraded(
        "panics",
        async |_: Context| -> Result<()> { panic!("oh no") },
    ));
    // Neither of these ends unless the other runs at the same time.
    let barrier = Arc::new(Barrier::new(2));
    for name in ["left", "right"] {
        let barrier = Arc::clone(&barrier);
        ctx.add_health_check(Check::critical(name, move |ctx: Context| {
            assert!(ctx.remaining().unwrap() <= Duration::from_secs(5));
            let barrier = Arc::clone(&barrier);
            async move {
                barrier.wait().await;
                Result::<_>::Ok(())
            }
        }));
    }

    let report = ctx.health().await;
    drop(unblock);
    assert_eq!(report.status, Status::Degraded);
    let errors: Vec<_> = report
        .components
        .values()
        .map(|it| it.error.as_deref())
        .collect();
    let late = Some("no answer within 200ms");
    assert_eq!(errors, [late, late, None, Some("panicked: oh no"), None]);
    assert!(report.components["hangs"].latency >= SHORT);
}
