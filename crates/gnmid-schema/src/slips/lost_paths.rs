//! A condition with a path that never finds anything: it leads to state, which a condition on
//! configuration cannot see (RFC 7950 section 6.4.1), or to no node at all.

use std::sync::Arc;

use arcstr::ArcStr;

use super::readings::{Reading, Trail, follow, follow_names, near_misses, outline, through_config};
use super::values::respell;
use super::{Meant, not, or};
use crate::xpath::{Axis, Expr, Function, LocationStep, NodeTest, Operator, Start};
use crate::{ModuleId, NodeId, Schema, XPath};

/// `condition` with its lost paths repaired, if it has any. It is evaluated at `current`. A `when`
/// is not taken to mean something within the node that it `guards`.
pub(super) fn meant(
    schema: &Schema,
    condition: &XPath,
    current: NodeId,
    guards: Option<NodeId>,
) -> Option<Meant> {
    let mut repairer = Repairer {
        schema,
        condition,
        current,
        guards,
        added_prefixes: Vec::new(),
        notes: Vec::new(),
        excuses: Vec::new(),
    };
    let mut expr = Expr::clone(&condition.expr);
    repairer.repair_tests(&mut expr);
    // A node that is served is meant to be written. A `must` may be there to forbid it.
    if guards.is_some() {
        repairer.pass_if_hopeless(&mut expr);
    }
    let Repairer { added_prefixes, notes, .. } = repairer;
    if notes.is_empty() {
        return None;
    }
    let prefixes = condition.prefixes.iter().cloned().chain(added_prefixes).collect();
    let (causes, repairs): (Vec<_>, Vec<_>) = notes.into_iter().unzip();
    Some(Meant {
        condition: XPath { expr: Arc::new(expr), prefixes, ..condition.clone() },
        cause: causes.join(", and "),
        repair: repairs.join(", and "),
    })
}

struct Repairer<'a> {
    schema: &'a Schema,
    condition: &'a XPath,
    current: NodeId,
    guards: Option<NodeId>,
    added_prefixes: Vec<(ArcStr, ModuleId)>,
    /// Each cause, and what was done about it.
    notes: Vec<(String, String)>,
    /// The test that is being repaired also passes if one of these is true.
    excuses: Vec<Expr>,
}

impl Repairer<'_> {
    /// A *test* is an operand of `and` or `or`, or else the whole condition.
    fn repair_tests(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Binary(Operator::Or | Operator::And, both) => {
                self.repair_tests(&mut both.0);
                self.repair_tests(&mut both.1);
            }
            test => {
                if let Some((cause, repair)) =
                    respell(self.schema, self.condition, self.current, test)
                {
                    self.note(cause, repair);
                }
                self.repair_paths(test, None);
                if let Some(excuse) = self.excuses.drain(..).reduce(or) {
                    *test = or(excuse, test.clone());
                }
            }
        }
    }

    /// Lets a test pass whose path still reaches no node, unless it has a sound alternative.
    fn pass_if_hopeless(&mut self, expr: &mut Expr) {
        if let Expr::Binary(Operator::And, both) = expr {
            self.pass_if_hopeless(&mut both.0);
            self.pass_if_hopeless(&mut both.1);
        } else if let Some(steps) = self.hopeless_path(expr) {
            let cause = format!("has the path {}, which reaches no node", outline(steps));
            self.note(cause, "that test always passes".to_owned());
            *expr = Expr::Call(Function::True, Vec::new());
        }
    }

    /// The steps of a path to nowhere, if that keeps `expr` from ever holding.
    fn hopeless_path<'e>(&self, expr: &'e Expr) -> Option<&'e [LocationStep]> {
        match expr {
            Expr::Binary(Operator::Or | Operator::Union, both) => {
                self.hopeless_path(&both.1).and(self.hopeless_path(&both.0))
            }
            Expr::Binary(Operator::And, both) => {
                self.hopeless_path(&both.0).or_else(|| self.hopeless_path(&both.1))
            }
            Expr::Binary(_, both) => self.hopeless_path(&both.0),
            Expr::Call(Function::DerivedFrom | Function::DerivedFromOrSelf, arguments) => {
                self.hopeless_path(arguments.first()?)
            }
            Expr::Path(start, steps) => {
                let from = self.start_node(start, None)?;
                let reading = follow_names(self.schema, self.condition, from, steps.clone());
                let trail = follow(self.schema, self.condition, from, steps);
                (reading.is_none() && matches!(trail, Trail::Nowhere)).then_some(steps)
            }
            _ => None,
        }
    }

    fn start_node(&self, start: &Start, filtered: Option<NodeId>) -> Option<NodeId> {
        match start {
            Start::Root => Some(NodeId::ROOT),
            Start::Context => Some(filtered.unwrap_or(self.current)),
            Start::Nodes(..) => start.is_current().then_some(self.current),
        }
    }

    /// `filtered` is the node that a predicate is on, if `expr` is within one.
    fn repair_paths(&mut self, expr: &mut Expr, filtered: Option<NodeId>) {
        match expr {
            // Under `not`, a path that finds nothing refuses nothing.
            Expr::Literal(_) | Expr::Number(_) | Expr::Call(Function::Not, _) => {}
            Expr::Negative(operand) => self.repair_paths(operand, filtered),
            Expr::Binary(_, both) => {
                self.repair_paths(&mut both.0, filtered);
                self.repair_paths(&mut both.1, filtered);
            }
            Expr::Call(_, arguments) => {
                for argument in arguments {
                    self.repair_paths(argument, filtered);
                }
            }
            Expr::Path(start, steps) => {
                if let Some(repaired) = self.repaired_path(start, steps, filtered) {
                    *expr = repaired;
                }
            }
        }
    }

    /// What replaces the path. `None` leaves it as it is.
    fn repaired_path(
        &mut self,
        start: &Start,
        steps: &[LocationStep],
        filtered: Option<NodeId>,
    ) -> Option<Expr> {
        let from = self.start_node(start, filtered)?;
        let (readings, is_lost) = match follow(self.schema, self.condition, from, steps) {
            Trail::Found(trail) => (vec![Reading { steps: steps.to_vec(), trail }], false),
            Trail::Nowhere => (self.nearby(from, steps, *start != Start::Root), true),
            Trail::Unknown => return None,
        };
        let (config, state): (Vec<_>, Vec<_>) =
            readings.into_iter().partition(|reading| self.is_config(reading));
        if config.is_empty() {
            return self.instead_of_state(start, from, state.first()?, filtered.is_some());
        }
        if is_lost {
            let targets: Vec<_> = config.iter().map(|reading| self.target(reading)).collect();
            let cause = format!("has the path {}, which reaches no node", outline(steps));
            self.note(cause, format!("it reads {}", targets.join(" or ")));
        }
        let paths = config.into_iter().map(|reading| self.path(start, reading));
        paths.reduce(|one, other| Expr::Binary(Operator::Union, Box::new((one, other))))
    }

    fn nearby(&self, from: NodeId, steps: &[LocationStep], is_relative: bool) -> Vec<Reading> {
        let paths = near_misses(steps, is_relative).into_iter();
        let readings =
            paths.filter_map(|path| follow_names(self.schema, self.condition, from, path));
        readings.filter(|reading| !self.is_guarded(reading)).collect()
    }

    /// State cannot decide: it changes by itself, and is not there when stored data is opened.
    /// Where a client has configured the same leaf, the state follows that.
    fn instead_of_state(
        &mut self,
        start: &Start,
        from: NodeId,
        state: &Reading,
        is_in_predicate: bool,
    ) -> Option<Expr> {
        let cause = format!("reads {}, which is state", outline(&state.steps));
        let twin = follow_names(self.schema, self.condition, from, through_config(&state.steps));
        let twin = twin.filter(|twin| self.is_config(twin) && !self.is_guarded(twin));
        let Some(twin) = twin.filter(|_| !is_in_predicate) else {
            self.note(cause, "that test always passes".to_owned());
            self.excuses.push(Expr::Call(Function::True, Vec::new()));
            return None;
        };
        self.note(cause, format!("it reads {}, where that is set", self.target(&twin)));
        let path = self.path(start, twin);
        self.excuses.push(not(path.clone()));
        Some(path)
    }

    /// The path that reaches just the nodes of `reading`, with its predicates repaired.
    fn path(&mut self, start: &Start, reading: Reading) -> Expr {
        let Reading { mut steps, trail } = reading;
        for (step, id) in steps.iter_mut().zip(trail) {
            let node = &self.schema[id];
            if step.axis == Axis::Child && !self.condition.takes(&step.test, node) {
                step.test =
                    NodeTest::Name(Some(self.prefix(node.module)), Some(node.name.to_string()));
            }
            for predicate in &mut step.predicates {
                self.repair_paths(predicate, Some(id));
            }
        }
        Expr::Path(start.clone(), steps)
    }

    /// A new prefix for `module`. The braces keep it apart from those in the YANG.
    fn prefix(&mut self, module: ModuleId) -> String {
        let prefix = format!("{{{}}}", self.schema[module].name);
        if self.added_prefixes.iter().all(|&(_, known)| known != module) {
            self.added_prefixes.push((prefix.as_str().into(), module));
        }
        prefix
    }

    fn is_config(&self, reading: &Reading) -> bool {
        reading.trail.iter().all(|&node| node == NodeId::ROOT || self.schema[node].config)
    }

    fn is_guarded(&self, reading: &Reading) -> bool {
        let mut above = reading.trail.last().into_iter().flat_map(|&end| self.schema.ancestry(end));
        above.any(|node| Some(node.id) == self.guards)
    }

    fn target(&self, reading: &Reading) -> String {
        self.schema.schema_path(reading.trail.last().copied().unwrap_or(self.current))
    }

    fn note(&mut self, cause: String, repair: String) {
        if self.notes.iter().all(|(known, _)| *known != cause) {
            self.notes.push((cause, repair));
        }
    }
}
