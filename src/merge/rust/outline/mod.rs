//! Code as nested lists of nodes, each a slice of the text, so that nothing is reprinted.
//!
//! It is cut from tokens and not from a syntax tree, so it reaches into macros, and a list is only
//! cut when someone looks into it. An *entry* is an item, statement, field, arm or argument. It has
//! a prelude of docs and attributes, and clauses; a clause has links; a link may end in brackets,
//! which hold entries again.

mod cut;
pub mod entry;
pub mod names;
pub mod pairing;

pub use self::cut::called_method;
use self::entry::Entry;
use super::text::{Span, is_blank};

/// A longer list is not looked into, which bounds the memory.
const MAX_NODES: usize = 500_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ListKind {
    /// Of a file, a module, an `impl` or a trait.
    Items,
    Statements,
    /// Fields, variants, and the names in an attribute.
    Members,
    Arms,
    Elements,
    /// Of a call, a signature or a tuple.
    Arguments,
    /// The docs and attributes of an entry, or the lines of a comment.
    Prelude,
    /// The parts of an entry around `=`, `=>`, `->` and each block.
    Clauses,
    /// The calls of a clause, and what stands between them.
    Chain,
}

impl ListKind {
    pub fn has_commas(self) -> bool {
        matches!(
            self,
            Self::Members | Self::Arms | Self::Elements | Self::Arguments
        )
    }
}

/// What kind of entry a node belongs to, which tells what its brackets hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    /// A module, an `impl` or a trait.
    Container,
    Function,
    /// A struct, an enum or a `use`.
    Record,
    Attribute,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// Lines of comment that follow each other.
    Comment,
    /// `//!` or `#![…]`, which have to come first.
    Inner,
    /// `mod name;`
    Module,
    Use,
    /// Has a name that a second node may not have.
    Declaration,
    /// An `impl` block without a trait, whose name a second one may have.
    Impl,
    Code,
    /// Nothing may follow it: a block's value, a wildcard arm, the test module.
    Last,
}

pub struct List<'a> {
    pub kind: ListKind,
    pub nodes: Vec<Node<'a>>,
    /// The whitespace after the last node.
    pub end_gap: &'a str,
}

pub struct Node<'a> {
    /// Without its comma and remark.
    pub span: Span<'a>,
    pub digest: u64,
    /// The whitespace before it.
    pub gap: &'a str,
    pub has_comma: bool,
    /// The comments after it on its line, with the space before them.
    pub remark: &'a str,
    pub role: Role,
    pub owner: Owner,
    /// What makes it the same node after an edit, such as `fn run`.
    pub name: Option<Box<str>>,
}

/// A part of a node.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    Text(&'a str),
    /// The tokens of a list. Brackets may leave its kind open, as in `Name { field }`.
    List(Option<ListKind>, Span<'a>),
}

impl<'a> Node<'a> {
    /// Whether the two say the same, down to their comments.
    pub fn same_as(&self, other: &Self) -> bool {
        self.digest == other.digest && self.remark.trim() == other.remark.trim()
    }

    pub fn is_comment(&self) -> bool {
        self.span.code().next().is_none()
    }

    pub fn has_blank_line_above(&self) -> bool {
        is_blank(self.gap)
    }

    /// Without its docs and attributes, if it is more than those.
    pub fn body(&self) -> Span<'a> {
        let body = Entry::of(self.span).with_visibility;
        if body.is_empty() { self.span } else { body }
    }

    /// Its text, cut at the lists inside it. `within` is the kind of its own list.
    pub fn parts(&self, within: ListKind) -> Vec<Part<'a>> {
        let span = self.span;
        let is_comment = self.is_comment();
        match within {
            ListKind::Prelude | ListKind::Clauses | ListKind::Chain if is_comment => Vec::new(),
            _ if is_comment => vec![Part::List(Some(ListKind::Prelude), span)],
            ListKind::Clauses => vec![Part::List(Some(ListKind::Chain), span)],
            _ if matches!(within, ListKind::Prelude | ListKind::Chain)
                || self.role == Role::Inner =>
            {
                let Some(group) = span.trees().last().filter(|tree| tree.is_group()) else {
                    return Vec::new();
                };
                let (inside, text) = (group.inside(), span.text());
                let open_end = group.bytes().start + 1 - span.bytes().start;
                vec![
                    Part::Text(&text[..open_end]),
                    Part::List(cut::kind_of(group, self.owner), inside),
                    Part::Text(&text[text.len() - 1..]),
                ]
            }
            _ => {
                let entry = Entry::of(span);
                vec![
                    Part::List(Some(ListKind::Prelude), entry.prelude),
                    Part::Text(entry.with_visibility.before(entry.rest).text_and_gap()),
                    Part::List(Some(ListKind::Clauses), entry.rest),
                ]
            }
        }
    }

    /// One of its [`Self::parts`] as a list. `None` if that is text, or too long.
    pub fn list(&self, kind: ListKind, part: Part<'a>) -> Option<List<'a>> {
        let Part::List(_, span) = part else {
            return None;
        };
        let mut list = cut::list(kind, span, self.owner)?;
        if span.bytes().end == self.span.bytes().end {
            list.end_gap = "";
        }
        Some(list)
    }
}

impl<'a> Part<'a> {
    pub fn text(self) -> Option<&'a str> {
        match self {
            Self::Text(text) => Some(text),
            Self::List(..) => None,
        }
    }

    /// The kind of list that all these versions of a part are.
    pub fn common_kind(parts: impl Iterator<Item = Self>) -> Option<ListKind> {
        let mut common = None;
        for part in parts {
            match part {
                Self::List(None, _) => {}
                Self::List(Some(kind), _) if *common.get_or_insert(kind) == kind => {}
                _ => return None,
            }
        }
        common.or(Some(ListKind::Statements))
    }
}

impl<'a> List<'a> {
    /// The items of a file. `None` if there are too many.
    pub fn of_file(tokens: Span<'a>) -> Option<Self> {
        cut::list(ListKind::Items, tokens, Owner::Other)
    }

    /// What `group`'s brackets hold.
    pub fn inside(group: Span<'a>, kind: ListKind, owner: Owner) -> Option<Self> {
        cut::list(kind, group.inside(), owner)
    }

    pub fn empty(kind: ListKind) -> Self {
        Self {
            kind,
            nodes: Vec::new(),
            end_gap: "",
        }
    }

    /// The whitespace after the node at `index`.
    pub fn gap_after(&self, index: usize) -> &'a str {
        self.nodes
            .get(index + 1)
            .map_or(self.end_gap, |next| next.gap)
    }

    /// Whether the node at `index` is a comment on the one below it.
    pub fn is_heading(&self, index: usize) -> bool {
        self.nodes[index].role == Role::Comment
            && self.kind != ListKind::Prelude
            && (self.nodes.get(index + 1)).is_some_and(|next| !next.has_blank_line_above())
    }
}
