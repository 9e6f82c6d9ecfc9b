//! The one place where bytes become text, and where text gets back the form it was saved in.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;

use super::path::MANIFEST;
use super::problem::{Position, Problem};

const BOM: &str = "\u{feff}";

/// A text file's content, apart from how it was saved.
#[derive(Debug)]
pub struct Text<'a> {
    saved: &'a str,
    /// With LF line ends, no byte-order mark, and a final newline unless it is empty.
    pub body: Cow<'a, str>,
}

impl<'a> Text<'a> {
    pub fn new(saved: &'a str) -> Self {
        let mut body = Cow::Borrowed(saved.strip_prefix(BOM).unwrap_or(saved));
        if body.contains('\r') {
            body = body.replace("\r\n", "\n").into();
            if usual_line_end(saved) == "\r" {
                body = body.replace('\r', "\n").into();
            }
        }
        if !body.is_empty() && !body.ends_with('\n') {
            body.to_mut().push('\n');
        }
        Self { saved, body }
    }

    /// `None` for anything but UTF-8 text.
    pub fn from_bytes(bytes: &'a [u8]) -> Option<Self> {
        as_text(bytes).map(Self::new)
    }

    /// Like [`Self::from_bytes`], for a file that has to be text.
    pub fn decode(file: &Path, bytes: &'a [u8]) -> Result<Self, Problem> {
        let text = Self::from_bytes(bytes).ok_or_else(|| name_encoding(bytes).in_file(file))?;
        let is_built = file.extension() == Some("rs".as_ref()) || file.ends_with(MANIFEST);
        if is_built && usual_line_end(text.saved) == "\r" {
            let message = "the lines end in a carriage return (CR) alone, which Rust's tools \
                           don't take for a line end";
            return Err(Problem::new(message, "save it with LF or CRLF line ends").in_file(file));
        }
        Ok(text)
    }

    /// `body` with this file's byte-order mark, line ends and final newline.
    pub fn save(&self, body: &str) -> Vec<u8> {
        self.save_ending(body, self.has_final_newline())
    }

    /// An empty file lacks none.
    pub fn has_final_newline(&self) -> bool {
        self.body.is_empty()
            || self.saved.ends_with('\n')
            || self.saved.ends_with(usual_line_end(self.saved))
    }

    /// Like [`Self::save`], with or without a final newline.
    pub fn save_ending(&self, body: &str, has_final_newline: bool) -> Vec<u8> {
        let unmarked = self.saved.strip_prefix(BOM);
        let saved = unmarked.unwrap_or(self.saved);
        let usual = usual_line_end(saved);
        // In a file with mixed line ends, the lines that stay keep theirs.
        let exceptions: HashMap<_, _> = (saved.split_inclusive('\n'))
            .filter_map(|line| {
                ["\r\n", "\n"]
                    .into_iter()
                    .find_map(|end| Some((line.strip_suffix(end)?, end)))
            })
            .filter(|(_, end)| *end != usual)
            .collect();

        let mut out = String::from(if unmarked.is_some() { BOM } else { "" });
        let mut line_end = "";
        for line in body.split_terminator('\n') {
            out += line_end;
            out += line;
            line_end = exceptions.get(line).unwrap_or(&usual);
        }
        if has_final_newline {
            out += line_end;
        }
        out.into_bytes()
    }
}

/// The [`Text::body`] of a file that has to be text.
pub fn body_of(file: &Path, bytes: &[u8]) -> Result<String, Problem> {
    Ok(Text::decode(file, bytes)?.body.into_owned())
}

/// The line end that most lines have.
fn usual_line_end(text: &str) -> &'static str {
    if !text.contains('\r') {
        return "\n";
    }
    let [cr, crlf, lf] = ["\r", "\r\n", "\n"].map(|end| text.matches(end).count());
    match () {
        () if cr - crlf > lf => "\r",
        () if 2 * crlf > lf => "\r\n",
        () => "\n",
    }
}

/// The bytes as they are, if they are UTF-8 text.
pub fn as_text(bytes: &[u8]) -> Option<&str> {
    str::from_utf8(bytes).ok().filter(|_| !bytes.contains(&0))
}

/// Whether `bytes`, which need not be UTF-8, have `word`.
pub fn has_word(bytes: &[u8], word: &str) -> bool {
    match str::from_utf8(bytes) {
        Ok(text) => text.contains(word),
        Err(_) => String::from_utf8_lossy(bytes).contains(word),
    }
}

/// Whether two files are equal, leaving aside how text was saved.
pub fn same_content(a: &[u8], b: &[u8]) -> bool {
    a == b
        || Text::from_bytes(a)
            .zip(Text::from_bytes(b))
            .is_some_and(|(a, b)| a.body == b.body)
}

fn name_encoding(bytes: &[u8]) -> Problem {
    let help = "save it as UTF-8";
    let wide = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [_, 0, 0, 0, ..] => Some("UTF-32"),
        [0xFF, 0xFE, ..] | [_, 0, ..] => Some("UTF-16 (little-endian)"),
        [0xFE, 0xFF, ..] | [0, _, ..] => Some("UTF-16 (big-endian)"),
        _ => None,
    };
    if let Some(encoding) = wide {
        return Problem::new(format!("the file is in {encoding}, not UTF-8"), help);
    }
    let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let offset = valid.find('\0').unwrap_or(valid.len());
    let message = match bytes.get(offset) {
        Some(0) | None => "the file holds a NUL byte, so it is not UTF-8 text".to_owned(),
        Some(byte) => format!(
            "byte {byte:#04X} is not UTF-8; the file seems to be in a legacy code page, \
             such as Windows-1252 or Latin-1"
        ),
    };
    Problem::new(message, help).at(Position::of(valid, offset))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_added_line_takes_the_files_form() {
        for (saved, expected) in [
            ("a\nb\n", "a\nb\nc\n"),
            ("a\r\nb\r\n", "a\r\nb\r\nc\r\n"),
            ("\u{feff}a\r\nb", "\u{feff}a\r\nb\r\nc"),
            ("a\nb\r\nx\r\n", "a\nb\r\nx\r\nc\r\n"),
            ("a\rb\r", "a\rb\rc\r"),
            ("50%\r99%\nb\n", "50%\r99%\nb\nc\n"),
            ("", "c\n"),
        ] {
            let text = Text::new(saved);
            assert_eq!(text.save(&text.body), saved.as_bytes());
            assert_eq!(text.save(&format!("{}c\n", text.body)), expected.as_bytes());
        }
    }
}
