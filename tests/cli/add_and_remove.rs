//! `add` and `remove`, whatever the add-on.

use crate::support::{Dir, Packed};

const ADDONS: &str = r#"
[addons.queue]
summary = "A queue"
slots = { modules = ["queue"], components = ["service.component({{ layout.root }}::queue::client());"] }
dependencies = { serde = { version = "1", features = ["derive"] } }

[addons.worker]
requires = ["queue"]

[addons.rival]
conflicts = ["queue"]
"#;

fn with_addons() -> Packed {
    let packed = Packed::new(&[]);
    packed
        .pack
        .append("pack.toml", ADDONS)
        .write("addons/queue/src/queue.rs.tera", "// {{ name }}\n");
    packed
}

#[test]
fn remove_undoes_add_exactly_and_add_gives_what_new_would_have() {
    let work = Dir::temporary();
    let project = work.new_service("orders", "");
    let before = project.contents();
    for addon in project.run("add --format json").ok().json()["addons"]
        .as_array()
        .unwrap()
    {
        let name = addon["name"].as_str().unwrap();
        project.run(&format!("add {name}")).ok();
        project.assert_contents(&Dir::service("orders", &format!("--with {name}")).contents());
        project.run(&format!("remove {name}")).ok();
        project.assert_contents(&before);
    }
}

#[test]
fn an_addon_pulls_in_what_it_needs_and_rivals_are_refused() {
    let Packed { project, .. } = with_addons();
    let before = project.contents();
    project
        .run("add worker")
        .ok()
        .says("created src/queue.rs")
        .says("cargo check");
    project.assert_has("src/init.rs", "service.component(crate::queue::client());");
    project.run("add").ok().says("A queue").says("otlp");
    project
        .refuses("remove queue")
        .says("add-on worker needs `queue`");
    project
        .refuses("add rival")
        .says("cannot be in one project");
    project.run("remove worker").ok();
    project.assert_contents(&before);
}

#[test]
fn an_unknown_name_gets_the_list_and_the_nearest_match() {
    let Packed { work, project, .. } = with_addons();
    project
        .refuses("add qeue")
        .says("did you mean `queue`?")
        .says("worker");
    work.refuses("new b --with oltp")
        .says("did you mean `otlp`?");
    project.refuses("remove otlp").says("no add-on `otlp`");
}

#[test]
fn an_edited_file_outlives_remove_and_is_taken_up_again() {
    let Packed { project, .. } = with_addons();
    project.run("add queue").ok();
    project
        .append("src/queue.rs", "// mine\n")
        .run("remove queue")
        .ok()
        .says("kept src/queue.rs");
    project.assert_lacks("src/lib.rs", "queue");
    project.run("add queue").ok();
    assert_eq!(project.read("src/queue.rs"), "// orders\n// mine\n");
}

#[test]
fn a_dependency_that_the_user_had_first_stays_theirs() {
    let Packed { project, .. } = with_addons();
    project.edit(
        "Cargo.toml",
        "tokio =",
        "serde = \"1.0.200\" # ours\ntokio =",
    );
    for command in ["add queue", "check", "remove queue"] {
        project.run(command).ok();
        project.assert_has(
            "Cargo.toml",
            "serde = { version = \"1.0.200\", features = [\"derive\"] } # ours\n",
        );
    }
}

#[test]
fn an_override_that_leaves_out_a_slot_fails_add_and_names_it() {
    let Packed { pack, project, .. } = with_addons();
    pack.write("files/src/init.rs", project.read("src/init.rs"));
    project.run("check").ok();
    project
        .refuses("add queue")
        .says("add-on queue needs the slot `components`");
}

#[test]
fn remove_names_what_still_counts_on_the_add_on() {
    let project = Dir::service("orders", "--with sqlite,validate");
    project
        .write("src/shop.rs", "use garde::Validate;\nuse crate::db;\n")
        .write("src/other.rs", "use mine::db::X;\n")
        .write("data.db", "");
    project
        .run("remove sqlite validate")
        .ok()
        .says("`db` goes with the add-on, and is still named in src/shop.rs\n")
        .says("`garde` goes with the add-on, and is still named in src/shop.rs\n")
        .says("git no longer ignores data.db")
        .never_says("`sqlx`")
        .never_says("`validate`");
}

#[test]
fn remove_finds_uses_in_every_form_and_in_other_members() {
    let root = Dir::temporary();
    root.write("Cargo.toml", "[workspace]\nmembers = [\"tool\"]\n")
        .write(
            "tool/Cargo.toml",
            "[package]\nname = \"tool\"\n[dependencies]\nshop.path = \"../shop\"\n",
        );
    let project = root.new_service("shop", "--with jwt,sqlite,otlp");
    project.append(
        "src/auth.rs",
        "impl Context { pub fn user(&self) { self.jwt(); } }\n",
    );
    let users = [
        (
            "src/call.rs",
            "fn f(c: &Context) { log!(\"{}\", c.jwt()); }",
        ),
        ("src/own.rs", "fn f(ctx: &C) { ctx\n.user(); }"),
        ("src/admin/auth.rs", "use crate::{context, db::Within};"),
        ("src/far.rs", "fn f(app: App) { app.inner.identity(); }"),
        ("src/boot.rs", "fn f(mut service: S) { service.otlp(); }"),
        ("src/raw.rs", "use genproject_runtime::{error, sql};"),
        ("tests/api.rs", "fn f() { shop::auth::layer(); }"),
        ("examples/query.rs", "#[derive(sqlx::FromRow)] struct A;"),
        ("../tool/src/main.rs", "use shop::db;"),
    ];
    let others = [
        (
            "src/prose.rs",
            "// crate::db\nconst A: &str = \"ctx.jwt()\";",
        ),
        (
            "src/client.rs",
            "fn f(builder: B) { builder.identity(key); builder.db(); }",
        ),
        ("src/store.rs", "fn db(&self, c: Context) { self.db(); }"),
        ("src/admin/panel.rs", "use super::auth::A;"),
        ("tests/own.rs", "mod db;\nuse crate::db::A;"),
    ];
    for (path, text) in users.iter().chain(&others) {
        project.write(path, text);
    }
    let run = project.run("remove jwt sqlite otlp");
    users.iter().for_each(|(path, _)| _ = run.ok().says(path));
    others.iter().for_each(|(path, _)| _ = run.never_says(path));
    run.says("`Context::jwt` goes with the add-on, and is still named in src/call.rs\n");
}

#[test]
fn add_says_when_the_pack_has_its_own_of_an_add_ons_files() {
    let Packed { project, .. } = Packed::new(&[(".github/workflows/ci.yml", "ours\n")]);
    let notice =
        "pack acme has its own .github/workflows/ci.yml, in place of that of add-on deploy";
    project.run("add deploy").ok().says(notice);
    project.run("add http").ok().never_says(notice);
}

#[test]
fn a_variable_is_set_in_all_projects_that_have_a_pack() {
    let Packed {
        work,
        pack,
        project,
    } = Packed::new(&[]);
    let plain = work.new_service("plain", "");
    pack.append("pack.toml", "[variables.team]\n");
    work.run("regen --all --set team=core").ok();
    project.assert_has("genproject.toml", "team = \"core\"");
    plain
        .refuses("regen --set team=core")
        .says("unknown variable");
}
