//! Telling one thing that each side added in its own spelling from two things that look alike.
//!
//! Two routes differ in their first argument, and two components in what they name. Two payouts
//! that differ only in a number, a conversion or a later argument may well be one.

use std::collections::BTreeSet;

use crate::merge::rust::outline::{ListKind, Node, Role};
use crate::merge::rust::text::{Kind, Span};
use crate::model::rust_syntax::is_keyword;

/// Words that change how a thing is passed or unwrapped, and not which thing it is.
const SPELLING: &str = "Ok Some String Box Arc clone cloned copied into try_into from unwrap expect \
    ok map_err context to_owned to_string to_vec as_ref as_mut as_str borrow true false \
    u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64";
/// The fewest words that two comments share if they say the same.
const SHARED_WORDS: usize = 3;

type Words = BTreeSet<String>;

/// What a node says, less its spelling.
#[derive(Default)]
pub struct Gist<'a> {
    /// The first function that it calls.
    pub action: Option<&'a str>,
    /// What it overwrites.
    target: Option<String>,
    calls: BTreeSet<&'a str>,
    words: Words,
    /// The words outside brackets.
    head: Words,
    /// Those of the argument that says what each call is about.
    subjects: Vec<Words>,
    kind: Said,
}

#[derive(Default, PartialEq)]
enum Said {
    #[default]
    Code,
    Prose,
    Pattern,
}

impl<'a> Gist<'a> {
    /// `None` for what has a name of its own to tell it by.
    pub fn of(node: &Node<'a>, within: ListKind) -> Option<Self> {
        let body = node.body();
        match (within, node.role) {
            (_, Role::Comment) => Some(Self {
                words: prose(body.text()),
                kind: Said::Prose,
                ..Self::default()
            }),
            // An arm of `select!` is about what it waits for.
            (ListKind::Arms, _)
                if let Some(equals) = body
                    .trees()
                    .take_while(|it| !it.is("=>"))
                    .find(|it| it.is("=")) =>
            {
                let arrow = body.trees().find(|it| it.is("=>"))?;
                Some(Self::of_code(body.before(arrow).after(equals)))
            }
            (ListKind::Arms, Role::Declaration) => {
                let pattern = body.tokens().take_while(|it| !it.is("=>") && !it.is("if"));
                let is_constant = |it: &Span| {
                    it.is_literal()
                        || it.head().starts_with(char::is_uppercase)
                        || it.is("true")
                        || it.is("false")
                };
                let words = pattern
                    .filter(is_constant)
                    .map(|it| it.head().to_owned())
                    .collect();
                Some(Self {
                    words,
                    kind: Said::Pattern,
                    ..Self::default()
                })
            }
            (
                ListKind::Items | ListKind::Statements | ListKind::Elements | ListKind::Chain,
                Role::Code,
            ) => Some(Self::of_code(body)),
            _ => None,
        }
    }

    fn of_code(mut code: Span<'a>) -> Self {
        let mut target = None;
        let equals = code
            .outermost()
            .find(|it| matches!(it.head(), "=" | "+=" | "-="));
        if let Some(equals) = equals.filter(|_| !matches!(code.head(), "if" | "while")) {
            let (left, right) = (code.before(equals), code.after(equals));
            let has_arguments = right
                .trees()
                .any(|it| it.is("(") && !it.inside().is_empty());
            if !left.is("let") {
                let builds_on_itself = right.compact().starts_with(&format!("{}.", left.compact()));
                target = (equals.is("=") && !builds_on_itself).then(|| left.compact());
            } else if has_arguments {
                code = right;
            }
        }
        let called = code
            .tokens()
            .filter(|it| it.is_word() && is_meaningful(it.head()));
        let called = called.filter(|it| {
            it.token_after()
                .is_some_and(|next| next.is("(") || next.is("!"))
        });
        let calls: Vec<_> = called.map(Span::head).collect();
        let groups = code
            .trees()
            .filter(|tree| tree.is_group() && !tree.inside().is_empty());
        // What an `if` is about is its condition.
        let groups = groups.filter(|group| !(code.is("if") && group.is("{")));
        Self {
            action: calls.first().copied(),
            target,
            calls: calls.into_iter().collect(),
            words: words(code.tokens(), false),
            head: words(code.trees(), false),
            subjects: groups.map(|group| subject(group.inside())).collect(),
            kind: Said::Code,
        }
    }

    pub fn is_near_copy(&self, other: &Self) -> bool {
        let (less, more) = if self.words.len() <= other.words.len() {
            (self, other)
        } else {
            (other, self)
        };
        let shared = less.words.intersection(&more.words).count();
        let differ = |a: &Words, b: &Words| !a.is_subset(b) && !b.is_subset(a);
        match self.kind {
            _ if self.kind != other.kind => false,
            Said::Prose => shared >= SHARED_WORDS && 3 * shared >= 2 * more.words.len(),
            Said::Pattern => shared == less.words.len(),
            Said::Code if self.target.is_some() && self.target == other.target => true,
            Said::Code if shared == less.words.len() => match less.action {
                Some(action) => more.calls.contains(action),
                None => shared > 0 && more.words.len() <= shared + more.calls.len(),
            },
            Said::Code => {
                let mut subjects = self.subjects.iter().zip(&other.subjects);
                (self.action == other.action || self.head == other.head)
                    && !differ(&self.head, &other.head)
                    && !subjects.any(|(a, b)| differ(a, b))
            }
        }
    }
}

/// The first argument. After a plain one such as `&ctx`, the names among the others count too.
fn subject(arguments: Span) -> Words {
    let end = arguments.outermost().find(|it| it.is(",") || it.is(";"));
    let first = end.map_or(arguments, |end| arguments.before(end));
    let mut found = words(first.tokens(), true);
    // `Cache::new().size(9)` is about the cache, however that is made.
    let constructor = first
        .trees()
        .find(|it| it.is("("))
        .filter(|_| first.head().starts_with(char::is_uppercase));
    if let Some(call) = constructor {
        let keys = first.after(call).tokens().filter(|it| it.is_string());
        found = words(first.through(call).tokens().chain(keys), true);
        found.retain(|word| !matches!(word.as_str(), "new" | "default" | "builder"));
    }
    let is_plain = first
        .tokens()
        .all(|it| it.is("&") || it.is_word() && !it.head().starts_with(char::is_uppercase));
    if let Some(end) = end.filter(|_| is_plain) {
        let is_name = |it: &Span| {
            it.is_string()
                || it.head().starts_with(char::is_uppercase)
                || it.token_after().is_some_and(|next| next.is("::"))
        };
        found.extend(words(arguments.after(end).tokens().filter(is_name), false));
    }
    found
}

fn is_meaningful(word: &str) -> bool {
    !is_keyword(word) && !SPELLING.split_whitespace().any(|it| it == word)
}

fn words<'a>(tokens: impl Iterator<Item = Span<'a>>, with_numbers: bool) -> Words {
    let mut words = Words::new();
    for token in tokens {
        let (text, is_message) = (token.head(), || {
            token
                .token_before()
                .and_then(Span::token_before)
                .is_some_and(|it| matches!(it.head(), "expect" | "context"))
        });
        match token.kind() {
            Some(Kind::Literal) if token.is_string() && is_message() => {}
            // A key or a path is one word, so that `/orders` is no part of `/orders/new`.
            Some(Kind::Literal)
                if token.is_string()
                    && text.contains(['/', '_', '-', ':'])
                    && !text.contains(' ') =>
            {
                _ = words.insert(text.to_owned())
            }
            Some(Kind::Literal) if token.is_string() => {
                words.extend(prose(text).into_iter().map(|word| format!("\"{word}")))
            }
            Some(Kind::Literal) if with_numbers || text.ends_with('\'') => {
                _ = words.insert(text.to_owned())
            }
            Some(Kind::Word) if is_meaningful(text) => _ = words.insert(text.to_owned()),
            _ => {}
        }
    }
    words
}

fn prose(text: &str) -> Words {
    let words = text.split(|c: char| !c.is_alphanumeric());
    words
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}
