//! `new --from`, with the `cargo-generate` feature.

use crate::support::{Dir, Run};

fn template(work: &Dir) -> Dir {
    let template = work.create("template");
    template.write(
        "Cargo.toml",
        "[package]\nname = \"{{project-name}}\"\nversion = \"0.1.0\"\nedition = \"2021\"\n",
    );
    template.write(
        "src/main.rs",
        "fn main() {\n    println!(\"{{greeting}} from {{crate_name}}\");\n}\n",
    );
    template.write(
        "cargo-generate.toml",
        "[placeholders.greeting]\ntype = \"string\"\nprompt = \"Greeting?\"\n",
    );
    template
}

#[test]
fn a_template_is_expanded_and_then_initialised() {
    let work = Dir::temporary();
    let template = template(&work);
    template.commit();
    work.refuses("new a --from template")
        .says("greeting")
        .says("--set KEY=VALUE");
    work.refuses("new a --from template --set greeting=hi --with nope")
        .says("unknown add-on");
    work.run("new a --from template --set greeting=hi --dry-run")
        .ok()
        .says("src/errors.rs");
    assert!(!work.has("a"));

    let mut command = work.genproject(&format!(
        "new my_import --from {} --set greeting=hi --format json",
        template.url()
    ));
    assert_eq!(
        Run::of(command.arg(Dir::shared_runtime()).env_remove("USER"))
            .ok()
            .json()["status"],
        "changed"
    );
    let project = work.join("my_import");
    project.assert_has("src/main.rs", "hi from my_import");
    project.cargo("clippy --all-targets -- -D warnings").ok();
    project.run("check").ok();
    work.refuses("new my_import --from template --set greeting=hi")
        .says("move it away");
}

#[test]
fn a_templates_commands_do_not_run() {
    let work = Dir::temporary();
    let template = template(&work);
    template.append("cargo-generate.toml", "[hooks]\npre = [\"pre.rhai\"]\n");
    template.write(
        "pre.rhai",
        format!(
            "system::command(\"touch\", [\"{}/ran\"]);",
            work.path.display()
        ),
    );
    work.refuses("new a --from template --set greeting=hi")
        .says("runs commands");
}
