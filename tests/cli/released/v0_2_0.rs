//! Format 2, the slim copy, generators, a client, the errors' snapshot, and a pack's new keys.

use genproject_runtime::testing::Process;
use serde_json::json;

use crate::support::{CHECKOUT, Dir};

const SERVICE: &str = include_str!("../../released/0.2.0/service.txt");
const COMPANY: &str = include_str!("../../released/0.2.0/company.txt");
const CLIENT: &str = include_str!("../../released/0.2.0/client.txt");
const PERSON: &str = "generate resource person \
    name:text age:int height:float born:time key:uuid note:text? member:bool=true";
const SNAPSHOT: &str = "tests/snapshots/error_contract__responses.snap";

/// So that the very build that made an archive treats its projects as a later one will.
fn unpack<const N: usize>(archive: &str, projects: [&str; N]) -> [Dir; N] {
    let work = super::unpack(archive);
    let projects = projects.map(|name| work.join(name));
    for project in &projects {
        project.set_templates_version("0.2.0+0");
    }
    projects
}

/// That also holds the derived code to its text, as teammates on two versions need.
#[track_caller]
fn assert_only_derives(project: &Dir) {
    let before = project.contents();
    project.run("check").ok().says("only derives");
    project.run("regen").ok();
    project.assert_contents(&before);
}

#[track_caller]
fn update(project: &Dir) {
    project.run("regen --update").ok().never_says("backup");
    project.run("check").ok().never_says("only derives");
}

#[test]
fn a_service_passes_the_check_and_updates_with_its_edits() {
    let [project] = unpack(SERVICE, ["kiosk"]);
    assert_only_derives(&project);
    project.run("errors").ok().says("OutOfStock");

    let (migrations, snapshot) = (
        project.join("migrations").contents(),
        project.read(SNAPSHOT),
    );
    update(&project);
    project.assert_has("src/init.rs", "// Mine.");
    project.assert_has("src/errors.rs", "OutOfStock = 1000");
    project.assert_has("src/resources/people/model.rs", "range(min = 18)");
    project.assert_has("src/db.rs", "0003_add_member_to_people.sql");
    project.join("migrations").assert_contents(&migrations);
    for block in snapshot.split("\n\n") {
        project.assert_has(SNAPSHOT, block);
    }
    project.assert_has(".genproject/runtime/src/addons.rs", "mod sql;");
    project.assert_lacks(".genproject/runtime/src/addons.rs", "mod grpc;");
}

#[test]
fn a_slim_copy_says_what_it_lacks() {
    let [project] = unpack(SERVICE, ["kiosk"]);
    project.edit("Cargo.toml", "\"http\", ", "\"grpc\", \"http\", ");
    project.run("check").exits(1).says(".genproject/runtime");
    update(&project);
    project.assert_has(".genproject/runtime/src/addons.rs", "mod grpc;");
}

#[test]
fn the_first_lines_of_migrations_say_what_the_table_has() {
    let [project] = unpack(SERVICE, ["kiosk"]);
    update(&project);
    project.run("destroy resource person").ok();
    project.delete("src/resources");

    let retyped = PERSON.replace("age:int", "age:text");
    project.refuses(&retyped).says("age");
    project.run(&format!("{PERSON} city:text?")).ok();
    let added = "migrations/0004_add_city_to_people.sql";
    assert_eq!(project.read(added).matches("ADD COLUMN").count(), 1);
}

#[test]
fn an_updated_service_passes_its_tests_and_opens_its_database() {
    let [project] = unpack(SERVICE, ["kiosk"]);
    let shared = format!("'path={CHECKOUT}/runtime'");
    project.edit("genproject.toml", "\"slim\"", &shared);
    // The generated tests know nothing of this rule.
    let model = "src/resources/people/model.rs";
    project.edit(model, "range(min = 18)", "skip");
    update(&project);
    project.cargo("test").ok().never_says("warning");

    let released = include_str!("../../released/0.2.0/service.db.sql");
    project.restore_sqlite("data.db", released);
    let service = Process::start_command(project.command(project.build("kiosk")));
    let ada = json!({
        "id": 1, "name": "Ada", "age": 36, "height": 1.65, "born": "1815-12-10T08:30:00.250Z",
        "key": "67e55044-10b1-426f-9247-bb680e5fe0c8", "note": null, "member": true,
    });
    assert_eq!(service.get("http", "/people/1").json(), ada);
}

#[test]
fn a_company_and_its_service_pass_the_check_and_update_with_their_edits() {
    let [company, service] = unpack(COMPANY, ["acme", "billing"]);
    assert_only_derives(&company);
    assert_only_derives(&service);

    update(&company);
    company.assert_has("src/lib.rs", r#"service.log_field("region", "eu");"#);
    company.assert_has("pack.toml", "[generators.consumer]");
    assert!(company.has(".genproject/runtime/src/lib.rs"));

    let kept = [
        "api/stock.json",
        "build.rs",
        "migrations/0001_late_refund.sql",
        "src/consumers/late_refund.rs",
    ];
    let before = kept.map(|file| service.read(file));
    update(&service);
    assert_eq!(kept.map(|file| service.read(file)), before);
    for (file, text) in [
        ("src/clients/stock/mod.rs", "// Mine."),
        ("src/tasks/report.rs", "// Mine."),
        ("src/tasks/report.rs", "Europe/Madrid"),
        ("src/tasks/report.rs", "once_per_fleet_in_postgres"),
        ("src/tasks/sweep.rs", "\"10m\""),
        ("src/lib.rs", "pub mod http_addon;"),
        ("grpc-stubs/Cargo.toml", "billing-grpc-stubs"),
        (".env.example", "HTTP_ADDR=127.0.0.1:8082"),
        (".env.example", "0 3 * * * in Europe/Madrid, for 10m"),
        (".gitignore", "/first\n/last\n"),
        ("compose.yaml", "rabbitmq"),
        ("Cargo.toml", "lapin"),
        ("Cargo.toml", "walkdir"),
        // The pack had moved this file, and the service had yet to follow.
        ("src/lib.rs", "pub mod messaging;"),
        ("src/messaging.rs", "// Mine."),
        ("src/messaging.rs", "CHANGES: &str = \"hello\""),
        ("src/messaging.rs", "\"registry=acme --registry acme "),
    ] {
        service.assert_has(file, text);
    }
    assert!(!service.has("src/queue.rs"));
}

#[test]
fn a_packs_generators_and_a_clients_source_go_on_working() {
    let [company, service] = unpack(COMPANY, ["acme", "billing"]);
    update(&company);
    update(&service);
    company.run("render --pack . --variants").ok().says("QUEUE");

    let consumer = "generate consumer late-refund cents:int=5 note:text? why:text? --queue refunds";
    let in_its_own_group = format!("{consumer} --group refunds");
    service.refuses(&in_its_own_group).says("a name of its own");
    service.run(consumer).ok();
    service.assert_has("migrations/0002_late_refund.sql", "-- Adds why.");
    service.run("generate migration index").ok();
    service.assert_has("migrations/0003_index.sql", "-- Reviewed by:");

    service.edit("../stock/openapi.yaml", "reserve", "hold");
    service.run("regen --update").ok().says("breaks callers");
    service.run("destroy client stock").ok();
    assert!(!service.has("api/stock.json"));
}

#[test]
fn a_client_keeps_its_callees_port_and_a_pack_its_place_for_the_document() {
    let [caller] = unpack(CLIENT, ["caller"]);
    assert_only_derives(&caller);
    caller.edit("../stock/spec.yaml", "Id: ping", "Id: knock");
    update(&caller);
    caller.assert_has("specs/stock.json", "knock");
    caller.assert_has("src/clients/stock/mod.rs", "127.0.0.1:8083");
}
