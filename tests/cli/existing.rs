//! `init` in a crate that has code of its own.

use crate::support::{Dir, Run};

fn package(name: &str, rest: &str) -> Dir {
    let dir = Dir::temporary().create(name);
    dir.write(
        "Cargo.toml",
        format!(
            "# Ours.\n[package]\nname = \"{name}\"\nversion = \"1.2.3\"\nedition = \"2021\"\n{rest}"
        ),
    );
    dir
}

fn init(dir: &Dir, flags: &str) -> Run {
    Run::of(
        dir.genproject(&format!("init {flags}"))
            .arg(Dir::shared_runtime()),
    )
}

/// The Rust among the next steps.
fn lines_to_call(run: &Run) -> String {
    let (_, lines) = run.stdout.split_once("`main`:\n").unwrap();
    lines.replace("cargo check", "")
}

#[test]
fn a_binary_keeps_its_code_and_runs_the_service_by_the_lines_it_is_told() {
    let project = package(
        "old-binary",
        "\n[[bin]]\nname = \"old-binary\"\npath = \"app/start.rs\"\n",
    );
    let main = "mod util;\n\nfn main() {\n    util::hello();\n}\n";
    project
        .write("app/start.rs", main)
        .write("app/util.rs", "pub fn hello() {}\n");
    let manifest = project.read("Cargo.toml");

    let lines = lines_to_call(init(&project, "").ok());
    assert_eq!(project.read("app/start.rs"), main);
    assert!(project.read("Cargo.toml").starts_with(&manifest) && !project.has("src/main.rs"));
    project.cargo("fmt --check").ok();
    project.cargo("clippy --all-targets -- -D warnings").ok();
    project.run("check").ok();

    project.write("app/start.rs", lines);
    assert!(
        genproject_runtime::testing::Process::start(project.build("old-binary"))
            .stop()
            .success()
    );
}

#[test]
fn a_library_gains_modules_beside_its_own_and_keeps_its_dependencies_as_spelled() {
    let dependencies = "\n[lib]\nname = \"other_name\"\npath = \"lib/root.rs\"\n\n[dependencies]\n\
        trace = { package = \"tracing\", version = \"0.1.30\" } # renamed\n\n[dependencies.tokio]\nversion = \"1.20\"\nfeatures = [\"rt\"]\n";
    let project = package("old-library", dependencies);
    let (head, tail) = (
        "//! Ours.\n#![deny(missing_docs)]\n\n",
        "\n/// Ours.\npub fn run() {\n    trace::info!(\"{}\", zebra::N);\n}\n",
    );
    project
        .write("lib/root.rs", format!("{head}mod zebra;\n{tail}"))
        .write("lib/zebra.rs", "pub const N: u8 = 1;\n");

    init(&project, "").ok().says("other_name::init::service()");
    assert_eq!(
        project.read("lib/root.rs"),
        format!("{head}pub mod context;\npub mod errors;\npub mod init;\nmod zebra;\n{tail}")
    );
    project.assert_has(
        "Cargo.toml",
        "trace = { package = \"tracing\", version = \"0.1.30\" } # renamed\n",
    );
    project.assert_has(
        "Cargo.toml",
        "[dependencies.tokio]\nversion = \"1.20\"\nfeatures = [\"rt\", \"macros\"]\n",
    );
    project.cargo("clippy --all-targets -- -D warnings").ok();
    project.run("check").ok();
}

#[test]
fn cargo_new_lib_gets_the_modules_at_the_top() {
    let work = Dir::temporary();
    work.cargo("new --lib sums").ok();
    let project = work.join("sums");
    let before = project.read("src/lib.rs");
    init(&project, "").ok();
    assert_eq!(
        project.read("src/lib.rs"),
        format!("pub mod context;\npub mod errors;\npub mod init;\n\n{before}")
    );
}

#[test]
fn a_renamed_runtime_and_an_inherited_dependency_build() {
    let workspace = Dir::temporary();
    workspace.write("Cargo.toml", "[workspace]\nresolver = \"3\"\nmembers = [\"a\"]\n\n[workspace.dependencies]\ntokio = \"1\"\n");
    let runtime = format!(
        "rt = {{ package = \"genproject-runtime\", path = \"{}/runtime\" }}",
        crate::support::CHECKOUT
    );
    let manifest = format!(
        "[package]\nname = \"inheriting\"\nedition = \"2024\"\n\n[dependencies]\n{runtime}\ntokio.workspace = true\n"
    );
    workspace
        .write("a/Cargo.toml", manifest)
        .write("a/src/lib.rs", "pub fn ours() {}\n");

    workspace.run("-C a init").ok();
    assert!(!workspace.has(".genproject"));
    workspace.assert_has(
        "a/Cargo.toml",
        "tokio.workspace = true\ntokio.features = [\"macros\"]\n",
    );
    workspace.cargo("clippy --all-targets -- -D warnings").ok();
    workspace.run("-C a check").ok();
}

#[test]
fn our_modules_go_around_the_crates_own_errors_module() {
    let project = package("clashing", "");
    project
        .write(
            "src/main.rs",
            "mod context {}\nmod errors;\n\nfn main() {}\n",
        )
        .write("src/errors.rs", "// Ours.\n");
    project
        .refuses("init --under errors")
        .says("a name that the crate doesn't use");
    project
        .refuses("init --under platform --name other")
        .says("called `clashing`");

    let lines = lines_to_call(init(&project, "").ok().says("has its own `errors`"));
    assert_eq!(project.read("src/errors.rs"), "// Ours.\n");
    project.write("src/main.rs", lines).edit(
        "src/platform/errors.rs",
        "Timeout = 3,",
        "Timeout = 3,\n    Ours = 1000,",
    );
    project
        .run("regen")
        .ok()
        .says("updated src/platform/errors/generated.rs");
    project.cargo("clippy --all-targets -- -D warnings").ok();
}

#[test]
fn a_crate_that_would_not_build_with_our_modules_is_refused() {
    for (manifest, library, flags, message) in [
        (
            "[[bin]]\nname = \"b\"\npath = \"src/lib.rs\"\n",
            "",
            "",
            "part of this binary",
        ),
        ("[lib]\nedition = \"2015\"\n", "", "", "no `async`"),
        ("[lib]\nproc_macro = true\n", "", "", "procedural macro"),
        ("", "#![no_std]", "", "is `no_std`"),
        ("", "", "--under std", "a meaning of its own"),
        ("autolib = false\n", "", "", "autolib"),
        ("[lib]\nproc-macro = true\n", "", "", "procedural macro"),
        ("[lib]\ncrate-type = [\"cdylib\"]\n", "", "", "no `rlib`"),
    ] {
        let project = package("odd", manifest);
        project
            .write("src/lib.rs", library)
            .write("src/main.rs", "fn main() {}\n");
        project.refuses(&format!("init {flags}")).says(message);
    }
}

#[test]
fn a_licence_header_stays_at_the_top() {
    let project = package("headed", "");
    project.write("src/lib.rs", "// Copyright\n\n// Ours.\npub fn a() {}\n");
    init(&project, "").ok();
    let modules = "pub mod context;\npub mod errors;\npub mod init;\n";
    assert_eq!(
        project.read("src/lib.rs"),
        format!("// Copyright\n\n{modules}\n// Ours.\npub fn a() {{}}\n")
    );
}

#[test]
fn settings_that_work_against_the_service_get_a_notice() {
    let notices = ["`rust-version` is 1.60", "panic = \"abort\""];
    let project = package(
        "old",
        "rust-version = \"1.60\"\n[profile.release]\npanic = \"abort\"\n",
    );
    project.write("src/lib.rs", "");
    let run = init(&project, "");
    notices.iter().for_each(|it| _ = run.ok().says(it));

    let project = package("fine", "rust-version = \"1.100\"\n");
    project.write("src/lib.rs", "");
    init(&project, "")
        .ok()
        .never_says("rust-version")
        .never_says("panic");
}
