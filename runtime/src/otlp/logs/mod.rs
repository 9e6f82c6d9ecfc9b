//! Exports lines without the SDK, which copies each three times on its way to protobuf. With a
//! line for every request, that is a large share of a simple service's work.

mod client;
mod protobuf;

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkError;
use tokio::runtime::Runtime;

use self::client::{Client, PartialSuccess};
use super::exporter::Link;
use super::target::Target;
use crate::config::Env;
use crate::log::Line;
use crate::sync::lock;
use crate::telemetry::LogExport;
use crate::telemetry::noise::QUIET_FOR;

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

enum Message {
    Full(Batch),
    /// Send what is left, and answer.
    Flush(SyncSender<()>),
}

struct Queue {
    batching: Batching,
    open: Mutex<Batch>,
    /// Records that no export has taken yet, the open batch's among them.
    waiting: AtomicUsize,
    dropped: AtomicUsize,
}

pub(super) fn start(
    target: Target,
    batching: Batching,
    runtime: &Runtime,
    resource: &Resource,
) -> io::Result<LogExport> {
    let queue = Arc::new(Queue {
        batching,
        open: Mutex::default(),
        waiting: AtomicUsize::new(0),
        dropped: AtomicUsize::new(0),
    });
    let (link, _tokio) = (Link::new(&target, runtime.handle()), runtime.enter());
    let mut sender = Sender {
        queue: Arc::clone(&queue),
        client: Client::new(target, &link),
        link,
        resource: Vec::new(),
        last_warning: None,
    };
    protobuf::resource(&mut sender.resource, resource);
    let (messages, inbox) = mpsc::channel();
    let thread = std::thread::Builder::new().name("otlp-logs".into());
    thread.spawn(move || sender.run(&inbox))?;

    let full = messages.clone();
    Ok(LogExport {
        export: Box::new(move |line, buffer| queue.push(line, buffer, &full)),
        flush: Box::new(move |timeout| {
            let (done, answer) = mpsc::sync_channel(1);
            let _ = messages.send(Message::Flush(done));
            (answer.recv_timeout(timeout)).map_err(|_| OTelSdkError::Timeout(timeout))
        }),
    })
}

impl Queue {
    fn push(&self, line: &Line<'_>, record: &mut Vec<u8>, full: &mpsc::Sender<Message>) {
        protobuf::record(record, line);
        let mut batch = lock(&self.open);
        if self.waiting.load(Relaxed) >= self.batching.queue_size {
            self.dropped.fetch_add(1, Relaxed);
            return;
        }
        self.waiting.fetch_add(1, Relaxed);
        match batch.scopes.get_mut(&*line.target) {
            Some(records) => records.extend_from_slice(record),
            None => drop(batch.scopes.insert(line.target.to_string(), record.clone())),
        }
        batch.records += 1;
        if batch.records >= self.batching.batch_size {
            let _ = full.send(Message::Full(std::mem::take(&mut batch)));
        }
    }
}

struct Sender {
    queue: Arc<Queue>,
    client: Client,
    link: Arc<Link>,
    /// Encoded, as it starts every batch.
    resource: Vec<u8>,
    last_warning: Option<Instant>,
}

impl Sender {
    fn run(&mut self, inbox: &Receiver<Message>) {
        // What is logged about an export must not be exported in turn.
        let _suppressed = opentelemetry::Context::enter_telemetry_suppressed_scope();
        loop {
            match inbox.recv_timeout(self.queue.batching.delay) {
                Ok(Message::Full(batch)) => self.send(batch),
                Ok(Message::Flush(done)) => {
                    self.last_warning = None;
                    self.send_open();
                    let _ = done.send(());
                }
                Err(RecvTimeoutError::Timeout) => self.send_open(),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    fn send_open(&mut self) {
        let batch = std::mem::take(&mut *lock(&self.queue.open));
        self.send(batch);
    }

    fn send(&mut self, batch: Batch) {
        let mut said = PartialSuccess::default();
        self.queue.waiting.fetch_sub(batch.records, Relaxed);
        if batch.records > 0 {
            let mut logs = self.resource.clone();
            for (target, records) in batch.scopes {
                protobuf::scope(&mut logs, &target, &records);
            }
            let _ = self.link.send(self.client.send(logs.into(), &mut said));
        }
        self.warn_of_losses(said);
    }

    fn warn_of_losses(&mut self, said: PartialSuccess) {
        if self.last_warning.is_some_and(|at| at.elapsed() < QUIET_FOR) {
            return;
        }
        let dropped = self.queue.dropped.swap(0, Relaxed);
        if dropped > 0 {
            self.last_warning = Some(Instant::now());
            tracing::warn!(
                dropped,
                "log records were not exported; raise OTEL_BLRP_MAX_QUEUE_SIZE"
            );
        }
        if said != PartialSuccess::default() {
            self.last_warning = Some(Instant::now());
            let PartialSuccess { rejected, reason } = said;
            tracing::warn!(rejected, reason, "the collector objected to log records");
        }
    }
}
