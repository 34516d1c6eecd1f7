//! What leafrefs and instance identifiers point at.

use gnmid_schema::xpath::{Axis, Expr, LocationStep, Start};
use gnmid_schema::{Input, Key, Reference, Value};

use super::evaluate::{Context, Evaluator};
use super::place::text_of;
use super::{Failure, Place, World};

impl<'a> World<'a> {
    /// The nodes that the leaf at `place` refers to, as `deref()` gives them.
    pub(super) fn referents(&self, place: &Place<'a>) -> Result<Vec<Place<'a>>, Failure> {
        match (place.node().leaf().map(|leaf| leaf.references.as_slice()), place.value()) {
            (Some([reference]), _) => self.targets(reference, place),
            (_, Some(Value::InstanceId(text))) => self.identified(text),
            _ => Ok(Vec::new()),
        }
    }

    /// The node that an instance identifier names, if it exists.
    pub(crate) fn identified(&self, text: &str) -> Result<Vec<Place<'a>>, Failure> {
        let id = self.schema.parse_instance_id(text)?;
        let mut found = self.at(&id.path)?;
        found.retain(|place| id.member.is_none() || place.value() == id.member.as_ref());
        Ok(found)
    }

    /// Whether one of the leafref's targets has the value of the leaf at `place`.
    pub(crate) fn has_target(
        &self,
        reference: &'a Reference,
        place: &Place<'a>,
    ) -> Result<bool, Failure> {
        let target = &self.schema[reference.target];
        if let Some((value, scope)) = place.value().zip(plain_scope(&reference.path.expr, place))
            && target.dependencies.indexed
        {
            let is_found =
                self.index.holders(target.id, &text_of(value), &scope.path()).next().is_some();
            // Only a default could still match, as those are not in the index.
            if is_found || target.leaf().is_none_or(|leaf| leaf.default.is_none()) {
                return Ok(is_found);
            }
        }
        Ok(!self.targets(reference, place)?.is_empty())
    }

    fn targets(
        &self,
        reference: &'a Reference,
        place: &Place<'a>,
    ) -> Result<Vec<Place<'a>>, Failure> {
        let Some(text) = place.value().map(text_of) else { return Ok(Vec::new()) };
        let evaluator = Evaluator { world: self, xpath: &reference.path, current: place };
        let target = &self.schema[reference.target];
        let list = &self.schema[target.parent.unwrap_or(target.id)];
        let mut found = match &*reference.path.expr {
            // The usual target is a list's only key, and then one look-up replaces a scan.
            Expr::Path(start, steps) if list.keys() == [target.id] && ends_in_plain_list(steps) => {
                let Ok(value) = self.schema.value(target, Input::Text(&text)) else {
                    return Ok(Vec::new());
                };
                let (key, mut found) = (Key::new(vec![value]), Vec::new());
                let holders =
                    evaluator.path(start, &steps[..steps.len() - 2], Context::of(place))?;
                for entry in holders.iter().filter_map(|holder| self.entry(holder, list, &key)) {
                    self.instances(&entry, target, &mut found)?;
                }
                found
            }
            expr => evaluator.nodes(expr, Context::of(place))?,
        };
        found.retain(|candidate| candidate.value().is_some_and(|value| text_of(value) == text));
        Ok(found)
    }
}

fn ends_in_plain_list(steps: &[LocationStep]) -> bool {
    matches!(steps, [.., list, _] if list.axis == Axis::Child && list.predicates.is_empty())
}

/// For a path without predicates, the place from which it only goes down.
fn plain_scope<'p, 'a>(path: &Expr, from: &'p Place<'a>) -> Option<&'p Place<'a>> {
    match path {
        Expr::Path(_, steps) if steps.iter().any(|step| !step.predicates.is_empty()) => None,
        Expr::Path(Start::Root, _) => from.ancestry().last(),
        Expr::Path(Start::Context, steps) => {
            from.ancestry().nth(steps.iter().filter(|step| step.axis == Axis::Parent).count())
        }
        _ => None,
    }
}
