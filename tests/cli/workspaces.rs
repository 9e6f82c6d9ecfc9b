//! Services in a Cargo workspace, `--all`, and where the runtime comes from.

use crate::support::{Dir, Run};

fn workspace(table: &str) -> Dir {
    let root = Dir::temporary();
    root.write(
        "Cargo.toml",
        format!("# The monorepo.\n[workspace]\nresolver = \"3\"\n{table}"),
    );
    root
}

#[test]
fn members_at_any_depth_share_one_copy_that_stays_out_of_the_users_checks() {
    let root = workspace("members = [\n    \"services/*\", # every service\n]\n");
    root.write("rustfmt.toml", "max_width = 100\n");
    root.run("new services/first-member")
        .ok()
        .says("../../.genproject/runtime/");
    root.run("new deep/down/second-member")
        .ok()
        .never_says(".genproject/runtime/");
    insta::assert_snapshot!(root.read("Cargo.toml"), @r#"
    # The monorepo.
    [workspace]
    resolver = "3"
    members = [
        "services/*", # every service
        "deep/down/second-member",
    ]
    exclude = [".genproject"]

    [workspace.dependencies]
    genproject-runtime = { path = ".genproject/runtime" }
    "#);
    assert!(!root.has("services/first-member/.genproject/runtime"));

    let metadata = root
        .cargo("metadata --no-deps --format-version 1")
        .ok()
        .json();
    assert_eq!(metadata["workspace_members"].as_array().unwrap().len(), 2);
    root.cargo("test --workspace")
        .ok()
        .never_says("Doc-tests genproject_runtime");
    root.write("rustfmt.toml", "hard_tabs = true\n")
        .cargo("fmt --all")
        .ok();
    root.run("check --all").ok();
}

#[test]
fn exclude_and_no_workspace_are_honoured() {
    let root = workspace("members = [\"services/*\"]\nexclude = [\"lab\"]\n");
    let before = root.read("Cargo.toml");
    root.run("new lab/excluded").ok();
    root.run("new apart --no-workspace").ok();
    assert_eq!(root.read("Cargo.toml"), before);
    root.run("new services/covered --no-workspace").ok();
    root.run("new services/member").ok();

    for (dir, members) in [
        ("lab/excluded", 1),
        ("apart", 1),
        ("services/covered", 1),
        (".", 1),
    ] {
        let metadata = root
            .join(dir)
            .cargo("metadata --no-deps --format-version 1")
            .ok()
            .json();
        assert_eq!(
            metadata["workspace_members"].as_array().unwrap().len(),
            members,
            "{dir}"
        );
        assert!(root.has(&format!("{dir}/.genproject/runtime")));
    }
    root.run("check --all").ok();
    root.refuses("init").says("genproject new PATH");
}

#[test]
fn a_service_that_moves_into_a_workspace_gives_up_its_own_copy() {
    let root = Dir::temporary();
    root.run("new orders").ok();
    root.write("Cargo.toml", "[workspace]\nmembers = [\"orders\"]\n")
        .run("regen --all")
        .ok();
    assert!(root.has(".genproject/runtime/Cargo.toml") && !root.has("orders/.genproject/runtime"));
    root.assert_has(
        "orders/Cargo.toml",
        "genproject-runtime = { workspace = true, features = [\"service\"] }",
    );
}

#[test]
fn a_shared_copy_never_goes_backwards() {
    let root = workspace("");
    root.run("new a").ok();
    root.edit(
        ".genproject/runtime/Cargo.toml",
        "version = \"0.",
        "version = \"99.",
    );
    root.run("new b").ok();
    root.run("regen --all --update").ok();
    root.assert_has(".genproject/runtime/Cargo.toml", "version = \"99.");
}

#[test]
fn all_covers_every_service_skips_target_and_goes_on_past_a_failure() {
    let root = Dir::temporary();
    for name in ["a", "b", "c"] {
        root.new_service(name, "");
    }
    root.create("target")
        .new_service("d", "")
        .write("genproject.toml", "broken");
    root.run("check --all").ok().says("c is up to date");
    root.edit("c/src/errors.rs", "Timeout = 3", "Timeout = 4")
        .run("check --all")
        .exits(1);

    root.append("a/src/errors.rs", "broken");
    let report = root.run("check --all --format json").exits(2).json();
    let statuses: Vec<_> = report["projects"]
        .as_array()
        .unwrap()
        .iter()
        .map(|p| format!("{} {}", p["project"], p["status"]))
        .collect();
    assert_eq!(
        statuses,
        [r#""a" "error""#, r#""b" "up-to-date""#, r#""c" "drift""#]
    );
    root.run("regen --all").exits(2).says("a/src/errors.rs:");
    root.run("-C c check").ok();
}

#[test]
fn all_leaves_vendored_and_ignored_trees_alone() {
    let root = Dir::temporary();
    let ours = ["clone/inner", "kept/forced", "shop", "vendor"];
    let theirs = [
        "clone/out/a",
        "deps/b",
        "kept/c",
        "local/d",
        "local/e",
        "third_party/f",
    ];
    for folder in ours.iter().chain(&theirs) {
        root.new_service(folder, "");
    }
    root.write("deps/b/.cargo-checksum.json", "{}")
        .write(".gitignore", "/kept\n")
        .write("clone/.gitignore", "out/\n");
    for repository in [".", "clone", "local/e"] {
        root.join(repository).git("init -q").ok();
    }
    root.write(".git/info/exclude", "local\n");
    root.git("add -f kept/forced").ok();

    let covered = |dir: &str| {
        let report = root.join(dir).run("check --all --format json").json();
        let projects = report["projects"].as_array().unwrap().iter();
        let names = projects.map(|it| it["project"].as_str().unwrap().to_owned());
        names.collect::<Vec<_>>()
    };
    assert_eq!(covered("."), ours);
    assert_eq!(covered("local"), ["d", "e"]);
}

#[test]
fn the_runtimes_source_can_be_chosen_and_changed() {
    let work = Dir::temporary();
    work.run("new a --runtime version=0.1").ok();
    work.assert_has(
        "a/Cargo.toml",
        "genproject-runtime = { version = \"0.1\", features",
    );
    work.run("new b --runtime git=https://ann:hunter2@git.example/rt.git,tag=v1")
        .ok()
        .never_says("hunter2");
    work.assert_has(
        "b/Cargo.toml",
        "{ git = \"https://git.example/rt.git\", tag = \"v1\", features",
    );
    work.assert_lacks("b/genproject.toml", "hunter2");
    work.run("new c").ok();
    work.run("new deep/d --runtime path=c/.genproject/runtime")
        .ok();
    work.assert_has(
        "deep/d/Cargo.toml",
        "path = \"../../c/.genproject/runtime\"",
    );
    assert!(!work.has("a/.genproject/runtime"));

    work.edit("c/genproject.toml", "\"slim\"", "\"version=0.1\"")
        .run("-C c regen")
        .ok()
        .says("cargo check");
    assert!(!work.has("c/.genproject/runtime"));
    work.assert_lacks("c/Cargo.toml", "path");
}

#[test]
fn a_service_and_a_library_from_another_repository_share_one_runtime() {
    let work = Dir::temporary();
    work.run("new source").ok();
    let runtime = work.join("source/.genproject/runtime");
    let source = format!(
        "git = \"{}\", rev = \"{}\"",
        runtime.url(),
        runtime.commit()
    );
    let library = work.create("billing");
    library.write("Cargo.toml", format!("[package]\nname = \"billing\"\nedition = \"2024\"\n\n[dependencies]\ngenproject-runtime = {{ {source} }}\n"));
    library.write(
        "src/lib.rs",
        "use genproject_runtime::{Context, Error, error::Kind};\n\
         pub fn charge(ctx: &Context) -> Result<(), Error> { Err(Error::of_kind(ctx, Kind::NotFound, \"no card\")) }\n",
    );
    library.commit();
    library
        .cargo("tree --edges normal")
        .ok()
        .never_says("opentelemetry_sdk");

    work.run(&format!(
        "new sharing --runtime {}",
        source.replace([' ', '"'], "")
    ))
    .ok();
    let service = work.join("sharing");
    service.edit(
        "Cargo.toml",
        "[dependencies]\n",
        &format!(
            "[dependencies]\nbilling = {{ git = \"{}\" }}\n",
            library.url()
        ),
    );
    service.edit(
        "src/lib.rs",
        "    ctx.shutdown",
        "    billing::charge(&ctx)?;\n    ctx.shutdown",
    );
    service
        .edit(
            "src/errors.rs",
            "    NotFound = 2",
            "    /// @name OurLabel\n    NotFound = 2",
        )
        .run("regen")
        .ok();

    let mut command = service.command(service.build("sharing"));
    Run::of(
        command
            .env("ADMIN_ADDR", "127.0.0.1:0")
            .env("LOG_FORMAT", "json"),
    )
    .exits(1)
    .says("no card")
    .says("\"error.type\":\"OurLabel\"");
    assert_eq!(
        service
            .read("Cargo.lock")
            .matches("name = \"genproject-runtime\"")
            .count(),
        1
    );
}

/// Cargo takes two path dependencies with one name, version and relative path for one crate.
#[test]
fn the_hash_in_the_copys_version_keeps_two_copies_apart_in_one_target_folder() {
    let work = Dir::temporary();
    work.run("new real").ok();
    let manifest: toml_edit::DocumentMut = work
        .read("real/.genproject/runtime/Cargo.toml")
        .parse()
        .unwrap();
    let version = manifest["package"]["version"].as_str().unwrap();
    let (release, hash) = version.split_once('+').unwrap();

    // Stand-ins for two runtimes, both written before either is built.
    let second_prints = |folder: &str, versions: [&str; 2]| {
        let projects = [0, 1].map(|index| {
            let project = work.create(&format!("{folder}/{index}"));
            let dependency = "[dependencies]\ncopy = { path = \".genproject/runtime\" }\n";
            project.write(
                "Cargo.toml",
                format!("[package]\nname = \"user{index}\"\nedition = \"2024\"\n{dependency}"),
            );
            project.write("src/main.rs", "fn main() { print!(\"{}\", copy::WHICH) }");
            let copy = project.join(".genproject/runtime");
            copy.write(
                "Cargo.toml",
                format!(
                    "[package]\nname = \"copy\"\nedition = \"2024\"\nversion = \"{}\"\n",
                    versions[index]
                ),
            );
            copy.write("src/lib.rs", format!("pub const WHICH: u8 = {index};"));
            project
        });
        let run = |project: Dir| {
            Run::of(
                project
                    .cargo_command("run")
                    .env("CARGO_TARGET_DIR", work.path.join(folder).join("target")),
            )
        };
        let [_, second] = projects.map(run);
        second.ok().stdout.clone()
    };
    assert_eq!(second_prints("without", [release, release]), "0");
    assert_eq!(
        second_prints(
            "with",
            [
                version,
                &format!("{release}+{}", hash.chars().rev().collect::<String>())
            ]
        ),
        "1"
    );
}

#[test]
fn a_new_member_never_breaks_the_workspace() {
    let root = workspace("members = [\"crates/*\"]\n");
    root.run("new crates/svc").ok();
    root.refuses("new other/svc")
        .says("crates/svc/Cargo.toml")
        .says("--name svc-service");
    root.run("new crates/group/deep").ok();
    let metadata = root
        .cargo("metadata --no-deps --format-version 1")
        .ok()
        .json();
    assert_eq!(metadata["workspace_members"].as_array().unwrap().len(), 2);
    root.run("check --all").ok();
}
