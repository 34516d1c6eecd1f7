//! Which nodes the accessible tree has.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use gnmid_schema::{CaseId, ChoiceId, Key, Node, NodeId, Operation, Path, Schema, Value};

use super::Result;
use super::cache::Cache;
use super::conditions::Decisions;
use super::instance::{Content, Instance};
use crate::data::branch_or_empty;
use crate::index::Index;
use crate::normalize::is_explicit;
use crate::{Branch, Budget, Data};

/// A configuration, as constraints see it. The name is from RFC 7950 section 6.4.1.
pub(crate) struct AccessibleTree<'a> {
    pub(crate) schema: &'a Schema,
    pub(crate) root: Instance<'a>,
    pub(crate) index: &'a Index,
    /// What a dialect's operation leaf reads as.
    pub(crate) operation: Cell<Operation>,
    /// Whether it has state too, and the entries that only hold some.
    pub(super) shows_state: bool,
    pub(crate) budget: Arc<Budget>,
    pub(super) decisions: RefCell<Decisions<'a>>,
    pub(super) cache: RefCell<Cache<'a>>,
    last_chosen: Cell<Option<(&'a Branch, ChoiceId, Option<CaseId>)>>,
}

impl<'a> AccessibleTree<'a> {
    pub(crate) fn new(
        schema: &'a Schema,
        root: &'a Branch,
        index: &'a Index,
        budget: Arc<Budget>,
    ) -> Self {
        Self {
            schema,
            root: Instance::root(&schema[NodeId::ROOT], root),
            index,
            operation: Cell::new(Operation::None),
            shows_state: false,
            budget,
            decisions: RefCell::default(),
            cache: RefCell::default(),
            last_chosen: Cell::new(None),
        }
    }

    /// Counts steps, and fails if the work has to stop.
    pub(crate) fn spend(&self, steps: usize) -> Result<()> {
        self.budget.spend(steps).map_err(|stop| stop.to_string())
    }

    /// What a client configured for a child of `parent`.
    pub(crate) fn explicit(&self, parent: &Instance<'a>, node: &Node) -> Option<&'a Data> {
        let child = parent.branch().child(node.id)?;
        (self.shows_state || is_explicit(self.schema, child)).then_some(&child.data)
    }

    /// Appends every instance of `node` in `parent`, in document order.
    pub(crate) fn instances(
        &self,
        parent: &Instance<'a>,
        node: &'a Node,
        out: &mut Vec<Instance<'a>>,
    ) -> Result<()> {
        // To a query, which is not about a change, the operation leaf is an ordinary one.
        if let Some(leaves) = self.schema.operation_nodes()
            && !self.shows_state
            && let Some(value) = leaves.value(node.id, self.operation.get())
        {
            out.extend(members(parent, node, value));
            return Ok(());
        }
        if !node.config && !self.shows_state {
            return Ok(());
        }
        if node.is_structural() {
            out.extend(self.container(parent, node)?);
            return Ok(());
        }
        match parent.branch().get(node.id) {
            Some(Data::List(entries)) => {
                self.spend(entries.len())?;
                let configured = entries.in_order(node).filter(|(_, entry)| self.shows(entry));
                out.extend(configured.map(|(key, entry)| parent.entry(node, key, entry)));
            }
            Some(Data::Branch(branch)) if self.shows(branch) => {
                out.push(parent.container(node, branch))
            }
            Some(Data::Branch(_)) => {}
            _ => {
                if let Some(value) = self.value(parent, node)? {
                    self.spend(value.members().len())?;
                    out.extend(members(parent, node, value));
                }
            }
        }
        Ok(())
    }

    fn shows(&self, branch: &Branch) -> bool {
        self.shows_state || branch.is_configured()
    }

    /// The instance of a container without presence, if it exists.
    pub(crate) fn container(
        &self,
        parent: &Instance<'a>,
        node: &'a Node,
    ) -> Result<Option<Instance<'a>>> {
        let is_unconditional = node.case.is_none() && node.constraints.when.is_empty();
        let exists = is_unconditional
            || self.explicit(parent, node).is_some()
            || self.is_implied(parent, node)?;
        let branch = branch_or_empty(parent.branch().get(node.id));
        Ok(exists.then(|| parent.container(node, branch)))
    }

    pub(crate) fn entry(
        &self,
        parent: &Instance<'a>,
        list: &'a Node,
        key: &Key,
    ) -> Option<Instance<'a>> {
        let (key, entry) = parent.branch().get(list.id)?.as_list()?.get_with_key(key)?;
        self.shows(entry).then(|| parent.entry(list, key, entry))
    }

    /// The value of a leaf or leaf-list: the one that is set, or else a default in use.
    pub(crate) fn value(&self, parent: &Instance<'a>, node: &'a Node) -> Result<Option<&'a Value>> {
        match (self.explicit(parent, node), node.default_value()) {
            (Some(data), _) => Ok(data.as_value()),
            (None, Some(default)) if node.config => {
                Ok(self.is_implied(parent, node)?.then_some(default))
            }
            (None, _) => Ok(None),
        }
    }

    /// The instances at `path`: several for a leaf-list, and none if it leads nowhere.
    pub(crate) fn at(&self, path: &Path) -> Result<Vec<Instance<'a>>> {
        let mut found = vec![self.root.clone()];
        for step in &path.0 {
            let Some(parent) = found.pop() else { break };
            match &step.key {
                Some(key) => found.extend(self.entry(&parent, &self.schema[step.node], key)),
                None => self.instances(&parent, &self.schema[step.node], &mut found)?,
            }
        }
        Ok(found)
    }

    /// Whether a default or a container that nobody set exists all the same.
    pub(crate) fn is_implied(&self, parent: &Instance<'a>, node: &'a Node) -> Result<bool> {
        let in_use = |case: CaseId| {
            let choice = self.schema[case].choice;
            self.chosen_case(parent, choice).or(self.schema[choice].default) == Some(case)
        };
        Ok(self.schema.cases(node.id).all(in_use) && self.is_allowed(parent, node)?)
    }

    /// The case of `choice` that has configured data.
    pub(crate) fn chosen_case(&self, parent: &Instance<'a>, choice: ChoiceId) -> Option<CaseId> {
        // The nodes of a large case ask this one after another.
        let branch = parent.branch();
        if let Some((last_branch, last_choice, case)) = self.last_chosen.get()
            && last_branch.is_same(branch)
            && last_choice == choice
        {
            return case;
        }
        let case = branch.children().iter().find_map(|child| {
            let case =
                self.schema.cases(child.node).find(|&case| self.schema[case].choice == choice)?;
            is_explicit(self.schema, child).then_some(case)
        });
        self.last_chosen.set(Some((branch, choice, case)));
        case
    }
}

/// A leaf's one instance, or a leaf-list's in document order.
fn members<'a>(
    parent: &Instance<'a>,
    node: &'a Node,
    value: &'a Value,
) -> impl Iterator<Item = Instance<'a>> {
    let (single, mut several) = match value {
        Value::List(members) => (None, members.iter().collect()),
        single => (Some(single), Vec::new()),
    };
    if !node.is_user_ordered() {
        several.sort();
    }
    let all = single.into_iter().chain(several).enumerate();
    all.map(move |(position, member)| parent.below(node, Content::Value(member, position)))
}
