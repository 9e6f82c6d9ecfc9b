//! A plan in the making: the user's files, with the changes so far laid over them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Change, Conflict, Inputs, Plan, Role};
use crate::derive::errors::catalogue::Catalogue;
use crate::model::base::Entry;
use crate::model::fingerprint::fingerprint;
use crate::model::output::File;
use crate::model::path::{BACKUP, RelPath, relative};
use crate::model::text::{Text, same_content};

pub struct Draft<'a> {
    pub inputs: Inputs<'a>,
    changes: BTreeMap<PathBuf, Change>,
    moved: Vec<(PathBuf, PathBuf)>,
    pub catalogue: Option<Catalogue>,
    pub conflicts: Vec<Conflict>,
    pub notices: Vec<String>,
}

impl<'a> Draft<'a> {
    pub fn new(inputs: Inputs<'a>) -> Self {
        Self {
            inputs,
            changes: BTreeMap::new(),
            moved: Vec::new(),
            catalogue: None,
            conflicts: Vec::new(),
            notices: Vec::new(),
        }
    }

    /// The file as it will be.
    pub fn file(&self, path: &Path) -> Option<&File> {
        match self.changes.get(path) {
            Some(change) => change.after.as_ref(),
            None => self.inputs.snapshot.get(path),
        }
    }

    pub fn changes(&self) -> impl Iterator<Item = &Change> {
        self.changes.values()
    }

    /// Where one of the templates' files is. A module that was moved to `mod.rs` is followed.
    pub fn locate(&self, path: &RelPath) -> PathBuf {
        let project = self.inputs.project;
        let usual = project.root.join(path);
        if !path.is_rust() || self.file(&usual).is_some() {
            return usual;
        }
        let moved = path.as_mod_rs().map(|moved| project.root.join(moved));
        moved.filter(|it| self.file(it).is_some()).unwrap_or(usual)
    }

    /// A path as the user knows it: from the project's root.
    pub fn show(&self, path: &Path) -> String {
        relative(&self.inputs.project.root, path)
    }

    /// Writes the file, or with `None` deletes it. What changes nothing is no change.
    pub fn set(&mut self, path: PathBuf, role: Role, after: Option<File>) {
        let before = self.inputs.snapshot.get(&path);
        let tracks = self
            .changes
            .remove(&path)
            .and_then(|earlier| earlier.tracks);
        if before != after.as_ref() {
            let before = before.cloned();
            self.changes.insert(
                path.clone(),
                Change {
                    path,
                    role,
                    before,
                    after,
                    tracks,
                },
            );
        }
    }

    pub fn rename(&mut self, from: PathBuf, to: PathBuf) {
        self.set(to.clone(), Role::Source, self.file(&from).cloned());
        self.set(from.clone(), Role::Source, None);
        self.moved.push((from, to));
    }

    /// Writes `body` in the form in which the file was saved, and keeps its run bit.
    pub fn write_text(&mut self, path: PathBuf, role: Role, body: &str) {
        let file = match self.file(&path) {
            Some(old) if same_content(&old.bytes, body.as_bytes()) => return,
            Some(old) => File {
                bytes: Text::from_bytes(&old.bytes)
                    .map_or_else(|| body.into(), |text| text.save(body))
                    .into(),
                executable: old.executable,
            },
            None => File::new(body),
        };
        self.set(path, role, Some(file));
    }

    /// Ties a change of the file, if there is one, to its new entry in the base.
    pub fn track(&mut self, path: &Path, key: &RelPath, entry: &Entry) {
        if let Some(change) = self.changes.get_mut(path) {
            change.tracks = Some((key.clone(), entry.clone()));
        }
    }

    /// Keeps the file's present text, under a name that no other text of it gets.
    pub fn back_up(&mut self, path: &Path, why: &str) {
        let Some(file) = self.inputs.snapshot.get(path) else {
            return;
        };
        let shown = self.show(path);
        let name = format!(
            "{BACKUP}/{}.{}",
            shown.trim_start_matches("../"),
            &fingerprint(&file.bytes)[..8]
        );
        self.notices
            .push(format!("{shown} {why}; the text it had is kept in {name}"));
        self.set(
            self.inputs.project.root.join(name),
            Role::Backup,
            Some(file.clone()),
        );
    }

    /// The new files that are there to stay.
    pub fn created(&self) -> impl Iterator<Item = &PathBuf> {
        let is_lasting = |change: &&Change| match change.role {
            Role::Backup => false,
            Role::Source => change.tracks.is_some(),
            _ => true,
        };
        let changes = self.changes().filter(is_lasting);
        changes.filter_map(|change| change.before.is_none().then_some(&change.path))
    }

    pub fn has_conflict_in(&self, path: &Path) -> bool {
        self.conflicts.iter().any(|conflict| conflict.path == path)
    }

    pub fn finish(self) -> Plan {
        let Inputs {
            project, intent, ..
        } = self.inputs;
        let mut changes: Vec<_> = self.changes.into_values().collect();
        // A file is in its new place before it is gone from the old, unless it is in the way there.
        let turn = |path: &Path| {
            (self.moved.iter()).position(|(from, to)| to == path && !to.starts_with(from))
        };
        changes.sort_by_key(|it| (it.role, turn(&it.path).unwrap_or(usize::MAX)));
        Plan {
            root: project.root.clone(),
            boundary: project.boundary().to_owned(),
            intent,
            old_base: project.base.whole().cloned(),
            changes,
            moved: self.moved,
            catalogue: self.catalogue,
            conflicts: self.conflicts,
            notices: self.notices,
        }
    }
}
