//! `use` lines, merged by the names that they bring in, however each side groups those.

use std::collections::{BTreeMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use quote::ToTokens;
use syn::UseTree;

use super::outline::{List, Node, Part, Piece, Role};
use crate::plan::merge::Three;

const MAX_WIDTH: usize = 100;

/// One `use` item.
#[derive(Clone, Debug)]
pub struct Import {
    /// Its attributes, visibility and `use`, as written.
    head: String,
    leaves: Vec<Leaf>,
    /// It has comments between its braces, so it is never written anew.
    is_opaque: bool,
}

/// One name that is brought in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Leaf {
    /// The item's visibility and conditions.
    scope: String,
    /// The last segment includes any `as NAME`.
    path: Vec<String>,
}

impl Import {
    pub fn of(item: &syn::ItemUse, head: &str, is_opaque: bool) -> Self {
        let attrs = item
            .attrs
            .iter()
            .filter(|attr| !attr.path().is_ident("doc"));
        let scope: String = attrs
            .map(|attr| attr.to_token_stream().to_string())
            .collect();
        let scope = format!("{scope}{}", item.vis.to_token_stream());
        let root = item.leading_colon.iter().map(|_| String::new()).collect();
        let leaves = flatten(&item.tree, root).into_iter().map(|path| Leaf {
            scope: scope.clone(),
            path,
        });
        Self {
            head: head.to_owned(),
            leaves: leaves.collect(),
            is_opaque,
        }
    }

    /// The standard library, another crate, or this one.
    pub fn origin(&self) -> u8 {
        match self
            .leaves
            .first()
            .and_then(|leaf| leaf.path.first())
            .map(String::as_str)
        {
            Some("std" | "core" | "alloc") => 0,
            Some("crate" | "self" | "super") => 2,
            _ => 1,
        }
    }

    /// A list in braces sorts after any single name beside it.
    pub fn sort_key(&self) -> Vec<(u8, String)> {
        let Some(first) = self.leaves.first() else {
            return Vec::new();
        };
        let is_shared = |(index, segment): &(usize, &String)| {
            self.leaves
                .iter()
                .all(|leaf| leaf.path.get(*index) == Some(segment))
        };
        let shared = first
            .path
            .iter()
            .enumerate()
            .take_while(is_shared)
            .map(|(_, segment)| rank(segment));
        shared
            .chain((self.leaves.len() > 1).then(|| (u8::MAX, String::new())))
            .collect()
    }

    /// The names that it declares, with its conditions. No second item may declare them.
    pub fn names(&self) -> impl Iterator<Item = String> {
        self.leaves.iter().filter_map(|leaf| {
            let last = leaf.path.iter().rfind(|segment| *segment != "self")?;
            let name = last
                .rsplit(' ')
                .next()
                .filter(|name| !matches!(*name, "*" | "_"))?;
            Some(if leaf.scope.contains("cfg") {
                format!("{name} {}", leaf.scope)
            } else {
                name.to_owned()
            })
        })
    }

    fn text(&self, indent: &str) -> String {
        let paths: Vec<_> = self
            .leaves
            .iter()
            .map(|leaf| leaf.path.as_slice())
            .collect();
        let tree = nest(&paths);
        let line = format!("{} {tree};", self.head);
        match tree.split_once('{') {
            Some((prefix, list))
                if indent.len() + line.lines().last().map_or(0, str::len) > MAX_WIDTH =>
            {
                let list = list.strip_suffix('}').unwrap_or(list);
                format!("{} {prefix}{{\n{indent}    {list},\n{indent}}};", self.head)
            }
            _ => line,
        }
    }
}

fn flatten(tree: &UseTree, mut path: Vec<String>) -> Vec<Vec<String>> {
    match tree {
        UseTree::Group(group) => {
            return group
                .items
                .iter()
                .flat_map(|tree| flatten(tree, path.clone()))
                .collect();
        }
        UseTree::Path(inner) => {
            path.push(inner.ident.to_string());
            return flatten(&inner.tree, path);
        }
        // `a::{self}` is `a`.
        UseTree::Name(name) if name.ident == "self" && !path.is_empty() => {}
        UseTree::Name(name) => path.push(name.ident.to_string()),
        UseTree::Rename(rename) => path.push(format!("{} as {}", rename.ident, rename.rename)),
        UseTree::Glob(_) => path.push("*".to_owned()),
    }
    vec![path]
}

/// The paths as one tree, in rustfmt's order.
fn nest(paths: &[&[String]]) -> String {
    let mut branches: BTreeMap<_, Vec<&[String]>> = BTreeMap::new();
    for path in paths {
        let (first, rest) = path
            .split_first()
            .map_or(("self", *path), |(first, rest)| (first, rest));
        branches.entry(rank(first)).or_default().push(rest);
    }
    let branches = branches.into_iter().map(|((_, segment), rests)| {
        match rests.iter().all(|rest| rest.is_empty()) {
            true => segment,
            false => format!("{segment}::{}", nest(&rests)),
        }
    });
    match branches.collect::<Vec<_>>().as_slice() {
        [only] => only.clone(),
        several => format!("{{{}}}", several.join(", ")),
    }
}

fn rank(segment: &str) -> (u8, String) {
    let rank = match segment {
        _ if segment.starts_with("self ") => 0,
        "self" => 0,
        "super" => 1,
        "crate" => 2,
        "*" => 4,
        _ => 3,
    };
    (rank, segment.to_owned())
}

/// Makes the template's changes to imports in the user's `use` items, and rewrites the other two
/// lists to agree, so that all that is left to merge is whole new lines. `None` if there are none.
pub fn reconcile<'a>(lists: Three<&List<'a>>) -> Option<Three<List<'a>>> {
    let leaves = lists.map(|list| {
        list.nodes
            .iter()
            .flat_map(leaves_of)
            .collect::<HashSet<_>>()
    });
    if leaves.base.is_empty() && leaves.theirs.is_empty() {
        return None;
    }
    let is_dropped = |leaf: &Leaf| leaves.base.contains(leaf) && !leaves.theirs.contains(leaf);
    let is_added = |leaf: &&Leaf| !leaves.base.contains(leaf) && !leaves.ours.contains(leaf);

    // An item's counterpart is the user's item that shares a name with it, or with what it was.
    let shares =
        |a: &Node, b: &Node| leaves_of(a).any(|leaf| leaves_of(b).any(|other| other == leaf));
    let counterpart = |node: &Node| {
        let ours = &lists.ours.nodes;
        let direct = ours
            .iter()
            .position(|other| is_plain(other) && shares(node, other));
        direct.or_else(|| {
            let parent = |leaf: &Leaf| {
                (
                    leaf.scope.clone(),
                    leaf.path[..leaf.path.len().saturating_sub(1)].to_vec(),
                )
            };
            let is_replaced = |old: &Leaf| {
                is_dropped(old) && leaves_of(node).any(|new| parent(new) == parent(old))
            };
            ours.iter()
                .position(|other| is_plain(other) && leaves_of(other).any(is_replaced))
        })
    };

    let mut wanted: Vec<Vec<Leaf>> = lists
        .ours
        .nodes
        .iter()
        .map(|node| {
            leaves_of(node)
                .filter(|l| !is_dropped(l))
                .cloned()
                .collect()
        })
        .collect();
    for node in lists.theirs.nodes.iter().filter(|node| is_plain(node)) {
        if let Some(index) = counterpart(node) {
            wanted[index].extend(leaves_of(node).filter(is_added).cloned());
        }
    }
    let ours: Vec<_> = lists
        .ours
        .nodes
        .iter()
        .zip(wanted)
        .map(|(node, leaves)| with_leaves(node, leaves))
        .collect();

    let mirror = |list: &List<'a>| {
        let mut seen = HashSet::new();
        let nodes = list
            .nodes
            .iter()
            .filter_map(|node| match counterpart(node) {
                _ if !is_plain(node) => Some(node.clone()),
                Some(index) => ours[index]
                    .clone()
                    .filter(|_| seen.insert(index))
                    .map(|ours| Node {
                        gap: node.gap,
                        ..ours
                    }),
                None => with_leaves(node, leaves_of(node).filter(is_added).cloned().collect())
                    .filter(|node| node.role == Role::Use),
            });
        List {
            nodes: nodes.collect(),
            ..*list
        }
    };
    Some(Three {
        base: mirror(lists.base),
        theirs: mirror(lists.theirs),
        ours: List {
            nodes: ours.iter().flatten().cloned().collect(),
            ..*lists.ours
        },
    })
}

fn leaves_of<'n>(node: &'n Node) -> impl Iterator<Item = &'n Leaf> {
    node.import.iter().flat_map(|import| &import.leaves)
}

fn is_plain(node: &Node) -> bool {
    node.import.as_ref().is_some_and(|import| !import.is_opaque)
}

/// `node`, bringing in `leaves`. With none it goes, but for a comment on its line.
fn with_leaves<'a>(node: &Node<'a>, leaves: Vec<Leaf>) -> Option<Node<'a>> {
    let Some(import) = node
        .import
        .as_ref()
        .filter(|import| !import.is_opaque && import.leaves != leaves)
    else {
        return Some(node.clone());
    };
    let import = (!leaves.is_empty()).then(|| Import {
        leaves,
        ..import.clone()
    });
    let (role, text, remark) = match &import {
        Some(import) => (
            Role::Use,
            import.text(node.gap.rsplit('\n').next().unwrap_or_default()),
            node.remark,
        ),
        None if node.remark.is_empty() => return None,
        None => (Role::Comment, node.remark.trim().to_owned(), ""),
    };
    let mut hasher = DefaultHasher::new();
    text.hash(&mut hasher);
    let whole = Piece {
        text: text.into(),
        digest: hasher.finish(),
    };
    Some(Node {
        role,
        parts: vec![Part::Text(whole.clone())],
        whole,
        remark,
        import,
        ..node.clone()
    })
}
