//! Fragments: data to be written, with the way to it from the root.

use std::iter::zip;

use gnmid_schema::{ErrorPath, Key, NodeId, Path, Schema, Step};

use crate::error::Result;
use crate::merge::Editor;
use crate::{Branch, Data, EditError, Entries};

impl Editor<'_> {
    /// Checks that all of `data` may be written at `path`. Returns the steps to a container or
    /// entry, and the children to write in it.
    pub(crate) fn fragment(self, path: &Path, data: Data) -> Result<(&[Step], Branch)> {
        let node = &self.schema[path.node()];
        let names_branch = !node.holds_value() && node.is_list() == path.key().is_some();
        let (steps, content) = match (data, path.0.split_last()) {
            (Data::Branch(content), _) if names_branch => (&*path.0, content),
            (data, Some((last, steps))) if !names_branch => {
                let mut content = Branch::default();
                content.insert(last.node, data);
                (steps, content)
            }
            _ => return Err(EditError::WrongShape(ErrorPath::new(self.schema, path))),
        };
        self.check_branch(&mut Path(steps.to_vec()), &content)?;
        Ok((steps, content))
    }

    fn check_branch(self, path: &mut Path, branch: &Branch) -> Result<()> {
        check_one_case(self.schema, path, branch.iter().map(|(node, _)| node))?;
        branch.iter().try_for_each(|(node, data)| self.check_child(path, node, data))?;
        if self.is_config() && !self.schema[path.node()].config {
            return Err(EditError::ReadOnly(ErrorPath::new(self.schema, path)));
        }
        if !self.is_config()
            && self.schema[path.node()].config
            && branch.annotations().any(|(it, _)| !it.is_on_state_leaf(self.schema))
        {
            return Err(EditError::NotState(ErrorPath::new(self.schema, path)));
        }
        Ok(())
    }

    fn check_child(self, parent: &mut Path, id: NodeId, data: &Data) -> Result<()> {
        let node = &self.schema[id];
        let is_read_only = self.is_config() && !node.config;
        let here = || ErrorPath::new(self.schema, &parent.join(id, None));
        let enter = |path: &mut Path, key: Option<&Key>, branch| {
            path.push(id, key.cloned());
            self.check_branch(path, branch)?;
            path.pop();
            Ok(())
        };
        match data {
            _ if node.parent != Some(parent.node()) => Err(EditError::WrongShape(here())),
            Data::Value(value) if node.is_key() => {
                let keys = self.schema[parent.node()].keys();
                let mut given = zip(keys, parent.key().map_or(&[][..], Key::values));
                if let Some((_, key)) = given.find(|&(&leaf, key)| leaf == id && key != value) {
                    return Err(EditError::key_contradicted(here(), value, key));
                }
                if is_read_only { Err(EditError::ReadOnly(here())) } else { Ok(()) }
            }
            Data::Value(_) if node.holds_value() => match (self.is_config(), node.config) {
                (true, false) => Err(EditError::ReadOnly(here())),
                (false, true) => Err(EditError::NotState(here())),
                _ => Ok(()),
            },
            Data::Branch(branch) if !node.holds_value() && !node.is_list() => {
                enter(parent, None, branch)
            }
            Data::List(_) if node.is_list() && is_read_only => Err(EditError::ReadOnly(here())),
            Data::List(entries) if node.is_list() => {
                entries.iter().try_for_each(|(key, entry)| enter(parent, Some(key), entry))
            }
            _ => Err(EditError::WrongShape(here())),
        }
    }
}

/// Refuses children of `parent` of which two are in different cases of one choice.
pub(crate) fn check_one_case(
    schema: &Schema,
    parent: &Path,
    children: impl Iterator<Item = NodeId>,
) -> Result<()> {
    let mut in_cases: Vec<_> = children.filter(|&node| schema[node].case.is_some()).collect();
    in_cases.dedup_by_key(|node| schema[*node].case);
    for (index, &one) in in_cases.iter().enumerate() {
        for &other in &in_cases[index + 1..] {
            if let Some(choice) = schema.choice_between(one, other) {
                let (one, other) = (&schema[one].name, &schema[other].name);
                let cause = format!("{one} and {other} are alternatives in the choice {choice}");
                return Err(EditError::Contradiction(ErrorPath::new(schema, parent), cause));
            }
        }
    }
    Ok(())
}

impl Branch {
    /// Splits a document that mixes them into its configuration and its state.
    ///
    /// An entry or presence container that holds state and no configuration but its keys is
    /// taken to be state alone.
    pub fn split(&self, schema: &Schema) -> (Self, Self) {
        let mut parts = [Self::default(), Self::default()];
        for (id, data) in self.iter().filter(|(id, _)| !schema[*id].is_key()) {
            let shares = match data {
                _ if !schema[id].config => [None, Some(data.clone())],
                Data::Value(_) => [Some(data.clone()), None],
                Data::Branch(branch) => {
                    split_instance(schema, branch).map(|part| part.map(Data::Branch))
                }
                Data::List(entries) => split_list(schema, entries).map(|part| part.map(Data::List)),
            };
            for (part, share) in zip(&mut parts, shares) {
                if let Some(share) = share {
                    part.insert(id, share);
                }
            }
        }
        for (annotation, value) in self.annotations() {
            let part = &mut parts[usize::from(annotation.is_on_state_leaf(schema))];
            part.annotate(annotation.clone(), value.clone());
        }
        parts.into()
    }
}

/// The configuration and the state of a container or entry, where it has any.
fn split_instance(schema: &Schema, branch: &Branch) -> [Option<Branch>; 2] {
    let (config, state) = branch.split(schema);
    let is_configured = !config.is_empty() || state.is_empty();
    [is_configured.then_some(config), (!state.is_empty()).then_some(state)]
}

fn split_list(schema: &Schema, entries: &Entries) -> [Option<Entries>; 2] {
    let mut parts: [Option<Entries>; 2] = [None, None];
    for (key, entry) in entries.by_rank() {
        for (part, share) in zip(&mut parts, split_instance(schema, entry)) {
            if let Some(share) = share {
                part.get_or_insert_default().push(key.clone(), share);
            }
        }
    }
    parts
}
