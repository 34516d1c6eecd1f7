//! A `must` that compares optional leaves, and forgets that their container exists without them.
//!
//! A container without presence exists wherever its parent does. Such a `must` therefore refuses
//! every parent that has no use for the leaves. One that only asks for a leaf to exist means it.

use std::sync::Arc;

use super::readings::{Trail, follow};
use super::{Meant, not, or};
use crate::xpath::{Expr, Function, Operator, Start};
use crate::{Node, Schema, XPath};

/// "None of the leaves is set", if `must` on `container` is of this kind.
pub(super) fn meant(schema: &Schema, must: &XPath, container: &Node) -> Option<Meant> {
    if !container.is_structural() {
        return None;
    }
    let mut unset = Unset { schema, must, container, leaves: Vec::new(), compares: false };
    if unset.truth(&must.expr)? || !unset.compares {
        return None;
    }
    let names: Vec<_> = unset.leaves.iter().map(|(leaf, _)| leaf.name.as_str()).collect();
    let names = names.join(" or ");
    let any_is_set = unset.leaves.iter().map(|&(_, path)| path.clone()).reduce(or)?;
    Some(Meant {
        condition: XPath { expr: Arc::new(not(any_is_set)), ..must.clone() },
        cause: "is false while nothing is set in the container".to_owned(),
        repair: format!("it applies only where {names} is set"),
    })
}

/// Evaluates a condition on a container in which nothing is set.
struct Unset<'a> {
    schema: &'a Schema,
    must: &'a XPath,
    container: &'a Node,
    /// The leaves that were read, each with its path.
    leaves: Vec<(&'a Node, &'a Expr)>,
    compares: bool,
}

impl<'a> Unset<'a> {
    /// `None` if it depends on anything but the container's optional leaves.
    fn truth(&mut self, expr: &'a Expr) -> Option<bool> {
        use Operator::{And, Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual, Or};
        match expr {
            // Both sides are always read, for their leaves.
            Expr::Binary(Or, both) => Some(self.truth(&both.0)? | self.truth(&both.1)?),
            Expr::Binary(And, both) => Some(self.truth(&both.0)? & self.truth(&both.1)?),
            Expr::Call(Function::Not, arguments) => Some(!self.truth(arguments.first()?)?),
            Expr::Binary(
                Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual,
                both,
            ) => {
                for operand in [&both.0, &both.1] {
                    if !matches!(operand, Expr::Literal(_) | Expr::Number(_)) {
                        self.read_leaf(operand)?;
                    }
                }
                self.compares = true;
                // No comparison with a leaf that is not there is true, not even `!=`.
                Some(false)
            }
            _ => self.read_leaf(expr).map(|()| false),
        }
    }

    /// `None` unless `path` leads to a leaf in the container that need not have a value.
    fn read_leaf(&mut self, path: &'a Expr) -> Option<()> {
        let steps = match path {
            Expr::Path(Start::Context, steps) => steps,
            Expr::Path(start, steps) if start.is_current() => steps,
            _ => return None,
        };
        let schema = self.schema;
        let Trail::Found(trail) = follow(schema, self.must, self.container.id, steps) else {
            return None;
        };
        let leaf = &schema[*trail.last()?];
        let is_inside = schema.ancestry(leaf.id).any(|above| above.id == self.container.id);
        if !is_inside || !leaf.holds_value() || leaf.has_default() || leaf.constraints.min > 0 {
            return None;
        }
        if self.leaves.iter().all(|(known, _)| known.id != leaf.id) {
            self.leaves.push((leaf, path));
        }
        Some(())
    }
}
