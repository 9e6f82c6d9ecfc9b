//! A file as a flat list of tokens and comments, and a digest of them that ignores formatting.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::model::rust_syntax;

#[derive(Clone, Debug)]
pub struct Atom {
    pub range: Range<usize>,
    pub kind: Kind,
    /// rustfmt adds or drops it, depending on the width of a line.
    is_optional: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Comment,
    Word,
    Literal,
    Punct,
    /// An opening bracket, with the offset just past the one that closes it.
    Open {
        end: usize,
    },
    Close,
}

pub struct Atoms<'a> {
    pub text: &'a str,
    atoms: Vec<Atom>,
}

impl<'a> Atoms<'a> {
    /// Also gives the tokens, for a parser.
    pub fn scan(text: &'a str) -> Option<(Self, TokenStream)> {
        let tokens = rust_syntax::tokenize(text).ok()?;
        let mut atoms = Self {
            text,
            atoms: Vec::new(),
        };
        atoms.add_stream(tokens.clone(), false);
        atoms.add_comments_before(text.len());
        Some((atoms, tokens))
    }

    /// The atoms that start in `range`.
    pub fn within(&self, range: Range<usize>) -> &[Atom] {
        let index = |offset| self.atoms.partition_point(|atom| atom.range.start < offset);
        &self.atoms[index(range.start)..index(range.end.max(range.start))]
    }

    pub fn text_of(&self, atom: &Atom) -> &'a str {
        &self.text[atom.range.clone()]
    }

    /// How often each name, literal and word of a comment occurs.
    pub fn words(&self) -> HashMap<&'a str, usize> {
        let atoms = self
            .atoms
            .iter()
            .filter(|atom| matches!(atom.kind, Kind::Word | Kind::Literal | Kind::Comment));
        let mut counts = HashMap::new();
        for word in atoms.flat_map(|atom| self.text_of(atom).split_whitespace()) {
            *counts.entry(word).or_default() += 1;
        }
        counts
    }

    /// The same for two pieces of code that differ only in formatting. Comments count.
    pub fn digest(&self, range: Range<usize>) -> u64 {
        let mut hasher = DefaultHasher::new();
        for atom in self.within(range).iter().filter(|atom| !atom.is_optional) {
            match atom.kind {
                Kind::Comment => self
                    .text_of(atom)
                    .split_whitespace()
                    .for_each(|word| word.hash(&mut hasher)),
                _ => self.text_of(atom).hash(&mut hasher),
            }
        }
        hasher.finish()
    }

    /// `may_be_tuple`: the tokens are in parentheses where a single comma means something.
    fn add_stream(&mut self, tokens: TokenStream, may_be_tuple: bool) {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let commas = tokens.iter().filter(|token| is_punct(token, ',')).count();
        let has_arms = tokens
            .windows(2)
            .any(|pair| is_punct(&pair[0], '=') && is_punct(&pair[1], '>'));
        for (index, token) in tokens.iter().enumerate() {
            let range = token.span().byte_range();
            // A doc comment comes as several tokens, each with the span of the whole comment.
            if range.start < self.end() {
                continue;
            }
            let previous = index.checked_sub(1).map(|index| &tokens[index]);
            match token {
                _ if self.text[range.clone()].starts_with("//")
                    || self.text[range.clone()].starts_with("/*") =>
                {
                    self.add(range, Kind::Comment, false);
                }
                TokenTree::Group(group) => {
                    let is_body =
                        previous.is_some_and(|p| is_punct(p, '|') || has_arms && is_punct(p, '>'));
                    let is_optional = is_body
                        && group.delimiter() == Delimiter::Brace
                        && !group
                            .stream()
                            .into_iter()
                            .any(|token| is_punct(&token, ';'));
                    let is_call = previous.is_some_and(|p| match p {
                        TokenTree::Ident(word) => !rust_syntax::is_keyword(&word.to_string()),
                        other => is_punct(other, '!'),
                    });
                    self.add(
                        range.start..range.start + 1,
                        Kind::Open { end: range.end },
                        is_optional,
                    );
                    self.add_stream(
                        group.stream(),
                        group.delimiter() == Delimiter::Parenthesis && !is_call,
                    );
                    self.add(range.end - 1..range.end, Kind::Close, is_optional);
                }
                TokenTree::Punct(punct) => {
                    let is_trailing = match tokens.get(index + 1) {
                        None => !(may_be_tuple && commas == 1),
                        Some(TokenTree::Group(next)) => next.delimiter() == Delimiter::Brace,
                        Some(next) => is_punct(next, '>'),
                    };
                    self.add(
                        range,
                        Kind::Punct,
                        punct.as_char() == ',' && (is_trailing || has_arms),
                    );
                }
                TokenTree::Ident(_) => self.add(range, Kind::Word, false),
                TokenTree::Literal(_) => self.add(range, Kind::Literal, false),
            }
        }
    }

    fn add(&mut self, range: Range<usize>, kind: Kind, is_optional: bool) {
        self.add_comments_before(range.start);
        self.atoms.push(Atom {
            range,
            kind,
            is_optional,
        });
    }

    /// Between two tokens there is nothing but whitespace and comments.
    fn add_comments_before(&mut self, offset: usize) {
        while let Some(start) = self.text[self.end()..offset]
            .find('/')
            .map(|found| self.end() + found)
        {
            let range = start..start + comment_length(&self.text[start..offset]);
            self.atoms.push(Atom {
                range,
                kind: Kind::Comment,
                is_optional: false,
            });
        }
    }

    fn end(&self) -> usize {
        self.atoms.last().map_or(0, |atom| atom.range.end)
    }
}

fn is_punct(token: &TokenTree, symbol: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

/// The length of the comment that `text` starts with. Block comments nest.
fn comment_length(text: &str) -> usize {
    if text.starts_with("//") {
        return text.find('\n').unwrap_or(text.len());
    }
    let (mut depth, mut offset) = (0, 0);
    while let Some(pair) = text.as_bytes().get(offset..offset + 2) {
        match pair {
            b"/*" => (depth, offset) = (depth + 1, offset + 2),
            b"*/" if depth == 1 => return offset + 2,
            b"*/" => (depth, offset) = (depth - 1, offset + 2),
            _ => offset += 1,
        }
    }
    text.len()
}
