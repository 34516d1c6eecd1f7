//! What has been released stays: the library's API, commands, flags, settings and metrics.
//!
//! Additions pass. docs/development.md says how to pin them at the next release.

#![cfg(test)]

mod api;
mod help;
mod metrics;
mod settings;

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, PipeReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

/// The binary, without the variables of whoever runs the tests.
fn gnmid() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gnmid"));
    command.env_clear().stdin(Stdio::null());
    command
}

/// Fails if a line of `released` is not in `current`, which it saves as `name` for the next release.
fn assert_nothing_lost(name: &str, released: &str, current: &BTreeSet<String>) {
    let listing: String = current.iter().map(|line| format!("{line}\n")).collect();
    std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name), listing).unwrap();

    let lost: Vec<_> = released.lines().filter(|line| !current.contains(*line)).collect();
    assert!(lost.is_empty(), "these lines of {name} no longer hold:\n{}", lost.join("\n"));
}

/// A `gnmid serve`, which is killed when this is dropped.
struct Server {
    process: Child,
    pipe: BufReader<PipeReader>,
    /// What has been read of its stdout and stderr.
    output: String,
}

impl Server {
    fn start(serve: &mut Command) -> Self {
        let (reader, writer) = std::io::pipe().unwrap();
        let process = serve.stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
        // The command's own copies of the pipe would keep it open after the process has ended.
        serve.stdout(Stdio::null()).stderr(Stdio::null());
        Self { process, pipe: BufReader::new(reader), output: String::new() }
    }

    /// The rest of the next line that starts with `prefix`, or `None` if the process ends first.
    fn wait_for(&mut self, prefix: &str) -> Option<String> {
        for line in (&mut self.pipe).lines() {
            let line = line.unwrap();
            self.output.push_str(&format!("{line}\n"));
            if let Some(rest) = line.strip_prefix(prefix) {
                return Some(rest.to_owned());
            }
        }
        None
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
