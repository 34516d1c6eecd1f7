//! Which modules are implemented: those that were asked for, and those that their nodes refer to.

use std::collections::HashSet;

use super::expand::Expander;
use super::file::{Located, split_name};
use super::modules::Modules;
use super::outline::{ItemId, Outline, Prefixes};
use crate::load::Usage;
use crate::{Finding, ModuleId, Repair, Statement};

/// The nodes of all the implemented modules, and for each module whether it is one of them.
pub(super) fn build_outline<'a>(modules: &'a Modules<'a>) -> (Outline<'a>, Vec<bool>) {
    let mut needs = Needs {
        modules,
        implemented: vec![false; modules.selected.len()],
        unexpanded: Vec::new(),
        seen: HashSet::new(),
    };
    for (id, module) in modules.ids().zip(modules.selected) {
        if module.usage <= Usage::Implied {
            needs.implement(modules.tops(id).next().and_then(|top| top.file.served("")));
        }
    }
    let mut expander = Expander::new(Outline::new(modules));
    let mut augments = Vec::new();
    let mut scanned = 0;
    while !needs.unexpanded.is_empty() {
        for top in std::mem::take(&mut needs.unexpanded).into_iter().flat_map(|id| modules.tops(id))
        {
            expander.add_file(top);
            augments.extend(top.each("augment"));
            top.each("augment").chain(top.each("deviation")).for_each(|one| needs.note(one));
        }
        add_augments(&mut expander, &mut augments, needs.unexpanded.is_empty());
        for index in scanned..expander.outline.len() {
            expander.outline[ItemId(index as u32)].properties().for_each(|one| needs.note(one));
        }
        scanned = expander.outline.len();
    }
    let outline = expander.outline;
    for augment in augments {
        if let Err(cause) = outline.target(augment) {
            modules.findings.add(missing_target(
                modules,
                augment,
                &cause,
                Repair::StatementLeftOut,
            ));
        }
    }
    (outline, needs.implemented)
}

/// Adds the augments whose targets are there, and leaves the others. One may add another's target.
fn add_augments<'a>(
    expander: &mut Expander<'a>,
    augments: &mut Vec<Located<'a>>,
    may_repair: bool,
) {
    let mut is_repairing = false;
    loop {
        let before = augments.len();
        augments.retain(|&augment| {
            let outline = &expander.outline;
            let target = if is_repairing {
                outline.target(augment)
            } else {
                outline.find(
                    &outline[ItemId::ROOT].children,
                    augment,
                    augment.text(),
                    Prefixes::Exact,
                )
            };
            target.map(|target| expander.add_top_augment(target, augment)).is_err()
        });
        let is_stuck = augments.len() == before;
        if is_stuck && (is_repairing || !may_repair) {
            return;
        }
        is_repairing = is_stuck;
    }
}

/// The finding for an augment or a deviation without a target. It is only a warning if the path
/// leads into a module that the user has skipped.
pub(super) fn missing_target(
    modules: &Modules<'_>,
    statement: Located<'_>,
    cause: &str,
    repair: Repair,
) -> Finding {
    let cause = format!("the target of the {} is missing: {cause}", statement.keyword);
    let steps =
        statement.text().split('/').filter_map(|step| statement.file.served(split_name(step).0));
    let is_error =
        !steps.into_iter().any(|id| modules.selected[id.index()].usage == Usage::Skipped);
    let path = Some(statement.text().split_whitespace().collect());
    Finding { is_error, path, ..statement.error(cause, repair) }
}

struct Needs<'a> {
    modules: &'a Modules<'a>,
    implemented: Vec<bool>,
    /// Those that are implemented, and whose nodes are not in the outline yet.
    unexpanded: Vec<ModuleId>,
    seen: HashSet<*const Statement>,
}

impl<'a> Needs<'a> {
    fn implement(&mut self, module: Option<ModuleId>) {
        if let Some(id) = module
            && !self.implemented[id.index()]
            && self.modules.selected[id.index()].usage != Usage::Skipped
        {
            self.implemented[id.index()] = true;
            self.unexpanded.push(id);
        }
    }

    /// Implements the modules whose nodes or identities `statement` names.
    fn note(&mut self, statement: Located<'a>) {
        let mut pending = vec![statement];
        while let Some(statement) = pending.pop() {
            let keyword = statement.statement.keyword.as_str();
            let is_relevant = matches!(
                keyword,
                "augment"
                    | "default"
                    | "deviate"
                    | "deviation"
                    | "must"
                    | "path"
                    | "type"
                    | "typedef"
                    | "when"
            );
            if !is_relevant || !self.seen.insert(statement.address()) {
                continue;
            }
            pending.extend(statement.children());
            match keyword {
                "type" => pending.extend(self.modules.typedef(statement).and_then(Result::ok)),
                "default" => self.implement(self.modules.identity_module(statement)),
                "deviate" | "typedef" => {}
                _ => self.note_prefixes(statement),
            }
        }
    }

    fn note_prefixes(&mut self, statement: Located<'a>) {
        let is_in_name = |c: char| c.is_alphanumeric() || "_-.:".contains(c);
        for word in statement.text().split(|c| !is_in_name(c)) {
            if let Some((prefix, _)) =
                word.rsplit("::").next().and_then(|name| name.split_once(':'))
            {
                self.implement(statement.file.served(prefix).filter(|_| !prefix.is_empty()));
            }
        }
    }
}
