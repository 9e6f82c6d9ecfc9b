//! Saying why a conflict is one.

use std::collections::HashSet;
use std::fmt::Display;

/// How a reason starts, unless the two changes are to different things and clash all the same.
const BOTH_CHANGED: &str = "you and the template changed the same thing: ";
/// How many reasons one message gives.
const MAX_REASONS: usize = 3;
const MAX_QUOTED_CHARS: usize = 48;

pub fn both_changed(detail: impl Display) -> String {
    format!("{BOTH_CHANGED}{detail}")
}

/// The start of some code, to name it in a message.
pub fn quote(code: &str) -> String {
    let line = code.trim().lines().next().unwrap_or_default();
    let mut chars = line.chars().filter(|c| !c.is_control());
    let start: String = chars.by_ref().take(MAX_QUOTED_CHARS).collect();
    format!("`{start}{}`", chars.next().map_or("", |_| "…"))
}

/// One line for all the reasons. Those that start alike come first, and say their start once.
pub fn summary(reasons: &[String]) -> String {
    let mut seen = HashSet::new();
    let mut reasons: Vec<_> = reasons
        .iter()
        .map(String::as_str)
        .filter(|it| seen.insert(*it))
        .collect();
    reasons.sort_by_key(|reason| !reason.starts_with(BOTH_CHANGED));
    for reason in reasons.iter_mut().skip(1) {
        *reason = reason.trim_start_matches(BOTH_CHANGED);
    }
    match reasons.split_at(reasons.len().min(MAX_REASONS)) {
        (shown, []) => shown.join("; "),
        (shown, rest) => format!("{}; and {} more", shown.join("; "), rest.len()),
    }
}
