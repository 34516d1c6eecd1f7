//! What the filler needs to know of a whole schema, found once and not at every Set.

use std::collections::HashSet;

use gnmid_schema::xpath::{Expr, Start};
use gnmid_schema::{Constraints, Schema};

use super::moving::MovingLeaves;
use super::referred::ReferredValues;

#[derive(Debug)]
pub(crate) struct Survey {
    pub(crate) moving: MovingLeaves,
    pub(super) referred: ReferredValues,
    /// The names that some `when` or `must` asks for. Choosing those opens more of the models.
    pub(super) sought: HashSet<String>,
}

impl Survey {
    pub(crate) fn of(schema: &Schema) -> Self {
        let mut sought = HashSet::new();
        for Constraints { when, must, .. } in schema.nodes().iter().map(|node| &node.constraints) {
            let whens = when.iter().map(|when| &when.condition);
            for condition in whens.chain(must.iter().map(|must| &must.condition)) {
                add_literals(&condition.expr, &mut sought);
            }
        }
        Self {
            moving: MovingLeaves::of(schema),
            referred: ReferredValues::of(schema),
            sought: sought.into_iter().map(str::to_owned).collect(),
        }
    }
}

/// Adds the strings in `expr`, without their prefixes.
fn add_literals<'a>(expr: &'a Expr, literals: &mut HashSet<&'a str>) {
    let inner: Vec<&Expr> = match expr {
        Expr::Literal(text) => return literals.extend(text.rsplit(':').next()),
        Expr::Binary(_, both) => vec![&both.0, &both.1],
        Expr::Call(_, arguments) => arguments.iter().collect(),
        Expr::Path(Start::Root | Start::Context, steps) => {
            steps.iter().flat_map(|step| &step.predicates).collect()
        }
        _ => Vec::new(),
    };
    for expr in inner {
        add_literals(expr, literals);
    }
}
