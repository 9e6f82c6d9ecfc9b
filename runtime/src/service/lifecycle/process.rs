//! Sets the process up and takes it down.
//!
//! The main thread runs a tokio runtime of its own, for signals, the admin server and the
//! lifecycle's clock. The service's code runs on the workers, so nothing it does can hold the exit.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::panic::Location;
use std::process::ExitCode;
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use tokio::runtime::Builder;
use tracing::Level;

use super::shutdown::Timing;
use super::startup::{Lifecycle, Run};
use super::{Listener, Service, signals};
use crate::core::Context;
use crate::core::error::{BoxError, describe, panic::Panic};
use crate::core::shared::SERVICE;
use crate::service::admin::Admin;
use crate::service::config::{Env, Secret};
use crate::service::log::{self, Line, Sink};
use crate::service::telemetry::{self, Telemetry};

const TARGET: &str = "genproject_runtime::service::process";

struct Settings {
    log: log::Settings,
    telemetry: telemetry::Settings,
    #[cfg(feature = "otlp")]
    otlp: crate::addons::otlp::Targets,
    admin: Listener,
    admin_token: Option<Secret>,
    timing: Timing,
    workers: NonZeroUsize,
}

impl Settings {
    fn read(service: &mut Service) -> Result<Self, BoxError> {
        let mut env = Env::from_process();
        let mut admin = Listener::new("admin", 2223);
        admin.configure(&mut env);
        let workers = env.parse_with("TOKIO_WORKER_THREADS", "a number from 1 to 1024", |text| {
            text.parse()
                .ok()
                .filter(|it: &NonZeroUsize| it.get() <= 1024)
        });
        // This follows the container's CPU limit.
        let cores = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let (name, build) = (service.name, service.build);
        let telemetry = telemetry::Settings::read(&mut env, name, build, service.otlp);
        let settings = Self {
            log: log::Settings::read(&mut env, name, build),
            #[cfg(feature = "otlp")]
            otlp: crate::addons::otlp::Targets::read(&mut env, &telemetry),
            telemetry,
            admin,
            admin_token: env.secret("ADMIN_TOKEN"),
            timing: Timing::read(&mut env),
            workers: workers.unwrap_or(cores),
        };
        for part in &mut service.parts {
            part.configure(&mut env);
        }
        service.shared.environment = env.environment();
        env.finish()?;
        Ok(settings)
    }
}

pub(super) fn main(service: Service, run: Run) -> ExitCode {
    let name = service.name;
    try_main(service, run).unwrap_or_else(|error| {
        // There is no log yet.
        let reasons = describe(&*error).replace('\n', "\n  ");
        let _ = writeln!(io::stderr(), "{name} cannot start:\n  {reasons}");
        ExitCode::FAILURE
    })
}

fn try_main(mut service: Service, run: Run) -> Result<ExitCode, BoxError> {
    if tokio::runtime::Handle::try_current().is_ok() {
        return Err("`Service::run` starts tokio itself; remove `#[tokio::main]`".into());
    }
    let settings = Settings::read(&mut service)?;
    let control = Builder::new_current_thread().enable_all().build()?;
    let mut workers = Builder::new_multi_thread();
    let workers = workers
        .worker_threads(settings.workers.get())
        .enable_all()
        .build()?;

    let mut shared = service.shared;
    shared.name = service.name;
    shared.workers = Some(workers.handle().clone());
    *shared.health.starting.get_mut() = true;
    let (mut logger, sink) = settings.log.open()?;
    logger.fields = service.log_fields;
    Sink::never_block_this_thread();
    #[cfg(feature = "otlp")]
    settings.otlp.extend(&mut service.telemetry)?;
    let telemetry = {
        let _tokio = workers.enter();
        Telemetry::start(&settings.telemetry, service.telemetry, logger, &mut shared)?
    };
    let shared = Arc::clone(SERVICE.get_or_init(|| Arc::new(shared)));
    telemetry::observe(&shared, Some(Arc::clone(&sink)));
    log_panics(Arc::clone(&sink));

    let ctx = Context::root(Arc::clone(&shared));
    service
        .checks
        .into_iter()
        .for_each(|it| ctx.add_health_check(it));
    let admin = Arc::new(Admin {
        root: ctx.clone(),
        initialised: OnceLock::new(),
        prometheus: Arc::new(telemetry.prometheus.clone().into()),
        token: settings.admin_token,
    });
    let lost_lines = control.block_on(async {
        signals::watch(ctx.clone(), Arc::clone(&sink))?;
        let (name, environment) = (service.name, shared.environment);
        tracing::info!(target: TARGET, %environment, workers = settings.workers, "starting {name}");
        let mut lifecycle = Lifecycle::new(ctx, service.parts);
        lifecycle.serve(admin, &settings.admin, run).await;
        let deadline = lifecycle
            .shut_down(settings.timing, workers, telemetry)
            .await;
        // On a thread, so that a second signal is still heard.
        Ok::<_, BoxError>(tokio::task::spawn_blocking(move || sink.flush(deadline)).await?)
    })?;
    control.shutdown_background();

    if lost_lines > 0 {
        complain(format!(
            "{lost_lines} log lines could not be written before the exit"
        ));
    }
    Ok(ExitCode::from(u8::from(
        shared.failed.load(Ordering::Acquire),
    )))
}

/// Writes to stderr without waiting for long, since it may be as stuck as stdout.
fn complain(message: String) {
    let (done, wait) = mpsc::channel();
    let write = move || done.send(writeln!(io::stderr(), "{message}"));
    if std::thread::Builder::new().spawn(write).is_ok() {
        let _ = wait.recv_timeout(Duration::from_millis(100));
    }
}

/// Logs each panic that does not become an error, and flushes, since the process may be ending.
fn log_panics(sink: Arc<Sink>) {
    std::panic::set_hook(Box::new(move |info| {
        let Some(panic) = Panic::from_hook(info).hand_over() else {
            return;
        };
        let ctx = Context::current();
        let error = panic.into_error(&ctx, Location::caller());
        // Not through `tracing`, inside which the panic may have happened.
        if let Some(logger) = &ctx.shared().logger {
            let thread = std::thread::current();
            let mut line = Line::new(Level::ERROR, "genproject_runtime::panic", "panic");
            line.reserve_origin(None, Some(&error));
            line.reserve("thread", thread.name().unwrap_or("unnamed"));
            line.add_all_of(Some(&error));
            logger.write(&mut line);
        }
        sink.flush(Instant::now() + Duration::from_secs(1));
    }));
}
