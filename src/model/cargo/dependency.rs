//! The entries of a manifest's dependency tables.

use toml_edit::{DocumentMut, Item, TableLike};

use super::{Package, Requirement, either_spelling, is_inherited, shared};
use crate::model::name::default_crate_name;

/// The keys that take a dependency from somewhere other than crates.io.
pub const SOURCE_KEYS: [&str; 6] = ["path", "git", "branch", "tag", "rev", "registry"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Normal,
    Dev,
    Build,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Normal, Self::Dev, Self::Build];

    pub fn table(self) -> &'static str {
        match self {
            Self::Normal => "dependencies",
            Self::Dev => "dev-dependencies",
            Self::Build => "build-dependencies",
        }
    }
}

/// One entry of a dependency table.
#[derive(Clone, Copy, Debug)]
pub struct Declared<'a> {
    pub kind: Kind,
    /// `X`, of a table below `[target.X]`.
    pub platform: Option<&'a str>,
    /// The table's name, as it is spelled.
    pub table: &'a str,
    pub key: &'a str,
    pub package: &'a str,
    pub entry: &'a Item,
    /// The entry that says where it comes from: the workspace's, if it is inherited.
    pub source: &'a Item,
}

impl<'a> Package<'a> {
    /// Those of every kind and platform.
    pub fn dependencies(self) -> Vec<Declared<'a>> {
        let platforms = entries(self.manifest.get("target")).map(|(name, it)| (Some(name), it));
        let mut all = Vec::new();
        for (platform, holder) in [(None, self.manifest.as_item())]
            .into_iter()
            .chain(platforms)
        {
            for kind in Kind::ALL {
                let Some((table, item)) = either_spelling(holder, kind.table()) else {
                    continue;
                };
                all.extend(entries(Some(item)).map(|(key, entry)| {
                    let inherited = self.workspace.filter(|_| is_inherited(entry));
                    let source = inherited.and_then(|root| shared(root, "dependencies")?.get(key));
                    let source = source.unwrap_or(entry);
                    Declared {
                        kind,
                        platform,
                        table,
                        key,
                        package: package_of(key, source),
                        entry,
                        source,
                    }
                }));
            }
        }
        all
    }

    /// Whether code knows one of them by that name.
    pub fn depends_on(self, name: &str) -> bool {
        self.dependencies().iter().any(|it| it.crate_name() == name)
    }

    /// Whether `[patch]` puts something else in the place of this package of crates.io.
    pub fn patches(self, package: &str) -> bool {
        let patches = self.workspace.unwrap_or(self.manifest).get("patch");
        entries(patches.and_then(|it| it.get("crates-io")))
            .any(|(key, entry)| package_of(key, entry) == package)
    }
}

impl<'a> Declared<'a> {
    /// The entry of that key which the workspace in `root` offers its members.
    pub fn offered_by(self, root: &'a DocumentMut) -> Option<Self> {
        let source = shared(root, "dependencies")?.get(self.key)?;
        Some(Self {
            package: package_of(self.key, source),
            source,
            ..self
        })
    }

    pub fn field(&self, name: &str) -> Option<&'a str> {
        let shorthand = self.source.as_str().filter(|_| name == "version");
        shorthand.or_else(|| self.source.get(name)?.as_str())
    }

    pub fn requirement(&self) -> Option<Requirement> {
        Requirement::parse(self.field("version")?)
    }

    /// The name that code calls it by.
    pub fn crate_name(&self) -> String {
        default_crate_name(self.key)
    }

    pub fn is_optional(&self) -> bool {
        self.entry.get("optional").and_then(Item::as_bool) == Some(true)
    }

    pub fn has_default_features(&self) -> bool {
        let setting = either_spelling(self.source, "default-features");
        setting.and_then(|(_, it)| it.as_bool()) != Some(false)
    }

    pub fn is_from_crates_io(&self) -> bool {
        let is_elsewhere = |key: &&str| self.field(key).is_some_and(|it| it != "crates-io");
        !SOURCE_KEYS.iter().any(is_elsewhere)
    }

    /// Whether the two are one entry, in two versions of a manifest.
    pub fn is_at(&self, other: &Declared) -> bool {
        (self.kind, self.platform, self.key) == (other.kind, other.platform, other.key)
    }

    /// The keys that lead to its table.
    pub fn table_path(&self) -> Vec<&'a str> {
        let platform = self.platform.into_iter().flat_map(|it| ["target", it]);
        platform.chain([self.table]).collect()
    }

    /// Takes it out of a copy of its manifest, with the tables that this leaves empty.
    pub fn remove_from(&self, manifest: &mut DocumentMut) {
        fn remove(table: &mut dyn TableLike, path: &[&str], key: &str) {
            let Some((first, rest)) = path.split_first() else {
                return drop(table.remove(key));
            };
            if let Some(inner) = table.get_mut(first).and_then(Item::as_table_like_mut) {
                remove(inner, rest, key);
                if inner.is_empty() {
                    table.remove(first);
                }
            }
        }
        remove(manifest.as_table_mut(), &self.table_path(), self.key);
    }
}

fn package_of<'a>(key: &'a str, entry: &'a Item) -> &'a str {
    entry.get("package").and_then(Item::as_str).unwrap_or(key)
}

fn entries(table: Option<&Item>) -> impl Iterator<Item = (&str, &Item)> {
    let table = table.and_then(Item::as_table_like);
    table.into_iter().flat_map(|table| table.iter())
}
