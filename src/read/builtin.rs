//! The templates and the runtime's source, as embedded in the binary.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::LazyLock;

use include_dir::{Dir, include_dir};
use serde::de::DeserializeOwned;

use crate::model::generator::Generator;
use crate::model::layer::{BuiltIn, Layer, Lazy, Origin};
use crate::model::output::{File, Tree};
use crate::model::path::RelPath;
use crate::model::runtime_copy::{Addon, Cfg, Feature, Part, Runtime};
use crate::model::text::has_word;

static TEMPLATES: Dir = include_dir!("$CARGO_MANIFEST_DIR/templates");
static WHOLE: Dir = include_dir!("$OUT_DIR/whole");
static BUNDLED: Dir = include_dir!("$OUT_DIR/bundled");

const ADDON_MANIFEST: &str = "addon.toml";

pub static BUILT_IN: LazyLock<BuiltIn> = LazyLock::new(|| {
    let single = |name| lazy(folder(name), |_, dir| layer(Origin::Core, dir));
    let may_be_automatic = |dir: &&Dir| {
        let manifest = dir.files().find(|it| it.path().ends_with(ADDON_MANIFEST));
        manifest.is_some_and(|it| has_word(it.contents(), "automatic"))
    };
    BuiltIn {
        core: single("core"),
        company: single("company"),
        addons: each_in("addons", |name, dir| layer(Origin::Addon(name), dir)),
        may_be_automatic: (folder("addons").dirs().filter(may_be_automatic))
            .map(name_of)
            .collect(),
        starters: each_in("starters", |name, dir| layer(Origin::Starter(name), dir)),
        generators: each_in("generators", |kind, dir| {
            let (manifest, files) = manifest_and_files(dir, "generator.toml");
            Generator::new(&kind, manifest, None, files)
        }),
    }
});

pub static RUNTIME_COPY: LazyLock<Runtime> = LazyLock::new(|| Runtime {
    whole: LazyLock::new(|| tree(&WHOLE)),
    bundled: tree(&BUNDLED),
    manifest: include!(concat!(env!("OUT_DIR"), "/manifest.rs")),
    features: include!(concat!(env!("OUT_DIR"), "/features.rs")),
    addons: include!(concat!(env!("OUT_DIR"), "/addons.rs")),
});

fn tree(root: &'static Dir) -> Tree {
    let files = files(root).into_iter();
    files
        .map(|(path, file)| (RelPath::trusted(path), file))
        .collect()
}

/// Makes something of a folder and its name.
type Read<T> = fn(String, &'static Dir) -> T;

fn each_in<T: 'static>(parent: &str, read: Read<T>) -> BTreeMap<String, Lazy<T>> {
    let dirs = folder(parent).dirs();
    dirs.map(|dir| (name_of(dir), lazy(dir, read))).collect()
}

fn lazy<T: 'static>(dir: &'static Dir, read: Read<T>) -> Lazy<T> {
    Lazy::new(Box::new(move || read(name_of(dir), dir)))
}

/// `Dir::get_dir` would search all that is below the other folders too.
fn folder(name: &str) -> &'static Dir<'static> {
    let found = TEMPLATES.dirs().find(|dir| dir.path() == name);
    found.expect("it is embedded")
}

fn name_of(dir: &Dir) -> String {
    let name = dir.path().file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

fn layer(origin: Origin, dir: &'static Dir) -> Layer {
    let (manifest, files) = manifest_and_files(dir, ADDON_MANIFEST);
    Layer {
        origin,
        manifest,
        dir: None,
        files,
    }
}

fn manifest_and_files<M: DeserializeOwned>(
    dir: &'static Dir,
    name: &str,
) -> (M, BTreeMap<String, File>) {
    let mut files = files(dir);
    let manifest = files.remove(name).expect("each layer has a manifest");
    let manifest = toml_edit::de::from_slice(&manifest.bytes);
    (manifest.expect("built-in manifests are valid"), files)
}

fn files(root: &'static Dir) -> BTreeMap<String, File> {
    let mut files = BTreeMap::new();
    let mut dirs = vec![root];
    while let Some(dir) = dirs.pop() {
        dirs.extend(dir.dirs());
        for file in dir.files() {
            let path = file.path().strip_prefix(root.path()).unwrap_or(file.path());
            let file = File {
                bytes: Cow::Borrowed(file.contents()),
                executable: false,
            };
            files.insert(path.to_string_lossy().replace('\\', "/"), file);
        }
    }
    files
}
