//! What a crate declares inside a macro.

use crate::support::Dir;

fn with_library(text: &str) -> Dir {
    let project = Dir::temporary();
    let manifest = "[package]\nname = \"probe\"\nversion = \"0.1.0\"\nedition = \"2024\"\n";
    project
        .write("Cargo.toml", manifest)
        .write("src/lib.rs", text);
    project
}

#[test]
fn a_name_inside_a_macro_clashes_as_any_other() {
    for text in [
        "cfg_if::cfg_if! { if #[cfg(unix)] {\npub mod context {} } else { mod other; } }",
        "cfg_select! { unix => { fn a() {}\n#[path = \"unix.rs\"] mod init; } }",
        "macro_rules! all { ($($it:item)*) => {\nmod errors { $($it)* } } }\nall!();",
        "feature! { mod other {}\npub use other::{a, b as context}; }",
    ] {
        let project = with_library(text);
        project.run("init").ok().says("`--under platform`");
    }
    let nested = "feature! { mod other { mod context {} } fn a() { use b::errors; } }\n";
    with_library(nested).run("init").ok().never_says("--under");
}
