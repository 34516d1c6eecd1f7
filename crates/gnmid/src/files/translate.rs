//! A data file in another family of models.

use std::sync::Arc;

use gnmid_codec::{JsonStyle, to_json};
use gnmid_schema::{Path, Schema};
use gnmid_store::{Item, Transaction, Tree, View};
use gnmid_views::translator::{Translator, WriteError};
use serde_json::Value as Json;

use super::{DataFile, Fault, configure};
use crate::Error;

/// A file's way through a translator. The result has no defaults that the file does not spell out.
pub(crate) struct Translation<'a> {
    pub(crate) translator: &'a Translator,
    pub(crate) native: &'a Arc<Schema>,
    pub(crate) file: &'a std::path::Path,
}

impl Translation<'_> {
    pub(crate) fn to_native(&self) -> Result<Json, Error> {
        let (file, config) = self.read(self.translator.schema())?;
        let fail = |error: WriteError| file.error_at(config.schema(), error.path(), &error);
        let transaction = self.native_config(&config).map_err(fail)?;
        let mut native = transaction.preview().map_err(|error| self.error(&error))?;
        // The family may not see all that is mandatory, so the rest can be in another file.
        let with_defaults = transaction.finish().unwrap_or_else(|error| {
            self.warn(&format!("the result is not valid by itself: {error}"));
            native.clone()
        });
        let before = self.translator.project(&with_defaults);
        let after = with_state(&file, &before)?;
        self.translator.write_back_state(&before, &after, &mut native).map_err(fail)?;
        self.json(&native)
    }

    pub(crate) fn to_custom(&self) -> Result<Json, Error> {
        let (file, config) = self.read(self.native)?;
        let native = with_state(&file, &config)?;
        let [before, family] = [&config, &native].map(|tree| self.translator.project(tree));
        // What does not come back is what the family cannot see.
        let back = self.native_config(&family).map_err(|error| self.error(&error))?;
        let mut back = back.preview().map_err(|error| self.error(&error))?;
        let written = self.translator.write_back_state(&before, &family, &mut back);
        written.map_err(|error| self.error(&error))?;
        self.report_losses(back.changes_since(&native), &Path::default());
        self.json(&family)
    }

    /// A valid file, and its configuration without defaults.
    fn read(&self, schema: &Arc<Schema>) -> Result<(DataFile, Tree), Error> {
        let (file, empty) = (DataFile::read(schema, self.file)?, Tree::new(schema.clone()));
        configure(&empty, std::slice::from_ref(&file))?;
        let mut transaction = empty.transaction();
        file.write_config(schema, &mut transaction)?;
        let config = transaction.preview().map_err(|error| file.error(schema, &error))?;
        Ok((file, config))
    }

    fn native_config(&self, family: &Tree) -> Result<Transaction, WriteError> {
        let mut transaction = Tree::new(self.native.clone()).transaction();
        self.translator.write_back(
            &Tree::new(family.schema().clone()),
            family,
            &mut transaction,
        )?;
        Ok(transaction)
    }

    fn report_losses(&self, changes: View<'_>, path: &Path) {
        for (node, item) in changes.children() {
            match item {
                Item::List(list) => {
                    for (key, entry) in list.entries() {
                        self.report_loss(entry, &path.join(node.id, Some(key.clone())));
                    }
                }
                _ => self.report_loss(item, &path.join(node.id, None)),
            }
        }
    }

    fn report_loss(&self, item: Item<'_>, path: &Path) {
        let extent = match item {
            Item::Branch(inner) => return self.report_losses(inner, path),
            Item::Value(_) | Item::List(_) => " in part",
            Item::RemovedValue | Item::RemovedBranch(_) => "",
        };
        let (path, family) = (path.text(self.native), self.translator.family());
        self.warn(&format!("{path} is left out{extent}: the family {family} cannot show it"));
    }

    fn json(&self, tree: &Tree) -> Result<Json, Error> {
        serde_json::from_slice(&to_json(tree.view(), JsonStyle::Ietf))
            .map_err(|error| self.error(&error))
    }

    fn warn(&self, message: &str) {
        tracing::warn!("{}: {message}", self.file.display());
    }

    fn error(&self, cause: &dyn std::error::Error) -> Error {
        Fault(None, cause.to_string()).in_file(self.file)
    }
}

fn with_state(file: &DataFile, tree: &Tree) -> Result<Tree, Error> {
    let mut tree = tree.clone();
    file.write_state(&mut tree).map_err(|error| file.error(tree.schema(), &error))?;
    Ok(tree)
}
