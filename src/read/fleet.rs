//! Every project below a folder, without other people's.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::ignored;
use super::repository::Repository;
use crate::model::path::ANSWERS;
use crate::model::problem::Problem;

/// Folders that hold output or other people's code, unless a service has that name.
const FOREIGN: [&str; 6] = [
    "target",
    "node_modules",
    "vendor",
    "vendored",
    "third_party",
    "third-party",
];
/// What `cargo vendor` puts in each crate, and what Cargo and others put in their output.
const MARKS: [&str; 2] = [".cargo-checksum.json", "CACHEDIR.TAG"];

/// Every project at or below `dir`, in order. A folder that can't be listed is one failure.
pub fn find_all(dir: &Path) -> Vec<Result<PathBuf, Problem>> {
    let entries = WalkDir::new(dir).sort_by_file_name().into_iter();
    let entries = entries.filter_entry(|entry| entry.file_type().is_dir() && !is_foreign(entry));
    let found = entries.filter_map(|entry| match entry {
        Ok(entry) => is_project(entry.path()).then(|| (entry.into_path(), None)),
        Err(error) => Some((error.path().unwrap_or(dir).to_owned(), Some(error))),
    });
    let found: Vec<_> = found.collect();

    let ignored = ignored_below(dir, found.iter().map(|(folder, _)| folder.as_path()));
    let is_kept = |folder: &Path| !folder.ancestors().any(|above| ignored.contains(above));
    let kept = found.into_iter().filter(|(folder, _)| is_kept(folder));
    kept.map(|(folder, error)| match error {
        None => Ok(folder),
        Some(error) => Err(Problem::io("list", &folder, &error.into())),
    })
    .collect()
}

fn is_project(dir: &Path) -> bool {
    dir.join(ANSWERS).exists()
}

fn is_foreign(entry: &DirEntry) -> bool {
    let (name, path) = (entry.file_name().to_string_lossy(), entry.path());
    entry.depth() > 0
        && (name.starts_with('.')
            || FOREIGN.contains(&&*name) && !is_project(path)
            || MARKS.iter().any(|mark| path.join(mark).exists()))
}

/// What git ignores of `folders`, and of the repositories that hold them. A repository that ignores
/// `dir` itself has no say, since the user went there on purpose.
fn ignored_below<'a>(dir: &Path, folders: impl Iterator<Item = &'a Path>) -> BTreeSet<PathBuf> {
    let mut questions: BTreeMap<PathBuf, BTreeSet<PathBuf>> = BTreeMap::new();
    for folder in folders {
        let mut subject = folder.to_owned();
        while subject != dir
            && subject.starts_with(dir)
            && let Some(Repository { top, .. }) = subject.parent().and_then(Repository::around)
        {
            let asked = questions.entry(top.clone()).or_default();
            asked.extend((!top.starts_with(dir)).then(|| dir.to_owned()));
            asked.insert(std::mem::replace(&mut subject, top));
        }
    }
    let answer = |(top, asked): (&PathBuf, &BTreeSet<PathBuf>)| {
        let asked: Vec<_> = asked.iter().map(PathBuf::as_path).collect();
        let repository = Repository::around(top).filter(|_| ignored::may_hide(top, &asked))?;
        let ignored = repository.ignored(&asked);
        (!ignored.contains(&dir)).then(|| ignored.into_iter().map(Path::to_owned).collect())
    };
    let answers: Vec<Vec<_>> = questions.iter().filter_map(answer).collect();
    answers.into_iter().flatten().collect()
}
