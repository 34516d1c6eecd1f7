//! A timeline's `set` and `delete`.

use gnmid_backends::scenario::places;
use gnmid_schema::{KeyFilter, NodeId, Path, Selector};
use gnmid_store::{Branch, Data, EditError, Entries, StateSource, Transaction, Tree};

use super::fields::{Field, Read, Setting};

/// A change of configuration, of state, or of both.
#[derive(Debug)]
pub(super) enum Edit {
    /// Children for each container or entry in which the selector ends; with none, for the root.
    Set {
        selector: Selector,
        config: Branch,
        state: Branch,
    },
    Delete {
        selector: Selector,
        is_state: bool,
    },
}

impl Edit {
    /// `field` is a value, named by its path.
    pub(super) fn set(setting: &Setting<'_>, field: &Field<'_>) -> Read<Self> {
        let is_root = matches!(field.name.trim(), "/" | "");
        let selector =
            if is_root { Selector::default() } else { setting.select(&field.name, field)? };
        let (path, targets) = (selector.first_path(), selector.targets());
        let last =
            std::iter::successors(selector.edges.first(), |edge| edge.next.edges.first()).last();
        if targets.len() > 1 || last.is_some_and(|edge| matches!(edge.keys, KeyFilter::Partial(_)))
        {
            return Err(field.flaw("a set may have wildcards only for the keys on its way"));
        }
        let content = match (setting.data(&path, field)?, path.key()) {
            (Data::Branch(content), _) if is_root => content,
            (Data::Branch(entry), Some(key)) => {
                let mut entries = Entries::default();
                entries.push(key.clone(), entry);
                only(path.node(), Data::List(entries))
            }
            (data, _) => only(path.node(), data),
        };
        match content.split(setting.schema) {
            (config, state) if config.is_empty() && state.is_empty() => {
                Err(field.flaw("this sets nothing; a key is set by naming its entry"))
            }
            (config, state) => Ok(Self::Set { selector, config, state }),
        }
    }

    pub(super) fn delete(setting: &Setting<'_>, field: &Field<'_>) -> Read<Self> {
        let selector = setting.select(&field.text()?, field)?;
        let is_state = selector.targets().iter().all(|&node| !setting.schema[node].config);
        Ok(Self::Delete { selector, is_state })
    }

    pub(super) fn has_config(&self) -> bool {
        match self {
            Self::Set { config, .. } => !config.is_empty(),
            Self::Delete { is_state, .. } => !is_state,
        }
    }

    pub(super) fn has_state(&self) -> bool {
        match self {
            Self::Set { state, .. } => !state.is_empty(),
            Self::Delete { is_state, .. } => *is_state,
        }
    }

    pub(super) fn configure(edits: &[Self], draft: &mut Transaction) -> Result<(), EditError> {
        edits.iter().filter(|edit| edit.has_config()).try_for_each(|edit| match edit {
            Self::Set { selector, config, .. } => parents(&draft.so_far(), selector)
                .iter()
                .try_for_each(|parent| draft.update(parent, Data::Branch(config.clone()))),
            Self::Delete { selector, .. } => draft.delete(selector),
        })
    }

    pub(super) fn write_state(edits: &[Self], tree: &mut Tree) -> Result<(), EditError> {
        edits.iter().filter(|edit| edit.has_state()).try_for_each(|edit| match edit {
            Self::Set { selector, state, .. } => {
                parents(tree, selector).iter().try_for_each(|parent| {
                    tree.update_state(parent, Data::Branch(state.clone()), StateSource::Client)
                })
            }
            Self::Delete { selector, .. } => tree.delete_state(selector),
        })
    }
}

/// A path without wildcards is written whatever is there, as a client's would be.
fn parents(tree: &Tree, selector: &Selector) -> Vec<Path> {
    let mut parent = selector.first_path();
    parent.pop();
    match parent.0.iter().all(|step| step.key.is_some() || !tree.schema()[step.node].is_list()) {
        true => vec![parent],
        false => places(tree, selector).into_iter().map(|(parent, _)| parent).collect(),
    }
}

fn only(node: NodeId, data: Data) -> Branch {
    let mut parent = Branch::default();
    parent.insert(node, data);
    parent
}
