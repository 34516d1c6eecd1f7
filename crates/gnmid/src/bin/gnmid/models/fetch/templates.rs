//! SONiC's Jinja templates, rendered as its own build does.

use std::fs;
use std::path::Path;

use minijinja::syntax::SyntaxConfig;
use minijinja::{Environment, context};

use super::{in_file, report};
use crate::Error;

/// Turns each `NAME.yang.j2` in `folder` into `NAME.yang`. Old revisions lack the folder.
pub(super) fn render(folder: &Path) -> Result<(), Error> {
    if !folder.is_dir() {
        return Ok(());
    }
    let jinja_error = |cause| format!("cannot render a template: {cause}");
    let mut jinja = Environment::new();
    jinja.set_syntax(SyntaxConfig::builder().trim_blocks(true).build().map_err(jinja_error)?);
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    for entry in entries.map_err(in_file(folder))? {
        let name = entry.file_name().display().to_string();
        let template = entry.path();
        if name.ends_with(".yang.j2") {
            report(format_args!("Rendering {name}"));
            let text = fs::read_to_string(&template).map_err(in_file(&template))?;
            // "py" is the flavour that validates ConfigDB; "cvl" is the management framework's.
            let yang = jinja.render_named_str(&name, &text, context!(yang_model_type => "py"));
            fs::write(template.with_extension(""), yang.map_err(jinja_error)?)
                .map_err(in_file(&template))?;
        }
    }
    Ok(())
}
