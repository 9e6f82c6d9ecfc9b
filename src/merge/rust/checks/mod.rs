//! What Rust's own rules say against a result: it doesn't parse, has something twice, or lacks an
//! import. Each side alone may be at fault too, and then the merge is not.

pub mod chains;
mod codes;
mod declared;
mod doubles;
mod gist;
mod near_copies;
mod origins;
mod syntax;

pub use self::codes::error_codes;
use self::origins::Origins;
pub use self::syntax::does_not_parse;
use super::imports;
use super::outline::List;
use super::text::Span;
use crate::merge::doubt::{Doubt, Place};
use crate::merge::{Side, Three};

/// With `has_error_codes`, the codes of variants are left to [`error_codes`].
pub fn doubts(inputs: Three<Span>, result: Span, has_error_codes: bool) -> Vec<Doubt> {
    let (Some(files), Some(merged)) = (inputs.try_map(List::of_file), List::of_file(result)) else {
        return Vec::new();
    };
    let mut doubts = Vec::from_iter(syntax::check(files.as_ref(), &merged));
    Origins::walk(files.as_ref(), &merged, None, &mut |list| {
        doubts.extend(doubles::declared_twice(list, !has_error_codes));
        doubts.extend(doubles::miscounted(list));
        doubts.extend(near_copies::find(list));
        for side in Side::BOTH {
            doubts.extend(doubles::split_and_edited(list, side));
        }
    });
    doubts.extend(
        imports::missing(files.as_ref(), &merged)
            .into_iter()
            .map(|it| Doubt {
                reason: format!(
                    "{} dropped the import of `{}`, which is still used",
                    it.keeper.other(),
                    it.name
                ),
                places: vec![Place::Side(it.keeper, it.bytes)],
            }),
    );
    doubts
}
