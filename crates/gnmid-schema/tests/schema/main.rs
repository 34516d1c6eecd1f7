//! Loading models, and reading values and paths against them.

#![allow(clippy::unwrap_used, clippy::panic)]

#[path = "../../../../tests/support/corpus.rs"]
mod corpus;
mod faulty;
mod loading;
mod module_set;
mod paths;
mod patterns;
mod profile;
mod slips;
mod valid;
mod values;

use gnmid_schema::{Models, Schema};

/// A YANG 1.1 module whose prefix is its name. `body` starts on line 2.
fn module(name: &str, body: &str) -> String {
    format!(
        "module {name} {{ yang-version 1.1; namespace \"urn:{name}\"; prefix {name};\n{body}\n}}"
    )
}

fn models(modules: &[(&str, &str)]) -> Models {
    modules.iter().fold(Models::default(), |models, (name, body)| {
        models.text(format!("{name}.yang"), module(name, body))
    })
}

fn schema(modules: &[(&str, &str)]) -> Schema {
    models(modules).load().unwrap()
}

fn leaf_paths(schema: &Schema) -> Vec<String> {
    schema
        .nodes()
        .iter()
        .filter(|node| node.holds_value())
        .map(|node| schema.schema_path(node.id))
        .collect()
}
