//! The copy of the runtime in `.genproject/runtime`, whole or slim.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::LazyLock;

use semver::{BuildMetadata, Version};
use toml_edit::Array;

use super::fingerprint::fingerprint;
use super::output::{File, Tree};
use super::path::{MANIFEST, RelPath};
use super::seal::seal;
use super::text::as_text;
use super::{cargo, toml_syntax, version};

const ADDONS_HEADING: &str = "//! A module for each add-on, and for what several share.\n\n";

/// The runtime that this binary holds. Its files are by their paths in a copy.
#[derive(Debug)]
pub struct Runtime {
    pub whole: LazyLock<Tree>,
    /// What a slim copy can have, apart from its manifest, build script and list of add-ons.
    pub bundled: Tree,
    /// What a slim copy's manifest can have, with `{version}` to fill in. `[features]` comes last.
    pub manifest: &'static [Part],
    pub features: &'static [Feature],
    pub addons: &'static [Addon],
}

#[derive(Debug)]
pub struct Feature {
    pub name: &'static str,
    /// Itself, and the features that Cargo turns on with it.
    pub needs: &'static [&'static str],
    /// Those, and the ones that people turn on beside them by hand.
    pub brings: &'static [&'static str],
}

/// The bundle of a module in `src/addons`.
#[derive(Debug)]
pub struct Addon {
    pub path: &'static str,
    /// Its lines in `src/addons.rs`.
    pub declaration: &'static str,
    pub cfg: Cfg,
}

/// Some lines of the manifest.
#[derive(Debug)]
pub struct Part {
    pub text: &'static str,
    pub cfg: Cfg,
}

/// The features that need a module, or a part of the manifest.
#[derive(Debug)]
pub enum Cfg {
    Any(&'static [&'static str]),
    All(&'static [&'static str]),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Whole,
    /// Without the code of these features.
    Slim {
        lacks: BTreeSet<String>,
    },
}

/// What the manifest of a copy says, whichever release wrote it.
#[derive(Debug)]
pub struct Found {
    pub version: Version,
    pub form: Form,
}

impl Found {
    pub fn parse(manifest: &File) -> Option<Self> {
        let manifest = toml_syntax::manifest(as_text(&manifest.bytes)?)?;
        let lacks = ["package", "metadata", "genproject", "lacks"]
            .iter()
            .try_fold(manifest.as_item(), |item, key| item.get(key));
        Some(Self {
            version: cargo::package_version(&manifest)?,
            form: lacks.map_or(Form::Whole, |_| Form::Slim {
                lacks: toml_syntax::strings(lacks).map(str::to_owned).collect(),
            }),
        })
    }
}

impl Form {
    pub fn lacks(&self, feature: &str) -> bool {
        matches!(self, Self::Slim { lacks } if lacks.contains(feature))
    }
}

impl Cfg {
    fn holds(&self, is_on: impl Fn(&&str) -> bool) -> bool {
        match self {
            Self::Any(features) => features.iter().any(is_on),
            Self::All(features) => features.iter().all(is_on),
        }
    }
}

impl Runtime {
    /// The smallest copy that serves the features for which `is_on` holds.
    pub fn slim_form(&self, is_on: impl Fn(&str) -> bool) -> Form {
        let on = self.features.iter().filter(|feature| is_on(feature.name));
        let on: BTreeSet<_> = on.flat_map(|feature| feature.brings).copied().collect();
        let mut left_out: Vec<_> = self.addons.iter().map(|addon| &addon.cfg).collect();
        left_out.retain(|cfg| !cfg.holds(|it| on.contains(it)));
        let is_lacking = |Feature { needs, .. }: &&Feature| {
            left_out
                .iter()
                .any(|cfg| cfg.holds(|it| needs.contains(it)))
        };
        let lacking = self.features.iter().filter(is_lacking);
        Form::Slim {
            lacks: lacking.map(|feature| feature.name.to_owned()).collect(),
        }
    }

    pub fn files(&self, form: &Form) -> Cow<'_, Tree> {
        match form {
            Form::Whole => Cow::Borrowed(&*self.whole),
            Form::Slim { .. } => Cow::Owned(self.slim(form).0),
        }
    }

    /// The files of that very copy, if this binary would write it.
    pub fn made(&self, found: &Found) -> Option<Cow<'_, Tree>> {
        match found.form {
            Form::Whole => (found.version == version::runtime()).then(|| self.files(&found.form)),
            Form::Slim { .. } => {
                let (files, version) = self.slim(&found.form);
                (found.version == version).then_some(Cow::Owned(files))
            }
        }
    }

    /// Its version has the hash of what it holds, so a change to another add-on leaves it alone.
    fn slim(&self, form: &Form) -> (Tree, Version) {
        let is_held = |cfg: &Cfg| cfg.holds(|feature| !form.lacks(feature));
        let mut files = self.bundled.clone();
        let mut addons = String::from(ADDONS_HEADING);
        for addon in self.addons {
            if is_held(&addon.cfg) {
                addons.push_str(addon.declaration);
            } else {
                files.remove(&RelPath::trusted(addon.path));
            }
        }

        let lacking = Vec::from_iter(self.features.iter().filter(|it| form.lacks(it.name)));
        let lacks = Array::from_iter(lacking.iter().map(|feature| feature.name));
        let held = self.manifest.iter().filter(|part| is_held(&part.cfg));
        let mut manifest: String = held.map(|part| part.text).collect();
        // Still declared, so that the build script answers for them, and not Cargo's resolver.
        manifest.extend(lacking.iter().map(|it| format!("{} = []\n", it.name)));
        manifest.push_str(&format!(
            "\n[package.metadata.genproject]\nlacks = {lacks}\n"
        ));
        let sealed = |name, text: &str| (RelPath::trusted(name), File::new(seal(name, text)));
        files.extend([
            sealed("build.rs", &guard(&lacking)),
            sealed("src/addons.rs", &addons),
        ]);

        // A file's first line has its checksum.
        let seals = files.values();
        let seals = seals.filter_map(|file| file.bytes.split(|&byte| byte == b'\n').next());
        let content: Vec<_> = seals.chain([manifest.as_bytes()]).collect();
        let version = Version {
            build: BuildMetadata::new(&fingerprint(&content.concat())).expect("it is hex"),
            ..version::runtime()
        };
        let manifest = manifest.replacen("{version}", &version.to_string(), 1);
        files.extend([sealed(MANIFEST, &manifest)]);
        (files, version)
    }
}

/// A build script fails before the crate is compiled, whose missing modules would each be an error.
fn guard(lacking: &[&Feature]) -> String {
    let arm = |Feature { name, .. }: &&Feature| {
        let message = format!(
            "this slim copy of the runtime lacks `{name}`: run `genproject regen` in a service of its \
             repository; for a crate from elsewhere, set `runtime = 'copy'` there first"
        );
        format!("    feature = {name:?} => {{ compile_error!({message:?}); }}\n")
    };
    let arms: String = lacking.iter().map(arm).collect();
    format!(
        "//! Refuses the features whose code is not in this copy.

cfg_select! {{
{arms}    _ => {{}}
}}

fn main() {{
    println!(\"cargo::rerun-if-changed=build.rs\");
}}
"
    )
}
