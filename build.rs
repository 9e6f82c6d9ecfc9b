//! Finds the runtime's source for embedding, trims its manifest, and fingerprints what ships.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

use toml_edit::{DocumentMut, value};
use walkdir::WalkDir;

#[path = "src/model/fingerprint.rs"]
mod fingerprint;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    // `cargo package` drops `runtime/`, which has a manifest, but follows the links in
    // `packaged-runtime/`. A checkout without symlinks has only the former.
    let (manifest, source) = if root.join("runtime/Cargo.toml").is_file() {
        ("runtime/Cargo.toml", "runtime/src")
    } else {
        ("packaged-runtime/manifest.toml", "packaged-runtime/src")
    };
    for watched in [manifest, source, "templates"] {
        println!("cargo::rerun-if-changed={watched}");
    }

    let mut manifest = manifest_for_copy(&fs::read_to_string(root.join(manifest))?)?;
    let runtime = format!("{manifest}{}", contents(&root.join(source))?);
    let templates = contents(&root.join("templates"))? + &runtime;

    // Cargo mixes up two different copies that share a version and a target folder.
    let release = manifest["package"]["version"].as_str();
    let runtime_version = stamped(release.ok_or("the runtime has no version")?, &runtime);
    manifest["package"]["version"] = value(&runtime_version);
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("runtime-manifest.toml"), manifest.to_string())?;

    let templates_version = stamped(&env::var("CARGO_PKG_VERSION")?, &templates);
    println!("cargo::rustc-env=GENPROJECT_TEMPLATES_VERSION={templates_version}");
    println!("cargo::rustc-env=GENPROJECT_RUNTIME_VERSION={runtime_version}");
    let source = root.join(source);
    println!(
        "cargo::rustc-env=GENPROJECT_RUNTIME_SRC={}",
        source.display()
    );
    Ok(())
}

/// The runtime's manifest without what only its own development needs.
fn manifest_for_copy(text: &str) -> Result<DocumentMut> {
    let mut manifest: DocumentMut = text.replace("\r\n", "\n").parse()?;
    for key in [
        "dev-dependencies",
        "test",
        "bench",
        "example",
        "bin",
        "lints",
    ] {
        manifest.remove(key);
    }
    if let Some(targets) = manifest.get_mut("target").and_then(|t| t.as_table_mut()) {
        for (_, target) in targets.iter_mut() {
            if let Some(target) = target.as_table_mut() {
                target.remove("dev-dependencies");
            }
        }
    }
    let package = manifest["package"].as_table_mut().ok_or("no [package]")?;
    package.decor_mut().clear();
    package["publish"] = value(false);
    let lib = manifest["lib"].or_insert(toml_edit::table());
    lib["doctest"] = value(false);
    lib["test"] = value(false);
    Ok(manifest)
}

/// Every file's name and text below `dir`, the same on every platform.
fn contents(dir: &Path) -> Result<String> {
    let mut all = String::new();
    for entry in WalkDir::new(dir).follow_links(true).sort_by_file_name() {
        let entry = entry?;
        if entry.file_type().is_file() {
            let name = entry.path().strip_prefix(dir)?.to_string_lossy();
            all += &name.replace('\\', "/");
            all += &fs::read_to_string(entry.path())?.replace("\r\n", "\n");
        }
    }
    Ok(all)
}

fn stamped(release: &str, content: &str) -> String {
    format!("{release}+{}", fingerprint::fingerprint(content.as_bytes()))
}
