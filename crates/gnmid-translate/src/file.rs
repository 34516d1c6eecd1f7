//! A translator file, checked against its own YANG module and no further.

use std::path::PathBuf;
use std::sync::Arc;

use gnmid_codec::Document;
use gnmid_schema::{Key, Models, NodeId, Origin, Path, Schema, Value, decode_text};
use gnmid_store::{Branch, Data, Tree};

use crate::TranslatorError;

const YANG: &str = include_str!("../yang/frr-module-translator.yang");

/// What a translator file says.
#[derive(Clone, Debug)]
pub struct TranslatorFile {
    path: PathBuf,
    family: String,
    modules: Vec<FamilyModule>,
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
    request: String,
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

impl FamilyModule {
    /// `name` or `name@revision`, as [`Models::module`] takes it.
    pub fn request(&self) -> String {
        self.request.clone()
    }
}

impl TranslatorFile {
    /// Reads the file and checks its shape.
    pub fn read(file: impl AsRef<std::path::Path>) -> Result<Self, TranslatorError> {
        let file = file.as_ref();
        let fail = |(line, cause)| TranslatorError::File { file: file.to_owned(), line, cause };
        let (text, tree) = validated(file).map_err(fail)?;
        let shape = tree.schema();
        let root = FileNode { schema: shape, node: NodeId::ROOT, key: None, branch: tree.root() };
        let top = root.parts("frr-module-translator").pop();
        let top = top.ok_or_else(|| fail((None, "the file holds no translator".to_owned())))?;
        let modules = top.parts("module");
        let mappings = modules.iter().flat_map(|&module| {
            let above = module.below(&top.below(&Path::default()));
            module.parts("mappings").into_iter().map(move |part| part.mapping(&above))
        });
        Ok(Self {
            path: file.to_owned(),
            family: top.text("family").unwrap_or_default(),
            mappings: mappings.collect(),
            modules: modules.into_iter().map(FileNode::module).collect(),
            text,
            shape: shape.clone(),
        })
    }

    /// Where it was read from.
    pub fn path(&self) -> &std::path::Path {
        &self.path
    }

    /// The family's name.
    pub fn family(&self) -> &str {
        &self.family
    }

    /// The modules that it lists, in its order.
    pub fn modules(&self) -> &[FamilyModule] {
        &self.modules
    }

    /// Its modules and their deviations, as [`Models::module`] takes them.
    pub fn requests(&self) -> impl Iterator<Item = String> {
        let deviations = self.modules.iter().filter_map(|module| module.deviations.clone());
        self.modules.iter().map(FamilyModule::request).chain(deviations)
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
    let bytes = std::fs::read(file).map_err(|error| (None, error.to_string()))?;
    let text = decode_text(&bytes).map_err(|error| (Some(error.line), error.to_string()))?;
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

/// A container or entry of the file.
#[derive(Clone, Copy)]
struct FileNode<'a> {
    schema: &'a Schema,
    node: NodeId,
    key: Option<&'a Key>,
    branch: &'a Branch,
}

impl<'a> FileNode<'a> {
    fn get(self, name: &str) -> Option<(NodeId, &'a Data)> {
        let node = self.schema.child(self.node, name)?.id;
        Some((node, self.branch.get(node)?))
    }

    fn text(self, name: &str) -> Option<String> {
        Some(self.get(name)?.1.as_value()?.to_string())
    }

    fn factor(self, name: &str) -> u64 {
        match self.get(name) {
            Some((_, &Data::Value(Value::Uint(factor)))) => factor,
            _ => 1,
        }
    }

    /// The instances of a container or list.
    fn parts(self, name: &str) -> Vec<Self> {
        match self.get(name) {
            Some((node, Data::Branch(branch))) => vec![Self { node, key: None, branch, ..self }],
            Some((node, Data::List(entries))) => entries
                .by_rank()
                .into_iter()
                .map(|(key, branch)| Self { node, key: Some(key), branch, ..self })
                .collect(),
            _ => Vec::new(),
        }
    }

    fn below(self, parent: &Path) -> Path {
        parent.join(self.node, self.key.cloned())
    }

    fn module(self) -> FamilyModule {
        let request = self.text("name").unwrap_or_default();
        let name = request.split('@').next().unwrap_or_default().to_owned();
        FamilyModule { name, request, deviations: self.text("deviations") }
    }

    fn mapping(self, module: &Path) -> Mapping {
        let pair = |pair: Self| pair.text("custom").zip(pair.text("native"));
        let values: Vec<_> = self.parts("values").into_iter().filter_map(pair).collect();
        let conversion = match self.parts("scale").pop() {
            Some(scale) => Conversion::Scale {
                multiply: scale.factor("multiply"),
                divide: scale.factor("divide"),
            },
            None if values.is_empty() => Conversion::None,
            None => Conversion::Values(values),
        };
        let source = match self.text("native") {
            Some(native) => Source::Native(native, conversion),
            None => Source::Constant(self.text("constant").unwrap_or_default()),
        };
        Mapping {
            custom: self.text("custom").unwrap_or_default(),
            source,
            path: self.below(module),
        }
    }
}
