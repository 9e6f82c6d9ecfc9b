//! Which folders a workspace takes in.

use std::path::Path;

use toml_edit::Item;

use crate::model::path::normalize;
use crate::model::toml_syntax::strings;

/// Whether a workspace's `members` take in `member`, a path below its root.
pub fn lists_member(workspace: &Item, member: &Path) -> bool {
    let options = glob::MatchOptions {
        require_literal_separator: true,
        ..glob::MatchOptions::new()
    };
    strings(workspace.get("members")).any(|entry| {
        glob::Pattern::new(&normalize(Path::new(entry)).to_string_lossy())
            .is_ok_and(|pattern| pattern.matches_path_with(member, options))
    })
}

/// Whether a workspace's `exclude` has `member`, or a folder above it.
pub fn excludes(workspace: &Item, member: &Path) -> bool {
    names_prefix(workspace, "exclude", member)
}

/// Whether Cargo leaves `member` out: a member named in full wins over `exclude`.
pub fn leaves_out(workspace: &Item, member: &Path) -> bool {
    excludes(workspace, member) && !names_prefix(workspace, "members", member)
}

fn names_prefix(workspace: &Item, key: &str, member: &Path) -> bool {
    strings(workspace.get(key)).any(|entry| member.starts_with(normalize(Path::new(entry))))
}
