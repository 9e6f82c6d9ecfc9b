//! Code is in the block that it was written in, and beside its comments.

use std::collections::{HashMap, HashSet};

use super::reading::{Sort, Unit};
use super::trails::{Audit, Followed, Seen};
use crate::merge::doubt::Doubt;
use crate::model::rust_syntax::is_keyword;

/// Lines take a move for a removal and an addition, and so undo what the other side did to that code.
pub fn moves(audit: &Audit) -> Vec<Doubt> {
    let (side, other) = (audit.side, audit.side.other());
    let doubts = audit.units().iter().filter_map(|unit| {
        let trail = audit.trails.unique(unit).filter(|trail| !trail.is_new())?;
        let fault = match (trail.inputs.take(other), trail.result) {
            (Seen::Never, Seen::At(_)) => {
                format!("stay where {side} moved it, though {other} changed or removed it")
            }
            (_, Seen::Often) => "be in both places that it was moved to".to_owned(),
            _ => return None,
        };
        is_distinctive(unit).then(|| audit.doubt(unit, fault))
    });
    doubts.collect()
}

/// Whether the same text in another place is likely to be the same code.
fn is_distinctive(unit: &Unit) -> bool {
    let is_common = |word| is_keyword(word) || matches!(word, "Ok" | "None" | "unwrap");
    let mut tokens = unit.tokens.tokens();
    let is_inside_a_line = unit.tokens.is(".") && !unit.tokens.starts_line();
    unit.sort == Sort::Code
        && !is_inside_a_line
        && tokens.any(|token| token.is_literal() || token.is_word() && !is_common(token.head()))
}

/// A new statement is in its function, and shares its block with those next to it.
pub fn blocks(audit: &Audit) -> Vec<Doubt> {
    let functions: HashSet<_> = audit.units().iter().map(|unit| unit.block.owner).collect();
    let mut last_in_block = HashMap::new();
    let is_statement =
        |(_, unit): &(usize, &Unit)| unit.sort == Sort::Code && unit.block.body.is_some();
    let statements = audit.units().iter().enumerate().filter(is_statement);
    let doubts = statements.filter_map(|(index, unit)| {
        let this = audit.follow(index);
        let above = last_in_block.insert(unit.block.start, this).flatten();
        let (this, now) = (this?, this?.in_result.block);
        // A function that the side doesn't have is its own under a new name.
        let is_elsewhere = now.owner != unit.block.owner && functions.contains(&now.owner);
        let went_along = || {
            let before = (0..index).rev().filter_map(|index| audit.follow(index));
            let old = before
                .take_while(|it| it.unit.block.owner == unit.block.owner)
                .find(|it| !it.trail.is_new());
            old.is_some_and(|it| it.in_result.block.owner == now.owner)
        };
        if this.trail.is_new() && is_elsewhere && !went_along() {
            return Some(audit.doubt(unit, "be in another function"));
        }
        let above = above.filter(|above| above.in_result.block.start != now.start)?;
        let [new, neighbour] = if this.trail.is_new() {
            [this, above]
        } else {
            [above, this]
        };
        (new.trail.is_new())
            .then(|| audit.doubt_beside(new.unit, "be in another block than", neighbour.unit))
    });
    doubts.collect()
}

/// A comment or an attribute is with the code that a side has it with, or with an edit of that.
pub fn comments(audit: &Audit) -> Vec<Doubt> {
    let doubts = audit.all_followed().filter_map(|comment| {
        let written = comment.unit.subject(audit.units())?;
        (!is_in_place(audit, comment, written))
            .then(|| audit.doubt_beside(comment.unit, "be parted from", written))
    });
    doubts.collect()
}

fn is_in_place(audit: &Audit, comment: Followed, written: &Unit) -> bool {
    let now = comment.in_result.subject(audit.result);
    let is_now = |subject: Option<&Unit>| subject.map(|it| it.digest) == now.map(|it| it.digest);
    let (trail, others) = (comment.trail.inputs, audit.inputs.take(audit.side.other()));
    let in_other = trail
        .take(audit.side.other())
        .at()
        .map(|index| others[index].subject(others));
    if is_now(Some(written)) || in_other.is_some_and(is_now) {
        return true;
    }

    // Else it has to be above code that the other side wrote.
    let is_in_side =
        |unit: &&Unit| audit.trails.in_function(unit).inputs.take(audit.side) != Seen::Never;
    let Some(now) = now.filter(|now| !is_in_side(now)) else {
        return false;
    };
    let trail = audit.trails.unique(written);
    let is_edit = trail.is_none_or(|it| it.result == Seen::Never) && now.resembles(written);
    // That side may have put it between a comment, which this side reworded, and its code.
    let above_in_base = trail.and_then(|it| it.inputs.base.at()?.checked_sub(1));
    let had_comment =
        above_in_base.is_some_and(|index| audit.inputs.base[index].sort == Sort::Comment);
    is_edit || had_comment && comment.unit.sort == Sort::Comment
}
