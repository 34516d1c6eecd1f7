//! What follows from a transaction's edits as a whole, worked out on the parts that changed.

use gnmid_schema::{ErrorPath, Key, Node, NodeId, Path, Schema, Value};

use crate::data::{Author, Child, NO_CHILDREN, NO_ENTRIES};
use crate::fragment::{both_cases, rivals};
use crate::{Branch, Data, EditError, Entries};

/// Brings `draft` into line with what was done to it since `base`:
///
/// - an entry or presence container that was deleted takes its state with it;
/// - writing one case of a choice removes the case that was there;
/// - an entry's key is copied to the leaf that it refers to, OpenConfig's `config/<key>`.
pub(crate) fn settle(schema: &Schema, base: &Branch, draft: &mut Branch) -> Result<(), EditError> {
    Settler { schema, path: Path::default() }.branch(base, draft)
}

/// The nodes from an entry down to the writable leaf that `key` refers to, if that is inside it.
pub(crate) fn key_source(schema: &Schema, key: &Node) -> Option<Vec<NodeId>> {
    let target = key.leaf().filter(|leaf| leaf.is_key)?.target?;
    let way = schema.ancestry(target).take_while(|node| Some(node.id) != key.parent);
    let mut way: Vec<_> = way.collect();
    way.reverse();
    let (leaf, containers) = way.split_last()?;
    let is_inside =
        way[0].parent == key.parent && containers.iter().all(|node| node.is_structural());
    (is_inside && leaf.config && !leaf.is_key()).then(|| way.iter().map(|node| node.id).collect())
}

struct Settler<'a> {
    schema: &'a Schema,
    path: Path,
}

impl Settler<'_> {
    fn branch(&mut self, base: &Branch, draft: &mut Branch) -> Result<(), EditError> {
        if base.is_same(draft) {
            return Ok(());
        }
        let schema = self.schema;
        let inner = draft
            .iter()
            .map(|(id, _)| &schema[id])
            .filter(|node| node.config && !node.holds_value());
        for node in inner.collect::<Vec<_>>() {
            let before = base.get(node.id);
            if !node.is_structural()
                && was_deleted(
                    before.and_then(Data::as_branch),
                    draft.get(node.id).and_then(Data::as_branch),
                )
            {
                draft.remove(node.id);
                continue;
            }
            draft.change(schema, node, |data| match data {
                Data::Branch(inner) => self.enter(
                    node,
                    None,
                    before.and_then(Data::as_branch).unwrap_or(&NO_CHILDREN),
                    inner,
                ),
                Data::List(entries) => {
                    self.list(node, before.and_then(Data::as_list).unwrap_or(&NO_ENTRIES), entries)
                }
                Data::Value(_) => Ok(()),
            })?;
        }
        self.choose_cases(base, draft)
    }

    fn list(&mut self, list: &Node, base: &Entries, draft: &mut Entries) -> Result<(), EditError> {
        let changed = draft.changes_since(base).filter(|(_, _, now)| now.is_some());
        let changed: Vec<_> =
            changed.map(|(key, before, now)| (key.clone(), was_deleted(before, now))).collect();
        for (key, is_deleted) in changed {
            if is_deleted {
                draft.remove(&key);
                continue;
            }
            let before = base.get(&key).unwrap_or(&NO_CHILDREN);
            draft.change(self.schema, list, &key, |entry| {
                self.enter(list, Some(&key), before, entry)
            })?;
        }
        Ok(())
    }

    fn enter(
        &mut self,
        node: &Node,
        key: Option<&Key>,
        base: &Branch,
        draft: &mut Branch,
    ) -> Result<(), EditError> {
        self.path.push(node.id, key.cloned());
        self.branch(base, draft)?;
        if let Some(key) = key.filter(|_| draft.is_configured()) {
            for (&leaf, value) in std::iter::zip(node.keys(), key.values()) {
                if let Some(way) = key_source(self.schema, &self.schema[leaf]) {
                    self.copy_key(draft, &way, value)?;
                }
            }
        }
        self.path.pop();
        Ok(())
    }

    fn copy_key(
        &mut self,
        entry: &mut Branch,
        way: &[NodeId],
        key: &Value,
    ) -> Result<(), EditError> {
        let Some((&leaf, containers)) = way.split_last() else { return Ok(()) };
        let holder = containers.iter().try_fold(&*entry, |at, &node| at.get(node)?.as_branch());
        let written = holder
            .and_then(|holder| holder.child(leaf))
            .filter(|held| held.author == Author::Client);
        match written.and_then(|held| held.data.as_value()) {
            Some(value) if value == key => {}
            // In a union, `"5"` and `5` are different values but the same key.
            Some(value) if value.to_string() != key.to_string() => {
                let path = way.iter().fold(self.path.clone(), |path, &node| path.join(node, None));
                let (value, key) = (value.plain().into(), key.plain().into());
                return Err(EditError::KeyContradicted {
                    path: ErrorPath::new(self.schema, &path),
                    value,
                    key,
                });
            }
            _ => self.put_below(entry, way, key),
        }
        Ok(())
    }

    fn put_below(&self, branch: &mut Branch, way: &[NodeId], value: &Value) {
        match *way {
            [] => {}
            [leaf] => drop(branch.insert(leaf, Data::Value(value.clone()))),
            [container, ..] => branch.change(self.schema, &self.schema[container], |data| {
                if let Data::Branch(inner) = data {
                    self.put_below(inner, &way[1..], value);
                }
            }),
        }
    }

    fn choose_cases(&self, base: &Branch, draft: &mut Branch) -> Result<(), EditError> {
        let schema = self.schema;
        let in_cases = draft.children().iter().filter(|child| schema[child.node].case.is_some());
        let written: Vec<_> = in_cases
            .filter(|child| is_explicit(schema, child))
            .filter(|child| {
                base.child(child.node)
                    .is_none_or(|held| !is_explicit(schema, held) || held.data != child.data)
            })
            .map(|child| child.node)
            .collect();
        if let Some((one, other)) = rivals(schema, written.iter().copied()) {
            return Err(both_cases(schema, &self.path, one, other));
        }
        let is_ousted = |child: &Child| {
            written.iter().any(|&new| schema.choice_between(new, child.node).is_some())
        };
        if draft.children().iter().any(is_ousted) {
            draft.content_mut().children.retain(|child| !is_ousted(child));
        }
        Ok(())
    }
}

fn was_deleted(before: Option<&Branch>, now: Option<&Branch>) -> bool {
    before.is_some_and(Branch::is_configured) && now.is_some_and(|now| !now.is_configured())
}

/// Whether a client configured it, or anything in it.
pub(crate) fn is_explicit(schema: &Schema, child: &Child) -> bool {
    let node = &schema[child.node];
    node.config
        && match &child.data {
            Data::Value(_) => child.author == Author::Client,
            Data::Branch(branch) if node.is_structural() => {
                branch.children().iter().any(|inner| is_explicit(schema, inner))
            }
            Data::Branch(branch) => branch.is_configured(),
            Data::List(entries) => entries.configured().next().is_some(),
        }
}
