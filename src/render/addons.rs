//! Which layers a project is made of, and in what order.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use crate::model::answers::Answers;
use crate::model::layer::{BuiltIn, Layer, Origin};
use crate::model::pack::Pack;
use crate::model::problem::Problem;

/// Every layer that a project can choose from.
#[derive(Clone, Copy)]
pub struct Library<'a> {
    pub built_in: &'a BuiltIn,
    pub pack: Option<&'a Pack>,
}

impl<'a> Library<'a> {
    /// A pack's add-on replaces a built-in one of that name.
    pub fn addon(self, name: &str) -> Option<&'a Layer> {
        let packs = self.pack.and_then(|pack| pack.addons.get(name));
        packs.or_else(|| Some(self.built_in.addons.get(name)?))
    }

    /// By name.
    pub fn addons(self) -> BTreeMap<&'a str, &'a Layer> {
        self.packs_addons_and(self.built_in.addons.keys())
    }

    /// The add-ons that are chosen unasked, by name.
    pub fn automatic(self) -> BTreeMap<&'a str, &'a Layer> {
        let mut addons = self.packs_addons_and(self.built_in.may_be_automatic.iter());
        addons.retain(|_, layer| layer.manifest.automatic);
        addons
    }

    fn packs_addons_and(
        self,
        built_in: impl Iterator<Item = &'a String>,
    ) -> BTreeMap<&'a str, &'a Layer> {
        let packs = self.pack.into_iter().flat_map(|pack| pack.addons.keys());
        let named = |name: &'a String| Some((name.as_str(), self.addon(name)?));
        built_in.chain(packs).filter_map(named).collect()
    }

    /// The first of the `alternatives` that can be added to `layers`, or else the first of all.
    pub fn choose<'n>(self, alternatives: &[&'n str], layers: &[&'a Layer]) -> &'n str {
        let fits = |addon| check_conflicts(&[layers, &[addon]].concat()).is_ok();
        let mut names = alternatives.iter().copied();
        let fitting = names.find(|name| self.addon(name).is_some_and(fits));
        fitting.unwrap_or(alternatives[0])
    }

    /// From the bottom up: the core, each add-on after those it needs, the starter, the
    /// generators that are in use, the pack.
    pub fn layers(self, answers: &Answers) -> Result<Vec<&'a Layer>, Problem> {
        if answers.company.is_some() {
            return Ok(vec![&self.built_in.company]);
        }
        let starters = &self.built_in.starters;
        let starter = answers.starter.as_ref().map(|name| {
            let unknown = || Problem::unknown("starter", name, starters.keys().map(String::as_str));
            starters.get(name).map(LazyLock::force).ok_or_else(unknown)
        });
        let starter = starter.transpose()?;

        let mut resolver = Resolver {
            library: self,
            answers,
            entered: Vec::new(),
            layers: vec![&self.built_in.core],
        };
        for name in &answers.addons {
            resolver.include(name)?;
        }
        if let Some(starter) = starter {
            resolver.include_needs_of(starter)?;
        }
        let mut layers = resolver.layers;
        layers.extend(starter);
        check_conflicts(&layers)?;
        for kind in answers.generated.kinds() {
            let gone = |mut problem: Problem| {
                problem.help = format!(
                    "`genproject destroy {kind} NAME` drops a use; {}",
                    problem.help
                );
                problem
            };
            layers.extend(self.kind(kind).map_err(gone)?.layers());
        }
        layers.extend(self.pack.map(|pack| &pack.layer));
        Ok(layers)
    }
}

pub fn has_addon(layers: &[&Layer], name: &str) -> bool {
    layers
        .iter()
        .any(|layer| matches!(&layer.origin, Origin::Addon(other) if other == name))
}

struct Resolver<'a, 'b> {
    library: Library<'a>,
    answers: &'b Answers,
    /// Add-ons that are included or on their way, so that two may need each other.
    entered: Vec<String>,
    layers: Vec<&'a Layer>,
}

impl<'a> Resolver<'a, '_> {
    fn include(&mut self, name: &str) -> Result<(), Problem> {
        if self.entered.iter().any(|other| other == name) {
            return Ok(());
        }
        let unknown = || Problem::unknown("add-on", name, self.library.addons().into_keys());
        let layer = self.library.addon(name).ok_or_else(unknown)?;
        self.entered.push(name.to_owned());
        self.include_needs_of(layer)?;
        self.layers.push(layer);
        Ok(())
    }

    fn include_needs_of(&mut self, layer: &'a Layer) -> Result<(), Problem> {
        for need in &layer.manifest.requires {
            let asked_for = need
                .split('|')
                .find(|name| self.answers.addons.contains(*name));
            self.include(asked_for.or(need.split('|').next()).unwrap_or(need))?;
        }
        Ok(())
    }
}

fn check_conflicts(layers: &[&Layer]) -> Result<(), Problem> {
    for layer in layers {
        for rival in &layer.manifest.conflicts {
            let rival = Origin::Addon(rival.clone());
            if layers.iter().any(|other| other.origin == rival) {
                let message = format!("{} and {rival} cannot be in one project", layer.origin);
                return Err(Problem::new(
                    message,
                    "choose one; `genproject remove` drops the other",
                ));
            }
        }
    }
    Ok(())
}
