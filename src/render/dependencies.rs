//! The lines of `Cargo.toml`'s dependency tables, gathered from every layer.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;
use serde_json::{Map, Value};
use toml_edit::Key;

use super::Surroundings;
use crate::model::answers::Answers;
use crate::model::cargo::Kind;
use crate::model::git_source::GitSource;
use crate::model::layer::{Dependency, Layer};
use crate::model::name::{bad_package, crate_name, default_crate_name};
use crate::model::pack::Pack;
use crate::model::path::{RUNTIME, normalize};
use crate::model::problem::Problem;
use crate::model::runtime_source::{RUNTIME_PACKAGE, RuntimeSource};
use crate::model::version;

type Spec = Map<String, Value>;

/// One slot for each table, named after it.
pub fn slots(
    answers: &Answers,
    layers: &[&Layer],
    pack: Option<&Pack>,
    around: &Surroundings,
) -> Result<BTreeMap<String, Vec<String>>, Problem> {
    let mut tables: BTreeMap<&str, BTreeMap<&str, Spec>> = BTreeMap::new();
    for layer in layers {
        for (table, dependencies) in layer.manifest.dependency_tables() {
            // A built-in script that is apart lists them in its own crate.
            if table == Kind::Build.table() && answers.build_apart && layer.dir.is_none() {
                continue;
            }
            for (name, dependency) in dependencies {
                let mut spec = match dependency {
                    Dependency::Version(version) => spec([("version", version)]),
                    Dependency::Table(spec) => spec.clone(),
                };
                if let Some(pack) = pack.filter(|_| layer.dir.is_some()) {
                    spec = seen_from_project(spec, answers, pack);
                }
                combine(
                    tables.entry(table).or_default().entry(name).or_default(),
                    spec,
                );
            }
        }
    }

    let runtime = runtime_spec(&answers.runtime, answers, pack, around)?;
    let mut slots = BTreeMap::new();
    for (table, dependencies) in tables {
        let lines = dependencies.into_iter().map(|(name, mut spec)| {
            let is_runtime = default_crate_name(name) == default_crate_name(RUNTIME_PACKAGE);
            let can_choose = around.is_first && answers.existing.is_none();
            if crate_name(name) == crate_name(&answers.name) && (can_choose || is_runtime) {
                return Err(bad_package(
                    &answers.name,
                    "one of its own dependencies has that name",
                ));
            }
            if is_runtime {
                let features = std::mem::replace(&mut spec, runtime.clone());
                combine(&mut spec, features);
            }
            line(name, &spec)
        });
        slots.insert(table.to_owned(), lines.collect::<Result<_, _>>()?);
    }
    Ok(slots)
}

fn spec<const N: usize>(pairs: [(&str, &str); N]) -> Spec {
    pairs
        .into_iter()
        .map(|(key, value)| (key.to_owned(), value.into()))
        .collect()
}

/// Features add up. For any other key, the later layer wins.
fn combine(into: &mut Spec, from: Spec) {
    for (key, value) in from {
        match (into.get_mut(&key), value) {
            (Some(Value::Array(features)), Value::Array(more)) if key == "features" => {
                features.extend(more);
                features.sort_by(|a, b| a.as_str().cmp(&b.as_str()));
                features.dedup();
            }
            (_, value) => drop(into.insert(key, value)),
        }
    }
}

/// A `path` in `pack.toml` starts at the pack. For a git pack it becomes the pinned commit.
fn seen_from_project(mut dependency: Spec, answers: &Answers, pack: &Pack) -> Spec {
    let Some(Value::String(inside)) = dependency.shift_remove("path") else {
        return dependency;
    };
    let mut source = match &pack.pin {
        Some((url, commit)) => spec([("git", &url.for_cargo()), ("rev", commit)]),
        None => {
            let named = answers.pack.as_ref();
            let folder = named
                .and_then(|pack| pack.path.as_deref())
                .unwrap_or_default();
            let subfolder = named
                .and_then(|pack| pack.dir.as_ref())
                .map_or("", |dir| dir.as_str());
            let path = normalize(&Path::new(folder).join(subfolder).join(inside));
            spec([("path", &path.to_string_lossy().replace('\\', "/"))])
        }
    };
    source.extend(dependency);
    source
}

fn runtime_spec(
    source: &RuntimeSource,
    answers: &Answers,
    pack: Option<&Pack>,
    around: &Surroundings,
) -> Result<Spec, Problem> {
    Ok(match source {
        RuntimeSource::Copy | RuntimeSource::Slim if around.workspace_root.is_some() => {
            Spec::from_iter([("workspace".to_owned(), true.into())])
        }
        RuntimeSource::Copy | RuntimeSource::Slim => spec([("path", RUNTIME)]),
        RuntimeSource::Version(version) => spec([("version", version)]),
        RuntimeSource::Path(path) => spec([("path", path)]),
        RuntimeSource::Git(GitSource { url, reference }) => {
            let mut git = spec([("git", &url.for_cargo())]);
            git.extend(
                reference
                    .iter()
                    .flat_map(|(key, value)| spec([(key, value)])),
            );
            git
        }
        RuntimeSource::Pack => {
            let named = pack.and_then(|pack| Some((pack, pack.manifest.runtime.as_ref()?)));
            let Some((pack, source)) = named.filter(|(_, source)| !source.is_indirect()) else {
                let message = "the runtime is to come from the pack, which names none";
                let help = "give `pack.toml` a `runtime` of `path=…`, `git=…` or `version=…`";
                return Err(Problem::new(message, help));
            };
            check_new_enough(pack)?;
            seen_from_project(runtime_spec(source, answers, None, around)?, answers, pack)
        }
    })
}

fn check_new_enough(pack: &Pack) -> Result<(), Problem> {
    let needed = version::runtime();
    match &pack.runtime_version {
        Some(found) if version::is_newer(&needed, found) => Err(Problem::new(
            format!(
                "these templates need runtime {needed}, and the pack `{}` has the older {found}",
                pack.manifest.name
            ),
            "run `genproject regen --update` in the pack's repository first, or use the older genproject",
        )),
        _ => Ok(()),
    }
}

fn line(name: &str, spec: &Spec) -> Result<String, Problem> {
    let serializer = toml_edit::ser::ValueSerializer::new();
    let value = match spec.get("version") {
        Some(version) if spec.len() == 1 => version.serialize(serializer),
        _ => spec.serialize(serializer),
    };
    let value = value.map_err(|error| {
        Problem::new(
            format!("the dependency `{name}` is not valid: {error}"),
            "correct `pack.toml`",
        )
    })?;
    Ok(format!("{} = {value}", Key::new(name)))
}
