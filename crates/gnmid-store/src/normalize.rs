//! What follows from a transaction's edits as a whole, worked out on the parts that changed.

use gnmid_schema::{ErrorPath, Key, Node, Path, Schema, Step, Value};

use crate::data::{Author, Child, NO_CHILDREN, branch_or_empty, entries_or_empty};
use crate::error::Result;
use crate::fragment::check_one_case;
use crate::index::configured_value;
use crate::{Branch, Data, EditError, Entries};

/// Brings `draft` into line with what was done to it since `base`:
///
/// - an entry or presence container that was deleted takes its state with it;
/// - writing one case of a choice removes the case that was there;
/// - an entry's key is copied to the leaf that it refers to, OpenConfig's `config/<key>`.
pub(crate) fn normalize(schema: &Schema, base: &Branch, draft: &mut Branch) -> Result<()> {
    Normalizer { schema, path: Path::default() }.branch(base, draft)
}

/// The path from an entry down to the writable leaf that `key` refers to, if that is inside it.
pub(crate) fn key_source(schema: &Schema, key: &Node) -> Option<Path> {
    let target = key.leaf().filter(|leaf| leaf.is_key)?.target?;
    let way = schema.steps_between(key.parent?, target);
    let (leaf, containers) = way.split_last()?;
    let is_inside =
        way[0].parent == key.parent && containers.iter().all(|node| node.is_structural());
    let steps = way.iter().map(|node| Step { node: node.id, key: None });
    (is_inside && leaf.config && !leaf.is_key()).then(|| Path(steps.collect()))
}

struct Normalizer<'a> {
    schema: &'a Schema,
    path: Path,
}

impl Normalizer<'_> {
    fn branch(&mut self, base: &Branch, draft: &mut Branch) -> Result<()> {
        if base.is_same(draft) {
            return Ok(());
        }
        let schema = self.schema;
        let children = draft.iter().map(|(id, _)| &schema[id]);
        let inner = children.filter(|node| node.config && !node.holds_value());
        for node in inner.collect::<Vec<_>>() {
            let before = base.get(node.id);
            let [was, is] = [before, draft.get(node.id)].map(|data| data?.as_branch());
            if !node.is_structural() && was_deleted(was, is) {
                draft.remove(node.id);
                continue;
            }
            draft.change(schema, node, |data| match data {
                Data::Branch(inner) => self.enter(node, None, branch_or_empty(before), inner),
                Data::List(entries) => self.list(node, entries_or_empty(before), entries),
                Data::Value(_) => Ok(()),
            })?;
        }
        self.choose_cases(base, draft)
    }

    fn list(&mut self, list: &Node, base: &Entries, draft: &mut Entries) -> Result<()> {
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
    ) -> Result<()> {
        self.path.push(node.id, key.cloned());
        self.branch(base, draft)?;
        if let Some(key) = key.filter(|_| draft.is_configured()) {
            for (&leaf, value) in std::iter::zip(node.keys(), key.values()) {
                if let Some(source) = key_source(self.schema, &self.schema[leaf]) {
                    self.copy_key(draft, &source.0, value)?;
                }
            }
        }
        self.path.pop();
        Ok(())
    }

    fn copy_key(&self, entry: &mut Branch, steps: &[Step], key: &Value) -> Result<()> {
        let Some((leaf, containers)) = steps.split_last() else { return Ok(()) };
        match entry.descendant(containers).and_then(|holder| configured_value(holder, leaf.node)) {
            Some(value) if value == key => {}
            // In a union, `"5"` and `5` are different values but the same key.
            Some(value) if value.to_string() != key.to_string() => {
                let path = ErrorPath::new(self.schema, &Path([&self.path.0, steps].concat()));
                return Err(EditError::key_contradicted(path, value, key));
            }
            _ => entry.change_at(self.schema, containers, &mut |holder| {
                holder.insert(leaf.node, Data::Value(key.clone()));
            }),
        }
        Ok(())
    }

    fn choose_cases(&self, base: &Branch, draft: &mut Branch) -> Result<()> {
        let schema = self.schema;
        let in_cases = draft.children().iter().filter(|child| schema[child.node].case.is_some());
        let mut written: Vec<_> = in_cases
            .filter(|child| is_explicit(schema, child))
            .filter(|child| {
                base.child(child.node).is_none_or(|existing| {
                    !is_explicit(schema, existing) || existing.data != child.data
                })
            })
            .map(|child| child.node)
            .collect();
        // One node of each case tells all that there is to know.
        written.dedup_by_key(|node| schema[*node].case);
        check_one_case(schema, &self.path, written.iter().copied())?;
        let is_replaced = |child: &Child| {
            written.iter().any(|&new| schema.choice_between(new, child.node).is_some())
        };
        if draft.children().iter().any(is_replaced) {
            draft.content_mut().children.retain(|child| !is_replaced(child));
            draft.drop_orphaned_annotations();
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
