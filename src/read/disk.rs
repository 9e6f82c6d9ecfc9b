//! Reading files, within limits.

use std::fs;
use std::io::{ErrorKind, Read};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use toml_edit::DocumentMut;
use walkdir::WalkDir;

use crate::model::output::{self, File};
use crate::model::path::{BASE, JOURNAL};
use crate::model::problem::Problem;
use crate::model::text::body_of;
use crate::model::toml_syntax;

/// `None` if there is no such file.
pub fn file(path: &Path) -> Result<Option<File>, Problem> {
    let metadata = match fs::metadata(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        other => other.map_err(|error| Problem::io("read", path, &error))?,
    };
    if !metadata.is_file() {
        let problem = Problem::new("this is not a regular file", "move it away and run again");
        return Err(problem.in_file(path));
    }
    check_size(path, "the file", metadata.len())?;
    let bytes = read(path, metadata.len()).map_err(|error| Problem::io("read", path, &error))?;
    Ok(Some(File {
        bytes: bytes.into(),
        executable: is_executable(&metadata),
    }))
}

/// With the length known, one `read` nearly always does, where `fs::read` takes three system calls.
fn read(path: &Path, length: u64) -> std::io::Result<Vec<u8>> {
    let mut file = fs::File::open(path)?.take(length);
    let mut bytes = vec![0; length as usize];
    let count = file.read(&mut bytes)?;
    bytes.truncate(count);
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The base and the journal hold the text of every other file, so they have no limit.
pub fn check_size(path: &Path, what: &str, bytes: u64) -> Result<(), Problem> {
    if path.ends_with(BASE) || path.ends_with(JOURNAL) {
        return Ok(());
    }
    output::check_size(what, bytes).map_err(|problem| problem.in_file(path))
}

/// A text file's body, or `None` if there is no such file.
pub fn text(path: &Path) -> Result<Option<String>, Problem> {
    let decode = |file: File| body_of(path, &file.bytes);
    file(path)?.map(decode).transpose()
}

pub fn toml(path: &Path) -> Result<Option<Rc<DocumentMut>>, Problem> {
    text(path)?
        .map(|text| toml_syntax::shared(path, &text))
        .transpose()
}

/// The files of the crate in `dir`, without what a build leaves there.
pub fn files_of_crate(dir: &Path) -> Result<Vec<PathBuf>, Problem> {
    let mut files = Vec::new();
    let entries = WalkDir::new(dir).into_iter();
    for entry in entries.filter_entry(|it| it.depth() != 1 || it.file_name() != "target") {
        let entry = entry.map_err(|error| Problem::io("list", dir, &error.into()))?;
        if !entry.file_type().is_dir() {
            files.push(entry.into_path());
        }
    }
    Ok(files)
}

/// `path` made absolute, with symlinks followed as far as it exists.
pub fn resolve(path: &Path) -> Result<PathBuf, Problem> {
    let absolute = std::path::absolute(path).map_err(|error| Problem::io("find", path, &error))?;
    let mut resolved = PathBuf::new();
    for component in absolute.components() {
        if component == Component::ParentDir {
            resolved.pop();
            continue;
        }
        resolved.push(component);
        if resolved.is_symlink() {
            resolved = fs::canonicalize(&resolved)
                .map_err(|error| Problem::io("follow", &resolved, &error))?;
        }
    }
    Ok(resolved)
}

#[cfg(unix)]
fn is_executable(metadata: &fs::Metadata) -> bool {
    std::os::unix::fs::PermissionsExt::mode(&metadata.permissions()) & 0o100 != 0
}

#[cfg(not(unix))]
fn is_executable(_: &fs::Metadata) -> bool {
    false
}
