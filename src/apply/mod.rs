//! The *apply* stage: the only writer. It makes all of a plan's changes, or none.
//!
//! Every file is first written to a staging folder, which is where a full disk shows. Then each
//! is renamed into place, so that a file is whole whenever the process dies. A rename that fails
//! undoes those before it, and after a kill the journal lets the next run finish.

mod guard;
mod transaction;

use std::fs;
use std::path::Path;

use self::transaction::Transaction;
use crate::model::journal::{Journal, Staged};
use crate::model::output::File;
use crate::model::path::{JOURNAL, PENDING, RUNTIME};
use crate::model::problem::Problem;
use crate::plan::{Plan, Role};
use crate::read::lock::{Access, Lock};

/// `is_locked`: the caller holds the project's lock, which it can't if the folder is new.
pub fn apply(plan: &Plan, is_locked: bool) -> Result<(), Problem> {
    let pending = plan.root.join(PENDING);
    if plan.changes.is_empty() && !pending.exists() {
        return Ok(());
    }
    let mut transaction = Transaction::new(pending.clone());
    transaction.create_folder(&plan.root)?;
    let _lock = (!is_locked).then(|| Lock::acquire(&plan.root, Access::Write));
    let mut guard = guard::Guard::new(&plan.boundary);
    let journal_target = guard.locate(&plan.root.join(JOURNAL))?;
    let journal_path = journal_target.path.clone();

    let mut journal = Journal {
        intent: plan.intent,
        base: plan.old_base.clone(),
        staged: Vec::new(),
    };
    let mut steps = Vec::new();
    // A new copy of the runtime is most of a new project, and goes into place in one rename.
    let copy = plan.root.join(RUNTIME);
    let is_new_copy = copy.symlink_metadata().is_err();
    let (in_copy, others): (Vec<_>, Vec<_>) = plan.changes.iter().partition(|change| {
        is_new_copy && change.role == Role::Runtime && change.path.starts_with(&copy)
    });
    if !in_copy.is_empty() {
        let files = in_copy.iter().filter_map(|change| {
            Some((
                change.path.strip_prefix(&copy).ok()?,
                change.after.as_ref()?,
            ))
        });
        steps.push(transaction.stage_folder(guard.locate(&copy)?.path, files)?);
    }
    for change in others {
        let step = transaction.stage(guard.check(change)?, change.after.as_ref(), change.role)?;
        if let Some((path, entry)) = change.tracks.clone() {
            journal.staged.push(Staged {
                name: step.name(),
                path,
                entry,
            });
        }
        steps.push(step);
    }
    let journal = File::new(toml_edit::ser::to_string(&journal).expect("a journal is plain TOML"));
    steps.insert(
        0,
        transaction.stage(journal_target, Some(&journal), Role::State)?,
    );
    transaction.commit(steps)?;

    // The journal goes first: without the staged files it would claim that all were moved.
    fs::remove_file(&journal_path).map_err(|error| Problem::io("remove", &journal_path, &error))?;
    let _ = fs::remove_dir_all(&pending);
    let deleted = plan
        .changes
        .iter()
        .filter(|change| change.after.is_none())
        .map(|change| &change.path);
    for path in deleted.chain([&pending]) {
        remove_empty_folders(path, &plan.root);
    }
    Ok(())
}

fn remove_empty_folders(deleted: &Path, root: &Path) {
    for folder in deleted
        .ancestors()
        .skip(1)
        .take_while(|folder| !root.starts_with(folder))
    {
        if fs::remove_dir(folder).is_err() {
            break;
        }
    }
}
