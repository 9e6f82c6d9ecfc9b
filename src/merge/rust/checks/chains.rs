//! Telling a builder, whose calls each set something, from a chain that computes a value.
//!
//! Without types this goes by Rust's conventions, and where they say nothing it is no builder.

use heck::ToSnakeCase;

use crate::merge::Three;
use crate::merge::rust::outline::{List, Node, called_method};

/// Words in the names of the standard library's methods that make another value, and of arithmetic.
const COMPUTES: &str = "abs all and any as ceil chain checked clamp cloned collect contains copied \
    count dedup div divided enumerate expect filter find first flat flatten floor fold into is iter \
    join last len lowercase map max min minus mul neg nth ok or plus pow product rem repeat replace \
    rev round saturating skip split sqrt step strip sub sum take then times to trim truncate unwrap \
    uppercase wrapping zip";
/// First words that say so, whatever follows them.
const FAMILIES: &str =
    "as checked div into is mul overflowing saturating strip to trim unwrap wrapping";
/// Those of them that are settings on what is surely a builder.
const ALSO_SETTINGS: &str = "count filter max min skip step take";
/// Methods after which there is no builder any more.
const FINISHES: &str = "build finish init run send spawn";
/// Words in the names of builders.
const BUILDERS: &str = "app builder client cmd command config options opts req request router \
    server service settings";
/// Words in the names of methods that add one more of something, where others set the only one.
const ADDS: &str = "add append arg args attach directive insert layer merge mount nest plugin push \
    register route service subcommand wrap";

fn has_word(name: &str, words: &str) -> bool {
    name.split('_')
        .any(|part| words.split_whitespace().any(|word| word == part))
}

/// `.min(…)` and `.saturating_add(…)` do, and `.min_connections(…)` does not.
fn computes(method: &str) -> bool {
    let (first, _) = method.split_once('_').unwrap_or_default();
    has_word(first, FAMILIES)
        || method
            .split('_')
            .all(|part| has_word(part, COMPUTES) || has_word(part, "by else err while key"))
}

/// Whether the `changed` links of these versions of a chain are all settings of a builder.
pub fn only_configure<'l, 'a: 'l>(
    lists: Three<&List>,
    changed: impl Iterator<Item = &'l Node<'a>>,
) -> bool {
    let changed: Option<Vec<_>> = changed.map(|link| called_method(link.span)).collect();
    let Some((changed, receiver)) = changed.zip(lists.base.nodes.first()) else {
        return false;
    };
    let is_finish = |name: &str| !name.contains('_') && has_word(name, FINISHES);
    let is_changed_past_its_finish = |list| {
        methods(list)
            .skip_while(|name| !is_finish(name))
            .any(|name| changed.contains(&name))
    };
    if lists.all().any(is_changed_past_its_finish) {
        return false;
    }

    let old = || methods(lists.base);
    let path: Vec<_> = receiver
        .span
        .trees()
        .take_while(|tree| !tree.is_group())
        .collect();
    let is_in_path = |words| {
        path.iter()
            .any(|it| has_word(&it.head().to_snake_case(), words))
    };
    let is_constructed = path.iter().any(|it| it.is("::"))
        && receiver.span.text().ends_with(')')
        && !is_in_path("from now parse");
    if is_in_path("builder")
        || old().any(|name| has_word(name, "builder"))
        || is_constructed && is_in_path(BUILDERS)
    {
        return changed
            .iter()
            .all(|name| !computes(name) || has_word(name, ALSO_SETTINGS));
    }

    let equals = receiver.span.token_before().filter(|it| it.is("="));
    let variable = equals
        .and_then(|it| it.token_before())
        .map_or("", |it| it.head());
    // `Money::new(cents)` is a value until its calls show otherwise.
    let is_filled_in = receiver.span.text().ends_with("()") || old().any(|name| !computes(name));
    let has_a_call_a_line = lists.base.nodes.iter().any(|link| link.gap.contains('\n'));
    let is_like_an_old_call = |name: &&str| {
        old().any(|old| old == *name || has_word(old, "with set") && has_word(name, "with set"))
    };
    let is_builder = is_constructed && is_filled_in
        || has_a_call_a_line
        || is_in_path(BUILDERS)
        || has_word(variable, BUILDERS)
        || old().any(is_finish)
        || changed
            .iter()
            .all(|name| has_word(name, ADDS) || is_like_an_old_call(name));
    is_builder && !changed.iter().any(|name| computes(name))
}

fn methods<'l>(chain: &'l List) -> impl Iterator<Item = &'l str> {
    chain
        .nodes
        .iter()
        .filter_map(|link| called_method(link.span))
}

/// The method of `link`, if a second call of it would undo the first.
pub fn setter<'a>(link: &Node<'a>) -> Option<&'a str> {
    let is_setter = |name: &&str| !computes(name) && !has_word(name, ADDS) && *name != "with";
    called_method(link.span).filter(is_setter)
}
