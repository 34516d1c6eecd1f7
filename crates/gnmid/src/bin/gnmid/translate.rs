//! `gnmid translate`: a data file in another family of models.

use std::path::PathBuf;
use std::sync::Arc;

use gnmid_codec::data_file::DataFileError;
use gnmid_codec::{JsonStyle, to_json};
use gnmid_schema::{Path, Schema};
use gnmid_sonic::config_db::DataFile;
use gnmid_store::{Item, Transaction, Tree, View};
use gnmid_translate::{Translator, WriteError, native_models};

use crate::Error;
use crate::convert::print_json;
use crate::models::ModelFlags;

#[derive(clap::Args)]
pub(crate) struct Translate {
    /// The translator, whose modules are found in the --yang folders
    #[arg(long, value_name = "FILE")]
    translator: PathBuf,
    /// The models to print the data in
    #[arg(long, value_name = "MODELS")]
    to: Side,
    /// Data in the other models: any file that --load takes
    file: PathBuf,
    #[command(flatten)]
    models: ModelFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Side {
    /// The device's own models
    Native,
    /// The translator's family
    Custom,
}

impl Translate {
    pub(crate) fn run(self) -> Result<(), Error> {
        crate::logs::warn_on_stderr();
        let models = self.models.choice()?;
        let native = native_models(models.clone(), std::slice::from_ref(&self.translator))?;
        let native = crate::models::load(native)?;
        let translator = Translator::load(&self.translator, &models, &native)?;
        crate::findings::log_summary(translator.schema(), Some(translator.family()));
        let schema = match self.to {
            Side::Native => translator.schema().clone(),
            Side::Custom => native.clone(),
        };
        let file = DataFile::read(&schema, &self.file)?;
        let mut transaction = Tree::new(schema).transaction();
        file.write_config(&mut transaction)?;
        let config = transaction.finish().map_err(|error| file.edit_error(error))?;
        let translation = Translation { translator, native, file, config };
        let tree = match self.to {
            Side::Native => translation.to_native()?,
            Side::Custom => translation.to_custom()?,
        };
        let json = serde_json::from_slice(&to_json(tree.view(), JsonStyle::Ietf));
        print_json(&json.map_err(|error| translation.file.error(None, error))?)
    }
}

/// A file's way through a translator. It adds only the defaults in which the two sides differ.
struct Translation {
    translator: Translator,
    native: Arc<Schema>,
    file: DataFile,
    /// The file's configuration, validated and with the defaults in use.
    config: Tree,
}

impl Translation {
    fn to_native(&self) -> Result<Tree, DataFileError> {
        let in_file = |error: WriteError| self.file.error(Some(error.path()), &error);
        let transaction = self.native_config(&self.config).map_err(in_file)?;
        let mut native = self.preview(&transaction)?;
        // The family may not see all that is mandatory, so the rest can be in another file.
        let with_defaults = transaction.finish().unwrap_or_else(|error| {
            self.file.warn(&format!("the result is not valid by itself: {error}"));
            native.clone()
        });
        let before = self.translator.project(&with_defaults);
        let after = self.file.with_state(&before)?;
        self.translator.write_back_state(&before, &after, &mut native).map_err(in_file)?;
        Ok(native)
    }

    fn to_custom(&self) -> Result<Tree, DataFileError> {
        // These errors have the family's paths, which lead to no line of a native file.
        let in_file = |error: WriteError| self.file.error(None, error);
        let mut given = Tree::new(self.native.clone()).transaction();
        self.file.write_config(&mut given)?;
        // A default that the family would take for another value has to be spelled out.
        let bare = self.translator.project(&self.preview(&given)?);
        let full = self.translator.project(&self.config);
        self.translator.write_back(&bare, &full, &mut given).map_err(in_file)?;
        let config = self.preview(&given)?;
        let native = self.file.with_state(&config)?;
        let before = self.translator.project(&config);
        let family = self.translator.project(&native);

        // What does not come back is what the family cannot see, or can only read.
        let mut back = self.preview(&self.native_config(&family).map_err(in_file)?)?;
        self.translator.write_back_state(&before, &family, &mut back).map_err(in_file)?;
        self.report_losses(&family, back.changes_since(&native), &Path::default());
        Ok(family)
    }

    fn preview(&self, transaction: &Transaction) -> Result<Tree, DataFileError> {
        transaction.preview().map_err(|error| self.file.error(None, error))
    }

    fn native_config(&self, family: &Tree) -> Result<Transaction, WriteError> {
        let mut transaction = Tree::new(self.native.clone()).transaction();
        let empty = Tree::new(family.schema().clone());
        self.translator.write_back(&empty, family, &mut transaction)?;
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
        let path = path.text(&self.native);
        let family = self.translator.family();
        self.file.warn(&format!("{path} is left out{extent}: the family {family} cannot show it"));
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
}
