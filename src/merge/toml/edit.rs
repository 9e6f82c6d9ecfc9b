//! Changes to a TOML document that leave its layout as it is.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use toml_edit::{Decor, DocumentMut, InlineTable, Item, Key, Table, TableLike, Value};

use crate::model::toml_syntax::trivia;

/// The tables that a new entry comes from.
pub struct Arrival<'a> {
    pub base: &'a dyn TableLike,
    pub theirs: &'a dyn TableLike,
    /// People keep such a table sorted.
    pub is_sortable: bool,
}

impl Arrival<'_> {
    /// Behind the entry that it follows in the template, and behind the user's own there.
    fn place(&self, table: &dyn TableLike, new: &str) -> usize {
        let keys: Vec<_> = table.iter().map(|(key, _)| key).collect();
        let lines_above = |key: &str| {
            table
                .key(key)
                .map_or("", |key| trivia(key.leaf_decor().prefix()))
        };
        let is_plain = table
            .iter()
            .all(|(key, item)| item.is_value() && !lines_above(key).contains('\n'));
        if self.is_sortable && is_plain && keys.is_sorted() {
            return keys.partition_point(|key| *key < new);
        }
        let above = self
            .theirs
            .iter()
            .map(|(key, _)| key)
            .take_while(|key| *key != new);
        let Some(above) = above.filter(|key| table.contains_key(key)).last() else {
            return keys
                .iter()
                .position(|key| self.theirs.contains_key(key))
                .unwrap_or(keys.len());
        };
        let start = keys
            .iter()
            .position(|key| *key == above)
            .map_or(0, |index| index + 1);
        let starts_group = self
            .theirs
            .key(new)
            .is_some_and(|key| trivia(key.leaf_decor().prefix()).starts_with('\n'));
        let goes_first = |key: &&&str| {
            let sorts_later = self.is_sortable && above < new && new < **key;
            !self.theirs.contains_key(key)
                && (starts_group || !sorts_later && !lines_above(key).starts_with('\n'))
        };
        start + keys[start..].iter().take_while(goes_first).count()
    }

    /// What the template has above `new`, less a heading that the user has put above another new entry.
    fn lines_above(&self, table: &dyn TableLike, new: &Key) -> String {
        let lines = |table: &dyn TableLike, key: &str| {
            table
                .key(key)
                .map_or("", |key| trivia(key.leaf_decor().prefix()))
                .to_owned()
        };
        let own = trivia(new.leaf_decor().prefix());
        let below = self
            .theirs
            .iter()
            .map(|(key, _)| key)
            .skip_while(|key| *key != new.get());
        let old = below.into_iter().find(|key| self.base.contains_key(key));
        let heading = old.filter(|key| {
            lines(self.theirs, key).is_empty()
                && table.contains_key(key)
                && lines(table, key).is_empty()
        });
        let heading = heading.map(|key| lines(self.base, key)).unwrap_or_default();
        own.strip_prefix(&heading).unwrap_or(own).to_owned()
    }
}

/// Adds the template's entry.
pub fn insert(table: &mut dyn TableLike, key: &Key, item: &Item, arrival: &Arrival) {
    let mut item = item.clone();
    set_apart(&mut item);
    // Spacing that suits an inline table would be out of place on a line, and the other way round.
    if let Some(value) = item
        .as_value_mut()
        .filter(|value| !trivia(value.decor().suffix()).contains('#'))
    {
        value.decor_mut().clear();
    }
    let lines_above = arrival.lines_above(table, key);
    let mut key = key.clone();
    key.leaf_decor_mut().clear();
    if lines_above.contains('\n') {
        key.leaf_decor_mut().set_prefix(lines_above);
    }

    // A table can only be added to at its end.
    let below = table.iter().skip(arrival.place(table, key.get()));
    let below: Vec<_> = below
        .filter_map(|(key, _)| table.key(key).cloned())
        .collect();
    let below = below
        .into_iter()
        .rev()
        .filter_map(|key| Some((table.remove(key.get())?, key)));
    let below: Vec<_> = below.collect();
    for (item, key) in [(item, key)].into_iter().chain(below.into_iter().rev()) {
        table.entry_format(&key).or_insert(item);
    }
}

/// Removes an entry. A blank line above it goes on parting the entries around it.
pub fn remove(table: &mut dyn TableLike, key: &str) {
    let starts_group = table
        .key(key)
        .is_some_and(|key| trivia(key.leaf_decor().prefix()).starts_with('\n'));
    let next = table
        .iter()
        .map(|(key, _)| key)
        .skip_while(|other| *other != key)
        .nth(1)
        .map(str::to_owned);
    table.remove(key);
    if starts_group
        && let Some(next) = next.filter(|next| table.get(next).is_some_and(Item::is_value))
        && let Some(mut next) = table.key_mut(&next)
        && trivia(next.leaf_decor().prefix()).is_empty()
    {
        next.leaf_decor_mut().set_prefix("\n");
    }
}

/// Takes the template's value, and keeps the spacing and comment around the user's.
pub fn replace(ours: &mut Item, theirs: &Item) {
    let mut new = theirs.clone();
    set_apart(&mut new);
    if let Some(old) = ours
        .as_value()
        .filter(|_| !theirs.as_table().is_some_and(Table::is_dotted))
    {
        new.make_value();
        if let Some(decor) = decor_mut(&mut new) {
            *decor = old.decor().clone();
        }
    }
    *ours = new;
}

/// Whether two values are written alike, to the byte.
pub fn is_spelled_as(a: &Item, b: &Item) -> bool {
    let spelling = |item: &Item| Some(item.as_value()?.clone().decorated("", "").to_string());
    spelling(a).is_some_and(|a| Some(a) == spelling(b))
}

/// A new table has a blank line above it.
fn set_apart(item: &mut Item) {
    each_table(item, "", &mut |_, table| {
        if !trivia(table.decor().prefix()).starts_with('\n') {
            let prefix = format!("\n{}", trivia(table.decor().prefix()));
            table.decor_mut().set_prefix(prefix);
        }
    });
}

/// Gives the template's tables positions among the user's: each behind the last one above it that
/// both have, and behind the user's own there.
pub fn number_tables(ours: &mut DocumentMut, theirs: &mut DocumentMut) {
    const ROOM: isize = 1 << 16;
    let mut own = HashMap::new();
    each_table(ours.as_item_mut(), "", &mut |path, table| {
        table.set_position(
            table
                .position()
                .map(|position| position.saturating_mul(ROOM)),
        );
        own.extend(table.position().map(|position| (path.to_owned(), position)));
    });
    let mut shared = BTreeMap::new();
    each_table(theirs.as_item_mut(), "", &mut |path, table| {
        shared.extend(table.position().zip(own.get(path)));
    });
    let places: BTreeSet<isize> = shared.values().map(|own| **own).collect();
    each_table(theirs.as_item_mut(), "", &mut |_, table| {
        table.set_position(table.position().map(|position| {
            let (from, above) = shared
                .range(..position)
                .next_back()
                .map_or((0, -1), |(from, own)| (*from, **own));
            let next = places
                .range(above + 1..)
                .next()
                .map_or(isize::MAX, |next| *next);
            next - ROOM + (position - from).min(ROOM - 1)
        }));
    });
}

fn each_table(item: &mut Item, path: &str, visit: &mut dyn FnMut(&str, &mut Table)) {
    let mut enter = |path: &str, table: &mut Table| {
        visit(path, table);
        for (key, item) in table.iter_mut() {
            each_table(item, &format!("{path}.{}", key.get()), visit);
        }
    };
    match item {
        Item::Table(table) => enter(path, table),
        Item::ArrayOfTables(tables) => {
            for table in tables.iter_mut() {
                enter(
                    &format!("{path}.{:?}", table.get("name").and_then(Item::as_str)),
                    table,
                );
            }
        }
        _ => {}
    }
}

pub fn long_form(dependency: &Item) -> Item {
    let Some(version @ Value::String(_)) = dependency.as_value() else {
        return dependency.clone();
    };
    let mut table = InlineTable::new();
    table.insert("version", version.clone());
    table.fmt();
    *table.decor_mut() = version.decor().clone();
    Item::Value(table.into())
}

pub fn decor(item: &Item) -> Option<&Decor> {
    item.as_value()
        .map(Value::decor)
        .or(item.as_table().map(Table::decor))
}

pub fn decor_mut(item: &mut Item) -> Option<&mut Decor> {
    match item {
        Item::Value(value) => Some(value.decor_mut()),
        Item::Table(table) => Some(table.decor_mut()),
        _ => None,
    }
}

/// The comments above and beside an entry.
pub fn comments(table: &dyn TableLike, key: &str) -> Vec<String> {
    let decors = table
        .get_key_value(key)
        .into_iter()
        .flat_map(|(key, item)| [Some(key.leaf_decor()), decor(item)]);
    let texts = decors
        .flatten()
        .flat_map(|decor| [trivia(decor.prefix()), trivia(decor.suffix())]);
    texts.flat_map(comment_lines).map(str::to_owned).collect()
}

pub fn comment_lines(text: &str) -> Vec<&str> {
    text.lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .collect()
}
