//! Which items of the outline become data nodes, and in which order.

use std::collections::HashSet;
use std::ops::Range;

use super::file::split_name;
use super::outline::{ItemId, Keyword, Outline};
use crate::{CaseId, ChoiceId, NodeId, Repair};

#[derive(Default)]
pub(super) struct Layout {
    /// By node id.
    pub(super) slots: Vec<Slot>,
    /// By case id, each with its choice.
    pub(super) cases: Vec<(ItemId, ChoiceId)>,
    /// By choice id.
    pub(super) choices: Vec<ChoiceSlot>,
    /// By item id.
    nodes: Vec<Option<NodeId>>,
}

/// The place of one data node.
pub(super) struct Slot {
    pub(super) item: ItemId,
    pub(super) parent: Option<NodeId>,
    pub(super) children: Range<u32>,
    pub(super) case: Option<CaseId>,
    pub(super) config: bool,
    pub(super) is_key: bool,
}

pub(super) struct ChoiceSlot {
    pub(super) item: ItemId,
    pub(super) outer: Option<CaseId>,
    pub(super) cases: Vec<CaseId>,
    pub(super) config: bool,
}

/// What an item takes from those above it.
#[derive(Clone, Copy)]
struct Context {
    parent: NodeId,
    case: Option<CaseId>,
    config: bool,
}

impl Layout {
    pub(super) fn new(outline: &mut Outline<'_>) -> Self {
        let mut layout = Self { nodes: vec![None; outline.len()], ..Self::default() };
        let (item, children) = (ItemId::ROOT, 0..0);
        layout.slots.push(Slot {
            item,
            parent: None,
            children,
            case: None,
            config: true,
            is_key: false,
        });
        layout.nodes[item.index()] = Some(NodeId::ROOT);
        layout.add_children(outline, NodeId::ROOT);
        layout
    }

    /// The data node that an item became, if it did.
    pub(super) fn node(&self, item: ItemId) -> Option<NodeId> {
        self.nodes[item.index()]
    }

    pub(super) fn slot(&self, node: NodeId) -> &Slot {
        &self.slots[node.index()]
    }

    /// Gives the children of `parent` consecutive ids, keys first, and then goes below each.
    fn add_children(&mut self, outline: &mut Outline<'_>, parent: NodeId) {
        let Slot { item, mut config, .. } = self.slots[parent.index()];
        let first = self.slots.len() as u32;
        let keys = keys(outline, item);
        if config && outline[item].keyword == Keyword::List && keys.is_empty() {
            report(outline, item, "", "a list of configuration needs a key", "it is read-only");
            config = false;
            self.slots[parent.index()].config = false;
        }
        let context = Context { parent, case: None, config };
        for key in keys {
            if config && outline[key].says("config", "false") {
                let cause = "a key cannot be read-only in a list of configuration";
                report(outline, key, "config", cause, "it is configuration");
            }
            self.push(key, context, true);
        }
        self.add_items(outline, item, context, &mut HashSet::new());
        let children = first..self.slots.len() as u32;
        self.slots[parent.index()].children = children.clone();
        for child in children {
            self.add_children(outline, NodeId(child));
        }
    }

    /// Adds the data nodes in `holder`. `names` has those that their parent has so far.
    fn add_items(
        &mut self,
        outline: &mut Outline<'_>,
        holder: ItemId,
        context: Context,
        names: &mut HashSet<(u32, arcstr::ArcStr)>,
    ) {
        for id in sorted_children(outline, holder) {
            let item = &outline[id];
            if item.keyword.is_operation() {
                continue;
            }
            if item.keyword != Keyword::Choice && !names.insert((item.module.0, item.name.clone()))
            {
                if let Some(statement) = item.statement {
                    let cause = format!("{} is defined twice", item.name);
                    outline.report(id, statement.error(cause, Repair::StatementLeftOut));
                }
                outline[id].changes().removed_by = outline[id].statement;
                continue;
            }
            if self.node(id).is_some() {
                continue;
            }
            if !context.config && item.says("config", "true") {
                report(
                    outline,
                    id,
                    "config",
                    "configuration cannot be within state",
                    "it is read-only",
                );
            }
            let context =
                Context { config: context.config && !item.says("config", "false"), ..context };
            if item.keyword == Keyword::Choice {
                self.add_choice(outline, id, context, names);
            } else {
                self.push(id, context, false);
            }
        }
    }

    fn add_choice(
        &mut self,
        outline: &mut Outline<'_>,
        item: ItemId,
        context: Context,
        names: &mut HashSet<(u32, arcstr::ArcStr)>,
    ) {
        let choice = ChoiceId(self.choices.len() as u32);
        let Context { case: outer, config, .. } = context;
        self.choices.push(ChoiceSlot { item, outer, cases: Vec::new(), config });
        for id in sorted_children(outline, item) {
            // A shorthand case goes with its node.
            if outline[id].statement.is_none() && outline.served_children(id).next().is_none() {
                continue;
            }
            let case = CaseId(self.cases.len() as u32);
            self.cases.push((id, choice));
            self.choices[choice.0 as usize].cases.push(case);
            self.add_items(outline, id, Context { case: Some(case), ..context }, names);
        }
    }

    fn push(&mut self, item: ItemId, Context { parent, case, config }: Context, is_key: bool) {
        self.nodes[item.index()] = Some(NodeId(self.slots.len() as u32));
        self.slots.push(Slot { item, parent: Some(parent), children: 0..0, case, config, is_key });
    }
}

/// Those of its own module come first, and then each other module's, by its name.
pub(super) fn sorted_children(outline: &Outline<'_>, parent: ItemId) -> Vec<ItemId> {
    let own = (parent != ItemId::ROOT).then_some(outline[parent].module);
    let mut children: Vec<_> = outline.served_children(parent).collect();
    children.sort_by_key(|&child| (Some(outline[child].module) != own, outline[child].module));
    children
}

/// The key leaves of a list. One that was removed is brought back, since entries need it.
fn keys(outline: &mut Outline<'_>, list: ItemId) -> Vec<ItemId> {
    let mut keys = Vec::new();
    let statement = outline[list].first("key").filter(|_| outline[list].keyword == Keyword::List);
    let Some(statement) = statement else { return keys };
    for name in statement.text().split_whitespace() {
        let leaves = outline[list].children.iter().copied().filter(|&id| {
            outline[id].keyword == Keyword::Leaf && outline[id].name == split_name(name).1
        });
        let best = leaves.min_by_key(|&id| {
            (outline[id].module != outline[list].module, outline[id].removed_by().is_some())
        });
        let Some(key) = best.filter(|key| !keys.contains(key)) else {
            let cause = format!("the key {name} is not a leaf of the list, or is given twice");
            outline.report(list, statement.error(cause, Repair::by("it is no key")));
            continue;
        };
        if outline[key].removed_by().is_some() {
            let cause = format!("the key {name} is not supported, but its list is");
            outline.report_absence(list, statement.error(cause, Repair::by("the key stays")), key);
            outline[key].changes().removed_by = None;
        }
        keys.push(key);
    }
    keys
}

/// Reports a fault at an item's `property`, or else at its own statement.
fn report(outline: &Outline<'_>, id: ItemId, property: &str, cause: &str, repair: &str) {
    if let Some(statement) = outline[id].first(property).or(outline[id].statement) {
        outline.report(id, statement.error(cause, Repair::by(repair)));
    }
}
