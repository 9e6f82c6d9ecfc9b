//! The story of `docs/company.md`.

use std::path::Path;

use genproject_runtime::testing::Process;

use crate::support::{Dir, GENPROJECT, Run};

/// The company's `cargo test`, with genproject on the `PATH`.
fn test_pack(company: &Dir, update: &str) -> Run {
    let rest = std::env::var_os("PATH").unwrap();
    let path = [Path::new(GENPROJECT).parent().unwrap().to_owned()]
        .into_iter()
        .chain(std::env::split_paths(&rest));
    let mut cargo = company.cargo_command("test");
    Run::of(
        cargo
            .env("PATH", std::env::join_paths(path).unwrap())
            .env("INSTA_UPDATE", update),
    )
}

#[test]
fn a_change_is_rolled_out_to_every_service_and_their_edits_stay() {
    let work = Dir::temporary();
    work.run("company acme --init-fn start").ok();
    let company = work.join("acme");
    company.commit();
    work.run(&format!("new services/by-git --pack {}", company.url()))
        .ok();
    work.run("new services/by-folder --pack acme").ok();
    let (by_git, by_folder) = (
        work.join("services/by-git"),
        work.join("services/by-folder"),
    );
    assert!(!by_git.has(".genproject/runtime"));
    for service in [&by_git, &by_folder] {
        service.assert_has("src/init.rs", "acme::start(NAME, BUILD);");
        service.edit(
            "src/errors.rs",
            "Upstream = 3,\n",
            "Upstream = 3,\n    Partner = 1000,\n",
        );
        let log = "    tracing::info!(\"own hook sees {:?}\", ctx.value::<acme::Platform>());\n";
        service.edit(
            "src/context.rs",
            "    let state",
            &format!("{log}    let state"),
        );
    }

    company.edit(
        "src/lib.rs",
        "    let platform",
        "    genproject_runtime::tracing::info!(\"company hook\");\n    let platform",
    );
    company.edit(
        "files/src/errors.rs.tera",
        "{% block categories %}{% endblock %}",
        "{% block categories %}\n    Billing = 100,\n{%- endblock %}",
    );
    company
        .write(
            "files/.github/workflows/ci.yml",
            "token: ${{ secrets.X }}\n",
        )
        .commit();
    company.git("tag v2").ok();
    work.run("regen --update --all").ok();
    work.run("check --all").ok();

    for service in [&by_git, &by_folder] {
        service.assert_has("src/errors.rs", "    Partner = 1000,\n    Billing = 100,\n");
        assert!(service.has(".github/workflows/ci.yml"));
        service.cargo("fmt --check").ok();
        assert_eq!(
            service
                .cargo("tree --prefix none --no-dedupe")
                .ok()
                .stdout
                .lines()
                .filter(|line| line.starts_with("genproject-runtime "))
                .collect::<std::collections::HashSet<_>>()
                .len(),
            1
        );
    }
    work.delete("acme/src");
    let running = Process::start(by_git.build("by-git"));
    let line = running.wait_for_log(|line| {
        line["message"]
            .as_str()
            .is_some_and(|message| message.contains("hook"))
    });
    assert_eq!(
        (&line["message"], &line["company"]),
        (&"company hook".into(), &"acme".into())
    );
    running.wait_for_log(|line| {
        line["message"] == "own hook sees Some(Platform { company: \"acme\" })"
    });
    assert!(running.stop().success());
}

#[test]
fn the_packs_own_test_passes_untouched_and_shows_a_template_change_as_a_diff() {
    let work = Dir::temporary();
    Run::of(
        work.genproject("company reviewed")
            .arg(Dir::shared_runtime()),
    )
    .ok();
    let company = work.join("reviewed");
    company.cargo("fmt --check").ok();
    company.cargo("clippy --all-targets -- -D warnings").ok();
    test_pack(&company, "no").ok();

    company.append(
        "files/src/init.rs.tera",
        "{% block hooks %}\n    service.otlp();{% endblock %}",
    );
    test_pack(&company, "no").exits(101).says("service.otlp();");
    company.append("pack.toml", "[addons.queue]\nsummary = \"A queue\"\n");
    company.edit(
        "pack.toml",
        "default-addons = []",
        "default-addons = [\"sqlite\"]",
    );
    company.write("addons/queue/queue.txt", "depth = 1\n");
    let extension =
        "{% extends \"builtin/src/http.rs.tera\" %}{% block items %}// edge one\n{% endblock %}";
    company.write("files/src/http.rs.tera", extension);
    test_pack(&company, "always").ok();
    company.assert_has("tests/snapshots/addons.snap", "depth = 1");
    company.edit("files/src/http.rs.tera", "edge one", "edge two");
    test_pack(&company, "no").exits(101).says("edge two");
    company.run("check").ok();
}

#[test]
fn a_company_with_an_older_runtime_is_named_before_writing_and_brought_up_by_update() {
    let work = Dir::temporary();
    work.run("company acme").ok();
    let company = work.join("acme");
    company.edit(
        ".genproject/runtime/Cargo.toml",
        concat!("version = \"", env!("CARGO_PKG_VERSION"), "+"),
        "version = \"0.0.1+",
    );
    company
        .edit(
            "genproject.toml",
            concat!("templates = \"", env!("CARGO_PKG_VERSION"), "+"),
            "templates = \"0.0.1+",
        )
        .append("src/lib.rs", "// ours\n");

    work.refuses("new a --pack acme")
        .says("has the older 0.0.1")
        .says("in the pack's repository first");
    company.run("regen --update").ok();
    company.assert_has("src/lib.rs", "// ours");
    work.refuses("new a --pack acme --runtime version=0.1")
        .says("would be a second one");
    work.refuses("new acme2 --name acme --pack acme")
        .says("one of its own dependencies");
    work.run("new a --pack acme").ok();
}

#[test]
fn a_company_in_a_workspace_shares_the_workspaces_copy() {
    let root = Dir::temporary();
    root.write("Cargo.toml", "[workspace]\nresolver = \"3\"\n")
        .run("company acme")
        .ok();
    root.run("new services/a --pack acme").ok();
    root.assert_has(
        "services/a/Cargo.toml",
        "genproject-runtime = { path = \"../../.genproject/runtime\"",
    );
    root.cargo("tree").ok();
    root.run("check --all").ok();
}
