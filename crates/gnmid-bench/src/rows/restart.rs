//! Starting again from a data folder that holds many static routes.

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use gnmi_proto::gnmi::SetRequest;
use serde_json::json;

use super::configuration::expect_text;
use crate::client::{encode, json_ietf, update};
use crate::measure::Figure;
use crate::options::Options;
use crate::server::{Kind, Server};
use crate::table::{Comparison, Target, Unit, grouped};

const ROUTES: &str = "/network-instances/network-instance[name=default]/protocols\
    /protocol[identifier=STATIC][name=static]/static-routes";
const ROUTES_A_SET: usize = 5_000;
const NEXT_HOP: &str = "192.0.2.1";

fn prefix(number: usize) -> String {
    format!("{}.{}.{}.0/24", 10 + number / 65_536, number / 256 % 256, number % 256)
}

pub(super) async fn row(options: &Options, models: &Path) -> Result<Vec<Comparison>> {
    let count = options.scaled(200_000);
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();
    let once = |value| Figure { runs: 1, ..Figure::of(value) };

    let server = Server::start(Kind::Stored { models, folder }, options).await?;
    for first in (0..count).step_by(ROUTES_A_SET) {
        let next_hops = json!({"next-hop": [{"index": "0", "config": {"next-hop": NEXT_HOP}}]});
        let route = |number| json!({"prefix": prefix(number), "next-hops": next_hops});
        let routes = Vec::from_iter((first..count.min(first + ROUTES_A_SET)).map(route));
        let update = vec![update(ROUTES, json_ietf(&json!({"static": routes})))?];
        server.client.set(encode(&SetRequest { update, ..Default::default() })).await?;
    }
    let running = server.process.resident_bytes()?;
    drop(server);

    let server = Server::start(Kind::Stored { models, folder }, options).await?;
    let last = format!("{ROUTES}/static[prefix={}]/next-hops/next-hop[index=0]", prefix(count - 1));
    expect_text(&server, &format!("{last}/state/next-hop"), NEXT_HOP).await?;
    let cpu = Some(server.process.cpu_time()?);
    let peak = Figure { cpu, ..once(server.process.peak_resident_bytes()?) };
    drop(server);

    let export =
        Command::new(&options.gnmid).arg("export").arg("--data-dir").arg(folder).output()?;
    ensure!(export.status.success(), "{}", String::from_utf8_lossy(&export.stderr));
    Ok(vec![
        Comparison {
            work: format!("Restarting with {} static routes, peak memory", grouped(count)),
            unit: Unit::Bytes,
            baseline: ("running".to_owned(), Some(once(running))),
            gnmid: peak,
            target: Target::Within(1.3),
        },
        Comparison {
            work: format!("The file of {} static routes", grouped(count)),
            unit: Unit::Bytes,
            baseline: ("their export".to_owned(), Some(once(export.stdout.len() as f64))),
            gnmid: once(folder.join("config.redb").metadata()?.len() as f64),
            target: Target::Within(3.0),
        },
    ])
}
