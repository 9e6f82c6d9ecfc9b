//! Merging arrays of names.

use std::collections::HashSet;

use toml_edit::{Array, Value};

use crate::merge::Three;
use crate::model::toml_syntax::{self, trivia};

/// Merges arrays whose order means nothing, such as features. `false` if these are not such, or if
/// each side put something else in the place of one element.
pub fn merge(base: Option<&Array>, ours: &mut Array, theirs: &Array) -> bool {
    let empty = Array::new();
    let arrays = Three {
        base: base.unwrap_or(&empty),
        ours: &*ours,
        theirs,
    };
    let Some(sets) = arrays.try_map(|array| {
        // Command-line arguments depend on their order.
        let words = array
            .iter()
            .map(|value| value.as_str().filter(|word| !word.starts_with('-')));
        let words: HashSet<_> = words
            .map(|word| word.map(str::to_owned))
            .collect::<Option<_>>()?;
        (words.len() == array.len()).then_some(words)
    }) else {
        return false;
    };
    let adds = |a: &HashSet<String>, b: &HashSet<String>| {
        a.iter().any(|w| !sets.base.contains(w) && !b.contains(w))
    };
    let both_drop = sets
        .base
        .iter()
        .any(|word| !sets.ours.contains(word) && !sets.theirs.contains(word));
    if both_drop && adds(&sets.ours, &sets.theirs) && adds(&sets.theirs, &sets.ours) {
        return false;
    }

    let word = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    for index in (0..ours.len()).rev() {
        let word = ours.get(index).map(word).unwrap_or_default();
        if sets.base.contains(&word) && !sets.theirs.contains(&word) {
            toml_syntax::remove(ours, index);
        }
    }
    let is_sorted = |array: &Array| array.iter().is_sorted_by_key(word);
    let are_sorted = is_sorted(ours) && is_sorted(theirs) && sets.base.len() > 1;
    // Comments would not move with their elements.
    let can_move = ![&*ours, theirs]
        .iter()
        .any(|array| array.to_string().contains('#'));
    let mut place = 0;
    for (index, value) in theirs.iter().enumerate() {
        let new = word(value);
        if let Some(index) = ours.iter().position(|other| word(other) == new) {
            place = index + 1;
        } else if !sets.base.contains(&new) {
            let goes_first =
                |other: String| !sets.theirs.contains(&other) && (!are_sorted || other < new);
            place += ours
                .iter()
                .skip(place)
                .take_while(|other| goes_first(word(other)))
                .count();
            toml_syntax::push(ours, value.clone());
            if can_move {
                move_last(ours, place);
            } else {
                comment_on_last(ours, theirs, index);
            }
            place += 1;
        }
    }
    true
}

/// Gives the last of `array` the comments that `source` has above and beside its element at `index`.
fn comment_on_last(array: &mut Array, source: &Array, index: usize) {
    // Each line's comment is stored with whatever follows it.
    let before = |array: &Array, index| match array.get(index) {
        Some(value) => trivia(value.decor().prefix()).to_owned(),
        None => trivia(Some(array.trailing())).to_owned(),
    };
    let (above, beside) = (before(source, index), before(source, index + 1));
    let last = array.len() - 1;
    let (own_above, own_below) = (before(array, last), before(array, last + 1));
    if let Some(((remark, _), (_, lines))) = own_above.rsplit_once('\n').zip(above.split_once('\n'))
        && let Some((beside, _)) = beside
            .split_once('\n')
            .filter(|_| own_below.starts_with('\n'))
        && let Some(value) = array.get_mut(last)
    {
        value.decor_mut().set_prefix(format!("{remark}\n{lines}"));
        array.set_trailing(format!("{beside}{own_below}"));
    }
}

/// The whitespace stays where it is.
fn move_last(array: &mut Array, place: usize) {
    let mut values: Vec<_> = array.iter().cloned().collect();
    values[place..].rotate_right(1);
    for (index, value) in values.into_iter().enumerate().skip(place) {
        array.replace(index, value);
    }
}
