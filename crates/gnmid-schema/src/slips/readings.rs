//! Where a path leads in the schema, and what one that leads nowhere may have meant.

use crate::xpath::{Axis, LocationStep, NodeTest};
use crate::{Node, NodeId, Schema, XPath};

/// Where the steps of a path lead.
pub(super) enum Trail {
    /// The node that each step reaches.
    Found(Vec<NodeId>),
    Nowhere,
    /// It has a wildcard or an unusual axis.
    Unknown,
}

/// A path, and the node that each of its steps reaches.
pub(super) struct Reading {
    pub(super) steps: Vec<LocationStep>,
    pub(super) trail: Vec<NodeId>,
}

/// Follows `steps` as they are written in `xpath`.
pub(super) fn follow(
    schema: &Schema,
    xpath: &XPath,
    start: NodeId,
    steps: &[LocationStep],
) -> Trail {
    walk(schema, start, steps, |parent, test| {
        schema.children(parent).iter().find(|child| xpath.takes(test, child))
    })
}

/// The same, but a name with the wrong prefix, or none, reaches its namesake in another module.
pub(super) fn follow_names(
    schema: &Schema,
    xpath: &XPath,
    start: NodeId,
    steps: Vec<LocationStep>,
) -> Option<Reading> {
    let trail = walk(schema, start, &steps, |parent, test| {
        let exact = schema.children(parent).iter().find(|child| xpath.takes(test, child));
        exact.or_else(|| schema.child(parent, name_of(test)?))
    });
    let Trail::Found(trail) = trail else { return None };
    Some(Reading { steps, trail })
}

fn walk<'a>(
    schema: &Schema,
    start: NodeId,
    steps: &[LocationStep],
    child: impl Fn(NodeId, &NodeTest) -> Option<&'a Node>,
) -> Trail {
    let mut trail = Vec::new();
    let mut at = start;
    for step in steps {
        let next = match (step.axis, &step.test) {
            (Axis::Itself, NodeTest::Node) => Some(at),
            (Axis::Parent, NodeTest::Node) => schema[at].parent,
            (Axis::Child, NodeTest::Name(_, Some(_))) => child(at, &step.test).map(|node| node.id),
            _ => return Trail::Unknown,
        };
        let Some(next) = next else { return Trail::Nowhere };
        trail.push(next);
        at = next;
    }
    Trail::Found(trail)
}

/// The paths that differ from `steps` by the usual slips: a start that is one level off, and a
/// leaf that is named without its `config` container. The first is `steps` itself.
pub(super) fn near_misses(steps: &[LocationStep], is_relative: bool) -> Vec<Vec<LocationStep>> {
    let is_idle = |step: &&LocationStep| step.axis == Axis::Itself && step.predicates.is_empty();
    let steps: Vec<_> = steps.iter().skip_while(is_idle).cloned().collect();
    let mut paths = vec![steps.clone()];
    if is_relative {
        let up = LocationStep { axis: Axis::Parent, test: NodeTest::Node, predicates: Vec::new() };
        if steps.first() == Some(&up) {
            paths.push(steps[1..].to_vec());
        }
        paths.push([vec![up], steps].concat());
    }
    for mut path in paths.clone() {
        path.insert(path.len().saturating_sub(1), child_step("config"));
        paths.push(path);
    }
    paths
}

/// `steps` through `config` wherever they go through `state`.
pub(super) fn through_config(steps: &[LocationStep]) -> Vec<LocationStep> {
    let mut steps = steps.to_vec();
    for step in &mut steps {
        if name_of(&step.test) == Some("state") {
            step.test = child_step("config").test;
        }
    }
    steps
}

fn child_step(name: &str) -> LocationStep {
    let test = NodeTest::Name(None, Some(name.to_owned()));
    LocationStep { axis: Axis::Child, test, predicates: Vec::new() }
}

fn name_of(test: &NodeTest) -> Option<&str> {
    match test {
        NodeTest::Name(_, name) => name.as_deref(),
        _ => None,
    }
}

/// The steps without their prefixes and predicates, for messages.
pub(super) fn outline(steps: &[LocationStep]) -> String {
    let names = steps.iter().map(|step| match step.axis {
        Axis::Parent => "..",
        _ => name_of(&step.test).unwrap_or("."),
    });
    names.collect::<Vec<_>>().join("/")
}
