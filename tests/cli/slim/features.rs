//! Features count wherever Cargo allows them.

use super::{COPY, holds, plain};
use crate::support::Dir;

fn library(work: &Dir, dir: &str, tables: &str) {
    let name = dir.rsplit('/').next().unwrap();
    let manifest = format!("[package]\nname = \"{name}\"\nedition = \"2021\"\n{tables}\n");
    work.write(&format!("{dir}/Cargo.toml"), manifest)
        .write(&format!("{dir}/src/lib.rs"), "");
}

/// Whether Cargo turns on the runtime's `valkey` in any build of the workspace.
fn cargo_turns_on_valkey(root: &Dir) -> bool {
    let tree =
        "tree --workspace --all-features --target all --edges all --invert genproject-runtime";
    let run = root.cargo(tree);
    run.ok()
        .stdout
        .contains("genproject-runtime feature \"valkey\"")
}

#[test]
fn in_any_table_of_a_member_that_genproject_did_not_make() {
    let path = format!("path = \"../../{COPY}\"");
    let renamed = format!("package = \"genproject-runtime\", {path}");
    let on = "features = [\"valkey\"]";
    let inherited = format!("genproject-runtime = {{ workspace = true, {on} }}");
    let root = Dir::temporary();
    root.write(
        "Cargo.toml",
        "[workspace]\nresolver = \"3\"\nmembers = [\"libs/*\"]\n",
    );
    root.write("libs/README.md", "").run("new orders").ok();

    for (tables, counts) in [
        (format!("[dependencies]\n{inherited}"), true),
        (format!("[dev-dependencies]\n{inherited}"), true),
        (format!("[dev_dependencies]\n{inherited}"), true),
        (format!("[build-dependencies]\n{inherited}"), true),
        (
            format!("[target.'cfg(windows)'.dev-dependencies]\n{inherited}"),
            true,
        ),
        (
            format!("[dependencies.genproject-runtime]\n{path}\n{on}"),
            true,
        ),
        (format!("[dependencies]\nrt = {{ {renamed}, {on} }}"), true),
        (
            format!("[features]\nx = [\"rt/valkey\"]\n[dependencies]\nrt = {{ {renamed} }}"),
            true,
        ),
        (
            format!(
                "[features]\nx = [\"rt?/valkey\"]\n[dependencies]\nrt = {{ {renamed}, optional = true }}"
            ),
            true,
        ),
        (
            format!("[features]\nvalkey = []\n[dependencies]\nrt = {{ {renamed} }}"),
            false,
        ),
        (
            format!("[package.metadata.dependencies]\n{inherited}"),
            false,
        ),
    ] {
        library(&root, "libs/own", &tables);
        root.run("-C orders regen").ok();
        assert_eq!(holds(&root, "valkey"), counts, "{tables}");
        assert_eq!(cargo_turns_on_valkey(&root), counts, "{tables}");
    }
}

#[test]
fn in_the_workspaces_dependencies_under_any_name() {
    let root = Dir::temporary();
    root.write("Cargo.toml", "[workspace]\nmembers = [\"own\"]\n");
    library(
        &root,
        "own",
        "[features]\nx = [\"rt/otlp\"]\n[dependencies]\nrt.workspace = true",
    );
    let renamed = format!("package = \"genproject-runtime\", path = \"./{COPY}/\"");
    let entry = format!("rt = {{ {renamed}, features = [\"valkey\"] }}");
    root.append(
        "Cargo.toml",
        &format!("[workspace.dependencies]\n{entry}\n"),
    );
    root.run("new orders").ok();
    assert!(holds(&root, "valkey") && holds(&root, "otlp") && !holds(&root, "http"));
}

#[test]
fn in_crates_that_no_workspace_lists() {
    let project = plain("orders");
    let uses = |up: &str, feature: &str| {
        format!(
            "[dependencies]\ngenproject-runtime = {{ path = \"{up}/{COPY}\", features = [\"{feature}\"] }}"
        )
    };
    library(
        &project,
        "libs/near",
        "[dependencies]\nfar = { path = \"../../../far\" }",
    );
    library(&project, "../far", &uses("../orders", "valkey"));
    library(
        &project,
        "fuzz",
        &format!("{}\n[workspace]", uses("..", "otlp")),
    );
    library(&project, "other", &uses("elsewhere", "grpc"));
    project.append("Cargo.toml", "near = { path = \"libs/near\" }\n");
    project.run("regen").ok();
    assert!(holds(&project, "valkey") && holds(&project, "otlp") && !holds(&project, "grpc"));
}

#[test]
fn of_another_source_only_if_the_copy_is_patched_in() {
    let root = Dir::temporary();
    root.write("Cargo.toml", "[workspace]\nmembers = [\"own\"]\n");
    let tables =
        "[dependencies]\ngenproject-runtime = { version = \"0\", features = [\"valkey\"] }";
    library(&root, "own", tables);
    root.run("new orders").ok();
    assert!(!holds(&root, "valkey"));
    let patch = format!("[patch.crates-io]\ngenproject-runtime = {{ path = \"{COPY}\" }}\n");
    root.append("Cargo.toml", &patch).run("regen --all").ok();
    assert!(holds(&root, "valkey") && cargo_turns_on_valkey(&root));
}

#[test]
fn of_a_packs_crate_from_the_run_that_adds_it_to_the_one_that_removes_it() {
    let work = Dir::temporary();
    let addon =
        "[addons.cache]\nsummary = \"\"\n[addons.cache.dependencies]\nkit = { path = \"kit\" }\n";
    let tables = format!(
        "[dependencies]\ngenproject-runtime = {{ path = \"../../orders/{COPY}\", features = [\"valkey\"] }}"
    );
    library(&work.pack(addon, &[]), "kit", &tables);
    work.run("new orders --pack pack --with cache").ok();
    let project = work.join("orders");
    assert!(holds(&project, "valkey"));
    project.run("check").ok();
    project.run("remove cache").ok();
    assert!(!holds(&project, "valkey"));
}
