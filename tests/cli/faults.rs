//! Failed writes, kills, races, paths that lead outside, and input that is too large.
#![cfg(unix)]

use std::os::unix::fs::symlink;
use std::process::Stdio;

use crate::support::{Dir, GENPROJECT, Packed, Run};

/// A project whose next `add otlp` merges, creates and deletes files.
fn with_work_to_do() -> Packed {
    let packed = Packed::new(&[
        ("gone.txt", "a\n"),
        ("src/list.rs", "fn a() {}\n"),
        ("both.txt", "one\n"),
    ]);
    let Packed { pack, project, .. } = &packed;
    project
        .append("src/list.rs", "\nfn ours() {}\n")
        .write("both.txt", "ours\n");
    project.edit(
        "src/errors.rs",
        "Timeout = 3,\n",
        "Timeout = 3,\n    Ours = 1000,\n",
    );
    pack.delete("files/gone.txt")
        .append("files/src/list.rs", "\nfn theirs() {}\n");
    pack.write("files/new/deep/file.txt", "new\n")
        .write("files/both.txt", "theirs\n");
    packed
}

/// Runs genproject, with `fault` at the `nth` of the system calls `calls`. `None` if there were fewer.
fn with_fault(dir: &Dir, arguments: &str, calls: &str, fault: &str, nth: u32) -> Option<Run> {
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut strace = dir.command("strace");
    strace
        .arg("-fo")
        .arg(log.path())
        .args(["-e", &format!("trace={calls}")]);
    strace.args([
        "-e",
        &format!("inject={calls}:{fault}:when={nth}"),
        GENPROJECT,
    ]);
    let run = Run::of(strace.args(arguments.split(' ')));
    let log = std::fs::read_to_string(log.path()).unwrap();
    assert!(!log.is_empty(), "{run}");
    (log.contains("INJECTED") || log.contains("SIGKILL")).then_some(run)
}

const RENAME: &str = "/^rename";
const UNLINK: &str = "/^unlink";
const MKDIR: &str = "/^mkdir";

#[test]
#[ignore = "needs strace; tests/run installs it"]
fn a_full_disk_or_an_unwritable_folder_at_any_point_leaves_the_project_as_it_was() {
    let Packed { project, .. } = with_work_to_do();
    let before = project.contents();
    // Fewer than there are, so that each attempt fails and the next starts from the same project.
    for (calls, error, count) in [
        ("write", "ENOSPC", 9),
        (RENAME, "EACCES", 9),
        (MKDIR, "EROFS", 3),
        (UNLINK, "EACCES", 1),
    ] {
        for nth in 1..=count {
            let run =
                with_fault(&project, "add otlp", calls, &format!("error={error}"), nth).unwrap();
            run.exits(2).says("help:");
            project.assert_contents(&before);
        }
    }
    let work = Dir::temporary();
    for nth in [1, 2, 3, 12] {
        with_fault(&work, "new deep/down/hello", RENAME, "error=ENOSPC", nth)
            .unwrap()
            .exits(2)
            .says("free some space");
        assert!(work.contents().is_empty());
    }
}

#[test]
#[ignore = "needs strace; tests/run installs it"]
fn after_a_kill_at_any_point_each_file_is_whole_and_the_next_run_finishes() {
    let finished = with_work_to_do().project;
    let before = finished.contents();
    finished.run("add otlp").exits(1);
    let after = finished.contents();

    for calls in ["write", RENAME, UNLINK, MKDIR] {
        for nth in 1.. {
            let Packed { project, .. } = with_work_to_do();
            if with_fault(&project, "add otlp", calls, "signal=KILL", nth).is_none() {
                assert!(nth > 1);
                break;
            }
            for (path, bytes) in project
                .contents()
                .iter()
                .filter(|(path, _)| !path.starts_with(".genproject/pending"))
            {
                assert!(
                    [&before, &after]
                        .iter()
                        .any(|whole| whole.get(path) == Some(bytes)),
                    "{path:?}, {calls} {nth}"
                );
            }
            project.run("add otlp").exits(1);
            project.assert_contents(&after);
        }
    }
}

#[test]
#[ignore = "needs strace; tests/run installs it"]
fn an_edit_made_after_a_kill_is_merged_too() {
    for nth in 1..=9 {
        let Packed { project, .. } = with_work_to_do();
        with_fault(&project, "regen", RENAME, "signal=KILL", nth);
        project.edit("src/list.rs", "fn a()", "pub fn a()");
        project.run("regen").exits(1);
        assert_eq!(
            project.read("src/list.rs"),
            "pub fn a() {}\n\nfn ours() {}\n\nfn theirs() {}\n"
        );
    }
}

#[test]
#[ignore = "needs strace; tests/run installs it"]
fn a_killed_init_is_finished_by_running_it_again() {
    let cargo_new = || {
        let work = Dir::temporary();
        work.write("Cargo.toml", "[workspace]\nresolver = \"3\"\n");
        work.write(
            "a/Cargo.toml",
            "[package]\nname = \"a\"\nversion = \"0.1.0\"\nedition = \"2021\"\n",
        );
        work.write(
            "a/src/main.rs",
            "fn main() {\n    println!(\"Hello, world!\");\n}\n",
        );
        work
    };
    let finished = cargo_new();
    finished.join("a").run("init").ok();
    for nth in 1..28 {
        let work = cargo_new();
        with_fault(&work.join("a"), "init", RENAME, "signal=KILL", nth)
            .unwrap()
            .never_says("is ready");
        work.join("a").run("init").ok();
        work.assert_contents(&finished.contents());
    }
}

#[test]
fn a_template_error_or_a_file_in_a_folders_place_changes_nothing() {
    let Packed { pack, project, .. } = with_work_to_do();
    project
        .write("new", "a file")
        .refuses("regen")
        .says("move what is in the way");
    project.delete("new");
    pack.write("files/z.txt.tera", "fine\n{% if %}");
    project.refuses("regen").says("z.txt.tera:2:");
}

fn at_once(dir: &Dir, commands: &[String]) -> Vec<Option<i32>> {
    let start = |arguments: &String| {
        dir.genproject(arguments)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    let children: Vec<_> = commands.iter().map(start).collect();
    children
        .into_iter()
        .map(|mut child| child.wait().unwrap().code())
        .collect()
}

#[test]
fn runs_at_once_do_not_interleave() {
    let alone = with_work_to_do().project;
    alone.run("regen").exits(1);
    let Packed { project, .. } = with_work_to_do();
    assert_eq!(
        at_once(&project, &vec!["regen".to_owned(); 6]),
        [Some(1); 6]
    );
    project.assert_contents(&alone.contents());

    let workspace = Dir::temporary();
    workspace.write("Cargo.toml", "[workspace]\nmembers = []\n");
    let members: Vec<_> = (0..5).map(|index| format!("new member{index}")).collect();
    assert_eq!(at_once(&workspace, &members), [Some(0); 5]);
    assert_eq!(workspace.read("Cargo.toml").matches("\"member").count(), 5);

    let work = Dir::temporary();
    let mut codes = at_once(&work, &vec!["new hello".to_owned(); 5]);
    codes.sort();
    assert_eq!(codes, [Some(0), Some(2), Some(2), Some(2), Some(2)]);
    work.join("hello").run("check").ok();
}

#[test]
fn no_stored_path_leads_a_write_or_a_delete_outside() {
    let Packed { work, project, .. } = Packed::new(&[]);
    work.write("victim.txt", "a\n");
    let base = project.read(".genproject/base.toml");
    for path in [
        "../victim.txt",
        &format!("{}/victim.txt", work.path.display()),
        ".git/config",
    ] {
        project.write(
            ".genproject/base.toml",
            format!("{base}\n[files.{path:?}]\ntext = \"a\\n\"\n"),
        );
        project.refuses("regen").says("the merge base is damaged");
    }
    project.write(".genproject/base.toml", base);

    let answers = project.read("genproject.toml");
    for entry in [
        "under = \"../x\"",
        "existing = { lib = \"../lib.rs\", crate-name = \"a\" }",
    ] {
        project.write(
            "genproject.toml",
            answers.replacen("addons", &format!("{entry}\naddons"), 1),
        );
        project.refuses("regen").says("genproject.toml:6:");
    }
}

#[test]
fn no_symlink_in_the_project_leads_a_write_or_a_delete_outside() {
    let Packed {
        work,
        pack,
        project,
    } = Packed::new(&[("docs/a.md", "a\n"), ("b.md", "b\n")]);
    work.write("elsewhere/a.md", "a\n")
        .write("elsewhere/b.md", "b\n");
    symlink("../elsewhere", project.delete("docs").path.join("docs")).unwrap();
    pack.write("files/docs/new.md", "new\n");
    project.refuses("regen").says("outside the project");
    pack.delete("files/docs");
    project.refuses("regen").says("outside the project");

    symlink(
        "../elsewhere/b.md",
        project.delete("docs").delete("b.md").path.join("b.md"),
    )
    .unwrap();
    pack.write("files/b.md", "changed\n");
    project.refuses("regen").says("outside the project");
}

#[test]
fn input_past_the_limits_is_refused_without_a_crash() {
    let project = Dir::service("orders", "");
    let errors = project.read("src/errors.rs");
    let nested = |open: &str, middle: &str, close: &str, depth| {
        format!("{}{middle}{}", open.repeat(depth), close.repeat(depth))
    };
    let shapes = [
        ("(", "1", ")"),
        ("-", "1", ""),
        ("", "1", "+1"),
        ("|a, b| ", "1", ""),
        ("", "a", ".b()"),
        ("if a {} else ", "{}", ""),
    ];
    for (open, middle, close) in shapes {
        let constant = |depth| {
            format!(
                "{errors}const A: u8 = {};\n",
                nested(open, middle, close, depth)
            )
        };
        project
            .write("src/errors.rs", constant(200))
            .run("check")
            .ok();
        project
            .write("src/errors.rs", constant(20_000))
            .refuses("regen")
            .says("src/errors.rs:")
            .says("nests too deeply");
    }
    for (open, close) in [("&", ""), ("A<B, ", ">"), ("fn() -> ", "")] {
        let alias = |depth| format!("{errors}type A = {};\n", nested(open, "u8", close, depth));
        project
            .write("src/errors.rs", alias(20_000))
            .refuses("regen")
            .says("nests too deeply");
        project
            .write("src/errors.rs", alias(8000 / open.len()))
            .run("check")
            .ok();
    }
    project
        .write(
            "src/errors.rs",
            errors.clone() + &"// padding\n".repeat(800_000),
        )
        .refuses("regen")
        .says("limit of 8 MiB");
    project.write("src/errors.rs", errors);

    project
        .append(
            "Cargo.toml",
            &format!("deep = {}\n", nested("[", "", "]", 20_000)),
        )
        .refuses("regen")
        .says("Cargo.toml:");
    std::fs::File::create(project.path.join("Cargo.toml"))
        .unwrap()
        .set_len(1 << 30)
        .unwrap();
    project.run("regen").exits(2).says("limit of 64 MiB");
}
