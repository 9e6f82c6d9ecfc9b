//! Files that are deleted, dropped, moved and met; a lost base; teammates and branches.

use crate::support::{Dir, Packed};

const BASE: &str = ".genproject/base.toml";

fn backups(project: &Dir) -> String {
    let files = project
        .join(".genproject/backup")
        .contents()
        .into_values()
        .flatten();
    String::from_utf8(files.flatten().collect()).unwrap()
}

#[test]
fn a_deleted_file_stays_deleted_until_it_is_restored() {
    let Packed { pack, project, .. } = Packed::new(&[("docs/a.md", "one\n")]);
    project.delete("docs/a.md").run("check").ok();
    pack.write("files/docs/a.md", "two\n");
    project.run("regen").ok().says("--restore docs/a.md");
    assert!(!project.has("docs/a.md"));

    project.join("docs").run("regen --restore a.md").ok();
    assert_eq!(project.read("docs/a.md"), "two\n");
    project
        .refuses("regen --restore docs/b.md")
        .says("did you mean `docs/a.md`?");
    project
        .refuses("regen --restore ../outside")
        .says("leaves its folder");
}

#[test]
fn restoring_an_edited_file_keeps_a_backup() {
    let project = Dir::service("orders", "");
    let pristine = project.read("src/init.rs");
    project.append("src/init.rs", "// precious\n");
    project
        .run("regen --restore src/init.rs")
        .ok()
        .says(".genproject/backup/src/init.rs");
    assert_eq!(project.read("src/init.rs"), pristine);
    assert!(backups(&project).contains("// precious"));
}

#[test]
fn a_derived_file_that_was_edited_is_rewritten_and_backed_up_out_of_git() {
    let project = Dir::temporary().create("orders");
    project.run("init").ok();
    project.commit();
    project
        .append("src/errors/generated.rs", "// precious\n")
        .append(".genproject/runtime/src/lib.rs", "// patch\n");
    project
        .run("check")
        .exits(1)
        .says("-// precious")
        .says("-// patch");
    project.run("regen").ok().says("was edited");
    assert!(backups(&project).contains("// precious") && backups(&project).contains("// patch"));
    assert_eq!(project.git("status --porcelain").ok().stdout, "");
}

#[test]
fn each_member_sees_what_is_wrong_with_a_shared_copy_and_one_repairs_it() {
    let root = Dir::temporary();
    root.write("Cargo.toml", "[workspace]\nresolver = \"3\"\n");
    for name in ["billing", "orders", "users"] {
        root.run(&format!("new {name}")).ok();
    }
    let copy = root.join(".genproject/runtime/src");
    let (intact, core) = (copy.contents(), copy.read("core.rs"));
    let damages: [&dyn Fn() -> _; 4] = [
        &|| copy.write("core.rs", core.replacen("pub ", "PUB ", 1)),
        &|| copy.delete("core.rs"),
        &|| copy.write("stray.rs", &core),
        &|| copy.delete("core.rs").write("stray.rs", &core),
    ];
    for damage in damages {
        damage();
        let report = root.run("check --all --format json").exits(1).json();
        for project in report["projects"].as_array().unwrap() {
            assert_ne!(project["changes"].as_array().unwrap().len(), 0);
        }
        root.run("regen --all").ok();
        copy.assert_contents(&intact);
    }
    root.run("check --all").ok();
}

#[test]
fn a_dropped_file_goes_if_untouched_and_stays_if_edited() {
    let code = "fn a() {\n    b(1, 2);\n}\n";
    let Packed { pack, project, .. } = Packed::new(&[
        ("old/a.txt", "a\n"),
        ("b.txt", "b\n"),
        ("src/tabs.rs", code),
    ]);
    project
        .append("b.txt", "mine\n")
        .write("src/tabs.rs", "fn a() {\n\tb(\n\t\t1,\n\t\t2,\n\t);\n}\n");
    pack.delete("files");
    project.run("regen").ok().says("kept b.txt");
    assert!(!project.has("old") && !project.has("src/tabs.rs"));
    project.run("check").ok().never_says("kept");

    pack.write("files/b.txt", "title\n\nb\n");
    project.run("regen").ok();
    assert_eq!(project.read("b.txt"), "title\n\nb\nmine\n");
}

#[test]
fn a_new_template_file_overwrites_nothing() {
    let Packed { pack, project, .. } = Packed::new(&[]);
    project.write("src/jobs.rs", "// mine\n");
    for (version, notices) in [("// one\n", 1), ("// two\n", 0)] {
        pack.write("files/src/jobs.rs", version);
        assert_eq!(
            project
                .run("regen")
                .ok()
                .stderr
                .matches("kept your src/jobs.rs")
                .count(),
            notices
        );
        assert_eq!(project.read("src/jobs.rs"), "// mine\n");
    }
    pack.delete("files");
    project.run("regen").ok();
    assert!(project.has("src/jobs.rs"));
}

#[test]
fn errors_rs_is_followed_to_mod_rs() {
    let Packed { pack, project, .. } = Packed::new(&[]);
    project
        .write("src/errors/mod.rs", project.read("src/errors.rs"))
        .delete("src/errors.rs");
    project.run("check").ok();
    project.edit(
        "src/errors/mod.rs",
        "Timeout = 3,\n",
        "Timeout = 3,\n    Ours = 1000,\n",
    );
    let extension = "{% extends \"builtin/src/errors.rs.tera\" %}{% block types %}\n    Theirs = 100,{% endblock %}";
    pack.write("files/src/errors.rs.tera", extension);

    project.run("regen").ok();
    assert!(!project.has("src/errors.rs"));
    project.assert_has("src/errors/mod.rs", "    Ours = 1000,\n    Theirs = 100,\n");
    project.assert_has("src/errors/generated.rs", "Self::Theirs");
    project.run("errors").ok().says("Ours");
}

#[test]
fn git_ignored_files_are_merged_like_any_other() {
    let Packed { pack, project, .. } = Packed::new(&[(".env", "A=1\n\nB=1\n")]);
    project.append(".gitignore", ".env\n").commit();
    project.edit(".env", "A=1", "A=secret");
    pack.edit("files/.env", "B=1", "B=2");
    project.run("regen").ok();
    assert_eq!(project.read(".env"), "A=secret\n\nB=2\n");
}

#[test]
fn a_binary_file_is_replaced_if_untouched_and_waits_beside_an_edited_one() {
    let Packed { pack, project, .. } = Packed::new(&[("logo.png", "\0one")]);
    pack.write("files/logo.png", b"\0two\xff");
    project.run("regen").ok();
    assert_eq!(project.bytes("logo.png"), b"\0two\xff");

    project.write("logo.png", b"\0mine");
    pack.write("files/logo.png", b"\0three");
    project.run("regen").exits(1).says("logo.png.incoming");
    assert_eq!(
        (
            project.bytes("logo.png"),
            project.bytes("logo.png.incoming")
        ),
        (b"\0mine".into(), b"\0three".into())
    );
    project.run("check").exits(1);
    project.delete("logo.png.incoming").run("check").ok();
}

#[test]
#[cfg(unix)]
fn a_change_of_the_run_bit_carries_over_and_the_users_own_stays() {
    use std::os::unix::fs::PermissionsExt;
    let Packed { pack, project, .. } = Packed::new(&[("a.sh", "a\n"), ("b.sh", "b\n")]);
    let chmod = |dir: &Dir, file, mode| {
        std::fs::set_permissions(dir.path.join(file), PermissionsExt::from_mode(mode)).unwrap()
    };
    let mode = |file| {
        project
            .path
            .join(file)
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777
    };
    project.append("a.sh", "mine\n");
    chmod(&project, "a.sh", 0o640);
    chmod(&project, "b.sh", 0o700);
    chmod(&pack, "files/a.sh", 0o755);
    pack.append("files/b.sh", "more\n");

    project.run("check").exits(1).says("new mode 100755");
    project.run("regen").ok();
    assert_eq!((mode("a.sh"), mode("b.sh")), (0o750, 0o700));
    chmod(&pack, "files/a.sh", 0o644);
    project.run("regen").ok();
    assert_eq!(
        (mode("a.sh"), project.read("a.sh")),
        (0o640, "a\nmine\n".to_owned())
    );
}

#[test]
fn a_missing_base_is_explained_and_rebuilt_without_touching_an_edit() {
    let project = Dir::service("orders", "");
    project
        .append("src/init.rs", "// mine\n")
        .delete("README.md");
    let whole = project.contents();
    project.delete(".genproject");

    project
        .run("check")
        .exits(1)
        .says("the merge base")
        .says("is missing");
    project
        .refuses("add otlp")
        .says("run a plain `genproject regen` first");
    project.run("regen").ok().says("README.md, src/init.rs");
    project.assert_contents(&whole);

    project.write(BASE, "format = 1\n[files.\"a\"\n");
    project
        .refuses("regen")
        .says("the merge base is damaged")
        .says("restore it from git");
}

#[test]
fn an_update_without_a_base_keeps_both_sides_of_every_difference() {
    let project = Dir::service("orders", "");
    project.append("src/init.rs", "// mine\n").delete(BASE);
    project.set_templates_version("0.0.1");
    project.run("regen").ok().says("is missing");
    project.run("regen --update").exits(1);
    project.assert_has(
        "src/init.rs",
        "<<<<<<< yours\n// mine\n=======\n>>>>>>> template\n",
    );
}

#[test]
fn under_another_version_regen_only_derives_until_it_is_told_to_update() {
    let project = Dir::temporary().create("orders");
    project.run("init").ok();
    let current = project.contents();
    project.set_templates_version("0.0.1+old");
    for file in ["src/init.rs", BASE] {
        project.edit(
            file,
            "How the service starts and stops.",
            "An older template.",
        );
    }
    project.delete(".genproject/runtime/src/lib.rs");
    project.edit(
        "src/errors.rs",
        "Timeout = 3,\n",
        "Timeout = 3,\n    Ours = 1000,\n",
    );

    let mut expected = project.contents();
    project.run("check").exits(1).says("regen --update");
    project.run("regen").ok().says("only derives");
    let snapshot = "tests/snapshots/error_contract__responses.snap";
    for file in ["src/errors/generated.rs", snapshot] {
        expected.insert(file.into(), Some(project.bytes(file)));
    }
    project.assert_contents(&expected);
    project.assert_has("src/errors/generated.rs", "Ours");
    project.run("check").ok().says("regen --update");
    project.refuses("add otlp").says("regen --update");

    project.edit("src/errors.rs", "    Ours = 1000,\n", "");
    project.delete(snapshot).run("regen --update").ok();
    project.assert_contents(&current);
}

#[test]
fn an_update_never_goes_backwards_and_only_an_unknown_format_is_refused() {
    let project = Dir::service("orders", "");
    project.set_templates_version("99.0.0");
    let future = "key-from-the-future = true\n";
    let table = "[existing]\nlib = 'src/lib.rs'\ncrate-name = 'orders'\n";
    project.append("genproject.toml", &format!("{future}{table}{future}"));
    project.append(BASE, &format!("[files.new]\n{future}"));
    let before = project.contents();
    project
        .run("regen --update")
        .ok()
        .says("never goes backwards");
    project.assert_contents(&before);
    project.run("check").ok().never_says("is missing");
    for command in ["render", "templates", "add"] {
        project.refuses(command).says("install a newer genproject");
    }

    project.edit("genproject.toml", "format = 1", "format = 3");
    project
        .refuses("check")
        .says("genproject.toml:2:1")
        .says("install a newer genproject");
}

#[test]
fn after_a_git_conflict_in_derived_files_and_the_base_regen_rebuilds_them() {
    let Packed { pack, project, .. } = Packed::new(&[(
        "notes.md.tera",
        "team: {{ team | default(value=\"none\") }}\n",
    )]);
    pack.append("pack.toml", "[variables.team]\ndefault = \"none\"\n");
    project.run("regen").ok();
    project.commit();
    for (branch, variant) in [("a", "A = 1000"), ("b", "B = 1001")] {
        project.git(&format!("checkout -q -b {branch} main")).ok();
        project.edit(
            "src/errors.rs",
            "Timeout = 3,\n",
            &format!("Timeout = 3,\n    {variant},\n"),
        );
        project.run(&format!("regen --set team={branch}")).ok();
        project.commit();
    }
    project
        .git("merge a")
        .exits(1)
        .says(BASE)
        .says("src/errors/generated.rs");
    project
        .refuses("regen")
        .says("genproject.toml:")
        .says("a conflict is unresolved");

    project
        .git("checkout --ours genproject.toml notes.md src/errors.rs")
        .ok();
    project.edit(
        "src/errors.rs",
        "    B = 1001,\n",
        "    A = 1000,\n    B = 1001,\n",
    );
    project.run("regen").ok();
    project.assert_lacks(BASE, "<<<<<<<");
    project.assert_has(
        "src/errors/generated.rs",
        "Self::A => 1000,\n            Self::B => 1001,",
    );
    project.run("check").ok();
}

#[test]
fn comments_in_the_answers_outlive_a_change_of_them() {
    let project = Dir::service("orders", "");
    project.edit(
        "genproject.toml",
        "addons = []",
        "# Ask the platform team.\naddons = [] # none yet",
    );
    project.run("add otlp").ok();
    project.assert_has(
        "genproject.toml",
        "# Ask the platform team.\naddons = [\"otlp\"] # none yet",
    );
}
