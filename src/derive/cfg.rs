//! `cfg` predicates, and the builds in which they hold.

use std::collections::BTreeSet;
use std::env::consts;
use std::fmt;

use proc_macro2::{TokenStream, TokenTree};
use toml_edit::DocumentMut;

use super::attributes::split_at_commas;
use crate::model::toml_syntax::strings;

/// Every combination of a predicate's settings is tried, up to this many of them.
const MAX_SETTINGS: usize = 12;
/// The keys of which a build has one value.
const SINGLE: [&str; 7] = [
    "panic",
    "target_arch",
    "target_endian",
    "target_env",
    "target_os",
    "target_pointer_width",
    "target_vendor",
];

#[derive(Clone, Debug, PartialEq)]
pub enum Cfg {
    Set(Setting),
    Not(Box<Cfg>),
    All(Vec<Cfg>),
    Any(Vec<Cfg>),
}

/// `unix`, or `feature = "billing"`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Setting(String, Option<String>);

/// The settings that are on.
#[derive(Clone, Debug, Default)]
pub struct Build(BTreeSet<Setting>);

impl Cfg {
    pub fn all(predicates: &[TokenStream]) -> Self {
        match predicates {
            [only] => Self::parse(only.clone()),
            _ => Self::All(predicates.iter().cloned().map(Self::parse).collect()),
        }
    }

    fn parse(tokens: TokenStream) -> Self {
        let tokens = split_at_commas(tokens).pop().unwrap_or_default();
        let other = || Self::Set(Setting(tokens.to_string(), None));
        match &tokens.clone().into_iter().collect::<Vec<_>>()[..] {
            [TokenTree::Ident(word)] if word == "true" => Self::All(Vec::new()),
            [TokenTree::Ident(word)] if word == "false" => Self::Any(Vec::new()),
            [TokenTree::Ident(word), TokenTree::Group(list)] => {
                let inner = split_at_commas(list.stream()).into_iter().map(Self::parse);
                match word.to_string().as_str() {
                    "all" => Self::All(inner.collect()),
                    "any" => Self::Any(inner.collect()),
                    "not" => Self::Not(Box::new(Self::parse(list.stream()))),
                    _ => other(),
                }
            }
            [TokenTree::Ident(key), _, TokenTree::Literal(value)] => {
                match syn::Lit::new(value.clone()) {
                    syn::Lit::Str(text) => Self::Set(Setting(key.to_string(), Some(text.value()))),
                    _ => other(),
                }
            }
            _ => other(),
        }
    }

    pub fn holds(&self, build: &Build) -> bool {
        match self {
            Self::Set(setting) => build.0.contains(setting),
            Self::Not(inner) => !inner.holds(build),
            Self::All(list) => list.iter().all(|it| it.holds(build)),
            Self::Any(list) => list.iter().any(|it| it.holds(build)),
        }
    }

    /// Whether it holds in some build.
    pub fn is_possible(&self) -> bool {
        Build::default().nearest(self).is_some()
    }

    /// Whether it holds in every build.
    pub fn is_certain(&self) -> bool {
        !Self::Not(Box::new(self.clone())).is_possible()
    }

    fn settings(&self) -> BTreeSet<&Setting> {
        match self {
            Self::Set(setting) => [setting].into(),
            Self::Not(inner) => inner.settings(),
            Self::All(list) | Self::Any(list) => list.iter().flat_map(Self::settings).collect(),
        }
    }
}

impl fmt::Display for Cfg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let join = |list: &[Self]| {
            list.iter()
                .map(Self::to_string)
                .collect::<Vec<_>>()
                .join(", ")
        };
        match self {
            Self::Set(Setting(key, None)) => f.write_str(key),
            Self::Set(Setting(key, Some(value))) => write!(f, "{key} = {value:?}"),
            Self::Not(inner) => write!(f, "not({inner})"),
            Self::All(list) => write!(f, "all({})", join(list)),
            Self::Any(list) => write!(f, "any({})", join(list)),
        }
    }
}

impl Setting {
    fn excludes(&self, other: &Self) -> bool {
        let keys = [self.0.as_str(), other.0.as_str()];
        matches!(keys, ["unix", "windows"] | ["windows", "unix"])
            || keys[0] == keys[1] && self.1 != other.1 && SINGLE.contains(&keys[0])
    }
}

impl Build {
    /// What a plain `cargo build` of this package has, on this machine.
    pub fn plain(manifest: Option<&DocumentMut>) -> Self {
        let pair = |key: &str, value: &str| Setting(key.to_owned(), Some(value.to_owned()));
        let endian = if cfg!(target_endian = "big") {
            "big"
        } else {
            "little"
        };
        let mut settings = BTreeSet::from([
            Setting(consts::FAMILY.to_owned(), None),
            Setting("debug_assertions".to_owned(), None),
            pair("panic", "unwind"),
            pair("target_arch", consts::ARCH),
            pair("target_endian", endian),
            pair("target_family", consts::FAMILY),
            pair("target_os", consts::OS),
            pair("target_pointer_width", &usize::BITS.to_string()),
        ]);
        let features = manifest.and_then(|manifest| manifest.get("features"));
        let mut pending = vec!["default"];
        while let Some(name) = pending.pop() {
            if settings.insert(pair("feature", name)) {
                // `serde/std` turns on the feature `serde` too.
                let entries = strings(features.and_then(|features| features.get(name)));
                pending.extend(entries.filter_map(|entry| entry.split('/').next()));
            }
        }
        Self(settings)
    }

    /// The build that differs least from this one, of those in which `cfg` holds.
    pub fn nearest(&self, cfg: &Cfg) -> Option<Self> {
        let settings = cfg.settings();
        if cfg.holds(self) || settings.len() > MAX_SETTINGS {
            return Some(self.clone());
        }
        let mut choices: Vec<u32> = (1..1 << settings.len()).collect();
        choices.sort_by_key(|choice| choice.count_ones());
        let changed = |choice: u32| {
            let mut build = self.clone();
            for (_, &setting) in (0..).zip(&settings).filter(|(at, _)| choice >> at & 1 == 1) {
                if !build.0.remove(setting) {
                    build.0.retain(|other| !other.excludes(setting));
                    build.0.insert(setting.clone());
                }
            }
            build
        };
        choices.into_iter().map(changed).find(|it| cfg.holds(it))
    }
}
