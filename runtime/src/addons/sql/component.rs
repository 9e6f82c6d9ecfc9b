//! The database's place in the service's life.

use std::num::NonZeroU32;
use std::time::Duration;

use sqlx::migrate::MigrateError;

use super::{Database, Driver, Migrations, Settings};
use crate::core::error::{BoxError, Kind, describe};
use crate::core::{Context, Error, Result};
use crate::service::Component;
use crate::service::config::Env;
use crate::service::health::Check;

const CONNECTIONS: u32 = 10;
const TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Connector<DB: Driver> {
    migrations: Migrations,
    settings: Option<Settings<DB>>,
    database: Option<Database<DB>>,
}

impl<DB: Driver> Connector<DB> {
    pub(super) fn new(migrations: Migrations) -> Self {
        Self {
            migrations,
            settings: None,
            database: None,
        }
    }
}

impl<DB: Driver> Component for Connector<DB> {
    fn name(&self) -> &'static str {
        "database"
    }

    fn configure(&mut self, env: &mut Env) {
        let options = DB::options(env);
        let connections = env.parse("DATABASE_MAX_CONNECTIONS", "a whole number above 0");
        let timeout = env.timeout("DATABASE_TIMEOUT").unwrap_or(TIMEOUT);
        self.settings = options.map(|options| Settings {
            options,
            connections: connections.map_or(CONNECTIONS, NonZeroU32::get),
            timeout,
        });
    }

    async fn init(&mut self, ctx: Context) -> Result<Context> {
        let migrator = self.migrations.migrator(ctx.environment());
        let migrator = migrator.map_err(|fault| Error::of_kind(&ctx, Kind::Internal, fault))?;
        let settings = (self.settings.take())
            .ok_or_else(|| Error::of_kind(&ctx, Kind::Internal, "DATABASE_URL is unusable"))?;
        let database = DB::open(settings, migrator).await.map_err(|error| {
            let cause = describe(&*error);
            let message = format!("cannot prepare the database in DATABASE_URL: {cause}");
            Error::of_kind(&ctx, kind_of(&error), message)
        })?;
        Ok(ctx.with_value(self.database.insert(database).clone()))
    }

    fn check(&self) -> Option<Check> {
        let probe = self.database.as_ref()?.probe.clone();
        Some(Check::critical(self.name(), move |_: Context| {
            let probe = probe.clone();
            async move { DB::ping(&probe).await }
        }))
    }

    async fn stop(&mut self, _: Context) -> Result<()> {
        if let Some(database) = self.database.take() {
            for pool in [database.probe, database.pool, database.writers] {
                pool.close().await;
            }
        }
        Ok(())
    }
}

/// A migration that the database refuses is the service's own fault.
fn kind_of(error: &BoxError) -> Kind {
    match error.downcast_ref() {
        Some(MigrateError::ExecuteMigration(sqlx::Error::Database(_), _)) => Kind::Internal,
        Some(MigrateError::VersionMismatch(_) | MigrateError::Dirty(_)) => Kind::Internal,
        _ => Kind::Unavailable,
    }
}
