//! Lines as JSON or as text. Either way one line is one line, whatever its values hold.

use std::io::Write;

use tracing::Level;

use super::line::{Line, Served, Text};
use super::timestamp;
use crate::core::Value;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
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
    pub(crate) fn new(style: Style, service: &str, build: &str) -> Self {
        let mut identity = Vec::new();
        member(&mut identity, &Text::Own("service"), &service.into());
        member(&mut identity, &Text::Own("build"), &build.into());
        Self { style, identity }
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
        timestamp::write(out, line.time);
        out.extend_from_slice(br#"","level":""#);
        out.extend_from_slice(line.level.as_str().as_bytes());
        out.extend_from_slice(br#"","message":""#);
        in_quotes(out, &line.message);
        out.extend_from_slice(br#"","target":""#);
        in_quotes(out, &line.target);
        out.push(b'"');
        out.extend_from_slice(&self.identity);
        if let Some((file, number)) = line.place {
            member(out, &Text::Own("file"), &file.into());
            member(out, &Text::Own("line"), &number.into());
        }
        if let Some((trace, span)) = line.span_ids {
            let _ = write!(out, r#","trace_id":"{trace}","span_id":"{span}""#);
        }
        if let Some(served) = &line.served {
            served_members(out, served);
        }
        if let Some(id) = line.request_id {
            out.extend_from_slice(br#","request_id":"#);
            quoted(out, id);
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
        timestamp::write(out, line.time);
        let _ = write!(out, "{reset} {colour}{:>5}{reset} {dim}", line.level);
        escaped(out, &line.target, false);
        let _ = write!(out, ":{reset} ");
        escaped(out, &line.message, false);

        let trace = (line.span_ids).map(|(id, _)| (Text::Own("trace_id"), id.to_string().into()));
        for (key, value) in line.members().chain(trace) {
            let _ = write!(out, " {dim}");
            word(out, &key);
            let _ = write!(out, "={reset}");
            match value {
                Value::Text(text) => word(out, &text),
                plain => drop(write!(out, "{plain}")),
            }
        }
    }
}

fn served_members(out: &mut Vec<u8>, served: &Served<'_>) {
    out.extend_from_slice(br#","method":"#);
    quoted(out, served.method);
    out.extend_from_slice(br#","path":"#);
    quoted(out, served.path);
    out.extend_from_slice(br#","status":"#);
    let _ = serde_json::to_writer(&mut *out, &served.status);
    out.extend_from_slice(br#","latency_ms":"#);
    let _ = serde_json::to_writer(&mut *out, &(served.micros / 1000));
    let place = |unit: u64| b'0' + (served.micros / unit % 10) as u8;
    out.extend_from_slice(&[b'.', place(100), place(10), place(1)]);
}

fn member(out: &mut Vec<u8>, key: &Text<'_>, value: &Value<'_>) {
    out.extend_from_slice(br#",""#);
    in_quotes(out, key);
    out.extend_from_slice(br#"":"#);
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

fn in_quotes(out: &mut Vec<u8>, text: &Text<'_>) {
    match text {
        Text::Own(text) => out.extend_from_slice(text.as_bytes()),
        Text::Given(text) => escaped(out, text, true),
    }
}

fn quoted(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    escaped(out, text, true);
    out.push(b'"');
}

/// Looks at eight bytes a step, with no branch among them, so that it compiles to vector code.
fn is_plain(text: &str) -> bool {
    let is_odd = |byte: &u8| !matches!(byte, b' '..=b'~') | (*byte == b'"') | (*byte == b'\\');
    let has_odd = |word: &[u8; 8]| word.iter().fold(false, |any, byte| any | is_odd(byte));
    let bytes = text.as_bytes();
    match bytes.last_chunk() {
        Some(last) => !(has_odd(last) || bytes.as_chunks().0.iter().any(has_odd)),
        None => !bytes.iter().any(is_odd),
    }
}

/// Escapes as JSON does, and also what JSON lets through but a terminal would act on.
fn escaped(out: &mut Vec<u8>, text: &str, in_quotes: bool) {
    if is_plain(text) {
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
