//! What a folder holds before `new` or `init`.

use std::path::Path;

use toml_edit::{DocumentMut, Item};

use super::disk;
use super::project::Project;
use crate::model::answers::Existing;
use crate::model::path::{MANIFEST, RelPath, normalize};
use crate::model::problem::{Position, Problem};
use crate::model::runtime_source::{RUNTIME_PACKAGE, RuntimeSource};
use crate::model::{cargo, name, rust_syntax};

#[derive(Debug)]
pub enum Contents {
    NoCrate,
    /// An untouched `cargo new`, with the text of its `main.rs` if that is still there.
    Untouched {
        name: String,
        main: Option<String>,
    },
    OwnCode(Crate),
}

#[derive(Debug)]
pub struct Crate {
    pub name: String,
    pub existing: Existing,
    /// The root files of its library and binaries.
    roots: Vec<RelPath>,
    /// Where it gets the runtime from, if it does already.
    pub runtime: Option<RuntimeSource>,
}

pub fn inspect(project: &Project) -> Result<Contents, Problem> {
    let file = project.root.join(MANIFEST);
    let Some(manifest) = disk::toml(&file)? else {
        return Ok(Contents::NoCrate);
    };
    let Some(name) = field(&manifest, "package", "name") else {
        let help = "make a member with `genproject new PATH`, or run `genproject init` in one";
        return Err(Problem::new("this manifest has no package", help).in_file(file));
    };
    if manifest["package"].get("edition").is_none()
        || field(&manifest, "package", "edition") == Some("2015")
    {
        let help = "move the crate to edition 2021 or later with `cargo fix --edition`";
        return Err(Problem::new("the crate is on the 2015 edition", help).in_file(file));
    }

    let main = disk::text(&project.root.join("src/main.rs"))?;
    let has_more = ["lib", "bin"].iter().any(|key| manifest.contains_key(key))
        || ["src/lib.rs", "src/bin"]
            .iter()
            .any(|path| project.root.join(path).exists());
    if !has_more && main.as_deref().is_none_or(is_hello_world) {
        let name = name.to_owned();
        return Ok(Contents::Untouched { name, main });
    }

    let inside = |path: &str| {
        RelPath::new(
            normalize(Path::new(path))
                .to_string_lossy()
                .replace('\\', "/"),
        )
    };
    let lib = inside(field(&manifest, "lib", "path").unwrap_or("src/lib.rs")).map_err(|fault| {
        Problem::new(format!("[lib]: {fault}"), "move the library into the crate").in_file(&file)
    })?;
    let crate_name = match field(&manifest, "lib", "name") {
        Some(name) => name.to_owned(),
        None if project.root.join(&lib).exists() => name::default_crate_name(name),
        None => name::crate_name(name),
    };
    let binaries = manifest
        .get("bin")
        .and_then(Item::as_array_of_tables)
        .into_iter()
        .flatten();
    let binaries = binaries.filter_map(|binary| inside(binary.get("path")?.as_str()?).ok());
    Ok(Contents::OwnCode(Crate {
        name: name.to_owned(),
        roots: [lib.clone(), RelPath::trusted("src/main.rs")]
            .into_iter()
            .chain(binaries)
            .collect(),
        existing: Existing { lib, crate_name },
        runtime: runtime_source(&manifest),
    }))
}

impl Crate {
    /// Each place where one of the crate's roots declares a module called one of `names`.
    pub fn declarations(&self, dir: &Path, names: &[&str]) -> Result<Vec<Declaration>, Problem> {
        let mut found = Vec::new();
        for root in &self.roots {
            let file = dir.join(root);
            let Some(text) = disk::text(&file)? else {
                continue;
            };
            for item in rust_syntax::parse(&file, &text)?.items {
                if let syn::Item::Mod(module) = item
                    && names.iter().any(|name| module.ident == name)
                {
                    found.push(Declaration {
                        module: module.ident.to_string(),
                        file: root.clone(),
                        position: module.ident.span().into(),
                    });
                }
            }
        }
        Ok(found)
    }
}

#[derive(Debug)]
pub struct Declaration {
    pub module: String,
    pub file: RelPath,
    pub position: Position,
}

fn field<'a>(manifest: &'a DocumentMut, table: &str, key: &str) -> Option<&'a str> {
    manifest.get(table)?.get(key)?.as_str()
}

fn is_hello_world(main: &str) -> bool {
    let words = |text: &'static str| text.split_whitespace();
    main.split_whitespace()
        .eq(words(r#"fn main() { println!("Hello, world!"); }"#))
}

fn runtime_source(manifest: &DocumentMut) -> Option<RuntimeSource> {
    let dependencies = cargo::declared(manifest, "dependencies", None);
    let runtime = dependencies
        .iter()
        .find(|entry| entry.package == RUNTIME_PACKAGE)?;
    let pair = |key| Some(format!("{key}={}", runtime.field(key)?));
    let source = ["path", "git", "version"].into_iter().find_map(pair);
    let reference = ["branch", "tag", "rev"].into_iter().find_map(pair);
    let pairs: Vec<_> = source.into_iter().chain(reference).collect();
    pairs.join(",").parse().ok()
}
