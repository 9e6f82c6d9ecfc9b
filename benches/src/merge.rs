//! Merges from real histories beside mergiraf, and the memory that the largest file takes.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use anyhow::Result;

use crate::measure::{Row, Target, quantile};
use crate::shell::{self, edit, time, write};

/// Names git repositories, separated by spaces.
const HISTORIES: &str = "MERGE_HISTORIES";
const CASES_OF_EACH: usize = 100;

/// A file that both parents of a merge commit changed: the base, and the two parents' versions.
struct Case {
    extension: String,
    texts: [String; 3],
}

pub fn run() -> Result<()> {
    let mut cases = Vec::new();
    for repository in std::env::var(HISTORIES)
        .unwrap_or_default()
        .split_whitespace()
    {
        cases.extend(newest_cases(Path::new(repository))?);
    }
    match cases.is_empty() {
        true => eprintln!("set {HISTORIES} to some git repositories, to time their merges"),
        false => beside_mergiraf(&cases)?,
    }
    largest_file()
}

fn newest_cases(repository: &Path) -> Result<Vec<Case>> {
    let git = |line: String| shell::run(repository, &format!("git {line}"));
    let mut cases = Vec::new();
    for merge in git("rev-list --merges --max-parents=2 HEAD".to_owned())?.lines() {
        let [first, second] = [1, 2].map(|parent| format!("{merge}^{parent}"));
        let Ok(base) = git(format!("merge-base {first} {second}")) else {
            continue;
        };
        let changed = |parent| {
            git(format!(
                "diff --name-only --no-renames --diff-filter=M {base} {parent} -- *.rs *.toml"
            ))
        };
        let (in_first, in_second) = (changed(&first)?, changed(&second)?);
        let in_second: HashSet<_> = in_second.lines().collect();
        for path in in_first.lines().filter(|path| in_second.contains(path)) {
            let texts =
                [base.trim(), &first, &second].map(|commit| git(format!("show {commit}:{path}")));
            if let ([Ok(base), Ok(yours), Ok(template)], Some((_, extension))) =
                (texts, path.rsplit_once('.'))
                && yours != template
            {
                cases.push(Case {
                    extension: extension.to_owned(),
                    texts: [base, yours, template],
                });
            }
            if cases.len() == CASES_OF_EACH {
                return Ok(cases);
            }
        }
    }
    Ok(cases)
}

/// A service `hello` whose `file` came from a pack as `base`.
fn service(dir: &Path, file: &str, base: &str) -> Result<()> {
    write(&dir.join("pack/pack.toml"), "name = \"acme\"\n")?;
    write(&dir.join("pack/files").join(file), base)?;
    shell::run(dir, "genproject new hello --pack pack").map(drop)
}

/// Ours is a whole `regen` of a service, of which the merge is a part.
fn beside_mergiraf(cases: &[Case]) -> Result<()> {
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for Case {
        extension,
        texts: [base, yours, template],
    } in cases
    {
        let dir = tempfile::tempdir()?;
        let (dir, file) = (dir.path(), format!("src/case.{extension}"));
        service(dir, &file, base)?;
        write(&dir.join("hello").join(&file), yours)?;
        write(&dir.join("pack/files").join(&file), template)?;
        write(&dir.join(format!("base.{extension}")), base)?;
        let peer =
            format!("mergiraf merge --timeout=0 base.{extension} hello/{file} pack/files/{file}");
        ours.push(fastest_of_three(
            dir,
            "genproject -C hello regen --dry-run",
        )?);
        theirs.push(fastest_of_three(dir, &peer)?);
    }
    for (name, share) in [("median", 0.5), ("99th percentile", 0.99)] {
        let work = &format!("one of {} merges, {name}", cases.len());
        let row = Row {
            work,
            unit: "ms",
            ours: &[quantile(&ours, share)],
        };
        row.beside("mergiraf", &[quantile(&theirs, share)], Target::AtMost(1.0));
    }
    Ok(())
}

/// In milliseconds. A conflict is an outcome like any other.
fn fastest_of_three(dir: &Path, line: &str) -> Result<f64> {
    let mut command = shell::command(dir, line)?;
    command
        .env("XDG_DATA_HOME", dir)
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    (0..3).try_fold(f64::INFINITY, |fastest, _| {
        let start = Instant::now();
        let status = command.status()?;
        anyhow::ensure!(matches!(status.code(), Some(0 | 1)), "{line}: {status}");
        Ok(fastest.min(start.elapsed().as_secs_f64() * 1e3))
    })
}

/// Both sides add at one place, so that every step runs.
fn largest_file() -> Result<()> {
    const FILE: &str = "src/rules.rs";
    let rule = |number| {
        format!(
            "pub fn rule_{number:06}(x: u64) -> u64 {{\n    let y = x.wrapping_mul(3);\n    y + 1\n}}\n\n"
        )
    };
    let rules: String = (0..((8 << 20) - 100) / rule(0).len()).map(rule).collect();
    let dir = tempfile::tempdir()?;
    service(dir.path(), FILE, &rules)?;
    for (folder, name) in [("hello", "yours"), ("pack/files", "theirs")] {
        edit(
            &dir.path().join(folder).join(FILE),
            "    y + 1",
            &format!("    {name}();\n    y + 1"),
        )?;
    }
    let cost = time(dir.path(), "genproject -C hello regen")?;
    let merged = fs::read_to_string(dir.path().join("hello").join(FILE))?;
    anyhow::ensure!(merged.contains("yours();\n    theirs();"), "not merged");
    Row {
        work: "a Rust file of 8 MiB",
        unit: "ms",
        ours: &[cost.milliseconds],
    }
    .alone(Target::None);
    Row {
        work: "its memory",
        unit: "MB",
        ours: &[cost.megabytes],
    }
    .alone(Target::AtMost(1000.0));
    Ok(())
}
