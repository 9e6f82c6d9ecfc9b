//! An [`Api`] as Rust. It is written as text, since a syntax tree of a large one takes gigabytes.
//! The document's own text gets in only through [`prose`].

mod debug;
mod errors;
mod methods;
mod prose;
mod stand_in;
mod types;

pub use self::prose::one_line;
use super::api::Api;

const WIDTH: usize = 100;

const HEAD: &str = "\
#![allow(missing_docs, unreachable_patterns, unused, clippy::all, clippy::pedantic, rustdoc::all)]

use std::collections::BTreeMap;

use genproject_runtime::Context;
use genproject_runtime::client::{self, Failure, Method, Typed};
use serde::{Deserialize, Serialize};
";

pub fn module(api: &Api) -> String {
    let mut items = vec![
        HEAD.to_owned(),
        methods::client(api),
        errors::all(&api.errors),
    ];
    items.extend(
        api.types
            .iter()
            .map(|(name, it)| types::definition(name, it)),
    );
    items.push(stand_in::module(api));
    if api.operations.iter().any(methods::needs_encoding) {
        items.push(include_str!("wire.rs.txt").to_owned());
    }
    if !api.gaps.is_empty() {
        let gaps = api.gaps.iter().map(|it| format!("// - {}\n", one_line(it)));
        items.push(format!("// Not modelled:\n{}", gaps.collect::<String>()));
    }
    items.join("\n")
}

/// `head { body }`, where `body` is whole lines.
fn block(head: &str, body: &str) -> String {
    match body.is_empty() {
        true => format!("{head} {{}}\n"),
        false => format!("{head} {{\n{}}}\n", indented(body)),
    }
}

fn indented(text: &str) -> String {
    let indent = |line| match line {
        "\n" => line.to_owned(),
        _ => format!("    {line}"),
    };
    text.split_inclusive('\n').map(indent).collect()
}

/// Of a method, on one line if that fits.
fn signature(name: &str, arguments: &[String], result: &str) -> String {
    let line = format!("{name}({}) -> {result}", arguments.join(", "));
    if line.len() + "     {".len() <= WIDTH {
        return line;
    }
    let lines: String = arguments.iter().map(|it| format!("    {it},\n")).collect();
    format!("{name}(\n{lines}) -> {result}")
}
