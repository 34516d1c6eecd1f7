//! `gnmid models`, and the flags that choose models for any command.

mod check;
mod coverage;
mod deviations;
mod fetch;
mod flags;
mod tree;

use std::collections::HashMap;

pub(crate) use flags::{ModelFlags, load};
use gnmid_sonic::config_db;

use crate::Error;

/// A longer cell of a table pushes its own row out, rather than every row.
const MAX_WIDTH: usize = 48;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the modules that would be served
    List(ModelFlags),
    /// List every fault of the modules, and what --lenient does about it
    Check(check::Check),
    /// Show the nodes, with their types and gNMI paths
    Tree(tree::Tree),
    /// Check modules against guidelines for writing them
    Lint {
        /// Check against SONiC's guidelines for YANG models
        #[arg(long, required = true)]
        sonic: bool,
        #[command(flatten)]
        models: ModelFlags,
    },
    /// Write a module that marks every node of another as not supported, to edit for a translator
    Deviations(deviations::Deviations),
    /// Show how much of each module a translator's deviations leave
    Coverage(coverage::Coverage),
    /// Download models with git, and print the flags that serve them
    Fetch(fetch::Fetch),
}

impl Command {
    pub(crate) fn run(self) -> Result<(), Error> {
        crate::logs::warn_on_stderr();
        match self {
            Self::List(models) => list(models),
            Self::Check(check) => check.run(),
            Self::Tree(tree) => tree.run(),
            Self::Lint { models, .. } => lint(models),
            Self::Deviations(deviations) => deviations.run(),
            Self::Coverage(coverage) => coverage.run(),
            Self::Fetch(fetch) => fetch.run(),
        }
    }
}

fn list(models: ModelFlags) -> Result<(), Error> {
    let schema = models.load()?;
    let mut node_counts = HashMap::<_, usize>::new();
    for node in schema.nodes().iter().filter(|node| node.parent.is_some()) {
        *node_counts.entry(node.module).or_default() += 1;
    }
    let mut rows = vec![["MODULE", "VERSION", "REVISION", "ORIGIN", "NODES"].map(str::to_owned)];
    for module in schema.modules().iter().filter(|module| module.implemented) {
        let nodes = node_counts.get(&module.id).unwrap_or(&0).to_string();
        let origin = module.origin().unwrap_or_default();
        let cells = [&*module.name, module.version(), &module.revision, origin, &nodes];
        rows.push(cells.map(|cell| if cell.is_empty() { "-" } else { cell }.to_owned()));
    }
    print_table(&rows)
}

fn lint(models: ModelFlags) -> Result<(), Error> {
    let models = models.choice()?;
    let schema = load(models.clone())?;
    let findings = config_db::lint(&schema, &models.or_built_in().parsed_files()?);
    let lines: String = findings.iter().map(|finding| format!("{finding}\n")).collect();
    print(lines.as_bytes())?;
    match findings.iter().filter(|finding| finding.is_error).count() {
        0 => Ok(()),
        errors => Err(format!("departures from the guidelines: {errors}").into()),
    }
}

/// Prints rows of text in columns.
fn print_table<const N: usize>(rows: &[[String; N]]) -> Result<(), Error> {
    let widths: [usize; N] = std::array::from_fn(|column| {
        let lengths = rows.iter().map(|row| row[column].chars().count());
        lengths.max().unwrap_or(0).min(MAX_WIDTH)
    });
    let mut text = String::new();
    for row in rows {
        let cells = std::iter::zip(row, widths).map(|(cell, width)| format!("{cell:width$}  "));
        text += cells.collect::<String>().trim_end();
        text.push('\n');
    }
    print(text.as_bytes())
}

fn print(text: &[u8]) -> Result<(), Error> {
    Ok(crate::print(text).map_err(|cause| format!("cannot write the output: {cause}"))?)
}
