//! The walk over what a transaction changed.

use std::collections::BTreeSet;

use gnmid_schema::{ChoiceId, Node, NodeId, Path};

use super::readers::Change;
use super::{Validator, Verdict};
use crate::data::{Child, NO_CHILDREN, branch_or_empty, entries_or_empty};
use crate::index::configured_value;
use crate::normalize::is_explicit;
use crate::xpath::Instance;
use crate::{Branch, Data};

impl<'a> Validator<'a> {
    pub(super) fn root(&mut self, base: Option<&'a Branch>) -> Verdict {
        let schema = self.schema;
        let root = self.tree.root.clone();
        let modules_in = |branch: &Branch| -> BTreeSet<_> {
            let explicit = branch.children().iter().filter(|top| is_explicit(schema, top));
            explicit.map(|top| schema[top.node].module).collect()
        };
        // A module is not checked while it has no configuration, so its first needs a full check.
        let newly_configured = base.map(|base| &modules_in(root.branch()) - &modules_in(base));
        let is_new = |top: &Node| {
            newly_configured.as_ref().is_none_or(|modules| modules.contains(&top.module))
        };
        let mut checked = Vec::new();
        for top in schema.children(NodeId::ROOT).iter().filter(|top| top.config && is_new(top)) {
            self.notify(&root, Change { node: top, key: None, old: None, is_loss: true })?;
            self.check_child(&root, top)?;
            checked.push(top.id);
        }
        for reader in schema.unbounded_readers() {
            self.queue(Path::default(), reader);
        }
        self.changed(base.unwrap_or(&NO_CHILDREN), &root, &checked)
    }

    /// Checks what differs from `old`, except in the children that are `checked` already,
    /// which are sorted.
    fn changed(&mut self, old: &'a Branch, instance: &Instance<'a>, checked: &[NodeId]) -> Verdict {
        if old.is_same(instance.branch()) {
            return Ok(());
        }
        let schema = self.schema;
        self.spend(instance, instance.branch().children().len())?;
        let mut switched = Vec::new();
        for (id, before, now) in old.pairs(instance.branch()) {
            let node = &schema[id];
            if !node.config || checked.binary_search(&id).is_ok() {
                continue;
            }
            let is_set_or_unset = || {
                let is_set =
                    |child: Option<&Child>| child.is_some_and(|child| is_explicit(schema, child));
                is_set(before) != is_set(now)
            };
            if let Some(outermost) = schema.cases(id).last().filter(|_| is_set_or_unset()) {
                switched.push(schema[outermost].choice);
            }
            let (old_data, new_data) =
                (before.map(|child| &child.data), now.map(|child| &child.data));
            if node.holds_value() {
                let [was, is] = [old, instance.branch()].map(|branch| configured_value(branch, id));
                if was != is {
                    let is_loss = was.is_some() || node.has_default();
                    self.notify(instance, Change { node, key: None, old: old_data, is_loss })?;
                }
                if was != is || old_data != new_data {
                    self.check_child(instance, node)?;
                }
            } else if node.is_list() {
                self.changed_list(instance, node, old_data, new_data)?;
            } else {
                let is_conditional = node.case.is_some() || !node.constraints.when.is_empty();
                if (is_conditional || !node.is_structural()) && is_set_or_unset() {
                    self.notify(
                        instance,
                        Change { node, key: None, old: old_data, is_loss: true },
                    )?;
                    self.check_child(instance, node)?;
                } else if let Some(inner) = self.container(instance, node)? {
                    self.changed(branch_or_empty(old_data), &inner, &[])?;
                }
            }
        }
        switched.dedup();
        switched.into_iter().try_for_each(|choice| self.switched(instance, choice))
    }

    fn changed_list(
        &mut self,
        instance: &Instance<'a>,
        list: &'a Node,
        old: Option<&'a Data>,
        new: Option<&'a Data>,
    ) -> Verdict {
        let [old, new] = [old, new].map(entries_or_empty);
        let mut has_resized = false;
        for (key, before, now) in new.changes_since(old) {
            let [before, now] =
                [before, now].map(|entry| entry.filter(|entry| entry.is_configured()));
            let has_moved = before
                .zip(now)
                .is_some_and(|(before, now)| list.is_user_ordered() && before.rank() != now.rank());
            if before.is_some() != now.is_some() || has_moved {
                has_resized = true;
                let old = before.map(|entry| Data::Branch(entry.clone()));
                let is_loss = now.is_none();
                self.notify(
                    instance,
                    Change { node: list, key: Some(key), old: old.as_ref(), is_loss },
                )?;
            }
            let Some(entry) = now.map(|entry| instance.entry(list, key, entry)) else { continue };
            match before {
                Some(before) => self.changed(before, &entry, &[])?,
                None => self.check_entry(&entry)?,
            }
        }
        if has_resized { self.check_count(instance, list) } else { Ok(()) }
    }

    /// Another case may now be in use, with other defaults and other mandatory nodes.
    fn switched(&mut self, instance: &Instance<'a>, choice: ChoiceId) -> Verdict {
        let schema = self.schema;
        let is_member = |node: &&Node| {
            node.config && schema.cases(node.id).any(|case| schema[case].choice == choice)
        };
        for node in schema.children(instance.node().id).iter().filter(is_member) {
            self.check_unset(instance, node)?;
        }
        Ok(())
    }

    /// Checks a node that nobody set, which may have come into being or ceased to.
    pub(super) fn check_unset(&mut self, parent: &Instance<'a>, node: &'a Node) -> Verdict {
        if !node.config || self.tree.explicit(parent, node).is_some() {
            return Ok(());
        }
        if node.is_structural() || node.has_default() {
            self.notify(parent, Change { node, key: None, old: None, is_loss: true })?;
        }
        self.check_child(parent, node)
    }

    /// The instance of a container.
    pub(super) fn container(
        &self,
        parent: &Instance<'a>,
        node: &'a Node,
    ) -> Verdict<Option<Instance<'a>>> {
        if node.is_structural() {
            return self.evaluated(parent, self.tree.container(parent, node));
        }
        let branch = self.tree.explicit(parent, node).and_then(Data::as_branch);
        Ok(branch.map(|branch| parent.container(node, branch)))
    }
}
