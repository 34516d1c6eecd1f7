//! The typemap, which tells a client the protobuf message of each path.

use std::collections::{BTreeMap, BTreeSet};

use gnmid_schema::{Key, LoadError, Models, Node, NodeId, Origin, Path, RFC7951, Schema, Value};
use gnmid_store::{Branch, Data, EditError, Entries, StateSource, Tree};

use crate::protobuf::Mapping;

/// The origin that the typemap is served under.
pub const ORIGIN: &str = "gnmi.schemas";

/// The module that defines it.
pub const MODULE: &str = "gnmi-protobuf-encoding";

/// The host in a standard message's type URL. It is a name only; nothing is fetched from it.
const HOST: &str = "proto.openconfig.net";

/// The host in an augmented message's type URL, unless the operator names another.
pub const DEFAULT_VENDOR_DOMAIN: &str = "proto.example.com";

const CONTAINERS: &str = "protobuf-typemap/origin/container";

/// Whether `name` can be the host in a type URL.
pub fn is_host(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
    name.split('.').all(|label| !label.is_empty() && label.bytes().all(is_allowed))
}

/// The schema of the typemap itself.
pub fn schema() -> Result<Schema, LoadError> {
    let own = include_str!("../yang/gnmi-protobuf-encoding.yang");
    let extensions = include_str!("../yang/openconfig/openconfig-extensions.yang");
    let models = Models::default().text("gnmi-protobuf-encoding.yang", own);
    models.text("openconfig-extensions.yang", extensions).load()
}

/// The typemap of a device's models, and of its own.
///
/// It lists `rfc7951`, every origin that a module declares, and each other module's name; and the
/// origins that are `translated`, each with its own mapping.
pub fn build<'a>(
    device: &'a Mapping,
    own: &'a Mapping,
    translated: BTreeMap<&'a str, (&'a Mapping, Origin)>,
    vendor_domain: &str,
) -> Result<Tree, EditError> {
    let schema = device.schema();
    let tops = schema.children(NodeId::ROOT).iter().map(|top| &schema[top.module]);
    let mut names: BTreeSet<_> =
        tops.map(|module| module.origin().unwrap_or(&module.name)).collect();
    names.extend([RFC7951, ORIGIN]);
    let native = names.into_iter().filter_map(|name| {
        let mapping = if name == ORIGIN { own } else { device };
        Some((name, (mapping, mapping.schema().origin(name)?)))
    });

    let schema = own.schema();
    let name_leaves = ["message-name", "augmented-message-name"]
        .map(|leaf| schema.descendant(NodeId::ROOT, &format!("{CONTAINERS}/{leaf}")));
    let mut origins = Entries::default();
    for (name, (mapping, origin)) in native.chain(translated).collect::<BTreeMap<_, _>>() {
        let rows = Rows { mapping, name, origin: &origin, vendor_domain, name_leaves };
        let mut containers = Entries::default();
        for &top in origin.roots() {
            rows.add(&mapping.schema()[top], "", &mut containers);
        }
        origins.push(key(name), holding(schema, CONTAINERS, Data::List(containers)));
    }
    let typemap = holding(schema, "protobuf-typemap/origin", Data::List(origins));
    let root = holding(schema, "protobuf-typemap", Data::Branch(typemap));
    let mut tree = Tree::new(schema.clone());
    tree.update_state(&Path::default(), Data::Branch(root), StateSource::Event)?;
    Ok(tree)
}

fn key(text: &str) -> Key {
    Key::new(vec![Value::String(text.into())])
}

/// A branch whose one child is the typemap's node at `names`.
fn holding(schema: &Schema, names: &str, data: Data) -> Branch {
    let mut branch = Branch::default();
    if let Some(node) = schema.descendant(NodeId::ROOT, names) {
        branch.insert(node.id, data);
    }
    branch
}

/// Makes the rows of one origin.
struct Rows<'a> {
    mapping: &'a Mapping,
    name: &'a str,
    origin: &'a Origin,
    vendor_domain: &'a str,
    /// `message-name` and `augmented-message-name`.
    name_leaves: [Option<&'a Node>; 2],
}

impl Rows<'_> {
    fn add(&self, node: &Node, parent: &str, rows: &mut Entries) {
        let Some(names) = self.mapping.message_names(node.id) else { return };
        let schema = self.mapping.schema();
        let spelled = match self.name {
            RFC7951 => schema.rfc7951_name(node),
            _ if self.origin.needs_prefix(schema, node) => schema.qualified_name(node),
            _ => node.name.to_string(),
        };
        let path = format!("{parent}/{spelled}");
        let standard = names.standard.map(|name| format!("{HOST}/{name}"));
        let augmented = names.augmented.map(|name| format!("{}/{name}", self.vendor_domain));
        // A vendor's own container has one message, which is then its `message-name`.
        let urls = standard.into_iter().chain(augmented);
        let mut row = Branch::default();
        for (leaf, url) in self.name_leaves.iter().flatten().zip(urls) {
            row.insert(leaf.id, Data::Value(Value::String(url.into())));
        }
        rows.push(key(&path), row);
        for child in schema.children(node.id) {
            self.add(child, &path, rows);
        }
    }
}
