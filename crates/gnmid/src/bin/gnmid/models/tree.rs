//! `gnmid models tree`.

use std::path::PathBuf;
use std::sync::Arc;

use gnmid_client::FullPath;
use gnmid_device::meant_origin;
use gnmid_schema::{
    Elem, Kind, Leaf, Node, NodeId, Origin, Schema, Selector, Suggestion, Type, TypeKind,
};
use gnmid_translate::TranslatorFile;

use super::{ModelFlags, print_table};
use crate::{Error, findings};

/// How many of an enumeration's names are shown.
const MAX_NAMES: usize = 8;

#[derive(clap::Args)]
pub(crate) struct Tree {
    /// Where to start, as [ORIGIN:]/PATH; wildcards are allowed [default: every module's top]
    path: Option<FullPath>,
    /// Show only this many levels below PATH
    #[arg(long, value_name = "N")]
    depth: Option<usize>,
    /// Show this translator's family, after its deviations
    #[arg(long, value_name = "FILE")]
    translator: Option<PathBuf>,
    #[command(flatten)]
    models: ModelFlags,
}

impl Tree {
    pub(super) fn run(self) -> Result<(), Error> {
        let FullPath { origin: name, text } = self.path.unwrap_or_default();
        let is_root = text.0.is_empty();
        let translator = self.translator.map(TranslatorFile::read).transpose()?;
        let (schema, origin) = match &translator {
            Some(file) => family(file, self.models, &name)?,
            None => native(self.models, &name, is_root)?,
        };
        let selector =
            Selector::new(&schema, &origin, &text.0).map_err(|error| format!("{text}: {error}"))?;
        // The root has no row of its own, but counts as a level.
        let depth = self.depth.unwrap_or(usize::MAX).saturating_sub(is_root.into());
        let mut rows = Rows { schema: &schema, translator, depth, rows: Vec::new() };
        rows.selected(&selector, "");
        print_table(&rows.rows)
    }
}

fn native(models: ModelFlags, origin: &str, is_root: bool) -> Result<(Arc<Schema>, Origin), Error> {
    let schema = models.load()?;
    let found = if is_root && origin.is_empty() {
        Some(schema.whole())
    } else {
        schema.origin(meant_origin(&schema, origin))
    };
    let found = found.ok_or_else(|| unknown_origin(origin, schema.suggest_origin(origin)))?;
    Ok((schema, found))
}

/// The mappings are not checked, so that a translator can be looked at while it is written.
fn family(
    file: &TranslatorFile,
    models: ModelFlags,
    origin: &str,
) -> Result<(Arc<Schema>, Origin), Error> {
    if !origin.is_empty() && origin != file.family {
        return Err(unknown_origin(origin, Suggestion::among(origin, [&*file.family])));
    }
    let schema = file.schema(&models.family_sources()?)?;
    findings::log_summary(&schema, Some(&file.family));
    let found = file.origin(&schema);
    Ok((Arc::new(schema), found))
}

fn unknown_origin(origin: &str, suggestion: Suggestion) -> Error {
    format!("unknown origin {origin:?}{suggestion}").into()
}

/// A row a node: its indented name, its access, what it holds, and its path.
struct Rows<'a> {
    schema: &'a Schema,
    translator: Option<TranslatorFile>,
    depth: usize,
    rows: Vec<[String; 4]>,
}

impl Rows<'_> {
    fn selected(&mut self, selector: &Selector, parent: &str) {
        for edge in &selector.edges {
            let path = self.path(parent, edge.node, edge.spelling.as_ref());
            if edge.is_last() {
                self.subtree(edge.node, path, 0);
            } else {
                self.selected(&edge.next, &path);
            }
        }
    }

    fn subtree(&mut self, id: NodeId, path: String, level: usize) {
        let node = &self.schema[id];
        // A module that is only imported may augment the family's, but is no part of it.
        if self.translator.as_ref().is_some_and(|file| !file.lists(&self.schema[node.module].name))
        {
            return;
        }
        let name = "  ".repeat(level) + &self.schema.shortest_name(node);
        let access = if node.config { "rw" } else { "ro" };
        self.rows.push([name, access.to_owned(), describe(node), path.clone()]);
        if level < self.depth {
            for child in node.children() {
                self.subtree(child, self.path(&path, child, None), level + 1);
            }
        }
    }

    /// The path to a node, with `*` for each key that was not given.
    fn path(&self, parent: &str, id: NodeId, given: Option<&Elem>) -> String {
        let node = &self.schema[id];
        let keys = node.keys().iter().map(|&key| {
            let name = &self.schema[key].name;
            (name.to_string(), given.and_then(|elem| elem.key(name)).unwrap_or("*").to_owned())
        });
        format!("{parent}/{}", Elem { name: self.schema.shortest_name(node), keys: keys.collect() })
    }
}

fn describe(node: &Node) -> String {
    match &node.kind {
        Kind::Container { presence: false } => "container".to_owned(),
        Kind::Container { presence: true } => "presence container".to_owned(),
        Kind::List(_) => "list".to_owned(),
        Kind::AnyData => "anydata".to_owned(),
        Kind::LeafList(leaf) => format!("leaf-list of {}", describe_leaf(leaf)),
        Kind::Leaf(leaf) if leaf.is_key => format!("{}, key", describe_leaf(leaf)),
        Kind::Leaf(leaf) if node.constraints.min > 0 => {
            format!("{}, mandatory", describe_leaf(leaf))
        }
        Kind::Leaf(leaf) => describe_leaf(leaf),
    }
}

/// The types that a value can have, leafrefs followed, and the default.
fn describe_leaf(leaf: &Leaf) -> String {
    let members: Vec<_> = leaf.members.iter().map(|member| describe_type(member)).collect();
    let default = leaf.default.as_ref().map(|value| format!(" = {}", value.plain().escape_debug()));
    members.join(" | ") + &default.unwrap_or_default()
}

fn describe_type(of_type: &Type) -> String {
    let builtin = of_type.builtin_name();
    match &of_type.kind {
        TypeKind::Enumeration(all) | TypeKind::Bits(all) => {
            let names = all.iter().take(MAX_NAMES).map(|one| &*one.name);
            let names: Vec<_> = names.chain((all.len() > MAX_NAMES).then_some("...")).collect();
            format!("{builtin} {{{}}}", names.join(", "))
        }
        TypeKind::IdentityRef { bases, .. } => {
            let bases: Vec<_> = bases.iter().map(|base| &*base.name).collect();
            format!("{builtin} {}", bases.join(" and "))
        }
        TypeKind::Integer { range: Some(range), .. } => format!("{builtin} {}", range.text(0)),
        TypeKind::Decimal { range: Some(range), fraction_digits } => {
            format!("{builtin} {}", range.text(*fraction_digits))
        }
        _ if of_type.typedefs.is_empty() => builtin,
        _ => format!("{} ({builtin})", of_type.name()),
    }
}
