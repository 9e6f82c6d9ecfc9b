//! Files in memory.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::path::RelPath;
use super::problem::Problem;

#[derive(Clone, Debug, PartialEq)]
pub struct File {
    pub bytes: Cow<'static, [u8]>,
    pub executable: bool,
}

impl File {
    pub fn new(bytes: impl Into<Vec<u8>>) -> Self {
        Self {
            bytes: Cow::Owned(bytes.into()),
            executable: false,
        }
    }
}

pub type Tree = BTreeMap<RelPath, File>;

/// Whether the file is shared with other tools and people, so that only our entries change in it.
pub fn is_patched(file_name: &str) -> bool {
    matches!(file_name, "Cargo.toml" | ".gitignore" | ".gitattributes")
}

/// Refuses `what`, a file that is read or about to be written, if it is too large.
pub fn check_size(what: &str, bytes: u64) -> Result<(), Problem> {
    const MAX_BYTES: u64 = 64 << 20;
    if bytes <= MAX_BYTES {
        return Ok(());
    }
    let message = format!("{what} is over the limit of {} MiB", MAX_BYTES >> 20);
    Err(Problem::new(message, "make it smaller, or move it away"))
}
