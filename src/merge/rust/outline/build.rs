//! Cutting a file into an outline, at the byte ranges of syn's spans.

use std::ops::Range;

use syn::Item;
use syn::spanned::Spanned;
use syn::visit::Visit;

use super::names::{self, Identity};
use super::{List, ListKind, Node, Part, Piece, Role};
use crate::merge::rust::atoms::{Atom, Atoms, Kind};
use crate::merge::rust::imports::Import;

pub fn file<'a>(atoms: &Atoms<'a>, file: &syn::File) -> List<'a> {
    let cutter = Cutter {
        atoms,
        lists: Vec::new(),
    };
    let members = file.items.iter().map(|item| cutter.item(item));
    cutter.list(ListKind::Items, 0..atoms.text.len(), members)
}

/// A node that syn found, before the comments and commas around it are known.
pub struct Member<'a> {
    range: Range<usize>,
    identity: Identity,
    /// The outermost lists inside it.
    lists: Vec<(Range<usize>, List<'a>)>,
    import: Option<Import>,
}

/// As a visitor, collects the outermost lists of whatever it visits.
pub struct Cutter<'s, 'a> {
    atoms: &'s Atoms<'a>,
    lists: Vec<(Range<usize>, List<'a>)>,
}

impl<'s, 'a> Cutter<'s, 'a> {
    pub fn member(
        &self,
        range: Range<usize>,
        identity: Identity,
        walk: impl FnOnce(&mut Self),
    ) -> Member<'a> {
        let mut inner = Self {
            atoms: self.atoms,
            lists: Vec::new(),
        };
        walk(&mut inner);
        inner.lists.sort_by_key(|(range, _)| range.start);
        Member {
            range,
            identity,
            lists: inner.lists,
            import: None,
        }
    }

    pub fn item(&self, item: &Item) -> Member<'a> {
        let mut member = self.member(span(item), names::item(item), |inner| {
            inner.visit_item(item)
        });
        if let Item::Use(item) = item {
            let has_comments = self
                .atoms
                .within(member.range.clone())
                .iter()
                .any(|atom| atom.kind == Kind::Comment);
            let head = &self.atoms.text[member.range.start..item.use_token.span.byte_range().end];
            member.import = Some(Import::of(item, head, has_comments));
        }
        member
    }

    pub fn add(&mut self, kind: ListKind, range: Range<usize>, members: Vec<Member<'a>>) {
        let list = self.list(kind, range.clone(), members);
        self.lists.push((range, list));
    }

    fn list(
        &self,
        kind: ListKind,
        range: Range<usize>,
        members: impl IntoIterator<Item = Member<'a>>,
    ) -> List<'a> {
        let mut nodes = Vec::new();
        let mut done = range.start;
        for member in members {
            self.loose(&mut done, member.range.start, &mut nodes);
            let gap = &self.atoms.text[done..member.range.start];
            done = member.range.end;
            nodes.push(self.node(gap, member));
        }
        self.loose(&mut done, range.end, &mut nodes);
        List {
            kind,
            nodes,
            end_gap: &self.atoms.text[done..range.end],
        }
    }

    /// Takes in what stands between members: commas, comments and attributes.
    fn loose(&self, done: &mut usize, end: usize, nodes: &mut Vec<Node<'a>>) {
        let text = self.atoms.text;
        while let [atom, rest @ ..] = self.atoms.within(*done..end) {
            let gap = &text[*done..atom.range.start];
            let mut range = atom.range.clone();
            match (atom.kind, nodes.last_mut()) {
                (Kind::Comment, Some(last))
                    if !gap.contains('\n') && text[..*done].ends_with(last.remark) =>
                {
                    last.remark = &text[*done - last.remark.len()..range.end];
                }
                (Kind::Comment, _) => {
                    let identity = names::comment(&text[range.clone()]);
                    nodes.push(self.node(gap, self.member(range.clone(), identity, |_| ())));
                }
                _ if self.atoms.text_of(atom) == "," => {
                    if let Some(last) = nodes.iter_mut().rfind(|node| node.role != Role::Comment) {
                        last.has_comma = true;
                    }
                }
                _ => {
                    range.end = attribute_end(rest)
                        .filter(|_| self.atoms.text_of(atom) == "#")
                        .unwrap_or(range.end);
                    nodes.push(self.node(gap, self.attribute(range.clone())));
                }
            }
            *done = range.end;
        }
    }

    fn attribute(&self, range: Range<usize>) -> Member<'a> {
        let atoms = self.atoms.within(range.clone());
        let start: String = atoms
            .iter()
            .take(4)
            .map(|atom| self.atoms.text_of(atom))
            .collect();
        match (start.as_str(), atoms) {
            ("#[derive(", [_, _, _, open, inside @ .., close, _]) => {
                let paths = inside
                    .split(|atom| atom.kind == Kind::Comment || self.atoms.text_of(atom) == ",");
                let members = paths.filter_map(|path| {
                    let range = path.first()?.range.start..path.last()?.range.end;
                    let name = self.atoms.text_of(path.last()?).to_owned();
                    Some(self.member(range, (Role::Declaration, Some(name)), |_| ()))
                });
                let members = members.collect();
                self.member(range, (Role::Impl, Some("derive".to_owned())), |inner| {
                    inner.add(
                        ListKind::Members,
                        open.range.end..close.range.start,
                        members,
                    );
                })
            }
            ("#[repr(", _) => {
                self.member(range, (Role::Declaration, Some("repr".to_owned())), |_| ())
            }
            _ if start.starts_with("#!") => self.member(range, (Role::Inner, None), |_| ()),
            _ => self.member(range, names::UNNAMED, |_| ()),
        }
    }

    fn node(&self, gap: &'a str, member: Member<'a>) -> Node<'a> {
        let Member {
            range,
            identity: (role, name),
            lists,
            import,
        } = member;
        let mut parts = Vec::new();
        let mut done = range.start;
        if let Some(body) = self.body_start(range.clone()) {
            parts.push(Part::List(self.list(ListKind::Attributes, done..body, [])));
            done = self.visibility_end(body..range.end);
            parts.push(Part::Text(self.piece(body..done)));
        }
        for (inner, list) in lists {
            parts.extend([Part::Text(self.piece(done..inner.start)), Part::List(list)]);
            done = inner.end;
        }
        parts.push(Part::Text(self.piece(done..range.end)));
        let whole = self.piece(range);
        Node {
            gap,
            role,
            name,
            whole,
            parts,
            has_comma: false,
            remark: "",
            import,
        }
    }

    /// Where a node's docs and attributes end. `None` if it is nothing else.
    fn body_start(&self, mut range: Range<usize>) -> Option<usize> {
        loop {
            let (atom, rest) = self.atoms.within(range.clone()).split_first()?;
            range.start = match atom.kind {
                Kind::Comment => atom.range.end,
                _ if self.atoms.text_of(atom) == "#" => attribute_end(rest)?,
                _ => return Some(atom.range.start),
            };
        }
    }

    /// Where the code after a `pub` or `pub(crate)` starts.
    fn visibility_end(&self, range: Range<usize>) -> usize {
        let end = match self.atoms.within(range.clone()) {
            [word, next, ..] if self.atoms.text_of(word) == "pub" => match next.kind {
                Kind::Open { end } => end,
                _ => word.range.end,
            },
            _ => range.start,
        };
        self.atoms
            .within(end..range.end)
            .first()
            .map_or(end, |atom| atom.range.start)
    }

    fn piece(&self, range: Range<usize>) -> Piece<'a> {
        Piece {
            text: self.atoms.text[range.clone()].into(),
            digest: self.atoms.digest(range),
        }
    }
}

pub fn span(node: &impl Spanned) -> Range<usize> {
    node.span().byte_range()
}

/// The end of the attribute whose `#` comes just before `atoms`.
fn attribute_end(atoms: &[Atom]) -> Option<usize> {
    atoms.iter().find_map(|atom| match atom.kind {
        Kind::Open { end } => Some(end),
        _ => None,
    })
}
