//! What a schema keeps of its outline: every node that a deviation can name.

use arcstr::ArcStr;

use super::layout::sorted_children;
use super::outline::{ItemId, Keyword, Outline};
use crate::{ModuleId, Schema, split_prefix};

/// A node that a deviation can name. Unlike a [`Node`](crate::Node), it may be a choice, a case,
/// an operation, a notification, or a part of one.
#[derive(Clone, Debug)]
pub struct Definition {
    /// The modules and names on the way to it, its own last.
    pub path: Vec<(ModuleId, ArcStr)>,
    /// What it is for.
    pub role: Role,
}

/// What a [`Definition`] is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It only groups others: a container without presence, or an operation's input or output.
    Wrapper,
    /// It is a list's key.
    Key,
    /// Anything else.
    Content,
}

/// In the order of the YANG, with each entry before those below it.
pub(crate) struct Definitions(Vec<Entry>);

struct Entry {
    name: ArcStr,
    module: ModuleId,
    keyword: Keyword,
    role: Role,
    /// How many entries are below it.
    descendants: u32,
}

impl Definitions {
    pub(super) fn new(outline: &Outline<'_>) -> Self {
        let mut entries = Vec::with_capacity(outline.len());
        add_children(outline, ItemId::ROOT, &mut entries);
        entries.shrink_to_fit();
        Self(entries)
    }
}

fn add_children(outline: &Outline<'_>, parent: ItemId, entries: &mut Vec<Entry>) {
    let keys = outline[parent].first("key").map_or("", |key| key.text());
    let key_position = |id: ItemId| {
        let is_candidate =
            outline[id].keyword == Keyword::Leaf && outline[id].module == outline[parent].module;
        keys.split_whitespace()
            .position(|key| is_candidate && outline[id].name == split_prefix(key).1)
    };
    let mut children = sorted_children(outline, parent);
    children.sort_by_key(|&id| {
        let keyword = outline[id].keyword;
        (
            keyword.is_operation(),
            keyword == Keyword::Notification,
            key_position(id).unwrap_or(usize::MAX),
        )
    });
    for id in children {
        let item = &outline[id];
        let is_implied = item.statement.is_none() || item.keyword == Keyword::Parameters;
        if is_implied && outline.served_children(id).next().is_none() {
            continue;
        }
        let role = match item.keyword {
            Keyword::Parameters => Role::Wrapper,
            Keyword::Container if item.first("presence").is_none() => Role::Wrapper,
            _ if key_position(id).is_some() => Role::Key,
            _ => Role::Content,
        };
        let (index, name) = (entries.len(), item.name.clone());
        entries.push(Entry {
            name,
            module: item.module,
            keyword: item.keyword,
            role,
            descendants: 0,
        });
        add_children(outline, id, entries);
        entries[index].descendants = (entries.len() - index - 1) as u32;
    }
}

/// Each of the outermost `entries`, with those below it.
fn siblings(mut entries: &[Entry]) -> impl Iterator<Item = (&Entry, &[Entry])> {
    std::iter::from_fn(move || {
        let entry = entries.split_off_first()?;
        Some((entry, entries.split_off(..entry.descendants as usize)?))
    })
}

impl Schema {
    /// What a module defines, in its own tree and then in those that it augments. The order is that of
    /// the YANG, except that children come before their parent.
    pub fn definitions(&self, module: &str) -> Vec<Definition> {
        let mut found = Vec::new();
        if let Some(module) = self.module(module) {
            collect(&self.definitions.0, module.id, &mut Vec::new(), &mut found);
            found.sort_by_key(|one| one.path.first().is_some_and(|(top, _)| *top != module.id));
        }
        found
    }

    /// Whether `path`, without keys and with RFC 7951's names, leads to or into an RPC, an action
    /// or a notification. Those hold no data, so they are not among the nodes.
    pub fn has_operation(&self, path: &str) -> bool {
        let steps: Vec<_> = path.split('/').filter(|step| !step.is_empty()).collect();
        self.leads_to_operation(&self.definitions.0, &steps, false)
    }

    fn leads_to_operation(&self, entries: &[Entry], steps: &[&str], is_within: bool) -> bool {
        let Some((step, rest)) = steps.split_first() else { return is_within };
        let (module, name) = split_prefix(step);
        siblings(entries).any(|(entry, below)| {
            if entry.keyword.is_choice_or_case() || entry.keyword == Keyword::Parameters {
                return self.leads_to_operation(below, steps, is_within);
            }
            entry.name == name
                && module.is_none_or(|module| self[entry.module].name == module)
                && self.leads_to_operation(below, rest, is_within || entry.keyword.is_operation())
        })
    }
}

fn collect(
    entries: &[Entry],
    module: ModuleId,
    path: &mut Vec<(ModuleId, ArcStr)>,
    found: &mut Vec<Definition>,
) {
    for (entry, below) in siblings(entries) {
        path.push((entry.module, entry.name.clone()));
        collect(below, module, path, found);
        if entry.module == module {
            found.push(Definition { path: path.clone(), role: entry.role });
        }
        path.pop();
    }
}
