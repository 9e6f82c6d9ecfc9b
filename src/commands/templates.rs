//! `templates` and `templates eject`.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use super::Session;
use crate::apply::apply;
use crate::cli::{Choices, Format};
use crate::model::layer::{Layer, Origin, is_template, made_by};
use crate::model::pack::PACK_MANIFEST;
use crate::model::problem::Problem;
use crate::model::text::as_text;
use crate::plan::Plan;
use crate::read::builtin::BUILT_IN;
use crate::read::disk;
use crate::read::lock::Access;
use crate::read::project::{self, Project};
use crate::report::table::Table;
use crate::report::{self, Mode, Outcome, Status};

impl Session {
    pub(super) fn list_templates(&mut self, choices: &Choices) -> Result<Status> {
        let pass = self.pristine_pass(choices)?;
        let origins = pass.render()?.origins;
        let mut rows: Vec<_> = (origins.iter())
            .map(|(path, origin)| {
                (
                    path.clone(),
                    origin.kind(),
                    origin.name(),
                    origin.to_string(),
                )
            })
            .collect();
        if let Some(errors) = pass.answers.errors_file() {
            let path = pass.answers.derived_errors_file();
            rows.push((path, "derived", None, format!("derived from {errors}")));
            rows.sort();
        }
        if self.format == Format::Json {
            let files = (rows.iter()).map(
                |(path, origin, name, _)| json!({ "path": path, "origin": origin, "name": name }),
            );
            report::print_json(&json!({ "files": files.collect::<Vec<_>>() }));
        } else {
            let rows = rows
                .into_iter()
                .map(|(path, .., origin)| vec![path.to_string(), origin]);
            let (heading, rows) = (vec!["File", "Origin"], rows.collect());
            report::print(&Table { heading, rows }.text());
        }
        Ok(Status::Done)
    }

    pub(super) fn eject(
        &mut self,
        file: &str,
        of: Option<&str>,
        pack: Option<PathBuf>,
    ) -> Result<Status> {
        let project = Project::open(&pack.map_or_else(|| self.pack_folder(), Ok)?)?;
        let root = project.root.clone();
        if !root.join(PACK_MANIFEST).exists() {
            let help = "make one; `name = \"acme\"` is enough in it";
            return Err(Problem::new("there is no `pack.toml` here", help)
                .in_file(root)
                .into());
        }

        let wanted = made_by(file.trim_start_matches("./"));
        let (layer, template) = built_in_template(wanted, of)?;
        let folder = match &layer.origin {
            Origin::Generator(kind) => root.join("generators").join(kind),
            _ => root.join("files"),
        };
        let path = folder.join(template);
        for taken in [&path, &folder.join(made_by(template))] {
            if disk::file(taken)?.is_some() {
                return Err(Problem::new(
                    "the pack has this file already",
                    "edit it, or delete it first",
                )
                .in_file(taken)
                .into());
            }
        }
        let mut content = layer.files[template].clone();
        // A condition would take the file away from the services that have it from another add-on.
        let makers = BUILT_IN
            .addons
            .values()
            .filter(|it| it.files.contains_key(template));
        let can_ask = is_template(template) && makers.count() == 1;
        let notice = match (&layer.origin, as_text(&content.bytes)) {
            (Origin::Addon(name), Some(text)) if can_ask => {
                let text = format!("{{% if \"{name}\" in addons -%}}\n{text}{{% endif -%}}\n");
                content.bytes = text.into_bytes().into();
                None
            }
            (Origin::Core | Origin::Generator(_), _) => None,
            (origin, _) => Some(format!(
                "every service of the pack gets this file, not only those with {origin}; in a \
                 template, ask `addons` or `layout.starter`"
            )),
        };
        let next = vec![format!(
            "edit {}, then run `genproject regen` in the pack's services",
            report::from_here(&path)
        )];
        let mut plan = Plan::of_files(&project, [(path, None, Some(content))]);
        plan.notices.extend(notice);
        if self.mode == Mode::Write {
            apply(&plan, project.lock.is_some())?;
        }
        Ok(self.report(
            "The pack",
            &Outcome {
                plan,
                mode: self.mode,
                next,
            },
        ))
    }

    /// The pack that we are in, or the folder pack of the project that we are in.
    fn pack_folder(&self) -> Result<PathBuf, Problem> {
        if let Some(dir) = self
            .here
            .ancestors()
            .find(|dir| dir.join(PACK_MANIFEST).exists())
        {
            return Ok(dir.to_owned());
        }
        let of_project = project::find(&self.here).ok().and_then(|root| {
            let pack = Project::open_with_answers(&root, Access::Read)
                .ok()?
                .1
                .pack?;
            Some(
                root.join(pack.path?)
                    .join(pack.dir.as_ref().map_or("", |dir| dir.as_str())),
            )
        });
        of_project.ok_or_else(|| {
            Problem::new(
                "there is no pack to copy into",
                "go to the pack's folder, or name it with `--pack DIR`",
            )
        })
    }
}

/// The layer and template that make `wanted`: those of the add-on or starter `of`, or else the
/// core's, an add-on's or a starter's, in that order.
fn built_in_template(
    wanted: &str,
    of: Option<&str>,
) -> Result<(&'static Layer, &'static str), Problem> {
    if let Some(generator) = of.and_then(|kind| BUILT_IN.generators.get(kind)) {
        return generators_template(&generator.layer, wanted);
    }
    let named = || BUILT_IN.addons.values().chain(BUILT_IN.starters.values());
    let mut layers: Vec<_> = [&BUILT_IN.core]
        .into_iter()
        .chain(named())
        .map(|it| &**it)
        .collect();
    if let Some(of) = of {
        layers.retain(|layer| layer.origin.name() == Some(of));
        if layers.is_empty() {
            let names = named().filter_map(|layer| layer.origin.name());
            return Err(Problem::unknown("add-on or starter", of, names));
        }
    }
    let templates = || {
        (layers.iter())
            .flat_map(|&layer| layer.files.keys().map(move |path| (layer, path.as_str())))
    };
    let mut found = templates().filter(|&(_, template)| made_by(template) == wanted);
    let Some((layer, template)) = found.next() else {
        let files = templates().map(|(_, template)| made_by(template));
        return Err(Problem::unknown("built-in file", wanted, files));
    };
    match found.find(|(other, _)| other.origin.kind() == layer.origin.kind()) {
        Some((other, _)) => Err(Problem::new(
            format!("both {} and {} make `{wanted}`", layer.origin, other.origin),
            "choose one with `--of NAME`",
        )),
        None => Ok((layer, template)),
    }
}

/// A generator's paths are templates themselves, so the end of one is enough.
fn generators_template<'a>(layer: &'a Layer, end: &str) -> Result<(&'a Layer, &'a str), Problem> {
    let templates = || layer.files.keys().map(String::as_str);
    let mut found = templates().filter(|it| made_by(it).ends_with(end));
    match (found.next(), found.next()) {
        (Some(template), None) => Ok((layer, template)),
        _ => Err(Problem::unknown("file", end, templates().map(made_by))),
    }
}
