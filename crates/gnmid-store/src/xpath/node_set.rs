//! Node-sets, and finding a value in a large one.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ops::Deref;
use std::rc::Rc;

use gnmid_schema::xpath::Operator;
use gnmid_schema::{Node, NodeId};

use super::number::Number;
use super::{Instance, Result};

/// A set with more nodes than this is sorted by value rather than scanned.
pub(super) const FEW_NODES: usize = 8;

/// Nodes in document order. A clone shares them, and the work of sorting them.
#[derive(Clone)]
pub(super) struct NodeSet<'a>(Rc<Content<'a>>);

struct Content<'a> {
    nodes: Vec<Instance<'a>>,
    by_text: OnceCell<Vec<Texts<'a>>>,
    by_number: OnceCell<Numbers>,
}

/// The instances of one schema node, sorted by their texts. Each has its position in the set.
pub(super) struct Texts<'a> {
    pub(super) node: &'a Node,
    sorted: Vec<(Cow<'a, str>, usize)>,
}

/// The nodes sorted by their numbers, each with its position in the set.
pub(super) struct Numbers {
    sorted: Vec<(Number, usize)>,
    /// The position of one that is no number.
    not_a_number: Option<usize>,
}

impl<'a> NodeSet<'a> {
    /// Sorts the nodes by their `text`, unless that has been done.
    pub(super) fn by_text(
        &self,
        text: impl Fn(&Instance<'a>) -> Result<Cow<'a, str>>,
    ) -> Result<&[Texts<'a>]> {
        if let Some(known) = self.0.by_text.get() {
            return Ok(known);
        }
        let mut groups = BTreeMap::<(NodeId, bool), Texts<'a>>::new();
        for (position, instance) in self.iter().enumerate() {
            let node = instance.node();
            let group = groups.entry((node.id, instance.is_text()));
            let group = group.or_insert(Texts { node, sorted: Vec::new() });
            group.sorted.push((text(instance)?, position));
        }
        for group in groups.values_mut() {
            group.sorted.sort();
        }
        Ok(self.0.by_text.get_or_init(|| groups.into_values().collect()))
    }

    /// The same by their `number`.
    pub(super) fn by_number(
        &self,
        number: impl Fn(&Instance<'a>) -> Result<Number>,
    ) -> Result<&Numbers> {
        if let Some(known) = self.0.by_number.get() {
            return Ok(known);
        }
        let mut numbers = Numbers { sorted: Vec::new(), not_a_number: None };
        for (position, instance) in self.iter().enumerate() {
            match number(instance)? {
                number if number.float.is_nan() => numbers.not_a_number = Some(position),
                number => numbers.sorted.push((number, position)),
            }
        }
        numbers
            .sorted
            .sort_by(|(a, _), (b, _)| a.float.total_cmp(&b.float).then(a.exact.cmp(&b.exact)));
        Ok(self.0.by_number.get_or_init(|| numbers))
    }
}

impl Texts<'_> {
    /// The positions of the nodes with this text.
    pub(super) fn equal_to(&self, text: &str) -> impl Iterator<Item = usize> {
        let first = self.sorted.partition_point(|(own, _)| **own < *text);
        let equal = self.sorted[first..].iter().take_while(move |(own, _)| own == text);
        equal.map(|&(_, position)| position)
    }

    /// A few positions, such that if any node is equal or unequal to `text`, one of these is.
    pub(super) fn deciding(&self, text: &str) -> impl Iterator<Item = usize> {
        let ends = self.sorted.first().into_iter().chain(self.sorted.last());
        self.equal_to(text).take(1).chain(ends.map(|&(_, position)| position))
    }
}

impl Numbers {
    /// A few positions, such that if any node compares with `number` in some way, one of these does.
    pub(super) fn deciding(&self, number: Number) -> impl Iterator<Item = usize> {
        let nearest = self.sorted.partition_point(|(own, _)| own.compare(Operator::Less, number));
        let chosen = [self.sorted.get(nearest), self.sorted.first(), self.sorted.last()];
        chosen.into_iter().flatten().map(|&(_, position)| position).chain(self.not_a_number)
    }
}

impl<'a> From<Vec<Instance<'a>>> for NodeSet<'a> {
    fn from(nodes: Vec<Instance<'a>>) -> Self {
        Self(Rc::new(Content { nodes, by_text: OnceCell::new(), by_number: OnceCell::new() }))
    }
}

impl<'a> Deref for NodeSet<'a> {
    type Target = [Instance<'a>];

    fn deref(&self) -> &Self::Target {
        &self.0.nodes
    }
}
