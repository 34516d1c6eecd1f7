//! Adding data definitions to the outline, with each `uses` replaced by its grouping.

use super::file::Located;
use super::grammar::{is_allowed, is_identifier};
use super::outline::{ItemId, Keyword, Outline, Prefixes};
use crate::{CODEGEN_EXTENSIONS, FIELD_NUMBER_OFFSET, ModuleId, Repair, Statement};

/// The most levels of nodes, and of groupings that use each other.
const MAX_DEPTH: usize = 500;
/// The most nodes and `uses`. A few groupings that each use the next twice would have no end.
const MAX_EXPANSIONS: usize = 8_000_000;
/// What a refine replaces. It adds to anything else.
const REPLACED: [&str; 6] =
    ["config", "default", "mandatory", "max-elements", "min-elements", "presence"];

pub(super) struct Expander<'a> {
    pub(super) outline: Outline<'a>,
    /// The module whose namespace the new nodes are in.
    module: ModuleId,
    /// The groupings that are being expanded.
    groupings: Vec<*const Statement>,
    expansions: usize,
}

impl<'a> Expander<'a> {
    pub(super) fn new(outline: Outline<'a>) -> Self {
        Self { outline, module: ModuleId(0), groupings: Vec::new(), expansions: 0 }
    }

    /// Adds the top-level nodes of a module or a submodule.
    pub(super) fn add_file(&mut self, top: Located<'a>) {
        self.module = top.file.module;
        self.add_block(ItemId::ROOT, top);
    }

    /// Adds the nodes of an augment at the top of a file.
    pub(super) fn add_top_augment(&mut self, target: ItemId, augment: Located<'a>) {
        self.module = augment.file.module;
        self.add_augment(target, augment);
    }

    /// Adds the nodes that `block` defines, and returns them.
    fn add_block(&mut self, parent: ItemId, block: Located<'a>) -> Vec<ItemId> {
        let first = self.outline[parent].children.len();
        for statement in block.children() {
            let keyword = Keyword::of(&statement.keyword);
            if (keyword.is_none() && statement.keyword != "uses")
                || !is_allowed(&block.keyword, &statement.keyword)
                || !self.has_room(parent, statement)
            {
                continue;
            }
            match keyword {
                Some(keyword) => self.add_node(parent, keyword, statement),
                None => self.add_uses(parent, statement),
            }
        }
        self.outline[parent].children[first..].to_vec()
    }

    fn has_room(&mut self, parent: ItemId, statement: Located<'a>) -> bool {
        self.expansions += 1;
        let cause = if self.expansions > MAX_EXPANSIONS {
            format!("the modules have over {MAX_EXPANSIONS} nodes")
        } else if self.groupings.len().max(self.outline.ancestry(parent).count()) >= MAX_DEPTH {
            format!("the nodes or groupings are over {MAX_DEPTH} levels deep")
        } else {
            return true;
        };
        self.outline.modules.findings.add(statement.error(cause, Repair::StatementLeftOut));
        false
    }

    fn add_node(&mut self, mut parent: ItemId, keyword: Keyword, statement: Located<'a>) {
        let name = &statement.argument;
        if !is_identifier(name) {
            return;
        }
        let is_in_choice = self.outline[parent].keyword == Keyword::Choice;
        if keyword == Keyword::Case && !is_in_choice {
            let cause = format!("the case {name} is not in a choice");
            return self.outline.report(parent, statement.error(cause, Repair::StatementLeftOut));
        }
        if keyword != Keyword::Case && is_in_choice {
            parent = self.outline.push(parent, Keyword::Case, name.clone(), self.module);
        }
        let id = self.outline.push(parent, keyword, name.clone(), self.module);
        self.outline[id].statement = Some(statement);
        self.apply_features(&[id], statement);
        if keyword != Keyword::Operation {
            self.add_block(id, statement);
            return;
        }
        // An augment may add to an input or an output that is not written.
        for name in ["input", "output"] {
            let parameters = self.outline.push(id, Keyword::Parameters, name.into(), self.module);
            if let Some(written) = statement.first(name) {
                self.outline[parameters].statement = Some(written);
                self.add_block(parameters, written);
            }
        }
    }

    fn add_uses(&mut self, parent: ItemId, uses: Located<'a>) {
        let grouping = match self.outline.modules.definition(uses, "grouping", uses.text()) {
            Ok(grouping) if !self.groupings.contains(&grouping.address()) => Ok(grouping),
            Ok(_) => Err(format!("the grouping {} uses itself", uses.text())),
            Err(cause) => Err(cause),
        };
        let grouping = match grouping {
            Ok(grouping) => grouping,
            Err(cause) => {
                return self.outline.report(parent, uses.error(cause, Repair::StatementLeftOut));
            }
        };
        self.groupings.push(grouping.address());
        let added = self.add_block(parent, grouping);
        self.groupings.pop();
        self.pass_on(&added, uses);
        self.add_extensions(parent, &added, uses);
        self.add_extensions(parent, &added, grouping);

        // Augments come first, since a refine may be of what they add.
        for change in uses.each("augment").chain(uses.each("refine")) {
            // The grouping's nodes are in the namespace of whoever uses it, whatever the prefix.
            match self.outline.find(&added, change, change.text(), Prefixes::Loose) {
                Ok(target) if change.keyword == "augment" => {
                    // The augment may use the same grouping again, but not without end.
                    self.groupings.push(change.address());
                    self.add_augment(target, change);
                    self.groupings.pop();
                }
                Ok(target) => self.refine(target, change),
                Err(cause) => {
                    let cause = format!("the target of the {} is missing: {cause}", change.keyword);
                    self.outline.report(parent, change.error(cause, Repair::StatementLeftOut));
                }
            }
        }
    }

    fn add_augment(&mut self, target: ItemId, augment: Located<'a>) {
        use Keyword::{AnyData, Leaf, LeafList, Operation};
        if matches!(self.outline[target].keyword, AnyData | Leaf | LeafList | Operation) {
            let cause = "the target of the augment cannot have children";
            return self.outline.report(target, augment.error(cause, Repair::StatementLeftOut));
        }
        let added = self.add_block(target, augment);
        self.pass_on(&added, augment);
        self.add_extensions(target, &[], augment);
    }

    fn refine(&mut self, target: ItemId, refine: Located<'a>) {
        let properties = &mut self.outline[target].changes().properties;
        for keyword in REPLACED.into_iter().filter(|keyword| refine.first(keyword).is_some()) {
            properties.retain(|property| property.keyword != keyword);
        }
        let is_given = |one: &Located<'_>| one.is_extension() || is_allowed("refine", &one.keyword);
        properties.extend(refine.children().filter(is_given));
        self.apply_features(&[target], refine);
    }

    /// Gives the nodes that a `uses` or an augment has `added` its conditions.
    fn pass_on(&mut self, added: &[ItemId], from: Located<'a>) {
        self.apply_features(added, from);
        if let Some(when) = from.first("when") {
            for &id in added {
                self.outline[id].changes().properties.push(when);
            }
        }
    }

    fn apply_features(&mut self, items: &[ItemId], statement: Located<'a>) {
        if let Some(unmet) = self.outline.modules.unmet_feature(statement) {
            for &id in items {
                self.outline[id].changes().removed_by = Some(unmet);
            }
        }
    }

    /// An offset of field numbers is for the nodes that were `added`, and any other extension for
    /// their parent.
    fn add_extensions(&mut self, parent: ItemId, added: &[ItemId], from: Located<'a>) {
        for statement in from.children() {
            let Some(used) = self.outline.modules.extension(statement) else { continue };
            let is_offset = used.name == FIELD_NUMBER_OFFSET && used.module == CODEGEN_EXTENSIONS;
            if is_offset && from.keyword == "uses" {
                self.add_to_data_nodes(added, statement);
            } else if !is_offset && parent != ItemId::ROOT {
                self.outline[parent].changes().properties.push(statement);
            }
        }
    }

    fn add_to_data_nodes(&mut self, items: &[ItemId], statement: Located<'a>) {
        for &id in items {
            if self.outline[id].keyword.is_choice_or_case() {
                self.add_to_data_nodes(&self.outline[id].children.clone(), statement);
            } else {
                self.outline[id].changes().properties.push(statement);
            }
        }
    }
}
