//! Files that are rewritten, never merged.

use std::path::{Path, PathBuf};

use super::Role;
use super::draft::Draft;
use crate::model::ignore::{GITATTRIBUTES, GITIGNORE};
use crate::model::output::File;
use crate::model::path::STATE;
use crate::model::seal::{self, seal};
use crate::model::text::{Text, same_content};

/// Has git take the state in `folder` whatever other patterns say, apart from what is only of use
/// on this machine, and fold it away in code review.
pub fn git_settings(draft: &mut Draft, folder: &Path) {
    const IGNORE: &str = "\
!/.gitattributes
!/.gitignore
!/base.toml
!/runtime/
!/runtime/**
.DS_Store
/backup/
/pending/
/runtime/Cargo.lock
/runtime/target/
";
    for (name, body) in [
        (GITIGNORE, IGNORE),
        (GITATTRIBUTES, "* linguist-generated\n"),
    ] {
        let file = File::new(seal(name, body));
        let path = folder.join(STATE).join(name);
        replace(draft, path, Role::State, Some(&file));
    }
}

/// Writes or deletes a derived file. Text that we didn't write is backed up first.
pub fn replace(draft: &mut Draft, path: PathBuf, role: Role, new: Option<&File>) {
    let Some(old) = draft.file(&path) else {
        return draft.set(path, role, new.cloned());
    };
    if new.is_some_and(|new| same_content(&old.bytes, &new.bytes)) {
        return;
    }
    if !Text::from_bytes(&old.bytes).is_some_and(|text| seal::is_intact(&text.body)) {
        draft.back_up(&path, "is derived, but was edited or merged");
    }
    match new {
        Some(new) => draft.write_text(path, role, &String::from_utf8_lossy(&new.bytes)),
        None => draft.set(path, role, None),
    }
}
