//! Where one token of Rust ends. proc-macro2 can't serve: it drops comments, and takes far more memory.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Comment,
    /// A name, a keyword or a lifetime.
    Word,
    Literal,
    Punct,
    Open,
    Close,
}

/// `>>` is not among them, since it may close two lists of generics.
const JOINED: [&str; 21] = [
    "..=", "...", "::", "->", "=>", "==", "!=", "<=", ">=", "&&", "||", "<<", "+=", "-=", "*=",
    "/=", "%=", "^=", "&=", "|=", "..",
];

/// The kind and length of the token that `text` starts with. `None` if it is not closed.
pub fn token(text: &str) -> Option<(Kind, usize)> {
    Some(match text.as_bytes() {
        [b'/', b'/', ..] => (Kind::Comment, text.find('\n').unwrap_or(text.len())),
        [b'/', b'*', ..] => (Kind::Comment, block_comment(text)?),
        [b'(' | b'[' | b'{', ..] => (Kind::Open, 1),
        [b')' | b']' | b'}', ..] => (Kind::Close, 1),
        [b'"', ..] | [b'\'', b'\\', ..] => (Kind::Literal, quoted(text)?),
        [b'\'', ..] => match text.char_indices().nth(2) {
            Some((end, '\'')) => (Kind::Literal, end + 1),
            _ => (Kind::Word, 1 + word(&text[1..])),
        },
        [b'0'..=b'9', ..] => (Kind::Literal, number(text)),
        [first, ..] if is_in_word(*first) => word_or_prefixed(text)?,
        [_, second, ..] if !b".:>=&|<".contains(second) => (Kind::Punct, 1),
        _ => {
            let joined = JOINED.into_iter().find(|it| text.starts_with(it));
            (Kind::Punct, joined.map_or(1, str::len))
        }
    })
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn word(text: &str) -> usize {
    text.bytes().take_while(|byte| is_in_word(*byte)).count()
}

fn number(text: &str) -> usize {
    let whole = word(text);
    match text.as_bytes()[whole..] {
        [b'.', b'0'..=b'9', ..] => whole + 1 + word(&text[whole + 1..]),
        _ => whole,
    }
}

/// A word, unless it is the prefix of a literal or of a raw name.
fn word_or_prefixed(text: &str) -> Option<(Kind, usize)> {
    let (prefix, rest) = text.split_at(word(text));
    let (hashes, body) = rest.split_at(rest.len() - rest.trim_start_matches('#').len());
    let (kind, length) = match prefix {
        "r" | "br" | "cr" if body.starts_with('"') => {
            let inside = body[1..].find(&format!("\"{hashes}"))?;
            (Kind::Literal, inside + 2 * (hashes.len() + 1))
        }
        "r" if hashes == "#" => (Kind::Word, 1 + word(body)),
        "b" | "c" if rest.starts_with(['"', '\'']) => (Kind::Literal, quoted(rest)?),
        _ => (Kind::Word, 0),
    };
    Some((kind, prefix.len() + length))
}

/// Up to the quote that `text` starts with.
fn quoted(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut offset = 1;
    while *bytes.get(offset)? != bytes[0] {
        offset += if bytes[offset] == b'\\' { 2 } else { 1 };
    }
    Some(offset + 1)
}

/// Block comments nest.
fn block_comment(text: &str) -> Option<usize> {
    let (mut depth, mut offset) = (0, 0);
    loop {
        match text.as_bytes().get(offset..offset + 2)? {
            b"/*" => (depth, offset) = (depth + 1, offset + 2),
            b"*/" if depth == 1 => return Some(offset + 2),
            b"*/" => (depth, offset) = (depth - 1, offset + 2),
            _ => offset += 1,
        }
    }
}
