//! What would keep a project's files out of a commit.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::git_config;
use super::project::Project;
use super::repository::Repository;
use super::snapshot::Snapshot;
use crate::model::ignore::{GITIGNORE, Matcher, Settings};
use crate::model::output::Tree;
use crate::model::path::{ANSWERS, BASE, MANIFEST, RUNTIME};
use crate::model::seal;
use crate::model::text::as_text;

#[derive(Debug)]
pub struct Ignoring {
    pub settings: Settings,
    pub left_out: LeftOut,
}

/// Files that a clone needs, and that `git add` passes over.
#[derive(Debug, Default)]
pub struct LeftOut {
    /// Those that come from templates.
    pub users: Vec<PathBuf>,
    /// The answers, the base and what is derived.
    pub ours: Vec<PathBuf>,
}

/// Also loads each `.gitignore` that has a say on a file of `templates` or of `snapshot`.
pub fn load(project: &Project, templates: Option<&Tree>, snapshot: &mut Snapshot) -> Ignoring {
    let repository = Repository::around(&project.root);
    let settings = git_config::settings(&project.root);
    let keys = templates.into_iter().flat_map(Tree::keys);
    let users: BTreeSet<_> = keys.map(|key| project.root.join(key)).collect();
    // The state's own `.gitignore` makes a copy all or nothing, so its manifest stands for it.
    let copy = project.boundary().join(RUNTIME);
    let loaded = snapshot.below(project.boundary()).map(|(path, _)| path);
    let loaded = loaded.filter(|path| !path.starts_with(&copy) || path.ends_with(MANIFEST));
    let loaded: Vec<_> = loaded.map(Path::to_owned).collect();

    let files = users.iter().chain(&loaded);
    let folders = files.flat_map(|file| settings.folders_above(file));
    for folder in folders.collect::<BTreeSet<_>>() {
        let _ = snapshot.load(folder.join(GITIGNORE));
    }

    let mut left_out = LeftOut::default();
    if let Some(repository) = repository.filter(|_| templates.is_some()) {
        let mut matcher = Matcher::new(&settings, |path| snapshot.get(path));
        let is_suspect = |file: &&PathBuf| {
            let hidden = matcher.hidden_below(&repository.top, file);
            let hidden = hidden.filter(|hidden| !project.root.starts_with(&hidden.path));
            hidden.is_some_and(|hidden| match users.contains(*file) {
                true => hidden.path != **file || !hidden.rule.is_literal(),
                false => is_ours(file, snapshot),
            })
        };
        // Only git knows whether it tracks an ignored file all the same.
        let untracked = repository.untracked(&Vec::from_iter(loaded.iter().filter(is_suspect)));
        (left_out.users, left_out.ours) =
            untracked.into_iter().partition(|file| users.contains(file));
    }
    Ignoring { settings, left_out }
}

fn is_ours(path: &Path, snapshot: &Snapshot) -> bool {
    let text = snapshot.get(path).and_then(|file| as_text(&file.bytes));
    path.ends_with(ANSWERS) || path.ends_with(BASE) || text.is_some_and(seal::is_sealed)
}
