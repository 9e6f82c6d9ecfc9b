//! `/// @immutable`, from the directive to code that compiles, and back to nothing.

use crate::support::Dir;

const SOURCE: &str = "src/config.rs";
const TWIN: &str = "src/@immutable/config.im_config.rs";
const INCLUDE: &str = "include!(\"@immutable/config.im_config.rs\");";
const CONFIG: &str = "\
/// @immutable
#[derive(Clone, Debug)]
pub struct Config {
    /// What it is called.
    pub name: String,
    port: u16,
}
";

fn with_twin() -> Dir {
    let dir = Dir::service("shop", "");
    dir.write(SOURCE, CONFIG).run("regen").ok();
    dir
}

#[test]
fn twins_of_every_shape_are_clean_and_work() {
    let dir = Dir::service("twin-shapes", "");
    dir.write("src/shapes.rs", include_str!("immutable/shapes.rs.txt"));
    dir.edit(
        "src/lib.rs",
        "pub mod init;",
        "pub mod init;\npub mod shapes;",
    );
    let (_, example) = include_str!("../../docs/toolbox.md")
        .split_once("```rs\n")
        .unwrap();
    let (example, _) = example.split_once("```").unwrap();
    dir.write(SOURCE, example).edit(
        "src/lib.rs",
        "pub mod context;",
        "pub mod config;\npub mod context;",
    );
    dir.run("regen").ok();
    assert_eq!(dir.read(SOURCE), example);
    dir.assert_has(
        "src/shapes.rs",
        "} // A comment stays on its line.\n    include!",
    );
    dir.assert_has("src/shapes.rs", "include! {");
    dir.assert_clean_and_passing();
    dir.run("check").ok();

    let trespass = "fn peek(login: shapes::inner::ImLogin, config: shapes::ImConfig) {
        login.password();
        login.with_user(\"\");
        config.hosts().push(String::new());
    }";
    (dir.append("src/lib.rs", trespass)
        .cargo("clippy")
        .exits(101))
    .says("method `password` is private")
    .says("method `with_user` is private")
    .says("no method named `push`");
}

#[test]
fn the_twin_reads_well() {
    insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!("immutable__twin", with_twin().read(TWIN));
    });
}

#[test]
fn check_sees_drift_and_regen_mends_it() {
    let dir = with_twin();
    assert_eq!(dir.read(SOURCE), format!("{CONFIG}{INCLUDE}\n"));
    dir.run("check").ok();

    let drifts: [&dyn Fn(); 4] = [
        &|| _ = dir.edit(SOURCE, "port: u16", "port: u32"),
        &|| _ = dir.delete(TWIN),
        &|| _ = dir.edit(SOURCE, INCLUDE, ""),
        &|| _ = dir.append(SOURCE, INCLUDE),
    ];
    for drift in drifts {
        drift();
        dir.run("check").exits(1);
        dir.run("regen").ok();
        dir.run("check").ok();
        dir.assert_has(TWIN, "fn port(&self) -> u32");
        assert_eq!(dir.read(SOURCE).matches(INCLUDE).count(), 1);
    }

    dir.append(TWIN, "// mine\n");
    dir.run("regen").ok().says("the text it had is kept in");
    dir.assert_lacks(TWIN, "mine");
}

#[test]
fn removing_the_directive_leaves_the_file_as_it_was_saved() {
    let dir = Dir::service("shop", "");
    for saved in [
        CONFIG.to_owned(),
        format!("\u{feff}// é\n{}", CONFIG.trim_end()).replace('\n', "\r\n"),
        "mod a {\n/// @immutable\nstruct Config { é: u8 } }\n".to_owned(),
        "/// @immutable\nstruct Config {} /* a\n comment */\n".to_owned(),
    ] {
        let without = |text: &str| text.replace("/// @immutable", "///");
        dir.write(SOURCE, without(&saved));
        let before = dir.contents();
        dir.write(SOURCE, &saved).run("regen").ok();
        dir.run("check").ok();
        assert!(dir.has("src/@immutable"), "{saved}");

        dir.write(SOURCE, without(&dir.read(SOURCE)));
        dir.run("check").exits(1);
        dir.run("regen").ok();
        dir.assert_contents(&before);
    }
}

#[test]
fn a_twin_follows_its_struct() {
    let dir = with_twin();
    dir.write("src/@immutable/notes.rs", "// not generated\n");
    let renamed = dir.read(SOURCE).replace("Config", "Options");
    dir.delete(SOURCE).write("src/a/b/mod.rs", renamed);
    dir.run("regen").ok();

    assert!(!dir.has(TWIN) && dir.has("src/@immutable/notes.rs"));
    dir.assert_has("src/a/b/@immutable/mod.im_options.rs", "struct ImOptions");
    dir.assert_lacks("src/a/b/mod.rs", INCLUDE);
}

#[test]
fn every_unsupported_shape_is_reported_with_its_line() {
    let dir = with_twin();
    let cases = [
        ("struct Pair(u8, u8);", 2, "no named fields"),
        ("struct Unit;", 2, "no named fields"),
        ("enum Either {}", 1, "only on a struct"),
        ("struct A { x: u8,\nwith_x: u8 }", 3, "the setter of `x`"),
        ("struct B { clone: u8 }", 2, "`Clone::clone`"),
        ("struct C<T: ?Sized> { x: T }", 2, "known size"),
        ("struct D<#[cfg(unix)] T> {}", 2, "under `cfg`"),
        ("struct E {}\nimpl Drop for E {}", 3, "implements `Drop`"),
        ("struct F {}\nstruct ImF;", 3, "name of the twin"),
        ("struct G { x: dyn* Send, y: u8 }", 2, "can't be copied"),
        ("/// @immutable deep\nstruct H {}", 2, "takes no value"),
        (
            "struct I {}\nfn f() {\n/// @immutable\nstruct J {} }",
            4,
            "only on a struct",
        ),
        (
            "struct K {}\nm! {\n/// @immutable\nstruct L {} }",
            4,
            "only on a struct",
        ),
        ("struct M { x }", 2, "not valid Rust"),
    ];
    for (index, (code, ..)) in cases.iter().enumerate() {
        dir.write(
            &format!("src/bad{index}.rs"),
            format!("/// @immutable\n{code}\n"),
        );
    }
    let run = dir.refuses("regen");
    for (index, (_, line, message)) in cases.iter().enumerate() {
        let place = format!("src/bad{index}.rs:{line}:");
        let mut reports = run.stderr.split("error");
        let is_reported = reports.any(|it| it.contains(&place) && it.contains(message));
        assert!(is_reported, "no {message:?} at {place} in {run}");
    }
}

#[test]
fn files_without_the_directive_and_other_crates_are_left_alone() {
    let dir = with_twin();
    dir.write("src/broken.rs", "fn (")
        .write("src/latin1.rs", b"// caf\xE9 @immutable\n")
        .write("src/mention.rs", "// Try @immutable here.\nfn (")
        .write("src/text.rs", "const S: &str = \"\n/// @immutable\n\";\n")
        .write("tests/fixture/Cargo.toml", "")
        .write("tests/fixture/src/lib.rs", CONFIG);
    dir.run("check").ok();
}

#[test]
fn targets_outside_the_usual_folders_are_searched() {
    let dir = Dir::service("shop", "");
    dir.append(
        "Cargo.toml",
        "\n[[bin]]\nname = \"tool\"\npath = \"tools/main.rs\"\n",
    );
    dir.write("tools/main.rs", CONFIG).run("regen").ok();
    assert!(dir.has("tools/@immutable/main.im_config.rs"));
}

#[test]
fn a_helper_attribute_keeps_its_derive_off_the_twin() {
    let dir = with_twin();
    dir.assert_has(TWIN, "#[derive(Debug)]");
    dir.edit(SOURCE, "    port", "    #[debug(skip)]\n    port");
    dir.run("regen").ok();
    dir.assert_lacks(TWIN, "Debug");
}

#[test]
fn a_project_of_another_version_still_gets_its_twins() {
    let dir = Dir::service("shop", "");
    dir.edit("genproject.toml", "templates = \"0.", "templates = \"99.");
    dir.write(SOURCE, CONFIG)
        .run("regen")
        .ok()
        .says("only derives");
    dir.assert_has(TWIN, "pub struct ImConfig");
}

#[test]
fn a_packs_struct_has_its_twin_from_the_start() {
    let top = Dir::temporary();
    top.write("pack/pack.toml", "name = \"acme\"\n");
    top.write("pack/files/src/config.rs", CONFIG);
    let dir = top.new_service("shop", "--pack pack");
    dir.run("check").ok();

    top.edit(
        "pack/files/src/config.rs",
        "u16,\n",
        "u16,\n    tls: bool,\n",
    );
    dir.run("regen").ok();
    dir.assert_has(TWIN, "fn tls(&self) -> bool");
    dir.run("check").ok();
}
