//! A pack's templates that extend an add-on's apply only to the services that have that add-on.

use std::borrow::Cow;

use crate::model::layer::{BuiltIn, Layer};
use crate::model::output::File;
use crate::model::text::as_text;

/// `layers`, without the pack's templates that extend a built-in one which is not among them.
pub fn that_apply<'a>(layers: &[&'a Layer], built_in: &BuiltIn) -> Vec<Cow<'a, Layer>> {
    let is_absent = |parent: &str| {
        let has_it = |layer: &Layer| layer.dir.is_none() && layer.files.contains_key(parent);
        let mut optional = built_in.addons.values().chain(built_in.starters.values());
        optional.any(has_it) && !layers.iter().copied().any(has_it)
    };
    let is_idle = |path: &String, file: &File| {
        path.ends_with(".tera") && built_in_parent(file).is_some_and(is_absent)
    };
    let trim = |&layer: &&'a Layer| {
        let mut kept = Cow::Borrowed(layer);
        if layer.dir.is_some() && layer.files.iter().any(|(path, file)| is_idle(path, file)) {
            kept.to_mut()
                .files
                .retain(|path, file| !is_idle(path, file));
        }
        kept
    };
    layers.iter().map(trim).collect()
}

/// `PATH`, of a template whose first tag is `{% extends "builtin/PATH" %}`.
fn built_in_parent(file: &File) -> Option<&str> {
    let (_, rest) = as_text(&file.bytes)?.split_once("{%")?;
    let (tag, _) = rest.split_once("%}")?;
    let name = tag.trim_matches('-').trim().strip_prefix("extends")?;
    name.trim()
        .trim_matches(['"', '\'', '`'])
        .strip_prefix("builtin/")
}
