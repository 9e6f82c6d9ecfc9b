//! One copy serves every member of a workspace, whichever of them runs `regen`.

use super::{COPY, holds, is_whole};
use crate::support::Dir;

/// With the members `a`, which has `otlp`, and `b`, which has `valkey`.
fn workspace() -> Dir {
    let root = Dir::temporary();
    root.write("Cargo.toml", "[workspace]\nresolver = \"3\"\n");
    root.run("new a --with otlp").ok();
    root.run("new b --with valkey").ok();
    root
}

fn turn_on_grpc(root: &Dir, member: &str) {
    let manifest = format!("{member}/Cargo.toml");
    root.edit(&manifest, "\"service\"", "\"service\", \"grpc\"");
}

#[test]
fn an_addon_stays_until_its_last_user_lets_go() {
    let root = workspace();
    root.run("check --all").ok();
    root.run("-C a add valkey").ok();
    root.run("-C b remove valkey").ok();
    assert!(holds(&root, "otlp") && holds(&root, "valkey"));
    root.run("check --all").ok();

    // Each member of one run sees what those before it wrote.
    root.run("-C b add valkey").ok();
    root.edit("a/genproject.toml", "\"otlp\", \"valkey\"", "")
        .edit("b/genproject.toml", "\"valkey\"", "\"otlp\"");
    root.run("regen --all").ok();
    assert!(holds(&root, "otlp") && !holds(&root, "valkey"));
    root.run("check --all").ok();

    root.edit("b/genproject.toml", "\"slim\"", "\"version=0.2\"");
    root.run("-C b regen").ok();
    assert!(!holds(&root, "otlp") && !is_whole(&root));
    root.run("check --all").ok();
}

#[test]
fn one_member_that_asks_for_the_whole_copy_gets_it() {
    let root = workspace();
    root.edit("a/genproject.toml", "\"slim\"", "\"copy\"");
    root.run("-C b regen").ok();
    assert!(is_whole(&root));
    root.run("new c")
        .ok()
        .says("whole while ../a/genproject.toml");
    root.run("regen --all").ok().never_says("whole");

    root.edit("a/genproject.toml", "\"copy\"", "\"slim\"");
    root.run("-C a regen").ok();
    assert!(!is_whole(&root) && holds(&root, "valkey"));
    root.run("company acme").ok();
    assert!(is_whole(&root));
    root.run("check --all").ok();
}

#[test]
fn nothing_goes_while_a_members_manifest_cannot_be_read() {
    let root = workspace();
    root.append("b/Cargo.toml", "<<<<<<< HEAD\n");
    root.run("-C a add sqlite").ok();
    assert!(holds(&root, "valkey") && holds(&root, "sql") && !is_whole(&root));
}

#[test]
fn a_member_on_other_templates_is_served_and_fits_a_copy_of_this_build() {
    let root = workspace();
    root.join("b").set_templates_version("0.0.1");
    root.run("-C a regen --update").ok();
    assert!(holds(&root, "valkey"));
    turn_on_grpc(&root, "b");
    root.run("-C b regen").ok().says("only derives");
    assert!(holds(&root, "grpc") && holds(&root, "otlp"));

    root.join("b").set_templates_version("99.0.0");
    root.append("b/genproject.toml", "key-from-the-future = 1\n");
    root.run("-C a remove otlp").ok();
    root.run("-C b regen").ok();
    assert!(holds(&root, "grpc") && !holds(&root, "otlp"));
    root.run("check --all").ok();
}

#[test]
fn a_later_copy_is_left_alone_even_by_the_root_package_and_what_it_lacks_is_named() {
    let root = Dir::temporary();
    root.run("init --name top --no-workspace").ok();
    root.run("new a").ok();
    root.edit(
        &format!("{COPY}/Cargo.toml"),
        "version = \"0.",
        "version = \"99.",
    );
    let before = root.contents();
    root.run("regen --all --update").ok();
    root.assert_contents(&before);

    root.run("-C a add valkey")
        .exits(1)
        .says("lacks `valkey`")
        .says("install a newer genproject");
    assert!(!holds(&root, "valkey"));
}

#[test]
fn a_copy_of_another_build_gets_a_feature_only_from_a_project_that_is_up_to_date() {
    let root = workspace();
    root.edit(&format!("{COPY}/Cargo.toml"), "+", "+other");
    root.run("check --all").ok();
    root.join("b").set_templates_version("0.0.1");
    turn_on_grpc(&root, "b");
    root.run("-C b regen")
        .exits(1)
        .says("`genproject regen --update` brings it");
    root.run("-C a regen").ok();
    assert!(holds(&root, "grpc"));
}
