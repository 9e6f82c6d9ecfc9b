//! Telling a builder, whose calls each set something, from a chain that computes a value.
//!
//! Without types this goes by Rust's conventions, and where they say nothing it is no builder.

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
    let Some(changed) = changed
        .map(|link| called_method(link.span))
        .collect::<Option<Vec<_>>>()
    else {
        return false;
    };
    let (Some(receiver), base) = (lists.base.nodes.first(), &lists.base.nodes) else {
        return false;
    };
    let old = || base.iter().filter_map(|link| called_method(link.span));
    let names = || {
        let assigned = receiver
            .span
            .token_before()
            .filter(|it| it.is("="))
            .and_then(|it| it.token_before());
        let path = receiver.span.trees().take_while(|tree| !tree.is_group());
        assigned
            .into_iter()
            .chain(path)
            .map(|word| heck::AsSnakeCase(word.head()).to_string())
    };
    let is_named = |words| {
        names().any(|name| has_word(&name, words)) || old().any(|name| has_word(name, words))
    };
    let is_finished_above = |list: &List| {
        let methods = list
            .nodes
            .iter()
            .filter_map(|link| called_method(link.span));
        methods
            .skip_while(|name| !has_word(name, FINISHES) || name.contains('_'))
            .any(|name| changed.contains(&name))
    };
    if lists.all().any(is_finished_above) {
        return false;
    }
    if is_named("builder") {
        return !changed
            .iter()
            .any(|name| computes(name) && !matches!(*name, "min" | "max" | "filter"));
    }

    let is_constructed =
        receiver.span.trees().any(|tree| tree.is("::")) && receiver.span.text().ends_with(')');
    let has_a_call_a_line = base.iter().skip(1).any(|link| link.gap.contains('\n'));
    let is_builders_call = |name: &&str| {
        has_word(name, ADDS) || has_word(name, "with set") || old().any(|it| it == *name)
    };
    !changed.iter().any(|name| computes(name))
        && (is_constructed
            || has_a_call_a_line
            || is_named(BUILDERS)
            || old().any(|name| has_word(name, FINISHES))
            || changed.iter().all(is_builders_call))
}

/// The method of `link`, if a second call of it would undo the first.
pub fn setter<'a>(link: &Node<'a>) -> Option<&'a str> {
    let is_setter = |name: &&str| !computes(name) && !has_word(name, ADDS) && *name != "with";
    called_method(link.span).filter(is_setter)
}
