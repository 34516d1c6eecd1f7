//! From the native tree to the family's.
//!
//! A walk compares two native trees along a trie. A changed leaf is copied if its prerequisite,
//! the entry or presence container that it needs, is shown. When a prerequisite appears, all that
//! depends on it is copied, and when it goes, all that is removed. So the order in which changes are
//! met does not matter.

use std::collections::HashMap;
use std::iter::zip;
use std::sync::Arc;

use gnmid_schema::{Node, Value};
use gnmid_store::{Branch, Data, Entries, Tree};

use crate::Translator;
use crate::convert::{Converter, TypedLeaf};
use crate::mappings::{
    Bindings, MappedId, MappedKind, MappedNode, Mappings, PatternStep, ROOT, Sides,
};
use crate::trie::{Group, Trie, Tries};

impl Translator {
    /// The family's view of `native`: configuration, state, and native defaults as defaults.
    /// What the family's types cannot hold is left out.
    ///
    /// The result counts as valid, so a transaction on it checks only what that changes.
    pub fn project(&self, native: &Tree) -> Tree {
        let mut root = Branch::default();
        self.projector(&mut root, native).show(ROOT, 0, &Bindings::default());
        Tree::projection(self.schema().clone(), root)
    }

    /// Turns `family` from the view of `old` into that of `new`, at the cost of what changed.
    pub fn follow(&self, family: &mut Tree, old: &Tree, new: &Tree) {
        family.edit_projection(|root| {
            let mut projector = self.projector(root, new);
            let roots = [Some(old.root()), Some(new.root())];
            projector.walk(&self.tries.whole, roots, &Bindings::default());
            projector.has_configured
        });
    }

    fn projector<'a>(&'a self, root: &'a mut Branch, native: &'a Tree) -> Projector<'a> {
        Projector {
            mappings: &self.mappings,
            tries: &self.tries,
            native: native.root(),
            root,
            has_configured: false,
        }
    }
}

struct Projector<'a> {
    mappings: &'a Mappings,
    tries: &'a Tries,
    /// The new native root.
    native: &'a Branch,
    /// The family's root.
    root: &'a mut Branch,
    /// Whether the family's configuration may have changed.
    has_configured: bool,
}

impl Projector<'_> {
    fn walk(&mut self, trie: &Trie, sides: Sides<&Branch>, bindings: &Bindings) {
        for group in &trie.groups {
            self.leaves(group, sides, bindings);
        }
        for (step, next) in &trie.edges {
            let node = &self.mappings.native[step.node];
            let data = sides.map(|side| side?.get(step.node));
            if node.holds_value() {
                self.members(step, next, data.map(|data| data?.as_value()), bindings);
            } else if node.is_list() {
                self.list(step, next, data.map(|data| data?.as_list()), bindings);
            } else {
                self.instance(node, next, data.map(|data| data?.as_branch()), bindings);
            }
        }
    }

    fn list(
        &mut self,
        step: &PatternStep,
        trie: &Trie,
        sides: Sides<&Entries>,
        bindings: &Bindings,
    ) {
        let mappings = self.mappings;
        let node = &mappings.native[step.node];
        let changes: &mut dyn Iterator<Item = _> = match sides {
            [None, None] => return,
            [Some(old), Some(new)] if old.is_same(new) => return,
            [Some(old), Some(new)] => {
                &mut new.changes_since(old).map(|(key, old, new)| (key, [old, new]))
            }
            [Some(old), None] => &mut old.iter().map(|(key, old)| (key, [Some(old), None])),
            [None, Some(new)] => match mappings.native_key(step, bindings) {
                Ok(Some(key)) => return self.instance(node, trie, [None, new.get(&key)], bindings),
                Ok(None) => &mut new.iter().map(|(key, new)| (key, [None, Some(new)])),
                Err(_) => return,
            },
        };
        for (key, entries) in changes {
            if let Some(bindings) = mappings.bind_native(step, key.values(), bindings) {
                self.instance(node, trie, entries, &bindings);
            }
        }
    }

    fn instance(&mut self, node: &Node, trie: &Trie, sides: Sides<&Branch>, bindings: &Bindings) {
        match sides {
            [None, None] => return,
            [Some(old), Some(new)] if old.is_same(new) => return,
            _ => {}
        }
        let mappings = self.mappings;
        let counts = |presence: MappedId, branch: &Branch| {
            if !mappings.node(&mappings[presence]).config {
                return true;
            }
            if node.is_structural() {
                branch.has_settings(&mappings.native, node)
            } else {
                branch.is_configured()
            }
        };
        let ranks = |presence| {
            sides.map(|side| side.filter(|side| counts(presence, side)).map(Branch::rank))
        };
        // Prerequisites are shown last, or what depends on them would be copied twice.
        self.walk(trie, sides, bindings);
        for &presence in &trie.presences {
            self.update_presence(presence, ranks(presence), bindings);
        }
    }

    fn members(
        &mut self,
        step: &PatternStep,
        trie: &Trie,
        sides: Sides<&Value>,
        bindings: &Bindings,
    ) {
        if sides[0] == sides[1] {
            return;
        }
        let [old, new] = sides.map(|side| {
            zip(side.map_or(&[][..], Value::members), 1..).collect::<HashMap<_, u64>>()
        });
        for member in old.keys().filter(|&member| !new.contains_key(member)).chain(new.keys()) {
            let ranks = [&old, &new].map(|side| side.get(member).copied());
            if let Some(bindings) =
                self.mappings.bind_native(step, std::slice::from_ref(member), bindings)
            {
                for &presence in &trie.presences {
                    self.update_presence(presence, ranks, &bindings);
                }
            }
        }
    }

    fn leaves(&mut self, group: &Group, sides: Sides<&Branch>, bindings: &Bindings) {
        let mappings = self.mappings;
        let changes = group.leaves.iter().filter_map(|&(node, id)| {
            let [old, new] = sides.map(|side| side?.leaf_value(node));
            (old != new).then(|| (&mappings[id], new))
        });
        let mut changes = changes.peekable();
        if changes.peek().is_none() || !self.is_shown(group.prerequisite, bindings) {
            return;
        }
        let has_configured = &mut self.has_configured;
        mappings.edit(self.root, &mappings[group.parent].way, bindings, &mut |parent| {
            for (mapped, original) in &mut changes {
                let MappedKind::Leaf { to_family, .. } = &mapped.kind else { continue };
                let leaf = mappings.family_leaf(mapped.step.node);
                *has_configured |= leaf.1.config;
                let value = original.and_then(|it| projected(to_family, it.value, leaf));
                let (Some(value), Some(mut original)) = (value, original) else {
                    parent.remove(mapped.step.node);
                    continue;
                };
                if mappings.defaults_differ(mapped) {
                    original = original.written();
                }
                parent.copy_leaf(mapped.step.node, value, original);
            }
        });
    }

    /// Shows or hides a node as its counterpart comes or goes. `ranks` has the counterpart's rank
    /// on each side where it exists.
    fn update_presence(&mut self, presence: MappedId, ranks: Sides<u64>, bindings: &Bindings) {
        let mapped = &self.mappings[presence];
        let is_ordered = self.mappings.node(mapped).is_user_ordered();
        match ranks.map(|rank| rank.map(|rank| if is_ordered { rank } else { 0 })) {
            [old, new] if old == new || !self.is_shown(mapped.prerequisite, bindings) => {}
            [_, Some(rank)] => self.show(presence, rank, bindings),
            [_, None] => {
                let mappings = self.mappings;
                self.has_configured |= mappings.node(mapped).config;
                mappings.edit(self.root, mapped.above(), bindings, &mut |parent| {
                    mappings.hide(parent, mapped, bindings)
                });
            }
        }
    }

    fn show(&mut self, presence: MappedId, rank: u64, bindings: &Bindings) {
        let mappings = self.mappings;
        let mapped = &self.mappings[presence];
        let node = mappings.node(mapped);
        self.has_configured |= node.config;
        mappings.edit(self.root, &mapped.way, bindings, &mut |instance| {
            instance.set_configured(node.config);
            instance.set_rank(rank);
            mappings.put_fixed(instance, mapped, bindings, |_| true);
        });
        if node.is_user_ordered() {
            mappings.edit(self.root, mapped.above(), bindings, &mut |parent| {
                parent.change(&mappings.family, node, |data| {
                    if let Data::List(entries) = data {
                        entries.reserve_rank(rank);
                    }
                });
            });
        }
        self.walk(self.tries.depending_on(presence), [None, Some(self.native)], bindings);
    }

    fn is_shown(&self, prerequisite: MappedId, bindings: &Bindings) -> bool {
        let mappings = self.mappings;
        let instance = mappings[prerequisite].way.iter().try_fold(&*self.root, |parent, &id| {
            match parent.get(mappings[id].step.node)? {
                Data::List(entries) => entries.get(&mappings[id].step.key(bindings)?),
                data => data.as_branch(),
            }
        });
        prerequisite == ROOT
            || instance.is_some_and(|it| {
                it.is_configured() || !mappings.node(&mappings[prerequisite]).config
            })
    }
}

/// A native value as the family's leaf holds it; of a leaf-list, the members that it can.
fn projected(converter: &Converter, value: &Value, leaf: TypedLeaf<'_>) -> Option<Value> {
    let Value::List(members) = value else { return converter.apply(value, leaf).ok() };
    let members: Vec<_> =
        members.iter().filter_map(|member| converter.apply(member, leaf).ok()).collect();
    (!members.is_empty()).then(|| Value::List(Arc::new(members)))
}

impl Mappings {
    /// Whether leaving a writable leaf out means one thing in the family and another natively.
    /// Each side's default is then a written value on the other.
    pub(crate) fn defaults_differ(&self, mapped: &MappedNode) -> bool {
        let MappedKind::Leaf { to_family, .. } = &mapped.kind else { return false };
        let leaves = [self.node(mapped), self.native_node(mapped)];
        let defaults = leaves.map(|node| node.default_value().filter(|_| node.config));
        let [Some(own), Some(native)] = defaults else { return false };
        projected(to_family, native, self.family_leaf(mapped.step.node)).as_ref() != Some(own)
    }

    /// Changes the instance at the end of `way`. What is missing on the way is made, and what is
    /// left vacant is dropped.
    fn edit(
        &self,
        branch: &mut Branch,
        way: &[MappedId],
        bindings: &Bindings,
        change: &mut dyn FnMut(&mut Branch),
    ) {
        let Some((&id, rest)) = way.split_first() else { return change(branch) };
        let mapped = &self[id];
        self.edit_child(branch, mapped, bindings, |inner| self.edit(inner, rest, bindings, change));
    }

    fn edit_child(
        &self,
        parent: &mut Branch,
        mapped: &MappedNode,
        bindings: &Bindings,
        change: impl FnOnce(&mut Branch),
    ) {
        let node = self.node(mapped);
        let change = |instance: &mut Branch| {
            change(instance);
            // Fixed leaves are shown beside other state, but must not keep an entry alive.
            if !mapped.fixed.is_empty() && node.config && !instance.is_configured() {
                self.put_fixed(instance, mapped, bindings, |_| false);
                if !instance.is_vacant(&self.family, node) {
                    self.put_fixed(instance, mapped, bindings, |leaf| !leaf.config);
                }
            }
        };
        parent.change(&self.family, node, |data| match (data, mapped.step.key(bindings)) {
            (Data::List(entries), Some(key)) => entries.change(&self.family, node, &key, change),
            (Data::Branch(inner), _) => change(inner),
            _ => {}
        });
    }

    /// Gives an instance those of its fixed leaves that are wanted, and removes the others.
    fn put_fixed(
        &self,
        instance: &mut Branch,
        presence: &MappedNode,
        bindings: &Bindings,
        is_wanted: fn(&Node) -> bool,
    ) {
        for leaf in presence.fixed.iter().map(|&id| &self[id]) {
            let value =
                is_wanted(self.node(leaf)).then(|| self.fixed_value(leaf, bindings)).flatten();
            let way = leaf.above().get(presence.way.len()..).unwrap_or_default();
            self.edit(instance, way, bindings, &mut |parent| match &value {
                Some(value) => drop(parent.insert(leaf.step.node, Data::Value(value.clone()))),
                None => parent.remove(leaf.step.node),
            });
        }
    }

    /// Takes from one instance of `mapped` all that has a prerequisite, which leaves native state.
    fn hide(&self, parent: &mut Branch, mapped: &MappedNode, bindings: &Bindings) {
        let node = self.node(mapped);
        match (&mapped.kind, mapped.step.key(bindings)) {
            (MappedKind::Presence, Some(key)) if !node.config => {
                parent.change(&self.family, node, |data| {
                    if let Data::List(entries) = data {
                        entries.remove(&key);
                    }
                })
            }
            (MappedKind::Presence, None) if !node.config => parent.remove(node.id),
            (MappedKind::Leaf { .. }, _) => parent.remove(node.id),
            _ if node.holds_value() => {}
            _ => self.edit_child(parent, mapped, bindings, |instance| {
                instance.set_configured(false);
                instance.set_rank(0);
                self.hide_children(instance, mapped, bindings);
            }),
        }
    }

    fn hide_children(&self, instance: &mut Branch, mapped: &MappedNode, bindings: &Bindings) {
        let children = mapped.children.iter().map(|&id| &self[id]);
        for child in children.filter(|child| {
            child.prerequisite != ROOT || matches!(child.kind, MappedKind::Structural)
        }) {
            match instance.get(child.step.node) {
                Some(Data::List(entries)) => {
                    for (key, _) in entries.clone().iter() {
                        if let Some(bindings) = child.step.bind(key, bindings) {
                            self.hide(instance, child, &bindings);
                        }
                    }
                }
                Some(_) => self.hide(instance, child, bindings),
                None => {}
            }
        }
    }
}
