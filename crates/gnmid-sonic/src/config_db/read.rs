//! From rows to the tree.

use gnmid_schema::{Input, Key, Kind, Node, Path, Schema, Suggestion, TypeKind, Value};
use gnmid_store::{Branch, Data, Entries};

use super::row::{LIST_MARK, LIST_SEPARATOR, NULL, bare_name};
use super::table::{Map, Shape, joined_by};
use super::{ConfigDb, Fields, RowCause, RowError, RowId, field_leaves};

impl ConfigDb {
    /// A row as data to replace its path with. Types are checked; constraints are not.
    pub fn read_row(&self, row: &RowId, fields: &Fields) -> Result<(Path, Data), RowError> {
        let (path, data, errors) = self.read_row_leniently(row, fields)?;
        errors.into_iter().next().map_or(Ok((path, data)), Err)
    }

    /// The fields of a row that fit, and an error for each of the rest. Fails if the key does.
    pub fn read_row_leniently(
        &self,
        row: &RowId,
        fields: &Fields,
    ) -> Result<(Path, Data, Vec<RowError>), RowError> {
        let (shape, path) = self.find_row(row)?;
        let mut reader = Reader {
            schema: &self.schema,
            table: &row.table,
            shape,
            content: Branch::default(),
            pairs: Entries::default(),
        };
        let errors = fields.iter().filter(|(name, _)| *name != NULL).filter_map(|(name, text)| {
            reader.field(name, text).err().map(|cause| RowError::of_field(row, name, cause))
        });
        let errors = errors.collect();
        Ok((path, Data::Branch(reader.finish()), errors))
    }

    /// The container named by the key, or else the first list whose keys take its parts.
    pub(super) fn find_row(&self, row: &RowId) -> Result<(&Shape, Path), RowError> {
        let schema = &*self.schema;
        let table = self.configured(&row.table);
        let table = table.ok_or_else(|| RowError::of_row(row, RowCause::NoModel))?;
        let path = |shape: &Shape, key| Path::to_node(schema, table.node).join(shape.node, key);
        let is_named = |node: &Node| !node.is_list() && node.name == row.key;
        if let Some(shape) = table.shapes.iter().find(|shape| is_named(&schema[shape.node])) {
            return Ok((shape, path(shape, None)));
        }
        let mut first_cause = None;
        for shape in &table.shapes {
            match read_key(schema, shape, &row.key) {
                Some(Ok(key)) => return Ok((shape, path(shape, Some(key)))),
                Some(Err(cause)) => first_cause = first_cause.or(Some(cause)),
                None => {}
            }
        }
        let cause = first_cause.unwrap_or_else(|| RowCause::NoListFits {
            expected: table.shapes.iter().map(|shape| shape.key_form(schema)).collect(),
        });
        Err(RowError::of_row(row, cause))
    }
}

/// `None` if the list has another number of keys.
fn read_key(schema: &Schema, shape: &Shape, text: &str) -> Option<Result<Key, RowCause>> {
    let (leaves, parts) = (schema[shape.node].keys(), text.split(&shape.delimiter));
    (parts.clone().count() == leaves.len()).then(|| {
        let values = std::iter::zip(leaves, parts).map(|(&leaf, part)| {
            let value = schema.value(&schema[leaf], Input::Text(part));
            value.map_err(|error| RowCause::BadKey { leaf: schema[leaf].name.to_string(), error })
        });
        values.collect::<Result<_, _>>().map(Key::new)
    })
}

/// Gathers the fields of one row.
struct Reader<'a> {
    schema: &'a Schema,
    table: &'a str,
    shape: &'a Shape,
    content: Branch,
    /// The entries of a mapping table's inner list.
    pairs: Entries,
}

impl Reader<'_> {
    fn field(&mut self, field: &str, text: &str) -> Result<(), RowCause> {
        let (name, is_list) = (bare_name(field), field.ends_with(LIST_MARK));
        let leaves = field_leaves(self.schema, self.shape.node);
        match (leaves.clone().find(|node| node.name == name), self.shape.map) {
            (Some(node), _) if matches!(node.kind, Kind::LeafList(_)) => {
                let separator = is_list.then_some(LIST_SEPARATOR).or(joined_by(self.table, name));
                let separator = separator.ok_or(RowCause::Shape("a list, not one string"))?;
                self.put(node, self.members(node, text, separator)?)
            }
            (None, None) => {
                let known = leaves.map(|node| node.name.as_str());
                Err(RowCause::UnknownField(Suggestion::among(name, known)))
            }
            _ if is_list => Err(RowCause::Shape("one string, not a list")),
            (Some(node), _) => self.put(node, self.schema.value(node, Input::Text(text))?),
            (None, Some(map)) => self.pair(map, name, text),
        }
    }

    fn members(&self, node: &Node, text: &str, separator: &str) -> Result<Value, RowCause> {
        let parts = text.split(separator).filter(|_| !text.is_empty() || self.takes_blank(node));
        // People write a space after the separator, and SONiC's translator allows it.
        let is_joined = joined_by(self.table, &node.name).is_some();
        let parts = parts.map(|part| if is_joined { part.trim() } else { part });
        let members = parts.map(|part| self.schema.value(node, Input::Text(part)));
        Ok(self.schema.leaf_list(node, members.collect::<Result<_, _>>()?)?)
    }

    /// Redis spells a list of no members as it does one of an empty string. This tells which.
    fn takes_blank(&self, node: &Node) -> bool {
        node.leaf().iter().flat_map(|leaf| leaf.declared.alternatives()).any(|member| {
            matches!(member.kind, TypeKind::String { .. })
                && self.schema.value_as(node, member, Input::Text("")).is_ok()
        })
    }

    fn put(&mut self, node: &Node, value: Value) -> Result<(), RowCause> {
        for (other, _) in self.content.iter() {
            if other == node.id {
                return Err(RowCause::Twice);
            }
            if let Some(choice) = self.schema.choice_between(node.id, other) {
                let other = self.schema[other].name.to_string();
                return Err(RowCause::BothCases { other, choice: choice.to_owned() });
            }
        }
        if !value.members().is_empty() {
            self.content.insert(node.id, Data::Value(value));
        }
        Ok(())
    }

    fn pair(&mut self, map: Map, name: &str, text: &str) -> Result<(), RowCause> {
        let (mut entry, mut key) = (Branch::default(), Vec::new());
        for (leaf, text) in [(map.from, name), (map.to, text)] {
            let value = self.schema.value(&self.schema[leaf], Input::Text(text))?;
            key.extend(self.schema[leaf].is_key().then(|| value.clone()));
            entry.insert(leaf, Data::Value(value));
        }
        let key = Key::new(key);
        if self.pairs.get(&key).is_some() {
            return Err(RowCause::Twice);
        }
        self.pairs.push(key, entry);
        Ok(())
    }

    fn finish(mut self) -> Branch {
        if let Some(map) = self.shape.map.filter(|_| !self.pairs.is_empty()) {
            self.content.insert(map.list, Data::List(self.pairs));
        }
        self.content
    }
}
