//! Reading as much of a crate as rustc does, or saying which line can't be read.

mod against_rustc;
mod attributes;
mod macros;
mod modules;

use serde_json::Value;

use crate::support::Dir;

const ERRORS: &str = "src/errors.rs";
const DERIVED: &str = "src/errors/generated.rs";

/// The catalogue's entry for a type.
#[track_caller]
fn entry(project: &Dir, variant: &str) -> Value {
    let catalogue = project.run("errors --format json").ok().json();
    let mut types = catalogue["types"].as_array().unwrap().iter();
    types.find(|it| it["variant"] == variant).unwrap().clone()
}

/// A new service with `variants` after its own types.
fn with_types(variants: &str) -> Dir {
    let project = Dir::service("orders", "");
    project.edit(
        ERRORS,
        "Timeout = 3,\n",
        &format!("Timeout = 3,\n{variants}\n"),
    );
    project
}

/// `src/errors.rs:LINE:`, of the first line that has `text`.
fn place_of(project: &Dir, text: &str) -> String {
    let index = project
        .read(ERRORS)
        .lines()
        .position(|line| line.contains(text));
    format!("{ERRORS}:{}:", index.unwrap() + 1)
}
