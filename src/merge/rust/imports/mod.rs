//! `use` items, as the names that they bring in.

mod merge;
mod missing;
mod print;
mod style;
mod tree;
mod uses;

pub use self::merge::merge;
pub use self::missing::missing;
pub use self::style::Style;
pub use self::tree::Leaf;
use self::tree::Tree;
use super::outline::entry::Entry;
use super::outline::{Node, Role};
use super::text::Span;

/// What the `use` item brings in. Nothing for any other entry.
pub fn leaves(item: Span) -> Vec<Leaf> {
    Tree::of_item(item).map_or_else(Vec::new, |tree| tree.leaves())
}

/// Whose names a `use` brings in. People keep those of one origin together, in this order.
#[derive(PartialEq, PartialOrd)]
pub enum Origin {
    Standard,
    OtherCrate,
    ThisCrate,
}

pub fn origin(node: &Node) -> Option<Origin> {
    let (_, path) = Entry::of(node.span)
        .item()
        .filter(|_| node.role == Role::Use)?;
    Some(match path.head() {
        "std" | "core" | "alloc" => Origin::Standard,
        "crate" | "self" | "super" => Origin::ThisCrate,
        _ => Origin::OtherCrate,
    })
}

/// Whether the two are `mod` lines, or imports of one origin.
pub fn are_kin(a: &Node, b: &Node) -> bool {
    matches!(a.role, Role::Module | Role::Use) && a.role == b.role && origin(a) == origin(b)
}

/// Whether `import` takes its names from the `module` that this line declares.
pub fn is_from(import: &Node, module: &Node) -> bool {
    let [import, module] = [import, module].map(|node| Entry::of(node.span).item());
    matches!((import, module), (Some(("use", path)), Some(("mod", name))) if path.is(name.head()))
}
