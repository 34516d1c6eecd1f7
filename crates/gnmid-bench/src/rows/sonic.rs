//! Sets on SONiC's sample configuration in Redis, with its models and with none of their rules.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use nix::sys::signal::Signal;
use serde_json::{Map, Value};
use tonic::Code;

use super::configuration::{SETS_A_RUN, deletion, expect_status};
use crate::client::{TIMEOUT, set_text};
use crate::measure::{Figure, repeat};
use crate::options::Options;
use crate::process::Process;
use crate::server::{Kind, Server};
use crate::table::{Comparison, Target, Unit};

const WORKS: [&str; 3] = ["A port's MTU", "Adding a VLAN member", "Deleting a VLAN member"];

/// The paths to `PORT|Ethernet0` and to a member of `Vlan100`, in one set of models.
struct Paths {
    port: &'static str,
    member: fn(&str) -> String,
}

const VALIDATED: Paths = Paths {
    port: "/sonic-port/PORT/PORT_LIST[name=Ethernet0]",
    member: |port| format!("/sonic-vlan/VLAN_MEMBER/VLAN_MEMBER_LIST[name=Vlan100][port={port}]"),
};
const UNCHECKED: Paths = Paths {
    port: "/sonic-unchecked/PORT/ROWS_1[key-1=Ethernet0]",
    member: |port| format!("/sonic-unchecked/VLAN_MEMBER/ROWS_2[key-1=Vlan100][key-2={port}]"),
};

pub(super) async fn row(options: &Options, corpus: &Path) -> Result<Vec<Comparison>> {
    let sample = corpus.join("config_db.json");
    let scratch = tempfile::tempdir()?;
    let model = unchecked_model(&serde_json::from_slice(&fs::read(&sample)?)?)?;
    fs::write(scratch.path().join("sonic-unchecked.yang"), model)?;
    let unchecked = Switch::start(options, scratch.path(), &sample, UNCHECKED).await?;
    let validated = Switch::start(options, &corpus.join("models"), &sample, VALIDATED).await?;

    expect_status(validated.add("Ethernet999").await.map(drop), Code::InvalidArgument)?;
    unchecked.add("Ethernet999").await?;
    unchecked.delete("Ethernet999").await?;

    let _profiler = validated.server.profile("sonic").await?;
    let mut mtus = (1500..9000).cycle();
    let runs = repeat(options, async || {
        let (mut baseline, mut gnmid) = (Vec::new(), Vec::new());
        let mut mtu = 0;
        for _ in 0..options.scaled(SETS_A_RUN) {
            mtu = mtus.next().unwrap_or_default();
            baseline.push(unchecked.round(mtu).await?);
            gnmid.push(validated.round(mtu).await?);
        }
        unchecked.check(mtu).await?;
        validated.check(mtu).await?;
        Ok((Figure::medians(&baseline), Figure::medians(&gnmid)))
    });
    let (baseline, gnmid): (Vec<_>, Vec<_>) = runs.await?.into_iter().unzip();
    let (baseline, gnmid) = (Figure::medians(&baseline), Figure::medians(&gnmid));
    let line = |(index, work)| Comparison {
        work: format!("{work}, on SONiC's sample configuration in Redis"),
        unit: Unit::Seconds,
        baseline: ("unvalidated".to_owned(), Some(baseline[index])),
        gnmid: gnmid[index],
        target: Target::Within(2.0),
    };
    Ok(WORKS.into_iter().enumerate().map(line).collect())
}

/// gnmid, and a Redis of its own.
struct Switch {
    server: Server,
    paths: Paths,
    socket: PathBuf,
    _redis: Process,
    _folder: tempfile::TempDir,
}

impl Switch {
    async fn start(options: &Options, models: &Path, load: &Path, paths: Paths) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let socket = folder.path().join("redis.sock");
        let mut command = Command::new("redis-server");
        command.args(["--port", "0", "--save", "", "--unixsocket"]).arg(&socket);
        command.current_dir(&folder).stdout(Stdio::null());
        let mut redis = Process::spawn(&mut command, Signal::SIGKILL)?;
        let started = Instant::now();
        while std::os::unix::net::UnixStream::connect(&socket).is_err() {
            ensure!(!redis.has_ended() && started.elapsed() < TIMEOUT, "Redis did not start");
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        let server = Server::start(Kind::Sonic { models, load, socket: &socket }, options).await?;
        Ok(Self { server, paths, socket, _redis: redis, _folder: folder })
    }

    async fn round(&self, mtu: u16) -> Result<[Figure; 3]> {
        let set = self.set(&format!("{}/mtu", self.paths.port), &mtu.to_string()).await?;
        Ok([set, self.add("Ethernet3").await?, self.delete("Ethernet3").await?])
    }

    async fn add(&self, port: &str) -> Result<Figure> {
        self.set(&format!("{}/tagging_mode", (self.paths.member)(port)), "tagged").await
    }

    async fn delete(&self, port: &str) -> Result<Figure> {
        self.server.time_set(deletion(&[&(self.paths.member)(port)])?).await
    }

    async fn set(&self, at: &str, text: &str) -> Result<Figure> {
        self.server.time_set(set_text(at, text)?).await
    }

    /// Checks that each kind of Set reaches Redis.
    async fn check(&self, mtu: u16) -> Result<()> {
        const MEMBER: &str = "VLAN_MEMBER|Vlan100|Ethernet3";
        self.expect_field("PORT|Ethernet0", "mtu", &mtu.to_string())?;
        self.add("Ethernet3").await?;
        self.expect_field(MEMBER, "tagging_mode", "tagged")?;
        self.delete("Ethernet3").await?;
        self.expect_field(MEMBER, "tagging_mode", "")
    }

    fn expect_field(&self, key: &str, field: &str, expected: &str) -> Result<()> {
        let mut command = Command::new("redis-cli");
        let output = command.arg("-s").arg(&self.socket).args(["-n", "4", "HGET", key, field]);
        let output = output.output()?;
        let got = String::from_utf8_lossy(&output.stdout);
        ensure!(output.status.success() && got.trim() == expected, "{key} has {field} {got:?}");
        Ok(())
    }
}

/// A module with the tables of `config_db`, in which every key and field is any string.
fn unchecked_model(config_db: &Map<String, Value>) -> Result<String> {
    let mut tables = String::new();
    for (table, rows) in config_db {
        // By the number of keys: each field, and whether it is a list.
        let mut lists = BTreeMap::<_, BTreeSet<_>>::new();
        for (key, row) in rows.as_object().context("a table is no object")? {
            let fields = row.as_object().context("a row is no object")?.iter();
            let known = lists.entry(key.split('|').count()).or_default();
            known.extend(fields.map(|(name, value)| (name.as_str(), value.is_array())));
        }
        if table == "PORT" {
            lists.entry(1).or_default().insert(("mtu", false));
        }
        // The fields of mapping tables are numbers, which YANG does not take as names.
        if lists.values().flatten().any(|(name, _)| name.starts_with(|c: char| c.is_ascii_digit()))
        {
            continue;
        }
        write!(tables, "container {table} {{")?;
        for (count, fields) in lists {
            let keys: Vec<_> = (1..=count).map(|number| format!("key-{number}")).collect();
            write!(tables, "list ROWS_{count} {{ key '{}';", keys.join(" "))?;
            for (name, is_list) in keys.iter().map(|key| (key.as_str(), false)).chain(fields) {
                let keyword = if is_list { "leaf-list" } else { "leaf" };
                writeln!(tables, "{keyword} {name} {{ type string; }}")?;
            }
            tables.push('}');
        }
        tables.push('}');
    }
    Ok(format!(
        "module sonic-unchecked {{ namespace urn:unchecked; prefix u; container sonic-unchecked {{ {tables} }} }}"
    ))
}
