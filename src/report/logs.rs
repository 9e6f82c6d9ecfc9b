//! A service's JSON log line, for people.

use std::fmt::Write;

use serde_json::{Map, Value};

use super::{BOLD, CYAN, DIM, GREEN, RED, YELLOW};

/// `None` if `line` is not a JSON object with a `level` and a `message`.
pub fn readable(line: &[u8]) -> Option<String> {
    let mut fields: Map<String, Value> =
        serde_json::from_slice(line.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(line)).ok()?;
    let mut take = |key| fields.shift_remove(key).map(|value| one_line(&value));
    let (level, message) = (take("level")?.to_uppercase(), take("message")?);
    let (time, target) = (take("time"), take("target"));

    let colour = match level.as_str() {
        "ERROR" => RED,
        "WARN" => YELLOW,
        "INFO" => GREEN,
        _ => CYAN,
    };
    let mut out = time
        .map(|time| format!("{DIM}{time}{DIM:#} "))
        .unwrap_or_default();
    let _ = write!(out, "{colour}{level:5}{colour:#} ");
    out.extend(target.map(|target| format!("{DIM}{target}:{DIM:#} ")));
    let _ = write!(out, "{BOLD}{message}{BOLD:#}");
    for (key, value) in fields {
        let text = one_line(&value);
        let needs_quotes = value.is_string() && (text.is_empty() || text.contains([' ', '"', '=']));
        let text = if needs_quotes {
            format!("\"{}\"", text.replace('"', "\\\""))
        } else {
            text
        };
        let _ = write!(out, " {DIM}{}={DIM:#}{text}", one_line(&key.into()));
    }
    Some(out + "\n")
}

/// A value can't start a line of its own, or speak to the terminal.
fn one_line(value: &Value) -> String {
    let text = value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned);
    super::harmless(&text)
        .replace('\n', "\\n")
        .replace('\t', "\\t")
}
