//! The copy of the document and the derived code, over a project's life.

use serde_json::json;

use super::{CODE, COPY, GENERATE, SOURCE, caller_of, small_document};
use crate::support::Dir;

#[test]
fn the_copy_is_all_that_check_and_regen_need() {
    let project = caller_of(&small_document());
    project.run(GENERATE).ok().never_says("note");
    project.assert_has("genproject.toml", r#"stock = { from = "../stock" }"#);
    project.assert_has(CODE, "pub async fn find(&self, ctx: &Context)");
    project.run(GENERATE).ok().says("already");

    let generated = project.contents();
    project.write(SOURCE, "not read").run("check").ok();
    project.delete("../stock").run("check").ok();
    project.delete(CODE).run("check").exits(1).says(CODE);
    project.run("regen").ok();
    let update = project.run("regen --update");
    update.ok().says("there is no ../stock");
    project.assert_contents(&generated);

    project.edit(COPY, "\"find\"", "\"look\"");
    project.run("check").exits(1).says(CODE);
    project.run("regen").ok();
    project.assert_has(CODE, "pub async fn look(");
    project.write(COPY, "<<<<<<<").refuses("regen").says(COPY);
    project.delete(COPY).refuses("check").says("is missing");
}

#[test]
fn an_edit_of_derived_code_is_backed_up_and_one_of_the_module_stays() {
    let project = caller_of(&small_document());
    project.run(GENERATE).ok();
    let module = "src/clients/stock/mod.rs";
    project.append(module, "\nimpl Client {}\n");
    project.append(CODE, "// mine\n");
    project.run("regen --update").ok().says("is kept in");
    project.assert_lacks(CODE, "// mine");
    project.assert_has(module, "impl Client {}");
}

#[test]
fn destroy_undoes_it() {
    let project = caller_of(&small_document());
    let before = project.contents();
    project.run(GENERATE).ok();
    project.run("generate client type --from ../stock").ok();
    project.assert_has("src/clients/mod.rs", "pub mod stock;\npub mod r#type;");
    project.run("destroy client type").ok();
    assert!(project.has(COPY) && !project.has("api/type.json"));
    project.run("destroy client stock").ok();
    project.assert_contents(&before);
}

#[test]
fn no_document_is_lost() {
    let text = small_document().to_string();
    let project = caller_of(&small_document());
    project.write(COPY, r#"{"mine": true}"#);
    project.run(GENERATE).ok().says("is kept in");
    project.delete("../stock");
    project.run("destroy client stock").ok().says("is kept in");

    project.write(COPY, &text);
    project
        .run(&format!("generate client stock --from {COPY}"))
        .ok();
    project.run("destroy client stock").ok();
    assert_eq!(project.read(COPY), text);
}

#[test]
fn yaml_is_copied_as_json_from_a_path_as_it_was_typed() {
    let project = Dir::service("orders", "");
    let yaml = "\
openapi: 3.0
x-least: -9223372036854776000
paths:
  /a: &item
    get:
      parameters: [{ name: no, in: query, schema: { enum: [on, off] } }]
      responses: { 204: {} }
  /b: { <<: *item }
";
    project.write("specs/stock.yml", yaml);
    let specs = project.join("specs");
    specs.run("generate client stock --from stock.yml").ok();
    project.assert_has("genproject.toml", r#"from = "specs/stock.yml""#);
    let copy: serde_json::Value = serde_json::from_str(&project.read(COPY)).unwrap();
    assert_eq!(copy["x-least"], -9.223372036854776e18);
    let operation = &copy["paths"]["/b"]["get"];
    assert_eq!(operation["responses"], json!({ "204": {} }));
    assert_eq!(operation["parameters"][0]["schema"]["enum"][0], "on");
    project.assert_has(CODE, "pub async fn get_b(");
    project.run("check").ok();
}

#[test]
fn two_branches_each_add_a_client() {
    let project = caller_of(&small_document());
    project.commit();
    project.git("checkout -q -b topic").ok();
    project.run(GENERATE).ok();
    project.commit();
    project.git("checkout -q main").ok();
    project.run("generate client depot --from ../stock").ok();
    project.commit();
    project.git("merge topic").exits(1);
    project.delete("../stock").run("regen").ok();
    project.assert_has("src/clients/mod.rs", "pub mod depot;\npub mod stock;");
    assert!(project.has(CODE) && project.has("api/depot.json"));
    project.run("check").ok();
}

#[test]
fn in_dev_a_client_calls_the_port_of_its_callee() {
    let root = Dir::temporary();
    root.write("Cargo.toml", "[workspace]\nresolver = \"3\"\n");
    let services = ["a", "b", "c"].map(|name| root.new_service(name, "--with http"));
    let [a, _, c] = &services;
    for callee in [a, c] {
        callee.write("openapi.json", small_document().to_string());
    }
    for (caller, name, from, port) in [(a, "c", "../c", 8082), (c, "a", "../a/openapi.json", 8080)]
    {
        let generate = format!("generate client {name} --from {from}");
        caller.run(&generate).ok();
        let url = format!("http://127.0.0.1:{port}");
        caller.assert_has(&format!("src/clients/{name}/mod.rs"), &url);
        caller.assert_has(".env.example", &format!("_URL={url}"));
    }

    // The caller does not depend on a checkout of the callee.
    c.delete("genproject.toml");
    a.run("check").ok();
    a.run("generate client c").ok().says("already");
}
