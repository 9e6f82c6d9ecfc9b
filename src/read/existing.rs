//! What a folder holds before `new` or `init`.

use std::path::{Path, PathBuf};

use toml_edit::Item;

use super::disk;
use super::names::mentions_in;
use super::project::Project;
use crate::model::answers::Existing;
use crate::model::cargo::{self, Kind, Package};
use crate::model::path::{MANIFEST, RelPath, normalize};
use crate::model::problem::Problem;
use crate::model::runtime_source::{RUNTIME_PACKAGE, RuntimeSource};
use crate::model::{name, rust_syntax, toml_syntax};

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
    /// Where it gets the runtime from, if it does already.
    pub runtime: Option<RuntimeSource>,
}

pub fn inspect(project: &Project) -> Result<Contents, Problem> {
    let file = project.root.join(MANIFEST);
    let Some(manifest) = disk::toml(&file)? else {
        return Ok(Contents::NoCrate);
    };
    let package = project.package().unwrap_or(Package::alone(&manifest));
    let Some(name) = package.name() else {
        let help = "make a member with `genproject new PATH`, or run `genproject init` in one";
        return Err(Problem::new("this manifest has no package", help).in_file(file));
    };

    let main = disk::text(&project.root.join("src/main.rs"))?;
    let has_more = ["lib", "bin"].iter().any(|key| manifest.contains_key(key))
        || ["src/lib.rs", "src/bin"]
            .iter()
            .any(|path| project.root.join(path).exists());
    if !has_more
        && !package.is_2015()
        && manifest.contains_key("package")
        && library_fault(package, true).is_none()
        && main.as_deref().is_none_or(is_hello_world)
    {
        let name = name.to_owned();
        return Ok(Contents::Untouched { name, main });
    }

    let lib = package.lib("path").and_then(Item::as_str);
    let lib = normalize(Path::new(lib.unwrap_or("src/lib.rs")));
    let lib = RelPath::new(lib.to_string_lossy().replace('\\', "/")).map_err(|fault| {
        Problem::new(format!("[lib]: {fault}"), "move the library into the crate").in_file(&file)
    })?;
    if let Some(fault) = library_fault(package, main.is_some() || manifest.contains_key("bin")) {
        return Err(cannot_hold_modules(fault).in_file(file));
    }
    let has_library = check_library(project, package, &lib)?;
    let crate_name = match package.lib("name").and_then(Item::as_str) {
        Some(name) => name.to_owned(),
        None if has_library => name::default_crate_name(name),
        // A binary can't tell its own library from a dependency of that name.
        None if package.depends_on(&name::crate_name(name)) => name::crate_name(name) + "_service",
        None => name::crate_name(name),
    };
    Ok(Contents::OwnCode(Crate {
        name: name.to_owned(),
        existing: Existing { lib, crate_name },
        runtime: runtime_source(package),
    }))
}

/// Whether there is a library. It is an error if our modules would not build in it.
fn check_library(project: &Project, package: Package, lib: &RelPath) -> Result<bool, Problem> {
    let file = project.root.join(lib);
    let Some(text) = disk::text(&file)? else {
        return Ok(false);
    };
    if package.is_2015() {
        let message = "the crate's library is on the 2015 edition, which has no `async`";
        let help = "move it to a later one with `cargo fix --edition`, or make the service a crate of its own with `genproject new`";
        return Err(Problem::new(message, help).in_file(project.root.join(MANIFEST)));
    }
    let attributes = rust_syntax::parse(&file, &text)?.attrs;
    if attributes.iter().any(|it| it.path().is_ident("no_std")) {
        return Err(cannot_hold_modules("is `no_std`").in_file(file));
    }
    let binaries = package.targets("bin").filter_map(cargo::path_of);
    for binary in binaries.chain([PathBuf::from("src/main.rs")]) {
        let is_library = |name: &str| binary.with_file_name(format!("{name}.rs")) == *lib.as_str();
        let mentions = mentions_in(&project.root.join(&binary));
        if binary == *lib.as_str()
            || mentions
                .iter()
                .any(|it| it.before == "mod" && is_library(&it.name))
        {
            let fault = "is compiled as part of this binary too";
            return Err(cannot_hold_modules(fault).in_file(project.root.join(binary)));
        }
    }
    Ok(true)
}

/// Why the crate's library can't have our modules, or its binaries can't call them.
fn library_fault(package: Package, has_binary: bool) -> Option<&'static str> {
    let kinds: Vec<_> = toml_syntax::strings(package.lib("crate-type")).collect();
    let is_linkable = kinds.is_empty()
        || kinds
            .iter()
            .any(|kind| matches!(*kind, "lib" | "rlib" | "dylib"));
    let is_macro = package.lib("proc-macro").and_then(Item::as_bool) == Some(true);
    if is_macro || kinds.contains(&"proc-macro") {
        Some("is a procedural macro")
    } else if package.setting("autolib").and_then(Item::as_bool) == Some(false)
        && !package.manifest.contains_key("lib")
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

fn is_hello_world(main: &str) -> bool {
    let words = |text: &'static str| text.split_whitespace();
    main.split_whitespace()
        .eq(words(r#"fn main() { println!("Hello, world!"); }"#))
}

fn runtime_source(package: Package) -> Option<RuntimeSource> {
    let mut dependencies = package.dependencies().into_iter();
    let runtime =
        dependencies.find(|it| it.kind == Kind::Normal && it.package == RUNTIME_PACKAGE)?;
    // A path in the workspace's entry starts at its root. Such an entry is inherited as it is.
    if cargo::is_inherited(runtime.entry) && runtime.field("path").is_some() {
        return None;
    }
    let pair = |key| Some(format!("{key}={}", runtime.field(key)?));
    let source = ["path", "git", "version"].into_iter().find_map(pair);
    let reference = ["branch", "tag", "rev"].into_iter().find_map(pair);
    let pairs: Vec<_> = source.into_iter().chain(reference).collect();
    pairs.join(",").parse().ok()
}
