//! A project with a pack, a workspace, and the starter's first migration.

use super::unpack;
use crate::support::{CHECKOUT, Dir};

#[test]
fn a_project_and_pack_of_0_1_0_pass_the_check_and_update_with_their_edits() {
    let project = unpack(include_str!("../../released/0.1.0/project.txt")).join("orders");
    project.run("check").ok().says("only derives");
    project.run("errors").ok().says("Conflict");

    project.run("regen --update").ok();
    project.run("check").ok().never_says("only derives");
    project.assert_has("src/errors.rs", "Conflict = 1000");
    project.assert_has("src/init.rs", "// Mine.");
    project.assert_has("src/init.rs", r#"service.log_field("team", "shop");"#);
    project.assert_has("src/queue.rs", "a silver service");
    assert!(!project.has("README.md"));
    project.assert_lacks("src/init.rs", "dotenv");
    assert!(!project.has(".env.example"));
    project.assert_has("genproject.toml", "format = 1\n");

    project.edit("genproject.toml", "\nname", "\ndotenv = true\nname");
    project.run("regen").ok().says("created .env.example");
    project.assert_has("src/init.rs", "service.env().dotenv(");
}

#[test]
fn an_update_adds_no_method_that_the_service_has_already() {
    let project = unpack(include_str!("../../released/0.1.0/project.txt")).join("orders");
    let own = "impl crate::errors::Error {\n    fn with_retry_after(&self) {}\n}\n";
    project
        .append("src/init.rs", own)
        .run("regen --update")
        .ok();
    project.assert_lacks("src/errors.rs", "with_retry_after");

    project.edit("src/init.rs", own, "").run("regen").ok();
    project.assert_has("src/errors.rs", "(Error: with_retry_after);");
}

#[test]
fn a_workspace_of_0_1_0_keeps_its_whole_copy_through_an_update_and_then_goes_slim() {
    let archive = include_str!("../../released/0.1.0/workspace.txt");
    let root = unpack(archive);
    let has = |file| root.has(&format!(".genproject/runtime/src/{file}"));
    root.append("orders/.gitignore", "log/\n");
    let before = root.contents();
    root.run("regen --all").ok().says("only derives");
    root.assert_contents(&before);

    root.run("regen --all --update")
        .ok()
        .says("with `runtime = \"slim\"` in genproject.toml")
        .never_says("backup");
    root.run("check --all").ok().never_says("note");
    root.assert_has("orders/genproject.toml", "format = 1\n");
    root.assert_has("orders/.gitignore", "log/\n.env\n");
    assert!(has("addons/grpc/mod.rs") && !has("config") && !has("driver.rs"));

    root.edit("orders/genproject.toml", "\"copy\"", "\"slim\"");
    root.run("regen --all").ok();
    root.assert_has("orders/genproject.toml", "format = 2\n");
    assert!(has("addons/http.rs") && !has("addons/grpc") && !has("addons/grpc.rs"));

    // A member that has not moved on yet keeps all that it had.
    let root = unpack(archive);
    root.run("new newer").ok().says("whole while ../orders/");
    assert!(root.has(".genproject/runtime/src/addons/grpc/mod.rs"));
    root.run("check --all").ok();
}

/// Its company may move the runtime before the service takes the update.
#[test]
fn a_service_of_0_1_0_passes_its_tests_on_this_runtime_before_and_after_an_update() {
    let archive = include_str!("../../released/0.1.0/workspace.txt");
    let root = unpack(&archive.replace("orders", "veteran"));
    let shared = format!("path = '{CHECKOUT}/runtime'");
    root.edit("Cargo.toml", "path = \".genproject/runtime\"", &shared);
    root.delete(".genproject");
    root.cargo("test").ok().never_says("warning");

    let shared = format!("'path={CHECKOUT}/runtime'");
    root.edit("veteran/genproject.toml", "\"copy\"", &shared);
    root.run("regen --all --update").ok();
    root.cargo("test").ok().never_says("warning");
}

/// A migration that differs by one byte from the one that ran stops the service.
#[test]
fn the_starters_first_migration_is_that_of_0_1_0() {
    for (flags, released) in [
        ("", include_str!("../../released/0.1.0/sqlite.sql")),
        (
            "--with postgres",
            include_str!("../../released/0.1.0/postgres.sql"),
        ),
    ] {
        let render = format!("render migrations/0001_users_and_todos.sql --starter todo {flags}");
        assert_eq!(Dir::temporary().run(&render).ok().stdout, released);
    }
}
