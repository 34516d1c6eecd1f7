//! Reading stored configuration with the models that are loaded now.
//!
//! Records go straight into the branches of a draft, so a start holds the data only once.

use std::collections::HashMap;

use gnmid_schema::{ErrorPath, Key, Kind, Node, NodeId, Path, Schema, Value};

use super::StorageErrorKind;
use super::block::shared_length;
use super::database::Records;
use super::error::Result;
use super::record::{ANOTHER_KIND, Leaves, Record, Step, StoredAnnotation, Tagged};
use crate::data::{Author, Child};
use crate::{Annotation, Branch, Data, EditError, Entries};

/// Far beyond any count of Sets, and far from overflowing.
const MAX_RANK: u64 = 1 << 62;

/// A configuration whose types are checked, but not its constraints.
pub(super) struct Draft {
    pub(super) root: Branch,
    /// The leaves whose texts were kept though their types refuse them.
    pub(super) misfits: Vec<Path>,
}

/// The configuration in `records`. Only if it `is_tolerant` can that have misfits.
pub(super) fn draft(schema: &Schema, mut records: Records, is_tolerant: bool) -> Result<Draft> {
    let mut decoder = Decoder {
        schema,
        is_tolerant,
        misfits: Vec::new(),
        path: Path::default(),
        current: Frame::default(),
        above: Vec::new(),
        names: HashMap::new(),
        defaults: HashMap::new(),
    };
    let mut previous = String::new();
    while let Some((key, record)) = records.read()? {
        decoder.leave_beyond(shared_length(&previous, key))?;
        while let Some((step, end)) = Step::after(key, decoder.current.key_end)? {
            decoder.enter(&step, end)?;
        }
        decoder.fill(&Record::parse(key, record)?)?;
        key.clone_into(&mut previous);
    }
    decoder.leave_beyond(0)?;
    Ok(Draft { root: decoder.close(Frame::default())?, misfits: decoder.misfits })
}

struct Decoder<'a> {
    schema: &'a Schema,
    is_tolerant: bool,
    misfits: Vec<Path>,
    /// The way to `current`.
    path: Path,
    current: Frame,
    above: Vec<Frame>,
    /// The children of each node that was met, by their stored names.
    names: HashMap<NodeId, HashMap<String, &'a Node>>,
    defaults: HashMap<NodeId, Vec<Child>>,
}

/// A branch that more records may add to. Those of one branch are consecutive.
#[derive(Default)]
struct Frame {
    /// Where its step ends in the keys of those records.
    key_end: usize,
    /// Zero if none is stored.
    rank: u64,
    children: Vec<Child>,
    lists: Vec<(NodeId, Vec<(Key, Branch)>)>,
    annotations: Vec<(Annotation, Value)>,
}

impl<'a> Decoder<'a> {
    fn enter(&mut self, step: &Step, key_end: usize) -> Result<()> {
        let (Step::Container(name) | Step::Entry(name, _)) = step;
        let node = self.child(name)?;
        let key = match step {
            Step::Container(_) if matches!(node.kind, Kind::Container { .. }) => None,
            Step::Entry(_, keys) if node.is_list() => Some(self.key(node, keys)?),
            _ => return Err(self.mismatch(&self.path, node, ANOTHER_KIND)),
        };
        let keys = std::iter::zip(node.keys(), key.as_ref().map_or(&[][..], Key::values));
        let children = keys.map(|(&id, value)| written(id, Data::Value(value.clone()))).collect();
        let frame = Frame { key_end, children, ..Frame::default() };
        self.above.push(std::mem::replace(&mut self.current, frame));
        self.path.push(node.id, key);
        Ok(())
    }

    fn fill(&mut self, record: &Record) -> Result<()> {
        if self.schema[self.path.node()].is_user_ordered() {
            self.current.rank = record.rank.unwrap_or(0).min(MAX_RANK);
        }
        for (name, stored) in &record.leaves {
            let node = self.child(name)?;
            let (value, fits) = self.value(&self.path, node, stored)?;
            if !fits {
                self.misfits.push(self.path.join(node.id, None));
            }
            // A leaf that repeats its entry's key shares the text, as it does after a Set.
            let key = self.path.0.iter().rev().find_map(|step| step.key.as_ref());
            let same = key.and_then(|key| key.values().iter().find(|&key| *key == value));
            let value =
                same.filter(|key| matches!(key, Value::String(_))).cloned().unwrap_or(value);
            if !value.members().is_empty() {
                self.current.children.push(written(node.id, Data::Value(value)));
            }
        }
        record.annotations.iter().try_for_each(|stored| self.annotate(stored))
    }

    fn annotate(&mut self, stored: &StoredAnnotation) -> Result<()> {
        let schema = self.schema;
        let leaf = stored.leaf.as_deref().map(|name| self.child(name)).transpose()?;
        let mismatch = |cause: &str| {
            let (path, name) = (self.path.text(schema), &stored.name);
            StorageErrorKind::Mismatch(format!("{path}: the annotation {name}: {cause}"))
        };
        let id = schema.annotation(&stored.name).map_err(|_| mismatch("no module defines it"))?;
        let value = stored.value.value(schema, &schema[id]).map_err(|cause| mismatch(&cause))?;
        let mut member = None;
        if let Some((leaf, stored)) = leaf.zip(stored.member.as_ref()) {
            let read = stored.scalar(schema, leaf);
            member = Some(read.map_err(|cause| mismatch(&cause))?);
        }
        let annotation = Annotation { leaf: leaf.map(|leaf| leaf.id), member, id };
        self.current.annotations.push((annotation, value));
        Ok(())
    }

    /// Completes the branches whose steps are not within the first `length` bytes of the last key.
    fn leave_beyond(&mut self, length: usize) -> Result<()> {
        while self.current.key_end > length
            && let Some(parent) = self.above.pop()
        {
            let branch = self.close(parent)?;
            let Some(step) = self.path.0.pop() else { break };
            match (step.key, self.current.lists.last_mut()) {
                (None, _) => self.current.children.push(written(step.node, Data::Branch(branch))),
                (Some(key), Some((list, entries))) if *list == step.node => {
                    entries.push((key, branch));
                }
                (Some(key), _) => self.current.lists.push((step.node, vec![(key, branch)])),
            }
        }
        Ok(())
    }

    /// Makes a branch of the current frame, and goes on with `parent`.
    fn close(&mut self, parent: Frame) -> Result<Branch> {
        let Frame { rank, mut children, lists, annotations, .. } =
            std::mem::replace(&mut self.current, parent);
        for (list, entries) in lists {
            children.push(written(list, Data::List(self.list(&self.schema[list], entries)?)));
        }
        let node = self.path.node();
        let defaults = self.defaults.entry(node).or_insert_with(|| defaults(self.schema, node));
        children.extend_from_slice(defaults);
        // The sort is stable, so what was written displaces its default.
        children.sort_by_key(|child| child.node);
        children.dedup_by_key(|child| child.node);
        let mut branch = branch_of(children);
        for (annotation, value) in annotations {
            branch.annotate(annotation, value);
        }
        let content = branch.content_mut();
        content.configured = true;
        content.rank = rank;
        Ok(branch)
    }

    /// Stored ranks are kept, so that the file still matches the tree.
    fn list(&self, node: &Node, mut found: Vec<(Key, Branch)>) -> Result<Entries> {
        let is_ranked = found.iter().all(|(_, entry)| entry.rank() > 0);
        if !is_ranked {
            found.sort_unstable_by(|a, b| (a.1.rank(), &a.0).cmp(&(b.1.rank(), &b.0)));
        }
        let mut entries = Entries::default();
        for (key, entry) in found {
            entries.reserve_rank(entry.rank());
            let twin = if is_ranked { entries.put(key, entry) } else { entries.push(key, entry) };
            if twin.is_some() {
                return Err(self.mismatch(&self.path, node, "two entries now have the same key"));
            }
        }
        Ok(entries)
    }

    fn key(&mut self, list: &Node, stored: &Leaves) -> Result<Key> {
        let at = self.path.join(list.id, None);
        let values = list.keys().iter().map(|&id| &self.schema[id]).filter_map(|key| {
            Some(self.value(&at, key, stored.get(&self.schema.rfc7951_name(key))?))
        });
        let values: Vec<_> = values.collect::<Result<_>>()?;
        if values.len() != stored.len() || values.len() != list.keys().len() {
            return Err(self.mismatch(&self.path, list, "it has other keys in the models"));
        }
        let (values, fits): (Vec<_>, Vec<_>) = values.into_iter().unzip();
        let key = Key::new(values);
        for (&leaf, _) in std::iter::zip(list.keys(), fits).filter(|(_, fits)| !fits) {
            self.misfits.push(self.path.join(list.id, Some(key.clone())).join(leaf, None));
        }
        Ok(key)
    }

    /// The value, and whether it fits its type.
    fn value(&self, parent: &Path, node: &Node, stored: &Tagged) -> Result<(Value, bool)> {
        let cause = match stored.value(self.schema, node) {
            Ok(value) => return Ok((value, true)),
            Err(cause) => cause,
        };
        match stored.unchecked_value(self.schema, node) {
            Some(value) if self.is_tolerant => Ok((value, false)),
            _ => Err(self.mismatch(parent, node, &cause)),
        }
    }

    /// Unlike a client's, a stored name never reaches a node of another module.
    fn child(&mut self, stored: &str) -> Result<&'a Node> {
        let schema = self.schema;
        let parent = self.path.node();
        let names = self.names.entry(parent).or_insert_with(|| {
            schema.children(parent).iter().map(|node| (schema.rfc7951_name(node), node)).collect()
        });
        let cause = match names.get(stored) {
            Some(node) if node.config => return Ok(node),
            Some(node) => {
                let path = ErrorPath::new(schema, &self.path.join(node.id, None));
                EditError::ReadOnly(path).to_string()
            }
            None => {
                let above = self.path.text(schema);
                let above = above.strip_suffix('/').unwrap_or(&above);
                format!("{above}/{stored}: there is no such node")
            }
        };
        Err(StorageErrorKind::Mismatch(cause))
    }

    fn mismatch(&self, parent: &Path, node: &Node, cause: &str) -> StorageErrorKind {
        let path = parent.join(node.id, None).text(self.schema);
        StorageErrorKind::Mismatch(format!("{path}: {cause}"))
    }
}

fn written(node: NodeId, data: Data) -> Child {
    Child::new(node, Author::Client, data)
}

/// A branch of sorted children, with no spare room.
fn branch_of(children: Vec<Child>) -> Branch {
    let mut branch = Branch::with_capacity(children.len());
    branch.content_mut().children.extend(children);
    branch
}

/// The defaults that every instance of `parent` has. Validation would add them too, but to a copy
/// of each branch that lacks one, which can double the memory of a start.
fn defaults(schema: &Schema, parent: NodeId) -> Vec<Child> {
    let is_unconditional =
        |node: &&Node| node.config && node.case.is_none() && node.constraints.when.is_empty();
    let mut children = Vec::new();
    for node in schema.children(parent).iter().filter(is_unconditional) {
        if let Some(value) = node.default_value() {
            children.push(Child::new(node.id, Author::Model, Data::Value(value.clone())));
        } else if node.is_structural() && node.dependencies.matters_unset {
            let inner = defaults(schema, node.id);
            if !inner.is_empty() {
                children.push(written(node.id, Data::Branch(branch_of(inner))));
            }
        }
    }
    children
}
