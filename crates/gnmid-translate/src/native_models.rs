//! Which modules are native, where the same folders also hold translators' families.

use std::collections::BTreeSet;
use std::path::PathBuf;

use gnmid_schema::{Models, ParsedFile, Statement};

use crate::error::TranslatorError;
use crate::file::TranslatorFile;

/// `models`, without the families of these translator files.
///
/// Unless modules were asked for by name, it leaves out those that the translators list, what
/// those import, and what augments or deviates them. A module in a `native` path always stays.
pub fn native_models(models: Models, translators: &[PathBuf]) -> Result<Models, TranslatorError> {
    if models.has_modules() || !models.has_folders() || translators.is_empty() {
        return Ok(models);
    }
    let translators =
        translators.iter().map(TranslatorFile::read).collect::<Result<Vec<_>, _>>()?;
    let files = models.parsed_files().map_err(TranslatorError::NativeModels)?;
    let foreign = foreign_modules(&translators, &files);
    Ok(foreign.into_iter().fold(models, Models::only_if_needed))
}

/// The modules among `files` that are there for the families' sake.
fn foreign_modules(translators: &[TranslatorFile], files: &[ParsedFile]) -> BTreeSet<String> {
    let native: BTreeSet<_> = translators.iter().flat_map(TranslatorFile::native_modules).collect();
    let requests = translators.iter().flat_map(TranslatorFile::requests);
    let listed = requests.filter_map(|request| request.split('@').next().map(str::to_owned));
    let mut foreign: BTreeSet<_> = listed.filter(|name| !native.contains(&**name)).collect();
    loop {
        let known = foreign.len();
        for ParsedFile { top, .. } in files {
            let module = top.argument_of("belongs-to").unwrap_or(&top.argument);
            let is_foreign = foreign.contains(module)
                || altered_modules(top).any(|altered| foreign.contains(altered));
            if is_foreign && !native.contains(module) {
                let imports = top.all("import").map(|import| import.argument.as_str());
                let names = imports.chain([module]).filter(|name| !native.contains(name));
                foreign.extend(names.map(str::to_owned));
            }
        }
        if foreign.len() == known {
            return foreign;
        }
    }
}

/// The imported modules whose trees a module augments or deviates.
fn altered_modules(module: &Statement) -> impl Iterator<Item = &str> {
    module.all("augment").chain(module.all("deviation")).filter_map(|statement| {
        let (prefix, _) = statement.argument.trim().strip_prefix('/')?.split_once(':')?;
        let import =
            module.all("import").find(|import| import.argument_of("prefix") == Some(prefix));
        Some(import?.argument.as_str())
    })
}
