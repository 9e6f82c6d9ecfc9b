//! Notices about what a crate's manifest says that works against the service.

use std::collections::BTreeSet;

use toml_edit::{DocumentMut, Item};

use crate::model::cargo::{self, Declared, Kind, Package, Requirement};
use crate::model::path::{MANIFEST, RelPath};
use crate::model::runtime_source::RuntimeSource;
use crate::model::text::as_text;
use crate::pass::Pass;
use crate::read::builtin::RUNTIME_COPY;
use crate::read::disk;
use crate::read::project::Project;

pub fn on_scaffold(pass: &Pass) -> Vec<String> {
    let (project, own) = (&pass.project, pass.project.package());
    let workspace = project.workspace.as_ref().map(|it| &*it.manifest);
    let workspace = workspace.filter(|_| !pass.answers.no_workspace);
    let mut notices = Vec::new();

    let needed = env!("CARGO_PKG_RUST_VERSION");
    let stated = match own {
        Some(own) => own.setting("rust-version"),
        None => workspace.and_then(|it| cargo::shared(it, "package")?.get("rust-version")),
    };
    if let Some(stated) = stated
        .and_then(Item::as_str)
        .filter(|it| cargo::is_too_old(it))
    {
        notices.push(format!(
            "`rust-version` is {stated}, and the service needs {needed}; raise it"
        ));
    }

    let root = workspace.or(project.manifest.as_deref());
    let panic = root.and_then(|it| it.get("profile")?.get("release")?.get("panic")?.as_str());
    if panic == Some("abort") {
        let effect = "a panic in a request, job or task ends the process";
        notices.push(format!(
            "with `panic = \"abort\"`, {effect}; without it, only that work fails"
        ));
    }

    if own.is_some_and(Package::is_2015) {
        let fact = "the 2015 edition has no `async`, so the new library is on 2024";
        notices.push(format!("{fact}; put `run` there, not beside `main`"));
    }

    let is_meant_for_it =
        |own: &Package| pass.answers.existing.is_some() || own.setting("description").is_some();
    if own
        .filter(is_meant_for_it)
        .is_some_and(Package::is_publishable)
        && !matches!(pass.answers.runtime, RuntimeSource::Version(_))
    {
        notices.push(
            "`cargo package` and `cargo publish` now refuse this crate, since its runtime is from no \
             registry; to publish it, publish the runtime and set `runtime = \"version=…\"`"
                .to_owned(),
        );
    }
    notices.extend(on_versions(project));
    notices
}

/// The tables that Cargo passes over, for one of the same name with a `-`.
pub fn on_hidden_tables(project: &Project) -> impl Iterator<Item = String> {
    let has = |table: &str| project.manifest.iter().any(|it| it.contains_key(table));
    let spellings = [Kind::Dev, Kind::Build].map(|it| (it.table(), it.table().replace('-', "_")));
    let both = spellings
        .into_iter()
        .filter(move |(usual, old)| has(usual) && has(old));
    both.map(|(usual, old)| {
        format!("Cargo ignores `[{old}]` beside `[{usual}]`; move its entries there")
    })
}

/// The dependencies that are held to a version which the runtime can't share.
pub fn on_versions(project: &Project) -> Vec<String> {
    let runtime = || {
        let file = RUNTIME_COPY.whole.get(&RelPath::trusted(MANIFEST))?;
        as_text(&file.bytes)?.parse::<DocumentMut>().ok()
    };
    // What the workspace offers, a new dependency inherits.
    let workspace = project.workspace.as_ref();
    let offered = workspace.and_then(|it| cargo::shared(&it.manifest, "dependencies"));
    let mut shared = DocumentMut::new();
    shared["dependencies"] = offered.cloned().unwrap_or_default();
    let packages = project
        .package()
        .into_iter()
        .chain([Package::alone(&shared)]);
    let dependencies: Vec<_> = packages.flat_map(Package::dependencies).collect();
    let Some(runtime) = dependencies.first().and_then(|_| runtime()) else {
        return Vec::new();
    };
    let needed = Package::alone(&runtime).dependencies();
    let notice = |own: &Declared| {
        let (name, stated) = (own.package, own.field("version")?);
        let needed = needed.iter().find(|it| it.package == name)?.requirement()?;
        let own = own
            .requirement()
            .filter(|it| it.reaches_series_of(&needed))?;
        let help = if !own.overlaps(&needed) {
            "loosen that".to_owned()
        } else if own.series() != needed.series() && is_locked_elsewhere(project, name, &needed) {
            format!("run `cargo update {name}`, or name the version that you need")
        } else {
            return None;
        };
        let floor = needed.floor();
        Some(format!(
            "`{name}` is held back by \"{stated}\", and the runtime uses {floor} or later; {help}"
        ))
    };
    let notices: BTreeSet<_> = dependencies.iter().filter_map(notice).collect();
    notices.into_iter().collect()
}

/// Whether `Cargo.lock` has the package in another series than the one that is `needed`.
fn is_locked_elsewhere(project: &Project, name: &str, needed: &Requirement) -> bool {
    let root = project.boundary();
    let lock = disk::toml(&root.join("Cargo.lock"))
        .ok()
        .flatten()
        .unwrap_or_default();
    let packages = lock.get("package").and_then(Item::as_array_of_tables);
    let named = packages
        .into_iter()
        .flatten()
        .filter(|it| it.get("name").and_then(Item::as_str) == Some(name));
    let mut versions = named.filter_map(|it| Requirement::parse(it.get("version")?.as_str()?));
    versions.any(|it| it.series() != needed.series())
}
