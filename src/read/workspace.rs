//! Finding the Cargo workspace around a project, as Cargo does.

use std::path::{Path, PathBuf};

use toml_edit::DocumentMut;

use super::disk;
use crate::model::cargo;
use crate::model::path::{MANIFEST, normalize};
use crate::model::problem::Problem;

#[derive(Debug)]
pub struct Workspace {
    /// The project's own folder, or one above it.
    pub root: PathBuf,
    pub manifest: DocumentMut,
}

impl Workspace {
    /// The workspace that claims the package in `dir`, whether or not it lists it yet.
    pub fn around(dir: &Path, own: Option<&DocumentMut>) -> Result<Option<Self>, Problem> {
        if let Some(manifest) = own.filter(|own| own.contains_key("workspace")) {
            return Ok(Some(Self {
                root: dir.to_owned(),
                manifest: manifest.clone(),
            }));
        }
        let named = own.and_then(|own| own.get("package")?.get("workspace")?.as_str());
        let named = named.map(|root| normalize(&dir.join(root)));
        for root in named.as_deref().into_iter().chain(dir.ancestors().skip(1)) {
            let Some(manifest) = disk::toml(&root.join(MANIFEST))? else {
                continue;
            };
            let member = dir.strip_prefix(root).unwrap_or(dir);
            if manifest
                .get("workspace")
                .is_some_and(|table| !cargo::leaves_out(table, member))
            {
                let root = root.to_owned();
                return Ok(Some(Self { root, manifest }));
            }
        }
        Ok(None)
    }
}
