//! SQL files that are compiled into the service.

use sqlx::SqlSafeStr;
use sqlx::migrate::{Migration, MigrationType, Migrator};

use crate::core::Environment;

/// Compiles in the named files of the package's `migrations` folder, as [`Migrations`].
///
/// Unlike `sqlx::migrate!`, it needs neither a build script nor a second build of sqlx.
///
/// [`Migrations`]: crate::sql::Migrations
#[macro_export]
macro_rules! migrations {
    ($($file:literal),* $(,)?) => {
        $crate::sql::Migrations::new(&[$((
            $file,
            ::core::include_str!(::core::concat!(
                ::core::env!("CARGO_MANIFEST_DIR"), "/migrations/", $file
            )),
        )),*])
        .all_of(::core::concat!(::core::env!("CARGO_MANIFEST_DIR"), "/migrations"))
    };
}

/// Changes to the schema, each applied once, by the order of the numbers in their names. They are
/// named and recorded as sqlx's are, so its command-line tool works on the same database.
///
/// ```
/// use genproject_runtime::sql::Migrations;
///
/// Migrations::new(&[("0001_notes.sql", "CREATE TABLE notes (body TEXT NOT NULL)")]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Migrations {
    files: &'static [(&'static str, &'static str)],
    folder: Option<&'static str>,
}

impl Migrations {
    /// From each file's name and text.
    pub const fn new(files: &'static [(&'static str, &'static str)]) -> Self {
        Self {
            files,
            folder: None,
        }
    }

    /// In dev, a migration in `folder` that is not among these stops start-up.
    #[must_use]
    pub const fn all_of(mut self, folder: &'static str) -> Self {
        self.folder = Some(folder);
        self
    }

    pub(super) fn migrator(&self, environment: Environment) -> Result<Migrator, String> {
        if environment == Environment::Dev
            && let Some(name) = self.unlisted()
        {
            return Err(format!("add {name:?} to the list in `migrations![…]`"));
        }
        let mut migrations: Vec<Migration> = Vec::new();
        for &(name, sql) in self.files {
            let migration = parse(name, sql).ok_or_else(|| {
                format!("rename the migration {name:?} to the form 0001_what_it_does.sql")
            })?;
            if migrations.iter().any(|it| it.version == migration.version) {
                return Err(format!(
                    "renumber {name:?}: another migration has its number"
                ));
            }
            migrations.push(migration);
        }
        let mut migrator = Migrator::with_migrations(migrations);
        // During a rollout or after a rollback, an older build meets a newer schema.
        migrator.set_ignore_missing(true);
        Ok(migrator)
    }

    fn unlisted(&self) -> Option<String> {
        let entries = std::fs::read_dir(self.folder?).ok()?.flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let is_listed = |name: &str| self.files.iter().any(|file| file.0 == name);
        (names.filter(|name| parse(name, "").is_some() && !is_listed(name))).min()
    }
}

/// `None` for a name that is not a forward migration's.
fn parse(name: &str, sql: &'static str) -> Option<Migration> {
    let stem = (name.strip_suffix(".sql")).filter(|stem| !stem.ends_with(".down"))?;
    let (version, description) = stem.trim_end_matches(".up").split_once('_')?;
    Some(Migration::new(
        version.parse().ok()?,
        description.replace('_', " ").into(),
        MigrationType::Simple,
        sql.into_sql_str(),
        sql.starts_with("-- no-transaction"),
    ))
}
