//! Sources of templates: the core, an add-on, a starter, a generator or a pack.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::LazyLock;

use serde::Deserialize;

use super::generator::Generator;
use super::output::File;

#[derive(Clone, Debug)]
pub struct Layer {
    pub origin: Origin,
    pub manifest: Manifest,
    /// The folder that holds `files`, for messages. `None` if they are built in.
    pub dir: Option<PathBuf>,
    /// By path, which may be a template itself, and which ends in `.tera` if the content is one.
    pub files: BTreeMap<String, File>,
}

impl Layer {
    /// Whether it is rendered once for each use, and not once for the project.
    pub fn is_generator(&self) -> bool {
        matches!(self.origin, Origin::Generator(_))
    }
}

const SUFFIX: &str = ".tera";

/// Whether a layer's file is rendered, not copied.
pub fn is_template(path: &str) -> bool {
    path.ends_with(SUFFIX)
}

/// The path of the file that a layer's file makes.
pub fn made_by(path: &str) -> &str {
    path.strip_suffix(SUFFIX).unwrap_or(path)
}

#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    Core,
    Addon(String),
    Starter(String),
    Generator(String),
    Pack(String),
}

impl Origin {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Core => "built-in",
            Self::Addon(_) => "add-on",
            Self::Starter(_) => "starter",
            Self::Generator(_) => "generator",
            Self::Pack(_) => "pack",
        }
    }

    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Core => None,
            Self::Addon(name) | Self::Starter(name) | Self::Generator(name) | Self::Pack(name) => {
                Some(name)
            }
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.kind())?;
        self.name().map_or(Ok(()), |name| write!(f, " {name}"))
    }
}

/// An `addon.toml`, or an `[addons.NAME]` table of `pack.toml`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Manifest {
    pub summary: String,
    /// Add-ons to pull in. `a|b` is met by either, and pulls in `a` if neither is there.
    pub requires: Vec<String>,
    pub conflicts: Vec<String>,
    /// It is chosen unasked when all that it requires comes together.
    pub automatic: bool,
    /// Entries for the places where templates call `slot(name="…")`. Each is a template.
    pub slots: BTreeMap<String, Vec<String>>,
    /// What it turns on in other crates, as `CRATE::ITEM` or `TYPE::METHOD`, for `remove` to look for.
    pub provides: Vec<String>,
    pub changes: BTreeMap<String, Change>,
    pub dependencies: Dependencies,
    pub dev_dependencies: Dependencies,
    pub build_dependencies: Dependencies,
}

impl Manifest {
    /// Each table of dependencies, by its name in `Cargo.toml`, which is also its slot's.
    pub fn dependency_tables(&self) -> [(&'static str, &Dependencies); 3] {
        [
            ("dependencies", &self.dependencies),
            ("dev-dependencies", &self.dev_dependencies),
            ("build-dependencies", &self.build_dependencies),
        ]
    }
}

/// What an add-on changes in another's file only if the user has left that part alone, as they
/// rarely do a sample. The templates make it, where its name is in `layout.changes`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Change {
    pub file: String,
    /// Texts of the template that the user's file must still have.
    pub before: Vec<String>,
    /// A text that shows that it was made, by the templates or by hand.
    pub after: String,
    /// It is not made in a template that a pack overrides or extends.
    #[serde(default)]
    pub built_in_only: bool,
    /// What `add` tells the user to do if it is not made.
    pub otherwise: Option<String>,
}

pub type Dependencies = BTreeMap<String, Dependency>;

/// A dependency as Cargo spells it.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected a version in quotes, or a table")]
pub enum Dependency {
    Version(String),
    Table(serde_json::Map<String, serde_json::Value>),
}

/// The templates that this binary holds. A run needs few of them.
#[derive(Debug)]
pub struct BuiltIn {
    pub core: Lazy<Layer>,
    pub company: Lazy<Layer>,
    pub addons: BTreeMap<String, Lazy<Layer>>,
    /// The add-ons whose manifests have the word `automatic`, so that the others need not be read.
    pub may_be_automatic: Vec<String>,
    pub starters: BTreeMap<String, Lazy<Layer>>,
    pub generators: BTreeMap<String, Lazy<Generator>>,
}

/// It is read when it is first used.
pub type Lazy<T> = LazyLock<T, Box<dyn FnOnce() -> T + Send>>;
