//! Transactions that behave alike on both databases.

use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::{Connection, SqlSafeStr};

use super::{Database, Driver};
use crate::addons::datastores::within_at;
use crate::core::context::OwnContext;
use crate::core::error::{AnyError, Kind};
use crate::core::{Context, Error, Result};

const ATTEMPTS: u64 = 100;
const ABORTED: &str = "a statement failed, so the whole transaction was rolled back: return its \
    error, or run it in a savepoint with `tx.begin()`";

impl<DB: Driver> Database<DB> {
    /// Runs `work` as if no other transaction ran beside it, and commits if it returns `Ok`. If it
    /// fails or panics, if `ctx` ends, or if the future is dropped, it is rolled back at once.
    ///
    /// PostgreSQL makes one of two transactions that collide start again, so `work` may run more
    /// than once, and should change nothing but the database. It also undoes the whole transaction
    /// when one statement fails outside a savepoint, which is an error here whatever `work` returns.
    ///
    /// The error is the runtime's. [`transact`](Self::transact) has a service's own.
    ///
    /// ```
    /// # #[cfg(feature = "sqlite")] mod example {
    /// # use genproject_runtime::{Context, Result, sql::{Database, Within}, sqlx};
    /// async fn take_ticket(ctx: &Context, db: &Database<sqlx::Sqlite>) -> Result<i64> {
    ///     db.transaction(ctx, async |tx| {
    ///         let read = sqlx::query_scalar("SELECT last FROM tickets");
    ///         let last: i64 = read.fetch_one(&mut *tx).within(ctx).await?;
    ///         let write = sqlx::query("UPDATE tickets SET last = $1").bind(last + 1);
    ///         write.execute(tx).within(ctx).await?;
    ///         Ok(last + 1)
    ///     })
    ///     .await
    /// }
    /// # }
    /// ```
    #[track_caller]
    pub fn transaction<T>(
        &self,
        ctx: &Context,
        work: impl AsyncFnOnce(&mut DB::Connection) -> Result<T> + Clone,
    ) -> impl Future<Output = Result<T>> {
        self.transact(ctx, work)
    }

    /// Like [`transaction`](Self::transaction), with the error of the service that `ctx` belongs to.
    #[track_caller]
    pub fn transact<T, C: OwnContext>(
        &self,
        ctx: &C,
        work: impl AsyncFnOnce(&mut DB::Connection) -> Result<T, C::Error> + Clone,
    ) -> impl Future<Output = Result<T, C::Error>> {
        let ctx: &Context = ctx.as_ref();
        let at = Location::caller();
        let attempts = async move {
            let mut number = 1;
            loop {
                // As under a retry policy, only the error that is returned fails the span.
                let own = ctx.for_attempt(number);
                match own.scope(self.attempt(ctx, at, work.clone())).await {
                    Err(error) if number < ATTEMPTS && lost_a_race(&error) => {}
                    outcome => return outcome.inspect_err(|error| error.fail_span(ctx)),
                }
                let pause = Duration::from_millis(fastrand::u64(..=2 * number));
                tokio::time::sleep(pause).await;
                number += 1;
            }
        };
        async move {
            let outcome = ctx.race(attempts).await;
            Ok(outcome.map_err(|cause| cause.into_error(ctx, at))??)
        }
    }

    async fn attempt<T, E: AnyError>(
        &self,
        ctx: &Context,
        at: &'static Location<'static>,
        work: impl AsyncFnOnce(&mut DB::Connection) -> Result<T, E>,
    ) -> Result<T> {
        let mut lease = Lease {
            connection: within_at(ctx, at, self.writers.acquire()).await?,
            abandoned: Arc::default(),
            has_ended: false,
        };
        let abandoned = Arc::clone(&lease.abandoned);
        let abandoned = move || abandoned.load(Ordering::Relaxed);
        within_at(
            ctx,
            at,
            DB::interrupt_when(&mut lease.connection, abandoned),
        )
        .await?;

        let begin = lease.connection.begin_with(DB::BEGIN.into_sql_str());
        let mut transaction = within_at(ctx, at, begin).await?;
        let outcome = async {
            let value = work(&mut *transaction).await.map_err(E::into)?;
            match within_at(ctx, at, DB::is_aborted(&mut *transaction)).await? {
                true => Err(Error::of_kind_at(ctx, Kind::Internal, ABORTED.into(), at)),
                false => Ok(value),
            }
        };
        match outcome.await {
            Ok(value) => {
                within_at(ctx, at, transaction.commit()).await?;
                lease.has_ended = true;
                Ok(value)
            }
            Err(error) => {
                let rollback = tokio::time::timeout(PROMPTLY, transaction.rollback());
                lease.has_ended = matches!(ctx.race(rollback).await, Ok(Ok(Ok(()))));
                Err(error)
            }
        }
    }
}

/// A rollback that takes longer is waiting behind a statement that `work` gave up on.
const PROMPTLY: Duration = Duration::from_millis(250);

/// Whether PostgreSQL reported a serialisation failure or a deadlock.
fn lost_a_race(error: &Error) -> bool {
    let cause = error
        .downcast_ref()
        .and_then(sqlx::Error::as_database_error);
    let code = cause.and_then(|cause| cause.code());
    matches!(code.as_deref(), Some("40001" | "40P01"))
}

/// A connection that goes back to the pool only if its transaction has ended. Left to itself, sqlx
/// rolls back after the running statement, whose locks would block others until then.
struct Lease<DB: Driver> {
    connection: PoolConnection<DB>,
    abandoned: Arc<AtomicBool>,
    has_ended: bool,
}

impl<DB: Driver> Drop for Lease<DB> {
    fn drop(&mut self) {
        if !self.has_ended {
            self.abandoned.store(true, Ordering::Relaxed);
            self.connection.close_on_drop();
        }
    }
}
