//! Which modules are implemented: those that were asked for, and those that their nodes refer to.

use std::collections::{HashSet, VecDeque};

use super::deviations;
use super::expand::Expander;
use super::file::Located;
use super::modules::Modules;
use super::outline::{ItemId, Outline, Prefixes};
use crate::load::Usage;
use crate::{ModuleId, Repair, Statement};

/// The nodes of all the implemented modules, and for each module whether it is one of them.
pub(super) fn build_outline<'a>(modules: &'a Modules<'a>) -> (Outline<'a>, Vec<bool>) {
    let mut needs = Needs {
        modules,
        implemented: vec![false; modules.selected.len()],
        unexpanded: VecDeque::new(),
        seen: HashSet::new(),
    };
    for (id, module) in modules.ids().zip(modules.selected) {
        if module.usage <= Usage::Implied {
            needs.implement(modules.tops(id).next().and_then(|top| top.file.served("")));
        }
    }
    let mut expander = Expander::new(Outline::new(modules));
    let mut scanned = 0;
    while !needs.unexpanded.is_empty() {
        let (mut augments, mut deviations) = (Vec::new(), Vec::new());
        while let Some(module) = needs.unexpanded.pop_front() {
            for top in modules.tops(module) {
                expander.add_file(top);
                augments.extend(top.each("augment"));
                deviations.extend(top.each("deviation"));
                for change in top.each("augment").chain(top.each("deviation")) {
                    needs.note_prefixes(change);
                }
            }
        }
        add_augments(&mut expander, augments);
        let outline = &mut expander.outline;
        let changed = deviations::apply(outline, deviations);
        for id in (scanned..outline.len() as u32).map(ItemId).chain(changed) {
            let is_served = outline.is_served(id);
            outline[id].properties().for_each(|property| needs.note(property, is_served));
        }
        scanned = outline.len() as u32;
    }
    (expander.outline, needs.implemented)
}

/// One augment may add the target of another, so wrong prefixes are repaired only once no other
/// is left that can be added.
fn add_augments<'a>(expander: &mut Expander<'a>, mut augments: Vec<Located<'a>>) {
    let mut is_repairing = false;
    loop {
        let before = augments.len();
        augments.retain(|&augment| {
            let outline = &expander.outline;
            let tops = &outline[ItemId::ROOT].children;
            let target = if is_repairing {
                outline.target(augment)
            } else {
                outline.find(tops, augment, augment.text(), Prefixes::Exact)
            };
            target.map(|target| expander.add_top_augment(target, augment)).is_err()
        });
        let is_stuck = augments.len() == before;
        if is_stuck && is_repairing {
            break;
        }
        is_repairing = is_stuck;
    }
    for augment in augments {
        if let Err(cause) = expander.outline.target(augment) {
            expander.outline.report_missing_target(augment, &cause, Repair::StatementLeftOut);
        }
    }
}

struct Needs<'a> {
    modules: &'a Modules<'a>,
    implemented: Vec<bool>,
    /// Those that are implemented, and whose nodes are not in the outline yet.
    unexpanded: VecDeque<ModuleId>,
    seen: HashSet<(*const Statement, bool)>,
}

impl<'a> Needs<'a> {
    fn implement(&mut self, module: Option<ModuleId>) {
        if let Some(id) = module
            && !self.implemented[id.index()]
            && self.modules.selected[id.index()].usage != Usage::Skipped
        {
            self.implemented[id.index()] = true;
            self.unexpanded.push_back(id);
        }
    }

    /// Implements the modules whose nodes `statement` names, or whose identity it has for a default.
    /// Of a node that is not served, only a leafref counts, since others may lead through it.
    fn note(&mut self, statement: Located<'a>, is_served: bool) {
        let mut pending = vec![statement];
        while let Some(statement) = pending.pop() {
            let keyword = statement.statement.keyword.as_str();
            let is_relevant = matches!(keyword, "path" | "type" | "typedef")
                || (is_served && matches!(keyword, "default" | "must" | "when"));
            if !is_relevant || !self.seen.insert((statement.address(), is_served)) {
                continue;
            }
            pending.extend(statement.children());
            match keyword {
                "type" => pending.extend(self.modules.typedef(statement).and_then(Result::ok)),
                "default" => self.implement(self.modules.identity_module(statement)),
                "typedef" => {}
                _ => self.note_prefixes(statement),
            }
        }
    }

    fn note_prefixes(&mut self, statement: Located<'a>) {
        let is_in_name = |c: char| c.is_alphanumeric() || "_-.:".contains(c);
        let outside_literals = statement.text().split(['\'', '"']).step_by(2);
        for word in outside_literals.flat_map(|text| text.split(|c| !is_in_name(c))) {
            if let Some((prefix, _)) =
                word.rsplit("::").next().and_then(|name| name.split_once(':'))
            {
                self.implement(statement.file.served(prefix).filter(|_| !prefix.is_empty()));
            }
        }
    }
}
