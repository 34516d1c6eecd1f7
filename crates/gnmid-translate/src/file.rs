//! A translator file, checked against its own YANG module and no further.

use std::path::PathBuf;
use std::sync::Arc;

use gnmid_codec::Document;
use gnmid_schema::{Models, Origin, Path, Schema, Step, Value, read_text};
use gnmid_store::{Data, Item, Tree, View};

use crate::TranslatorError;

const YANG: &str = include_str!("../yang/frr-module-translator.yang");

/// What a translator file says.
#[derive(Clone, Debug)]
pub struct TranslatorFile {
    /// Where it was read from.
    pub path: PathBuf,
    /// The family's name.
    pub family: String,
    /// The modules that it lists, in its order.
    pub modules: Vec<FamilyModule>,
    pub(crate) mappings: Vec<Mapping>,
    /// The text and its schema, to find the line of a wrong mapping.
    text: String,
    shape: Arc<Schema>,
}

/// A module that a translator lists.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FamilyModule {
    /// Its name.
    pub name: String,
    /// `name` or `name@revision`, as [`Models::module`] takes it.
    pub request: String,
    /// The module of its deviations, as `name` or `name@revision`.
    pub deviations: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Mapping {
    pub(crate) custom: String,
    pub(crate) source: Source,
    /// Where it is in the file.
    path: Path,
}

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Constant(String),
    Native(String, Conversion),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Conversion {
    None,
    /// Custom, then native.
    Values(Vec<(String, String)>),
    Scale {
        multiply: u64,
        divide: u64,
    },
}

impl TranslatorFile {
    /// Reads the file and checks its shape.
    pub fn read(file: impl AsRef<std::path::Path>) -> Result<Self, TranslatorError> {
        let file = file.as_ref();
        let fail = |(line, cause)| TranslatorError::File { file: file.to_owned(), line, cause };
        let (text, tree) = validated(file).map_err(fail)?;
        let top = parts(tree.view(), "frr-module-translator").pop();
        let top = top.ok_or_else(|| fail((None, "the file holds no translator".to_owned())))?;
        let mut modules = Vec::new();
        let mut mappings = Vec::new();
        for module in parts(top, "module") {
            let request = leaf_text(module, "name").unwrap_or_default();
            let name = request.split('@').next().unwrap_or_default().to_owned();
            let deviations = leaf_text(module, "deviations");
            modules.push(FamilyModule { name, request, deviations });
            for entry in parts(module, "mappings") {
                let custom = leaf_text(entry, "custom").unwrap_or_default();
                let path = Path([top, module, entry].map(step_to).into());
                mappings.push(Mapping { custom, source: source(entry), path });
            }
        }
        let family = leaf_text(top, "family").unwrap_or_default();
        let shape = tree.schema().clone();
        Ok(Self { path: file.to_owned(), family, modules, mappings, text, shape })
    }

    /// Its modules and their deviations, as [`Models::module`] takes them.
    pub fn requests(&self) -> impl Iterator<Item = String> {
        let deviations = self.modules.iter().filter_map(|module| module.deviations.clone());
        self.modules.iter().map(|module| module.request.clone()).chain(deviations)
    }

    /// Where its modules are found: in `search`, then beside the file, then in the built-in profile.
    pub fn sources(&self, search: &Models) -> Models {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        search.with_fallbacks(folder.unwrap_or(".".as_ref()))
    }

    /// Loads its modules and their deviations from those sources.
    pub fn schema(&self, search: &Models) -> Result<Schema, TranslatorError> {
        let loaded = self.requests().fold(self.sources(search), Models::module).load();
        loaded.map_err(|cause| TranslatorError::Models { file: self.path.clone(), cause })
    }

    /// The modules that its native paths name, some more than once.
    pub(crate) fn native_modules(&self) -> impl Iterator<Item = &str> {
        let paths = self.mappings.iter().filter_map(|mapping| match &mapping.source {
            Source::Native(path, _) => Some(path),
            Source::Constant(_) => None,
        });
        let steps = paths.flat_map(|path| path.split('/'));
        steps.filter_map(|step| Some(step.split('[').next()?.split_once(':')?.0))
    }

    /// Whether it lists the module of this name, be it for its deviations.
    pub fn lists(&self, module: &str) -> bool {
        self.requests().any(|request| request.split('@').next() == Some(module))
    }

    /// The top-level nodes of its modules in `schema`.
    pub fn origin(&self, schema: &Schema) -> Origin {
        schema.origin_of(|module| self.lists(&schema[module].name))
    }

    pub(crate) fn line_of(&self, mapping: &Mapping) -> Option<usize> {
        Some(Document::json(self.text.clone()).locate(&self.shape, &mapping.path)?.line)
    }
}

/// The file's text and data, or the line and cause of its first error.
fn validated(file: &std::path::Path) -> Result<(String, Tree), (Option<usize>, String)> {
    let text = read_text(file).map_err(|error| (error.line(), error.to_string()))?;
    let schema = Models::default().text("frr-module-translator.yang", YANG).load();
    let schema = Arc::new(schema.map_err(|error| (None, error.to_string()))?);
    let document = Document::json(text.clone());
    let data = document.decode(&schema).map_err(|error| (error.line, error.to_string()))?;
    let mut transaction = Tree::new(schema.clone()).transaction();
    let written = transaction.update(&Path::default(), Data::Branch(data));
    written.and_then(|()| transaction.finish()).map(|tree| (text, tree)).map_err(|error| {
        let location = error.path().path().and_then(|path| document.locate(&schema, path));
        (location.map(|location| location.line), error.to_string())
    })
}

fn source(mapping: View<'_>) -> Source {
    let Some(native) = leaf_text(mapping, "native") else {
        return Source::Constant(leaf_text(mapping, "constant").unwrap_or_default());
    };
    let pair = |pair| leaf_text(pair, "custom").zip(leaf_text(pair, "native"));
    let values: Vec<_> = parts(mapping, "values").into_iter().filter_map(pair).collect();
    let conversion = match parts(mapping, "scale").pop() {
        Some(scale) => Conversion::Scale {
            multiply: factor(scale, "multiply"),
            divide: factor(scale, "divide"),
        },
        None if values.is_empty() => Conversion::None,
        None => Conversion::Values(values),
    };
    Source::Native(native, conversion)
}

fn child<'a>(parent: View<'a>, name: &str) -> Option<Item<'a>> {
    parent.child(parent.schema().child(parent.node().id, name)?.id)
}

fn leaf_text(parent: View<'_>, name: &str) -> Option<String> {
    let Item::Value(value) = child(parent, name)? else { return None };
    Some(value.to_string())
}

fn factor(scale: View<'_>, name: &str) -> u64 {
    if let Some(Item::Value(&Value::Uint(factor))) = child(scale, name) { factor } else { 1 }
}

/// The instances of a container or list.
fn parts<'a>(parent: View<'a>, name: &str) -> Vec<View<'a>> {
    let as_view = |item| if let Item::Branch(view) = item { Some(view) } else { None };
    match child(parent, name) {
        Some(Item::List(list)) => list.entries().filter_map(|(_, entry)| as_view(entry)).collect(),
        other => other.and_then(as_view).into_iter().collect(),
    }
}

fn step_to(part: View<'_>) -> Step {
    Step { node: part.node().id, key: part.key().cloned() }
}
