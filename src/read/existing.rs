//! What a folder holds before `new` or `init`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use syn::UseTree;
use toml_edit::{DocumentMut, Item};

use super::disk;
use super::project::Project;
use crate::model::answers::Existing;
use crate::model::path::{MANIFEST, RelPath, normalize};
use crate::model::problem::{Position, Problem};
use crate::model::runtime_source::{RUNTIME_PACKAGE, RuntimeSource};
use crate::model::{cargo, macro_items, name, rust_syntax, toml_syntax};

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
    /// The names at the top of its library and binaries that a new module could clash with.
    pub names: Vec<Name>,
    /// Where it gets the runtime from, if it does already.
    pub runtime: Option<RuntimeSource>,
}

#[derive(Debug)]
pub struct Name {
    pub name: String,
    pub is_module: bool,
    pub file: PathBuf,
    pub position: Position,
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
    if !has_more
        && library_fault(&manifest, true).is_none()
        && main.as_deref().is_none_or(is_hello_world)
    {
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
    if let Some(fault) = library_fault(&manifest, main.is_some() || manifest.contains_key("bin")) {
        return Err(cannot_hold_modules(fault).in_file(file));
    }
    let mut names = names_in(&project.root.join(&lib), true)?;
    for binary in binaries
        .chain([RelPath::trusted("src/main.rs")])
        .collect::<BTreeSet<_>>()
    {
        names.extend(names_in(&project.root.join(binary), false)?);
    }
    Ok(Contents::OwnCode(Crate {
        name: name.to_owned(),
        names,
        existing: Existing { lib, crate_name },
        runtime: runtime_source(&manifest),
    }))
}

/// The modules that a root file declares, and in the library's also what it imports, and from where.
fn names_in(file: &Path, is_library: bool) -> Result<Vec<Name>, Problem> {
    let Some(text) = disk::text(file)? else {
        return Ok(Vec::new());
    };
    let syntax = rust_syntax::parse(file, &text)?;
    if is_library
        && syntax
            .attrs
            .iter()
            .any(|attr| attr.path().is_ident("no_std"))
    {
        return Err(cannot_hold_modules("is `no_std`").in_file(file));
    }
    let mut found = Vec::new();
    for item in &macro_items::with_those_in_macros(&syntax.items) {
        let (idents, is_module) = match item {
            syn::Item::Mod(module) => (vec![&module.ident], true),
            syn::Item::Use(item) if is_library => (
                import_names(&item.tree, item.leading_colon.is_none()),
                false,
            ),
            _ => continue,
        };
        found.extend(idents.into_iter().map(|ident| Name {
            name: ident.to_string(),
            is_module,
            file: file.to_owned(),
            position: ident.span().into(),
        }));
    }
    Ok(found)
}

/// `is_first`: the tree starts a path, which a new module of that name would capture.
fn import_names(tree: &UseTree, is_first: bool) -> Vec<&syn::Ident> {
    match tree {
        UseTree::Path(path) => is_first
            .then_some(&path.ident)
            .into_iter()
            .chain(import_names(&path.tree, false))
            .collect(),
        UseTree::Name(name) => vec![&name.ident],
        UseTree::Rename(rename) => vec![&rename.rename],
        UseTree::Glob(_) => Vec::new(),
        UseTree::Group(group) => group
            .items
            .iter()
            .flat_map(|tree| import_names(tree, is_first))
            .collect(),
    }
}

/// Why the crate's library can't have our modules, or its binaries can't call them.
fn library_fault(manifest: &DocumentMut, has_binary: bool) -> Option<&'static str> {
    let value = |table, key| manifest.get(table).and_then(|table: &Item| table.get(key));
    let kinds: Vec<_> = toml_syntax::strings(value("lib", "crate-type")).collect();
    let is_linkable = kinds.is_empty()
        || kinds
            .iter()
            .any(|kind| matches!(*kind, "lib" | "rlib" | "dylib"));
    if value("lib", "proc-macro").and_then(Item::as_bool) == Some(true) {
        Some("is a procedural macro")
    } else if value("package", "autolib").and_then(Item::as_bool) == Some(false)
        && !manifest.contains_key("lib")
    {
        Some("is turned off by `autolib = false`")
    } else {
        (has_binary && !is_linkable).then_some("has no `rlib` in its `crate-type`")
    }
}

fn cannot_hold_modules(fault: &str) -> Problem {
    let message = format!("genproject's modules go in the crate's library, which {fault}");
    Problem::new(
        message,
        "change that, or make the service a crate of its own with `genproject new`",
    )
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
