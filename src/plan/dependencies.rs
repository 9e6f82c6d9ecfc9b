//! Dependencies that are the user's, though the templates ask for them or once did.
//!
//! Such an entry stays as it is spelled: it only gains the features that we need. It is left out of
//! the base, so that `remove` won't take it away.

use toml_edit::{Array, DocumentMut, InlineTable, Item, value};

use super::draft::Draft;
use super::{Inputs, Role};
use crate::merge::{self, Side, Three};
use crate::model::base::{Content, Entry};
use crate::model::cargo::{self, Declared, Kind, Package};
use crate::model::journal::Intent;
use crate::model::output::File;
use crate::model::path::MANIFEST;
use crate::model::problem::Problem;
use crate::model::text::Text;
use crate::model::toml_syntax::{self, meaning, strings, trivia};

/// Takes the user's dependencies out of `template`, the new `Cargo.toml`, and out of its `base`.
pub fn defer_to_user(
    draft: &mut Draft,
    base: Option<&mut Entry>,
    template: &mut File,
) -> Result<(), Problem> {
    let name = "the templates' Cargo.toml".as_ref();
    let theirs = toml_syntax::shared(name, &Text::decode(name, &template.bytes)?.body)?;
    let Some(own) = draft.inputs.project.package() else {
        return Ok(());
    };
    let last = base.as_deref().and_then(Entry::text);
    let last = last.and_then(toml_syntax::manifest).unwrap_or_default();
    let entries = Three {
        base: Package {
            manifest: &last,
            ..own
        }
        .dependencies(),
        ours: own.dependencies(),
        theirs: Package {
            manifest: &theirs,
            ..own
        }
        .dependencies(),
    };

    let had_first = had_first(draft, &entries)?;
    if let Some(text) = without(&theirs, &had_first) {
        *template = File::new(text);
    }
    let taken_over = taken_over(draft, own, &entries);
    if let Some((base, text)) = base.zip(without(&last, &taken_over)) {
        base.content = Content::Text(text);
    }
    Ok(())
}

fn without(manifest: &DocumentMut, entries: &[Declared]) -> Option<String> {
    entries.first()?;
    let mut manifest = manifest.clone();
    entries.iter().for_each(|it| it.remove_from(&mut manifest));
    Some(manifest.to_string())
}

/// The templates' entries that the user has one of already. Those gain the missing features.
fn had_first<'a>(
    draft: &mut Draft,
    entries: &Three<Vec<Declared<'a>>>,
) -> Result<Vec<Declared<'a>>, Problem> {
    let Inputs {
        project, intent, ..
    } = draft.inputs;
    let mut deferred = Vec::new();
    // The features to add, as a change from `without` to `with` that can be merged in.
    let (mut without, mut with) = (DocumentMut::new(), DocumentMut::new());
    for wanted in &entries.theirs {
        if entries.base.iter().any(|last| last.is_at(wanted)) {
            continue;
        }
        let Some(own) = entries.ours.iter().find(|own| own.is_at(wanted)) else {
            let is_rival = |own: &Declared| own.key == wanted.package;
            if let Some(version) = wanted.requirement().map(|it| it.series())
                && wanted.key != wanted.package
                && entries.ours.iter().any(is_rival)
            {
                draft.notices.push(format!(
                    "your `{0}` stays, and the generated code has {0} {version} beside it, as `{1}`",
                    wanted.package, wanted.key
                ));
            }
            continue;
        };
        if is_behind(own, wanted) {
            // In the base, the difference is a conflict now, or the user's edit from now on.
            if intent == Intent::Scaffold {
                draft.notices.push(format!(
                    "kept your `{}`, though the generated code is for version {}; \
                     move to that if it doesn't build",
                    own.key,
                    wanted.field("version").unwrap_or_default()
                ));
            }
            continue;
        }
        deferred.push(*wanted);
        let features = missing_features(own, wanted);
        if !features.is_empty() {
            *entry_in(&mut without, own) = value(InlineTable::new());
            entry_in(&mut with, own)["features"] = value(features);
        }
    }

    let path = project.root.join(MANIFEST);
    if let Some(file) = draft.file(&path).filter(|_| !with.is_empty()) {
        let ours = Text::decode(&path, &file.bytes)?;
        let texts = Three {
            base: &*without.to_string(),
            ours: &*ours.body,
            theirs: &*with.to_string(),
        };
        if let Some(text) = merge::toml::favouring(Side::Ours, texts) {
            draft.write_text(path, Role::Source, &text);
        }
    }
    Ok(deferred)
}

/// The entries that the templates drop, and that the user has edited or counts on.
fn taken_over<'a>(
    draft: &mut Draft,
    own: Package,
    entries: &Three<Vec<Declared<'a>>>,
) -> Vec<Declared<'a>> {
    let mut kept = Vec::new();
    for last in &entries.base {
        let Some(entry) = entries.ours.iter().find(|it| it.is_at(last)) else {
            continue;
        };
        let series = |it: &Declared| it.requirement().map(|it| it.series());
        let goes_on = |it: &Declared| {
            it.is_at(last)
                || (it.kind, it.package, series(it)) == (last.kind, last.package, series(entry))
        };
        let has_twin =
            |it: &Declared| it.key == last.key && !it.is_at(last) && it.kind != Kind::Dev;
        let reason = if entries.theirs.iter().any(goes_on) {
            continue;
        } else if own.has_feature_of(last.key) && !entries.ours.iter().any(has_twin) {
            "one of your features names it"
        } else if meaning(entry.entry) != meaning(last.entry) || has_comment(own, entry) {
            "you edited it"
        } else {
            continue;
        };
        let key = last.key;
        draft
            .notices
            .push(format!("kept `{key}` in {MANIFEST}, since {reason}"));
        kept.push(*last);
    }
    kept
}

/// Whether a comment stands above the entry or beside it.
fn has_comment(own: Package, entry: &Declared) -> bool {
    let mut path = entry.table_path().into_iter();
    let table = path.try_fold(own.manifest.as_item(), |item, key| item.get(key));
    let key = table.and_then(|it| it.as_table_like()?.key(entry.key));
    let above = key.map_or("", |key| trivia(key.leaf_decor().prefix()));
    above.contains('#') || entry.entry.to_string().contains('#')
}

/// A template that names a more exact version than `1` or `0.8` means it.
fn is_behind(own: &Declared, wanted: &Declared) -> bool {
    let versions = own.requirement().zip(wanted.requirement());
    !cargo::is_inherited(own.entry)
        && versions.is_some_and(|(own, wanted)| {
            own.series() == wanted.series() && own.floor().cmp_precedence(&wanted.floor()).is_lt()
        })
}

fn missing_features(own: &Declared, wanted: &Declared) -> Array {
    let lists = [own.source, own.entry].map(|item| item.get("features"));
    let present: Vec<_> = lists.into_iter().flat_map(strings).collect();
    // By a convention that tokio and others keep, `full` has every other feature.
    let is_missing = |feature: &&str| !present.contains(feature) && !present.contains(&"full");
    strings(wanted.entry.get("features"))
        .filter(is_missing)
        .collect()
}

fn entry_in<'a>(manifest: &'a mut DocumentMut, entry: &Declared) -> &'a mut Item {
    let path = entry.table_path().into_iter().chain([entry.key]);
    path.fold(manifest.as_item_mut(), |item, key| &mut item[key])
}
