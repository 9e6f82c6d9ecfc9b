//! Merging by key. The template's changes are made in the user's document, so its comments, order
//! and spelling stay.

use std::collections::HashSet;

use toml_edit::{ArrayOfTables, Decor, DocumentMut, Item, Table, TableLike, Value};

use super::arrays;
use super::edit::{
    Arrival, comment_lines, comments, decor, decor_mut, insert, is_spelled_as, long_form,
    number_tables, remove, replace,
};
use crate::merge::reason::{both_changed, quote};
use crate::merge::steps::Combined;
use crate::merge::{Side, Three, lines};
use crate::model::toml_syntax::{meaning, table_meaning, trivia};

pub fn documents(texts: Three<&str>, winner: Side) -> Option<Combined> {
    let Three {
        base,
        mut ours,
        mut theirs,
    } = texts.try_map(|text| text.parse::<DocumentMut>().ok())?;
    number_tables(&mut ours, &mut theirs);
    let mut merger = Merger {
        winner,
        conflicts: Vec::new(),
    };
    merger.table("", base.as_table(), ours.as_table_mut(), theirs.as_table());
    let documents = Three {
        base: &base,
        ours: &ours,
        theirs: &theirs,
    };
    let trailing = merger.comments(documents.map(|document| trivia(Some(document.trailing()))));
    ours.set_trailing(trailing);
    let text = ours.to_string();
    let conflicts = merger.conflicts;
    text.parse::<DocumentMut>()
        .is_ok()
        .then_some(Combined { text, conflicts })
}

struct Merger {
    winner: Side,
    conflicts: Vec<String>,
}

impl Merger {
    /// Notes a conflict, and says whether the template wins it.
    fn template_wins(&mut self, detail: String) -> bool {
        self.conflicts.push(both_changed(detail));
        self.winner == Side::Theirs
    }

    fn table(
        &mut self,
        name: &str,
        base: &dyn TableLike,
        ours: &mut dyn TableLike,
        theirs: &dyn TableLike,
    ) {
        let holds_dependencies = name.ends_with("dependencies");
        for (key, old) in base.iter().filter(|(key, _)| !theirs.contains_key(key)) {
            let is_untouched = comments(base, key) == comments(ours, key);
            match (old.as_table(), ours.get_mut(key)) {
                (_, None) => {}
                // The user's own keys keep a collection that the template drops.
                (Some(old), Some(Item::Table(table)))
                    if !holds_dependencies
                        && (is_collection(key, old)
                            || table_meaning(old) == table_meaning(table)) =>
                {
                    self.table(key, old, table, &Table::new());
                    if table.is_empty()
                        && (is_untouched || self.template_wins(edited_and_removed(key, Side::Ours)))
                    {
                        ours.remove(key);
                    }
                }
                (_, Some(item)) => {
                    if is_untouched && meaning(item) == meaning(old)
                        || self.template_wins(edited_and_removed(key, Side::Ours))
                    {
                        remove(ours, key);
                    }
                }
            }
        }

        for (key, new) in theirs.iter() {
            let new_key = theirs.key(key).expect("it is one of the table's");
            let arrival = Arrival {
                base,
                theirs,
                is_sortable: holds_dependencies,
            };
            match (base.get(key), ours.get_key_value_mut(key)) {
                (None, None) => insert(ours, new_key, new, &arrival),
                (Some(old), None) if meaning(old) == meaning(new) => {}
                // A collection that the user emptied comes back for the template's new keys alone.
                (Some(Item::Table(old)), None)
                    if new.is_table() && !holds_dependencies && is_collection(key, old) =>
                {
                    let mut table = new.as_table().cloned().unwrap_or_default();
                    table.clear();
                    self.table(
                        key,
                        old,
                        &mut table,
                        new.as_table_like().expect("it is a table"),
                    );
                    if !table.is_empty() {
                        insert(ours, new_key, &Item::Table(table), &arrival);
                    }
                }
                (Some(_), None) => {
                    if self.template_wins(edited_and_removed(key, Side::Theirs)) {
                        insert(ours, new_key, new, &arrival);
                    }
                }
                (old, Some((mut our_key, item))) => {
                    if let Some((old_key, old)) = base.get_key_value(key) {
                        self.decor(
                            old_key.leaf_decor(),
                            our_key.leaf_decor_mut(),
                            new_key.leaf_decor(),
                        );
                        if let (Some(old), Some(ours), Some(new)) =
                            (decor(old), decor_mut(item), decor(new))
                        {
                            self.decor(old, ours, new);
                        }
                    }
                    match holds_dependencies {
                        _ if old.is_some_and(|old| is_spelled_as(item, old)) && new.is_value() => {
                            replace(item, new)
                        }
                        true => self.dependency(key, old, item, new),
                        false => self.item(key, old, item, new),
                    }
                }
            }
        }
    }

    /// `a = "1"` is short for `a = { version = "1" }`, so one side may change the version while
    /// the other adds features.
    fn dependency(&mut self, key: &str, base: Option<&Item>, ours: &mut Item, theirs: &Item) {
        let all = [base, Some(&*ours), Some(theirs)];
        if all.into_iter().flatten().all(Item::is_str) || base.map(meaning) == Some(meaning(theirs))
        {
            return self.item(key, base, ours, theirs);
        }
        let mut long = long_form(ours);
        self.item(
            key,
            base.map(long_form).as_ref(),
            &mut long,
            &long_form(theirs),
        );
        match long
            .as_inline_table()
            .filter(|table| table.len() == 1)
            .and_then(|table| table.get("version"))
        {
            Some(version) if ours.is_str() || theirs.is_str() => {
                replace(ours, &Item::Value(version.clone()))
            }
            _ => *ours = long,
        }
    }

    fn item(&mut self, key: &str, base: Option<&Item>, ours: &mut Item, theirs: &Item) {
        if have_other_sources(Three {
            base,
            ours: Some(ours),
            theirs: Some(theirs),
        }) {
            if self.template_wins(format!("each takes {} from another source", quote(key))) {
                replace(ours, theirs);
            }
            return;
        }
        if let (Some(table), Some(new)) = (ours.as_table_like_mut(), theirs.as_table_like()) {
            let empty = Table::new();
            let old = base.and_then(Item::as_table_like).unwrap_or(&empty);
            let keys_before: Vec<_> = table.iter().map(|(key, _)| key.to_owned()).collect();
            self.table(key, old, table, new);
            if let Some(inline) = ours.as_inline_table_mut()
                && !inline.iter().map(|(key, _)| key).eq(&keys_before)
                && !inline.to_string().trim().contains('\n')
            {
                inline.fmt();
            }
            return;
        }
        let meanings = Three {
            base: base.map(meaning),
            ours: Some(meaning(ours)),
            theirs: Some(meaning(theirs)),
        };
        match (meanings.settled(), &mut *ours, theirs) {
            (Some(Side::Ours), ..) => {}
            (_, Item::ArrayOfTables(tables), Item::ArrayOfTables(new))
                if all_named(tables) && all_named(new) =>
            {
                self.named_tables(base.and_then(Item::as_array_of_tables), tables, new);
            }
            (settled, Item::Value(Value::Array(array)), Item::Value(Value::Array(new)))
                if settled.is_none() || array.to_string().contains('#') =>
            {
                if !arrays::merge(base.and_then(Item::as_array), array, new)
                    && (settled.is_some() || self.template_wins(each_set(key)))
                {
                    replace(ours, theirs);
                }
            }
            (settled, ..) => {
                if settled.is_some() || self.template_wins(each_set(key)) {
                    replace(ours, theirs);
                }
            }
        }
    }

    /// `[[bin]]` and its kin, by their `name`.
    fn named_tables(
        &mut self,
        base: Option<&ArrayOfTables>,
        ours: &mut ArrayOfTables,
        theirs: &ArrayOfTables,
    ) {
        let by_name = |tables: Option<&ArrayOfTables>| -> Table {
            let tables = tables.into_iter().flatten();
            tables
                .filter_map(|table| {
                    Some((table.get("name")?.as_str()?, Item::Table(table.clone())))
                })
                .collect()
        };
        let mut merged = by_name(Some(ours));
        self.table("", &by_name(base), &mut merged, &by_name(Some(theirs)));
        *ours = merged
            .into_iter()
            .filter_map(|(_, item)| item.into_table().ok())
            .collect();
    }

    fn decor(&mut self, base: &Decor, ours: &mut Decor, theirs: &Decor) {
        let before = ours.clone();
        let decors = Three {
            base,
            ours: &before,
            theirs,
        };
        let prefixes = decors.map(|decor| trivia(decor.prefix()));
        let suffixes = decors.map(|decor| trivia(decor.suffix()));
        if comment_lines(prefixes.base) != comment_lines(prefixes.theirs) {
            ours.set_prefix(self.comments(prefixes));
        }
        if comment_lines(suffixes.base) != comment_lines(suffixes.theirs) {
            let side = suffixes.map(comment_lines).settled();
            if side == Some(Side::Theirs)
                || side.is_none() && self.template_wins(each_commented(suffixes))
            {
                ours.set_suffix(suffixes.theirs);
            }
        }
    }

    /// Whole lines of comments.
    fn comments(&mut self, texts: Three<&str>) -> String {
        let lines = texts.map(comment_lines);
        if let Some(side) = lines.settled() {
            return texts.take(side).to_owned();
        }
        if let Some(text) = lines::merge(texts) {
            return text;
        }
        let keeps_base = |side: &[&str]| lines.base.iter().all(|line| side.contains(line));
        if !keeps_base(&lines.ours) && !keeps_base(&lines.theirs) {
            let side = if self.template_wins(each_commented(texts)) {
                Side::Theirs
            } else {
                Side::Ours
            };
            return texts.take(side).to_owned();
        }
        let is_dropped = |line: &str| lines.base.contains(&line) && !lines.theirs.contains(&line);
        let kept = texts.ours.lines().filter(|line| !is_dropped(line.trim()));
        let added = lines
            .theirs
            .iter()
            .filter(|line| !lines.base.contains(line) && !lines.ours.contains(line));
        kept.chain(added.copied())
            .flat_map(|line| [line, "\n"])
            .collect()
    }
}

fn all_named(tables: &ArrayOfTables) -> bool {
    let names: HashSet<_> = tables
        .iter()
        .filter_map(|table| table.get("name")?.as_str())
        .collect();
    names.len() == tables.len()
}

/// Whether a table's entries stand each for itself, so that removing all says nothing about others.
fn is_collection(key: &str, table: &Table) -> bool {
    key.ends_with("dependencies")
        || key == "features"
        || table.iter().all(|(_, item)| !item.is_value())
}

/// Whether each side newly says where a crate comes from, by keys that don't go together.
fn have_other_sources(entries: Three<Option<&Item>>) -> bool {
    const SOURCES: [&str; 7] = [
        "path",
        "git",
        "branch",
        "tag",
        "rev",
        "registry",
        "workspace",
    ];
    let sources = entries.map(|entry| {
        SOURCES.map(|key| entry.and_then(|it| it.get(key)).is_some_and(Item::is_value))
    });
    sources.settled().is_none()
}

fn edited_and_removed(key: &str, editor: Side) -> String {
    format!(
        "{editor} edited {}, which {} moved or removed",
        quote(key),
        editor.other()
    )
}

fn each_set(key: &str) -> String {
    format!("each gave {} another value", quote(key))
}

fn each_commented(texts: Three<&str>) -> String {
    format!(
        "you wrote {} and the template {}",
        quote(texts.ours),
        quote(texts.theirs)
    )
}
