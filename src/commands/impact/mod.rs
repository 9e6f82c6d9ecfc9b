//! `impact`: what a pack, as it is now, would do to each service that uses it. It is the pass of
//! `regen --update` with that pack in place of the service's, and nothing is applied.

mod build;
mod findings;
mod mirror;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::Result;

use super::Session;
use super::fleet::Found;
use super::prompt::Prompter;
use super::regen::require_current;
use crate::cli::Format;
use crate::model::answers::Answers;
use crate::model::journal::Intent;
use crate::model::path::{ANSWERS, MANIFEST};
use crate::model::problem::Problem;
use crate::model::version;
use crate::pass::Pass;
use crate::read::lock::Access;
use crate::read::pack_names::PackNames;
use crate::read::project::Project;
use crate::read::{disk, fleet};
use crate::report::impact::{Impact, Report};
use crate::report::{self, Failure, Mode, Status};

impl Session {
    pub(super) fn impact(&mut self, pack: &Path, dir: &Path, builds: bool) -> Result<Status> {
        (self.mode, self.prompter) = (Mode::DryRun, Prompter::new(true));
        let (folder, dir) = (disk::resolve(pack)?, disk::resolve(dir)?);
        for (path, what) in [(&folder, "the pack"), (&dir, "the services")] {
            if !path.is_dir() {
                let help = format!("name a folder that holds {what}, such as a clone");
                return Err(Problem::new("there is no such folder", help)
                    .in_file(path)
                    .into());
            }
        }
        let name = self.packs.stand_in(&folder, None)?.manifest.name.clone();

        let names = Mutex::new(PackNames::new(&folder, &dir));
        let uses_it = |root: &Path, answers: &Answers| {
            let mut names = names.lock().unwrap_or_else(PoisonError::into_inner);
            let theirs = answers.pack.as_ref().map(|source| names.of(root, source));
            Ok(theirs.transpose()?.as_ref() == Some(&name))
        };
        let tried = self.in_parallel(&fleet::find_all(&dir), |session, root| {
            let mut impact = Impact::new(root.clone().unwrap_or_else(|_| dir.clone()));
            match session.try_on(root, &folder, &uses_it, &mut impact) {
                Ok(is_user) => return is_user.then_some(impact),
                Err(error) => impact.errors = Failure::from(error).0,
            }
            Some(impact)
        });
        drop(names);
        let mut services: Vec<_> = tried.into_iter().flatten().collect();
        if services.is_empty() {
            let message = format!("no service below this folder uses the pack `{name}`");
            let help = "name the folder that the services are in: `genproject impact PACK DIR`";
            return Err(Problem::new(message, help).in_file(dir).into());
        }
        if builds {
            build::check_each(self, &folder, &dir, &mut services)?;
        }

        let report = Report {
            pack: name,
            services,
        };
        match self.format {
            Format::Text => report::print(&report.text()),
            Format::Md => report::print(&report.markdown()),
            Format::Json => report::print_json(&report.json()),
        }
        Ok(report.status())
    }

    /// Fills in `impact`, and says whether the project uses the pack at all.
    fn try_on(
        &mut self,
        root: &Found,
        pack: &Path,
        uses_it: &impl Fn(&Path, &Answers) -> Result<bool, Problem>,
        impact: &mut Impact,
    ) -> Result<bool> {
        let root: &PathBuf = root.as_ref().map_err(Problem::clone)?;
        let (project, answers) = Project::open_with_answers(root, Access::Read)?;
        // Of what a later release stored, the pack may be among the things that we can't read.
        let has_pack = || disk::toml(&root.join(ANSWERS)).ok()??.get("pack").cloned();
        let is_unknown = answers.is_newer() && answers.pack.is_none() && has_pack().is_some();
        if !is_unknown && !uses_it(root, &answers)? {
            return Ok(false);
        }
        impact.name.clone_from(&answers.name);
        impact.templates = (!answers.is_current()).then(|| answers.templates.clone());
        let mut pass = self.update_pass(project, answers, pack)?;
        pass.is_forecast = true;
        findings::gather(&pass, self.plan(&pass)?, impact);
        Ok(true)
    }

    fn update_pass(&mut self, project: Project, mut answers: Answers, pack: &Path) -> Result<Pass> {
        if answers.is_newer() {
            require_current(&answers)?;
        }
        answers.templates = version::templates();
        let source = answers.pack.take();
        let pin = source.as_ref().and_then(|source| {
            let commit = next_commit(&project, source.commit.as_deref());
            Some((source.git.clone()?, commit))
        });
        let mut pass = Pass::new(project, answers, Intent::Update, &mut self.packs)?;
        (pass.answers.pack, pass.pack) = (source, Some(self.packs.stand_in(pack, pin)?));
        self.settle(&mut pass, &[])?;
        Ok(pass)
    }
}

/// The candidate has no commit yet. The old one stands for it, so that a pin alone is no change,
/// unless the user has edited that pin in the manifest, where a new one may conflict.
fn next_commit(project: &Project, pinned: Option<&str>) -> String {
    let is_as_made = |commit: &&str| {
        let own = disk::text(&project.root.join(MANIFEST)).ok().flatten();
        let last = project.base.whole().and_then(|base| {
            let (_, entry) = base.iter().find(|(key, _)| key.as_str() == MANIFEST)?;
            entry.text()
        });
        let [own, last] = [own.as_deref(), last].map(|it| it.map(|it| it.matches(commit).count()));
        own >= last
    };
    pinned
        .filter(is_as_made)
        .map_or_else(|| "0".repeat(40), str::to_owned)
}
