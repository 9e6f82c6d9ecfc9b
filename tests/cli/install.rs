//! Each way to install gives a binary that does the main job with the checkout out of reach.
#![cfg(unix)]

use std::path::{Path, PathBuf};

use crate::support::{CHECKOUT, Dir, Run};

/// A repository with the checkout's files as they are now, committed or not.
fn copy_of_checkout(work: &Dir) -> Dir {
    let copy = work.create("source");
    let script = "git -C \"$0\" ls-files -zco --exclude-standard | tar -C \"$0\" --null --ignore-failed-read -T - -cf - | tar -xmf -";
    Run::of(copy.command("sh").args(["-c", script, CHECKOUT])).ok();
    copy.commit();
    copy
}

fn install(work: &Dir, name: &str, source: &str) -> PathBuf {
    let mut cargo = work.cargo_command(&format!("install --debug --root {name} {source}"));
    // Its own folder: these builds share dependencies with each other, and hold no lock on the rest.
    Run::of(cargo.env(
        "CARGO_TARGET_DIR",
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("installs"),
    ))
    .ok();
    work.path.join(name).join("bin/genproject")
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
