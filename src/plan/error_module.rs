//! `errors/generated.rs`, from the enums as they will be after the merge.

use std::path::Path;

use anyhow::Result;

use super::derived::replace;
use super::draft::Draft;
use super::{Conflict, Inputs, Role};
use crate::derive::errors::Enums;
use crate::model::markers::{END, MIDDLE, START};
use crate::model::output::File;
use crate::model::problem::{Problem, Problems};
use crate::model::seal::seal;
use crate::model::text::{as_text, body_of};

pub fn derive(draft: &mut Draft) -> Result<()> {
    let Inputs {
        project, answers, ..
    } = draft.inputs;
    let Some(key) = answers.errors_file() else {
        return Ok(());
    };
    let read = |path: &Path| {
        let file = draft.file(path);
        file.map(|file| body_of(path, &file.bytes)).transpose()
    };
    let is_conflict = |it: &Problem| it.file.as_ref().is_some_and(|it| draft.has_conflict_in(it));
    let enums = match Enums::read(&project.root, answers, &read) {
        Ok(Some(enums)) => enums,
        Ok(None) => {
            draft.notices.push(format!(
                "there is no {key} to derive from; `genproject regen --restore {key}` brings it back"
            ));
            return Ok(());
        }
        Err(Problems(problems)) if problems.iter().any(is_conflict) => return Ok(()),
        Err(problems) => return Ok(mark_categories(draft, &problems.0).ok_or(problems)?),
    };

    let derived = answers.derived_errors_file();
    let path = project.root.join(&derived);
    let earlier = draft.file(&path).and_then(|file| as_text(&file.bytes));
    let gone = enums.gone_since(earlier.unwrap_or_default()).map(|name| {
        format!(
            "{key} no longer has `enum {name}`, so errors lose what it gave them; if it only \
             moved, re-export it there with `pub use`"
        )
    });
    let notices = enums.notices.iter().map(|it| it.as_notice(&project.root));
    let notices: Vec<_> = gone.chain(notices).collect();
    draft.notices.extend(notices);
    let file = File::new(seal(&derived, &enums.generate()));
    replace(draft, path, Role::Derived, Some(&file));
    Ok(())
}

/// Where the template's change took a category away, each `@category` that names it is a conflict.
/// `None` if the problems have another cause.
fn mark_categories(draft: &mut Draft, problems: &[Problem]) -> Option<()> {
    let Inputs {
        project,
        answers,
        snapshot,
        ..
    } = draft.inputs;
    let path = problems.first()?.file.as_ref()?;
    let read = |path: &Path| {
        snapshot
            .get(path)
            .map(|file| body_of(path, &file.bytes))
            .transpose()
    };
    Enums::read(&project.root, answers, &read).ok()??;

    let merged = body_of(path, &draft.file(path)?.bytes).ok()?;
    let mut lines: Vec<_> = merged.split_inclusive('\n').map(str::to_owned).collect();
    for problem in problems {
        let line = lines.get_mut(problem.position?.line - 1)?;
        if problem.file.as_ref() != Some(path) || !line.contains("@category") {
            return None;
        }
        *line = [START, line, MIDDLE, END].concat();
    }
    draft.write_text(path.clone(), Role::Source, &lines.concat());
    draft.conflicts.push(Conflict {
        path: path.clone(),
        line: problems[0].position?.line,
        reason: format!("with the template's change, {}", problems[0]),
        help: format!(
            "correct each marked line and remove the markers; {}",
            problems[0].help
        ),
    });
    Some(())
}
