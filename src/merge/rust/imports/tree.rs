//! What follows `use`, and adding names to it or taking them out.

use super::Style;
use crate::merge::rust::outline::entry::Entry;
use crate::merge::rust::text::Span;

/// The path of one thing that is brought in. Its last segment includes any `as NAME`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Leaf(pub Vec<String>);

impl Leaf {
    fn last(&self) -> &str {
        self.0.last().map_or("", String::as_str)
    }

    pub fn is_glob(&self) -> bool {
        self.last() == "*"
    }

    /// Whether it is a trait brought in `as _`.
    pub fn is_anonymous(&self) -> bool {
        self.last().ends_with(" as _")
    }

    /// What the code calls it, or would without `as _`.
    pub fn name(&self) -> &str {
        let named = self.last().trim_end_matches(" as _");
        named.rsplit(' ').next().unwrap_or(named)
    }

    /// As it is written, but without `as _`.
    pub fn path(&self) -> String {
        self.0.join("::").trim_end_matches(" as _").to_owned()
    }
}

#[derive(Clone)]
pub struct Tree<'a> {
    pub path: Vec<String>,
    /// What it has in braces after its path.
    pub branches: Option<Vec<Tree<'a>>>,
    /// As it was written, before any change.
    pub written: &'a str,
    pub is_changed: bool,
}

impl<'a> Tree<'a> {
    /// `None` if this is no plain `use` item.
    pub fn of_item(item: Span<'a>) -> Option<Self> {
        let (_, rest) = Entry::of(item).item().filter(|(word, _)| *word == "use")?;
        Self::of(rest.before(rest.trees().last().filter(|end| end.is(";"))?))
    }

    fn of(span: Span<'a>) -> Option<Self> {
        let (mut path, mut branches) = (Vec::<String>::new(), None);
        let mut trees = span.code();
        while let Some(tree) = trees.next() {
            match tree.head() {
                "::" if path.is_empty() => path.push(String::new()),
                "::" => {}
                "as" => *path.last_mut()? += &format!(" as {}", trees.next()?.head()),
                "{" => branches = Some(Self::branches(tree.inside())?),
                word if tree.is_word() || word == "*" => path.push(word.to_owned()),
                _ => return None,
            }
        }
        Some(Self {
            path,
            branches,
            written: span.text(),
            is_changed: false,
        })
    }

    fn branches(mut rest: Span<'a>) -> Option<Vec<Self>> {
        let mut branches = Vec::new();
        while rest.code().next().is_some() {
            let comma = rest.trees().find(|tree| tree.is(","));
            branches.push(Self::of(comma.map_or(rest, |comma| rest.before(comma)))?);
            rest = rest.after(comma.unwrap_or(rest));
        }
        Some(branches)
    }

    fn plain(path: &[String]) -> Self {
        Self {
            path: if path.is_empty() {
                vec!["self".to_owned()]
            } else {
                path.to_vec()
            },
            branches: None,
            written: "",
            is_changed: true,
        }
    }

    pub fn leaves(&self) -> Vec<Leaf> {
        let mut leaves = Vec::new();
        self.clone().retain(&mut |leaf| {
            leaves.push(leaf.clone());
            true
        });
        leaves
    }

    /// `None` if no leaf stays.
    pub fn retain(self, stays: &mut dyn FnMut(&Leaf) -> bool) -> Option<Self> {
        self.retain_below(&[], stays)
    }

    fn retain_below(
        mut self,
        above: &[String],
        stays: &mut dyn FnMut(&Leaf) -> bool,
    ) -> Option<Self> {
        // `a::{self}` is `a`.
        let is_self = self.path == ["self"] && !above.is_empty() && self.branches.is_none();
        let path = [above, if is_self { &[] } else { &self.path }].concat();
        let Some(branches) = self.branches.take() else {
            return stays(&Leaf(path)).then_some(self);
        };
        let count = branches.len();
        let kept = branches
            .into_iter()
            .filter_map(|it| it.retain_below(&path, stays));
        let mut kept: Vec<_> = kept.collect();
        self.is_changed |= kept.len() < count || kept.iter().any(|it| it.is_changed);
        match kept.len() {
            0 if count > 0 => return None,
            1 if count > 1
                && !kept[0]
                    .path
                    .first()
                    .is_some_and(|it| it.starts_with("self ")) =>
            {
                let only = kept.remove(0);
                self.path.extend(
                    only.path
                        .into_iter()
                        .filter(|it| it != "self" || path.is_empty()),
                );
                (self.branches, self.written) = (only.branches, only.written);
            }
            _ => self.branches = Some(kept),
        }
        Some(self)
    }

    pub fn insert(&mut self, path: &[String], style: Style) {
        let shared = self
            .path
            .iter()
            .zip(path)
            .take_while(|(a, b)| a == b)
            .count();
        if shared < self.path.len() || self.branches.is_none() {
            let rest = self.path.split_off(shared);
            let old = match self.branches.take() {
                Some(branches) => Self {
                    path: rest,
                    branches: Some(branches),
                    written: self.written,
                    is_changed: true,
                },
                None => Self::plain(&rest),
            };
            (self.branches, self.written) = (Some(vec![old]), "");
        }
        self.is_changed = true;
        let (rest, branches) = (&path[shared..], self.branches.get_or_insert_default());
        let is_nested = |it: &&mut Self| !rest.is_empty() && it.path.first() == rest.first();
        if let Some(branch) = branches.iter_mut().find(is_nested) {
            return branch.insert(rest, style);
        }
        let new = Self::plain(rest);
        let keys: Vec<_> = branches.iter().map(|it| style.tree_key(it)).collect();
        let key = style.tree_key(&new);
        let place = keys
            .iter()
            .position(|other| *other > key)
            .filter(|_| keys.is_sorted());
        branches.insert(place.unwrap_or(keys.len()), new);
    }
}
