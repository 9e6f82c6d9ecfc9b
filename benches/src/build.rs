//! A cold debug build of a new HTTP service, beside loco's smallest app.

use std::collections::HashSet;
use std::path::Path;
use std::time::Instant;

use anyhow::Result;

use crate::measure::{Row, Target, cold_rounds};
use crate::shell;

pub fn run() -> Result<()> {
    let work = tempfile::tempdir()?;
    let work = work.path();
    shell::run(work, "genproject new ours --with http")?;
    shell::run(
        work,
        "loco new --name theirs --db none --bg blocking --assets none --allow-in-git-repo",
    )?;

    let [ours, our_crates, loco, loco_crates] = cold_rounds(3, || {
        let ([ours, our_crates], [loco, loco_crates]) =
            (build(&work.join("ours"))?, build(&work.join("theirs"))?);
        Ok([ours, our_crates, loco, loco_crates])
    })?;
    Row {
        work: "cold debug build, `--with http`",
        unit: "s",
        ours: &ours,
    }
    .beside("loco", &loco, Target::AtMost(0.333));
    let crates = Row {
        work: &format!("its crates, to loco's {}", loco_crates[0]),
        unit: "crates",
        ours: &our_crates,
    };
    crates.alone(Target::AtMost(120.0));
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
