//! Fitting the templates' `Cargo.toml` to the manifest and the workspace that it is merged into.

mod keys;
mod workspace;

use toml_edit::{DocumentMut, InlineTable, Item, Key, Table, TableLike, Value, value};

use self::keys::Keys;
use super::{Alias, Surroundings};
use crate::model::answers::Answers;
use crate::model::cargo::{self, Declared, Kind, Package, SOURCE_KEYS};
use crate::model::name::default_crate_name;
use crate::model::output::{File, Tree};
use crate::model::path::{MANIFEST, RelPath};
use crate::model::problem::Problem;
use crate::model::text::as_text;
use crate::model::toml_syntax;

/// Holds on every platform. Cargo lets it require what `[dependencies]` has as optional.
const EVERY_PLATFORM: &str = "cfg(all())";

/// The manifest, and the dependencies that it calls something other than the templates do.
#[derive(Debug, Default)]
pub struct Fitted {
    /// `None` if the templates' needs no change.
    pub manifest: Option<File>,
    /// Those that the user renamed, and whose usual name the library can take on.
    pub aliases: Vec<Alias>,
    /// Those that the generated code has to call by their other name.
    pub renamed: Vec<Alias>,
}

pub fn fit(files: &Tree, answers: &Answers, around: &Surroundings) -> Result<Fitted, Problem> {
    let mut fitted = Fitted::default();
    let file = files.get(&RelPath::trusted(MANIFEST));
    let template = file.and_then(|file| toml_syntax::manifest(as_text(&file.bytes)?));
    let Some(template) = template else {
        return Ok(fitted);
    };
    let mut manifest = DocumentMut::clone(&template);
    let keys = Keys::new(answers, around);
    let all = Package::alone(&template).dependencies();
    for wanted in &all {
        let key = keys.choose(wanted)?;
        fit_dependency(&mut manifest, wanted, &key, &keys, around);
        let alias = Alias {
            from: default_crate_name(&key),
            to: wanted.crate_name(),
        };
        let is_of_library = |it: &Declared| it.key == wanted.key && it.kind == Kind::Normal;
        let can_alias = wanted.kind != Kind::Build && all.iter().any(is_of_library);
        let list = match can_alias && keys.is_taken(&key) && !keys.is_taken(wanted.key) {
            true => &mut fitted.aliases,
            false => &mut fitted.renamed,
        };
        if alias.from != alias.to && !list.contains(&alias) {
            list.push(alias);
        }
    }
    workspace::inherit_settings(&mut manifest, around);
    if let Some(own) = around.own() {
        spell_tables_like(own, &mut manifest);
        give_library_an_edition(own, answers, &mut manifest);
    }
    let text = manifest.to_string();
    fitted.manifest = (text != template.to_string()).then(|| File::new(text));
    Ok(fitted)
}

fn fit_dependency(
    manifest: &mut DocumentMut,
    wanted: &Declared,
    key: &str,
    keys: &Keys,
    around: &Surroundings,
) {
    let placed = Declared { key, ..*wanted };
    let original = long_form(wanted.entry);
    let mut entry = original.clone();
    if key != wanted.key {
        entry = InlineTable::from_iter([("package", wanted.package)]);
        entry.extend(original.clone());
    }

    // Cargo wants one source for all the entries of a name.
    let mut users = keys.users().filter(|own| own.key == key);
    let elsewhere = users.clone().find(|own| !own.is_from_crates_io());
    match elsewhere {
        Some(own) if cargo::is_inherited(own.entry) => workspace::inherit(&mut entry, own),
        Some(own)
            if SOURCE_KEYS
                .iter()
                .all(|it| own.field(it) == wanted.field(it)) => {}
        Some(own) => {
            entry.retain(|key, _| {
                !SOURCE_KEYS.contains(&key) && !["version", "workspace"].contains(&key)
            });
            let source = SOURCE_KEYS.map(|key| Some((key, own.field(key)?)));
            entry.extend(source.into_iter().flatten());
        }
        None => {
            if let Some(offered) = workspace::offer(&placed, around) {
                workspace::inherit(&mut entry, &offered);
            }
        }
    }

    let is_optional = users.any(|own| own.is_at(&placed) && own.is_optional());
    let is_unchanged = entry.to_string() == original.to_string();
    if is_unchanged && !is_optional {
        return;
    }
    entry.fmt();
    let entry = if is_unchanged {
        wanted.entry.clone()
    } else {
        value(entry)
    };
    let mut destination = placed;
    if is_optional && !wanted.is_optional() {
        wanted.remove_from(manifest);
        destination.platform = Some(EVERY_PLATFORM);
    }
    if let Some(table) = table_at(manifest, &destination.table_path()) {
        table.insert(key, entry);
        if key != wanted.key {
            table.remove(wanted.key);
            table.sort_values();
        }
    }
}

/// `"1"` is short for `{ version = "1" }`.
fn long_form(entry: &Item) -> InlineTable {
    match entry.clone().into_value() {
        Ok(Value::InlineTable(table)) => table,
        Ok(version) => InlineTable::from_iter([("version", version)]),
        Err(_) => InlineTable::new(),
    }
}

/// The table that `path` leads to, made if need be. `None` if something else is there.
fn table_at<'a>(manifest: &'a mut DocumentMut, path: &[&str]) -> Option<&'a mut dyn TableLike> {
    let top: &mut dyn TableLike = manifest.as_table_mut();
    path.iter().try_fold(top, |table, key| {
        let mut new = Table::new();
        new.set_implicit(true);
        table
            .entry(key)
            .or_insert(Item::Table(new))
            .as_table_like_mut()
    })
}

/// Of `[dev-dependencies]` and `[dev_dependencies]`, Cargo reads only the first.
fn spell_tables_like(own: Package, manifest: &mut DocumentMut) {
    for usual in Kind::ALL.map(Kind::table) {
        if let Some((spelled, _)) = cargo::either_spelling(own.manifest.as_item(), usual)
            && spelled != usual
            && let Some(table) = manifest.remove(usual)
        {
            manifest.insert_formatted(&Key::new(spelled), table);
        }
    }
}

/// The library that `init` makes beside a binary of the 2015 edition needs `async`.
fn give_library_an_edition(own: Package, answers: &Answers, manifest: &mut DocumentMut) {
    let is_set_by_user = own
        .lib("edition")
        .is_some_and(|it| it.as_str() != Some("2024"));
    if answers.existing.is_some()
        && own.defaults_to_2015()
        && !is_set_by_user
        && let Some(lib) = table_at(manifest, &["lib"])
    {
        lib.insert("edition", value("2024"));
    }
}
