//! The runtime's copy: what it has to hold, and whether this project may write it.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::derived::{git_settings, replace};
use super::draft::Draft;
use super::{Change, Conflict, Inputs, Role};
use crate::model::journal::Intent;
use crate::model::output::Tree;
use crate::model::path::{ANSWERS, MANIFEST, RUNTIME, RelPath, relative};
use crate::model::runtime_copy::{Form, Found};
use crate::model::runtime_source::RuntimeSource;
use crate::model::text::Text;
use crate::model::{seal, version};

/// What the crates that use a copy ask of it together, once the plan is carried out.
#[derive(Default)]
struct Needs {
    features: BTreeSet<String>,
    /// A project with `runtime = "copy"`.
    whole_for: Option<PathBuf>,
    slim: bool,
    serves_project: bool,
    serves_another_project: bool,
    /// A manifest can't be read, as in the midst of a merge, so nothing may go.
    is_uncertain: bool,
}

/// `is_wanted`: the project has this binary's templates, and they have it use the copy.
pub fn settle(draft: &mut Draft, is_wanted: bool) {
    let Inputs { project, site, .. } = draft.inputs;
    let (dir, own) = (&site.address.dir, project.root.join(RUNTIME));
    if draft.inputs.templates.is_some() && !(is_wanted && *dir == own) {
        write(draft, &own, &Tree::new());
        if *dir == own {
            return;
        }
    }
    if !is_wanted && site.found.is_none() {
        return;
    }

    let needs = Needs::gather(draft, is_wanted);
    let form = needs.form(draft.inputs);
    let stays = |found: &&Found| match is_wanted {
        true => !may_replace(draft.inputs, found, &needs),
        // Any project fits a copy of this very build to its users.
        false => !site.is_ours || form == found.form || draft.inputs.answers.is_newer(),
    };
    if let Some(found) = site.found.as_ref().filter(stays) {
        let lacking = needs.lacking_in(found).filter(|_| needs.serves_project);
        let conflict = lacking.map(|feature| cannot_bring(draft.inputs, found, feature));
        draft.conflicts.extend(conflict);
    } else {
        if !site.is_already(&form) {
            write(draft, dir, &draft.inputs.runtime.files(&form));
        }
        if *dir != own {
            git_settings(draft, project.boundary());
        }
    }
    let notice = way_to_slim(draft.inputs, &needs).filter(|_| is_wanted);
    draft.notices.extend(notice);
}

impl Needs {
    fn gather<'a>(draft: &'a Draft, is_wanted: bool) -> Self {
        let Inputs {
            project,
            answers,
            site,
            ..
        } = draft.inputs;
        let planned = |change: &'a Change| {
            let dir = change
                .path
                .parent()
                .filter(|_| change.path.ends_with(MANIFEST))?;
            let demand_of = |file| site.demand_of(file, dir, project.workspace.as_ref());
            Some((dir, change.after.as_ref().and_then(demand_of)))
        };
        let planned: HashMap<_, _> = draft.changes().filter_map(planned).collect();

        let mut needs = Self::default();
        let special = Vec::from_iter(planned.keys().copied().chain([&*project.root]));
        let mut next = Vec::from_iter(site.representatives(&special));
        let mut others = HashSet::new();
        let mut is_new = |dir| !site.starts.contains(dir) && others.insert(dir);
        next.extend(Some(&project.root).filter(|dir| is_new(*dir)));
        while let Some(dir) = next.pop() {
            let on_disk = site.crates.get(dir).and_then(Option::as_ref);
            let planned = planned.get(dir.as_path()).map(Option::as_ref);
            let demand = planned.unwrap_or(on_disk.map(|it| &it.demand));
            needs.is_uncertain |= demand.is_none();
            if let Some(demand) = demand {
                needs.features.extend(demand.features.iter().cloned());
                next.extend(demand.crates.iter().filter(|dir| is_new(*dir)));
            }

            let source = if *dir == project.root {
                needs.serves_project = is_wanted || demand.is_some_and(|it| it.uses_copy);
                needs.serves_project.then_some(&answers.runtime)
            } else {
                let source = on_disk.and_then(|it| it.source.as_ref());
                needs.serves_another_project |= source.is_some();
                source
            };
            match source {
                Some(RuntimeSource::Copy) => needs.whole_for = Some(dir.clone()),
                Some(RuntimeSource::Slim) => needs.slim = true,
                _ => {}
            }
        }
        needs
    }

    fn form(&self, inputs: Inputs) -> Form {
        let found = inputs.site.found.as_ref().map(|found| &found.form);
        let kept = found.filter(|_| self.is_uncertain);
        let is_slim = self.slim || matches!(found, Some(Form::Slim { .. }));
        if self.whole_for.is_some() || !is_slim || kept == Some(&Form::Whole) {
            return Form::Whole;
        }
        inputs.runtime.slim_form(|feature| {
            self.features.contains(feature) || kept.is_some_and(|form| !form.lacks(feature))
        })
    }

    fn lacking_in(&self, found: &Found) -> Option<&String> {
        self.features.iter().find(|it| found.form.lacks(it))
    }
}

/// Other members may have moved a shared copy on, and it never goes backwards.
fn may_replace(inputs: Inputs, found: &Found, needs: &Needs) -> bool {
    let is_own = inputs.site.address.dir == inputs.project.root.join(RUNTIME);
    let ours = version::runtime();
    let has_cause = inputs.site.is_ours
        || inputs.intent >= Intent::Update
        || version::is_newer(&ours, &found.version)
        || needs.lacking_in(found).is_some();
    is_own && !needs.serves_another_project
        || has_cause && !version::is_newer(&found.version, &ours)
}

fn cannot_bring(inputs: Inputs, found: &Found, feature: &str) -> Conflict {
    let version = &found.version;
    let is_ahead = inputs.answers.is_newer() || version::is_newer(version, &version::runtime());
    let help = match is_ahead {
        true => "install a newer genproject, and run `genproject regen` again",
        false => "`genproject regen --update` brings it",
    };
    Conflict {
        path: inputs.site.address.dir.join(MANIFEST),
        line: 1,
        reason: format!(
            "the runtime's copy lacks `{feature}`, and this genproject can't add to version {version}"
        ),
        help: help.to_owned(),
    }
}

fn way_to_slim(inputs: Inputs, needs: &Needs) -> Option<String> {
    let Inputs {
        project, answers, ..
    } = inputs;
    let whole_for = needs.whole_for.as_ref()?;
    if answers.runtime == RuntimeSource::Copy {
        (inputs.intent == Intent::Update && answers.company.is_none()).then(|| {
            format!(
                "the runtime's copy stays whole; with `runtime = \"slim\"` in {ANSWERS} it holds \
                 only the add-ons that are turned on"
            )
        })
    } else {
        let is_news = project.answers.as_ref() != Some(&answers.as_stored());
        let other = relative(&project.root, &whole_for.join(ANSWERS));
        is_news.then(|| {
            format!(
                "the shared copy of the runtime is whole while {other} has `runtime = \"copy\"`"
            )
        })
    }
}

/// Gives the copy in `dir` these files, and takes away any other that we wrote there.
fn write(draft: &mut Draft, dir: &Path, files: &Tree) {
    for (path, file) in files {
        replace(draft, dir.join(path), Role::Runtime, Some(file));
    }
    for (path, file) in draft.inputs.snapshot.below(dir) {
        let is_wanted = RelPath::new(relative(dir, path)).is_ok_and(|it| files.contains_key(&it));
        if !is_wanted && Text::from_bytes(&file.bytes).is_some_and(|it| seal::is_sealed(&it.body)) {
            replace(draft, path.to_owned(), Role::Runtime, None);
        }
    }
}
