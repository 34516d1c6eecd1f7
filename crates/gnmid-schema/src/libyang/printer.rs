//! The text that libyang gets for each file.
//!
//! Extensions are left out. They have no say in validation, and libyang 2.2 crashes on some.

use std::ffi::CString;

use crate::Statement;
use crate::load::{Quirks, Selected, Source, Usage};

pub(super) struct Printed {
    pub(super) name: String,
    pub(super) revision: Option<String>,
    pub(super) text: CString,
    /// Whether it is a module to implement.
    pub(super) is_requested: bool,
    /// `None` enables them all.
    pub(super) features: Option<Vec<String>>,
}

/// Of the revisions of a module, the one that is served comes first.
pub(super) fn print<'a>(modules: &'a [Selected<'a>]) -> Vec<Printed> {
    let quirks = Quirks::new(modules);
    let mut printed = Vec::<Printed>::new();
    for module in modules {
        for file in &module.files {
            let Source { name, revision, .. } = file.source;
            let quirks = Quirks::apply_to(module.source, file.source).then_some(&quirks);
            let mut text = String::new();
            write(file.top, file.source, quirks, &mut text);
            let is_first = printed.iter().all(|other| other.name != *name);
            printed.push(Printed {
                name: name.clone(),
                revision: revision.clone(),
                text: CString::new(text).unwrap_or_default(),
                is_requested: is_first && file.source.is_module() && module.usage <= Usage::Implied,
                features: module.features.clone(),
            });
        }
    }
    printed
}

fn write(statement: &Statement, file: &Source, quirks: Option<&Quirks<'_>>, out: &mut String) {
    out.push_str(&statement.keyword);
    if statement.keyword != "input" && statement.keyword != "output" {
        let argument = quirks.map_or(statement.argument.clone(), |it| it.argument(file, statement));
        let escaped = argument.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
        out.extend([" \"", &escaped, "\""]);
    }
    out.push_str(" {\n");
    for child in statement.children.iter().filter(|child| !child.is_extension()) {
        write(child, file, quirks, out);
    }
    out.push_str("}\n");
}
