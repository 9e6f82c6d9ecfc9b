//! The catalogue of error codes, for people.

use super::table::Table;
use super::{BOLD, RED, harmless};
use crate::derive::errors::TYPE;
use crate::derive::errors::catalogue::{Catalogue, Entry};
use crate::derive::errors::compatibility::Break;

pub fn text(catalogue: &Catalogue) -> String {
    let sections = tables(catalogue, false)
        .map(|(name, table)| format!("{BOLD}{name}{BOLD:#}\n{}", table.text()));
    sections.collect::<Vec<_>>().join("\n")
}

pub fn markdown(service: &str, catalogue: &Catalogue) -> String {
    let sections =
        tables(catalogue, true).map(|(name, table)| format!("\n## {name}\n\n{}", table.markdown()));
    let rest = "The framework may also answer with labels of its own, such as `Unauthenticated` or `TooLarge`.";
    format!(
        "# Errors of {service}\n{}\n{rest}\n",
        sections.collect::<String>()
    )
}

pub fn breaks(revision: &str, breaks: &[Break]) -> String {
    if breaks.is_empty() {
        return format!("Every code and label that {revision} published still holds.\n");
    }
    let lines: String = breaks
        .iter()
        .map(|fault| format!("{RED}breaking:{RED:#} {}\n", harmless(&fault.message)))
        .collect();
    format!(
        "{lines}Clients of {revision} rely on these. Keep the old variant, mark it `#[deprecated]`, and add a new one.\n"
    )
}

fn tables(
    catalogue: &Catalogue,
    with_descriptions: bool,
) -> impl Iterator<Item = (&'static str, Table)> {
    let filled = catalogue
        .tables()
        .into_iter()
        .filter(|(_, entries)| !entries.is_empty());
    filled.map(move |(name, entries)| {
        let is_shown = |title: &str| match title {
            "Category" => name == TYPE && !catalogue.categories.is_empty(),
            "Description" => with_descriptions,
            "Builds" => entries.iter().any(|entry| !builds(entry).is_empty()),
            _ => true,
        };
        let row = |entry| {
            cells(entry)
                .into_iter()
                .zip(TITLES)
                .filter(|(_, title)| is_shown(title))
                .map(|(cell, _)| cell)
        };
        let table = Table {
            heading: TITLES.into_iter().filter(|title| is_shown(title)).collect(),
            rows: entries.iter().map(|entry| row(entry).collect()).collect(),
        };
        (name, table)
    })
}

const TITLES: [&str; 10] = [
    "Code",
    "Label",
    "Category",
    "Status",
    "gRPC",
    "Level",
    "Retry",
    "Message",
    "Builds",
    "Description",
];

fn cells(entry: &Entry) -> [String; 10] {
    [
        entry.code.to_string(),
        format!(
            "{}{}",
            entry.label,
            if entry.deprecated {
                " (deprecated)"
            } else {
                ""
            }
        ),
        entry.category.as_deref().unwrap_or("-").to_owned(),
        entry.status.to_string(),
        entry.grpc.to_owned(),
        entry.level.to_owned(),
        if entry.retry { "yes" } else { "no" }.to_owned(),
        entry.message.clone(),
        builds(entry),
        entry.description.clone(),
    ]
}

fn builds(entry: &Entry) -> String {
    let only = entry.cfg.iter().map(|cfg| format!("only with cfg({cfg})"));
    let varies = (entry.varies_with_cfg.iter()).map(|cfg| format!("varies with cfg({cfg})"));
    only.chain(varies).collect::<Vec<_>>().join("; ")
}
