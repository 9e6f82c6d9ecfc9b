//! Files that are rewritten, never merged.

use std::path::{Path, PathBuf};

use super::draft::Draft;
use super::{Inputs, Role};
use crate::model::ignore::{GITATTRIBUTES, GITIGNORE};
use crate::model::journal::Intent;
use crate::model::output::File;
use crate::model::path::{MANIFEST, RUNTIME, RelPath, STATE};
use crate::model::seal::{self, seal};
use crate::model::text::{Text, same_content};
use crate::model::{cargo, version};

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

/// Writes the runtime's copy to `dir`, and removes the project's own if that is elsewhere.
pub fn runtime(draft: &mut Draft, dir: Option<&Path>) {
    let Inputs {
        project,
        runtime,
        snapshot,
        ..
    } = draft.inputs;
    let own = project.root.join(RUNTIME);
    let dir = dir.filter(|&dir| dir == own || may_replace_shared(draft, dir));
    if let Some(dir) = dir {
        for (path, file) in runtime {
            replace(draft, dir.join(path), Role::Runtime, Some(file));
        }
        if dir != own {
            git_settings(draft, project.boundary());
        }
    }

    let is_wanted = |path: &Path| {
        let inside = dir.and_then(|dir| {
            RelPath::new(path.strip_prefix(dir).ok()?.to_str()?.replace('\\', "/")).ok()
        });
        inside.is_some_and(|inside| runtime.contains_key(&inside))
    };
    let shared = dir
        .filter(|&dir| dir != own)
        .into_iter()
        .flat_map(|dir| snapshot.below(dir));
    for (path, file) in snapshot
        .below(&own)
        .chain(shared)
        .filter(|(path, _)| !is_wanted(path))
    {
        if Text::from_bytes(&file.bytes).is_some_and(|text| seal::is_sealed(&text.body)) {
            replace(draft, path.to_owned(), Role::Runtime, None);
        }
    }
}

/// Other members may have moved a workspace's copy on, and it never goes backwards.
fn may_replace_shared(draft: &Draft, dir: &Path) -> bool {
    let manifest = draft
        .file(&dir.join(MANIFEST))
        .and_then(|file| str::from_utf8(&file.bytes).ok());
    let manifest = manifest.and_then(|text| text.parse::<toml_edit::DocumentMut>().ok());
    let found = manifest.and_then(|manifest| cargo::package_version(&manifest));
    let ours = version::runtime();
    found.is_none_or(|found| match draft.inputs.intent {
        Intent::Update | Intent::Scaffold => !version::is_newer(&found, &ours),
        Intent::Regen | Intent::Addons => found == ours || version::is_newer(&ours, &found),
    })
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
