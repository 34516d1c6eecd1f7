//! From YANG's statements to a schema.
//!
//! `grammar` checks each file by itself. Groupings and augments are expanded into one `outline` of
//! schema nodes, which `deviations` then changes. `nodes` makes the schema's data nodes of that,
//! with their `types`, `leafrefs`, `conditions` and `defaults`, and `link` finishes it.
//!
//! No step stops at a fault. Each reports it with the smallest repair that lets the rest stand, so
//! one run finds them all, and a lenient load differs from a strict one only in going on.

mod annotations;
mod conditions;
mod defaults;
mod definitions;
mod deviations;
mod expand;
mod features;
mod file;
mod grammar;
mod identities;
mod implement;
mod layout;
mod leafrefs;
mod link;
mod modules;
mod nodes;
mod outline;
mod restrictions;
mod types;

use std::sync::OnceLock;

pub(crate) use definitions::Definitions;
pub use definitions::{Definition, Role};
use file::File;
use layout::Layout;
use modules::Modules;
use nodes::NodeBuilder;

use crate::finding::Findings;
use crate::load::Selected;
use crate::{Models, Schema, slips};

pub(crate) fn compile<'a>(
    models: &Models,
    selected: &'a [Selected<'a>],
    findings: &'a Findings,
) -> Schema {
    let files = File::all(selected);
    let modules = Modules::new(selected, &files, findings);
    for file in &files {
        grammar::check(&modules, file);
    }
    let (mut outline, implemented) = implement::build_outline(&modules);
    let layout = Layout::new(&mut outline);

    let mut builder = NodeBuilder::new(&outline, &layout, &implemented);
    let mut schema = Schema {
        modules: modules.describe(&implemented, &models.dialect),
        nodes: builder.nodes(),
        by_name: Vec::new(),
        annotations: builder.annotations(),
        cases: builder.cases(),
        choices: builder.choices(),
        definitions: Definitions::new(&outline),
        unbounded_readers: Vec::new(),
        operation_nodes: None,
        findings: Vec::new(),
        models: models.clone(),
        libyang: OnceLock::new(),
    };
    link::mark_names_and_twins(&mut schema);
    defaults::read(&mut schema, &outline, &layout);
    for slip in slips::repair(&mut schema) {
        conditions::report_slip(&outline, &layout, slip);
    }
    link::finish(&mut schema);
    schema.operation_nodes = models.dialect.find_operation_nodes(&schema);
    schema
}
