//! Parsing TOML with errors that say where, and small edits that keep a file's layout.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::path::Path;
use std::rc::Rc;

use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use toml_edit::{Array, DocumentMut, Item, RawString, Value};

use super::path::MANIFEST;
use super::problem::{Position, Problem, nearest};
use super::{invisible, markers};

pub fn parse(file: &Path, text: &str) -> Result<DocumentMut, Problem> {
    text.parse().map_err(|error: toml_edit::TomlError| {
        if let Some(line) = markers::find(text) {
            let problem = Problem::new("a conflict is unresolved", "resolve it and run again");
            return problem.in_file(file).at(Position { line, column: 1 });
        }
        let message = format!("this is not valid TOML: {}", error.message());
        invisible::blame(problem(file, text, &message, error.span()), text)
    })
}

/// Like [`parse`], for a document that is only read. Each stage of a pass looks at the same few
/// manifests, and each member of a workspace at the root's, so the last ones are kept.
pub fn shared(file: &Path, text: &str) -> Result<Rc<DocumentMut>, Problem> {
    const MAX_KEPT: usize = 8;
    thread_local! {
        /// The one that was used last comes first.
        static KEPT: RefCell<VecDeque<(String, Rc<DocumentMut>)>> = RefCell::default();
    }
    KEPT.with_borrow_mut(|kept| {
        let index = kept.iter().position(|(known, _)| known == text);
        let (text, document) = match index.and_then(|index| kept.remove(index)) {
            Some(known) => known,
            None => (text.to_owned(), Rc::new(parse(file, text)?)),
        };
        kept.push_front((text, Rc::clone(&document)));
        kept.truncate(MAX_KEPT);
        Ok(document)
    })
}

/// A `Cargo.toml` whose faults are reported elsewhere, if at all.
pub fn manifest(text: &str) -> Option<Rc<DocumentMut>> {
    shared(MANIFEST.as_ref(), text).ok()
}

pub fn deserialize<T: DeserializeOwned>(file: &Path, text: &str) -> Result<T, Problem> {
    toml_edit::de::from_str(text).map_err(|error| {
        let syntax = parse(file, text).err();
        syntax.unwrap_or_else(|| problem(file, text, error.message(), error.span()))
    })
}

fn problem(
    file: &Path,
    text: &str,
    message: &str,
    span: Option<std::ops::Range<usize>>,
) -> Problem {
    // serde lists the misspelled name and then the valid ones, each in backticks.
    let mut names = message.split('`').skip(1).step_by(2);
    let meant = message
        .starts_with("unknown ")
        .then(|| nearest(names.next()?, names));
    let help = match meant.flatten() {
        Some(name) => format!("did you mean `{name}`?"),
        None => "correct the file and run again".to_owned(),
    };
    Problem::new(message.trim().replace("unknown field", "unknown key"), help)
        .in_file(file)
        .at(Position::of(text, span.map_or(0, |span| span.start)))
}

/// What an item says, without how it is spelled.
pub fn meaning(item: &Item) -> Json {
    match item {
        Item::None => Json::Null,
        Item::Value(value) => value_meaning(value),
        Item::Table(table) => table_meaning(table),
        Item::ArrayOfTables(tables) => tables.iter().map(table_meaning).collect(),
    }
}

pub fn table_meaning(table: &toml_edit::Table) -> Json {
    table
        .iter()
        .map(|(key, item)| (key, meaning(item)))
        .collect()
}

pub fn value_meaning(value: &Value) -> Json {
    match value {
        Value::String(text) => text.value().as_str().into(),
        Value::Integer(number) => (*number.value()).into(),
        Value::Float(number) => (*number.value()).into(),
        Value::Boolean(flag) => (*flag.value()).into(),
        Value::Datetime(time) => time.value().to_string().into(),
        Value::Array(array) => array.iter().map(value_meaning).collect(),
        Value::InlineTable(table) => table.iter().map(|(k, v)| (k, value_meaning(v))).collect(),
    }
}

/// The strings of an array, and nothing for any other item.
pub fn strings(item: Option<&Item>) -> impl Iterator<Item = &str> {
    let elements = item.and_then(Item::as_array).into_iter().flatten();
    elements.filter_map(Value::as_str)
}

/// The whitespace and comments of a decoration.
pub fn trivia(raw: Option<&RawString>) -> &str {
    raw.and_then(RawString::as_str).unwrap_or_default()
}

/// Appends to an array, on a line of its own if the other elements have theirs.
pub fn push(array: &mut Array, mut element: Value) {
    let indent = array.iter().filter_map(|other| {
        let (_, indent) = trivia(other.decor().prefix()).rsplit_once('\n')?;
        Some(indent.to_owned())
    });
    let indent = indent.last();

    // What stands between the last element and the bracket: perhaps that element's comment.
    let mut closing = String::new();
    if !array.trailing_comma()
        && let Some(last) = array.iter_mut().last()
    {
        closing += trivia(last.decor().suffix());
        last.decor_mut().set_suffix("");
    }
    closing += trivia(Some(array.trailing()));

    let (comments, bracket) = closing.split_at(closing.rfind('\n').unwrap_or(0));
    let prefix = match indent {
        Some(indent) => format!("{comments}\n{indent}"),
        None if bracket.starts_with('\n') => format!("{comments}\n    "),
        None if array.is_empty() => String::new(),
        None => " ".to_owned(),
    };
    *element.decor_mut() = toml_edit::Decor::new(prefix, "");
    array.set_trailing(bracket);
    array.push_formatted(element);
}

/// Removes an element. Comments beside it stay.
pub fn remove(array: &mut Array, index: usize) {
    let removed = array.remove(index);
    let before = trivia(removed.decor().prefix());
    let after = trivia(removed.decor().suffix());
    let keep_comments = |rest: &str| match before.rsplit_once('\n') {
        Some((comments, indent)) if comments.contains('#') && !rest.starts_with('\n') => {
            format!("{comments}\n{indent}{}", rest.trim_start_matches(' '))
        }
        Some((comments, _)) if comments.contains('#') => format!("{comments}{rest}"),
        _ if index == 0 && !rest.contains('\n') => before.to_owned(),
        _ => rest.to_owned(),
    };
    if let Some(next) = array.get_mut(index) {
        let prefix = keep_comments(trivia(next.decor().prefix()));
        next.decor_mut().set_prefix(prefix);
    } else {
        let trailing = keep_comments(&format!("{after}{}", trivia(Some(array.trailing()))));
        array.set_trailing(trailing);
    }
}
