//! Runs of tokens.

use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;

use super::{Kind, Source, Token};

/// A run of tokens. A *tree* is a span of one token, or of two brackets and what they hold.
#[derive(Clone, Copy)]
pub struct Span<'a> {
    source: &'a Source<'a>,
    start: u32,
    end: u32,
}

impl<'a> Span<'a> {
    pub(super) fn new(source: &'a Source<'a>, tokens: Range<usize>) -> Self {
        Self {
            source,
            start: tokens.start as u32,
            end: tokens.end as u32,
        }
    }

    fn with(self, start: u32, end: u32) -> Self {
        Self { start, end, ..self }
    }

    fn token(self, index: u32) -> Option<Token> {
        self.source.tokens.get(index as usize).copied()
    }

    /// Where the token before `index` ends.
    fn end_before(self, index: u32) -> usize {
        let token = index.checked_sub(1).and_then(|index| self.token(index));
        token.map_or(0, |it| {
            it.start + if it.kind == Kind::Open { 1 } else { it.size }
        }) as usize
    }

    fn start_of(self, index: u32) -> usize {
        let token = self.token(index);
        token.map_or(self.source.text.len(), |it| it.start as usize)
    }

    /// The number of its first token.
    pub fn index(self) -> usize {
        self.start as usize
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    pub fn bytes(self) -> Range<usize> {
        let start = self.start_of(self.start);
        start..self.end_before(self.end).max(start)
    }

    pub fn text(self) -> &'a str {
        &self.source.text[self.bytes()]
    }

    /// The text of its whole file.
    pub fn file(self) -> &'a str {
        self.source.text
    }

    /// With the whitespace up to the next token.
    pub fn text_and_gap(self) -> &'a str {
        &self.source.text[self.start_of(self.start)..self.start_of(self.end)]
    }

    /// With the whitespace from the previous token.
    pub fn gap_and_text(self) -> &'a str {
        &self.source.text[self.end_before(self.start)..self.end_before(self.end)]
    }

    pub fn gap_before(self) -> &'a str {
        &self.source.text[self.end_before(self.start)..self.start_of(self.start)]
    }

    pub fn gap_after(self) -> &'a str {
        self.with(self.end, self.end).gap_before()
    }

    /// The indentation of the line that the token before it is on.
    pub fn margin_before(self) -> &'a str {
        let above = &self.source.text[..self.end_before(self.start)];
        let line = &above[above.rfind('\n').map_or(0, |end| end + 1)..];
        &line[..line.len() - line.trim_start().len()]
    }

    pub fn starts_line(self) -> bool {
        self.start == 0 || self.gap_before().contains('\n')
    }

    /// The text of its first token.
    pub fn head(self) -> &'a str {
        self.with(self.start, self.end.min(self.start + 1)).text()
    }

    /// Whether it starts with this token.
    pub fn is(self, token: &str) -> bool {
        self.head() == token
    }

    /// The kind of its first token.
    pub fn kind(self) -> Option<Kind> {
        let first = self.token(self.start).filter(|_| !self.is_empty());
        first.map(|token| token.kind)
    }

    pub fn is_word(self) -> bool {
        self.kind() == Some(Kind::Word)
    }

    pub fn is_comment(self) -> bool {
        self.kind() == Some(Kind::Comment)
    }

    pub fn is_group(self) -> bool {
        self.kind() == Some(Kind::Open)
    }

    pub fn is_literal(self) -> bool {
        self.kind() == Some(Kind::Literal)
    }

    pub fn is_string(self) -> bool {
        self.is_literal() && self.head().ends_with(['"', '#'])
    }

    /// Whether it starts with a doc comment for what follows.
    pub fn is_doc(self) -> bool {
        let head = self.head();
        (head.starts_with("///") && !head.starts_with("////"))
            || (head.starts_with("/**") && !head.starts_with("/***") && head != "/**/")
    }

    /// Of a group: what its brackets hold.
    pub fn inside(self) -> Self {
        self.with(self.start + 1, self.end - 1)
    }

    /// From its start to the end of `last`.
    pub fn through(self, last: Self) -> Self {
        self.with(self.start, last.end)
    }

    /// The part of it before `part`.
    pub fn before(self, part: Self) -> Self {
        self.with(self.start, part.start)
    }

    /// The part of it after `part`.
    pub fn after(self, part: Self) -> Self {
        self.with(part.end, self.end)
    }

    /// The part of it that starts with `part`.
    pub fn from(self, part: Self) -> Self {
        self.with(part.start, self.end)
    }

    /// The tokens of its file that reach into `bytes`, and perhaps the one before them.
    pub fn touching(self, bytes: Range<usize>) -> Self {
        let before = |offset| {
            self.source
                .tokens
                .partition_point(|it| (it.start as usize) < offset)
        };
        Self::new(
            self.source,
            before(bytes.start).saturating_sub(1)..before(bytes.end),
        )
    }

    pub fn token_before(self) -> Option<Self> {
        Some(self.with(self.start.checked_sub(1)?, self.start))
    }

    pub fn token_after(self) -> Option<Self> {
        self.token(self.end)
            .map(|_| self.with(self.end, self.end + 1))
    }

    /// Every token, with each bracket as one.
    pub fn tokens(self) -> impl DoubleEndedIterator<Item = Self> + Clone {
        (self.start..self.end).map(move |index| self.with(index, index + 1))
    }

    /// Its first tree.
    pub fn first(self) -> Option<Self> {
        let token = self.token(self.start).filter(|_| !self.is_empty())?;
        let length = if token.kind == Kind::Open {
            token.size
        } else {
            1
        };
        Some(self.with(self.start, self.start + length))
    }

    pub fn trees(self) -> impl Iterator<Item = Self> + Clone {
        std::iter::successors(self.first(), move |tree| self.after(*tree).first())
    }

    /// Its trees, without comments.
    pub fn code(self) -> impl Iterator<Item = Self> + Clone {
        self.trees().filter(|tree| !tree.is_comment())
    }

    /// Its trees, apart from what stands in generics or in a closure's parameters.
    pub fn outermost(self) -> impl Iterator<Item = Self> + Clone {
        let (mut angles, mut in_parameters, mut after_value) = (0_usize, false, false);
        self.trees().filter(move |tree| {
            let was_outside = angles == 0 && !in_parameters;
            match tree.head() {
                ";" | "=>" => (angles, in_parameters) = (0, false),
                // A comparison has a space after it.
                "<" if !tree.gap_after().starts_with(' ') => angles += 1,
                ">" => angles = angles.saturating_sub(1),
                "|" if in_parameters || !after_value => in_parameters ^= true,
                _ => {}
            }
            if !tree.is_comment() {
                after_value = match tree.kind() {
                    Some(Kind::Punct) => matches!(tree.head(), "?" | ">" | ".."),
                    _ => !matches!(tree.head(), "move" | "async" | "return"),
                };
            }
            was_outside || angles == 0 && !in_parameters
        })
    }

    /// The same for two pieces of code that differ only in formatting. Comments count.
    pub fn digest(self) -> u64 {
        let mut hasher = DefaultHasher::new();
        let mut add = |text: &str| {
            hasher.write(text.as_bytes());
            hasher.write_u8(0xFF);
        };
        for token in &self.source.tokens[self.start as usize..self.end as usize] {
            let size = if token.kind == Kind::Open {
                1
            } else {
                token.size
            };
            let text = &self.source.text[token.start as usize..(token.start + size) as usize];
            match token.kind {
                _ if token.is_optional => {}
                Kind::Comment => text.split_whitespace().for_each(&mut add),
                _ => add(text),
            }
        }
        hasher.finish()
    }

    /// Its tokens, with a space only between two words.
    pub fn compact(self) -> String {
        let mut text = String::new();
        for token in self.tokens().filter(|token| !token.is_comment()) {
            if token.is_word() && text.ends_with(|c: char| c.is_alphanumeric() || c == '_') {
                text.push(' ');
            }
            text += token.head();
        }
        text
    }
}
