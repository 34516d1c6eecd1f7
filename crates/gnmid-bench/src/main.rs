//! Runs gnmid and its peers on loopback under one load generator, and prints a table.
//!
//! `docs/performance.md` gives the method. The table goes to stdout, and progress to stderr.

mod acls;
mod client;
mod counters;
mod in_process;
mod measure;
mod options;
mod ports;
mod process;
mod rows;
mod scan;
mod server;
mod subscriber;
mod table;

use std::time::Instant;

use anyhow::{Context, Result};
use clap::Parser;

use crate::options::Options;

// One thread, so that the generator never takes more than one core from the server.
#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let options = Options::parse();
    let names = rows::chosen(&options.rows)?;
    let mut lines = Vec::new();
    let measured = async {
        for name in names {
            let started = Instant::now();
            lines.extend(rows::run(name, &options).await.with_context(|| format!("row {name}"))?);
            eprintln!("{name} took {:.1?}", started.elapsed());
        }
        Ok(())
    };
    // If a row fails, those before it are still printed.
    let outcome = measured.await;
    table::print(&lines, &options);
    outcome
}
