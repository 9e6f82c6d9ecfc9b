//! `errors`: the catalogue, and whether it still holds what an earlier revision published.

use std::path::Path;

use anyhow::Result;
use serde_json::json;

use super::Session;
use crate::cli::Format;
use crate::derive::errors::Enums;
use crate::derive::errors::catalogue::Catalogue;
use crate::model::path::RelPath;
use crate::model::problem::Problem;
use crate::model::text::Text;
use crate::read::lock::Access;
use crate::read::project::{self, Project};
use crate::read::{disk, git};
use crate::report::{self, Status};

impl Session {
    pub(super) fn errors(&self, against: Option<&str>) -> Result<Status> {
        let (project, answers) =
            Project::open_with_answers(&project::find(&self.here)?, Access::Read)?;
        let usual = answers.errors_file().ok_or_else(|| {
            Problem::new(
                "a company's crate has no error enums",
                "run this in one of its services",
            )
        })?;
        let places: Vec<_> = [Some(usual.clone()), usual.as_mod_rs()]
            .into_iter()
            .flatten()
            .collect();
        let file = project.root.join(
            places
                .iter()
                .find(|path| project.root.join(path).exists())
                .unwrap_or(&usual),
        );
        let text = disk::text(&file)?.ok_or_else(|| {
            Problem::new(
                "the file is not there",
                format!("`genproject regen --restore {usual}` brings it back"),
            )
            .in_file(&file)
        })?;
        let catalogue = Catalogue::of(&Enums::parse(&file, &text)?);

        let Some(revision) = against else {
            match self.format {
                Format::Text => report::print(&report::catalogue::text(&catalogue)),
                Format::Md => {
                    report::print(&report::catalogue::markdown(&answers.name, &catalogue))
                }
                Format::Json => report::print_json(&json!({
                    "service": answers.name,
                    "categories": catalogue.categories,
                    "types": catalogue.types,
                })),
            }
            return Ok(Status::Done);
        };
        let breaks = catalogue.breaks_since(&published(&project.root, revision, &places)?);
        match self.format {
            Format::Json => report::print_json(&json!({ "against": revision, "breaks": breaks })),
            Format::Text | Format::Md => {
                report::print(&report::catalogue::breaks(revision, &breaks))
            }
        }
        Ok(if breaks.is_empty() {
            Status::Done
        } else {
            Status::NeedsWork
        })
    }
}

/// The catalogue at a git revision. One from before the service existed has published nothing.
fn published(root: &Path, revision: &str, places: &[RelPath]) -> Result<Catalogue> {
    let Some((path, bytes)) = git::file_at(root, revision, places)? else {
        report::eprint(&format!("note: {revision} has no {}\n", places[0]));
        return Ok(Catalogue::default());
    };
    let name = format!("{revision}:{path}");
    let text = Text::decode(name.as_ref(), &bytes)?;
    Ok(Catalogue::of(&Enums::parse(name.as_ref(), &text.body)?))
}
