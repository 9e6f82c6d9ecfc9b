//! The user's files, loaded once, so that planning needs no disk.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::disk;
use crate::model::output::{File, Tree};
use crate::model::problem::Problem;

#[derive(Debug)]
pub struct Snapshot {
    files: BTreeMap<PathBuf, File>,
    absent: Option<PathBuf>,
}

impl Snapshot {
    /// `absent` is a folder that was not there to be locked. Whatever is in it by now is another
    /// run's work in progress, so it counts as empty, and *apply* finds out the rest.
    pub fn new(absent: Option<PathBuf>) -> Self {
        Self {
            files: BTreeMap::new(),
            absent,
        }
    }

    fn is_absent(&self, path: &Path) -> bool {
        self.absent
            .as_ref()
            .is_some_and(|absent| path.starts_with(absent))
    }

    /// Loads the file, if there is one, and says whether there was.
    pub fn load(&mut self, path: PathBuf) -> Result<bool, Problem> {
        if self.files.contains_key(&path) {
            return Ok(true);
        }
        if self.is_absent(&path) {
            return Ok(false);
        }
        let file = disk::file(&path)?;
        Ok(file.map(|file| self.files.insert(path, file)).is_some())
    }

    /// Loads the files of the crate in `dir`.
    pub fn load_crate(&mut self, dir: &Path) -> Result<(), Problem> {
        if self.is_absent(dir) || !dir.exists() {
            return Ok(());
        }
        for path in disk::files_of_crate(dir)? {
            self.load(path)?;
        }
        Ok(())
    }

    /// For files that `dir` was found to hold.
    pub fn take_as_read(&mut self, dir: &Path, files: &Tree) {
        let files = files
            .iter()
            .map(|(key, file)| (dir.join(key), file.clone()));
        self.files.extend(files);
    }

    pub fn get(&self, path: &Path) -> Option<&File> {
        self.files.get(path)
    }

    /// The files that were loaded from below `dir`.
    pub fn below<'a>(&'a self, dir: &'a Path) -> impl Iterator<Item = (&'a Path, &'a File)> {
        let from_dir = self.files.range(dir.to_owned()..);
        from_dir
            .take_while(move |(path, _)| path.starts_with(dir))
            .map(|(path, file)| (path.as_path(), file))
    }
}
