//! The error codes as clients see them, with every default filled in as the runtime fills it.

use serde::Serialize;

use super::directive::Directives;
use super::{CATEGORY, Enums, TYPE, Variant};

#[derive(Debug, Default, Serialize)]
pub struct Catalogue {
    pub categories: Vec<Entry>,
    pub types: Vec<Entry>,
}

#[derive(Debug, Serialize)]
pub struct Entry {
    pub code: i64,
    /// In logs, metrics and responses.
    pub label: String,
    pub variant: String,
    /// The label of a type's `@category`.
    pub category: Option<String>,
    pub status: u16,
    pub grpc: &'static str,
    pub level: &'static str,
    pub retry: bool,
    pub message: String,
    pub kind: Option<&'static str>,
    pub deprecated: bool,
    pub description: String,
}

/// A change to a published entry, which `label` and `code` name as it was.
#[derive(Debug, Serialize)]
pub struct Break {
    pub r#enum: &'static str,
    pub label: String,
    pub code: i64,
    pub change: &'static str,
    pub message: String,
}

impl Catalogue {
    pub fn of(enums: &Enums) -> Self {
        let entries = |variants: &Option<Vec<Variant>>| {
            let variants = variants.iter().flatten();
            variants
                .map(|variant| Entry::of(variant, enums.category_of(variant)))
                .collect()
        };
        Self {
            categories: entries(&enums.categories),
            types: entries(&enums.types),
        }
    }

    /// Each enum's name and entries.
    pub fn tables(&self) -> [(&'static str, &[Entry]); 2] {
        [(CATEGORY, &self.categories), (TYPE, &self.types)]
    }

    /// What would surprise a client that was written against `published`.
    pub fn breaks_since(&self, published: &Self) -> Vec<Break> {
        let pairs = published.tables().into_iter().zip(self.tables());
        let breaks = pairs.flat_map(|((name, old), (_, new))| {
            old.iter().flat_map(move |old| breaks(name, old, new))
        });
        breaks.collect()
    }
}

fn breaks(of_enum: &'static str, old: &Entry, now: &[Entry]) -> Vec<Break> {
    let Entry {
        label,
        code,
        status,
        ..
    } = old;
    // Under `#[cfg]`s a label or code may stand twice, so an exact match comes first.
    let unchanged = now
        .iter()
        .find(|new| new.label == *label && new.code == *code);
    let same_label = unchanged.or_else(|| now.iter().find(|new| new.label == *label));
    let same_code = unchanged.or_else(|| now.iter().find(|new| new.code == *code));

    let mut found = Vec::new();
    let mut report = |change, fault: String| {
        found.push(Break {
            r#enum: of_enum,
            label: label.clone(),
            code: *code,
            change,
            message: format!("{of_enum} {fault}"),
        });
    };
    if same_label.is_none() {
        report("removed", format!("`{label}` ({code}) was removed"));
    }
    if let Some(new) = same_label.map(|new| new.code).filter(|new| new != code) {
        report(
            "renumbered",
            format!("`{label}` was renumbered from {code} to {new}"),
        );
    }
    if let Some(new) = same_label.map(|new| new.status).filter(|new| new != status) {
        report(
            "status",
            format!("`{label}` changed its status from {status} to {new}"),
        );
    }
    if let Some(new) = same_code.map(|new| &new.label).filter(|&new| new != label) {
        report(
            "reused",
            format!("code {code} of `{label}` is reused by `{new}`"),
        );
    }
    found
}

impl Entry {
    fn of(variant: &Variant, category: Option<&Variant>) -> Self {
        let chain: Vec<&Directives> = [Some(variant), category]
            .into_iter()
            .flatten()
            .map(|v| &v.directives)
            .collect();
        let status = chain
            .iter()
            .find_map(|d| Some(d.status.as_ref()?.value))
            .unwrap_or(500);
        let grpc = chain.iter().find_map(|d| Some(d.grpc.as_ref()?.value));
        let level = chain.iter().find_map(|d| Some(d.level.as_ref()?.value));
        let message = chain
            .iter()
            .find_map(|d| Some(d.message.as_ref()?.value.as_str()));
        Self {
            code: variant.code.value.expect("a checked variant has a code"),
            label: variant.label(),
            variant: variant.name(),
            category: category.map(Variant::label),
            status,
            grpc: grpc.unwrap_or(grpc_code(status)),
            level: level.unwrap_or(if status < 500 { "warn" } else { "error" }),
            retry: chain
                .iter()
                .find_map(|d| Some(d.retry.as_ref()?.value))
                .unwrap_or(false),
            message: message.unwrap_or(reason_phrase(status)).to_owned(),
            kind: variant.directives.kind.as_ref().map(|kind| kind.value),
            deprecated: variant.deprecated.is_some(),
            description: variant.docs.join(" "),
        }
    }
}

fn grpc_code(status: u16) -> &'static str {
    match status {
        400 | 415 | 422 => "invalid_argument",
        401 => "unauthenticated",
        403 => "permission_denied",
        404 | 410 => "not_found",
        405 | 501 => "unimplemented",
        408 | 504 => "deadline_exceeded",
        409 => "already_exists",
        413 | 429 => "resource_exhausted",
        416 => "out_of_range",
        499 => "cancelled",
        502 | 503 => "unavailable",
        ..500 => "failed_precondition",
        500.. => "internal",
    }
}

fn reason_phrase(status: u16) -> &'static str {
    let registered = http::StatusCode::from_u16(status)
        .ok()
        .and_then(|code| code.canonical_reason());
    registered.unwrap_or(match status {
        499 => "Client Closed Request",
        ..500 => "Client Error",
        500.. => "Server Error",
    })
}
