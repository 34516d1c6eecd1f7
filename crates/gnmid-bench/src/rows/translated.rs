//! Streaming through a translator, beside the same stream without one.

use std::fs::write;
use std::path::Path;

use anyhow::Result;
use serde_json::json;

use super::on_change::{Commits, Setup};
use crate::counters::{BATCH, NAMES};
use crate::options::Options;
use crate::server::Kind;
use crate::table::{Comparison, Target, Unit, grouped};

const FAMILY: &str = "mirror";
const BUILT_IN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../yang/openconfig");

pub(super) async fn row(options: &Options, leaves: usize) -> Result<Vec<Comparison>> {
    let folder = tempfile::tempdir()?;
    write_family(folder.path())?;
    let measure = async |kind, origin| {
        let setup = Setup::start(kind, options, leaves, origin, 1).await?;
        setup.rate(options, "translated", Commits::Batched).await
    };
    let models = Path::new(BUILT_IN);
    Ok(vec![Comparison {
        work: format!(
            "ON_CHANGE through a translator, {} leaves, {} a commit, to 1 subscriber",
            grouped(leaves),
            grouped(BATCH)
        ),
        unit: Unit::Rate,
        baseline: ("native".to_owned(), Some(measure(Kind::Gnmid(Some(models)), "").await?)),
        gnmid: measure(Kind::Translated { models, family: folder.path() }, FAMILY).await?,
        target: Target::Better(0.5),
    }])
}

/// Its paths are as long as the native ones, so that both streams have the same size.
fn write_family(folder: &Path) -> Result<()> {
    let leaves = NAMES.map(|name| format!("leaf {name} {{ type uint64; }}")).join(" ");
    let state = format!("container state {{ config false; container counters {{ {leaves} }} }}");
    let list = format!("list interface {{ key name; leaf name {{ type string; }} {state} }}");
    for (name, body) in [
        ("ports", format!("container interfaces {{ {list} }}")),
        ("ports-deviations", String::new()),
    ] {
        let module = format!("module {name} {{ namespace urn:{name}; prefix p; {body} }}");
        write(folder.join(format!("{name}.yang")), module)?;
    }
    let mapping = |below: String| {
        let [custom, native] = ["ports", "openconfig-interfaces"]
            .map(|module| format!("/{module}:interfaces/interface[name='KEY1']{below}"));
        json!({"custom": custom, "native": native})
    };
    let below =
        [String::new()].into_iter().chain(NAMES.map(|name| format!("/state/counters/{name}")));
    let mappings: Vec<_> = below.map(mapping).collect();
    let module = json!({"name": "ports", "deviations": "ports-deviations", "mappings": mappings});
    let translator = json!({"frr-module-translator:frr-module-translator": {"family": FAMILY, "module": [module]}});
    Ok(write(folder.join("translator.json"), translator.to_string())?)
}
