//! The names in a Rust file, each with its part in a path. They are read from tokens, so macros and
//! attributes count, and comments and strings don't.

use std::ops::Range;

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

use super::rust_syntax::{is_keyword, tokenize};

#[derive(Clone, Debug)]
pub struct Mention {
    /// An identifier, or the `*` of an import.
    pub name: String,
    pub bytes: Range<usize>,
    /// The segment before it, also across the braces of a `use`. `None` if it starts a path.
    pub parent: Option<String>,
    /// The word or sign before it, such as `mod` or `.`.
    pub before: String,
    /// The same after it, where `::` and `()` are one sign each.
    pub after: String,
    /// If it follows a `.`, the word before that.
    pub receiver: Option<String>,
    pub is_in_use: bool,
    /// It is in the body of a module or a function, and so not at the top of the file.
    pub is_nested: bool,
}

impl Mention {
    /// Whether more segments follow it.
    pub fn leads_on(&self) -> bool {
        self.after == "::"
    }

    /// Whether a `use` brings it into scope under this name.
    pub fn is_imported(&self) -> bool {
        self.is_in_use && !self.leads_on() && self.after != "as"
    }

    /// Whether it is the crate or module that a path starts at.
    pub fn starts_path(&self) -> bool {
        let is_path = self.leads_on() || self.is_in_use && self.before != "as";
        self.parent.is_none() && self.before != "." && is_path
    }

    pub fn is_below(&self, parent: &str) -> bool {
        self.parent.as_deref() == Some(parent)
    }
}

/// In the order of the text. A file that is not Rust has none.
pub fn of(text: &str) -> Vec<Mention> {
    let mut found = Vec::new();
    if let Ok(tokens) = tokenize(text) {
        collect(tokens, None, false, false, &mut found);
    }
    found
}

/// `prefix` is the segment before the braces of a `use` that these tokens are in.
fn collect(
    tokens: TokenStream,
    prefix: Option<&str>,
    is_in_group_of_use: bool,
    is_nested: bool,
    found: &mut Vec<Mention>,
) {
    let words = words(tokens);
    let word = |index: Option<usize>| index.and_then(|it| words.get(it)).map_or("", |it| &it.0);
    let mut is_in_use = is_in_group_of_use;
    let mut awaits_body = false;
    for (index, (name, token)) in words.iter().enumerate() {
        let (before, after) = (word(index.checked_sub(1)), word(Some(index + 1)));
        let parent = match before {
            "::" => Some(word(index.checked_sub(2))).filter(|it| is_segment(it)),
            "" | "," => prefix,
            _ => None,
        };
        match (token, name.as_str()) {
            (TokenTree::Group(group), _) => {
                let is_body = awaits_body && group.delimiter() == Delimiter::Brace;
                awaits_body &= !is_body;
                let prefix = parent.filter(|_| is_in_use);
                collect(
                    group.stream(),
                    prefix,
                    is_in_use,
                    is_nested || is_body,
                    found,
                );
            }
            (_, "mod" | "fn" | "impl" | "trait") => awaits_body = true,
            (_, "use") => is_in_use = after != "<",
            (_, ";") => (is_in_use, awaits_body) = (false, false),
            (TokenTree::Ident(_), _) | (_, "*") if is_in_use || name != "*" => {
                found.push(Mention {
                    name: name.trim_start_matches("r#").to_owned(),
                    bytes: token.span().byte_range(),
                    parent: parent.map(str::to_owned),
                    before: before.to_owned(),
                    after: after.to_owned(),
                    receiver: (before == ".").then(|| word(index.checked_sub(2)).to_owned()),
                    is_in_use,
                    is_nested,
                });
            }
            _ => {}
        }
    }
}

/// Each token with its text, and `::` as one. A group or a literal has only a sign of its kind.
fn words(tokens: TokenStream) -> Vec<(String, TokenTree)> {
    let mut words: Vec<(String, TokenTree)> = Vec::new();
    for token in tokens {
        let word = match &token {
            TokenTree::Group(group) => match group.delimiter() {
                Delimiter::Parenthesis if group.stream().is_empty() => "()",
                Delimiter::Parenthesis => "(",
                _ => "{",
            }
            .to_owned(),
            TokenTree::Literal(_) => "\"".to_owned(),
            other => other.to_string(),
        };
        match words.last_mut() {
            Some((last, TokenTree::Punct(first)))
                if last == ":" && word == ":" && first.spacing() == Spacing::Joint =>
            {
                last.push(':');
            }
            _ => words.push((word, token)),
        }
    }
    words
}

/// Whether `word ::` goes on a path, where `use ::` and `= ::` start one.
fn is_segment(word: &str) -> bool {
    let is_name = word.starts_with(|c: char| c.is_alphabetic() || c == '_') && !is_keyword(word);
    is_name || matches!(word, "crate" | "self" | "Self" | "super" | ">")
}
