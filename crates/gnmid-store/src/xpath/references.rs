//! What leafrefs and instance identifiers point at.

use gnmid_schema::xpath::{Axis, Expr, Start};
use gnmid_schema::{Reference, Value};

use super::evaluate::Evaluator;
use super::instance::text_of;
use super::node_set::NodeSet;
use super::object::Object;
use super::{AccessibleTree, Instance, Result};

impl<'a> AccessibleTree<'a> {
    /// The nodes that the leaf at `instance` refers to, as `deref()` gives them. In a union, the
    /// first leafref that has any targets counts.
    pub(super) fn referents(&self, instance: &Instance<'a>) -> Result<NodeSet<'a>> {
        for reference in instance.node().leaf().into_iter().flat_map(|leaf| &leaf.references) {
            let targets = self.targets(reference, instance)?;
            if !targets.is_empty() {
                return Ok(targets);
            }
        }
        match instance.value() {
            Some(Value::InstanceId(text)) => Ok(self.identified(text)?.into()),
            _ => Ok(Vec::new().into()),
        }
    }

    /// The node that an instance identifier names, if it exists.
    pub(crate) fn identified(&self, text: &str) -> Result<Vec<Instance<'a>>> {
        // Only a stored value can fail here, if a key's pattern no longer takes it.
        let Ok(id) = self.schema.parse_instance_id(text) else { return Ok(Vec::new()) };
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
        if let Some(text) = instance.value().map(text_of)
            && self.is_in_index(target, &text)
            && let Some(scope) = plain_scope(&reference.path.expr, instance)
        {
            return Ok(self.index.holders(target.id, &text, &scope.path()).next().is_some());
        }
        Ok(!self.targets(reference, instance)?.is_empty())
    }

    fn targets(&self, reference: &'a Reference, instance: &Instance<'a>) -> Result<NodeSet<'a>> {
        let expr = &*reference.path.expr;
        let (Some(text), Expr::Path(start, steps)) = (instance.value().map(text_of), expr) else {
            return Ok(Vec::new().into());
        };
        let evaluator = Evaluator::new(self, &reference.path, instance);
        let found = evaluator.cached(expr, Some(&text), || {
            let mut found = evaluator.path(start, steps, Some(&text))?;
            found.retain(|candidate| candidate.value().is_some_and(|value| text_of(value) == text));
            Ok(Object::Nodes(found.into()))
        })?;
        Ok(if let Object::Nodes(found) = found { found } else { Vec::new().into() })
    }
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
