//! The tree of schema nodes, as YANG sees it: with choices, cases, operations and what is not served.

use std::ops::{Index, IndexMut};

use arcstr::ArcStr;

use super::file::{Located, split_name};
use super::modules::{Modules, unknown_prefix};
use crate::load::Usage;
use crate::{Finding, ModuleId, Repair};

pub(super) struct Outline<'a> {
    pub(super) modules: &'a Modules<'a>,
    items: Vec<Item<'a>>,
}

/// An item's place in its outline. A parent comes before its children.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ItemId(pub(super) u32);

impl ItemId {
    pub(super) const ROOT: Self = Self(0);

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// One schema node.
pub(super) struct Item<'a> {
    pub(super) keyword: Keyword,
    pub(super) name: ArcStr,
    pub(super) module: ModuleId,
    pub(super) parent: ItemId,
    pub(super) children: Vec<ItemId>,
    /// `None` for the root, a shorthand case, and an input or output that is not written.
    pub(super) statement: Option<Located<'a>>,
    /// Boxed, since few have any.
    changes: Option<Box<Changes<'a>>>,
}

/// What statements elsewhere do to an item.
pub(super) struct Changes<'a> {
    /// Its substatements, with those that refines, deviations, `uses` and augments give it.
    pub(super) properties: Vec<Located<'a>>,
    /// Why it is not served: an `if-feature`, a deviation, or its own faulty statement.
    pub(super) removed_by: Option<Located<'a>>,
    /// The last deviation that changed it.
    pub(super) deviation: Option<Located<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keyword {
    AnyData,
    Case,
    Choice,
    Container,
    Leaf,
    LeafList,
    List,
    Notification,
    /// An RPC or an action.
    Operation,
    /// An input or an output.
    Parameters,
}

impl Keyword {
    pub(super) fn of(keyword: &str) -> Option<Self> {
        Some(match keyword {
            "anydata" | "anyxml" => Self::AnyData,
            "case" => Self::Case,
            "choice" => Self::Choice,
            "container" => Self::Container,
            "leaf" => Self::Leaf,
            "leaf-list" => Self::LeafList,
            "list" => Self::List,
            "notification" => Self::Notification,
            "action" | "rpc" => Self::Operation,
            _ => return None,
        })
    }

    /// Whether data has no trace of it.
    pub(super) fn is_choice_or_case(self) -> bool {
        self == Self::Choice || self == Self::Case
    }

    pub(super) fn is_operation(self) -> bool {
        self == Self::Operation || self == Self::Notification
    }
}

impl<'a> Item<'a> {
    pub(super) fn properties(&self) -> impl Iterator<Item = Located<'a>> {
        let own = self.statement.filter(|_| self.changes.is_none());
        let changed = self.changes.iter().flat_map(|changes| changes.properties.iter().copied());
        own.into_iter().flat_map(Located::children).chain(changed)
    }

    pub(super) fn each(&self, keyword: &str) -> impl Iterator<Item = Located<'a>> {
        self.properties().filter(move |property| property.keyword == keyword)
    }

    pub(super) fn first(&self, keyword: &str) -> Option<Located<'a>> {
        self.each(keyword).next()
    }

    pub(super) fn says(&self, keyword: &str, argument: &str) -> bool {
        self.first(keyword).is_some_and(|property| property.argument == argument)
    }

    pub(super) fn removed_by(&self) -> Option<Located<'a>> {
        self.changes.as_ref()?.removed_by
    }

    pub(super) fn changes(&mut self) -> &mut Changes<'a> {
        self.changes.get_or_insert_with(|| {
            let properties = self.statement.into_iter().flat_map(Located::children).collect();
            Box::new(Changes { properties, removed_by: None, deviation: None })
        })
    }
}

/// How strictly the prefixes in a path are taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Prefixes {
    Exact,
    /// A name that its module lacks stands for any other module's.
    Loose,
}

impl<'a> Outline<'a> {
    pub(super) fn new(modules: &'a Modules<'a>) -> Self {
        let root = Item {
            keyword: Keyword::Container,
            name: ArcStr::new(),
            module: ModuleId(0),
            parent: ItemId::ROOT,
            children: Vec::new(),
            statement: None,
            changes: None,
        };
        Self { modules, items: vec![root] }
    }

    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    /// Adds an item with no statement yet.
    pub(super) fn push(
        &mut self,
        parent: ItemId,
        keyword: Keyword,
        name: ArcStr,
        module: ModuleId,
    ) -> ItemId {
        let (id, children) = (ItemId(self.items.len() as u32), Vec::new());
        self.items.push(Item {
            keyword,
            name,
            module,
            parent,
            children,
            statement: None,
            changes: None,
        });
        self[parent].children.push(id);
        id
    }

    /// `id` and the items above it, without the root.
    pub(super) fn ancestry(&self, id: ItemId) -> impl Iterator<Item = ItemId> {
        let all = std::iter::successors(Some(id), |&id| Some(self[id].parent));
        all.take_while(|&id| id != ItemId::ROOT)
    }

    /// Whether nothing has removed it, or an item above it.
    pub(super) fn is_served(&self, id: ItemId) -> bool {
        self.ancestry(id).all(|id| self[id].removed_by().is_none())
    }

    /// The children of `parent` that nothing has removed.
    pub(super) fn served_children(&self, parent: ItemId) -> impl Iterator<Item = ItemId> {
        self[parent].children.iter().copied().filter(|&child| self[child].removed_by().is_none())
    }

    /// The item that `path` leads to from among `candidates`, where `user` stands. An item that is
    /// removed is found too. The error says where the path is lost.
    pub(super) fn find(
        &self,
        candidates: &[ItemId],
        user: Located<'_>,
        path: &str,
        prefixes: Prefixes,
    ) -> Result<ItemId, String> {
        let mut found = None;
        for step in path.split('/').filter(|step| !step.trim().is_empty()) {
            let (prefix, name) = split_name(step);
            let module = user.file.served(prefix);
            let among = found.map_or(candidates, |parent: ItemId| &self[parent].children);
            let named = among.iter().copied().filter(|&id| self[id].name == name);
            let named =
                named.filter(|&id| prefixes == Prefixes::Loose || Some(self[id].module) == module);
            let best = named.min_by_key(|&id| {
                (Some(self[id].module) != module, self[id].removed_by().is_some())
            });
            found = Some(best.ok_or_else(|| match (module, found) {
                (None, _) => unknown_prefix(user, prefix),
                (_, Some(parent)) => format!("{} has no {}", self.path(parent), step.trim()),
                (_, None) => format!("there is no {}", step.trim()),
            })?);
        }
        found.ok_or_else(|| "the path is empty".to_owned())
    }

    /// The target of a top-level augment or a deviation. If only its prefixes are wrong, that is
    /// reported and repaired.
    pub(super) fn target(&self, statement: Located<'_>) -> Result<ItemId, String> {
        let find = |prefixes| {
            self.find(&self[ItemId::ROOT].children, statement, statement.text(), prefixes)
        };
        find(Prefixes::Exact).or_else(|cause| {
            // At the top, a namesake in another module is more likely another thing.
            let top = statement.text().split('/').find(|step| !step.trim().is_empty());
            let tops = &self[ItemId::ROOT].children;
            self.find(tops, statement, top.unwrap_or_default(), Prefixes::Exact)?;
            let found = find(Prefixes::Loose).map_err(|_| cause.clone())?;
            let cause =
                format!("the target of the {} has a wrong prefix: {cause}", statement.keyword);
            self.report(
                found,
                statement.error(cause, Repair::by("the node of that name is taken")),
            );
            Ok(found)
        })
    }

    /// The path of the data that an item is or is within, with a module's name wherever it changes.
    pub(super) fn path(&self, id: ItemId) -> String {
        let mut steps: Vec<_> = self.ancestry(id).map(|id| &self[id]).collect();
        steps.retain(|item| !item.keyword.is_choice_or_case());
        let mut path = String::new();
        let mut module = None;
        for item in steps.into_iter().rev() {
            path.push('/');
            if module.replace(item.module) != Some(item.module) {
                path.extend([self.modules.name(item.module), ":"]);
            }
            path.push_str(&item.name);
        }
        if path.is_empty() { "/".to_owned() } else { path }
    }

    /// Reports a fault of the item `id`.
    pub(super) fn report(&self, id: ItemId, finding: Finding) {
        self.report_change(id, finding, id);
    }

    /// The same for one that a deviation of the item `changed` may have caused.
    pub(super) fn report_change(&self, id: ItemId, finding: Finding, changed: ItemId) {
        self.report_caused_by(
            id,
            finding,
            self[changed].changes.as_ref().and_then(|it| it.deviation),
        );
    }

    /// The same for one that comes of the item `absent` not being served.
    pub(super) fn report_absence(&self, id: ItemId, finding: Finding, absent: ItemId) {
        let removed_by = self.ancestry(absent).find_map(|above| self[above].removed_by());
        self.report_caused_by(id, finding, removed_by.filter(|it| it.keyword == "deviation"));
    }

    /// Reports an augment or a deviation without a target. That is only a warning if its path leads
    /// into a module that the user has skipped.
    pub(super) fn report_missing_target(
        &self,
        statement: Located<'_>,
        cause: &str,
        repair: Repair,
    ) {
        let cause = format!("the target of the {} is missing: {cause}", statement.keyword);
        let prefixes = statement.text().split('/').map(|step| split_name(step).0);
        let mut modules = prefixes.filter_map(|prefix| statement.file.served(prefix));
        let is_error = modules.all(|id| self.modules.selected[id.index()].usage != Usage::Skipped);
        let path = Some(statement.text().split_whitespace().collect());
        self.modules.findings.add(Finding { is_error, path, ..statement.error(cause, repair) });
    }

    fn report_caused_by(&self, id: ItemId, finding: Finding, deviation: Option<Located<'_>>) {
        let deviation = deviation.map(|it| (it.file.source.file.clone(), it.line));
        let path = (id != ItemId::ROOT).then(|| self.path(id));
        self.modules.findings.add(Finding { path, deviation, ..finding });
    }
}

impl<'a> Index<ItemId> for Outline<'a> {
    type Output = Item<'a>;

    fn index(&self, id: ItemId) -> &Item<'a> {
        &self.items[id.index()]
    }
}

impl IndexMut<ItemId> for Outline<'_> {
    fn index_mut(&mut self, id: ItemId) -> &mut Self::Output {
        &mut self.items[id.index()]
    }
}
