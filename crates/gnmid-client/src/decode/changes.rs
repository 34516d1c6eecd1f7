//! A notification, flattened.

use std::collections::{HashMap, HashSet};

use gnmid_schema::{Elem, PathText, escape_controls};

/// What a notification says, as paths and texts.
#[derive(Debug, Default)]
pub struct Changes {
    /// The device that sent it, if the request was for every device.
    pub(super) device: Option<String>,
    pub(super) deletes: Vec<PathText>,
    pub(super) leaves: Vec<Leaf>,
    /// Values in ASCII that have no leaves to pick out.
    pub(super) documents: Vec<String>,
}

/// A leaf or a leaf-list, or a container that holds nothing.
#[derive(Debug)]
pub(super) struct Leaf {
    pub(super) path: PathText,
    /// Its value, as it is printed.
    pub(super) value: String,
}

/// For the path of a key leaf: that of its entry, and the key's value.
pub(super) fn as_key(path: &[Elem]) -> Option<(&[Elem], &str)> {
    let (leaf, entry) = path.split_last()?;
    Some((entry, entry.last()?.key(&leaf.name)?))
}

impl Changes {
    /// A line for each delete and each leaf, starting with `prefix`, and then the documents.
    pub fn lines(&self, prefix: &str) -> String {
        let device = self.device.as_ref().map(|name| format!("{name} ")).unwrap_or_default();
        let mut lines = String::new();
        // Every part of a line is the target's, which must not get to control the terminal.
        let mut add = |line: &str| lines.extend([&escape_controls(line), "\n"]);
        for path in &self.deletes {
            add(&format!("{prefix}{device}deleted {path}"));
        }
        for Leaf { path, value } in &self.leaves {
            add(&format!("{prefix}{device}{path}: {value}"));
        }
        for document in &self.documents {
            if let Some(name) = &self.device {
                add(&format!("# {name}"));
            }
            for line in document.strip_suffix('\n').unwrap_or(document).split('\n') {
                add(line.strip_suffix('\r').unwrap_or(line));
            }
        }
        lines
    }

    /// Orders siblings by name, since each encoding has an order of its own. The entries of a
    /// list stay as they came, since their order can be data.
    pub(super) fn sort(&mut self) {
        let mut arrivals = HashMap::new();
        let mut ranks = Vec::new();
        for leaf in &self.leaves {
            let path = leaf.path.0.as_slice();
            let mut rank = Vec::new();
            for (depth, elem) in path.iter().enumerate() {
                let mut arrival = 0;
                if !elem.keys.is_empty() {
                    let next = arrivals.len();
                    arrival = *arrivals.entry(&path[..=depth]).or_insert(next);
                }
                rank.push((elem.name.clone(), arrival));
            }
            ranks.push(rank);
        }
        let mut ranked: Vec<_> = ranks.into_iter().zip(self.leaves.drain(..)).collect();
        ranked.sort_by(|(one, _), (other, _)| one.cmp(other));
        self.leaves.extend(ranked.into_iter().map(|(_, leaf)| leaf));
    }

    /// Drops the key leaves that other paths show already. A message repeats the keys of every
    /// entry on the way to a change, which would read as if they had changed too.
    pub fn drop_implied_keys(&mut self) {
        let mut shown = HashSet::new();
        for leaf in &self.leaves {
            let path = as_key(&leaf.path.0).map_or(leaf.path.0.as_slice(), |(entry, _)| entry);
            shown.extend((1..path.len()).map(|length| &path[..length]));
        }
        let is_implied =
            |leaf: &Leaf| as_key(&leaf.path.0).is_some_and(|(entry, _)| shown.contains(entry));
        let mut implied = self.leaves.iter().map(is_implied).collect::<Vec<_>>().into_iter();
        self.leaves.retain(|_| implied.next() == Some(false));
    }
}
