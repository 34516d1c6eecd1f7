//! SONiC's Jinja templates, rendered as its own build does.

use std::fs;
use std::path::Path;

use minijinja::syntax::SyntaxConfig;
use minijinja::{Environment, context};

use super::{FetchError, at, report};

/// Turns each `NAME.yang.j2` in `folder` into `NAME.yang`. Old revisions lack the folder.
pub(super) fn render(folder: &Path) -> Result<(), FetchError> {
    if !folder.is_dir() {
        return Ok(());
    }
    let mut jinja = Environment::new();
    jinja.set_syntax(SyntaxConfig::builder().trim_blocks(true).build()?);
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    for entry in entries.map_err(at(folder))? {
        let name = entry.file_name().display().to_string();
        let template = entry.path();
        if name.ends_with(".yang.j2") {
            report(format_args!("Rendering {name}"));
            let text = fs::read_to_string(&template).map_err(at(&template))?;
            // "py" is the flavour that validates ConfigDB; "cvl" is the management framework's.
            let yang = jinja.render_named_str(&name, &text, context!(yang_model_type => "py"))?;
            fs::write(template.with_extension(""), yang).map_err(at(&template))?;
        }
    }
    Ok(())
}
