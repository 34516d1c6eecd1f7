//! Module translators: the native tree, shown and changed in another family of models.
//!
//! `file` reads a translator, and `compile` checks its mappings and builds `mappings`, a
//! tree in the family's shape. `trie` holds the same mappings in the native shape, so that `follow`
//! visits only what changed. `write` goes the other way.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod compile;
mod convert;
mod error;
mod file;
mod follow;
mod locate;
mod mappings;
mod native_models;
mod scope;
mod trie;
mod write;
mod xpath;

use std::sync::Arc;

pub use error::{MappingError, MappingProblem, TranslatorError, WriteError};
pub use file::{FamilyModule, TranslatorFile};
use gnmid_schema::{Models, Origin, Schema};
use mappings::Mappings;
pub use native_models::native_models;
use trie::Tries;

/// A family of models as a view of the native tree.
#[derive(Debug)]
pub struct Translator {
    family: String,
    origin: Origin,
    mappings: Mappings,
    tries: Tries,
}

impl Translator {
    /// Reads `file`, finds its modules in the folders and texts of `search`, and checks its
    /// mappings. Which modules and features `search` asks for does not matter.
    pub fn load(
        file: impl AsRef<std::path::Path>,
        search: &Models,
        native: &Arc<Schema>,
    ) -> Result<Self, TranslatorError> {
        let file = TranslatorFile::read(file)?;
        let mut schema = file.schema(search)?;
        let listed = schema.modules().iter().filter(|module| file.lists(&module.name));
        let listed: Vec<_> = listed.map(|module| module.id).collect();
        // ietf-rip, for one, has a `must` on ietf-ip, which FRR's family does not include.
        schema.drop_constraints_outside(|module| listed.contains(&module));
        let schema = Arc::new(schema);
        let origin = file.origin(&schema);
        let mappings = compile::compile(&file, schema, native.clone())
            .map_err(|errors| TranslatorError::Mappings { file: file.path.clone(), errors })?;
        Ok(Self { family: file.family, origin, tries: Tries::new(&mappings), mappings })
    }

    /// The family's name.
    pub fn family(&self) -> &str {
        &self.family
    }

    /// The family's own schema, deviations applied.
    pub fn schema(&self) -> &Arc<Schema> {
        &self.mappings.family
    }

    /// The top-level nodes of the modules that its file lists.
    pub fn origin(&self) -> Origin {
        self.origin.clone()
    }
}
