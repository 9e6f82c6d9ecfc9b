//! What `pack.toml` declares.

use crate::support::{Dir, Packed, Run};

pub const VARIABLES: &str = r#"
[variables.team]
help = "The owning team"
pattern = "[a-z]+"

[variables.public]
default = false

[variables.tier]
choices = ["gold", "silver"]
default = "silver"
"#;
pub const SHOW: (&str, &str) = (
    "about.tera",
    "{{ team }} {% if public %}public{% else %}private{% endif %} {{ tier }}\n",
);

#[test]
fn variables_are_given_defaulted_or_named_in_an_error() {
    let work = Dir::temporary();
    work.pack(VARIABLES, &[SHOW]);
    work.refuses("new a --pack pack")
        .says("`team` (The owning team)")
        .says("--set team=VALUE");
    work.refuses("new a --pack pack --set team=a1 --set tier=tin --set public=maybe")
        .says("matches `[a-z]+`")
        .says("one of gold, silver")
        .says("yes or no");
    work.refuses("new a --pack pack --set taem=a")
        .says("did you mean `team`?");

    let project = work.new_service("a", "--pack pack --set team=core --set public=yes");
    assert_eq!(project.read("about"), "core public silver\n");
    project
        .edit("genproject.toml", "tier = \"silver\"", "tier = \"gold\"")
        .run("regen")
        .ok();
    assert_eq!(project.read("about"), "core public gold\n");
}

#[test]
fn a_variable_that_a_newer_pack_adds_is_defaulted_or_named() {
    let Packed { pack, project, .. } = Packed::new(&[]);
    pack.append("pack.toml", VARIABLES)
        .write("files/about.tera", SHOW.1);
    project.refuses("regen").says("--set team=VALUE");
    project.run("regen --set team=core").ok();
    assert_eq!(project.read("about"), "core private silver\n");
    project.run("check").ok();
}

#[test]
fn a_value_stays_text_in_rust_and_toml() {
    let value = "a\"; evil(); \"#\\ */ {x}\n'[evil]\r\u{1b}\u{202e}é";
    let work = Dir::temporary();
    work.pack("[variables.text]\n", &[
        ("a.rs.tera", "// {{ text }}\n/* {{ text }} */\nconst A: &str = \"{{ text }}\";\nconst B: &str = r#\"{{ text }}\"#;\n"),
        ("a.toml.tera", "# {{ text }}\na = \"{{ text }}\"\nb = '{{ text }}'\n"),
    ]);
    Run::of(
        work.genproject("new a --pack pack --set")
            .arg(format!("text={value}")),
    )
    .ok();

    let items = syn::parse_file(&work.read("a/a.rs")).unwrap().items;
    let [syn::Item::Const(first), _] = &items[..] else {
        panic!("{}", work.read("a/a.rs"))
    };
    assert!(
        matches!(&*first.expr, syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }) if text.value() == value)
    );
    let document: toml_edit::DocumentMut = work.read("a/a.toml").parse().unwrap();
    assert_eq!((document.len(), document["a"].as_str()), (2, Some(value)));
    work.run("-C a check").ok();
}

#[test]
fn a_pack_brings_default_addons_and_dependencies() {
    let work = Dir::temporary();
    work.pack("default-addons = [\"otlp\"]\n[dependencies]\nshared = { path = \"crates/shared\" }\ntokio = { features = [\"fs\"] }\n[build-dependencies]\ncc = \"1\"\n", &[]);
    let project = work.new_service("a", "--pack pack");
    project.assert_has("src/init.rs", "service.otlp();");
    project.assert_has("Cargo.toml", "shared = { path = \"../pack/crates/shared\" }\ntokio = { version = \"1\", features = [\"fs\", \"macros\"] }\n");
    project.assert_has("Cargo.toml", "\n[build-dependencies]\ncc = \"1\"\n");
    project.run("remove otlp").ok();
    project.run("check").ok();
}

#[test]
fn a_faulty_or_too_new_manifest_is_refused() {
    for (manifest, message) in [
        (
            "min-genproject = \"99\"\nkey-from-the-future = 1\n",
            "needs genproject 99.0.0 or later",
        ),
        ("min-genproject = \"soon\"\n", "not a version"),
        ("[variables.name]\n", "has a variable of that name already"),
        ("[variables.my-team]\n", "snake_case"),
        (
            "[variables.a]\npattern = \"(\"\n",
            "not a regular expression",
        ),
        ("[variables.a]\ntype = \"choice\"\n", "needs `choices`"),
        (
            "[variables.a]\nchoices = [\"x\"]\ndefault = \"y\"\n",
            "its default won't do",
        ),
    ] {
        let work = Dir::temporary();
        work.pack(manifest, &[]);
        work.refuses("new a --pack pack")
            .says("pack.toml:2:")
            .says(message);
    }
}
