//! What leafrefs and instance identifiers point at.

use gnmid_schema::xpath::{Axis, Expr, LocationStep, Start};
use gnmid_schema::{Input, Key, Reference, Value};

use super::evaluate::Evaluator;
use super::instance::text_of;
use super::{AccessibleTree, Instance, Result};

impl<'a> AccessibleTree<'a> {
    /// The nodes that the leaf at `instance` refers to, as `deref()` gives them.
    pub(super) fn referents(&self, instance: &Instance<'a>) -> Result<Vec<Instance<'a>>> {
        match (instance.node().leaf().map(|leaf| leaf.references.as_slice()), instance.value()) {
            (Some([reference]), _) => self.targets(reference, instance),
            (_, Some(Value::InstanceId(text))) => self.identified(text),
            _ => Ok(Vec::new()),
        }
    }

    /// The node that an instance identifier names, if it exists.
    pub(crate) fn identified(&self, text: &str) -> Result<Vec<Instance<'a>>> {
        let id = self.schema.parse_instance_id(text)?;
        let mut found = self.at(&id.path)?;
        found.retain(|instance| id.member.is_none() || instance.value() == id.member.as_ref());
        Ok(found)
    }

    /// Whether one of the leafref's targets has the value of the leaf at `instance`.
    pub(crate) fn has_target(
        &self,
        reference: &'a Reference,
        instance: &Instance<'a>,
    ) -> Result<bool> {
        let target = &self.schema[reference.target];
        if let Some((value, scope)) =
            instance.value().zip(plain_scope(&reference.path.expr, instance))
            && target.dependencies.indexed
        {
            let is_found =
                self.index.holders(target.id, &text_of(value), &scope.path()).next().is_some();
            // Only a default could still match, as those are not in the index.
            if is_found || !target.has_default() {
                return Ok(is_found);
            }
        }
        Ok(!self.targets(reference, instance)?.is_empty())
    }

    fn targets(
        &self,
        reference: &'a Reference,
        instance: &Instance<'a>,
    ) -> Result<Vec<Instance<'a>>> {
        let Some(text) = instance.value().map(text_of) else { return Ok(Vec::new()) };
        let evaluator = Evaluator::new(self, &reference.path, instance);
        let target = &self.schema[reference.target];
        let list = &self.schema[target.parent.unwrap_or(target.id)];
        let mut found = match &*reference.path.expr {
            // The usual target is a list's only key, and then one look-up replaces a scan.
            Expr::Path(start, steps) if list.keys() == [target.id] && ends_in_plain_list(steps) => {
                let Ok(value) = self.schema.value(target, Input::Text(&text)) else {
                    return Ok(Vec::new());
                };
                let key = Key::new(vec![value]);
                let mut found = Vec::new();
                let holders = evaluator.path(start, &steps[..steps.len() - 2])?;
                for entry in holders.iter().filter_map(|holder| self.entry(holder, list, &key)) {
                    self.instances(&entry, target, &mut found)?;
                }
                found
            }
            expr => evaluator.nodes(expr)?,
        };
        found.retain(|candidate| candidate.value().is_some_and(|value| text_of(value) == text));
        Ok(found)
    }
}

fn ends_in_plain_list(steps: &[LocationStep]) -> bool {
    matches!(steps, [.., list, _] if list.axis == Axis::Child && list.predicates.is_empty())
}

/// For a path without predicates, the instance from which it only goes down.
fn plain_scope<'p, 'a>(path: &Expr, from: &'p Instance<'a>) -> Option<&'p Instance<'a>> {
    match path {
        Expr::Path(_, steps) if steps.iter().any(|step| !step.predicates.is_empty()) => None,
        Expr::Path(Start::Root, _) => from.ancestry().last(),
        Expr::Path(Start::Context, steps) => {
            from.ancestry().nth(steps.iter().filter(|step| step.axis == Axis::Parent).count())
        }
        _ => None,
    }
}
