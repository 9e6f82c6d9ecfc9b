//! A service's code needs one `Context` and one `Error`: its own.

use genproject_runtime::testing::Process;

use crate::support::Dir;

const ORDERS: &str = include_str!("../fixtures/orders.rs.txt");

#[test]
fn a_service_uses_everything_without_converting_anything() {
    for crossing in [
        ".into()",
        "await?)\n",
        "::from(",
        "map_err",
        "Kind",
        "runtime::error",
    ] {
        assert!(!ORDERS.contains(crossing), "{crossing}");
    }
    // The starter's add-ons, so that their crates compile once.
    let project = Dir::service("own-types", "--with jwt,sqlite,validate");
    let table =
        "CREATE TABLE items (sku TEXT, stock INTEGER);\nINSERT INTO items VALUES ('pen', 5);\n";
    project
        .write("src/orders.rs", ORDERS)
        .write("migrations/0001_items.sql", table)
        .append("src/lib.rs", "pub mod orders;\n")
        .edit(
            "src/db.rs",
            "migrations![]",
            "migrations![\"0001_items.sql\"]",
        )
        .edit("src/auth.rs", "\"/hello/*\"", "\"/orders/**\"")
        .edit("src/errors.rs", "NotFound = 2", "Missing = 2")
        .edit("src/errors.rs", "Validation = 1", "Invalid = 1")
        .edit("src/http.rs", "Router::new()", "crate::orders::routes()")
        .edit(
            "src/init.rs",
            "service.on_close(close);",
            "service.on_close(close).component(crate::orders::Prices::default());",
        );
    project.run("regen").ok();
    project
        .cargo("test --lib")
        .ok()
        .says("2 passed")
        .never_says("warning");

    let mut command = project.command(project.build("own-types"));
    command.env("DATABASE_URL", "sqlite::memory:");
    let service = Process::start_command(command);
    service.wait_for_log(|line| line["message"] == "stock" && line["left"] == 5);
    assert_eq!(service.get("http", "/orders/pen/2").body(), "[6,3]");
    service.wait_for_log(|line| line["caller"] == "a guest");
    assert_eq!(service.get("http", "/orders/pen/4").status(), 409);
    assert_eq!(
        service.get("http", "/orders/ink/1").json()["code"],
        "Missing"
    );
    assert!(service.stop().success());
}
