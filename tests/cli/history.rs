//! `errors --against` finds the service where it was, or says that it can't.

use crate::support::{Dir, Run};

const RENUMBERED: &str = "`Timeout` was renumbered from 3 to 4";

/// A repository with these services, tagged `v1`.
fn released(services: &[&str]) -> Dir {
    let repository = Dir::temporary().create("mono");
    for name in services {
        repository.new_service(name, "");
    }
    repository.commit();
    repository.git("tag v1").ok();
    repository
}

fn renumber(project: &Dir) -> &Dir {
    project.edit("src/errors.rs", "Timeout = 3", "Timeout = 4")
}

fn rename(project: &Dir, from: &str, to: &str) {
    let [from, to] = [from, to].map(|name| format!("name = \"{name}\""));
    project.edit("genproject.toml", &from, &to);
}

#[track_caller]
fn assert_is_compared(project: &Dir) {
    project.run("errors --against v1").ok().never_says("has no");
    let run = renumber(project).run("errors --against v1");
    run.exits(1).says(RENUMBERED);
}

#[test]
fn the_variables_of_a_hook_do_not_mislead() {
    let repository = released(&["shop"]);
    repository.git("worktree add -q ../topic").ok();
    let topic = repository.join("../topic");
    renumber(&topic.join("shop"));
    let git_dir = repository.path.join(".git/worktrees/topic");
    for (dir, arguments) in [(&topic, "-C shop"), (&topic.join("shop"), "")] {
        let mut command = dir.genproject(&format!("{arguments} errors --against HEAD"));
        command
            .env("GIT_DIR", &git_dir)
            .env("GIT_INDEX_FILE", "index");
        Run::of(&mut command).exits(1).says(RENUMBERED);
    }

    // A work tree that only the variables tie to its history.
    std::fs::rename(repository.path.join(".git"), topic.path.join("apart.git")).unwrap();
    renumber(&repository.join("shop"));
    let mut command = repository.genproject("-C shop errors --against v1");
    command
        .env("GIT_DIR", "../topic/apart.git")
        .env("GIT_WORK_TREE", ".");
    Run::of(&mut command).exits(1).says(RENUMBERED);
    repository
        .refuses("-C shop errors --against v1")
        .says("in no git repository");
}

#[test]
fn a_service_is_followed_through_moves_and_renames() {
    let repository = released(&["moved", "renamed", "both", "left", "right"]);
    repository
        .edit("left/src/errors.rs", "NotFound = 2", "NotFound = 20")
        .commit();
    repository.git("tag -f v1").ok();
    for step in [
        "moved elsewhere",
        "both other",
        "left x",
        "right left",
        "x right",
    ] {
        repository.git(&format!("mv {step}")).ok();
    }
    rename(&repository.join("renamed"), "renamed", "newer");
    rename(&repository.join("other"), "both", "other");
    let folders = ["elsewhere", "renamed", "other", "left", "right"];
    for folder in folders {
        assert_is_compared(&repository.join(folder));
    }

    repository.commit();
    repository
        .git(&format!(
            "clone -q --depth 1 {} ../shallow",
            repository.url()
        ))
        .ok();
    let shallow = repository.join("../shallow");
    shallow
        .refuses("-C other errors --against v1")
        .says("--unshallow");
    shallow.git("fetch -q --depth 1 origin tag v1").ok();
    for folder in folders {
        shallow
            .join(folder)
            .run("errors --against v1")
            .exits(1)
            .says(RENUMBERED);
    }
}

#[test]
fn the_enums_are_read_where_the_revision_had_them() {
    let project = released(&["shop"]).join("shop");
    project
        .append("genproject.toml", "under = \"platform\"\n")
        .run("regen")
        .ok();
    project.edit("src/platform/errors.rs", "Timeout = 3", "Timeout = 4");
    project.run("errors --against v1").exits(1).says(RENUMBERED);
}

#[test]
fn a_new_service_passes_and_a_doubt_does_not() {
    let repository = released(&["retired", "a", "b"]);
    repository.delete("retired").commit();
    let fresh = repository.new_service("fresh", "");
    renumber(&fresh)
        .run("errors --against v1")
        .ok()
        .says("has no");
    repository.commit();
    fresh.run("errors --against v1").ok().says("has no");

    repository.git("mv a c").ok();
    rename(&repository.join("c"), "a", "c");
    repository
        .refuses("-C c errors --against v1")
        .says("any of: a, retired");

    repository
        .write(".gitignore", "/ignored\n")
        .new_service("ignored", "");
    repository.git("mv c a").ok();
    repository
        .refuses("-C ignored errors --against HEAD")
        .says("ignores this service");

    // As in a partial clone whose origin is out of reach.
    let blob = repository.git("rev-parse v1:b/src/errors.rs").stdout;
    repository.delete(&format!(".git/objects/{}/{}", &blob[..2], blob[2..].trim()));
    repository
        .refuses("-C b errors --against v1")
        .says("git cannot read");
}
