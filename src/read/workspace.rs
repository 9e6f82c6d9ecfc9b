//! Finding the Cargo workspace around a project, as Cargo does.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use toml_edit::DocumentMut;

use super::disk;
use crate::model::path::{MANIFEST, normalize};
use crate::model::problem::Problem;
use crate::model::{cargo, toml_syntax};

#[derive(Debug)]
pub struct Workspace {
    /// The project's own folder, or one above it.
    pub root: PathBuf,
    pub manifest: Rc<DocumentMut>,
    /// The folders between the root and the project that are no crates.
    pub bare_folders: Vec<PathBuf>,
}

impl Workspace {
    /// The workspace that claims the package in `dir`, whether or not it lists it yet.
    pub fn around(dir: &Path, own: Option<&Rc<DocumentMut>>) -> Result<Option<Self>, Problem> {
        if let Some(manifest) = own.filter(|own| own.contains_key("workspace")) {
            return Ok(Some(Self {
                root: dir.to_owned(),
                manifest: Rc::clone(manifest),
                bare_folders: Vec::new(),
            }));
        }
        let named = own.and_then(|own| cargo::Package::alone(own).setting("workspace")?.as_str());
        let named = named.map(|root| normalize(&dir.join(root)));
        let mut bare_folders = Vec::new();
        for root in named.as_deref().into_iter().chain(dir.ancestors().skip(1)) {
            let Some(manifest) = disk::toml(&root.join(MANIFEST))? else {
                bare_folders.push(root.to_owned());
                continue;
            };
            let member = dir.strip_prefix(root).unwrap_or(dir);
            if manifest
                .get("workspace")
                .is_some_and(|table| !cargo::leaves_out(table, member))
            {
                let root = root.to_owned();
                return Ok(Some(Self {
                    root,
                    manifest,
                    bare_folders,
                }));
            }
        }
        Ok(None)
    }

    /// The manifest of a member, other than the one in `except`, whose package is called `name`.
    pub fn member_called(&self, name: &str, except: &Path) -> Option<PathBuf> {
        let mut manifests = self
            .members(except)
            .into_iter()
            .map(|dir| dir.join(MANIFEST));
        manifests.find(|file| {
            let manifest = disk::toml(file).ok().flatten();
            manifest.is_some_and(|it| cargo::Package::alone(&it).name() == Some(name))
        })
    }

    /// The folders of the listed members and of the root, other than `except`.
    pub fn members(&self, except: &Path) -> BTreeSet<PathBuf> {
        let Some(table) = self.manifest.get("workspace") else {
            return BTreeSet::new();
        };
        let root = glob::Pattern::escape(&self.root.to_string_lossy());
        let patterns = toml_syntax::strings(table.get("members")).chain(["."]);
        let members = patterns
            .filter_map(|pattern| glob::glob(&format!("{root}/{pattern}")).ok())
            .flatten()
            .flatten();
        let others = members.map(|dir| normalize(&dir)).filter(|dir| {
            dir != except && !cargo::leaves_out(table, dir.strip_prefix(&self.root).unwrap_or(dir))
        });
        others.collect()
    }
}
