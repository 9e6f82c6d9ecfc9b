//! Lines as JSON or as text. Either way one line is one line, whatever its values hold.

use std::io::Write;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tracing::Level;

use super::Line;
use crate::Value;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Json,
    Text,
    Coloured,
}

#[derive(Clone)]
pub(crate) struct Format {
    style: Style,
    /// `service` and `build` as JSON members, which are the same on every line.
    identity: Vec<u8>,
}

impl Format {
    pub(super) fn new(style: Style, service: &str, build: &str) -> Self {
        let mut identity = Vec::new();
        member(&mut identity, "service", &service.into());
        member(&mut identity, "build", &build.into());
        Self { style, identity }
    }

    #[cfg(feature = "testing")]
    pub(crate) fn json(service: &str, build: &str) -> Self {
        Self::new(Style::Json, service, build)
    }

    pub(super) fn write(&self, line: &Line<'_>, out: &mut Vec<u8>) {
        match self.style {
            Style::Json => self.write_json(line, out),
            Style::Text | Style::Coloured => self.write_text(line, out),
        }
        out.push(b'\n');
    }

    fn write_json(&self, line: &Line<'_>, out: &mut Vec<u8>) {
        out.extend_from_slice(br#"{"time":""#);
        timestamp(out, line.time);
        out.extend_from_slice(br#"","level":""#);
        out.extend_from_slice(line.level.as_str().as_bytes());
        out.extend_from_slice(br#"","message":"#);
        quoted(out, line.message);
        out.extend_from_slice(br#","target":"#);
        quoted(out, line.target);
        out.extend_from_slice(&self.identity);
        if let Some((file, number)) = line.place {
            member(out, "file", &file.into());
            member(out, "line", &number.into());
        }
        if let Some((trace, span)) = line.span_ids {
            let _ = write!(out, r#","trace_id":"{trace}","span_id":"{span}""#);
        }
        for (key, value) in &line.fields {
            member(out, key, value);
        }
        out.push(b'}');
    }

    fn write_text(&self, line: &Line<'_>, out: &mut Vec<u8>) {
        let (dim, colour, reset) = match (self.style, line.level) {
            (Style::Coloured, Level::ERROR) => ("\x1b[2m", "\x1b[31m", "\x1b[0m"),
            (Style::Coloured, Level::WARN) => ("\x1b[2m", "\x1b[33m", "\x1b[0m"),
            (Style::Coloured, Level::INFO) => ("\x1b[2m", "\x1b[32m", "\x1b[0m"),
            (Style::Coloured, _) => ("\x1b[2m", "\x1b[34m", "\x1b[0m"),
            _ => ("", "", ""),
        };
        out.extend_from_slice(dim.as_bytes());
        timestamp(out, line.time);
        let _ = write!(out, "{reset} {colour}{:>5}{reset} {dim}", line.level);
        escaped(out, line.target, false);
        let _ = write!(out, ":{reset} ");
        escaped(out, line.message, false);

        let trace = (line.span_ids).map(|(id, _)| ("trace_id".into(), id.to_string().into()));
        for (key, value) in line.fields.iter().chain(&trace) {
            let _ = write!(out, " {dim}");
            word(out, key);
            let _ = write!(out, "={reset}");
            match value {
                Value::Text(text) => word(out, text),
                plain => drop(write!(out, "{plain}")),
            }
        }
    }
}

fn timestamp(out: &mut Vec<u8>, time: SystemTime) {
    // Outside these years there is no RFC 3339 form, and the formatter would panic or fail.
    let year_9999 = UNIX_EPOCH + Duration::from_secs(253_402_300_799);
    let time = humantime::format_rfc3339_micros(time.clamp(UNIX_EPOCH, year_9999));
    let _ = write!(out, "{time}");
}

fn member(out: &mut Vec<u8>, key: &str, value: &Value<'_>) {
    out.push(b',');
    quoted(out, key);
    out.push(b':');
    let _ = match value {
        Value::Text(text) => return quoted(out, text),
        Value::Float(odd) if !odd.is_finite() => return quoted(out, &odd.to_string()),
        Value::Float(number) => serde_json::to_writer(out, number),
        Value::Int(number) => serde_json::to_writer(out, number),
        Value::Bool(flag) => serde_json::to_writer(out, flag),
    };
}

/// Text that is quoted only if it could be taken for more than one word.
fn word(out: &mut Vec<u8>, text: &str) {
    let plain = |c: char| !(c.is_whitespace() || c.is_control() || matches!(c, '"' | '=' | '\\'));
    if !text.is_empty() && text.chars().all(plain) {
        escaped(out, text, false);
    } else {
        quoted(out, text);
    }
}

fn quoted(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    escaped(out, text, true);
    out.push(b'"');
}

/// Most text is a short word, for which a table beats vectorised comparisons.
static IS_PLAIN: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = b' ';
    while byte <= b'~' {
        table[byte as usize] = byte != b'"' && byte != b'\\';
        byte += 1;
    }
    table
};

/// Escapes as JSON does, and also what JSON lets through but a terminal would act on.
fn escaped(out: &mut Vec<u8>, text: &str, in_quotes: bool) {
    if text.bytes().all(|byte| IS_PLAIN[usize::from(byte)]) {
        return out.extend_from_slice(text.as_bytes());
    }
    for c in text.chars() {
        match c {
            '"' | '\\' if in_quotes => out.extend_from_slice(&[b'\\', c as u8]),
            '\n' => out.extend_from_slice(br"\n"),
            '\r' => out.extend_from_slice(br"\r"),
            '\t' => out.extend_from_slice(br"\t"),
            // Controls, line separators, and the marks that reorder text.
            '\0'..='\x1f'
            | '\x7f'..='\u{9f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}' => {
                let _ = write!(out, "\\u{:04x}", u32::from(c));
            }
            _ => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
}
