//! Files in memory.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::path::RelPath;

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
    matches!(file_name, "Cargo.toml" | ".gitignore")
}
