//! Which schema nodes an expression can read, found by running it on the schema instead of data.

use super::{
    Axis, Equality, Expr, Function, LocationStep, NodeTest, Operator, Requirements, Start, XPath,
};
use crate::{Join, Node, NodeId, Schema};

/// A node that is read, and what ties the instances read to the instance that reads them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Read {
    pub(crate) node: NodeId,
    /// The highest node on the way: both instances are within one instance of it.
    pub(crate) scope: NodeId,
    pub(crate) join: Option<Join>,
}

/// What an expression can read.
#[derive(Default)]
pub(crate) struct Reach {
    pub(crate) reads: Vec<Read>,
    /// Those of the reads that are its result.
    pub(crate) results: Vec<Read>,
    /// Whether it can read more than that.
    pub(crate) is_unbounded: bool,
    /// The leaves by whose values it looks up entries.
    pub(crate) searched: Vec<NodeId>,
}

/// Everything that `xpath` can read from `context`. `None` if that cannot be bounded.
pub(crate) fn reads(schema: &Schema, xpath: &XPath, context: NodeId) -> Option<Vec<Read>> {
    let reach = Reach::of_condition(schema, xpath, context);
    (!reach.is_unbounded).then_some(reach.reads)
}

impl Reach {
    pub(crate) fn of_condition(schema: &Schema, xpath: &XPath, context: NodeId) -> Self {
        Self::new(schema, xpath, context, false)
    }

    /// For the path of a leafref of `leaf`, whose value is looked up at the end of it.
    pub(crate) fn of_leafref(schema: &Schema, path: &XPath, leaf: NodeId) -> Self {
        Self::new(schema, path, leaf, true)
    }

    fn new(schema: &Schema, xpath: &XPath, context: NodeId, is_leafref: bool) -> Self {
        let current = Read { node: context, scope: context, join: None };
        let mut analysis = Analysis { schema, xpath, current, is_leafref, reach: Self::default() };
        let results = analysis.nodes(&xpath.expr, &[current]);
        analysis.note(&results);
        Self { results, ..analysis.reach }
    }
}

struct Analysis<'a> {
    schema: &'a Schema,
    xpath: &'a XPath,
    current: Read,
    is_leafref: bool,
    reach: Reach,
}

impl<'a> Analysis<'a> {
    /// The nodes that `expr` yields; none if its result is not a node-set.
    fn nodes(&mut self, expr: &'a Expr, context: &[Read]) -> Vec<Read> {
        match expr {
            Expr::Binary(Operator::Union, both) => {
                return [self.nodes(&both.0, context), self.nodes(&both.1, context)].concat();
            }
            Expr::Call(Function::Current, _) => return vec![self.current],
            Expr::Call(Function::Deref, arguments) => return self.referents(arguments, context),
            Expr::Path(start, steps) => return self.path(start, steps, context),
            Expr::Call(
                Function::True | Function::False | Function::Last | Function::Position,
                _,
            ) => {}
            Expr::Binary(Operator::Or | Operator::And, _)
            | Expr::Call(Function::Boolean | Function::Not | Function::Count, _) => {
                for operand in expr.operands() {
                    let nodes = self.nodes(operand, context);
                    self.note(&nodes);
                }
            }
            Expr::Call(_, arguments) if arguments.is_empty() => self.note_values(context),
            _ => {
                for operand in expr.operands() {
                    let nodes = self.nodes(operand, context);
                    self.note_values(&nodes);
                }
            }
        }
        Vec::new()
    }

    /// What `deref()` gives. It is followed only to learn which leaves are searched from there.
    fn referents(&mut self, arguments: &'a [Expr], context: &[Read]) -> Vec<Read> {
        self.reach.is_unbounded = true;
        let Some(argument) = arguments.first() else { return Vec::new() };
        let leaves = self.nodes(argument, context);
        let leaves = leaves.iter().filter_map(|read| self.schema[read.node].leaf());
        let targets = leaves.flat_map(|leaf| &leaf.references).map(|reference| reference.target);
        targets.map(|node| Read { node, scope: NodeId::ROOT, join: None }).collect()
    }

    /// The value of a container is that of everything in it, which is not worth bounding.
    fn note_values(&mut self, nodes: &[Read]) {
        self.note(nodes);
        self.reach.is_unbounded |= nodes.iter().any(|read| !self.schema[read.node].holds_value());
    }

    fn note(&mut self, reads: &[Read]) {
        for read in reads {
            if !self.reach.reads.contains(read) {
                self.reach.reads.push(*read);
            }
        }
    }

    fn predicates(&mut self, predicates: &'a [Expr], nodes: &[Read]) {
        for predicate in predicates {
            self.reach.is_unbounded |= predicate.is_positional();
            let results = self.nodes(predicate, nodes);
            self.note(&results);
        }
    }

    fn path(&mut self, start: &'a Start, steps: &'a [LocationStep], context: &[Read]) -> Vec<Read> {
        let mut at = match start {
            Start::Root => vec![Read { node: NodeId::ROOT, scope: NodeId::ROOT, join: None }],
            Start::Context => context.to_vec(),
            Start::Nodes(nodes, predicates) => {
                let nodes = self.nodes(nodes, context);
                self.predicates(predicates, &nodes);
                nodes
            }
        };
        for (index, step) in steps.iter().enumerate() {
            let mut reached = Vec::new();
            for &read in &at {
                self.step(step, &steps[index..], read, &mut reached);
            }
            reached.dedup();
            self.predicates(&step.predicates, &reached);
            at = reached;
        }
        at
    }

    /// Adds what `step`, which is the first of `steps`, reaches from one node.
    fn step(
        &mut self,
        step: &LocationStep,
        steps: &'a [LocationStep],
        from: Read,
        reached: &mut Vec<Read>,
    ) {
        let schema = self.schema;
        let parent = schema[from.node].parent;
        match (step.axis, &step.test) {
            (Axis::Child, NodeTest::Text) | (Axis::Itself, _) => reached.push(from),
            (Axis::Child, NodeTest::Name(_, Some(_))) => {
                let child = self.xpath.child(schema, from.node, &step.test);
                reached.extend(child.and_then(|child| self.enter(from, child, steps)));
            }
            (Axis::Child, NodeTest::Name(_, None)) => {
                let children = schema.children(from.node).iter();
                for child in children.filter(|child| self.xpath.takes(&step.test, child)) {
                    reached.extend(self.enter(from, child, steps));
                }
            }
            (Axis::Parent, _) => {
                // Whether the parent is reached depends on whether this node exists.
                self.note(&[from]);
                let Some(parent) = parent else { return };
                let scope = if from.scope == from.node { parent } else { from.scope };
                let join = from.join.filter(|join| join.list != from.node);
                reached.push(Read { node: parent, scope, join });
            }
            (Axis::FollowingSibling | Axis::PrecedingSibling, test) => {
                self.reach.is_unbounded = true;
                let sibling = parent.and_then(|parent| self.xpath.child(schema, parent, test));
                reached.extend(sibling.and_then(|sibling| self.enter(from, sibling, steps)));
            }
            _ => self.reach.is_unbounded = true,
        }
    }

    /// Goes to `node` by the first of `steps`, unless it is state.
    fn enter(&mut self, from: Read, node: &'a Node, steps: &'a [LocationStep]) -> Option<Read> {
        let mut read = Read { node: node.id, ..from };
        if node.config && node.is_list() {
            let requirements = self.xpath.requirements(self.schema, node, steps);
            self.note_search(node, &requirements);
            read.join = read.join.or_else(|| self.join(node, &requirements));
        }
        node.config.then_some(read)
    }

    /// Entries are found by their keys if all of those are given, and else by the index.
    fn note_search(&mut self, list: &Node, requirements: &Requirements<'_>) {
        let leaves = |clause: &Vec<Equality<'_>>| clause.iter().map(|one| one.leaf.id).collect();
        let mut clauses: Vec<Vec<NodeId>> = requirements.clauses.iter().map(leaves).collect();
        if self.is_leafref {
            clauses.extend(requirements.last_leaf.map(|leaf| vec![leaf.id]));
        }
        let is_given = |key| clauses.iter().any(|clause| clause.iter().all(|leaf| leaf == key));
        if !list.keys().iter().all(is_given) {
            let searched = clauses.into_iter().flatten();
            self.reach.searched.extend(searched.filter(|&leaf| self.schema[leaf].config));
        }
    }

    /// A predicate `[leaf = current()/../source]` ties the entry that is read to the source's value.
    fn join(&self, list: &Node, requirements: &Requirements<'_>) -> Option<Join> {
        requirements.clauses.iter().find_map(|clause| {
            let &[Equality { leaf, other }] = clause.as_slice() else { return None };
            let source = self.own_leaf(other)?;
            let nearest_list = self.schema.ancestry(leaf.id).find(|above| above.is_list())?;
            (nearest_list.id == list.id).then_some(Join {
                list: list.id,
                leaf: leaf.id,
                source: source.id,
            })
        })
    }

    /// The leaf that `expr` reaches from `current()` without entering a list.
    fn own_leaf(&self, expr: &Expr) -> Option<&Node> {
        let is_current = |expr: &Expr| matches!(expr, Expr::Call(Function::Current, _));
        let steps = match expr {
            Expr::Path(Start::Nodes(start, _), steps) if is_current(start) => steps.as_slice(),
            _ => is_current(expr).then_some(&[][..])?,
        };
        let schema = self.schema;
        let leaf =
            steps.iter().try_fold(&schema[self.current.node], |at, step| match step.axis {
                Axis::Parent => Some(&schema[at.parent?]),
                Axis::Child => {
                    self.xpath.child(schema, at.id, &step.test).filter(|child| !child.is_list())
                }
                _ => None,
            })?;
        // Defaults are not in the index.
        (leaf.leaf().is_some() && leaf.config && !leaf.has_default()).then_some(leaf)
    }
}
