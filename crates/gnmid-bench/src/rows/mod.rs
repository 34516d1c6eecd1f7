//! The rows of the table, by name.

mod configuration;
#[path = "../../../../tests/support/corpus.rs"]
mod corpus;
mod fleet;
mod growth;
mod latency;
mod on_change;
mod restart;
mod sonic;
mod translated;
mod whole_tree;

use anyhow::{Result, bail, ensure};

use self::fleet::Streams;
use self::on_change::Commits;
use crate::options::Options;
use crate::{counters, table};

pub(crate) const NAMES: [&str; 25] = [
    "on-change-0",
    "on-change-1",
    "on-change-10",
    "on-change-100",
    "on-change-atomic",
    "one-leaf-1",
    "one-leaf-10",
    "one-leaf-100",
    "translated",
    "once",
    "latency",
    "memory",
    "set",
    "gnxi",
    "replace",
    "acl",
    "sonic",
    "growth-vlans",
    "growth-acls",
    "growth-subinterfaces",
    "restart",
    "proto-bytes",
    "fleet-1000",
    "fleet-1000-streams",
    "fleet-10000",
];

/// The rows that `words` name: exactly, or else by their start. No words mean all.
pub(crate) fn chosen(words: &[String]) -> Result<Vec<&'static str>> {
    let means = |word: &str, name: &str| {
        if NAMES.contains(&word) { name == word } else { name.starts_with(word) }
    };
    for word in words {
        let is_known = NAMES.iter().any(|name| means(word, name));
        ensure!(is_known, "there is no row {word}, only {}", NAMES.join(", "));
    }
    let is_chosen = |name: &&str| words.is_empty() || words.iter().any(|word| means(word, name));
    Ok(NAMES.into_iter().filter(is_chosen).collect())
}

/// Measures a row, and returns its lines of the table.
pub(crate) async fn run(row: &str, options: &Options) -> Result<Vec<String>> {
    // Every port has all its counters.
    let leaves = |count| options.scaled(count).next_multiple_of(counters::NAMES.len());
    let (streamed, large) = (leaves(100_000), leaves(1_000_000));
    let on_change = |commits, count| on_change::row(options, row, streamed, commits, count);
    let comparisons = match row {
        "on-change-0" => on_change(Commits::Batched, 0).await,
        "on-change-1" => on_change(Commits::Batched, 1).await,
        "on-change-10" => on_change(Commits::Batched, 10).await,
        "on-change-100" => on_change(Commits::Batched, 100).await,
        "on-change-atomic" => on_change(Commits::BatchedAgainstAtomic, 10).await,
        "one-leaf-1" => on_change(Commits::OneLeaf(options.scaled(10_000)), 1).await,
        "one-leaf-10" => on_change(Commits::OneLeaf(options.scaled(4_000)), 10).await,
        "one-leaf-100" => on_change(Commits::OneLeaf(options.scaled(1_000)), 100).await,
        "translated" => translated::row(options, streamed).await,
        "once" => whole_tree::once(options, large).await,
        "latency" => latency::row(options, streamed).await,
        "memory" => whole_tree::memory(options, large).await,
        "proto-bytes" => whole_tree::proto_bytes(options, streamed).await,
        "growth-subinterfaces" => growth::subinterfaces(options).await,
        "fleet-1000" => fleet::row(options, row, 1_000, Streams::One).await,
        "fleet-1000-streams" => fleet::row(options, row, 1_000, Streams::OneADevice).await,
        "fleet-10000" => fleet::row(options, row, 10_000, Streams::One).await,
        _ => {
            let models = if matches!(row, "acl" | "sonic" | "growth-vlans") {
                "sonic"
            } else {
                "openconfig"
            };
            if corpus::is_skipped() {
                return Ok(vec![table::skipped(row, models)]);
            }
            let folder = corpus::corpus(models);
            match row {
                "set" => configuration::set(options, &folder).await,
                "gnxi" => configuration::gnxi(options, &folder).await,
                "replace" => configuration::replace(options, &folder).await,
                "acl" => configuration::acl(options, &folder).await,
                "sonic" => sonic::row(options, &folder).await,
                "growth-vlans" => growth::vlan_members(options, &folder).await,
                "growth-acls" => growth::bound_acls(options, &folder).await,
                "restart" => restart::row(options, &folder).await,
                _ => bail!("there is no row {row}"),
            }
        }
    };
    Ok(comparisons?.iter().map(|comparison| comparison.line(options)).collect())
}
