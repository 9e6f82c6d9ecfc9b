//! A file as nested lists of nodes, each a slice of the text, so that nothing is reprinted.
//!
//! A comment on a line of its own is a node like any other. It belongs to no item, so an
//! insertion between a comment and the code below it is no edit of either.

mod build;
mod lists;
mod names;

use std::borrow::Cow;
use std::collections::HashMap;

use super::atoms::Atoms;
use super::imports::{Import, SortKey};

pub struct Outline<'a> {
    pub text: &'a str,
    pub syntax: syn::File,
    words: HashMap<&'a str, usize>,
    pub items: List<'a>,
}

impl<'a> Outline<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (atoms, tokens) = Atoms::scan(text)?;
        let syntax = syn::parse2(tokens).ok()?;
        let items = build::file(&atoms, &syntax);
        Some(Self {
            text,
            syntax,
            words: atoms.words(),
            items,
        })
    }

    /// How often the file has this name, literal or word of a comment.
    pub fn count(&self, word: &str) -> usize {
        self.words.get(word).copied().unwrap_or(0)
    }

    pub fn words(&self) -> impl Iterator<Item = &'a str> {
        self.words.keys().copied()
    }
}

/// A stretch of text, with a digest that ignores its formatting.
#[derive(Clone, Debug)]
pub struct Piece<'a> {
    pub text: Cow<'a, str>,
    pub digest: u64,
}

#[derive(Clone, Debug)]
pub struct List<'a> {
    pub kind: ListKind,
    pub nodes: Vec<Node<'a>>,
    /// The whitespace after the last node.
    pub end_gap: &'a str,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ListKind {
    /// Of a file, a module, an `impl` or a trait.
    Items,
    /// The doc lines and attributes of a node.
    Attributes,
    Statements,
    /// Variants, fields, derives or the elements of a slice, with commas between them.
    Members,
    Arms,
    /// The calls of a method chain.
    Chain,
}

#[derive(Clone, Debug)]
pub struct Node<'a> {
    /// The whitespace before it.
    pub gap: &'a str,
    pub role: Role,
    /// What makes it the same node after an edit, such as `fn run`.
    pub name: Option<String>,
    /// From its first attribute to its last token.
    pub whole: Piece<'a>,
    /// `whole` again, cut at the lists inside it.
    pub parts: Vec<Part<'a>>,
    pub has_comma: bool,
    /// The comments after it on its line, with the space before them.
    pub remark: &'a str,
    /// What a `use` brings in.
    pub import: Option<Import>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Comment,
    /// `//!` or `#![…]`, which have to come first.
    Inner,
    /// `mod name;`
    Module,
    Use,
    /// Has a name that a second node may not have, so an edit never changes which node it is.
    Declaration,
    /// An `impl` block, whose name a second one may have.
    Impl,
    Code,
    /// Nothing may follow it: a block's value, a wildcard arm, the test module.
    Last,
}

#[derive(Clone, Debug)]
pub enum Part<'a> {
    Text(Piece<'a>),
    List(List<'a>),
}

impl<'a> Node<'a> {
    /// Whether the two say the same, down to their comments.
    pub fn same_as(&self, other: &Self) -> bool {
        self.whole.digest == other.whole.digest && self.remark.trim() == other.remark.trim()
    }

    /// Its name without its `#[cfg]`s.
    pub fn bare_name(&self) -> Option<&str> {
        self.name.as_deref()?.split(" cfg ").next()
    }

    pub fn has_blank_line_above(&self) -> bool {
        self.gap.matches('\n').count() > 1
    }

    /// Whether the two are `mod` lines, or imports of one origin, which people keep together.
    pub fn is_same_block_as(&self, other: &Self) -> bool {
        let origin = |node: &Self| node.import.as_ref().map(Import::origin);
        self.role == other.role && origin(self) == origin(other)
    }

    /// Orders `mod` and `use` lines as rustfmt does.
    pub fn sort_key(&self) -> Vec<SortKey> {
        match &self.import {
            Some(import) => import.sort_key(),
            None => self.name.iter().map(|name| SortKey::of(name)).collect(),
        }
    }

    pub fn lists(&self) -> impl Iterator<Item = &List<'a>> {
        self.parts.iter().filter_map(|part| match part {
            Part::List(list) => Some(list),
            Part::Text(_) => None,
        })
    }
}
