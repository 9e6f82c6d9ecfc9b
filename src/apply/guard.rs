//! The last checks before a write: that it stays inside the project, and overwrites only what the
//! plan was made from.

use std::collections::HashMap;
use std::fs::Metadata;
use std::path::{Path, PathBuf};

use crate::model::output::is_patched;
use crate::model::problem::Problem;
use crate::plan::{Change, Role};
use crate::read::disk;

pub struct Guard<'a> {
    boundary: &'a Path,
    folders: HashMap<PathBuf, Folder>,
}

/// A folder that was found to be inside the boundary.
struct Folder {
    resolved: PathBuf,
    exists: bool,
}

/// A file to write or delete, with no symlink among its folders.
pub struct Target {
    pub path: PathBuf,
    /// Of the file that is there now.
    pub existing: Option<Metadata>,
}

impl<'a> Guard<'a> {
    pub fn new(boundary: &'a Path) -> Self {
        Self {
            boundary,
            folders: HashMap::new(),
        }
    }

    /// A symlink is written through, and so stays a link.
    pub fn check(&mut self, change: &Change) -> Result<Target, Problem> {
        // The next run has to be able to read it.
        let bytes = change.after.as_ref().map_or(0, |file| file.bytes.len());
        disk::check_size(&change.path, "the file's new text", bytes as u64)?;
        let target = self.locate(&change.path)?;
        let found = target
            .existing
            .as_ref()
            .map(|_| disk::file(&target.path))
            .transpose()?;
        // A backup's name comes from its content, so one that is there already is the same.
        if change.role != Role::Backup && found.flatten() != change.before {
            let problem = Problem::new("the file changed while genproject ran", "run it again");
            return Err(problem.in_file(target.path));
        }
        if change.after.is_none() || !target.existing.as_ref().is_some_and(Metadata::is_symlink) {
            return Ok(target);
        }
        let path = disk::resolve(&target.path)?;
        // Manifests are linked to shared ones on purpose, and only our own entries change in them.
        let name = target.path.file_name().and_then(|name| name.to_str());
        if !(change.role == Role::Answers
            || change.role == Role::Source && name.is_some_and(is_patched))
        {
            self.check_inside(&target.path, &path)?;
        }
        Ok(Target {
            existing: path.metadata().ok(),
            path,
        })
    }

    pub fn locate(&mut self, path: &Path) -> Result<Target, Problem> {
        let (folder, name) = path
            .parent()
            .zip(path.file_name())
            .expect("a file of the project");
        if !self.folders.contains_key(folder) {
            let resolved = disk::resolve(folder)?;
            self.check_inside(path, &resolved)?;
            let exists = resolved.exists();
            self.folders
                .insert(folder.to_owned(), Folder { resolved, exists });
        }
        let folder = &self.folders[folder];
        let path = folder.resolved.join(name);
        let existing = folder
            .exists
            .then(|| path.symlink_metadata().ok())
            .flatten();
        Ok(Target { path, existing })
    }

    fn check_inside(&self, path: &Path, resolved: &Path) -> Result<(), Problem> {
        match resolved.strip_prefix(self.boundary) {
            Ok(inside) if !inside.iter().any(|part| part == ".git") => Ok(()),
            _ => Err(Problem::new(
                format!(
                    "a symlink leads this path outside the project, to {}",
                    resolved.display()
                ),
                "replace the link with a copy of its target",
            )
            .in_file(path)),
        }
    }
}
