//! `templates` and `templates eject`.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use super::Session;
use crate::apply::apply;
use crate::cli::{Choices, Format};
use crate::model::layer::Origin;
use crate::model::pack::PACK_MANIFEST;
use crate::model::problem::Problem;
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
        let origins = pass.render()?.origins.into_iter();
        let mut rows: Vec<_> = origins
            .map(|(path, origin)| vec![path.to_string(), origin.to_string()])
            .collect();
        if let Some(errors) = pass.answers.errors_file() {
            rows.push(vec![
                pass.answers.derived_errors_file().to_string(),
                format!("derived from {errors}"),
            ]);
            rows.sort();
        }
        match self.format {
            Format::Json => {
                let files = rows
                    .iter()
                    .map(|row| json!({ "path": row[0], "origin": row[1] }));
                report::print_json(&json!({ "files": files.collect::<Vec<_>>() }));
            }
            _ => report::print(
                &Table {
                    heading: vec!["File", "Origin"],
                    rows,
                }
                .text(),
            ),
        }
        Ok(Status::Done)
    }

    pub(super) fn eject(&mut self, file: &str, pack: Option<PathBuf>) -> Result<Status> {
        let project = Project::open(&pack.map_or_else(|| self.pack_folder(), Ok)?)?;
        let root = project.root.clone();
        if !root.join(PACK_MANIFEST).exists() {
            let help = "make one; `name = \"acme\"` is enough in it";
            return Err(Problem::new("there is no `pack.toml` here", help)
                .in_file(root)
                .into());
        }

        let made_by =
            |template: &'static String| template.strip_suffix(".tera").unwrap_or(template);
        let layers = [&BUILT_IN.core]
            .into_iter()
            .chain(BUILT_IN.addons.values())
            .chain(BUILT_IN.starters.values());
        let templates: Vec<_> = layers
            .flat_map(|layer| layer.files.iter().map(move |file| (layer, file)))
            .collect();
        let wanted = file.trim_start_matches("./").trim_end_matches(".tera");
        let Some(&(layer, (template, content))) = templates
            .iter()
            .find(|(_, (template, _))| made_by(template) == wanted)
        else {
            return Err(Problem::unknown(
                "built-in file",
                wanted,
                templates.iter().map(|(_, (path, _))| made_by(path)),
            )
            .into());
        };

        let path = root.join("files").join(template);
        for taken in [&path, &root.join("files").join(wanted)] {
            if disk::file(taken)?.is_some() {
                return Err(Problem::new(
                    "the pack has this file already",
                    "edit it, or delete it first",
                )
                .in_file(taken)
                .into());
            }
        }
        let notice = match &layer.origin {
            Origin::Addon(name) => Some(format!(
                "every service gets a pack's files; wrap this one in `{{% if \"{name}\" in addons %}}` and `{{% endif %}}`"
            )),
            _ => None,
        };
        let mut plan = Plan::of_files(&project, [(path, None, Some(content.clone()))]);
        plan.notices.extend(notice);
        if self.mode == Mode::Write {
            apply(&plan, project.lock.is_some())?;
        }
        let next = vec![format!(
            "edit files/{template}, then run `genproject regen` in the pack's services"
        )];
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
