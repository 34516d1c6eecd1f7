//! Looking up the entries and members that can meet a path's predicates.
//!
//! A search may give too many, since the predicates are still tried on what it finds.

use std::borrow::Cow;
use std::collections::BTreeSet;

use gnmid_schema::xpath::{Equality, LocationStep};
use gnmid_schema::{Input, Key, Node, TypeKind, Value};

use super::evaluate::Evaluator;
use super::instance::text_of;
use super::node_set::FEW_NODES;
use super::object::Object;
use super::{AccessibleTree, Instance, Result};
use crate::Data;

/// A list with no more entries than this is scanned sooner than it is searched.
const FEW_ENTRIES: usize = 2;

/// What is left of a path.
#[derive(Clone, Copy)]
pub(super) struct Search<'s, 'a> {
    /// The first of them reaches the node that is searched.
    pub(super) steps: &'a [LocationStep],
    /// The text that its results are to have, if it is a leafref's.
    pub(super) wanted: Option<&'s str>,
}

/// Leaves with texts, of which an instance must have at least one.
type Clause<'s, 'a> = Vec<(&'a Node, Cow<'s, str>)>;

impl<'a> Evaluator<'_, 'a> {
    /// The instances of `node` in `parent` through which `search` may lead, in document order.
    pub(super) fn search(
        &self,
        parent: &Instance<'a>,
        node: &'a Node,
        search: Search<'_, 'a>,
    ) -> Result<Vec<Instance<'a>>> {
        let found = match parent.branch().get(node.id) {
            Some(Data::List(entries)) if entries.len() > FEW_ENTRIES && !node.is_keyless_list() => {
                let clauses = self.clauses(node, search, entries.len())?;
                self.tree.entries_meeting(parent, node, &clauses)?
            }
            Some(Data::Value(Value::List(members))) if members.len() > FEW_NODES => {
                let clauses = self.clauses(node, search, members.len())?;
                let shortest = clauses.iter().min_by_key(|clause| clause.len());
                shortest
                    .map(|clause| self.tree.members_meeting(parent, node, clause))
                    .transpose()?
            }
            _ => None,
        };
        if let Some(found) = found {
            return Ok(found);
        }
        let mut all = Vec::new();
        self.tree.instances(parent, node, &mut all)?;
        Ok(all)
    }

    /// What `search` requires of `node`, but for the clauses with more than `most` texts.
    fn clauses<'s>(
        &self,
        node: &'a Node,
        search: Search<'s, 'a>,
        most: usize,
    ) -> Result<Vec<Clause<'s, 'a>>>
    where
        'a: 's,
    {
        let requirements = self.xpath.requirements(self.tree.schema, node, search.steps);
        let mut clauses = Vec::new();
        if let Some((leaf, text)) = requirements.last_leaf.zip(search.wanted) {
            clauses.push(vec![(leaf, text.into())]);
        }
        for equalities in &requirements.clauses {
            clauses.extend(self.clause(equalities, most)?);
        }
        Ok(clauses)
    }

    /// `None` if one of the equalities holds for more than some texts.
    fn clause(&self, equalities: &[Equality<'a>], most: usize) -> Result<Option<Clause<'a, 'a>>> {
        let mut clause = Clause::new();
        for &Equality { leaf, other } in equalities {
            match self.evaluate(other)? {
                Object::Nodes(nodes) if nodes.len() <= most => {
                    self.tree.spend(nodes.len())?;
                    for node in nodes.iter() {
                        clause.push((leaf, self.tree.string_value(node)?));
                    }
                }
                Object::Text(text) => {
                    clause.push((leaf, self.spelt_for(leaf, &text).into_owned().into()));
                }
                Object::Number(number) if number.exact.is_some() && is_integer(leaf) => {
                    clause.push((leaf, number.to_string().into()));
                }
                _ => return Ok(None),
            }
        }
        Ok(Some(clause))
    }
}

impl<'a> AccessibleTree<'a> {
    /// `None` if only a scan can find them.
    fn entries_meeting(
        &self,
        parent: &Instance<'a>,
        list: &'a Node,
        clauses: &[Clause<'_, 'a>],
    ) -> Result<Option<Vec<Instance<'a>>>> {
        let keys = match self.given_keys(list, clauses) {
            Some(keys) => Some(keys),
            None => self.indexed_keys(parent, clauses)?,
        };
        let Some(keys) = keys else { return Ok(None) };
        let mut found: Vec<_> =
            keys.iter().filter_map(|key| self.entry(parent, list, key)).collect();
        if list.is_user_ordered() {
            found.sort_by_key(|entry| entry.branch().rank());
        }
        Ok(Some(found))
    }

    /// The keys that the clauses give in full. Only one key leaf may have several values.
    fn given_keys(&self, list: &Node, clauses: &[Clause<'_, 'a>]) -> Option<BTreeSet<Key>> {
        let mut keys = vec![Vec::new()];
        for key in list.keys().iter().map(|&key| &self.schema[key]) {
            let own = clauses.iter().filter(|it| it.iter().all(|(leaf, _)| leaf.id == key.id));
            let clause = own.min_by_key(|clause| clause.len())?;
            if keys.len() > 1 && clause.len() > 1 {
                return None;
            }
            let mut longer = Vec::new();
            for (_, text) in clause {
                // A stored key may be one that its pattern no longer takes.
                let value = self.schema.value(key, Input::Text(text));
                let value = [value.unwrap_or_else(|_| Value::String((**text).into()))];
                longer.extend(keys.iter().map(|start| [&start[..], &value].concat()));
            }
            keys = longer;
        }
        Some(keys.into_iter().map(Key::new).collect())
    }

    /// The keys of the entries that meet the one clause which the fewest do, by the index.
    fn indexed_keys(
        &self,
        parent: &Instance<'a>,
        clauses: &[Clause<'_, 'a>],
    ) -> Result<Option<BTreeSet<Key>>> {
        let scope = &parent.path();
        let mut searches = Vec::new();
        for clause in clauses {
            if clause.iter().all(|(leaf, text)| self.is_in_index(leaf, text)) {
                let holders =
                    clause.iter().flat_map(|(leaf, text)| self.index.holders(leaf.id, text, scope));
                searches.push((holders, Vec::new()));
            }
        }
        // They go on side by side, so that none takes more steps than the shortest.
        while !searches.is_empty() {
            self.spend(searches.len())?;
            for (holders, keys) in &mut searches {
                let Some(holder) = holders.next() else {
                    return Ok(Some(std::mem::take(keys).into_iter().collect()));
                };
                keys.extend(holder.0.get(scope.0.len()).and_then(|step| step.key.clone()));
            }
        }
        Ok(None)
    }

    /// Whether the index has every instance of `leaf` with this text. It lacks defaults and state.
    pub(super) fn is_in_index(&self, leaf: &Node, text: &str) -> bool {
        let defaults = leaf.default_value().map_or(&[][..], Value::members);
        leaf.dependencies.indexed
            && !self.shows_state
            && defaults.iter().all(|default| text_of(default) != text)
    }

    fn members_meeting(
        &self,
        parent: &Instance<'a>,
        leaf_list: &'a Node,
        clause: &Clause<'_, 'a>,
    ) -> Result<Vec<Instance<'a>>> {
        let members = self.cached_members(parent, leaf_list)?;
        let mut positions = BTreeSet::new();
        for texts in members.by_text(|member| self.string_value(member))? {
            positions.extend(clause.iter().flat_map(|(_, text)| texts.equal_to(text)));
        }
        Ok(positions.into_iter().map(|position| members[position].clone()).collect())
    }
}

fn is_integer(leaf: &Node) -> bool {
    leaf.member_types().iter().all(|member| matches!(member.kind, TypeKind::Integer { .. }))
}
