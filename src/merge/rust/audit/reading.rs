//! A file as a flat run of statements.

use std::collections::HashSet;

use crate::merge::rust::text::{Kind, Span, is_blank};

pub struct Reading<'a> {
    pub all: Span<'a>,
    pub units: Vec<Unit<'a>>,
}

/// A statement up to its first brace, a member, a further call of a chain, or a line about those.
pub struct Unit<'a> {
    pub tokens: Span<'a>,
    pub sort: Sort,
    pub digest: u64,
    pub block: Block,
    /// Of a comment or an attribute: the index of the code that it is about, unless it stands alone.
    subject: Option<u32>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Code,
    Import,
    Attribute,
    /// A comment on a line of its own.
    Comment,
    /// A comment after code.
    Remark,
}

/// The braces around a unit.
#[derive(Clone, Copy, Default)]
pub struct Block {
    /// The first token inside them.
    pub start: u32,
    /// The start of the outermost braces in which order matters. `None` among items.
    pub body: Option<u32>,
    /// A digest of the name of the function, type or module that they belong to.
    pub owner: u64,
}

impl Unit<'_> {
    pub fn subject<'u>(&self, units: &'u [Self]) -> Option<&'u Self> {
        units.get(self.subject? as usize)
    }

    pub fn is_code(&self) -> bool {
        matches!(self.sort, Sort::Code | Sort::Import)
    }

    /// Whether half the words of the shorter one are in the other.
    pub fn resembles(&self, other: &Self) -> bool {
        let [a, b] = [self, other].map(|unit| {
            let words = unit
                .tokens
                .text()
                .split(|c: char| !c.is_alphanumeric() && c != '_');
            words
                .filter(|word| !word.is_empty())
                .collect::<HashSet<_>>()
        });
        self.sort == other.sort && 2 * a.intersection(&b).count() >= a.len().min(b.len())
    }
}

impl<'a> Reading<'a> {
    pub fn of(all: Span<'a>) -> Self {
        let mut reading = Self {
            all,
            units: Vec::new(),
        };
        reading.read(all, Block::default());
        reading.find_subjects();
        reading
    }

    /// Reads what one pair of braces holds.
    fn read(&mut self, tokens: Span<'a>, block: Block) {
        let mut rest = tokens;
        let mut open = tokens;
        let mut brackets = Vec::new();
        while let Some(token) = rest.tokens().next() {
            let so_far = open.before(token);
            let (mut taken, mut ends_unit) = (token, true);
            match token.head() {
                _ if token.is_comment() => {
                    self.add(so_far, Sort::Code, block);
                    self.add(
                        token,
                        if token.starts_line() {
                            Sort::Comment
                        } else {
                            Sort::Remark
                        },
                        block,
                    );
                }
                "#" if let Some(end) = attribute_end(rest) => {
                    taken = token.through(end);
                    self.add(so_far, Sort::Code, block);
                    self.add(taken, Sort::Attribute, block);
                }
                "use" if let Some(end) = import_end(rest) => {
                    taken = token.through(end);
                    self.add(open.through(end), Sort::Import, block);
                }
                "{" => {
                    taken = rest.first().unwrap_or(token);
                    self.add(so_far, Sort::Code, block);
                    self.read(taken.inside(), inner_block(so_far, taken, block));
                }
                ";" if brackets.is_empty() => self.add(open.through(token), Sort::Code, block),
                "," if brackets.is_empty() && block.body.is_some() => {
                    self.add(so_far, Sort::Code, block)
                }
                "," if brackets.last() == Some(&"[") && !ends_in_number(so_far) => {
                    self.add(so_far, Sort::Code, block);
                }
                _ => {
                    ends_unit = false;
                    match token.kind() {
                        Some(Kind::Open) => brackets.push(token.head()),
                        Some(Kind::Close) => _ = brackets.pop(),
                        _ if token.is(".") && token.token_before().is_some_and(|it| it.is(")")) => {
                            self.add(so_far, Sort::Code, block);
                            open = rest;
                        }
                        _ => {}
                    }
                }
            }
            rest = rest.after(taken);
            if ends_unit {
                open = rest;
            }
        }
        self.add(open, Sort::Code, block);
    }

    fn find_subjects(&mut self) {
        for index in (0..self.units.len()).rev() {
            let unit = &self.units[index];
            let is_inner = ["//!", "/*!", "#!"]
                .iter()
                .any(|it| unit.tokens.text().starts_with(it));
            let is_close = |below: &&Unit| {
                below.block.start == unit.block.start && !is_blank(below.tokens.gap_before())
            };
            self.units[index].subject =
                match (unit.sort, self.units.get(index + 1).filter(is_close)) {
                    (Sort::Remark, _) => index.checked_sub(1).map(|above| above as u32),
                    _ if unit.is_code() || is_inner => None,
                    (_, Some(below)) if below.is_code() => Some(index as u32 + 1),
                    // A remark on an attribute stands between that and its code.
                    (_, Some(below)) if below.sort == Sort::Remark => None,
                    (_, below) => below.and_then(|below| below.subject),
                };
        }
    }

    fn add(&mut self, tokens: Span<'a>, sort: Sort, block: Block) {
        let says_something = |token: Span| {
            matches!(
                token.kind(),
                Some(Kind::Word | Kind::Literal | Kind::Comment)
            )
        };
        // A call is the same one at the end of its chain as in the middle.
        let last = tokens
            .tokens()
            .rfind(|it| !it.is(";") && it.kind() != Some(Kind::Close));
        if tokens.tokens().any(says_something) {
            self.units.push(Unit {
                tokens,
                sort,
                digest: last.map_or(tokens, |last| tokens.through(last)).digest(),
                block,
                subject: None,
            });
        }
    }
}

/// A table of numbers would be millions of units, none of them unique.
fn ends_in_number(tokens: Span) -> bool {
    let last = tokens.tokens().next_back();
    last.is_some_and(|it| it.head().starts_with(|c: char| c.is_ascii_digit()))
}

fn attribute_end(rest: Span<'_>) -> Option<Span<'_>> {
    rest.trees()
        .skip(1)
        .find(|tree| !tree.is("!"))
        .filter(|tree| tree.is("["))
}

fn import_end(rest: Span<'_>) -> Option<Span<'_>> {
    let is_path = |tree: &Span| {
        tree.is_word() || tree.is_comment() || matches!(tree.head(), "::" | "*" | "{")
    };
    rest.trees()
        .find(|tree| !is_path(tree))
        .filter(|tree| tree.is(";"))
}

fn inner_block(header: Span, braces: Span, outer: Block) -> Block {
    let start = braces.inside().index() as u32;
    let keywords = [
        "fn", "struct", "enum", "mod", "trait", "impl", "const", "static",
    ];
    let is_keyword = |it: &Span| {
        keywords.contains(&it.head()) && !it.token_after().is_some_and(|next| next.is("fn"))
    };
    let keyword = header.tokens().find(is_keyword);
    let holds_items = keyword.is_some_and(|it| matches!(it.head(), "mod" | "trait" | "impl"));
    let name = keyword
        .filter(|it| !it.is("impl"))
        .and_then(Span::token_after);
    Block {
        start,
        body: outer.body.or((!holds_items).then_some(start)),
        owner: name.map_or(outer.owner, Span::digest),
    }
}
