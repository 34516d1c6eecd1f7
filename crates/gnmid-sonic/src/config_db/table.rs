//! The tables that a schema describes, and the shapes of their rows.

use gnmid_schema::{Key, Kind, Node, NodeId, Schema};

/// The database of a table that names no other.
pub const CONFIG_DB: &str = "CONFIG_DB";
/// Starts the name of each of SONiC's modules.
pub(super) const MODULE_PREFIX: &str = "sonic-";
const DEFAULT_DELIMITER: &str = "|";

/// The leaf-lists that SONiC stores as one plain string: table, field and separator. No model
/// says so; its translator has such a list too. A field that the models make a leaf is not affected.
const JOINED: &[(&str, &str, &str)] = &[
    ("BGP_ALLOWED_PREFIXES", "prefixes_v4", ","),
    ("BGP_ALLOWED_PREFIXES", "prefixes_v6", ","),
    ("BUFFER_PORT_EGRESS_PROFILE_LIST", "profile_list", ","),
    ("BUFFER_PORT_INGRESS_PROFILE_LIST", "profile_list", ","),
    ("MIRROR_SESSION", "src_ip", ","),
    ("NTP", "src_intf", ";"),
    ("PORT", "adv_interface_types", ","),
    ("PORT", "adv_speeds", ","),
    ("VNET_ROUTE_TUNNEL", "endpoint", ","),
    ("VNET_ROUTE_TUNNEL", "mac_address", ","),
    ("VNET_ROUTE_TUNNEL", "vni", ","),
];

/// A table of one of SONiC's databases.
#[derive(Debug)]
pub struct Table {
    /// Its name.
    pub name: String,
    /// Its container.
    pub node: NodeId,
    /// Its `db-name`, or else [`CONFIG_DB`].
    pub db_name: String,
    /// Its `key-delim`, or else `|`.
    pub key_delim: String,
    is_writable: bool,
    pub(super) shapes: Vec<Shape>,
}

/// A list whose entries are rows, or a container that is one.
#[derive(Debug)]
pub(super) struct Shape {
    pub(super) node: NodeId,
    pub(super) delimiter: String,
    pub(super) map: Option<Map>,
}

/// The inner list of a mapping table, of which each entry is one field.
#[derive(Clone, Copy, Debug)]
pub(super) struct Map {
    pub(super) list: NodeId,
    /// The leaf that holds the field's name.
    pub(super) from: NodeId,
    /// The leaf that holds its value.
    pub(super) to: NodeId,
}

impl Table {
    pub(super) fn all(schema: &Schema) -> Vec<Self> {
        let tops = schema.children(NodeId::ROOT).iter().filter(|top| is_container(top));
        tops.filter(|top| schema[top.module].name.starts_with(MODULE_PREFIX))
            .flat_map(|top| schema.children(top.id))
            .filter_map(|node| Self::new(schema, node))
            .collect()
    }

    pub(super) fn new(schema: &Schema, node: &Node) -> Option<Self> {
        let children = schema.children(node.id).iter().filter(|_| is_container(node));
        let rows: Vec<_> = children
            .filter(|row| row.config == node.config)
            .filter(|row| is_container(row) || !row.keys().is_empty())
            .collect();
        // Models put these on the list as well as on the containers above it.
        let first = rows.first()?;
        let db_name = inherited(schema, first, "db-name").unwrap_or(CONFIG_DB);
        let delimiter = |row| inherited(schema, row, "key-delim").unwrap_or(DEFAULT_DELIMITER);
        let shapes = rows
            .iter()
            .filter(|row| inherited(schema, row, "db-name").unwrap_or(CONFIG_DB) == db_name);
        let shapes = shapes.map(|&row| Shape {
            node: row.id,
            delimiter: delimiter(row).to_owned(),
            map: Map::within(schema, row),
        });
        Some(Self {
            name: node.name.to_string(),
            node: node.id,
            db_name: db_name.to_owned(),
            key_delim: delimiter(first).to_owned(),
            is_writable: node.config,
            shapes: shapes.collect(),
        })
    }

    /// Whether it is configuration, and kept in CONFIG_DB.
    pub fn is_in_config_db(&self) -> bool {
        self.is_writable && self.db_name == CONFIG_DB
    }

    pub(super) fn shape(&self, node: NodeId) -> Option<&Shape> {
        self.shapes.iter().find(|shape| shape.node == node)
    }
}

impl Shape {
    /// The key of a row; `None` for a whole list.
    pub(super) fn key_text(&self, schema: &Schema, key: Option<&Key>) -> Option<String> {
        let node = &schema[self.node];
        if !node.is_list() {
            return Some(node.name.to_string());
        }
        let parts: Vec<_> = key?.values().iter().map(|value| value.plain()).collect();
        Some(parts.join(&self.delimiter))
    }

    /// What its keys look like, for messages.
    pub(super) fn key_form(&self, schema: &Schema) -> String {
        let keys = schema[self.node].keys().iter();
        let parts: Vec<_> = keys.map(|&key| format!("<{}>", schema[key].name)).collect();
        self.key_text(schema, None).unwrap_or_else(|| parts.join(&self.delimiter))
    }
}

impl Map {
    /// Upstream leaves `map-list` out, so a row with nothing but a list of pairs counts too.
    fn within(schema: &Schema, row: &Node) -> Option<Self> {
        let content = schema.children(row.id).iter().filter(|node| node.config && !node.is_key());
        let is_map = annotation(row, "map-list")
            .map_or(content.clone().count() == 1, |argument| argument == "true");
        let list = content.filter(|_| is_map).find(|node| !node.keys().is_empty())?;
        let [from, to] = schema.children(list.id) else { return None };
        matches!(to.kind, Kind::Leaf(_)).then_some(Self { list: list.id, from: from.id, to: to.id })
    }
}

/// The separator of a leaf-list that is stored as one plain string.
pub(super) fn joined_by(table: &str, field: &str) -> Option<&'static str> {
    let found = JOINED.iter().find(|&&(owner, name, _)| owner == table && name == field);
    found.map(|&(.., separator)| separator)
}

pub(super) fn is_container(node: &Node) -> bool {
    matches!(node.kind, Kind::Container { .. })
}

/// SONiC has defined its extensions in several modules over time.
pub(super) fn annotation<'a>(node: &'a Node, name: &str) -> Option<&'a str> {
    let mut own = node.extensions.iter().filter(|used| used.module.starts_with(MODULE_PREFIX));
    Some(&own.find(|used| used.name == name && !used.argument.is_empty())?.argument)
}

fn inherited<'a>(schema: &'a Schema, node: &Node, name: &str) -> Option<&'a str> {
    schema.ancestry(node.id).find_map(|above| annotation(above, name))
}
