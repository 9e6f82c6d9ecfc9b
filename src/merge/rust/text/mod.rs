//! A Rust file as its tokens and comments, which is all that the merge and its audit share.

pub mod indent;
mod span;

pub use self::span::Span;
use crate::model::rust_lexer;
pub use crate::model::rust_lexer::Kind;
use crate::model::rust_syntax::{MAX_BRACKETS, is_keyword};

pub struct Source<'a> {
    pub text: &'a str,
    tokens: Vec<Token>,
}

/// Twelve bytes, since a large file has millions.
#[derive(Clone, Copy)]
struct Token {
    start: u32,
    /// Its bytes; or for an opening bracket, the tokens up to and with the closing one.
    size: u32,
    kind: Kind,
    /// rustfmt adds or drops it, depending on the width of a line.
    is_optional: bool,
}

impl<'a> Source<'a> {
    /// `None` if a bracket, quote or comment is not closed, or brackets nest too deeply.
    pub fn read(text: &'a str) -> Option<Self> {
        u32::try_from(text.len()).ok()?;
        let mut source = Self {
            text,
            tokens: Vec::new(),
        };
        let mut open = Vec::new();
        let mut rest = text.trim_start();
        while !rest.is_empty() {
            let (kind, size) = rust_lexer::token(rest)?;
            let index = source.tokens.len();
            source.tokens.push(Token {
                start: (text.len() - rest.len()) as u32,
                size: size as u32,
                kind,
                is_optional: false,
            });
            match kind {
                Kind::Open if open.len() > MAX_BRACKETS => return None,
                Kind::Open => open.push(index),
                Kind::Close => source.close(open.pop()?, index)?,
                _ => {}
            }
            rest = rest[size..].trim_start();
        }
        source.tokens.shrink_to_fit();
        open.is_empty().then_some(source)
    }

    pub fn all(&self) -> Span<'_> {
        Span::new(self, 0..self.tokens.len())
    }

    /// Makes a group of two brackets, and finds its optional tokens.
    fn close(&mut self, open: usize, close: usize) -> Option<()> {
        self.tokens[open].size = (close + 1 - open) as u32;
        let group = Span::new(self, open..close + 1);
        let brackets = (group.head(), group.text().chars().next_back()?);
        if !matches!(brackets, ("(", ')') | ("[", ']') | ("{", '}')) {
            return None;
        }
        let trees = || group.inside().code();
        let has = |symbol| trees().any(|tree| tree.is(symbol));
        let commas = || trees().filter(|tree| tree.is(","));
        let before = group.token_before();
        let is_call = before.is_some_and(|it| it.is("!") || it.is_word() && !is_keyword(it.head()));
        let is_tuple_of_one = group.is("(") && !is_call && commas().count() == 1;

        let mut optional: Vec<_> = match has("=>") {
            true => commas().map(Span::index).collect(),
            false => {
                let is_trailing = |comma: &Span| match comma.token_after().map(Span::head) {
                    Some(")") => !is_tuple_of_one,
                    next => matches!(next, Some("]" | "}" | ">")),
                };
                commas().filter(is_trailing).map(Span::index).collect()
            }
        };
        let is_body = before.is_some_and(|it| matches!(it.head(), "|" | "||" | "=>"));
        if is_body && group.is("{") && !has(";") {
            optional.extend([open, close]);
        }
        for index in optional {
            self.tokens[index].is_optional = true;
        }
        Some(())
    }
}

/// Whether this whitespace holds an empty line.
pub fn is_blank(gap: &str) -> bool {
    gap.matches('\n').nth(1).is_some()
}
