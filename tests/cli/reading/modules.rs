//! Enums and constants that are not at the top of `errors.rs`.

use super::{DERIVED, ERRORS, entry, place_of, with_types};
use crate::support::Dir;

/// Puts `instead` in the place of an enum, and gives the enum. `ENUM` in `instead` stands for it.
fn take_enum(project: &Dir, name: &str, instead: &str) -> String {
    let text = project.read(ERRORS);
    let start = text[..text.find(&format!("pub enum {name}")).unwrap()]
        .rfind("\n\n")
        .unwrap();
    let item = &text[start..start + text[start..].find("\n}\n").unwrap() + 3];
    project.edit(
        ERRORS,
        item,
        &format!("\n{}\n", instead.replace("ENUM", item)),
    );
    item.to_owned()
}

#[test]
fn an_enum_is_followed_to_wherever_it_moved() {
    for (instead, file) in [
        (
            "mod kinds;\npub use kinds::Category;",
            "src/errors/kinds.rs",
        ),
        (
            "mod kinds;\npub use self::kinds::*;",
            "src/errors/kinds/mod.rs",
        ),
        (
            "pub mod kinds;\nuse kinds::{self as _, Category};",
            "src/errors/kinds.rs",
        ),
        (
            "mod a { pub mod b; }\npub type Category = a::b::Category;",
            "src/errors/a/b.rs",
        ),
        (
            "#[path = \"../shared.rs\"]\nmod kinds;\npub(crate) use kinds::Category;",
            "shared.rs",
        ),
        (
            "mod a { ENUM }\nmod b { pub use super::a::Category as C; }\npub use b::C as Category;",
            "unused.rs",
        ),
        (
            "#[cfg(false)]\npub enum Category {}\ninclude!(\"errors/kinds.in\");",
            "src/errors/kinds.in",
        ),
        ("pub use crate::model::Category;", "src/model.rs"),
        ("use super::model::*;", "src/model.rs"),
    ] {
        let project = Dir::service("orders", "");
        project.append("src/lib.rs", "pub mod model;\n").commit();
        let catalogue = project.run("errors").stdout;
        project.write(file, take_enum(&project, "Category", instead));
        project.run("check").ok().never_says("note");
        assert_eq!(project.run("errors").ok().stdout, catalogue, "{instead}");

        project.commit();
        let file = if instead.contains("ENUM") {
            ERRORS
        } else {
            file
        };
        project
            .edit(file, "@status 502", "@status 503")
            .run("check")
            .exits(1);
        project
            .run("errors --against HEAD")
            .exits(1)
            .says("from 502 to 503");
        project
            .edit(file, "@status 503", "@status 5")
            .refuses("regen")
            .says(&format!("{file}:"));
    }
}

#[test]
fn an_enum_that_cannot_be_read_is_not_taken_for_deleted() {
    for (instead, line, said) in [
        (
            "cfg_if::cfg_if! { if #[cfg(unix)] { ENUM } }",
            "enum Type",
            "stands in a macro",
        ),
        (
            "error_types!(Type, [Gone]);",
            "error_types",
            "stands in a macro",
        ),
        (
            "mod kinds { wrap! { ENUM } }\npub use kinds::*;",
            "enum Type",
            "stands in a macro",
        ),
        (
            "mod kinds { wrap! { ENUM } }\nuse kinds::Type;",
            "use kinds",
            "cannot find the enum",
        ),
        (
            "pub use acme::Type;",
            "use acme",
            "cannot find the enum `acme::Type`",
        ),
        (
            "mod kinds { ENUM }",
            "enum Type",
            "add `pub use kinds::Type;`",
        ),
        (
            "#[cfg(windows)]\npub enum  Type {}\n#[cfg(unix)]ENUM",
            "enum Type",
            "more than once",
        ),
        (
            "#[cfg_attr(unix, path = \"a.rs\")]\nmod k;\npub use k::Type;",
            "cfg_attr",
            "depends on the build",
        ),
        ("pub use self::Type;", "use self", "in a circle"),
    ] {
        let project = Dir::service("orders", "");
        take_enum(&project, "Type", instead);
        let place = place_of(&project, line);
        project.refuses("regen").says(&place).says(said);
    }
}

#[test]
fn a_deleted_enum_is_mentioned_once_and_a_namesake_does_not_stand_in() {
    let project = Dir::service("orders", "");
    project.append("src/lib.rs", "pub enum Category { Books }\n");
    take_enum(&project, "Category", "use crate::Category;");
    project
        .run("regen")
        .ok()
        .says("no longer has `enum Category`");
    project.assert_lacks(DERIVED, "Books");
    project.run("regen").ok().never_says("note");
}

#[test]
fn an_emptied_file_is_named_and_can_be_restored() {
    let project = Dir::service("orders", "");
    let whole = project.read(ERRORS);
    let cut = |at| &whole[..whole.find(at).unwrap()];
    for rest in ["", " \n", cut("#[rustfmt"), cut("/// What went wrong")] {
        for command in ["regen", "check", "errors"] {
            project
                .write(ERRORS, rest)
                .refuses(command)
                .says("errors.rs: the file is empty or cut short");
        }
    }
    project.run("regen --restore src/errors.rs").ok();
    assert_eq!(project.read(ERRORS), whole);

    take_enum(&project, "Type", "mod kinds;\npub use kinds::*;");
    let run = project.write("src/errors/kinds.rs", "").refuses("regen");
    run.says("the file of `mod kinds` is empty");
}

#[test]
fn a_code_may_use_any_constant_of_the_crate() {
    let project =
        with_types("A = crate::codes::FIRST as isize,\nB = SECOND as _,\nC = Self::STEP * 2,");
    project.append("src/lib.rs", "mod codes;\n");
    project.write(
        "src/codes.rs",
        "pub const FIRST: u16 = 1000;\npub const SECOND: u32 = FIRST as u32 + 1;\n",
    );
    project.append(
        ERRORS,
        "use crate::codes::SECOND;\nimpl Type { const STEP: isize = 600; }\n",
    );
    project.run("regen").ok();
    assert_eq!(
        ["A", "B", "C"].map(|it| entry(&project, it)["code"].clone()),
        [1000, 1001, 1200]
    );
    project
        .edit("src/codes.rs", "1000", "2000")
        .run("check")
        .exits(1);

    project.append(
        "src/codes.rs",
        "#[cfg(windows)]\npub const FIRST: u16 = 1;\n",
    );
    project
        .refuses("regen")
        .says(&place_of(&project, "A = "))
        .says("`FIRST` is declared more than once (codes.rs:4)");
}

#[test]
fn globs_that_lead_nowhere_or_to_each_other_are_passed_over() {
    let project = Dir::service("orders", "");
    let lost = (0..30)
        .map(|it| format!("pub use self::m{it}::*;\nuse other::n{it};\npub use n{it}::*;\n"));
    project.append(ERRORS, &lost.collect::<String>());
    project.append(ERRORS, "use anyhow::{*, anyhow};\npub use super::*;\n");
    project.append("src/lib.rs", "pub use errors::*;\n");
    take_enum(&project, "Category", "mod kinds { pub use super::*; ENUM }");
    project.edit(ERRORS, "mod kinds", "pub use kinds::*;\nmod kinds");
    project.edit(ERRORS, "Timeout = 3", "Timeout = THREE");
    project.append("src/lib.rs", "const THREE: isize = 3;\n");
    project.run("check").ok();
}
