//! The Rust files of the user's crate.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use toml_edit::DocumentMut;
use walkdir::{DirEntry, WalkDir};

use super::project::Project;
use crate::model::path::{MANIFEST, normalize};
use crate::model::problem::Problem;

pub type Sources = Vec<(PathBuf, Result<Vec<u8>, Problem>)>;

/// The crate's `.rs` files with their bytes, read once for all who search them.
pub fn all(project: &Project) -> Result<&Sources, Problem> {
    let read = |path: PathBuf| {
        let bytes = fs::read(&path).map_err(|error| Problem::io("read", &path, &error));
        (path, bytes)
    };
    let read_all = || Ok(paths(project)?.into_iter().map(read).collect());
    let sources = project.sources.get_or_init(read_all);
    sources.as_ref().map_err(Problem::clone)
}

/// The crate's `.rs` files, in order.
pub fn paths(project: &Project) -> Result<BTreeSet<PathBuf>, Problem> {
    let mut files = BTreeSet::new();
    for folder in source_folders(project) {
        let entries = WalkDir::new(&folder).min_depth(1).into_iter();
        for entry in entries.filter_entry(is_of_this_crate) {
            let entry = entry.map_err(|error| {
                let path = error.path().unwrap_or(&folder).to_owned();
                Problem::io("list", &path, &error.into())
            })?;
            if entry.file_type().is_file() && entry.path().extension() == Some("rs".as_ref()) {
                files.insert(entry.into_path());
            }
        }
    }
    Ok(files)
}

/// Cargo's usual folders, and those of the targets that the manifest puts elsewhere.
fn source_folders(project: &Project) -> BTreeSet<PathBuf> {
    let usual = ["src", "tests", "examples", "benches"].map(Path::new);
    let declared = project.manifest.iter().flat_map(|it| target_files(it));
    (usual.into_iter().chain(declared.filter_map(Path::parent)))
        .map(|folder| normalize(&project.root.join(folder)))
        .filter(|folder| folder.starts_with(&project.root) && folder.is_dir())
        .collect()
}

fn target_files(manifest: &DocumentMut) -> impl Iterator<Item = &Path> {
    let lists = ["bin", "test", "example", "bench"].into_iter();
    let targets = (lists.filter_map(|key| manifest.get(key)))
        .flat_map(|list| (0..).map_while(|index: usize| list.get(index)));
    (targets.chain(manifest.get("lib")))
        .filter_map(|target| Some(Path::new(target.get("path")?.as_str()?)))
}

/// Leaves out what is hidden, other crates, and Cargo's output.
fn is_of_this_crate(entry: &DirEntry) -> bool {
    let has = |name: &&str| entry.path().join(name).exists();
    !(entry.file_name().as_encoded_bytes().starts_with(b".")
        || entry.file_type().is_dir() && [MANIFEST, "CACHEDIR.TAG"].iter().any(has))
}
