//! Rust expressions that tell the CLI what the runtime's features and add-ons are.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use toml_edit::{DocumentMut, Item};

use crate::bundle::{self, ADDONS, Declaration};
use crate::{Files, Result};

/// Each feature stands before those that it turns on.
pub fn features(manifest: &DocumentMut) -> Result<String> {
    let features = &manifest["features"];
    let beside = ["package", "metadata", "genproject", "beside"]
        .iter()
        .try_fold(manifest.as_item(), |item, key| item.get(key));
    let names = features.as_table().ok_or("the runtime has no features")?;
    let mut names: Vec<_> = names.iter().map(|(name, _)| name).collect();
    names.sort_by_key(|name| Reverse(reach(name, &[features]).len()));
    let row = |name| {
        let needs = reach(name, &[features]);
        let brings = reach(name, &[features, beside.unwrap_or(features)]);
        format!("Feature {{ name: {name:?}, needs: &{needs:?}, brings: &{brings:?} }},\n")
    };
    Ok(format!(
        "&[{}]",
        String::from_iter(names.into_iter().map(row))
    ))
}

pub fn addons(bundles: &Files) -> Result<String> {
    let row = |Declaration { name, attributes }| {
        let has = |operator| attributes.contains(operator);
        if has("not(") || has("all(") && has("any(") {
            return Err(format!(
                "the add-on `{name}` needs a `cfg` of one `any` or `all`"
            ));
        }
        let values = attributes.split("feature = \"").skip(1);
        let features: Vec<_> = values.filter_map(|it| it.split('"').next()).collect();
        let cfg = if has("any(") { "Any" } else { "All" };
        let path = format!("{ADDONS}/{name}.rs");
        Ok(format!(
            "Addon {{ path: {path:?}, cfg: Cfg::{cfg}(&{features:?}) }},\n"
        ))
    };
    let declared = bundle::declarations(&bundles[&format!("{ADDONS}.rs")]);
    let rows: std::result::Result<String, _> = declared.into_iter().map(row).collect();
    Ok(format!("&[{}]", rows?))
}

/// `start`, and the features that the lists in `tables` lead to from it.
fn reach<'a>(start: &'a str, tables: &[&'a Item]) -> Vec<&'a str> {
    let mut reached = BTreeSet::new();
    let mut next = vec![start];
    while let Some(name) = next.pop() {
        if !name.contains([':', '/']) && reached.insert(name) {
            let lists = tables.iter().filter_map(|it| it.get(name)?.as_array());
            next.extend(lists.flatten().filter_map(|it| it.as_str()));
        }
    }
    reached.into_iter().collect()
}
