//! The last checks before a write: that it stays inside the project, and overwrites only what the
//! plan was made from.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::model::output::is_patched;
use crate::model::problem::Problem;
use crate::plan::{Change, Role};
use crate::read::disk;

pub struct Guard<'a> {
    boundary: &'a Path,
    /// Each folder that was checked, with its symlinks followed.
    folders: HashMap<PathBuf, PathBuf>,
}

impl<'a> Guard<'a> {
    pub fn new(boundary: &'a Path) -> Self {
        Self {
            boundary,
            folders: HashMap::new(),
        }
    }

    /// The file to replace or delete. A symlink is written through, and so stays a link.
    pub fn check(&mut self, change: &Change) -> Result<PathBuf, Problem> {
        let path = self.place(&change.path)?;
        // A backup's name comes from its content, so one that is there already is the same.
        if change.role != Role::Backup && disk::file(&path)? != change.before {
            return Err(
                Problem::new("the file changed while genproject ran", "run it again").in_file(path),
            );
        }
        if change.after.is_none() || !path.is_symlink() {
            return Ok(path);
        }
        let target = disk::resolve(&path)?;
        // Manifests are linked to shared ones on purpose, and only our own entries change in them.
        let name = path
            .file_name()
            .and_then(|name| name.to_str())
            .unwrap_or_default();
        if !(change.role == Role::Answers || change.role == Role::Source && is_patched(name)) {
            self.check_inside(&path, &target)?;
        }
        Ok(target)
    }

    /// `path`, with the symlinks among its folders followed.
    pub fn place(&mut self, path: &Path) -> Result<PathBuf, Problem> {
        let (folder, name) = path
            .parent()
            .zip(path.file_name())
            .expect("a file of the project");
        if !self.folders.contains_key(folder) {
            let resolved = disk::resolve(folder)?;
            self.check_inside(path, &resolved)?;
            self.folders.insert(folder.to_owned(), resolved);
        }
        Ok(self.folders[folder].join(name))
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
