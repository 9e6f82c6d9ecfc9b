//! `errors`, and error codes as an API.

use crate::support::Dir;

#[test]
fn the_catalogue_in_each_format() {
    let project = Dir::service("orders", "");
    project.edit(
        "src/errors.rs",
        "@message not found",
        "@message a | b <script>",
    );
    insta::assert_snapshot!("text", project.run("errors").ok().stdout);
    insta::assert_snapshot!("markdown", project.run("errors --format md").ok().stdout);
    let json = project.join("src").run("errors --format json").ok().json();
    insta::assert_snapshot!("json_entry", format!("{:#}", json["types"][2]));
    project.refuses("check --format md").says("only `errors`");
}

#[test]
fn against_a_revision_additions_pass_and_anything_a_client_relies_on_fails() {
    let repository = Dir::temporary();
    repository.commit();
    let project = repository.new_service("orders", "");
    repository.commit();
    repository.git("tag v1").ok();
    let published = project.read("src/errors.rs");
    let against = |from, to| {
        project
            .write("src/errors.rs", &published)
            .edit("src/errors.rs", from, to)
            .run("errors --against v1")
    };

    against("Timeout = 3,", "Timeout = 3,\n    New = 1000,").ok();
    against(
        "    Timeout = 3,",
        "    /// @name Timeout\n    Deadline = 3,",
    )
    .ok();
    against("@message not found", "@message gone").ok();
    against(
        "    /// Nothing more specific fits.\n    Unknown = 0,\n",
        "",
    )
    .exits(1)
    .says("Type `Unknown` (0) was removed");
    against("Timeout = 3", "Timeout = 4")
        .exits(1)
        .says("`Timeout` was renumbered from 3 to 4");
    against("Timeout = 3", "Deadline = 3")
        .exits(1)
        .says("code 3 of `Timeout` is reused by `Deadline`");
    against("@status 502", "@status 503")
        .exits(1)
        .says("Category `Upstream` changed its status from 502 to 503");
    let json = project.run("errors --against v1 --format json");
    insta::assert_snapshot!(
        json.exits(1).json()["breaks"],
        @r#"[{"enum":"Category","label":"Upstream","code":3,"change":"status","message":"Category `Upstream` changed its status from 502 to 503"}]"#
    );

    project
        .run("errors --against v1~1")
        .ok()
        .says("has no src/errors.rs");
    project
        .refuses("errors --against v9")
        .says("cannot find the revision `v9`");
    project
        .refuses("errors --against=--output=x")
        .says("not a git revision");
}
