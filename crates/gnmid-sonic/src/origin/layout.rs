//! How a database's rows lie in a tree.

use std::sync::{Arc, LazyLock};

use gnmid_device::SchemaCache;
use gnmid_schema::{Key, KeyFilter, Models, NodeId, Path, Selector, Value};
use gnmid_server::{CallError, CallResult};
use gnmid_store::{Data, EditError, Item, StateSource, Tree, View};

use crate::config_db::{Fields, RowId, branch};
use crate::tables::{PortTable, RowMap, Rows, weight};

/// A row's fields are one value, since a list for each of a million routes would be far larger.
pub(super) struct Layout {
    pub(super) cache: Arc<SchemaCache>,
    table: NodeId,
    row: NodeId,
    cells: NodeId,
}

/// A row that a view shows.
pub(super) struct Shown {
    pub(super) id: RowId,
    pub(super) before: Option<Fields>,
    pub(super) after: Option<Fields>,
    /// Whether it is sent even if it has not changed.
    pub(super) is_due: bool,
    /// How many other values it had between `before` and `after`.
    pub(super) skipped: u32,
}

impl Layout {
    pub(super) fn get() -> CallResult<&'static Self> {
        static LAYOUT: LazyLock<Option<Layout>> = LazyLock::new(Layout::load);
        LAYOUT.as_ref().ok_or_else(|| CallError::Internal("the tables' model did not load".into()))
    }

    fn load() -> Option<Self> {
        let text = include_str!("gnmid-tables.yang");
        let schema = Arc::new(Models::default().text("gnmid-tables.yang", text).load().ok()?);
        let find = |names| Some(schema.descendant(NodeId::ROOT, names)?.id);
        let (table, row, cells) = (find("table")?, find("table/row")?, find("table/row/cells")?);
        Some(Self { cache: Arc::new(SchemaCache::new(schema, Vec::new())), table, row, cells })
    }

    /// Selects `parts`, in their order.
    pub(super) fn selector(&self, parts: &[Rows]) -> Selector {
        let edges = parts.iter().flat_map(|rows| Selector::of_path(&self.path(rows)).edges);
        Selector { edges: edges.collect() }
    }

    /// Shows `visit` the rows of `view` that are among `rows`.
    pub(super) fn walk(&self, view: View<'_>, rows: &Rows, mut visit: impl FnMut(Shown)) {
        self.each_row(view, rows, |id, item| {
            let Some(row) = branch(item) else { return };
            let after = match row.child(self.cells) {
                None => return,
                Some(Item::Value(cells)) => Some(fields(cells)),
                Some(_) => None,
            };
            let before = row.value_before(self.cells).map(fields);
            let is_due = row.is_shown_itself() || before == after;
            visit(Shown { id, before, after, is_due, skipped: row.skipped(self.cells) });
        });
    }

    /// Removes those of `rows` that are not to be kept, and returns their weight.
    pub(super) fn retain(
        &self,
        tree: &mut Tree,
        rows: &Rows,
        keep: impl Fn(&RowId) -> bool,
    ) -> Result<usize, EditError> {
        let (mut gone, mut freed) = (Vec::new(), 0);
        self.each_row(tree.view(), rows, |id, _| gone.extend((!keep(&id)).then_some(id)));
        for id in &gone {
            freed += self.weight(tree, id);
            tree.delete_state(&Selector::of_path(&self.row_path(id)))?;
        }
        Ok(freed)
    }

    /// Writes those of `rows` that differ from what `tree` has. Returns the weight that they had.
    pub(super) fn put(&self, tree: &mut Tree, rows: RowMap) -> Result<usize, EditError> {
        let mut freed = 0;
        for (id, fields) in rows {
            freed += self.weight(tree, &id);
            let cells = fields.into_iter().flat_map(<[String; 2]>::from);
            let cells =
                Value::List(Arc::new(cells.map(|text| Value::String(text.into())).collect()));
            let path = self.row_path(&id).join(self.cells, None);
            if tree.value(&path) != Some(&cells) {
                tree.update_state(&path, Data::Value(cells), StateSource::Event)?;
            }
        }
        Ok(freed)
    }

    fn weight(&self, tree: &Tree, row: &RowId) -> usize {
        let cells = tree.value(&self.row_path(row).join(self.cells, None));
        cells.map_or(0, |cells| weight(row, &fields(cells)))
    }

    fn each_row(&self, root: View<'_>, rows: &Rows, mut visit: impl FnMut(RowId, Item<'_>)) {
        let exact = |name| KeyFilter::Exact(key(name));
        let (of_table, of_row) = match rows {
            Rows::All => (KeyFilter::All, KeyFilter::All),
            Rows::Table(table) => (exact(table), KeyFilter::All),
            Rows::One(row) => (exact(&row.table), exact(&row.key)),
        };
        let Some(Item::List(tables)) = root.child(self.table) else { return };
        for (table, item) in tables.matching(&of_table) {
            let table = name(table);
            if *rows == Rows::All && PortTable::named(table).is_some() {
                continue;
            }
            if let Some(Item::List(list)) = branch(item).and_then(|view| view.child(self.row)) {
                for (key, row) in list.matching(&of_row) {
                    visit(RowId::new(table, name(key)), row);
                }
            }
        }
    }

    fn path(&self, rows: &Rows) -> Path {
        match rows {
            Rows::All => Path::default().join(self.table, None),
            Rows::Table(table) => Path::default().join(self.table, Some(key(table))),
            Rows::One(row) => self.row_path(row),
        }
    }

    fn row_path(&self, row: &RowId) -> Path {
        Path::default().join(self.table, Some(key(&row.table))).join(self.row, Some(key(&row.key)))
    }
}

fn key(name: &str) -> Key {
    Value::String(name.into()).into()
}

fn name(key: &Key) -> &str {
    key.values().first().and_then(Value::as_str).unwrap_or_default()
}

fn fields(cells: &Value) -> Fields {
    let mut texts = cells.members().iter().map(|cell| cell.plain().into_owned());
    std::iter::from_fn(|| texts.next().zip(texts.next())).collect()
}
