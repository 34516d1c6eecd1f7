//! Following leafrefs. One that leads to no leaf that is served gives way to a plain type.

use std::sync::Arc;

use super::file::Located;
use super::layout::Slot;
use super::modules::unknown_prefix;
use super::nodes::NodeBuilder;
use super::outline::{ItemId, Keyword, Outline, Prefixes};
use super::types::{MAX_MEMBERS, any_string, union_of};
use crate::xpath::{Axis, Expr, Function, LocationStep, NodeTest, Start};
use crate::{ModuleId, Reference, Repair, Type, TypeKind, XPath};

/// Bounds a chain of leafrefs.
const MAX_HOPS: usize = 64;

/// Where a leafref leads.
struct Target {
    item: ItemId,
    expr: Arc<Expr>,
    /// How its names were read.
    names: Names,
}

/// How the names in a path are read.
#[derive(Clone, Copy, PartialEq)]
struct Names {
    /// The module of those without a prefix.
    module: ModuleId,
    prefixes: Prefixes,
}

impl<'a> NodeBuilder<'a, '_> {
    /// A leaf's declared type, the types that its value can have, and its leafrefs.
    pub(super) fn leaf_types(
        &mut self,
        slot: &Slot,
    ) -> (Arc<Type>, Vec<Arc<Type>>, Vec<Reference>) {
        let written = self.written_type(slot.item);
        let (mut alternatives, mut members, mut references) = (Vec::new(), Vec::new(), Vec::new());
        let mut is_changed = false;
        for alternative in written.alternatives() {
            let Some(path) = self.types.path(alternative) else {
                alternatives.push(alternative.clone());
                members.push(alternative.clone());
                continue;
            };
            let mut reached = Vec::new();
            let target = self.follow(slot.item, path, &mut vec![slot.item], &mut reached);
            let reference = match target {
                Ok(target) => self.reference(slot, alternative, path, target),
                Err(cause) => {
                    let cause = format!("the leafref {:?} is faulty: {cause}", path.text());
                    self.outline.report(slot.item, path.error(cause, Repair::by("it is a string")));
                    reached = vec![any_string()];
                    None
                }
            };
            if let Some(reference) = reference {
                references.push(reference);
                alternatives.push(alternative.clone());
            } else {
                is_changed = true;
                alternatives.extend_from_slice(&reached);
            }
            members.append(&mut reached);
        }
        members.shrink_to_fit();
        (if is_changed { union_of(alternatives) } else { written }, members, references)
    }

    fn written_type(&mut self, leaf: ItemId) -> Arc<Type> {
        let Some(statement) = self.outline[leaf].first("type") else { return any_string() };
        let written = self.types.convert(statement);
        for finding in self.types.take_findings() {
            self.outline.report(leaf, finding);
        }
        written
    }

    /// Finds the target of a leafref of `leaf`, and adds the types that its value can have to
    /// `reached`. `visited` has the leaves on the way there.
    fn follow(
        &mut self,
        leaf: ItemId,
        path: Located<'a>,
        visited: &mut Vec<ItemId>,
        reached: &mut Vec<Arc<Type>>,
    ) -> Result<Target, String> {
        let target = self.target(leaf, path)?;
        if visited.contains(&target.item) || visited.len() > MAX_HOPS || reached.len() > MAX_MEMBERS
        {
            return Err("it leads in a circle".to_owned());
        }
        visited.push(target.item);
        for alternative in self.written_type(target.item).alternatives() {
            match self.types.path(alternative) {
                // Its own leaf reports it, and is then a string.
                Some(next) if self.target(target.item, next).is_err() => reached.push(any_string()),
                Some(next) => drop(self.follow(target.item, next, visited, reached)?),
                None => reached.push(alternative.clone()),
            }
        }
        visited.pop();
        Ok(target)
    }

    fn target(&mut self, leaf: ItemId, path: Located<'a>) -> Result<Target, String> {
        let expr = self.expressions.parse(&path.argument).ok_or("it is not a path")?;
        let module = self.outline[leaf].module;
        let strict = Names { module, prefixes: Prefixes::Exact };
        let readings = [
            strict,
            // YANG 1.0 left open whose the names in a typedef are.
            Names { module: path.file.served("").unwrap_or(module), ..strict },
            Names { prefixes: Prefixes::Loose, ..strict },
        ];
        let found = readings
            .into_iter()
            .find_map(|names| Some((self.walk(leaf, &expr, path, names).ok()?, names)));
        let (item, names) = match found {
            Some(found) => found,
            None => (self.walk(leaf, &expr, path, strict)?, strict),
        };
        if !matches!(self.outline[item].keyword, Keyword::Leaf | Keyword::LeafList) {
            return Err(format!("{} is not a leaf", self.outline.path(item)));
        }
        Ok(Target { item, expr, names })
    }

    /// The leafref as it is checked, unless its target cannot be looked up.
    fn reference(
        &self,
        slot: &Slot,
        leafref: &Type,
        path: Located<'a>,
        target: Target,
    ) -> Option<Reference> {
        let TypeKind::LeafRef { mut require_instance, .. } = leafref.kind else { return None };
        let outline = self.outline;
        let error = |cause: &str, repair| {
            path.error(format!("the leafref {:?} {cause}", path.text()), repair)
        };
        let keeps_type = || Repair::by("it keeps its target's type, and is not looked up");
        let Some(node) = self.layout.node(target.item) else {
            outline.report_absence(
                slot.item,
                error("leads to a node that is not served", keeps_type()),
                target.item,
            );
            return None;
        };
        if target.names.prefixes == Prefixes::Loose {
            outline.report(slot.item, error("has a wrong prefix, or lacks one", keeps_type()));
            return None;
        }
        if let Err(absent) = self.check_predicates(slot.item, &target, path) {
            let finding = error("has a predicate that names no leaf that is served", keeps_type());
            outline.report_absence(slot.item, finding, absent.unwrap_or(slot.item));
            return None;
        }
        if require_instance && slot.config && !self.layout.slot(node).config {
            let finding = error("leads from configuration to state", Repair::ConstraintLeftOut);
            let deviated =
                outline.ancestry(target.item).find(|&id| outline[id].says("config", "false"));
            outline.report_change(slot.item, finding, deviated.unwrap_or(slot.item));
            require_instance = false;
        }
        let (text, prefixes) = (path.argument.clone(), path.file.prefixes.clone());
        let path = XPath { text, expr: target.expr, prefixes, module: target.names.module };
        Some(Reference { path, target: node, require_instance })
    }

    /// Whether both sides of each predicate are served. The error has the item that is not, if there is one.
    fn check_predicates(
        &self,
        leaf: ItemId,
        target: &Target,
        path: Located<'a>,
    ) -> Result<(), Option<ItemId>> {
        let Expr::Path(start, steps) = &*target.expr else { return Ok(()) };
        let served = |found: Result<ItemId, String>| match found {
            Ok(item) if self.layout.node(item).is_some() => Ok(()),
            other => Err(other.ok()),
        };
        let mut at = if *start == Start::Root { ItemId::ROOT } else { leaf };
        for step in steps {
            at = self.step(at, step, path, target.names).map_err(|_| None)?;
            for (key, other) in step.predicates.iter().flat_map(Expr::equalities).flatten() {
                let [LocationStep { axis: Axis::Child, test, .. }] = key else { continue };
                served(self.child(at, test, path, target.names))?;
                if let Expr::Path(..) = other {
                    served(self.walk(leaf, other, path, target.names))?;
                }
            }
        }
        Ok(())
    }

    /// The item that `expr` leads to from `leaf`, whether or not it is served.
    fn walk(
        &self,
        leaf: ItemId,
        expr: &Expr,
        path: Located<'a>,
        names: Names,
    ) -> Result<ItemId, String> {
        let (start, steps) = match expr {
            Expr::Path(Start::Root, steps) => (ItemId::ROOT, steps),
            Expr::Path(Start::Context, steps) => (leaf, steps),
            Expr::Path(Start::Nodes(call, _), steps)
                if matches!(**call, Expr::Call(Function::Current, _)) =>
            {
                (leaf, steps)
            }
            _ => return Err("it is not a path".to_owned()),
        };
        steps.iter().try_fold(start, |at, step| self.step(at, step, path, names))
    }

    fn step(
        &self,
        at: ItemId,
        step: &LocationStep,
        path: Located<'a>,
        names: Names,
    ) -> Result<ItemId, String> {
        let outline = self.outline;
        match step.axis {
            Axis::Child => self.child(at, &step.test, path, names),
            Axis::Itself => Ok(at),
            Axis::Parent if at == ItemId::ROOT => Err("it leads above the root".to_owned()),
            Axis::Parent => {
                let mut above = outline.ancestry(at).skip(1);
                Ok(above
                    .find(|&id| !outline[id].keyword.is_choice_or_case())
                    .unwrap_or(ItemId::ROOT))
            }
            _ => Err("it is not a path".to_owned()),
        }
    }

    fn child(
        &self,
        parent: ItemId,
        test: &NodeTest,
        path: Located<'a>,
        names: Names,
    ) -> Result<ItemId, String> {
        let NodeTest::Name(prefix, Some(name)) = test else {
            return Err("it is not a path".to_owned());
        };
        let module = match prefix {
            Some(prefix) => path.file.served(prefix).ok_or_else(|| unknown_prefix(path, prefix))?,
            None => names.module,
        };
        let outline = self.outline;
        let mut by_name = self.by_name.borrow_mut();
        let children = by_name.entry(parent).or_insert_with(|| children_by_name(outline, parent));
        let first = children.partition_point(|&id| *outline[id].name < **name);
        let named = children[first..].iter().copied().take_while(|&id| outline[id].name == **name);
        let best = named
            .filter(|&id| outline[id].module == module || names.prefixes == Prefixes::Loose)
            .min_by_key(|&id| (outline[id].module != module, self.layout.node(id).is_none()));
        best.ok_or_else(|| format!("{} has no {name}", outline.path(parent)))
    }
}

fn children_by_name(outline: &Outline<'_>, parent: ItemId) -> Vec<ItemId> {
    let mut children = Vec::new();
    let mut holders = vec![parent];
    while let Some(holder) = holders.pop() {
        for &id in &outline[holder].children {
            if outline[id].keyword.is_choice_or_case() {
                holders.push(id);
            } else {
                children.push(id);
            }
        }
    }
    children.sort_by_key(|&id| &outline[id].name);
    children
}
