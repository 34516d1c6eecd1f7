//! `union_replace`: the replacements of several origins, joined into one.

use std::collections::BTreeMap;
use std::sync::Arc;

use gnmid_schema::{Path, Schema, Value};
use gnmid_store::{Branch, Data, Tree};

use super::{Edit, Edits};
use crate::error::{CommitError, Result};
use crate::family::Family;

/// One replacement of a `union_replace`.
pub struct UnionPart {
    /// The name of its origin.
    pub origin: String,
    /// A replace, or the lines that stand for all the configuration.
    pub edit: Edit,
}

impl Edits {
    /// Clears whatever any of the `parts` replaces, and then lays all that any of them writes over
    /// that. So a written value beats a default from anywhere.
    pub fn union(schema: &Arc<Schema>, parts: Vec<UnionPart>) -> Result<Self> {
        let nothing = Tree::new(schema.clone());
        let mut edits = Self { edits: Vec::new(), ends_with_union: true };
        let mut drafts = BTreeMap::new();
        let mut families = BTreeMap::new();
        for UnionPart { origin, edit } in parts {
            edits.push(match &edit {
                Edit::Lines(_) => Edit::clear_all(schema),
                replace => replace.clone(),
            });
            let draft = drafts.entry(origin.clone()).or_insert_with(|| nothing.transaction());
            if let Edit::Translated(run) = edit {
                families.insert(origin, run.family.clone());
                run.configure_apart(draft)?;
            } else {
                edit.configure(draft)?;
            }
        }

        let written: Vec<_> =
            drafts.into_iter().map(|(origin, draft)| (origin, draft.into_draft())).collect();
        let mut joined = nothing.transaction();
        for (index, (origin, data)) in written.iter().enumerate() {
            for (earlier, earlier_data) in &written[..index] {
                let Some((path, value, earlier_value)) =
                    disagreement(data, earlier_data, &Path::default())
                else {
                    continue;
                };
                let family = families.get(origin).or(families.get(earlier));
                return Err(CommitError::UnionConflict {
                    path: spell(schema, &path, family),
                    one: format!("{:?} in origin {earlier}", earlier_value.plain()),
                    other: format!("{:?} in origin {origin}", value.plain()),
                });
            }
            joined.update(&Path::default(), Data::Branch(data.clone()))?;
        }
        edits.push(Edit::Update(Path::default(), Data::Branch(joined.into_draft())));
        Ok(edits)
    }
}

/// The first leaf that both write, with different values.
fn disagreement<'a>(
    one: &'a Branch,
    other: &'a Branch,
    path: &Path,
) -> Option<(Path, &'a Value, &'a Value)> {
    one.iter().find_map(|(node, data)| match (data, other.get(node)?) {
        (Data::Value(one), Data::Value(other)) => {
            (one != other).then(|| (path.join(node, None), one, other))
        }
        (Data::Branch(one), Data::Branch(other)) => {
            disagreement(one, other, &path.join(node, None))
        }
        (Data::List(one), Data::List(other)) => one.iter().find_map(|(key, entry)| {
            disagreement(entry, other.get(key)?, &path.join(node, Some(key.clone())))
        }),
        _ => None,
    })
}

/// The values in a conflict are native ones, so the native path follows that of a family.
fn spell(schema: &Schema, path: &Path, family: Option<&Arc<Family>>) -> String {
    let own = |it: &Arc<Family>| Some(it.translator.to_family(path)?.text(&it.cache.schema));
    match family.and_then(own) {
        Some(own) => format!("{own}: in the native models, {}", path.text(schema)),
        None => path.text(schema),
    }
}
