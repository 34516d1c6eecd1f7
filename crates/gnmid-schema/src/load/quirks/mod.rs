//! Statements of OpenConfig's that are read as their authors meant them, not as they are written.

mod anchors;
mod identities;

use std::cell::OnceCell;

use arcstr::ArcStr;
use identities::IdentityNames;

use super::{Selected, Source, Statement};
use crate::schema::OC_EXTENSIONS;

pub(crate) struct Quirks<'a> {
    modules: &'a [Selected<'a>],
    identities: OnceCell<IdentityNames>,
}

impl<'a> Quirks<'a> {
    pub(crate) fn new(modules: &'a [Selected<'a>]) -> Self {
        Self { modules, identities: OnceCell::new() }
    }

    /// Whether a `file` of `module` is OpenConfig's by its name, or says that its patterns are POSIX's.
    pub(crate) fn apply_to(module: &Source, file: &Source) -> bool {
        module.name.starts_with("openconfig-") || declares_posix(file) || declares_posix(module)
    }

    /// The argument of a statement in such a file, without the anchors of a pattern, and with
    /// loosely named identities spelled out.
    pub(crate) fn argument(&self, file: &Source, statement: &Statement) -> ArcStr {
        match statement.keyword.as_str() {
            "pattern" => anchors::without_anchors(&statement.argument).into(),
            "when" | "must" => {
                let files = self.modules.iter().flat_map(|module| &module.files);
                let identities = self.identities.get_or_init(|| IdentityNames::new(files));
                identities.repair(file, &statement.argument).into()
            }
            _ => statement.argument.clone(),
        }
    }
}

fn declares_posix(file: &Source) -> bool {
    let statements = file.top().into_iter().flat_map(|top| &top.children);
    let mut used = statements.filter_map(|one| one.keyword.split_once(':'));
    used.any(|(prefix, name)| {
        name == "regexp-posix" && file.module_of(prefix) == Some(OC_EXTENSIONS)
    })
}
