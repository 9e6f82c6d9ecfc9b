//! Where the nodes of a result came from.

use crate::merge::rust::outline::pairing::pair;
use crate::merge::rust::outline::{List, Node, Part};
use crate::merge::{Side, Three};

/// A list of the result, beside that list in each input.
pub struct Origins<'l, 'a> {
    pub inputs: Three<&'l List<'a>>,
    pub result: &'l List<'a>,
    /// The node that holds it, unless it is the file.
    pub parent: Option<&'l Node<'a>>,
    /// For each of its nodes, the index in each input.
    indices: Three<Vec<Option<usize>>>,
}

impl<'l, 'a> Origins<'l, 'a> {
    /// Visits `result`, and each list inside it that is as neither side has it.
    pub fn walk(
        inputs: Three<&'l List<'a>>,
        result: &'l List<'a>,
        parent: Option<&'l Node<'a>>,
        visit: &mut dyn FnMut(&Origins),
    ) {
        let indices = inputs.map(|list| pair(result, list));
        let origins = Self {
            inputs,
            result,
            parent,
            indices,
        };
        visit(&origins);
        for (index, node) in result.nodes.iter().enumerate() {
            let versions = origins.of(index);
            let differs = |side| {
                versions
                    .take(side)
                    .is_some_and(|it| it.digest != node.digest)
            };
            if Side::BOTH.into_iter().all(differs) {
                origins.walk_into(node, versions, visit);
            }
        }
    }

    fn walk_into(
        &self,
        node: &Node<'a>,
        versions: Three<Option<&Node<'a>>>,
        visit: &mut dyn FnMut(&Origins),
    ) {
        let within = self.result.kind;
        for (at, part) in node.parts(within).into_iter().enumerate() {
            let parts = versions.map(|version| Some((version?, *version?.parts(within).get(at)?)));
            let all = parts.all().flatten().map(|(_, part)| part).chain([part]);
            let Some(kind) = Part::common_kind(all) else {
                continue;
            };
            let inputs = parts.try_map(|part| match part {
                Some((version, part)) => version.list(kind, part),
                None => Some(List::empty(kind)),
            });
            if let Some((inputs, result)) = inputs.zip(node.list(kind, part)) {
                Origins::walk(inputs.as_ref(), &result, Some(node), visit);
            }
        }
    }

    /// The result's node at `index`, as each input has it.
    pub fn of(&self, index: usize) -> Three<Option<&'l Node<'a>>> {
        let versions = self.indices.as_ref().zip(self.inputs);
        versions.map(|(indices, list)| Some(&list.nodes[indices[index]?]))
    }
}
