//! Dependencies that the user had before the templates asked for them.
//!
//! Such an entry stays the user's, however it is spelled: it only gains the features that we need.
//! It is left out of the base, so that `remove` won't take it away.

use toml_edit::{DocumentMut, InlineTable, Item, value};

use super::draft::Draft;
use super::{Inputs, Role};
use crate::merge::{self, Side, Three};
use crate::model::base::Entry;
use crate::model::cargo::{self, DEPENDENCY_TABLES, Declared};
use crate::model::journal::Intent;
use crate::model::output::File;
use crate::model::path::MANIFEST;
use crate::model::problem::Problem;
use crate::model::text::Text;
use crate::model::toml_syntax::{self, strings};

/// Takes the user's own dependencies out of `template`, the new `Cargo.toml`.
pub fn defer_to_user(
    draft: &mut Draft,
    base: Option<&Entry>,
    template: &mut File,
) -> Result<(), Problem> {
    let Inputs {
        project, intent, ..
    } = draft.inputs;
    let path = project.root.join(MANIFEST);
    let name = "the templates' Cargo.toml".as_ref();
    let theirs = toml_syntax::parse(name, &Text::decode(name, &template.bytes)?.body)?;
    let (Some(ours), Some(file)) = (&project.manifest, draft.file(&path).cloned()) else {
        return Ok(());
    };
    let base: DocumentMut = base
        .and_then(Entry::text)
        .and_then(|text| text.parse().ok())
        .unwrap_or_default();
    let workspace = project
        .workspace
        .as_ref()
        .map(|workspace| &workspace.manifest);
    let users = DEPENDENCY_TABLES.map(|table| cargo::declared(ours, table, workspace));

    let mut trimmed = theirs.clone();
    // The features to add, as a change from `without` to `with` that can be merged in.
    let (mut without, mut with) = (DocumentMut::new(), DocumentMut::new());
    for (table, own) in DEPENDENCY_TABLES.into_iter().zip(&users) {
        for wanted in cargo::declared(&theirs, table, None) {
            let is_same = |own: &&Declared| own.package == wanted.package;
            let is_ours_already = base
                .get(table)
                .is_some_and(|base| base.get(wanted.key).is_some());
            // Cargo refuses one crate under two names, even in two tables.
            let is_renamed = users
                .iter()
                .flatten()
                .filter(is_same)
                .any(|own| own.key != wanted.key)
                && !own.iter().any(|own| own.key == wanted.key);
            match own.iter().find(is_same) {
                Some(_) if is_ours_already && !is_renamed => continue,
                None if !is_renamed => continue,
                None => {}
                Some(own) if suits(own, &wanted) => {
                    let features: Vec<_> = missing_features(own, &wanted).collect();
                    if !features.is_empty() {
                        without[table][own.key] = value(InlineTable::new());
                        with[table][own.key]["features"] =
                            value(toml_edit::Array::from_iter(features));
                    }
                }
                Some(own) if intent == Intent::Scaffold || is_renamed => {
                    let version = wanted.field("version").unwrap_or_default();
                    draft.notices.push(format!(
                        "kept your `{}`, though the generated code is for version {version}; \
                         move to that if it doesn't build",
                        own.key
                    ));
                    // In the base, the difference counts as the user's edit from now on.
                    if !is_renamed {
                        continue;
                    }
                }
                // The merge reports this as a conflict.
                Some(_) => continue,
            }
            if let Some(entries) = trimmed[table].as_table_like_mut() {
                entries.remove(wanted.key);
                if entries.is_empty() {
                    trimmed.remove(table);
                }
            }
            *template = File::new(trimmed.to_string());
        }
    }

    if !with.is_empty() {
        let ours = Text::decode(&path, &file.bytes)?;
        let texts = Three {
            base: &*without.to_string(),
            ours: &*ours.body,
            theirs: &*with.to_string(),
        };
        if let Some((text, _)) = merge::toml::merge_for(texts, Side::Ours) {
            draft.write_text(path, Role::Source, &text);
        }
    }
    Ok(())
}

/// Whether the user's entry is within a range such as `1` or `0.8` that the template asks for.
/// A template that names a more exact version means it.
fn suits(own: &Declared, wanted: &Declared) -> bool {
    let (Some(own), Some(wanted)) = (own.field("version"), wanted.field("version")) else {
        return true;
    };
    let range = |version: &str| {
        let mut numbers = version
            .trim_start_matches(['^', '~', '=', '>', ' '])
            .split(['.', ',']);
        match numbers.next() {
            Some("0") => format!("0.{}", numbers.next().unwrap_or_default()),
            major => major.unwrap_or_default().to_owned(),
        }
    };
    own == wanted || own == "*" || range(own) == wanted
}

fn missing_features<'a>(
    own: &Declared<'a>,
    wanted: &Declared<'a>,
) -> impl Iterator<Item = &'a str> {
    let features = |item: &'a Item| strings(item.get("features"));
    let present: Vec<_> = features(own.source).collect();
    // By a convention that tokio and others keep, `full` has every other feature.
    features(wanted.source)
        .filter(move |feature| !present.contains(feature) && !present.contains(&"full"))
}
