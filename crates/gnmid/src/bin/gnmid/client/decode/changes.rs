//! A notification, flattened.

use std::collections::{HashMap, HashSet};

use gnmid_schema::{Elem, PathText};

#[derive(Default)]
pub(crate) struct Changes {
    /// Whose they are, if the request was for every device.
    pub(crate) device: Option<String>,
    pub(crate) deletes: Vec<PathText>,
    pub(crate) leaves: Vec<Leaf>,
    /// Documents of ASCII, which have no leaves to pick out.
    pub(crate) texts: Vec<String>,
}

pub(crate) struct Leaf {
    pub(crate) path: PathText,
    pub(crate) value: String,
}

/// For the path of a key leaf: that of its entry, and the key's value.
pub(super) fn as_key(path: &[Elem]) -> Option<(&[Elem], &str)> {
    let (leaf, entry) = path.split_last()?;
    Some((entry, entry.last()?.key(&leaf.name)?))
}

impl Changes {
    /// Orders siblings by name, since each encoding has an order of its own. The entries of a
    /// list stay as they came, since their order can be data.
    pub(super) fn sort(&mut self) {
        let mut arrivals = HashMap::new();
        let mut ranks = Vec::new();
        for leaf in &self.leaves {
            let path = leaf.path.0.as_slice();
            let rank = path.iter().enumerate().map(|(depth, elem)| {
                let next = arrivals.len();
                let arrival = if elem.keys.is_empty() {
                    0
                } else {
                    *arrivals.entry(&path[..=depth]).or_insert(next)
                };
                (elem.name.clone(), arrival)
            });
            ranks.push(rank.collect::<Vec<_>>());
        }
        let mut ranked: Vec<_> = ranks.into_iter().zip(self.leaves.drain(..)).collect();
        ranked.sort_by(|(one, _), (other, _)| one.cmp(other));
        self.leaves.extend(ranked.into_iter().map(|(_, leaf)| leaf));
    }

    /// Drops the key leaves that other paths show already. A message repeats the keys of every
    /// entry on the way to a change, which would read as if they had changed too.
    pub(crate) fn drop_implied_keys(&mut self) {
        let mut shown = HashSet::new();
        for leaf in &self.leaves {
            let path = as_key(&leaf.path.0).map_or(leaf.path.0.as_slice(), |(entry, _)| entry);
            shown.extend((1..path.len()).map(|length| &path[..length]));
        }
        let is_implied =
            |leaf: &Leaf| as_key(&leaf.path.0).is_some_and(|(entry, _)| shown.contains(entry));
        let mut verdicts = self.leaves.iter().map(is_implied).collect::<Vec<_>>().into_iter();
        self.leaves.retain(|_| verdicts.next() == Some(false));
    }
}
