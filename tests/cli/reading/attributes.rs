//! Directives and variants under `cfg`, in macros, and over several lines.

use serde_json::json;

use super::{DERIVED, ERRORS, entry, place_of, with_types};
use crate::support::Dir;

#[test]
fn a_directive_counts_however_its_doc_line_is_written() {
    for docs in [
        "#[doc = concat!(\"@status \", 409)]",
        "#[doc = include_str!(\"taken.md\")]",
        "#[cfg_attr(all(), doc = \"@status 409\")]",
        "#[cfg_attr(any(), doc = \"@status 410\")]\n/// @status 409",
        "#[doc = concat!(\"See \", env!(\"HOME\"))]\n/// @status 409",
        "/// \u{200b}@status\u{a0}409\u{feff}",
    ] {
        let project = with_types(&format!("{docs}\nTaken = 1000,"));
        project.write("src/taken.md", "It exists.\n@status 409\n");
        project.run("regen").ok().never_says("note");
        project.assert_has(DERIVED, ".status(409)");
    }
}

#[test]
fn a_directive_that_may_differ_between_builds_is_refused() {
    for (docs, said) in [
        (
            "#[cfg_attr(unix, cfg_attr(test, doc = \"@status 409\"))]",
            "`@status 409` stands under `cfg_attr`",
        ),
        ("#[doc = status!()]", "a macro makes this doc line"),
        (
            "#[doc = concat!(\"@status \", env!(\"TAKEN\"))]",
            "a macro makes this doc line",
        ),
    ] {
        let project = with_types(&format!("{docs}\nTaken = 1000,"));
        project
            .refuses("regen")
            .says(&place_of(&project, docs))
            .says(said);
    }
    let project = with_types("");
    project.append(
        "src/lib.rs",
        "#[cfg_attr(unix, doc = \"@immutable\")]\nstruct A { b: u8 }\n",
    );
    project
        .refuses("regen")
        .says("`@immutable` can't stand in `cfg_attr`");
}

#[test]
fn a_message_goes_on_in_indented_lines_and_any_other_that_follows_gets_a_note() {
    let project = with_types(
        "/// @message it has left,\n///   so it can't\n///   be changed\n///\n/// Sent.\nGone = 1000,",
    );
    project.run("regen").ok().never_says("note");
    project.assert_has(DERIVED, "\"it has left, so it can't be changed\"");
    assert_eq!(entry(&project, "Gone")["description"], "Sent.");

    project.edit(ERRORS, "///   be changed", "/// be changed");
    project.edit(ERRORS, "Sent.", "Sent. @status 410");
    for command in ["regen", "errors"] {
        let run = project.run(command);
        run.ok().says(&format!(
            "{} this line follows a `@message`",
            place_of(&project, "be changed")
        ));
        run.says(&format!(
            "{} `@status` is no directive",
            place_of(&project, "Sent.")
        ));
    }
}

#[test]
fn a_code_that_a_cfg_moves_is_the_plain_builds_and_says_so() {
    let project = with_types("Taken = 1000,\n#[cfg(feature = \"billing\")]\nUnpaid,\nShipped,");
    project
        .run("regen")
        .ok()
        .says("the code of `Shipped` depends on `cfg(feature = \"billing\")`");
    let (unpaid, shipped) = (entry(&project, "Unpaid"), entry(&project, "Shipped"));
    assert_eq!(
        json!([
            unpaid["code"],
            unpaid["cfg"],
            shipped["code"],
            shipped["varies_with_cfg"]
        ]),
        json!([
            1001,
            "feature = \"billing\"",
            1001,
            ["feature = \"billing\""]
        ])
    );
    project
        .run("errors --format md")
        .ok()
        .says("varies with cfg(");

    project.commit();
    project.edit(
        ERRORS,
        "Shipped,",
        "#[cfg(feature = \"post\")]\nLost,\nShipped,",
    );
    project
        .run("errors --against HEAD")
        .exits(1)
        .says("`Shipped` (1001) was renumbered in the builds");
    project.append(
        "Cargo.toml",
        "[features]\ndefault = [\"all\"]\nall = [\"billing\"]\nbilling = []\n",
    );
    project
        .run("errors --against HEAD")
        .exits(1)
        .says("`Shipped` was renumbered from 1001 to 1002");
}

#[test]
fn a_twins_field_keeps_a_cfg_under_cfg_attr() {
    let project = with_types("");
    project.append(
        "src/lib.rs",
        "/// @immutable\nstruct A {\n    #[cfg_attr(unix, cfg(test))]\n    b: u8,\n}\n",
    );
    project.run("regen").ok();
    project.assert_has(
        "src/@immutable/lib.im_a.rs",
        "#[cfg(any(not(unix), test))]\n    b: u8",
    );
}

#[test]
fn a_project_on_older_templates_keeps_its_derived_text() {
    let project = with_types("/// @kind denied\nNotYours = 1000,");
    project.run("regen").ok();
    project.assert_has(DERIVED, "CATALOG.class_of(rt::Kind::Denied)");
    project.set_templates_version("0.1.0+0");
    project.run("regen").ok();
    project.assert_lacks(DERIVED, "class_of");
    project.assert_lacks(DERIVED, "fn denied");
    assert_eq!(entry(&project, "NotYours")["status"], 403);
}

#[test]
fn a_category_that_the_pack_renames_is_a_conflict_on_the_services_own_line() {
    let work = Dir::temporary();
    let pack = work.pack("", &[]);
    pack.run("templates eject src/errors.rs").ok();
    let project = work.new_service("orders", "--pack pack");
    project.edit(
        ERRORS,
        "Timeout = 3,\n",
        "Timeout = 3,\n    /// @category Client\n    Taken = 1000,\n",
    );
    let template = "files/src/errors.rs.tera";
    pack.write(template, pack.read(template).replace("Client", "Caller"));

    project
        .run("regen")
        .exits(1)
        .says("unknown category `Client`")
        .says("Caller");
    project.run("check").exits(1);
    let marked = "<<<<<<< yours\n    /// @category Client\n=======\n>>>>>>> template\n";
    project
        .edit(ERRORS, marked, "    /// @category Caller\n")
        .run("regen")
        .ok();
    assert_eq!(entry(&project, "Taken")["category"], "Caller");
}
