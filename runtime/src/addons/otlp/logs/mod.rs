//! Exports lines without the SDK, which copies each three times on its way to protobuf. With a
//! line for every request, that is a large share of a simple service's work.

mod client;
mod protobuf;

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::{OTelSdkError, OTelSdkResult};
use tokio::runtime::Runtime;

use self::client::{Client, PartialSuccess};
use super::exporter::Link;
use super::target::Target;
use crate::core::sync::lock;
use crate::service::config::Env;
use crate::service::log::Line;
use crate::service::log::noise::QUIET_FOR;
use crate::service::telemetry::LogExport;

const TARGET: &str = "genproject_runtime::otlp::logs";

/// In characters.
const LONGEST_REASON: usize = 256;

/// The `OTEL_BLRP_*` variables.
#[derive(Clone, Copy)]
pub(super) struct Batching {
    delay: Duration,
    batch_size: usize,
    queue_size: usize,
}

impl Batching {
    /// The telemetry's own settings report a value that is unusable.
    pub(super) fn read(env: &mut Env) -> Self {
        let mut number = |name, default| {
            let text = env.get(&format!("OTEL_BLRP_{name}"));
            text.and_then(|it| it.trim().parse::<usize>().ok())
                .unwrap_or(default)
                .max(1)
        };
        let queue_size = number("MAX_QUEUE_SIZE", 2048);
        Self {
            delay: Duration::from_millis(number("SCHEDULE_DELAY", 1000) as u64),
            batch_size: number("MAX_EXPORT_BATCH_SIZE", 512).min(queue_size),
            queue_size,
        }
    }
}

#[derive(Default)]
struct Batch {
    /// Encoded records, by their target.
    scopes: BTreeMap<String, Vec<u8>>,
    records: usize,
}

struct Queue {
    batching: Batching,
    state: Mutex<State>,
    /// There is a full batch, or a flush.
    ready: Condvar,
}

#[derive(Default)]
struct State {
    /// Oldest first. Only the last may have room.
    batches: VecDeque<Batch>,
    records: usize,
    dropped: u64,
    /// Gets the word once what is queued has been sent.
    flush: Option<SyncSender<()>>,
}

pub(super) fn start(
    target: Target,
    batching: Batching,
    runtime: &Runtime,
    resource: &Resource,
) -> io::Result<LogExport> {
    let queue = Arc::new(Queue {
        batching,
        state: Mutex::default(),
        ready: Condvar::new(),
    });
    let (link, _tokio) = (Link::new(&target, runtime.handle()), runtime.enter());
    let mut sender = Sender {
        queue: Arc::clone(&queue),
        client: Client::new(target, &link),
        link,
        resource: Vec::new(),
        objection: PartialSuccess::default(),
        last_warning: None,
    };
    protobuf::resource(&mut sender.resource, resource);
    let thread = std::thread::Builder::new().name("otlp-logs".into());
    thread.spawn(move || sender.run())?;

    let flushed = Arc::clone(&queue);
    Ok((
        Box::new(move |line, buffer| queue.push(line, buffer)),
        Box::new(move |timeout| flushed.flush(timeout)),
    ))
}

impl Queue {
    fn push(&self, line: &Line<'_>, record: &mut Vec<u8>) {
        let Batching {
            batch_size,
            queue_size,
            ..
        } = self.batching;
        protobuf::record(record, line);
        let state = &mut *lock(&self.state);
        if state.records >= queue_size {
            state.dropped += 1;
            return;
        }
        let batch = match state.batches.back_mut() {
            Some(batch) if batch.records < batch_size => batch,
            _ => state.batches.push_back_mut(Batch::default()),
        };
        match batch.scopes.get_mut(&*line.target) {
            Some(records) => records.extend_from_slice(record),
            None => drop(batch.scopes.insert(line.target.to_string(), record.clone())),
        }
        batch.records += 1;
        state.records += 1;
        if batch.records == batch_size {
            self.ready.notify_one();
        }
    }

    fn flush(&self, timeout: Duration) -> OTelSdkResult {
        let (done, answer) = mpsc::sync_channel(1);
        lock(&self.state).flush = Some(done);
        self.ready.notify_one();
        (answer.recv_timeout(timeout)).map_err(|_| OTelSdkError::Timeout(timeout))
    }

    /// Waits for a full batch, a flush or the end of the delay. A flush takes every batch.
    fn take(&self) -> (Vec<Batch>, Option<SyncSender<()>>) {
        let Batching {
            delay, batch_size, ..
        } = self.batching;
        let is_early = |state: &mut State| state.records < batch_size && state.flush.is_none();
        let waited = (self.ready).wait_timeout_while(lock(&self.state), delay, is_early);
        let mut state = waited.unwrap_or_else(PoisonError::into_inner).0;
        let batches: Vec<_> = match state.flush {
            Some(_) => state.batches.drain(..).collect(),
            None => state.batches.pop_front().into_iter().collect(),
        };
        state.records -= batches.iter().map(|batch| batch.records).sum::<usize>();
        (batches, state.flush.take())
    }
}

struct Sender {
    queue: Arc<Queue>,
    client: Client,
    link: Arc<Link>,
    /// Encoded, as it starts every batch.
    resource: Vec<u8>,
    /// The records that were rejected since the last warning, and the latest reason.
    objection: PartialSuccess,
    last_warning: Option<Instant>,
}

impl Sender {
    fn run(mut self) {
        // What is logged about an export must not be exported in turn.
        let _suppressed = opentelemetry::Context::enter_telemetry_suppressed_scope();
        loop {
            let (batches, flush) = self.queue.take();
            batches.into_iter().for_each(|batch| self.send(batch));
            if flush.is_some() || (self.last_warning).is_none_or(|at| at.elapsed() >= QUIET_FOR) {
                self.warn_of_losses();
            }
            if let Some(done) = flush {
                let _ = done.send(());
                return;
            }
        }
    }

    fn send(&mut self, batch: Batch) {
        let mut logs = self.resource.clone();
        for (target, records) in batch.scopes {
            protobuf::scope(&mut logs, &target, &records);
        }
        // The link reports a failure itself.
        let _ = self.link.send(async {
            let said = self.client.send(logs.into()).await?;
            if said != PartialSuccess::default() {
                self.objection.rejected = self.objection.rejected.saturating_add(said.rejected);
                self.objection.reason = said.reason.chars().take(LONGEST_REASON).collect();
            }
            Ok(())
        });
    }

    fn warn_of_losses(&mut self) {
        let dropped = std::mem::take(&mut lock(&self.queue.state).dropped);
        if dropped > 0 {
            self.last_warning = Some(Instant::now());
            tracing::warn!(
                target: TARGET,
                dropped,
                "log records were not exported; raise OTEL_BLRP_MAX_QUEUE_SIZE"
            );
        }
        if self.objection != PartialSuccess::default() {
            self.last_warning = Some(Instant::now());
            let PartialSuccess { rejected, reason } = std::mem::take(&mut self.objection);
            tracing::warn!(
                target: TARGET,
                rejected, reason,
                "the collector objected to log records"
            );
        }
    }
}
