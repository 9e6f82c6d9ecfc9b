//! Staging files, moving them into place, and undoing that.

use std::collections::HashSet;
use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::guard::Target;
use crate::model::output::File;
use crate::model::path::RelPath;
use crate::model::problem::Problem;
use crate::plan::Role;

/// Dropped before [`Self::commit`] succeeds, it leaves the disk as it found it.
pub struct Transaction {
    staging: PathBuf,
    /// Tells our staged files from those of a run that was killed.
    run: String,
    staged: Vec<PathBuf>,
    seen_folders: HashSet<PathBuf>,
    new_folders: Vec<PathBuf>,
    done: Vec<Step>,
}

/// One file to replace, create or delete, or one new folder.
pub struct Step {
    target: PathBuf,
    /// Holds the new content, unless the step deletes.
    staged: PathBuf,
    /// A second name for the old file, by which it can be put back with its times and mode.
    old: Option<PathBuf>,
    deletes: bool,
}

impl Step {
    pub fn name(&self) -> RelPath {
        RelPath::trusted(
            self.staged
                .file_name()
                .unwrap_or_default()
                .to_string_lossy(),
        )
    }
}

impl Transaction {
    pub fn new(staging: PathBuf) -> Self {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self {
            staging,
            run: format!("{:x}", now.as_nanos()),
            staged: Vec::new(),
            seen_folders: HashSet::new(),
            new_folders: Vec::new(),
            done: Vec::new(),
        }
    }

    pub fn create_folder(&mut self, folder: &Path) -> Result<(), Problem> {
        if !self.seen_folders.insert(folder.to_owned()) || folder.is_dir() {
            return Ok(());
        }
        if let Some(parent) = folder.parent() {
            self.create_folder(parent)?;
        }
        match fs::create_dir(folder) {
            Ok(()) => self.new_folders.push(folder.to_owned()),
            // Another run has just made it.
            Err(_) if folder.is_dir() => {}
            Err(error) => return Err(Problem::io("create", folder, &error)),
        }
        Ok(())
    }

    /// Prepares to give `target` the content `new`, or with `None` to delete it.
    pub fn stage(
        &mut self,
        target: Target,
        new: Option<&File>,
        role: Role,
    ) -> Result<Step, Problem> {
        let staged = self.next_name()?;
        let Target {
            path: target,
            existing,
        } = target;
        let old = existing.as_ref().map(|_| staged.with_extension("old"));
        self.staged.extend(old.clone());

        let write = || {
            if let Some(old) = &old {
                fs::hard_link(&target, old).or_else(|_| fs::copy(&target, old).map(drop))?;
            }
            if let Some(new) = new {
                let mut file = fs::File::create_new(&staged)?;
                file.write_all(&new.bytes)?;
                set_mode(&file, existing.as_ref(), new.executable)?;
                // Anything else can be made again after a power cut; the user's edits can't.
                if existing.is_some() && role == Role::Source {
                    file.sync_data()?;
                }
            }
            Ok(())
        };
        write().map_err(|error: io::Error| Problem::io("write", &target, &error))?;
        Ok(Step {
            target,
            staged,
            old,
            deletes: new.is_none(),
        })
    }

    /// Prepares to create the folder `target`, with `files` in it by their paths there.
    pub fn stage_folder<'a>(
        &mut self,
        target: PathBuf,
        files: impl Iterator<Item = (&'a Path, &'a File)>,
    ) -> Result<Step, Problem> {
        let staged = self.next_name()?;
        for (inside, file) in files {
            let path = staged.join(inside);
            self.create_folder(path.parent().expect("a file has a folder"))?;
            fs::write(&path, &file.bytes)
                .map_err(|error| Problem::io("write", &target.join(inside), &error))?;
        }
        Ok(Step {
            target,
            staged,
            old: None,
            deletes: false,
        })
    }

    fn next_name(&mut self) -> Result<PathBuf, Problem> {
        self.create_folder(&self.staging.clone())?;
        let staged = self
            .staging
            .join(format!("{}-{}", self.run, self.staged.len()));
        self.staged.push(staged.clone());
        Ok(staged)
    }

    pub fn commit(mut self, steps: Vec<Step>) -> Result<(), Problem> {
        for step in steps {
            let result = if step.deletes {
                fs::remove_file(&step.target)
            } else {
                self.create_folder(step.target.parent().expect("a file has a folder"))?;
                move_file(&step.staged, &step.target)
            };
            result.map_err(|error| Problem::io("write", &step.target, &error))?;
            self.done.push(step);
        }
        // Nothing is left to undo.
        self.done.clear();
        self.staged.clear();
        self.new_folders.clear();
        Ok(())
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        for step in self.done.drain(..).rev() {
            // With its staged name back, the journal counts the file as not moved.
            let _ = fs::hard_link(&step.target, &step.staged);
            let undone = match &step.old {
                Some(old) => move_file(old, &step.target),
                None => remove(&step.target),
            };
            // The journal stays, and the next run finishes the job as it would after a kill.
            if undone.is_err() {
                let _ = fs::remove_file(&step.staged);
                return;
            }
        }
        for file in &self.staged {
            let _ = remove(file);
        }
        for folder in self.new_folders.iter().rev() {
            let _ = fs::remove_dir(folder);
        }
    }
}

/// Removes a file or a folder that this run made.
fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))
}

/// A rename, which across file systems needs a copy beside the target first.
fn move_file(from: &Path, to: &Path) -> io::Result<()> {
    match fs::rename(from, to) {
        Err(error) if error.kind() == ErrorKind::CrossesDevices => {
            let beside = to.with_added_extension("genproject-new");
            let moved = fs::copy(from, &beside).and_then(|_| fs::rename(&beside, to));
            let _ = fs::remove_file(if moved.is_ok() { from } else { &beside });
            moved
        }
        other => other,
    }
}

/// Gives a new file the mode and owner of the one it replaces, and the wanted run bit.
#[cfg(unix)]
fn set_mode(file: &fs::File, old: Option<&fs::Metadata>, executable: bool) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    let mode = match old {
        Some(old) => {
            // Only root may, and only root needs to.
            let _ = fchown(file, Some(old.uid()), Some(old.gid()));
            old.mode()
        }
        None if executable => file.metadata()?.mode(),
        None => return Ok(()),
    };
    let mode = match (mode & 0o100 != 0, executable) {
        (false, true) => mode | (mode & 0o444) >> 2,
        (true, false) => mode & !0o111,
        _ => mode,
    };
    file.set_permissions(fs::Permissions::from_mode(mode))
}

#[cfg(not(unix))]
fn set_mode(_: &fs::File, _: Option<&fs::Metadata>, _: bool) -> io::Result<()> {
    Ok(())
}
