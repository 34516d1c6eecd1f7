//! From the native tree to the family's.
//!
//! A walk compares two native trees along a trie. A changed leaf is copied if its gate is open.
//! A gate that opens pulls in all that is behind it, and one that closes takes that away, so the
//! order in which changes are met does not matter.

use std::collections::HashMap;
use std::iter::zip;
use std::sync::Arc;

use gnmid_schema::{Key, Node, Value};
use gnmid_store::{Branch, Data, Entries, Tree};

use crate::Translator;
use crate::convert::{Converter, Typed};
use crate::places::{Bound, Hop, Place, PlaceId, Places, ROOT, Role};
use crate::trie::{Group, Trie, Tries};

/// Old, then new.
type Sides<T> = [Option<T>; 2];

impl Translator {
    /// The family's view of `native`: configuration, state, and native defaults as defaults.
    /// What the family's types cannot hold is left out.
    ///
    /// The result counts as valid, so a transaction on it checks only what that changes.
    pub fn project(&self, native: &Tree) -> Tree {
        let mut root = Branch::default();
        self.follower(&mut root, native).open(ROOT, 0, &Bound::default());
        Tree::projection(self.schema().clone(), root)
    }

    /// Turns `family` from the view of `old` into that of `new`, at the cost of what changed.
    pub fn follow(&self, family: &mut Tree, old: &Tree, new: &Tree) {
        family.edit_projection(|root| {
            let mut follower = self.follower(root, new);
            follower.walk(
                &self.tries.whole,
                [Some(old.root()), Some(new.root())],
                &Bound::default(),
            );
            follower.has_configured
        });
    }

    fn follower<'a>(&'a self, root: &'a mut Branch, native: &'a Tree) -> Follower<'a> {
        Follower {
            places: &self.places,
            tries: &self.tries,
            native: native.root(),
            root,
            has_configured: false,
        }
    }
}

struct Follower<'a> {
    places: &'a Places,
    tries: &'a Tries,
    /// The new native root.
    native: &'a Branch,
    /// The family's root.
    root: &'a mut Branch,
    /// Whether the family's configuration may have changed.
    has_configured: bool,
}

impl Follower<'_> {
    fn walk(&mut self, trie: &Trie, sides: Sides<&Branch>, bound: &Bound) {
        for group in &trie.groups {
            self.leaves(group, sides, bound);
        }
        for (hop, next) in &trie.edges {
            let node = &self.places.native[hop.node];
            let data = sides.map(|side| side?.get(hop.node));
            if node.holds_value() {
                self.members(hop, next, data.map(|data| data?.as_value()), bound);
            } else if node.is_list() {
                self.list(hop, next, data.map(|data| data?.as_list()), bound);
            } else {
                self.instance(node, next, data.map(|data| data?.as_branch()), bound);
            }
        }
    }

    fn list(&mut self, hop: &Hop, trie: &Trie, sides: Sides<&Entries>, bound: &Bound) {
        let places = self.places;
        let node = &places.native[hop.node];
        let changes: &mut dyn Iterator<Item = _> = match sides {
            [None, None] => return,
            [Some(old), Some(new)] if old.is_same(new) => return,
            [Some(old), Some(new)] => {
                &mut new.changes_since(old).map(|(key, old, new)| (key, [old, new]))
            }
            [Some(old), None] => &mut old.iter().map(|(key, old)| (key, [Some(old), None])),
            [None, Some(new)] => match places.native_key(hop, bound) {
                Ok(Some(key)) => return self.instance(node, trie, [None, new.get(&key)], bound),
                Ok(None) => &mut new.iter().map(|(key, new)| (key, [None, Some(new)])),
                Err(_) => return,
            },
        };
        for (key, entries) in changes {
            if let Some(bound) = places.bind_native(hop, key.values(), bound) {
                self.instance(node, trie, entries, &bound);
            }
        }
    }

    fn instance(&mut self, node: &Node, trie: &Trie, sides: Sides<&Branch>, bound: &Bound) {
        match sides {
            [None, None] => return,
            [Some(old), Some(new)] if old.is_same(new) => return,
            _ => {}
        }
        let places = self.places;
        let counts = |anchor: PlaceId, branch: &Branch| match places.node(&places[anchor]).config {
            true if node.is_structural() => branch.has_settings(&places.native, node),
            true => branch.is_configured(),
            false => true,
        };
        let ranks =
            |anchor| sides.map(|side| side.filter(|side| counts(anchor, side)).map(Branch::rank));
        // Gates open last, or what is behind them would be copied twice.
        self.walk(trie, sides, bound);
        for &anchor in &trie.anchors {
            self.switch(anchor, ranks(anchor), bound);
        }
    }

    fn members(&mut self, hop: &Hop, trie: &Trie, sides: Sides<&Value>, bound: &Bound) {
        if sides[0] == sides[1] {
            return;
        }
        let [old, new] = sides.map(|side| {
            zip(side.map_or(&[][..], Value::members), 1..).collect::<HashMap<_, u64>>()
        });
        for member in old.keys().filter(|&member| !new.contains_key(member)).chain(new.keys()) {
            let ranks = [&old, &new].map(|side| side.get(member).copied());
            if let Some(bound) = self.places.bind_native(hop, std::slice::from_ref(member), bound) {
                trie.anchors.iter().for_each(|&anchor| self.switch(anchor, ranks, &bound));
            }
        }
    }

    fn leaves(&mut self, group: &Group, sides: Sides<&Branch>, bound: &Bound) {
        let places = self.places;
        let changes = group.leaves.iter().filter_map(|&(node, id)| {
            let [old, new] = sides.map(|side| side?.leaf_value(node));
            (old != new).then(|| (&places[id], new))
        });
        let mut changes = changes.peekable();
        if changes.peek().is_none() || !self.is_open(group.gate, bound) {
            return;
        }
        let has_configured = &mut self.has_configured;
        places.edit(self.root, &places[group.parent].way, bound, &mut |parent| {
            for (place, held) in &mut changes {
                let Role::Leaf { to_family, .. } = &place.role else { continue };
                let leaf = places.family_leaf(place.hop.node);
                *has_configured |= leaf.1.config;
                match held.and_then(|held| Some((shown(to_family, held.value, leaf)?, held))) {
                    Some((value, held)) if places.defaults_differ(place) => {
                        parent.copy_leaf(place.hop.node, value, held.written());
                    }
                    Some((value, held)) => parent.copy_leaf(place.hop.node, value, held),
                    None => parent.remove(place.hop.node),
                }
            }
        });
    }

    /// Acts on an anchor's counterpart, which has a rank on each side where it exists.
    fn switch(&mut self, anchor: PlaceId, ranks: Sides<u64>, bound: &Bound) {
        let place = &self.places[anchor];
        let is_ordered = self.places.node(place).is_user_ordered();
        match ranks.map(|rank| rank.map(|rank| if is_ordered { rank } else { 0 })) {
            [old, new] if old == new || !self.is_open(place.gate, bound) => {}
            [_, Some(rank)] => self.open(anchor, rank, bound),
            [_, None] => {
                let places = self.places;
                self.has_configured |= places.node(place).config;
                let key = place.hop.key(bound);
                places.edit(self.root, place.above(), bound, &mut |parent| {
                    places.close(parent, place, key.as_ref(), bound)
                });
            }
        }
    }

    fn open(&mut self, anchor: PlaceId, rank: u64, bound: &Bound) {
        let (places, place) = (self.places, &self.places[anchor]);
        let node = places.node(place);
        self.has_configured |= node.config;
        places.edit(self.root, &place.way, bound, &mut |instance| {
            instance.set_configured(node.config);
            instance.set_rank(rank);
            places.put_fixed(instance, place, bound, |_| true);
        });
        if node.is_user_ordered() {
            places.edit(self.root, place.above(), bound, &mut |parent| {
                parent.change(&places.family, node, |data| {
                    if let Data::List(entries) = data {
                        entries.reserve_rank(rank);
                    }
                });
            });
        }
        self.walk(self.tries.behind(anchor), [None, Some(self.native)], bound);
    }

    fn is_open(&self, gate: PlaceId, bound: &Bound) -> bool {
        let places = self.places;
        let instance = places[gate].way.iter().try_fold(&*self.root, |parent, &id| {
            match parent.get(places[id].hop.node)? {
                Data::List(entries) => entries.get(&places[id].hop.key(bound)?),
                data => data.as_branch(),
            }
        });
        gate == ROOT
            || instance.is_some_and(|it| it.is_configured() || !places.node(&places[gate]).config)
    }
}

/// A native value as the family's leaf holds it; of a leaf-list, the members that it can.
fn shown(converter: &Converter, value: &Value, leaf: Typed<'_>) -> Option<Value> {
    let Value::List(members) = value else { return converter.apply(value, leaf).ok() };
    let members: Vec<_> =
        members.iter().filter_map(|member| converter.apply(member, leaf).ok()).collect();
    (!members.is_empty()).then(|| Value::List(Arc::new(members)))
}

impl Places {
    /// Whether leaving a writable leaf out means one thing in the family and another natively.
    /// Each side's default is then a written value on the other.
    pub(crate) fn defaults_differ(&self, place: &Place) -> bool {
        let Role::Leaf { to_family, .. } = &place.role else { return false };
        let leaves = [self.node(place), self.native_node(place)];
        let defaults = leaves.map(|node| node.leaf().filter(|_| node.config)?.default.as_ref());
        let [Some(own), Some(native)] = defaults else { return false };
        shown(to_family, native, self.family_leaf(place.hop.node)).as_ref() != Some(own)
    }

    /// Changes the instance at the end of `way`. What is missing on the way is made, and what is
    /// left vacant is dropped.
    fn edit(
        &self,
        branch: &mut Branch,
        way: &[PlaceId],
        bound: &Bound,
        change: &mut dyn FnMut(&mut Branch),
    ) {
        let Some((&id, rest)) = way.split_first() else { return change(branch) };
        let place = &self[id];
        self.edit_child(branch, place, place.hop.key(bound).as_ref(), bound, |inner| {
            self.edit(inner, rest, bound, change)
        });
    }

    fn edit_child(
        &self,
        parent: &mut Branch,
        place: &Place,
        key: Option<&Key>,
        bound: &Bound,
        change: impl FnOnce(&mut Branch),
    ) {
        let node = self.node(place);
        let change = |instance: &mut Branch| {
            change(instance);
            // Fixed leaves are shown beside other state, but must not keep an entry alive.
            if !place.fixed.is_empty() && node.config && !instance.is_configured() {
                self.put_fixed(instance, place, bound, |_| false);
                if !instance.is_vacant(&self.family, node) {
                    self.put_fixed(instance, place, bound, |leaf| !leaf.config);
                }
            }
        };
        parent.change(&self.family, node, |data| match (data, key) {
            (Data::List(entries), Some(key)) => entries.change(&self.family, node, key, change),
            (Data::Branch(inner), _) => change(inner),
            _ => {}
        });
    }

    /// Gives an anchor's instance those of its fixed leaves that are wanted, and removes the others.
    fn put_fixed(
        &self,
        instance: &mut Branch,
        anchor: &Place,
        bound: &Bound,
        is_wanted: fn(&Node) -> bool,
    ) {
        for leaf in anchor.fixed.iter().map(|&id| &self[id]) {
            let value = is_wanted(self.node(leaf)).then(|| self.fixed_value(leaf, bound)).flatten();
            let way = leaf.above().get(anchor.way.len()..).unwrap_or_default();
            self.edit(instance, way, bound, &mut |parent| match &value {
                Some(value) => drop(parent.insert(leaf.hop.node, Data::Value(value.clone()))),
                None => parent.remove(leaf.hop.node),
            });
        }
    }

    /// Takes from one instance of `place` all that needs an open gate, which leaves native state.
    fn close(&self, parent: &mut Branch, place: &Place, key: Option<&Key>, bound: &Bound) {
        let node = self.node(place);
        match (&place.role, key) {
            (Role::Anchor, Some(key)) if !node.config => {
                parent.change(&self.family, node, |data| {
                    if let Data::List(entries) = data {
                        entries.remove(key);
                    }
                })
            }
            (Role::Anchor, None) if !node.config => parent.remove(node.id),
            (Role::Leaf { .. }, _) => parent.remove(node.id),
            _ if node.holds_value() => {}
            _ => self.edit_child(parent, place, key, bound, |instance| {
                instance.set_configured(false);
                instance.set_rank(0);
                self.close_children(instance, place, bound);
            }),
        }
    }

    fn close_children(&self, instance: &mut Branch, place: &Place, bound: &Bound) {
        let children = place.children.iter().map(|&id| &self[id]);
        for child in
            children.filter(|child| child.gate != ROOT || matches!(child.role, Role::Passage))
        {
            match instance.get(child.hop.node) {
                Some(Data::List(entries)) => {
                    for (key, _) in entries.clone().iter() {
                        if let Some(bound) = child.hop.bind(key, bound) {
                            self.close(instance, child, Some(key), &bound);
                        }
                    }
                }
                Some(_) => self.close(instance, child, None, bound),
                None => {}
            }
        }
    }
}
