//! Notices about what a scaffold, `add` or `remove` means for the rest of a project. None of
//! them stops a command, so a file that can't be read is passed over.

use std::collections::BTreeSet;
use std::path::Path;

use glob::Pattern;
use regex_lite::{Regex, escape};
use toml_edit::{DocumentMut, Item};

use crate::model::cargo::{self, DEPENDENCY_TABLES};
use crate::model::layer::{Layer, Origin, made_by};
use crate::model::name::default_crate_name;
use crate::model::output::File;
use crate::model::pack::Pack;
use crate::model::path::{MANIFEST, relative};
use crate::model::text::as_text;
use crate::plan::Plan;
use crate::read::project::Project;
use crate::read::{disk, twins};
use crate::render::extensions::built_in_ancestor;

/// Settings that were there before, and work against the service.
pub fn on_scaffold(project: &Project) -> Vec<String> {
    let workspace = project.workspace.as_ref();
    let mut notices = Vec::new();

    let root = workspace
        .map(|it| &it.manifest)
        .or(project.manifest.as_ref());
    let setting = |manifest: Option<&DocumentMut>, keys: &[&str]| {
        let item = keys
            .iter()
            .try_fold(manifest?.as_item(), |item, key| item.get(key));
        item.and_then(Item::as_str).map(str::to_owned)
    };
    let needed = env!("CARGO_PKG_RUST_VERSION");
    let minor = |version: &str| version.split('.').nth(1)?.parse::<u32>().ok();
    let own = setting(project.manifest.as_ref(), &["package", "rust-version"]);
    if let Some(own) = own.filter(|own| minor(own) < minor(needed)) {
        notices.push(format!(
            "`rust-version` is {own}, and the service needs {needed}; raise it"
        ));
    }
    if setting(root, &["profile", "release", "panic"]).as_deref() == Some("abort") {
        let effect = "a panic in a request, job or task ends the process";
        notices.push(format!(
            "with `panic = \"abort\"`, {effect}; without it, only that work fails"
        ));
    }
    notices
}

/// The files of the `added` add-ons that the pack has its own of.
pub fn on_add(added: &[&Layer], pack: &Pack) -> Vec<String> {
    let own = (pack.layer.files.iter()).filter(|(_, file)| built_in_ancestor(pack, file).is_none());
    let own: BTreeSet<_> = own.map(|(template, _)| made_by(template)).collect();
    let addons = added
        .iter()
        .filter(|layer| matches!(layer.origin, Origin::Addon(_)));
    let files = addons.flat_map(|layer| layer.files.keys().map(|it| (&layer.origin, made_by(it))));
    files
        .filter(|(_, file)| own.contains(file))
        .map(|(addon, file)| {
            format!(
                "{} has its own {file}, in place of that of {addon}",
                pack.layer.origin
            )
        })
        .collect()
}

/// What still counts on the `removed` add-ons once `plan` is carried out.
pub fn on_remove(removed: &[&Layer], project: &Project, plan: &Plan) -> Vec<String> {
    let entries = |slot| {
        (removed.iter())
            .flat_map(move |it| it.manifest.slots.get(slot))
            .flatten()
    };
    let modules: Vec<_> = entries("modules").cloned().collect();
    let mut notices = Vec::new();

    let is_gone = |path: &Path| modules.iter().any(|it| path.ends_with(format!("{it}.rs")));
    let sources = twins::rust_files(project).unwrap_or_default();
    let sources = sources.iter().filter(|path| !is_gone(path));
    let sources: Vec<_> = sources
        .filter_map(|path| Some((path, after(plan, path)?)))
        .collect();
    for name in modules.iter().cloned().chain(dropped_crates(plan)) {
        let path = format!(
            r"(^|[^\w:]){0}::|\b(crate|super)::(\w+::)?{0}\b",
            escape(&name)
        );
        let path = Regex::new(&path).expect("the name is escaped");
        let users = sources
            .iter()
            .filter(|(_, file)| as_text(&file.bytes).is_some_and(|it| path.is_match(it)));
        let users: Vec<_> = users
            .map(|(path, _)| relative(&project.root, path))
            .collect();
        if !users.is_empty() {
            notices.push(format!(
                "`{name}` goes with the add-on, and is still named in {}",
                users.join(", ")
            ));
        }
    }

    let root = Pattern::escape(&project.root.to_string_lossy());
    let exposed = entries("gitignore")
        .filter_map(|line| glob::glob(&format!("{root}/{}", line.trim_matches('/'))).ok());
    notices.extend(exposed.flatten().flatten().map(|path| {
        format!(
            "git no longer ignores {}; delete or ignore it",
            relative(&project.root, &path)
        )
    }));
    notices
}

fn after(plan: &Plan, path: &Path) -> Option<File> {
    match plan.changes.iter().find(|change| change.path == path) {
        Some(change) => change.after.clone(),
        None => disk::file(path).ok()?,
    }
}

/// The dependencies that the plan takes out of the manifest, as code names them.
fn dropped_crates(plan: &Plan) -> Vec<String> {
    let crates = |file: &Option<File>| -> Option<BTreeSet<_>> {
        let manifest: DocumentMut = as_text(&file.as_ref()?.bytes)?.parse().ok()?;
        let declared = DEPENDENCY_TABLES.map(|table| cargo::declared(&manifest, table, None));
        Some(
            declared
                .iter()
                .flatten()
                .map(|it| default_crate_name(it.key))
                .collect(),
        )
    };
    let manifest = plan.root.join(MANIFEST);
    let change = plan.changes.iter().find(|change| change.path == manifest);
    let versions = change.and_then(|change| crates(&change.before).zip(crates(&change.after)));
    versions.map_or_else(Vec::new, |(before, after)| {
        before.difference(&after).cloned().collect()
    })
}
