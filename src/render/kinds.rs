//! The kinds that `generate` knows: the built-in ones, with the pack's laid over them.

use std::collections::{BTreeMap, BTreeSet};

use super::addons::Library;
use crate::model::generator::Generator;
use crate::model::generator::document::DocumentManifest;
use crate::model::layer::Layer;
use crate::model::migration;
use crate::model::problem::Problem;
use crate::model::variable::Variable;

#[derive(Clone)]
pub struct Kind<'a> {
    pub name: &'a str,
    /// From the bottom up. There is at least one.
    pub parts: Vec<&'a Generator>,
}

impl<'a> Library<'a> {
    /// By name.
    pub fn kinds(self) -> BTreeMap<&'a str, Kind<'a>> {
        let packs = self.pack.into_iter().flat_map(|pack| &pack.generators);
        let built_in = (self.built_in.generators.iter()).map(|(name, it)| (name, &**it));
        let mut kinds = BTreeMap::new();
        for (name, part) in built_in.chain(packs) {
            let parts = Vec::new();
            let kind = kinds.entry(&**name).or_insert(Kind { name, parts });
            if part.replaces {
                kind.parts.clear();
            }
            kind.parts.push(part);
        }
        kinds
    }

    pub fn kind(self, name: &str) -> Result<Kind<'a>, Problem> {
        let mut kinds = self.kinds();
        let kind = kinds.remove(name);
        kind.ok_or_else(|| Problem::unknown("generator", name, kinds.into_keys()))
    }
}

impl<'a> Kind<'a> {
    pub fn layers(&self) -> impl DoubleEndedIterator<Item = &'a Layer> {
        self.parts.iter().map(|part| &part.layer)
    }

    pub fn summary(&self) -> &'a str {
        let mut summaries = self.layers().map(|it| it.manifest.summary.as_str());
        summaries.rfind(|it| !it.is_empty()).unwrap_or_default()
    }

    pub fn example(&self) -> &'a [String] {
        let mut examples = self.parts.iter().map(|it| it.example.as_slice());
        examples.rfind(|it| !it.is_empty()).unwrap_or_default()
    }

    /// The add-ons that every use needs. `a|b` is met by either.
    pub fn requires(&self) -> Vec<&'a str> {
        let mut seen = BTreeSet::new();
        let needs = self.layers().flat_map(|it| &it.manifest.requires);
        (needs.map(String::as_str).filter(|it| seen.insert(*it))).collect()
    }

    pub fn variables(&self) -> BTreeMap<&'a str, &'a Variable> {
        let all = self.parts.iter().flat_map(|part| &part.variables);
        all.map(|(name, it)| (name.as_str(), it)).collect()
    }

    pub fn alternatives(&self) -> Vec<&'a str> {
        let topmost = self.parts.iter().rfind(|it| !it.alternatives.is_empty());
        let names = topmost.into_iter().flat_map(|it| &it.alternatives);
        names.map(|name| name.as_str()).collect()
    }

    pub fn takes_fields(&self) -> bool {
        self.parts.iter().any(|part| part.takes_fields)
    }

    pub fn takes_plural(&self) -> bool {
        self.parts.iter().any(|part| part.takes_plural)
    }

    pub fn document(&self) -> Option<&'a DocumentManifest> {
        (self.parts.iter())
            .rev()
            .find_map(|part| part.document.as_ref())
    }

    pub fn has_migrations(&self) -> bool {
        let mut templates = self.layers().flat_map(|layer| layer.files.keys());
        templates.any(|it| migration::file_in(it).is_some())
    }

    pub fn is_of_pack(&self) -> bool {
        self.layers().any(|layer| layer.dir.is_some())
    }
}

/// The flag that sets a kind's variable, without its dashes.
pub fn flag_of(variable: &str) -> String {
    variable.replace('_', "-")
}
