//! What each of the templates' dependencies is called in the project's manifest.
//!
//! Cargo gives a crate one name in all of a manifest's tables, and a name to one crate.

use crate::model::answers::Answers;
use crate::model::cargo::{Declared, Package};
use crate::model::name::default_crate_name;
use crate::model::problem::Problem;
use crate::render::Surroundings;

/// Their derive macros find them by these names, so another won't do.
const NAMED_BY_MACROS: [&str; 2] = ["garde", "serde"];

pub struct Keys<'a> {
    own: Option<Package<'a>>,
    /// The entries that the user wrote, as against those in `last`.
    users: Vec<Declared<'a>>,
    /// The templates' entries of last time.
    last: Vec<Declared<'a>>,
    library: String,
}

impl<'a> Keys<'a> {
    pub fn new(answers: &Answers, around: &'a Surroundings) -> Self {
        let last = around.last().dependencies();
        let mut users = around.own().map(Package::dependencies).unwrap_or_default();
        users.retain(|own| !last.iter().any(|ours| ours.is_at(own)));
        Self {
            own: around.own(),
            users,
            last,
            library: around.crate_name(answers),
        }
    }

    pub fn users(&self) -> impl Iterator<Item = &Declared<'a>> + Clone {
        self.users.iter()
    }

    /// Whether the user's code has a meaning for that name.
    pub fn is_taken(&self, key: &str) -> bool {
        let name = default_crate_name(key);
        name == self.library || self.users().any(|own| own.crate_name() == name)
    }

    /// The user's key for that crate, else ours of last time, else the first that is free.
    pub fn choose(&self, wanted: &Declared) -> Result<String, Problem> {
        let serving = self.users().filter(|own| self.serves(own, wanted));
        if let Some(own) = serving.min_by_key(|own| own.key != wanted.key) {
            return Ok(own.key.to_owned());
        }
        let is_ours = |last: &&Declared| {
            let suffix = last.key.strip_prefix(wanted.key);
            let is_version = |it: &str| it.chars().all(|c| c.is_ascii_digit() || c == '_');
            last.package == wanted.package && suffix.is_some_and(is_version)
        };
        let last = self.last.iter().filter(is_ours);
        if let Some(last) = last.min_by_key(|last| last.key.len()) {
            return Ok(last.key.to_owned());
        }
        if !self.is_taken(wanted.key) {
            return Ok(wanted.key.to_owned());
        }

        let series = wanted.requirement().map(|it| it.series());
        if NAMED_BY_MACROS.contains(&wanted.key) {
            let (name, series) = (wanted.key, series.unwrap_or_default());
            return Err(Problem::new(
                format!(
                    "the generated code needs {name} {series} from crates.io under the name \
                     `{name}`, which its derive macro relies on, and the crate has another"
                ),
                format!(
                    "move to that version, or give yours another name with `package = \"{name}\"`"
                ),
            ));
        }
        let mut key = format!(
            "{}{}",
            wanted.key,
            series.unwrap_or_default().replace('.', "")
        );
        while self.is_taken(&key) {
            key.push('_');
        }
        Ok(key)
    }

    /// Whether the user's entry is the crate that the templates, and so the runtime, mean.
    fn serves(&self, own: &Declared, wanted: &Declared) -> bool {
        let is_patched = || self.own.is_some_and(|it| it.patches(own.package));
        let is_same = match wanted.requirement().filter(|_| wanted.is_from_crates_io()) {
            None => true,
            Some(_) if !own.is_from_crates_io() => is_patched(),
            Some(needed) => own
                .requirement()
                .is_none_or(|it| it.reaches_series_of(&needed)),
        };
        own.package == wanted.package && is_same
    }
}
