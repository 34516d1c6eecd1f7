//! `gnmid models deviations`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use gnmid_schema::{Definition, ModuleId, Role, Schema};

use super::{ModelFlags, load, print};
use crate::Error;

const OWN_PREFIX: &str = "deviations";

#[derive(clap::Args)]
pub(crate) struct Deviations {
    /// The module to deviate from, as NAME or NAME@REVISION
    #[arg(value_name = "MODULE")]
    subject: String,
    #[command(flatten)]
    models: ModelFlags,
}

impl Deviations {
    pub(super) fn run(self) -> Result<(), Error> {
        let schema = load(self.models.choice()?.module(&self.subject))?;
        let name = self.subject.split_once('@').map_or(&*self.subject, |(name, _)| name);
        let mut definitions = schema.definitions(name);
        // A list is not valid without its keys, so they stay or go with it.
        definitions.retain(|definition| definition.role != Role::Key);
        if definitions.is_empty() {
            return Err(format!("module {name} defines no nodes").into());
        }
        print(&module_text(&schema, name, &definitions)?)
    }
}

/// One line a node, so that editing is deleting lines. Children come before their parent, as
/// pyang applies deviations in order and would not find them after it.
fn module_text(schema: &Schema, subject: &str, definitions: &[Definition]) -> io::Result<Vec<u8>> {
    let mut out = Vec::new();
    let prefixes = prefixes(schema, definitions);
    writeln!(out, "module {subject}-deviations {{")?;
    writeln!(out, "  yang-version 1.1;")?;
    writeln!(out, "  namespace \"urn:gnmid:deviations:{subject}\";")?;
    writeln!(out, "  prefix {OWN_PREFIX};\n")?;
    for (&module, prefix) in &prefixes {
        writeln!(out, "  import {} {{ prefix {prefix}; }}", schema[module].name)?;
    }
    writeln!(out, "\n  description\n    \"What is not supported of {subject}.\";\n")?;
    writeln!(out, "  // To support a node, delete its line and those of the nodes that hold it.")?;
    writeln!(out, "  // Keys have no lines: they stay or go with their list.")?;
    for definition in definitions {
        let steps = definition.path.iter();
        let path: String = steps.map(|(id, name)| format!("/{}:{name}", prefixes[id])).collect();
        writeln!(out, "  deviation \"{path}\" {{ deviate not-supported; }}")?;
    }
    writeln!(out, "}}")?;
    Ok(out)
}

/// A prefix for each module on the paths: its own, lengthened if that is taken.
fn prefixes(schema: &Schema, definitions: &[Definition]) -> BTreeMap<ModuleId, String> {
    let steps = definitions.iter().flat_map(|definition| &definition.path);
    let modules: BTreeSet<_> = steps.map(|&(module, _)| module).collect();
    let mut taken = BTreeSet::from([OWN_PREFIX.to_owned()]);
    let mut prefixes = BTreeMap::new();
    for module in modules {
        let mut prefix = schema[module].prefix.to_string();
        while !taken.insert(prefix.clone()) {
            prefix.push('_');
        }
        prefixes.insert(module, prefix);
    }
    prefixes
}
