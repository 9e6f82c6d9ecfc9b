//! The audit of a TOML result: every value under the table that its side has it in, and every
//! comment with its entry.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::Range;

use toml_edit::{Document, Item, TableLike, Value};
use toml_parser::lexer::TokenKind;

use crate::merge::doubt::{Doubt, Place};
use crate::merge::reason::{both_changed, quote};
use crate::merge::{Side, Three};
use crate::model::toml_syntax::value_meaning;

/// In a path, for a table that has no name and may be much like its neighbours.
const UNNAMED: &str = "[]";

/// What a file says, however it is spelled.
#[derive(Clone, Default)]
pub struct Reading<'a> {
    /// Each `path = value` and each comment, with the bytes where it stands.
    facts: BTreeMap<String, Vec<Range<usize>>>,
    /// The key below each comment that has one.
    subjects: BTreeMap<&'a str, Vec<&'a str>>,
    keys: HashSet<&'a str>,
    /// The entries of each table that has a header.
    tables: BTreeMap<String, Vec<String>>,
}

impl<'a> Reading<'a> {
    /// `None` if it is not TOML.
    pub fn of(text: &'a str) -> Option<Self> {
        let mut reading = Self::default();
        reading.table("", Document::parse(text).ok()?.as_table());
        reading.comments(text);
        Some(reading)
    }

    fn table(&mut self, path: &str, table: &dyn TableLike) {
        for (key, item) in table.iter() {
            let inner = if path.is_empty() {
                key.to_owned()
            } else {
                format!("{path}.{key}")
            };
            match item {
                // `a = "1"` is short for `a = { version = "1" }`.
                Item::Value(value) if value.is_str() && path.ends_with("dependencies") => {
                    self.value(&format!("{inner}.version"), value);
                }
                Item::Value(value) => self.value(&inner, value),
                Item::Table(table) if table.is_dotted() => self.table(&inner, table),
                Item::Table(table) => {
                    self.table(&inner, table);
                    let values = table.iter().filter_map(|(key, item)| {
                        Some(format!("{key} = {}", value_meaning(item.as_value()?)))
                    });
                    self.tables.insert(inner, values.collect());
                }
                Item::ArrayOfTables(tables) => {
                    tables.iter().for_each(|it| self.element(&inner, it))
                }
                Item::None => {}
            }
        }
    }

    fn element(&mut self, path: &str, table: &dyn TableLike) {
        match table.get("name").and_then(Item::as_str) {
            Some(name) => self.table(&format!("{path}.{name}"), table),
            None => self.table(&format!("{path}{UNNAMED}"), table),
        }
    }

    fn value(&mut self, path: &str, value: &Value) {
        match value {
            Value::InlineTable(table) => self.table(path, table),
            Value::Array(elements) => elements.iter().for_each(|element| match element {
                Value::InlineTable(table) => self.element(path, table),
                Value::String(_) => self.value(path, element),
                _ => self.value(&format!("{path}{UNNAMED}"), element),
            }),
            // Each side may edit other lines of a long text.
            Value::String(text) if text.value().contains('\n') => {
                let lines = text.value().lines();
                lines
                    .for_each(|line| self.add(format!("{path}{UNNAMED} = {line:?}"), value.span()));
            }
            _ => self.add(format!("{path} = {}", value_meaning(value)), value.span()),
        }
    }

    fn add(&mut self, fact: String, bytes: Option<Range<usize>>) {
        self.facts
            .entry(fact)
            .or_default()
            .push(bytes.unwrap_or_default());
    }

    fn comments(&mut self, text: &'a str) {
        let mut above = Vec::new();
        let mut is_line_empty = true;
        for token in toml_parser::Source::new(text).lex() {
            let bytes = token.span().start()..token.span().end();
            match token.kind() {
                TokenKind::Whitespace => continue,
                TokenKind::Newline if is_line_empty => above.clear(),
                TokenKind::Comment => {
                    above.extend(is_line_empty.then(|| text[bytes.clone()].trim_end()));
                    self.add(text[bytes.clone()].trim_end().to_owned(), Some(bytes));
                }
                _ if is_line_empty => {
                    let key = text[bytes.start..]
                        .split(['=', ',', '#', '\n'])
                        .next()
                        .unwrap_or_default()
                        .trim();
                    self.keys.insert(key);
                    above
                        .drain(..)
                        .for_each(|it| self.subjects.entry(it).or_default().push(key));
                }
                _ => {}
            }
            is_line_empty = token.kind() == TokenKind::Newline;
        }
    }

    /// The old and new path of each of the `base`'s tables that has another header here.
    fn renamed_since<'r>(&'r self, base: &'r Self) -> impl Iterator<Item = (&'r str, &'r str)> {
        let only_in = |a: &'r Self, b: &'r Self| {
            a.tables
                .iter()
                .filter(|(path, _)| !b.tables.contains_key(*path))
        };
        only_in(base, self).filter_map(move |(old, entries)| {
            let has_most = |others: &[String]| {
                2 * entries.iter().filter(|it| others.contains(it)).count() > entries.len()
            };
            let (new, _) = only_in(self, base).find(|(_, others)| has_most(others))?;
            Some((old.as_str(), new.as_str()))
        })
    }

    /// As if its tables had been renamed so.
    fn with_renamed(&self, renamed: &[(&str, &str)]) -> Cow<'_, Self> {
        let mut reading = Cow::Borrowed(self);
        for (old, new) in renamed {
            let (facts, old) = (&mut reading.to_mut().facts, format!("{old}."));
            let is_its_own = |fact: &String, _: &mut _| {
                fact.starts_with(&old) && !fact.starts_with(&format!("{new}."))
            };
            for (fact, places) in facts.extract_if(.., is_its_own).collect::<Vec<_>>() {
                facts
                    .entry(format!("{new}.{}", &fact[old.len()..]))
                    .or_default()
                    .extend(places);
            }
        }
        reading
    }

    fn places(&self, fact: &str) -> &[Range<usize>] {
        self.facts.get(fact).map_or(&[], Vec::as_slice)
    }

    fn subject(&self, comment: &str) -> Option<&'a str> {
        self.subjects
            .get(comment)
            .filter(|_| self.places(comment).len() == 1)
            .map(|keys| keys[0])
    }
}

pub fn doubts(inputs: Three<&Reading>, result: &str) -> Vec<Doubt> {
    let Some(merged) = Reading::of(result) else {
        let error = Document::parse(result).err();
        let bytes = error
            .as_ref()
            .and_then(|error| error.span())
            .unwrap_or(0..result.len());
        return vec![Doubt {
            reason: both_changed(format!(
                "together they give a {}",
                error.as_ref().map_or("fault", |it| it.message())
            )),
            places: vec![Place::Result(bytes)],
        }];
    };
    let renamed = Side::BOTH.map(|side| {
        // Where the other side has both tables, entries only moved between them.
        let others = &inputs.take(side.other()).tables;
        let renamed = inputs.take(side).renamed_since(inputs.base);
        renamed.filter(|(old, new)| !(others.contains_key(*old) && others.contains_key(*new)))
    });
    let renamed: Vec<_> = renamed.into_iter().flatten().collect();
    let inputs = inputs.map(|reading| reading.with_renamed(&renamed));
    let inputs = inputs.as_ref().map(|reading| &**reading);

    let facts: BTreeSet<_> = inputs
        .all()
        .chain([&merged])
        .flat_map(|it| it.facts.keys())
        .collect();
    let doubts = facts.into_iter().filter_map(|fact| {
        let fault = miscount(fact, inputs, &merged).or_else(|| {
            is_parted(fact, inputs, &merged).then_some("part from its entry the comment")
        })?;
        let in_sides = Side::BOTH.into_iter().flat_map(|side| {
            inputs
                .take(side)
                .places(fact)
                .iter()
                .map(move |bytes| Place::Side(side, bytes.clone()))
        });
        Some(Doubt {
            reason: format!("with both changes, the file would {fault} {}", quote(fact)),
            places: in_sides
                .chain(merged.places(fact).iter().cloned().map(Place::Result))
                .collect(),
        })
    });
    doubts.collect()
}

fn miscount(fact: &str, inputs: Three<&Reading>, merged: &Reading) -> Option<&'static str> {
    let counts = inputs.map(|reading| reading.places(fact).len() as i64);
    let (ours, theirs) = (counts.ours - counts.base, counts.theirs - counts.base);
    // The two may have made one change, or each its own.
    let each = ours + theirs;
    let one = if ours * theirs <= 0 {
        each
    } else if ours > 0 {
        ours.max(theirs)
    } else {
        ours.min(theirs)
    };
    let may_repeat = counts.base > 0 || fact.starts_with('#') || fact.contains(UNNAMED);
    let most = if may_repeat { one.max(each) } else { one };
    match merged.places(fact).len() as i64 - counts.base {
        growth if growth < one.min(each) => Some("lose"),
        growth if growth > most => Some("have an extra"),
        _ => None,
    }
}

/// Whether a new comment is above another key than its side has it, while that key is still there.
fn is_parted(comment: &str, inputs: Three<&Reading>, merged: &Reading) -> bool {
    let written = inputs.map(|reading| reading.subject(comment));
    let Some(key) = written
        .ours
        .or(written.theirs)
        .filter(|_| inputs.base.places(comment).is_empty())
    else {
        return false;
    };
    let was_headed = inputs.base.subjects.values().flatten().any(|it| *it == key);
    let now = merged.subject(comment);
    merged.places(comment).len() == 1
        && now != written.ours
        && now != written.theirs
        && (!was_headed || !merged.keys.contains(key))
}
