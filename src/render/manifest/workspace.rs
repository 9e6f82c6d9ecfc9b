//! What a member takes from its workspace, as with `cargo new` and `cargo add`.
//!
//! That is settled when a key or a dependency first comes. What the workspace offers later is for
//! the user to take up.

use toml_edit::{DocumentMut, InlineTable, Item, Table};

use crate::model::cargo::{self, Declared, Package};
use crate::render::Surroundings;

/// The keys of `[workspace.package]`.
const SETTINGS: [&str; 16] = [
    "version",
    "edition",
    "rust-version",
    "authors",
    "description",
    "documentation",
    "readme",
    "homepage",
    "repository",
    "license",
    "license-file",
    "keywords",
    "categories",
    "publish",
    "include",
    "exclude",
];
/// Those for which the built-in templates have only a default. A pack means the others.
const DEFAULTS: [&str; 3] = ["version", "edition", "rust-version"];

/// Leaves the settings and lints of a package that the templates make to the workspace. If the base
/// is lost, the project's manifest shows which those were.
pub fn inherit_settings(manifest: &mut DocumentMut, around: &Surroundings) {
    let Some(package) = manifest.get_mut("package").and_then(Item::as_table_mut) else {
        return;
    };
    let offers = |table| cargo::shared(around.workspace?, table);
    let last = (around.own().filter(|_| around.last.is_empty())).unwrap_or(around.last());
    // What the workspace stopped offering is given up only for a manifest that still asks for it.
    let goes_on = |is_offered: bool, inherits: &dyn Fn(Package) -> bool| {
        inherits(last) && (is_offered || !around.own().is_some_and(inherits))
    };

    for key in SETTINGS {
        let offered = offers("package").and_then(|settings| settings.get(key));
        let is_free = DEFAULTS.contains(&key) || !package.contains_key(key);
        let is_inherited = match around.is_first {
            true => offered.is_some_and(|it| suits(key, it)),
            false => goes_on(offered.is_some(), &|it| it.inherits(key)),
        };
        if is_free && is_inherited {
            let mut dotted = Table::from_iter([("workspace", true)]);
            dotted.set_dotted(true);
            package.insert(key, Item::Table(dotted));
        }
    }

    let inherits_lints = |it: Package| it.manifest.get("lints").is_some_and(cargo::is_inherited);
    let has_own_lints = |it: Package| it.manifest.contains_key("lints") && !inherits_lints(it);
    let is_inherited = match around.is_first {
        true => offers("lints").is_some() && !around.own().is_some_and(has_own_lints),
        false => goes_on(offers("lints").is_some(), &inherits_lints),
    };
    if is_inherited && !manifest.contains_key("lints") {
        manifest["lints"] = Item::Table(Table::from_iter([("workspace", true)]));
    }
}

/// Whether the service can live with the workspace's value.
fn suits(key: &str, offered: &Item) -> bool {
    match (key, offered.as_str()) {
        ("edition", Some(edition)) => edition != "2015",
        ("rust-version", Some(version)) => !cargo::is_too_old(version),
        _ => true,
    }
}

/// The workspace's entry for a dependency from crates.io, if the member is to inherit that.
pub fn offer<'a>(wanted: &Declared<'a>, around: &'a Surroundings) -> Option<Declared<'a>> {
    let needed = wanted
        .requirement()
        .filter(|_| wanted.is_from_crates_io())?;
    let offered = wanted.offered_by(around.workspace?)?;
    let fits = offered.package == wanted.package
        && offered.is_from_crates_io()
        && offered.requirement()?.overlaps(&needed);
    let last = around.last().dependencies();
    let last = last
        .iter()
        .find(|it| (it.kind, it.key) == (wanted.kind, wanted.key));
    (fits && last.is_none_or(|last| cargo::is_inherited(last.entry))).then_some(offered)
}

/// Makes `entry` inherit `offered`. A member can add features, and can't turn any off.
pub fn inherit(entry: &mut InlineTable, offered: &Declared) {
    let wants_defaults = entry.get("default-features").and_then(|it| it.as_bool()) != Some(false);
    let mut inheriting = InlineTable::from_iter([("workspace", true)]);
    if wants_defaults && !offered.has_default_features() {
        inheriting.insert("default-features", true.into());
    }
    entry.retain(|key, _| matches!(key, "features" | "optional"));
    inheriting.extend(std::mem::take(entry));
    *entry = inheriting;
}
