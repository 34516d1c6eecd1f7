//! The leaves of a track that a client asks for, and which of them to send between two positions.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use crate::pattern::Hit;
use crate::track::{NodeId, State, Track};

/// A leaf, and the match that selects it.
pub(crate) struct Pick {
    pub(crate) leaf: NodeId,
    pub(crate) hit: Arc<Hit>,
}

/// In the tree's order.
pub(crate) struct Selection(Vec<Pick>);

/// The positions between which values are sent.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    /// The position that the client has its values from.
    pub(crate) since: Option<usize>,
    pub(crate) until: usize,
    /// Whether to look only at what the step to `until` touches.
    pub(crate) is_one_step: bool,
    /// Whether unchanged values are sent too.
    pub(crate) repeats: bool,
}

impl Span {
    pub(crate) fn all_at(until: usize) -> Self {
        Self { since: None, until, is_one_step: false, repeats: true }
    }
}

pub(crate) struct Difference<'a> {
    pub(crate) deletes: Vec<(NodeId, &'a Hit)>,
    /// Those that lead into a value are here when it is gone, too.
    pub(crate) updates: Vec<&'a Pick>,
}

impl Selection {
    /// Where hits overlap, the one nearest to the root has the leaf.
    pub(crate) fn new(track: &Track, mut hits: Vec<Hit>) -> Self {
        hits.sort_by_key(|hit| (track[hit.node].ranks.start, !hit.inside.is_empty()));
        let (mut picks, mut covered) = (Vec::new(), 0..0);
        for hit in hits.into_iter().map(Arc::new) {
            let ranks = &track[hit.node].ranks;
            if covered.contains(&ranks.start) {
                continue;
            }
            if hit.inside.is_empty() {
                covered = ranks.clone();
            }
            let leaves = track.subtree(hit.node).filter(|&id| !track[id].history.is_empty());
            let most = if hit.inside.is_empty() { usize::MAX } else { 1 };
            picks.extend(leaves.take(most).map(|leaf| Pick { leaf, hit: hit.clone() }));
        }
        Self(picks)
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.0.as_slice())
    }

    fn with_ranks(
        &self,
        track: &Track,
        ranks: Range<usize>,
    ) -> impl Iterator<Item = (usize, &Pick)> {
        let first = self.0.partition_point(|pick| track[pick.leaf].ranks.start < ranks.start);
        let picks = (first..).zip(self.0.iter().skip(first));
        picks.take_while(move |(_, pick)| track[pick.leaf].ranks.start < ranks.end)
    }

    pub(crate) fn difference(&self, track: &Track, span: Span) -> Difference<'_> {
        let step = span.since.filter(|_| span.is_one_step).and_then(|step| track.steps.get(step));
        let candidates: Vec<_> = match step {
            Some(step) => (step.touched.iter().map(|&leaf| track[leaf].ranks.start))
                .flat_map(|rank| self.with_ranks(track, rank..rank + 1))
                .collect(),
            None => self.0.iter().enumerate().collect(),
        };
        let present_below = |top: NodeId| {
            let below = self.with_ranks(track, track[top].ranks.clone());
            below.filter(|(_, pick)| track[pick.leaf].value_at(span.until).is_some())
        };
        let (mut updates, mut deletes) = (BTreeMap::new(), BTreeMap::new());
        // A delete and an atomic notification both void what the client has below them.
        let mut voided = BTreeSet::new();
        // The values of a notification that repeats a path make sense only together.
        let mut repeating = BTreeSet::new();
        for (index, pick) in candidates {
            let node = &track[pick.leaf];
            match (span.since.and_then(|since| node.value_at(since)), node.value_at(span.until)) {
                (None, None) => {}
                (Some(old), Some(new)) if !span.repeats && old.values().eq(new.values()) => {}
                (_, Some(new)) => {
                    updates.insert(index, pick);
                    repeating.extend(new.series.as_ref().map(|series| series.notification));
                    voided.extend(new.atomic_depth.map(|it| track.ancestor(pick.leaf, it.into())));
                }
                (Some(_), None) if !pick.hit.inside.is_empty() => drop(updates.insert(index, pick)),
                (Some(_), None) => {
                    // Early in a loop's next round, what removed it is at the end of the last.
                    let (depth, is_replaced) =
                        match node.state(span.until).or(node.state(usize::MAX)) {
                            Some(&State::Gone { depth, is_replaced }) => (depth, is_replaced),
                            _ => (node.depth, false),
                        };
                    let mut top = track.ancestor(pick.leaf, depth);
                    if !is_replaced || present_below(top).next().is_none() {
                        top = track.ancestor(pick.leaf, depth.max(track[pick.hit.node].depth));
                        deletes.insert(track[top].ranks.start, (top, &*pick.hit));
                    }
                    voided.insert(top);
                }
            }
        }
        updates.extend(voided.into_iter().flat_map(present_below));
        for notification in repeating {
            for node in track.repeating[notification].iter().map(|&leaf| &track[leaf]) {
                let series = node.value_at(span.until).and_then(|now| now.series.as_ref());
                if series.is_some_and(|series| series.notification == notification) {
                    updates.extend(self.with_ranks(track, node.ranks.start..node.ranks.start + 1));
                }
            }
        }
        Difference {
            deletes: deletes.into_values().collect(),
            updates: updates.into_values().collect(),
        }
    }
}
