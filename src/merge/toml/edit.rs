//! Changes to a TOML document that leave its layout as it is.

use toml_edit::{Decor, InlineTable, Item, Key, Table, TableLike, Value};

use crate::model::toml_syntax::trivia;

/// Adds the template's entry: in its place if the table is `sortable` and sorted, else at the end.
pub fn insert(table: &mut dyn TableLike, key: &Key, item: &Item, sortable: bool) {
    let values = table
        .iter()
        .filter(|(_, item)| !item.is_table() || item.as_table().is_some_and(Table::is_dotted));
    let was_sorted = values.map(|(key, _)| key).is_sorted();
    let has_headings = table.iter().any(|(key, _)| {
        table
            .key(key)
            .is_some_and(|k| trivia(k.leaf_decor().prefix()).contains('\n'))
    });
    let mut item = item.clone();
    forget_positions(&mut item);
    // Spacing that suits an inline table would be out of place on a line, and the other way round.
    if let Some(value) = item
        .as_value_mut()
        .filter(|value| !trivia(value.decor().suffix()).contains('#'))
    {
        value.decor_mut().clear();
    }
    table.insert(key.get(), item);
    let has_lines_above = trivia(key.leaf_decor().prefix()).contains('\n');
    if let Some(mut inserted) = table.key_mut(key.get()).filter(|_| has_lines_above) {
        *inserted.leaf_decor_mut() = key.leaf_decor().clone();
    }
    if sortable && was_sorted && !has_headings && table.iter().all(|(_, item)| item.is_value()) {
        table.sort_values();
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
    forget_positions(&mut new);
    if let Some(old) = ours.as_value() {
        new.make_value();
        if let Some(decor) = decor_mut(&mut new) {
            *decor = old.decor().clone();
        }
    }
    *ours = new;
}

/// A table's position is one in the template, and would tear the user's order apart.
fn forget_positions(item: &mut Item) {
    let forget = |table: &mut Table| {
        table.set_position(None);
        if !trivia(table.decor().prefix()).starts_with('\n') {
            let prefix = format!("\n{}", trivia(table.decor().prefix()));
            table.decor_mut().set_prefix(prefix);
        }
        table
            .iter_mut()
            .for_each(|(_, item)| forget_positions(item));
    };
    match item {
        Item::Table(table) => forget(table),
        Item::ArrayOfTables(tables) => tables.iter_mut().for_each(forget),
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
