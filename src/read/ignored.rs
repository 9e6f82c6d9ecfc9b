//! What would keep a project's files out of a commit.

use std::collections::{BTreeSet, HashSet};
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
    let settings = git_config::settings(&project.root);
    let repository = settings.repository.as_deref().and_then(Repository::around);
    let keys = templates.into_iter().flat_map(Tree::keys);
    let users: BTreeSet<_> = keys.map(|key| project.root.join(key)).collect();
    // The state's own `.gitignore` makes a copy all or nothing, so its manifest stands for it.
    let copy = project.boundary().join(RUNTIME);
    let loaded = snapshot.below(project.boundary()).map(|(path, _)| path);
    let loaded = loaded.filter(|path| !path.starts_with(&copy) || path.ends_with(MANIFEST));
    let loaded: Vec<_> = loaded.map(Path::to_owned).collect();

    load_rules(
        &settings,
        users.iter().chain(&loaded).map(PathBuf::as_path),
        snapshot,
    );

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

/// Whether any pattern hides one of `folders` of the work tree at `top`, so that git is worth asking.
pub fn may_hide(top: &Path, folders: &[&Path]) -> bool {
    let (settings, mut snapshot) = (git_config::settings(top), Snapshot::new(None));
    load_rules(&settings, folders.iter().copied(), &mut snapshot);
    let mut matcher = Matcher::new(&settings, |path| snapshot.get(path));
    let mut projects = folders.iter().map(|folder| folder.join(ANSWERS));
    projects.any(|file| matcher.hidden_below(top, &file).is_some())
}

fn load_rules<'a>(
    settings: &'a Settings,
    paths: impl Iterator<Item = &'a Path>,
    snapshot: &mut Snapshot,
) {
    let mut seen = HashSet::new();
    for path in paths {
        let is_new = |folder: &&'a Path| seen.insert(folder.as_os_str());
        for folder in settings.folders_above(path).take_while(is_new) {
            let _ = snapshot.load(folder.join(GITIGNORE));
        }
    }
}

fn is_ours(path: &Path, snapshot: &Snapshot) -> bool {
    let text = snapshot.get(path).and_then(|file| as_text(&file.bytes));
    path.ends_with(ANSWERS) || path.ends_with(BASE) || text.is_some_and(seal::is_sealed)
}
