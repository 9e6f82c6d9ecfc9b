//! A pack's templates that extend an add-on's apply only to the services that have that add-on.

use std::borrow::Cow;

use crate::model::layer::{BuiltIn, Layer, is_template};
use crate::model::output::File;
use crate::model::pack::Pack;
use crate::model::text::as_text;

/// `pack`, without the templates that descend from a built-in one which is not among `layers`.
pub fn that_apply<'a>(pack: &'a Pack, layers: &[&Layer], built_in: &BuiltIn) -> Cow<'a, Pack> {
    let is_absent = |template: &str| {
        let has_it = |layer: &Layer| layer.dir.is_none() && layer.files.contains_key(template);
        let mut optional = built_in.addons.values().chain(built_in.starters.values());
        !layers.iter().copied().any(has_it) && optional.any(|it| has_it(it))
    };
    let is_idle = |file: &File| built_in_ancestor(pack, file).is_some_and(is_absent);
    let keeps = |path: &String, file: &File| !(is_template(path) && is_idle(file));

    let mut kept = Cow::Borrowed(pack);
    if !(pack.layer.files.iter()).all(|(path, file)| keeps(path, file)) {
        (kept.to_mut().layer.files).retain(|path, file| keeps(path, file));
    }
    if pack.partials.values().any(is_idle) {
        kept.to_mut().partials.retain(|_, file| !is_idle(file));
    }
    kept
}

/// `PATH`, if the file's line of parents ends at `builtin/PATH`.
pub fn built_in_ancestor<'a>(pack: &'a Pack, file: &'a File) -> Option<&'a str> {
    let folders = [("files/", &pack.layer.files), ("partials/", &pack.partials)];
    let find = |name: &str| {
        (folders.iter())
            .find_map(|(folder, files)| files.get(name.strip_prefix(folder).unwrap_or(name)))
    };
    // A line that is any longer is a circle, which tera reports.
    let longest = pack.layer.files.len() + pack.partials.len();
    let parents = std::iter::successors(parent(file), |name| parent(find(name)?));
    parents
        .take(longest)
        .find_map(|name| name.strip_prefix("builtin/"))
}

/// `NAME`, of a template whose first tag is `{% extends "NAME" %}`.
fn parent(file: &File) -> Option<&str> {
    let mut text = as_text(&file.bytes)?
        .trim_start_matches('\u{feff}')
        .trim_start();
    while let Some(comment) = text.strip_prefix("{#") {
        text = comment.split_once("#}")?.1.trim_start();
    }
    let (tag, _) = text.strip_prefix("{%")?.split_once("%}")?;
    let name = tag.trim_matches('-').trim().strip_prefix("extends")?;
    Some(name.trim().trim_matches(['"', '\'', '`']))
}
