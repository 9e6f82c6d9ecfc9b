//! In Rust and TOML templates, `{{ value }}` is escaped so that it stays inside a string or comment.

use std::io::{self, Write};

use tera::EscapeFn;

pub fn for_template(name: &str, source: &str) -> EscapeFn {
    match name.ends_with(".toml.tera") {
        // A literal string has no escapes, so the best we can do there is to stay inside it.
        true if source.contains("'{{") => |text, out| toml(text, out, &['\'']),
        true => |text, out| toml(text, out, &[]),
        false => rust,
    }
}

pub fn rust(text: &str, out: &mut dyn Write) -> io::Result<()> {
    let mut previous = ' ';
    for c in text.chars() {
        match (previous, c) {
            // These pairs would end a raw string or a block comment.
            ('"', '#') | ('*', '/') => write!(out, "{}", c.escape_unicode())?,
            (_, '"' | '\\') => write!(out, "\\{c}")?,
            // rustc refuses the characters that change the direction of text.
            (_, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}') => {
                write!(out, "{}", c.escape_unicode())?
            }
            _ if c.is_control() => write!(out, "{}", c.escape_default())?,
            _ => write!(out, "{c}")?,
        }
        previous = c;
    }
    Ok(())
}

fn toml(text: &str, out: &mut dyn Write, also: &[char]) -> io::Result<()> {
    text.chars().try_for_each(|c| match c {
        '"' | '\\' => write!(out, "\\{c}"),
        '\n' => write!(out, "\\n"),
        _ if c.is_control() || also.contains(&c) => write!(out, "\\u{:04X}", u32::from(c)),
        _ => write!(out, "{c}"),
    })
}
