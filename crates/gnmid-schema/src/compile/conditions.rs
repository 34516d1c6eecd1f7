//! `when` and `must`.

use super::file::Located;
use super::layout::Layout;
use super::modules::unknown_prefix;
use super::nodes::NodeBuilder;
use super::outline::{ItemId, Outline};
use crate::slips::Slip;
use crate::xpath::{Expr, NodeTest, Start};
use crate::{Must, Repair, When, XPath};

impl<'a> NodeBuilder<'a, '_> {
    /// The conditions on an item, and on the cases and choices between it and its data parent.
    pub(super) fn whens(&mut self, id: ItemId) -> Vec<When> {
        let outline = self.outline;
        let mut whens = self.own_whens(id);
        let above = outline.ancestry(id).skip(1);
        for holder in above.take_while(|&above| outline[above].keyword.is_choice_or_case()) {
            if !self.shared_whens.contains_key(&holder) {
                let own = self.own_whens(holder);
                self.shared_whens.insert(holder, own);
            }
            whens.extend_from_slice(&self.shared_whens[&holder]);
        }
        whens
    }

    /// Its own condition, and those that `uses` and augments give it.
    fn own_whens(&mut self, id: ItemId) -> Vec<When> {
        let item = &self.outline[id];
        let own = item.statement.and_then(|statement| statement.first("when"));
        let own = own.filter(|_| !item.keyword.is_choice_or_case()).map(Located::address);
        let mut whens = Vec::new();
        for statement in item.each("when") {
            let at_parent = Some(statement.address()) != own;
            if let Some(condition) = self.xpath(id, statement) {
                whens.push(When { condition, at_parent, as_written: None });
            }
        }
        whens
    }

    pub(super) fn musts(&mut self, id: ItemId) -> Vec<Must> {
        let mut musts = Vec::new();
        for statement in self.outline[id].each("must") {
            if let Some(condition) = self.xpath(id, statement) {
                musts.push(Must { condition, error_info: statement.error_info() });
            }
        }
        musts
    }

    fn xpath(&mut self, id: ItemId, statement: Located<'a>) -> Option<XPath> {
        let text = self.outline.modules.meaning(statement);
        let cause = match self.expressions.parse(&text) {
            Some(expr) => {
                match find_prefix(&expr, &|prefix| statement.file.served(prefix).is_none()) {
                    Some(prefix) => unknown_prefix(statement, prefix),
                    None => {
                        let (prefixes, module) =
                            (statement.file.prefixes.clone(), self.outline[id].module);
                        return Some(XPath { text, expr, prefixes, module });
                    }
                }
            }
            None => "it is not XPath".to_owned(),
        };
        let written = one_line(statement);
        let cause = format!("the {} \"{written}\" is faulty: {cause}", statement.keyword);
        self.outline.report(id, statement.error(cause, Repair::ConstraintLeftOut));
        None
    }
}

/// Makes a warning of a repaired condition, at the statement that it comes from.
pub(super) fn report_slip(outline: &Outline<'_>, layout: &Layout, slip: Slip) {
    let Slip { node, keyword, text, cause, repair } = slip;
    let item = layout.slot(node).item;
    let mut statements = outline.ancestry(item).flat_map(|holder| outline[holder].each(keyword));
    if let Some(statement) = statements.find(|&one| outline.modules.meaning(one) == text) {
        let cause = format!("the {keyword} \"{}\" {cause}", one_line(statement));
        outline.report(item, statement.error(cause, Repair::Repaired(repair)).into_warning());
    }
}

fn one_line(statement: Located<'_>) -> String {
    statement.text().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The first prefix of a node's name in `expr` that `is_wanted`.
fn find_prefix<'a>(expr: &'a Expr, is_wanted: &dyn Fn(&str) -> bool) -> Option<&'a str> {
    let in_any = |all: &'a [Expr]| all.iter().find_map(|one| find_prefix(one, is_wanted));
    match expr {
        Expr::Literal(_) | Expr::Number(_) => None,
        Expr::Negative(operand) => find_prefix(operand, is_wanted),
        Expr::Binary(_, both) => {
            find_prefix(&both.0, is_wanted).or_else(|| find_prefix(&both.1, is_wanted))
        }
        Expr::Call(_, arguments) => in_any(arguments),
        Expr::Path(start, steps) => {
            let in_start = match start {
                Start::Nodes(nodes, predicates) => {
                    find_prefix(nodes, is_wanted).or(in_any(predicates))
                }
                Start::Root | Start::Context => None,
            };
            in_start.or_else(|| {
                steps.iter().find_map(|step| match &step.test {
                    NodeTest::Name(Some(prefix), _) if is_wanted(prefix) => Some(prefix.as_str()),
                    _ => in_any(&step.predicates),
                })
            })
        }
    }
}
