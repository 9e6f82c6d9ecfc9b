//! What Cargo makes of a manifest.

use std::path::Path;

use toml_edit::{DocumentMut, Item};

use super::path::normalize;
use super::toml_syntax::strings;

pub const DEPENDENCY_TABLES: [&str; 3] = ["dependencies", "dev-dependencies", "build-dependencies"];

/// One entry of a dependency table.
#[derive(Clone, Copy, Debug)]
pub struct Declared<'a> {
    /// The name that the code uses, give or take `-` and `_`.
    pub key: &'a str,
    pub package: &'a str,
    /// The entry that says where it comes from: the workspace's, if it is inherited.
    pub source: &'a Item,
}

impl<'a> Declared<'a> {
    pub fn field(&self, name: &str) -> Option<&'a str> {
        let shorthand = self.source.as_str().filter(|_| name == "version");
        shorthand.or_else(|| self.source.get(name)?.as_str())
    }
}

/// The entries of one dependency table. `workspace` is the workspace's root manifest.
pub fn declared<'a>(
    manifest: &'a DocumentMut,
    table: &str,
    workspace: Option<&'a DocumentMut>,
) -> Vec<Declared<'a>> {
    let entries = manifest.get(table).and_then(Item::as_table_like);
    let entries = entries.into_iter().flat_map(|entries| entries.iter());
    let declare = |(key, item): (&'a str, &'a Item)| {
        let inherited = item
            .get("workspace")
            .and_then(|_| workspace?.get("workspace")?.get("dependencies")?.get(key));
        let source = inherited.unwrap_or(item);
        let package = source.get("package").and_then(Item::as_str).unwrap_or(key);
        Declared {
            key,
            package,
            source,
        }
    };
    entries.map(declare).collect()
}

pub fn package_version(manifest: &DocumentMut) -> Option<semver::Version> {
    manifest
        .get("package")?
        .get("version")?
        .as_str()?
        .parse()
        .ok()
}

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
