//! Generators: templates that are rendered once for each use, and the record of those uses.

pub mod document;
pub mod field;
mod from_yaml;
pub mod noun;
mod plural;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use self::document::{DocumentManifest, FROM};
use self::field::Field;
use self::noun::Noun;
use super::layer::{Dependencies, Layer, Manifest, Origin};
use super::name::Identifier;
use super::output::File;
use super::variable::{Value, Variable};

/// The flags that `generate` has for every kind, and the keys of a [`Use`].
const TAKEN_FLAGS: [&str; 7] = [
    "dry_run",
    "fields",
    "format",
    "help",
    "no_migration",
    "plural",
    "yes",
];

/// A `generator.toml`, or a `[generators.KIND]` table of `pack.toml`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct GeneratorManifest {
    summary: String,
    example: Vec<String>,
    replaces: bool,
    fields: bool,
    plural: bool,
    document: Option<DocumentManifest>,
    variables: BTreeMap<Identifier, Variable>,
    ask_one_of: Vec<Identifier>,
    requires: Vec<String>,
    slots: BTreeMap<String, Vec<String>>,
    dependencies: Dependencies,
    dev_dependencies: Dependencies,
    build_dependencies: Dependencies,
    cases: Vec<CaseManifest>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct CaseManifest {
    when: String,
    refuse: Option<String>,
    help: Option<String>,
    #[serde(default)]
    requires: Vec<String>,
    #[serde(default)]
    dependencies: Dependencies,
    #[serde(default)]
    dev_dependencies: Dependencies,
}

impl GeneratorManifest {
    /// What is wrong with each variable that is at fault.
    pub fn faults(&self) -> impl Iterator<Item = (&Identifier, String)> {
        let unknown = (self.ask_one_of.iter()).filter(|it| !self.variables.contains_key(*it));
        let unknown = unknown.map(|it| (it, "it is in `ask-one-of`, but not declared".to_owned()));
        let declared = self.variables.iter().filter_map(|(name, variable)| {
            let names_document = self.document.is_some() && name.as_str() == FROM;
            let fault = match TAKEN_FLAGS.contains(&name.as_str()) || names_document {
                true => "`generate` has a use of its own for that name".to_owned(),
                false => variable.check().err()?,
            };
            Some((name, fault))
        });
        declared.chain(unknown)
    }
}

/// What the built-in templates, or a pack, say about one kind.
#[derive(Clone, Debug)]
pub struct Generator {
    /// The arguments of a typical use.
    pub example: Vec<String>,
    /// It stands in place of the built-in kind of its name, instead of lying over it.
    pub replaces: bool,
    pub takes_fields: bool,
    pub takes_plural: bool,
    pub document: Option<DocumentManifest>,
    pub variables: BTreeMap<Identifier, Variable>,
    /// Optional variables, of which a terminal is asked for one if it gave none.
    pub alternatives: Vec<Identifier>,
    pub layer: Layer,
    pub cases: Vec<Case>,
}

/// What holds only for some uses.
#[derive(Clone, Debug)]
pub struct Case {
    /// An expression of the template language.
    pub when: String,
    /// Why such a use won't do, and what will. Both are templates.
    pub refusal: Option<(String, String)>,
    /// It has no files.
    pub layer: Layer,
}

impl Generator {
    pub fn new(
        kind: &str,
        manifest: GeneratorManifest,
        dir: Option<PathBuf>,
        files: BTreeMap<String, File>,
    ) -> Self {
        let layer = |manifest, files| Layer {
            origin: Origin::Generator(kind.to_owned()),
            manifest,
            dir: dir.clone(),
            files,
        };
        let case = |case: CaseManifest| {
            let help = (case.help).unwrap_or(format!("see `genproject generate {kind} --help`"));
            let needs = Manifest {
                requires: case.requires,
                dependencies: case.dependencies,
                dev_dependencies: case.dev_dependencies,
                ..Manifest::default()
            };
            Case {
                when: case.when,
                refusal: case.refuse.map(|message| (message, help)),
                layer: layer(needs, BTreeMap::new()),
            }
        };
        let contributions = Manifest {
            summary: manifest.summary,
            requires: manifest.requires,
            slots: manifest.slots,
            dependencies: manifest.dependencies,
            dev_dependencies: manifest.dev_dependencies,
            build_dependencies: manifest.build_dependencies,
            ..Manifest::default()
        };
        Self {
            example: manifest.example,
            replaces: manifest.replaces,
            takes_fields: manifest.fields,
            takes_plural: manifest.plural,
            document: manifest.document,
            variables: manifest.variables,
            alternatives: manifest.ask_one_of,
            cases: manifest.cases.into_iter().map(case).collect(),
            layer: layer(contributions, files),
        }
    }
}

/// What `generate` was told.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Use {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<Field>,
    /// Unless it is the name with an `s`. Better rules for plurals must not rename a table.
    pub plural: Option<Noun>,
    /// That of the service whose document this is, if it is known and not this project's too.
    #[serde(rename = "port-offset")]
    pub port_offset: Option<u16>,
    #[serde(flatten)]
    pub flags: BTreeMap<String, Value>,
}

/// A project's uses, by kind and name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Uses(BTreeMap<String, BTreeMap<Noun, Use>>);

impl Uses {
    pub fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Noun, &Use)> {
        (self.0.iter())
            .flat_map(|(kind, uses)| uses.iter().map(move |(name, it)| (&**kind, name, it)))
    }

    pub fn kinds(&self) -> impl Iterator<Item = &str> {
        let used = self.0.iter().filter(|(_, uses)| !uses.is_empty());
        used.map(|(kind, _)| kind.as_str())
    }

    pub fn names_of(&self, kind: &str) -> impl Iterator<Item = &Noun> {
        self.0.get(kind).into_iter().flat_map(BTreeMap::keys)
    }

    pub fn get(&self, kind: &str, name: &Noun) -> Option<&Use> {
        self.0.get(kind)?.get(name)
    }

    pub fn insert(&mut self, kind: &str, name: Noun, given: Use) {
        (self.0.entry(kind.to_owned()).or_default()).insert(name, given);
    }

    pub fn remove(&mut self, kind: &str, name: &Noun) -> Option<Use> {
        let removed = self.0.get_mut(kind)?.remove(name);
        self.0.retain(|_, uses| !uses.is_empty());
        removed
    }
}

/// The use that a run of `generate` makes or changes, and is to write migrations for.
#[derive(Clone, Debug)]
pub struct Fresh {
    pub kind: String,
    pub name: Noun,
    /// The fields that the database has already. `None` if it has nothing of this use.
    pub earlier: Option<Vec<Field>>,
}
