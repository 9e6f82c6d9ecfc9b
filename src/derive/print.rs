//! Printing derived code. prettyplease drops `//` comments and blank lines, so they are put back.

use proc_macro2::TokenStream;

/// rustc shows this line when a variant is missing from the match.
const EXHAUSTIVE_MATCH: &str = "match *self {";
const MISSING_VARIANT: &str = " // A variant is missing? Run `genproject regen`.";

pub fn print(tokens: TokenStream) -> String {
    let file = syn::parse2(tokens).expect("derived code is valid Rust");
    let mut out = String::new();
    let mut previous = "";
    let printed = prettyplease::unparse(&file);
    for line in printed.lines() {
        if wants_gap(previous, line) {
            out.push('\n');
        }
        out += line;
        if line
            .trim_start()
            .strip_prefix(EXHAUSTIVE_MATCH)
            .is_some_and(|rest| rest.len() <= 1)
        {
            out += MISSING_VARIANT;
        }
        out.push('\n');
        previous = line;
    }
    out
}

/// A blank line goes between items, and between the members of an `impl` or a trait.
fn wants_gap(previous: &str, line: &str) -> bool {
    let ends_item = previous.ends_with(['}', ';'])
        || previous.ends_with(")]") && previous.starts_with(['#', ')']);
    let follows_attribute = previous.starts_with("#[");
    let starts_item = ["///", "impl", "#["]
        .iter()
        .any(|start| line.starts_with(start))
        || ["    ///", "    const fn"]
            .iter()
            .any(|start| line.starts_with(start))
        || line.starts_with("use ") && !previous.starts_with("use ");
    ends_item && starts_item && !follows_attribute
}
