//! `gnmid models list`.

use std::collections::HashMap;

use super::{ModelFlags, ModelsError, table};

#[derive(clap::Args)]
pub(crate) struct List {
    #[command(flatten)]
    models: ModelFlags,
}

impl List {
    pub(super) fn run(self) -> Result<(), ModelsError> {
        let schema = self.models.load()?;
        let mut node_counts = HashMap::<_, usize>::new();
        for node in schema.nodes().iter().filter(|node| node.parent.is_some()) {
            *node_counts.entry(node.module).or_default() += 1;
        }
        let mut rows =
            vec![["MODULE", "VERSION", "REVISION", "ORIGIN", "NODES"].map(str::to_owned)];
        for module in schema.modules().iter().filter(|module| module.implemented) {
            let nodes = node_counts.get(&module.id).unwrap_or(&0).to_string();
            let origin = module.origin().unwrap_or_default();
            let cells = [&*module.name, module.version(), &module.revision, origin, &nodes];
            rows.push(cells.map(|cell| if cell.is_empty() { "-" } else { cell }.to_owned()));
        }
        Ok(table::print(&rows)?)
    }
}
