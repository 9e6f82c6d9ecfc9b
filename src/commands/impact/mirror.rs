//! A temporary copy of the services, in which each folder has its own path below a new root.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use toml_edit::{Item, TableLike, value};
use walkdir::{DirEntry, WalkDir};

use crate::model::cargo::SOURCE_KEYS;
use crate::model::path::{MANIFEST, normalize};
use crate::model::problem::Problem;
use crate::plan::Plan;
use crate::read::disk;
use crate::read::workspace::Workspace;

pub struct Mirror {
    root: PathBuf,
    /// A crate below this folder is copied, since its build script could write there.
    untouched: PathBuf,
    /// The candidate's crates and runtime, by their packages' names.
    crates: BTreeMap<String, PathBuf>,
    copied: BTreeSet<PathBuf>,
    /// The folders that were given the candidate's crates, in place of the old ones.
    replaced: BTreeSet<PathBuf>,
    /// The manifests, by their own paths, whose copies have not been pointed at the mirror yet.
    manifests: BTreeSet<PathBuf>,
}

impl Mirror {
    pub fn new(root: PathBuf, untouched: &Path, crates: BTreeMap<String, PathBuf>) -> Self {
        Self {
            root,
            untouched: untouched.to_owned(),
            crates,
            copied: BTreeSet::new(),
            replaced: BTreeSet::new(),
            manifests: BTreeSet::new(),
        }
    }

    pub fn place(&self, path: &Path) -> PathBuf {
        let parts = path.components();
        let parts = parts.filter(|it| matches!(it, Component::Normal(_)));
        self.root.components().chain(parts).collect()
    }

    /// `text`, with the paths of the originals.
    pub fn unmask(&self, text: &str) -> String {
        text.replace(&*self.root.to_string_lossy(), "")
    }

    /// Copies the project, with its workspace, and makes the plan's changes there.
    pub fn update(&mut self, plan: &Plan) -> Result<(), Problem> {
        self.bring(&plan.boundary)?;
        for change in &plan.changes {
            let path = self.place(&change.path);
            let done = match &change.after {
                Some(file) => make_folder_of(&path).and_then(|()| fs::write(&path, &file.bytes)),
                // Another member may have made this change.
                None if !path.exists() => Ok(()),
                None => fs::remove_file(&path),
            };
            done.map_err(|error| Problem::io("write", &path, &error))?;
            (self.manifests).extend(change.path.ends_with(MANIFEST).then(|| change.path.clone()));
        }
        Ok(())
    }

    /// Puts the crate in `new` where the copy has the one in `old`: a workspace can't have both.
    pub fn replace(&mut self, old: &Path, new: &Path) -> Result<(), Problem> {
        if old != new && self.replaced.insert(old.to_owned()) {
            let _ = fs::remove_dir_all(self.place(old));
            self.copy(new, old)?;
        }
        Ok(())
    }

    fn bring(&mut self, folder: &Path) -> Result<(), Problem> {
        if !self.has(folder) {
            self.copy(folder, folder)?;
            self.copied.insert(folder.to_owned());
        }
        Ok(())
    }

    fn has(&self, path: &Path) -> bool {
        path.ancestors().any(|it| self.copied.contains(it))
    }

    /// Links are followed, so that no write to the copy can reach an original.
    fn copy(&mut self, from: &Path, to: &Path) -> Result<(), Problem> {
        let is_wanted = |entry: &DirEntry| {
            let is_output = || entry.path().join("CACHEDIR.TAG").exists();
            let is_folder = entry.depth() > 0 && entry.file_type().is_dir();
            let is_copied = || from == to && self.copied.contains(entry.path());
            ![".git", "node_modules"]
                .iter()
                .any(|it| entry.file_name() == *it)
                && !(is_folder && (is_output() || is_copied()))
        };
        let entries = WalkDir::new(from).follow_links(true).into_iter();
        // What can't be listed, such as a dangling link, is for Cargo to miss.
        let entries = entries.filter_entry(is_wanted).flatten();
        for entry in entries.filter(|entry| entry.file_type().is_file()) {
            let path = to.join(entry.path().strip_prefix(from).unwrap_or(entry.path()));
            let copy = self.place(&path);
            make_folder_of(&copy)
                .and_then(|()| fs::copy(entry.path(), &copy))
                .map_err(|error| Problem::io("copy", entry.path(), &error))?;
            self.manifests
                .extend(path.ends_with(MANIFEST).then_some(path));
        }
        Ok(())
    }

    /// Points each dependency on the pack at the candidate, and each path at what it meant.
    pub fn link(&mut self) -> Result<(), Problem> {
        while let Some(original) = self.manifests.pop_first() {
            let copy = self.place(&original);
            // One that can't be read is for Cargo to report, if it needs it.
            let Ok(Some(mut manifest)) = disk::toml(&copy).map(|it| it.map(Rc::unwrap_or_clone))
            else {
                continue;
            };
            let before = manifest.to_string();
            self.link_table(manifest.as_table_mut(), &original.with_file_name(""), false)?;
            if manifest.to_string() != before {
                // The original may be read-only, and then so is its copy.
                fs::remove_file(&copy)
                    .and_then(|()| fs::write(&copy, manifest.to_string()))
                    .map_err(|error| Problem::io("write", &copy, &error))?;
            }
        }
        Ok(())
    }

    fn link_table(
        &mut self,
        table: &mut dyn TableLike,
        dir: &Path,
        has_dependencies: bool,
    ) -> Result<(), Problem> {
        for (key, item) in table.iter_mut() {
            let Some(inner) = item.as_table_like_mut() else {
                continue;
            };
            if has_dependencies {
                self.link_dependency(key.get(), inner, dir)?;
            } else if key == "patch" {
                for patches in inner.iter_mut().filter_map(|it| it.1.as_table_like_mut()) {
                    self.link_table(patches, dir, true)?;
                }
            } else {
                self.link_table(inner, dir, key.ends_with("dependencies"))?;
            }
        }
        Ok(())
    }

    fn link_dependency(
        &mut self,
        key: &str,
        entry: &mut dyn TableLike,
        dir: &Path,
    ) -> Result<(), Problem> {
        let text = |key| entry.get(key).and_then(Item::as_str);
        let named = text("path").map(|path| normalize(&dir.join(path)));
        let is_replaced = named.as_ref().is_some_and(|it| self.replaced.contains(it));
        let is_candidates = !is_replaced && (named.is_some() || text("git").is_some());
        let candidates = self.crates.get(text("package").unwrap_or(key));
        let candidates = candidates.filter(|_| is_candidates).cloned();
        if candidates.is_some() {
            SOURCE_KEYS.iter().for_each(|key| drop(entry.remove(key)));
        }
        let Some(folder) = candidates.or(named) else {
            return Ok(());
        };
        if !self.has(&folder) && folder.starts_with(&self.untouched) {
            let own = disk::toml(&folder.join(MANIFEST)).ok().flatten();
            let workspace = Workspace::around(&folder, own.as_ref()).ok().flatten();
            self.bring(workspace.as_ref().map_or(&folder, |it| &it.root))?;
        }
        let folder = match self.has(&folder) {
            true => self.place(&folder),
            false => folder,
        };
        entry.insert("path", value(&*folder.to_string_lossy()));
        Ok(())
    }
}

fn make_folder_of(file: &Path) -> std::io::Result<()> {
    file.parent().map_or(Ok(()), fs::create_dir_all)
}
