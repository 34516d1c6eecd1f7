//! Location paths and their predicates.

use gnmid_schema::xpath::{Axis, Expr, LocationStep, NodeTest, Start};

use super::evaluate::Evaluator;
use super::object::Object;
use super::search::Search;
use super::{Instance, Result};

impl<'a> Evaluator<'_, 'a> {
    /// The nodes that a path reaches. With `wanted`, any that lack that text may be left out.
    pub(super) fn path(
        &self,
        start: &'a Start,
        steps: &'a [LocationStep],
        wanted: Option<&str>,
    ) -> Result<Vec<Instance<'a>>> {
        let mut instances = match start {
            Start::Root => vec![self.tree.root.clone()],
            Start::Context => vec![self.context.clone()],
            Start::Nodes(nodes, predicates) => {
                self.filter(self.nodes(nodes)?.to_vec(), predicates)?
            }
        };
        // While all instances are at one depth, children come out in document order by themselves.
        let mut is_level = instances.len() <= 1;
        for (index, step) in steps.iter().enumerate() {
            let search = Search { steps: &steps[index..], wanted };
            let mut reached = Vec::new();
            for instance in &instances {
                let candidates = self.candidates(step, search, instance)?;
                self.tree.spend(1 + candidates.len())?;
                reached.extend(self.filter(candidates, &step.predicates)?);
            }
            let is_ordered =
                reached.len() <= 1 || (is_level && matches!(step.axis, Axis::Child | Axis::Itself));
            is_level = is_ordered || (is_level && step.axis == Axis::Parent);
            instances = if is_ordered { reached } else { in_document_order(reached) };
        }
        Ok(instances)
    }

    /// The nodes that a step reaches from `instance`, before its predicates, in the axis's order.
    fn candidates(
        &self,
        step: &'a LocationStep,
        search: Search<'_, 'a>,
        instance: &Instance<'a>,
    ) -> Result<Vec<Instance<'a>>> {
        let is_named = matches!(step.test, NodeTest::Name(_, Some(_)));
        let children_of = |parent: &Instance<'a>| match self.xpath.child(
            self.tree.schema,
            parent.node().id,
            &step.test,
        ) {
            Some(child) => self.search(parent, child, search),
            None => Ok(Vec::new()),
        };
        match (step.axis, instance.parent()) {
            (Axis::Child, _) if is_named => children_of(instance),
            (Axis::FollowingSibling | Axis::PrecedingSibling, Some(parent)) if is_named => {
                self.tree.siblings_among(children_of(parent)?, step.axis, instance)
            }
            _ => {
                let mut along = self.tree.along(step.axis, instance)?;
                along.retain(|instance| match step.test {
                    NodeTest::Node => true,
                    NodeTest::Text => instance.is_text(),
                    _ => !instance.is_text() && self.xpath.takes(&step.test, instance.node()),
                });
                Ok(along)
            }
        }
    }

    fn filter(
        &self,
        mut instances: Vec<Instance<'a>>,
        predicates: &'a [Expr],
    ) -> Result<Vec<Instance<'a>>> {
        for predicate in predicates {
            let size = instances.len();
            let mut kept = Vec::new();
            for (instance, position) in instances.into_iter().zip(1..) {
                let at_instance = Evaluator { context: &instance, position, size, ..*self };
                let is_kept = match at_instance.evaluate(predicate)? {
                    Object::Number(wanted) => wanted.float == position as f64,
                    other => other.is_true(),
                };
                if is_kept {
                    kept.push(instance);
                }
            }
            instances = kept;
        }
        Ok(instances)
    }
}

pub(super) fn in_document_order(mut instances: Vec<Instance<'_>>) -> Vec<Instance<'_>> {
    instances.sort_by_cached_key(Instance::document_order);
    instances.dedup_by_key(|instance| instance.document_order());
    instances
}
