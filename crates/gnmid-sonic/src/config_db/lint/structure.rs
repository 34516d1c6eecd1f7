//! The guidelines about the shape of the tree, with groupings expanded.

use gnmid_schema::{Input, Node, NodeId};

use super::{Linter, SourceLine};
use crate::config_db::table::{Shape, Table, annotation, is_container};

const LIST_SUFFIX: &str = "_LIST";

impl<'a> Linter<'a> {
    pub(super) fn structure(&mut self) {
        let (schema, name) = (self.schema, &self.outline.top.argument);
        let tops = self.writable(&schema[NodeId::ROOT]);
        // State may have a top-level container of its own, and so has the operation under way.
        for top in tops.filter(|top| schema[top.module].name == *name && top.name != "operation") {
            self.top(top, name);
        }
    }

    fn top(&mut self, top: &Node, module: &str) {
        if top.name != module || !is_container(top) {
            let message = format!("configuration belongs in one top-level container, {module}");
            self.error_at(2, top, message);
        }
        for node in self.writable(top).filter(|_| is_container(top)) {
            match Table::new(self.schema, node) {
                Some(table) => self.table(node, &table),
                None => {
                    self.error_at(5, node, "a table must be a container of lists or containers")
                }
            }
        }
    }

    fn table(&mut self, node: &Node, table: &Table) {
        let schema = self.schema;
        let tops = schema.children(NodeId::ROOT).iter();
        let namesakes =
            tops.filter_map(|top| Table::new(schema, schema.child(top.id, &node.name)?));
        for other in
            namesakes.filter(|other| other.node != node.id && other.db_name == table.db_name)
        {
            let message = format!("{} is the same table", schema.schema_path(other.node));
            self.error_at(5, node, message);
        }
        for stray in self.writable(node).filter(|child| child.holds_value()) {
            self.error_at(9, stray, "the field is in no list or container, so it has no key");
        }
        let lists = self.writable(node).filter(|child| child.is_list());
        let plain_name = format!("{}{LIST_SUFFIX}", table.name);
        for list in lists.clone() {
            if lists.clone().count() == 1 && list.name != plain_name {
                self.error_at(17, list, format!("the list must be named {plain_name}"));
            } else if !list.name.ends_with(LIST_SUFFIX) {
                self.error_at(17, list, format!("the name must end in {LIST_SUFFIX}"));
            }
            self.overlaps(node, list);
        }
        table.shapes.iter().for_each(|shape| self.row(shape));
    }

    fn overlaps(&mut self, table: &Node, list: &Node) {
        let schema = self.schema;
        for other in self.writable(table) {
            let message = match list.keys() {
                keys if other.id < list.id && other.keys().len() == keys.len() => {
                    format!("its keys overlap with those of {}, which has as many", other.name)
                }
                &[key]
                    if is_container(other)
                        && schema.value(&schema[key], Input::Text(&other.name)).is_ok() =>
                {
                    format!("its key overlaps with the container {}", other.name)
                }
                _ => continue,
            };
            self.error_at(18, list, message);
        }
    }

    fn row(&mut self, shape: &Shape) {
        let row = &self.schema[shape.node];
        let is_marked = annotation(row, "map-list") == Some("true");
        match shape.map {
            Some(_) if !is_marked => {
                let message = "a mapping table should say map-list \"true\"";
                self.warning(11, self.source_line(row), message);
            }
            None if is_marked => {
                self.error_at(11, row, "a map-list needs an inner list of two leaves");
            }
            _ => {}
        }
        let is_map = |node: &Node| shape.map.is_some_and(|map| map.list == node.id);
        for nested in self.writable(row).filter(|node| node.leaf().is_none() && !is_map(node)) {
            self.error_at(8, nested, "the fields of a row must be at one level");
        }
    }

    fn writable(&self, parent: &Node) -> impl Iterator<Item = &'a Node> + Clone + use<'a> {
        self.schema.children(parent.id).iter().filter(|child| child.config)
    }

    fn error_at(&mut self, rule: u8, node: &Node, message: impl Into<String>) {
        self.error(rule, self.source_line(node), message);
    }

    fn source_line(&self, node: &Node) -> SourceLine {
        let mut statement = &self.outline.top;
        for step in self.schema.steps_between(NodeId::ROOT, node.id) {
            let keywords = ["container", "list", "leaf", "leaf-list"];
            let mut nodes = keywords.into_iter().flat_map(|keyword| statement.all(keyword));
            let Some(inner) = nodes.find(|inner| step.name == inner.argument) else { break };
            statement = inner;
        }
        (statement.line, self.schema.schema_path(node.id))
    }
}
