//! A data file in another family of models.

use std::sync::Arc;

use gnmid_codec::{JsonStyle, to_json};
use gnmid_schema::{Path, Schema};
use gnmid_store::{Item, Transaction, Tree, View};
use gnmid_translate::{Translator, WriteError};
use serde_json::Value as Json;

use super::{DataFile, Fault, configure};
use crate::Error;

/// A file's way through a translator. It adds only the defaults in which the two sides differ.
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
        let mut native = self.preview(&transaction)?;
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
        let (file, valid) = self.read(self.native)?;
        let mut given = Tree::new(self.native.clone()).transaction();
        file.write_config(self.native, &mut given)?;
        // A default that the family would take for another value has to be spelled out.
        let [bare, full] =
            [&self.preview(&given)?, &valid].map(|tree| self.translator.project(tree));
        self.translator.write_back(&bare, &full, &mut given).map_err(|error| self.error(&error))?;
        let config = self.preview(&given)?;
        let native = with_state(&file, &config)?;
        let [before, family] = [&config, &native].map(|tree| self.translator.project(tree));

        // What does not come back is what the family cannot see, or can only read.
        let back = self.native_config(&family).map_err(|error| self.error(&error))?;
        let mut back = self.preview(&back)?;
        let written = self.translator.write_back_state(&before, &family, &mut back);
        written.map_err(|error| self.error(&error))?;
        self.report_losses(&family, back.changes_since(&native), &Path::default());
        self.json(&family)
    }

    /// A valid file, and its configuration with the defaults in use.
    fn read(&self, schema: &Arc<Schema>) -> Result<(DataFile, Tree), Error> {
        let file = DataFile::read(schema, self.file)?;
        let config = configure(&Tree::new(schema.clone()), std::slice::from_ref(&file))?;
        Ok((file, config))
    }

    fn preview(&self, transaction: &Transaction) -> Result<Tree, Error> {
        transaction.preview().map_err(|error| self.error(&error))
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

    fn report_losses(&self, family: &Tree, changes: View<'_>, path: &Path) {
        for (node, item) in changes.children().filter(|(node, _)| !node.is_key()) {
            match item {
                Item::List(list) => {
                    for (key, entry) in list.entries() {
                        self.report_loss(family, entry, &path.join(node.id, Some(key.clone())));
                    }
                }
                _ => self.report_loss(family, item, &path.join(node.id, None)),
            }
        }
    }

    fn report_loss(&self, family: &Tree, item: Item<'_>, path: &Path) {
        let extent = match item {
            Item::Branch(inner) => return self.report_losses(family, inner, path),
            Item::RemovedBranch(inner) if self.shows(family, path) => {
                return self.report_losses(family, inner, path);
            }
            Item::RemovedValue if self.shows(family, path) => return,
            Item::Value(_) | Item::List(_) => " in part",
            Item::RemovedValue | Item::RemovedBranch(_) => "",
        };
        let (path, family) = (path.text(self.native), self.translator.family());
        self.warn(&format!("{path} is left out{extent}: the family {family} cannot show it"));
    }

    fn shows(&self, family: &Tree, native: &Path) -> bool {
        // The members of a leaf-list may be entries, and then the path ends at their list.
        let has = |path: &Path| {
            let above = path.0.split_last().map(|(_, above)| Path(above.to_vec()));
            match path.key() {
                Some(_) => family.branch(path).is_some(),
                None => above.and_then(|above| family.branch(&above)?.get(path.node())).is_some(),
            }
        };
        self.translator.to_family(native).is_some_and(|path| {
            self.translator.to_native(&path).as_ref() == Some(native) && has(&path)
        })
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
