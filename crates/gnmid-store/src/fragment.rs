//! Fragments: data to be written, with the way to it from the root.

use std::iter::zip;

use gnmid_schema::{ErrorPath, Key, NodeId, Path, Schema, Step};

use crate::clear::Layer;
use crate::{Branch, Data, EditError, Entries};

/// Children for the container or entry at the end of some steps.
pub(crate) struct Fragment<'a> {
    pub(crate) steps: &'a [Step],
    pub(crate) content: Branch,
}

/// Checks that all of `data` may be written to `layer` at `path`.
pub(crate) fn fragment<'a>(
    schema: &Schema,
    path: &'a Path,
    data: Data,
    layer: Layer,
) -> Result<Fragment<'a>, EditError> {
    let node = &schema[path.node()];
    let names_branch = !node.holds_value() && node.is_list() == path.key().is_some();
    let fragment = match (data, path.0.split_last()) {
        (Data::Branch(content), _) if names_branch => Fragment { steps: &path.0, content },
        (data, Some((last, steps))) if !names_branch => {
            let mut content = Branch::default();
            content.insert(last.node, data);
            Fragment { steps, content }
        }
        _ => return Err(EditError::WrongShape(ErrorPath::new(schema, path))),
    };
    Checker { schema, layer, path: Path(fragment.steps.to_vec()) }.branch(&fragment.content)?;
    Ok(fragment)
}

struct Checker<'a> {
    schema: &'a Schema,
    layer: Layer,
    path: Path,
}

impl Checker<'_> {
    fn branch(&mut self, branch: &Branch) -> Result<(), EditError> {
        let children = branch.iter().map(|(node, _)| node);
        check_one_case(self.schema, &self.path, children)?;
        branch.iter().try_for_each(|(node, data)| self.child(node, data))?;
        if self.layer == Layer::Config && !self.schema[self.path.node()].config {
            return Err(EditError::ReadOnly(ErrorPath::new(self.schema, &self.path)));
        }
        Ok(())
    }

    fn child(&mut self, id: NodeId, data: &Data) -> Result<(), EditError> {
        let node = &self.schema[id];
        let here = || ErrorPath::new(self.schema, &self.path.join(id, None));
        match data {
            _ if node.parent != Some(self.path.node()) => Err(EditError::WrongShape(here())),
            Data::Value(value) if node.is_key() => {
                let keys = self.schema[self.path.node()].keys();
                let mut given = zip(keys, self.path.key().map_or(&[][..], Key::values));
                match given.find(|&(&key, _)| key == id) {
                    Some((_, key)) if key != value => Err(EditError::KeyContradicted {
                        path: here(),
                        value: value.plain().into(),
                        key: key.plain().into(),
                    }),
                    _ if self.layer == Layer::Config && !node.config => {
                        Err(EditError::ReadOnly(here()))
                    }
                    _ => Ok(()),
                }
            }
            Data::Value(_) if node.holds_value() => match (self.layer, node.config) {
                (Layer::Config, false) => Err(EditError::ReadOnly(here())),
                (Layer::State, true) => Err(EditError::NotState(here())),
                _ => Ok(()),
            },
            Data::Branch(branch) if !node.holds_value() && !node.is_list() => {
                self.enter(id, None, branch)
            }
            Data::List(_) if node.is_list() && self.layer == Layer::Config && !node.config => {
                Err(EditError::ReadOnly(here()))
            }
            Data::List(entries) if node.is_list() => {
                entries.iter().try_for_each(|(key, entry)| self.enter(id, Some(key), entry))
            }
            _ => Err(EditError::WrongShape(here())),
        }
    }

    fn enter(&mut self, node: NodeId, key: Option<&Key>, branch: &Branch) -> Result<(), EditError> {
        self.path.push(node, key.cloned());
        self.branch(branch)?;
        self.path.pop();
        Ok(())
    }
}

/// Refuses children of `parent` of which two are in different cases of one choice.
pub(crate) fn check_one_case(
    schema: &Schema,
    parent: &Path,
    children: impl Iterator<Item = NodeId>,
) -> Result<(), EditError> {
    let in_cases: Vec<_> = children.filter(|&node| schema[node].case.is_some()).collect();
    for (index, &one) in in_cases.iter().enumerate() {
        for &other in &in_cases[index + 1..] {
            if let Some(choice) = schema.choice_between(one, other) {
                return Err(EditError::BothCases {
                    path: ErrorPath::new(schema, parent),
                    one: schema[one].name.to_string(),
                    other: schema[other].name.to_string(),
                    choice: choice.to_owned(),
                });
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
