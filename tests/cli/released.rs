//! What earlier releases stored. The files in `tests/released` are never edited.

use crate::support::Dir;

/// Writes the files of an archive, in which each follows a line `==> PATH <==`.
fn unpack(archive: &str) -> Dir {
    let work = Dir::temporary();
    for file in archive.split("==> ").skip(1) {
        let (path, text) = file.split_once(" <==\n").unwrap();
        work.write(path, text);
    }
    work
}

#[test]
fn a_project_and_pack_of_0_1_0_pass_the_check_and_update_with_their_edits() {
    let project = unpack(include_str!("../released/0.1.0/project.txt")).join("orders");
    project.run("check").ok().says("only derives");
    project.run("errors").ok().says("Conflict");

    project.run("regen --update").ok();
    project.run("check").ok().never_says("only derives");
    project.assert_has("src/errors.rs", "Conflict = 1000");
    project.assert_has("src/init.rs", "// Mine.");
    project.assert_has("src/init.rs", r#"service.log_field("team", "shop");"#);
    project.assert_has("src/queue.rs", "a silver service");
    assert!(!project.has("README.md"));
}

/// A migration that differs by one byte from the one that ran stops the service.
#[test]
fn the_starters_first_migration_is_that_of_0_1_0() {
    for (flags, released) in [
        ("", include_str!("../released/0.1.0/sqlite.sql")),
        (
            "--with postgres",
            include_str!("../released/0.1.0/postgres.sql"),
        ),
    ] {
        let render = format!("render migrations/0001_users_and_todos.sql --starter todo {flags}");
        assert_eq!(Dir::temporary().run(&render).ok().stdout, released);
    }
}
