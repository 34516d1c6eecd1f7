//! The schema's data nodes, cases and choices.

use std::cell::RefCell;
use std::collections::HashMap;

use super::defaults;
use super::file::split_name;
use super::layout::{ChoiceSlot, Layout, Slot};
use super::outline::{ItemId, Keyword, Outline, Prefixes};
use super::types::Types;
use crate::schema::OC_EXTENSIONS;
use crate::xpath::ParseCache;
use crate::{
    Case, Choice, Constraints, Dependencies, Extension, Kind, Leaf, List, Node, NodeId, Repair,
    When,
};

pub(super) struct NodeBuilder<'a, 'b> {
    pub(super) outline: &'b Outline<'a>,
    pub(super) layout: &'b Layout,
    pub(super) types: Types<'a>,
    pub(super) expressions: ParseCache,
    /// The conditions on each choice and case, which all its nodes share.
    pub(super) shared_whens: HashMap<ItemId, Vec<When>>,
    /// The children of each item that a leafref goes through, those in choices too, sorted by name.
    pub(super) by_name: RefCell<HashMap<ItemId, Vec<ItemId>>>,
}

impl<'a, 'b> NodeBuilder<'a, 'b> {
    pub(super) fn new(outline: &'b Outline<'a>, layout: &'b Layout, implemented: &[bool]) -> Self {
        let types = Types::new(outline.modules, implemented);
        let (expressions, shared_whens, by_name) = Default::default();
        Self { outline, layout, types, expressions, shared_whens, by_name }
    }

    pub(super) fn nodes(&mut self) -> Vec<Node> {
        let slots = self.layout.slots.iter().enumerate();
        slots.map(|(index, slot)| self.node(NodeId(index as u32), slot)).collect()
    }

    pub(super) fn cases(&self) -> Vec<Case> {
        let cases = self.layout.cases.iter();
        cases
            .map(|&(item, choice)| Case { name: self.outline[item].name.clone(), choice })
            .collect()
    }

    pub(super) fn choices(&mut self) -> Vec<Choice> {
        self.layout.choices.iter().map(|slot| self.choice(slot)).collect()
    }

    fn node(&mut self, id: NodeId, slot: &Slot) -> Node {
        let item = &self.outline[slot.item];
        let user_ordered = item.says("ordered-by", "user");
        let kind = match item.keyword {
            Keyword::AnyData => Kind::AnyData,
            Keyword::Leaf => Kind::Leaf(self.leaf(slot, false)),
            // State has no order of the system's to be put in.
            Keyword::LeafList => Kind::LeafList(self.leaf(slot, user_ordered || !slot.config)),
            Keyword::List => {
                let children = slot.children.clone().map(NodeId);
                let keys = children.take_while(|&child| self.layout.slot(child).is_key).collect();
                Kind::List(List { keys, user_ordered: user_ordered && slot.config })
            }
            _ => Kind::Container { presence: item.first("presence").is_some() },
        };
        let extensions: Vec<_> =
            item.properties().filter_map(|one| self.outline.modules.extension(one)).collect();
        let atomic = Extension::find(&extensions, OC_EXTENSIONS, "telemetry-atomic").is_some()
            && matches!(kind, Kind::Container { .. } | Kind::List(_));
        let has_user_ordered = matches!(kind, Kind::List(List { user_ordered: true, .. }));
        Node {
            id,
            name: item.name.clone(),
            module: item.module,
            parent: slot.parent,
            kind,
            config: slot.config,
            has_state: !slot.config,
            needs_prefix: false,
            case: slot.case,
            constraints: self.constraints(slot),
            dependencies: Dependencies::default(),
            atomic,
            has_atomic: atomic,
            has_user_ordered,
            twin: None,
            extensions,
            children: slot.children.clone(),
        }
    }

    /// Its default is read once the schema can check it.
    fn leaf(&mut self, slot: &Slot, user_ordered: bool) -> Leaf {
        let (declared, members, references) = self.leaf_types(slot);
        let is_leafref = declared.alternatives().len() == 1 && declared.builtin_name() == "leafref";
        let key = self.outline[slot.item].statement.filter(|_| slot.is_key);
        let ignored = key.and_then(|key| defaults::as_defined(self.outline.modules, key));
        Leaf {
            target: references.first().filter(|_| is_leafref).map(|reference| reference.target),
            declared,
            members,
            default: None,
            ignored_default: ignored.map(|default| default.argument.clone()),
            is_key: slot.is_key,
            user_ordered,
            references,
        }
    }

    fn constraints(&mut self, slot: &Slot) -> Constraints {
        let item = &self.outline[slot.item];
        let count = |keyword| item.first(keyword)?.text().parse::<u32>().ok().filter(|&it| it > 0);
        let (mut min, max) = match item.keyword {
            Keyword::List | Keyword::LeafList => {
                (count("min-elements").unwrap_or(0), count("max-elements"))
            }
            Keyword::Leaf | Keyword::AnyData => (item.says("mandatory", "true").into(), None),
            _ => (0, None),
        };
        if let Some(statement) =
            item.first("min-elements").filter(|_| max.is_some_and(|max| max < min))
        {
            let cause = "min-elements is above max-elements";
            self.outline.report(slot.item, statement.error(cause, Repair::ConstraintLeftOut));
            min = 0;
        }
        let unique = if slot.config { self.unique(slot.item) } else { Vec::new() };
        Constraints { when: self.whens(slot.item), must: self.musts(slot.item), min, max, unique }
    }

    fn unique(&self, list: ItemId) -> Vec<Vec<NodeId>> {
        let outline = self.outline;
        let mut constraints = Vec::new();
        for statement in outline[list].each("unique") {
            let leaf = |path: &str| {
                let found =
                    outline.find(&outline[list].children, statement, path, Prefixes::Loose)?;
                let mut between = outline.ancestry(found).take_while(|&above| above != list);
                if outline[found].keyword != Keyword::Leaf
                    || between.any(|above| outline[above].keyword == Keyword::List)
                {
                    return Err(format!("{path} is not one leaf of the entry"));
                }
                Ok(self.layout.node(found))
            };
            match statement
                .text()
                .split_whitespace()
                .map(leaf)
                .collect::<Result<Option<Vec<_>>, _>>()
            {
                // Entries that lack one of the leaves never clash, and so all do if it is not served.
                Ok(leaves) => constraints.extend(leaves.filter(|leaves| !leaves.is_empty())),
                Err(cause) => {
                    let cause = format!("the unique is faulty: {cause}");
                    outline.report(list, statement.error(cause, Repair::ConstraintLeftOut));
                }
            }
        }
        constraints
    }

    fn choice(&mut self, slot: &ChoiceSlot) -> Choice {
        let (outline, item) = (self.outline, &self.outline[slot.item]);
        let is_mandatory = item.says("mandatory", "true");
        let mut default = None;
        if let Some(statement) = item.first("default") {
            let name = split_name(statement.text()).1;
            let cause = if item.children.iter().all(|&case| outline[case].name != name) {
                Some(format!("the default {name} is not a case of the choice {}", item.name))
            } else {
                is_mandatory
                    .then(|| format!("the choice {} is mandatory, and has a default", item.name))
            };
            match cause {
                Some(cause) => {
                    outline.report(slot.item, statement.error(cause, Repair::StatementLeftOut))
                }
                None => {
                    let mut cases = slot.cases.iter().copied();
                    default = cases
                        .find(|case| outline[self.layout.cases[case.0 as usize].0].name == name);
                }
            }
        }
        Choice {
            name: item.name.clone(),
            mandatory: is_mandatory && slot.config && self.has_data(slot.item),
            default,
            when: self.whens(slot.item),
            outer: slot.outer,
        }
    }

    /// Whether anything is left to choose.
    fn has_data(&self, item: ItemId) -> bool {
        let children = &self.outline[item].children;
        self.layout.node(item).is_some() || children.iter().any(|&child| self.has_data(child))
    }
}
