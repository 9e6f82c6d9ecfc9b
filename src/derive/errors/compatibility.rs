//! Whether a catalogue still holds what an earlier one published.

use serde::Serialize;

use super::catalogue::{Catalogue, Entry};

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
    let twins = || {
        now.iter()
            .filter(|new| new.label == *label && new.code == *code)
    };
    let unchanged = twins()
        .find(|new| new.cfg == old.cfg)
        .or_else(|| twins().next());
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
    } else if same_label.is_some_and(|new| new.code_with_all != old.code_with_all) {
        report(
            "renumbered",
            format!("`{label}` ({code}) was renumbered in the builds that have a `cfg` before it"),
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
