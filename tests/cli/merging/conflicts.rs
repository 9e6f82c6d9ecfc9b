//! A conflict, from its report to its resolution.

use crate::support::Packed;

fn conflicted() -> Packed {
    let packed = Packed::new(&[(
        "src/limits.rs",
        "pub const A: u8 = 1;\npub const B: u8 = 1;\n",
    )]);
    packed
        .project
        .edit("src/limits.rs", "B: u8 = 1", "B: u8 = 2");
    packed.pack.write(
        "files/src/limits.rs",
        "pub const A: u8 = 5;\npub const B: u8 = 3;\n",
    );
    packed
}

#[test]
fn markers_hold_only_what_conflicts_and_fail_every_run_until_they_are_gone() {
    let Packed { project, .. } = conflicted();
    project.run("regen").exits(1).says("src/limits.rs:2:1");
    let marked = "pub const A: u8 = 5;\n<<<<<<< yours\npub const B: u8 = 2;\n=======\npub const B: u8 = 3;\n>>>>>>> template\n";
    assert_eq!(project.read("src/limits.rs"), marked);

    for command in ["check", "regen", "regen --dry-run"] {
        project
            .run(command)
            .exits(1)
            .says("a conflict is unresolved");
    }
    let report = project.run("check --format json").exits(1).json();
    assert_eq!(
        (&report["status"], &report["conflicts"][0]["line"]),
        (&"conflict".into(), &2.into())
    );

    project.edit("src/limits.rs", "<<<<<<< yours\n", "");
    project.run("check").exits(1);
    project.edit(
        "src/limits.rs",
        "=======\npub const B: u8 = 3;\n>>>>>>> template\n",
        "",
    );
    project.run("check").ok();
    project.assert_has("src/limits.rs", "B: u8 = 2");
}

#[test]
fn a_template_change_during_a_conflict_is_merged_after_it() {
    let Packed { pack, project, .. } = conflicted();
    project.run("regen").exits(1);
    pack.edit(
        "files/src/limits.rs",
        "pub const A",
        "use std::fmt;\n\npub const A",
    );
    project.run("regen").exits(1);

    project.write(
        "src/limits.rs",
        "pub const A: u8 = 5;\npub const B: u8 = 2;\n",
    );
    project.run("regen").ok();
    assert_eq!(
        project.read("src/limits.rs"),
        "use std::fmt;\n\npub const A: u8 = 5;\npub const B: u8 = 2;\n"
    );
}

#[test]
fn a_clash_of_codes_in_the_real_enum_leaves_the_derived_file_until_it_is_resolved() {
    let Packed { pack, project, .. } = Packed::new(&[]);
    project.edit(
        "src/errors.rs",
        "Timeout = 3,\n",
        "Timeout = 3,\n    Ours = 100,\n",
    );
    project.run("regen").ok();
    let extension = "{% extends \"builtin/src/errors.rs.tera\" %}{% block types %}\n    Theirs = 100,{% endblock %}";
    pack.write("files/src/errors.rs.tera", extension);

    project
        .run("regen")
        .exits(1)
        .says("would have the same code, 100");
    project.assert_lacks("src/errors/generated.rs", "Theirs");
    project
        .edit("src/errors.rs", "<<<<<<< yours\n=======\n", "")
        .edit("src/errors.rs", ">>>>>>> template\n", "");
    project.refuses("regen").says("have the same code, 100");
    project.edit("src/errors.rs", "Ours = 100", "Ours = 1000");
    project.run("regen").ok();
    project.assert_has("src/errors/generated.rs", "Self::Theirs => 100");
}

#[test]
fn a_conflict_in_the_manifest_is_a_conflict_and_no_parse_error() {
    let Packed { pack, project, .. } = Packed::new(&[]);
    project.edit("Cargo.toml", "tracing = \"0.1\"", "tracing = \"0.1.40\"");
    pack.append("pack.toml", "[dependencies]\ntracing = \"0.1.44\"\n");
    project.run("regen").exits(1);
    project.run("check").exits(1).says("Cargo.toml:");
}

#[test]
fn a_file_that_is_half_edited_still_merges_by_lines() {
    let Packed { pack, project, .. } =
        Packed::new(&[("src/a.rs", "fn a() {}\n\nfn b() {}\n\nfn c() {}\n")]);
    project.edit("src/a.rs", "fn a() {}", "fn a( {");
    pack.edit("files/src/a.rs", "fn c()", "pub fn c()");
    project.run("regen").ok();
    assert_eq!(
        project.read("src/a.rs"),
        "fn a( {\n\nfn b() {}\n\npub fn c() {}\n"
    );
}

#[test]
fn a_template_that_shows_markers_is_no_conflict() {
    let guide = "<<<<<<< HEAD\na\n=======\nb\n>>>>>>> topic\n";
    let Packed { project, .. } = Packed::new(&[("MERGING.md", guide)]);
    project.run("check").ok();
    assert_eq!(project.read("MERGING.md"), guide);
}
