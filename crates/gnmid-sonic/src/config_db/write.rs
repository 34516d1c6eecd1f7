//! From the tree to rows.

use gnmid_schema::{Node, Path, Value};
use gnmid_store::{Item, ListView, Tree, View};

use super::row::{LIST_MARK, LIST_SEPARATOR, NULL, or_null};
use super::table::{Map, joined_by};
use super::{ConfigDb, Fields, RowCause, RowError, RowId};

/// A row, its fields before, and its fields after. `None` is a row that does not exist.
type RowChange = (RowId, Option<Fields>, Option<Fields>);

impl ConfigDb {
    /// What was written to a row, without defaults. A container is a row while it has a field.
    pub fn row(&self, tree: &Tree, row: &RowId) -> Option<Fields> {
        Some(self.write(tree, &self.row_path(row).ok()?)?.fields)
    }

    /// Every row of CONFIG_DB in `tree`.
    pub fn rows(&self, tree: &Tree) -> Vec<(RowId, Fields)> {
        let rows = self.rows_in(tree.view()).into_iter();
        rows.filter_map(|(row, path)| Some((row, self.write(tree, &path)?.fields))).collect()
    }

    /// The rows of CONFIG_DB that differ between two trees, at the cost of what changed.
    pub fn changed_rows(&self, old: &Tree, new: &Tree) -> Vec<RowChange> {
        let changes = self.rows_in(new.changes_since(old)).into_iter().filter_map(|(row, path)| {
            let [before, after] = [old, new].map(|tree| Some(self.write(tree, &path)?.fields));
            (before != after).then_some((row, before, after))
        });
        changes.collect()
    }

    /// Refuses a change that its rows cannot represent: ConfigDB has no escapes, so a key
    /// with a `|` in it or a list member with a comma would be read back as something else.
    pub fn check_writable(&self, old: &Tree, new: &Tree) -> Result<(), RowError> {
        for (row, path) in self.rows_in(new.changes_since(old)) {
            let Some(written) = self.write(new, &path) else { continue };
            if self.row_path(&row).ok().as_ref() != Some(&path) {
                let cause = format!("the key would not lead back to {}", path.text(&self.schema));
                return Err(RowError::of_row(&row, RowCause::Unwritable(cause)));
            }
            if let Some((field, cause)) = written.loss {
                return Err(RowError::of_field(&row, &field, RowCause::Unwritable(cause)));
            }
        }
        Ok(())
    }

    /// The outermost nodes whose written configuration is in no row of CONFIG_DB.
    pub fn outside_tables(&self, tree: &Tree) -> Vec<Path> {
        let mut outside = Vec::new();
        let mut pending = vec![tree.view().filtered(Some(&self.written))];
        while let Some(parent) = pending.pop() {
            let table = self.configured_at(parent.node().id);
            for (node, item) in parent.children().filter(|(_, item)| item.has_content()) {
                let is_table = |node: &Node| self.configured_at(node.id).is_some();
                let leads_to_rows =
                    is_table(node) || self.schema.children(node.id).iter().any(is_table);
                match branch(item) {
                    _ if table.is_some_and(|table| table.shape(node.id).is_some()) => {}
                    Some(view) if leads_to_rows => pending.push(view),
                    _ => outside.push(Path::to_node(&self.schema, node.id)),
                }
            }
        }
        outside
    }

    /// The rows that a view of the root shows, or may show, each with its place.
    fn rows_in(&self, root: View<'_>) -> Vec<(RowId, Path)> {
        let mut paths = Vec::new();
        for container in branches(root.filtered(Some(&self.written))).flat_map(branches) {
            let Some(table) = self.configured_at(container.node().id) else { continue };
            let above = Path::to_node(&self.schema, table.node);
            for (node, item) in container.children() {
                match item {
                    _ if table.shape(node.id).is_none() => {}
                    Item::List(list) => paths.extend(
                        list.entries().map(|(key, _)| above.join(node.id, Some(key.clone()))),
                    ),
                    _ => paths.push(above.join(node.id, None)),
                }
            }
        }
        paths.into_iter().filter_map(|path| Some((self.row_of(&path)?, path))).collect()
    }

    fn write(&self, tree: &Tree, path: &Path) -> Option<Written> {
        let [top, table, row] = path.0.as_slice() else { return None };
        let root = tree.view().filtered(Some(&self.written));
        let container = branch(branch(root.child(top.node)?)?.child(table.node)?)?;
        let view = match (container.child(row.node)?, &row.key) {
            (Item::List(list), Some(key)) => branch(list.entry(key)?)?,
            (item, _) => branch(item)?,
        };
        let table = self.configured_at(table.node)?;
        let map = table.shape(row.node)?.map;
        let mut written = Written::default();
        for (node, item) in view.children().filter(|(node, _)| !node.is_key()) {
            match (item, map.filter(|map| map.list == node.id)) {
                (Item::Value(Value::List(members)), _) => written.list(&table.name, node, members),
                (Item::Value(value), _) if node.leaf().is_some() => written.put(&node.name, value),
                (Item::List(list), Some(map)) => written.pairs(map, list),
                _ if item.has_content() => written.lose(&node.name, "a row has only flat fields"),
                _ => {}
            }
        }
        view.has_content().then(|| Written { fields: or_null(written.fields), ..written })
    }
}

/// The view of a container or an entry, even of one that was removed.
pub(crate) fn branch(item: Item<'_>) -> Option<View<'_>> {
    match item {
        Item::Branch(view) | Item::RemovedBranch(view) => Some(view),
        _ => None,
    }
}

fn branches(parent: View<'_>) -> impl Iterator<Item = View<'_>> {
    parent.children().filter_map(|(_, item)| branch(item))
}

/// One row's fields.
#[derive(Default)]
struct Written {
    fields: Fields,
    /// The first field that cannot represent what the tree holds, and why.
    loss: Option<(String, String)>,
}

impl Written {
    fn put(&mut self, name: &str, value: &Value) {
        if name == NULL || name.ends_with(LIST_MARK) {
            self.lose(name, "the name has a meaning of its own there");
        }
        if self.fields.insert(name.to_owned(), value.plain().into()).is_some() {
            self.lose(name, "the field would have two values");
        }
    }

    fn list(&mut self, table: &str, node: &Node, members: &[Value]) {
        let (name, separator) = match joined_by(table, &node.name) {
            Some(separator) => (node.name.to_string(), separator),
            None => (format!("{}{LIST_MARK}", node.name), LIST_SEPARATOR),
        };
        let members: Vec<_> = members.iter().map(Value::plain).collect();
        if let Some(member) = members.iter().find(|member| member.contains(separator)) {
            self.lose(&name, format!("{member:?} has the separator {separator:?} in it"));
        }
        self.fields.insert(name, members.join(separator));
    }

    fn pairs(&mut self, map: Map, list: ListView<'_>) {
        for entry in list.entries().filter_map(|(_, entry)| branch(entry)) {
            match (entry.child(map.from), entry.child(map.to)) {
                (Some(Item::Value(from)), Some(Item::Value(to))) => self.put(&from.plain(), to),
                (Some(Item::Value(from)), _) => self.lose(&from.plain(), "it has no value"),
                _ => {}
            }
        }
    }

    fn lose(&mut self, field: &str, cause: impl Into<String>) {
        self.loss.get_or_insert_with(|| (field.to_owned(), cause.into()));
    }
}
