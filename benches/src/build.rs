//! Debug builds of a new HTTP service: a cold one beside loco's smallest app, and one after an
//! edit beside bare axum.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::time::Instant;

use anyhow::Result;

use crate::measure::{Row, Target, cold_rounds, rounds};
use crate::shell;

/// With axum's default features.
const BARE_AXUM: &str = r#"
package = { name = "bare", edition = "2024" }

[dependencies]
anyhow = "1"
axum = "0.8"
serde = { version = "1", features = ["derive"] }
tokio = { version = "1", features = ["macros", "rt-multi-thread"] }
"#;

/// Not generated, since a debugger then shows no variables of the dependencies.
const LINES_ONLY: &str = r#"
[profile.dev.package."*"]
debug = "line-tables-only"
"#;

fn new_with_lines_only(work: &Path, name: &str) -> Result<()> {
    shell::run(work, &format!("genproject new {name} --with http"))?;
    let manifest = work.join(name).join("Cargo.toml");
    shell::write(&manifest, &(fs::read_to_string(&manifest)? + LINES_ONLY))
}

pub fn write_bare_axum(dir: &Path) -> Result<()> {
    shell::write(&dir.join("Cargo.toml"), BARE_AXUM)?;
    shell::write(&dir.join("src/main.rs"), include_str!("bin/bare-axum.rs"))
}

pub fn run() -> Result<()> {
    let work = tempfile::tempdir()?;
    let work = work.path();
    shell::run(work, "genproject new ours --with http")?;
    new_with_lines_only(work, "lean")?;
    shell::run(
        work,
        "loco new --name theirs --db none --bg blocking --assets none --allow-in-git-repo",
    )?;

    let [lean, ours, our_crates, loco, loco_crates] = cold_rounds(3, || {
        let [lean, _] = build(&work.join("lean"))?;
        let ([ours, our_crates], [loco, loco_crates]) =
            (build(&work.join("ours"))?, build(&work.join("theirs"))?);
        Ok([lean, ours, our_crates, loco, loco_crates])
    })?;
    Row {
        work: "cold debug build, `--with http`",
        unit: "s",
        ours: &ours,
    }
    .beside("loco", &loco, Target::AtMost(0.28));
    Row {
        work: "the same, with only line tables for our dependencies",
        unit: "s",
        ours: &lean,
    }
    .beside("loco", &loco, Target::None);
    let crates = Row {
        work: &format!("its crates, to loco's {}", loco_crates[0]),
        unit: "crates",
        ours: &our_crates,
    };
    crates.alone(Target::AtMost(95.0));
    Ok(())
}

/// From an edit to a binary that has it.
pub fn again() -> Result<()> {
    let work = tempfile::tempdir()?;
    let [service, bare] = ["ours", "bare"].map(|name| work.path().join(name));
    shell::run(work.path(), "genproject new ours --with http")?;
    write_bare_axum(&bare)?;
    let target = shell::sibling("services")?;
    let build = |project: &Path| {
        let start = Instant::now();
        let mut cargo = shell::command(project, "cargo build")?;
        shell::output(cargo.env("CARGO_TARGET_DIR", &target))?;
        anyhow::Ok(start.elapsed().as_secs_f64() * 1e3)
    };
    let mut code = 1000;
    let [ours, theirs] = rounds(11, || {
        code += 1;
        let start = "pub enum Type {\n";
        let variant = format!("{start}    /// @category Client\n    Added{code} = {code},\n");
        shell::edit(&service.join("src/errors.rs"), start, &variant)?;
        shell::edit(&bare.join("src/main.rs"), "hello, ", "hello, again ")?;
        let regen = shell::time(&service, "genproject regen")?.milliseconds;
        Ok([regen + build(&service)?, build(&bare)?])
    })?;
    let row = Row {
        work: "add a variant, `regen`, rebuild",
        unit: "ms",
        ours: &ours,
    };
    row.beside("a line of bare axum", &theirs, Target::AtMost(1.3));
    Ok(())
}

/// Seconds, without downloads, and the number of packages that were compiled.
fn build(project: &Path) -> Result<[f64; 2]> {
    let cargo = |line| {
        let mut cargo = shell::command(project, line)?;
        shell::output(
            cargo
                .env("CARGO_TARGET_DIR", "target")
                .env("CARGO_RESOLVER_INCOMPATIBLE_RUST_VERSIONS", "fallback"),
        )
    };
    cargo("cargo fetch")?;
    cargo("cargo clean")?;
    let start = Instant::now();
    let messages = cargo("cargo build --message-format json")?;
    let seconds = start.elapsed().as_secs_f64();

    let messages = messages
        .lines()
        .map(serde_json::from_str)
        .collect::<Result<Vec<serde_json::Value>, _>>()?;
    let packages: HashSet<_> = messages
        .iter()
        .filter_map(|message| message["package_id"].as_str())
        .collect();
    Ok([seconds, packages.len() as f64])
}
