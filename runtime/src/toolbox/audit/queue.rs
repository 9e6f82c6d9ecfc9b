//! One writer takes the records in order, so that a caller who leaves never cuts a line short.

use std::panic::Location;
use std::time::Duration;

use opentelemetry::KeyValue;
use opentelemetry::metrics::Counter;
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use super::sink::AnySink;
use crate::core::context::shared::RUNTIME;
use crate::core::error::{BoxError, Kind};
use crate::core::{Context, Error, Result};

const LONGEST_QUEUE: usize = 4096;

#[derive(Clone)]
pub(super) struct Queue {
    records: mpsc::Sender<Record>,
    closing: CancellationToken,
    timeout: Duration,
    counter: Counter<u64>,
}

struct Record {
    line: String,
    /// The caller's, with the record's own deadline and no other end.
    ctx: Context,
    at: &'static Location<'static>,
    reply: oneshot::Sender<Outcome>,
}

/// A failure is logged unless the caller takes it.
struct Outcome(Option<Error>);

impl Drop for Outcome {
    fn drop(&mut self) {
        if let Some(error) = &self.0 {
            error.log();
        }
    }
}

impl Queue {
    pub(super) fn start(
        ctx: &Context,
        sink: Box<dyn AnySink>,
        timeout: Duration,
    ) -> (Self, JoinHandle<Result<(), BoxError>>) {
        let (records, inbox) = mpsc::channel(LONGEST_QUEUE);
        let meter = ctx.meter(RUNTIME);
        let counter = meter.u64_counter("audit.records");
        let queue = Self {
            records,
            closing: CancellationToken::new(),
            timeout,
            counter: counter.with_description("Audit records").build(),
        };
        let writer = ctx.shared().spawn(queue.clone().write(inbox, sink));
        (queue, writer)
    }

    pub(super) fn push(
        &self,
        ctx: &Context,
        line: String,
        at: &'static Location<'static>,
    ) -> impl Future<Output = Result<()>> + use<> {
        let (reply, outcome) = oneshot::channel();
        let ctx = ctx.detached().with_timeout(self.timeout);
        let record = Record {
            line,
            ctx: ctx.clone(),
            at,
            reply,
        };
        match self.records.try_send(record) {
            Ok(()) => {}
            Err(TrySendError::Full(it)) => self.answer(it, Err("the queue is full".into())),
            Err(TrySendError::Closed(it)) => self.answer(it, Err(CLOSED.into())),
        }
        async move {
            match outcome.await {
                Ok(mut outcome) => outcome.0.take().map_or(Ok(()), Err),
                Err(_) => Err(not_sent(&ctx, CLOSED.into(), at)),
            }
        }
    }

    /// Takes no more records. The writer ends once it has dealt with those that are queued.
    pub(super) fn close(&self) {
        self.closing.cancel();
    }

    async fn write(
        self,
        mut inbox: mpsc::Receiver<Record>,
        mut sink: Box<dyn AnySink>,
    ) -> Result<(), BoxError> {
        while let Some(Some(record)) = self.closing.run_until_cancelled(inbox.recv()).await {
            self.deliver(record, &mut *sink).await;
        }
        inbox.close();
        while let Some(record) = inbox.recv().await {
            self.deliver(record, &mut *sink).await;
        }
        sink.close().await
    }

    async fn deliver(&self, record: Record, sink: &mut dyn AnySink) {
        let Record { ctx, line, .. } = &record;
        let result = match ctx.race(ctx.catch_panic(sink.send(line))).await {
            Ok(Ok(result)) => result,
            Ok(Err(panic)) => Err(panic.into()),
            Err(_) => Err(format!("it was not taken within {:?}", self.timeout).into()),
        };
        self.answer(record, result);
    }

    fn answer(&self, record: Record, result: Result<(), BoxError>) {
        let outcome = if result.is_ok() { "sent" } else { "failed" };
        self.counter.add(1, &[KeyValue::new("outcome", outcome)]);
        let error = result.err().map(|it| not_sent(&record.ctx, it, record.at));
        let _ = record.reply.send(Outcome(error));
    }
}

const CLOSED: &str = "the client is closed";

fn not_sent(ctx: &Context, source: BoxError, at: &'static Location<'static>) -> Error {
    Error::of_kind_at(ctx, Kind::Unavailable, source, at)
        .prefixed("an audit record was not sent".to_owned())
}
