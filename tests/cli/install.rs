//! Each way to install gives a binary that does the main job with the checkout out of reach.
#![cfg(unix)]

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, PoisonError};

use genproject_runtime::testing::Process;

use crate::support::{CHECKOUT, Dir, GENPROJECT, Run, code_blocks, turn_of_a_copy};

/// A repository with the checkout's files as they are now, committed or not.
fn copy_of_checkout(work: &Dir) -> Dir {
    let copy = work.create("source");
    let script = "git -C \"$0\" ls-files -zco --exclude-standard | tar -C \"$0\" --null --ignore-failed-read -T - -cf - | tar -xmf -";
    Run::of(copy.command("sh").args(["-c", script, CHECKOUT])).ok();
    copy.commit();
    copy
}

/// Runs a command that installs: unoptimised, and in a target folder that all such commands share.
#[track_caller]
fn run_install(command: &mut Command) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("installs");
    // Cargo would take one copy of the package for another, and build nothing.
    for entry in target
        .join("release/.fingerprint")
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
    {
        if entry
            .file_name()
            .to_string_lossy()
            .starts_with("genproject-")
        {
            std::fs::remove_dir_all(entry.path()).unwrap();
        }
    }
    command
        .env("CARGO_TARGET_DIR", target)
        .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0");
    Run::of(command).ok().says("Compiling genproject v");
}

fn install(work: &Dir, name: &str, source: &str) -> PathBuf {
    run_install(&mut work.cargo_command(&format!("install --root {name} {source}")));
    work.path.join(name).join("bin/genproject")
}

/// The README's code blocks in one language, in order.
fn readme_blocks(language: &str) -> Vec<&'static str> {
    let blocks = code_blocks(include_str!("../../README.md"));
    let wanted = blocks.filter(|(tag, _)| *tag == language);
    wanted.map(|(_, text)| text).collect()
}

#[test]
#[ignore = "builds the CLI, and needs the package registry"]
fn the_readmes_commands_work() {
    let [first, tests, edit_loop] = readme_blocks("sh")[..] else {
        panic!("the README has other commands")
    };
    assert_eq!(tests, "tests/run\n");
    let work = Dir::temporary();
    let source = copy_of_checkout(&work);
    let shell = |dir: &Dir, line: &str| {
        let mut shell = dir.command("sh");
        let path = format!(
            "{}/bin:{}",
            work.path.display(),
            std::env::var("PATH").unwrap()
        );
        shell
            .args(["-c", line])
            .env("CARGO_INSTALL_ROOT", &work.path)
            .env("PATH", path);
        shell.envs(
            dir.cargo_command("")
                .get_envs()
                .filter_map(|(name, value)| Some((name, value?))),
        );
        shell
    };
    let (setup, last) = first.trim().rsplit_once(" && ").unwrap();
    run_install(&mut shell(&source, setup));
    work.delete("source");

    let _turn = turn_of_a_copy();
    let hello = work.join("hello");
    Run::of(&mut shell(&hello, &last.replace("run", "build"))).ok();
    let service = Process::start_command(shell(&hello, &format!("exec {last}")));
    assert_eq!(service.get("admin", "/metrics").status(), 200);
    service.signal("INT");
    assert!(service.wait().success());

    hello.edit(
        "src/errors.rs",
        "Timeout = 3,\n",
        &format!("Timeout = 3,\n{}", readme_blocks("rs")[0]),
    );
    for line in edit_loop.lines() {
        Run::of(&mut shell(&hello, line)).exits(i32::from(line.contains("# exit 1")));
    }
    hello.assert_has("src/errors/generated.rs", "pub fn expired(");
}

#[test]
#[ignore = "builds the CLI four times, and needs the package registry"]
fn by_path_by_git_and_from_the_package() {
    let work = Dir::temporary();
    let source = copy_of_checkout(&work);
    work.git("-c core.symlinks=false clone -q source without-symlinks")
        .ok();
    Run::of(
        source
            .cargo_command("package -p genproject --no-verify --locked")
            .env("CARGO_TARGET_DIR", "../packaged"),
    )
    .ok();
    let package = format!("genproject-{}", env!("CARGO_PKG_VERSION"));
    Run::of(
        work.command("tar")
            .args(["-xmf", &format!("packaged/package/{package}.crate")]),
    )
    .ok();

    let binaries = [
        install(&work, "locked", "--path without-symlinks --locked"),
        install(&work, "unlocked", "--path source"),
        install(&work, "git", &format!("--git {} genproject", source.url())),
        install(&work, "package", &format!("--path {package}")),
    ];
    work.delete("source")
        .delete("without-symlinks")
        .delete(&package);

    let projects = binaries.each_ref().map(|binary| {
        let folder = Dir::temporary();
        let run = |arguments: &str| Run::of(folder.command(binary).args(arguments.split(' ')));
        run("new installed").ok();
        run("new other --from template")
            .exits(2)
            .says("--features cargo-generate");
        folder.edit(
            "installed/src/errors.rs",
            "Timeout = 3,\n",
            "Timeout = 3,\n    /// @status 409\n    Conflict = 1000,\n",
        );
        run("-C installed check")
            .exits(1)
            .says("+            Self::Conflict");
        run("-C installed regen").ok();
        run("-C installed check").ok();
        folder.join("installed")
    });
    // Being the same, byte for byte, they need only one build.
    for project in &projects[1..] {
        project.assert_contents(&projects[0].contents());
    }
    projects[0]
        .cargo("test")
        .ok()
        .says("starts_answers_and_stops ... ok");
}

#[test]
fn the_readmes_transcript_is_what_an_update_prints() {
    let work = Dir::temporary();
    work.run("company acme").ok();
    work.join("acme").commit();
    work.run("new shop --pack acme --pack-rev main").ok();
    let variant =
        |status, name| format!("\n    /// @category Client\n    /// @status {status}\n    {name},");
    let (shop, last) = (work.join("shop"), "Timeout = 3,");
    let ours = format!("{last}{}", variant(409, "OutOfStock = 1000"));
    shop.edit("src/errors.rs", last, &ours).run("regen").ok();
    shop.commit();
    let block = "{% block types %}";
    let theirs = format!("{block}{}", variant(402, "PlanExceeded = 100"));
    (work
        .join("acme")
        .edit("files/src/errors.rs.tera", block, &theirs))
    .commit();

    for exchange in readme_blocks("console")[0].split("$ ").skip(1) {
        let (line, printed) = exchange.split_once('\n').unwrap();
        let line = line.replace("genproject ", "\"$0\" ");
        let run = Run::of(shop.command("sh").args(["-c", &line, GENPROJECT]));
        assert_eq!(run.ok().stdout, printed);
    }
    shop.assert_has("src/errors/generated.rs", "pub fn plan_exceeded(");
}
