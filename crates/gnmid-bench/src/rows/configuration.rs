//! Validated Sets, timed from request to reply.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use bytes::Bytes;
use gnmi_proto::gnmi::SetRequest;
use gnmid_schema::Models;
use serde_json::Value;
use tonic::{Code, Status};

use crate::client::{encode, json_ietf, json_of, path, set_text, update};
use crate::measure::{Figure, repeat};
use crate::options::Options;
use crate::server::{Kind, Server};
use crate::table::{Comparison, Target, Unit, grouped};
use crate::{acls, in_process, ports};

const FEW_PORTS: usize = 48;
const MANY_PORTS: usize = 5_000;
/// A run of quick Sets yields the median of this many. gnxi's are slow, and get fewer.
pub(super) const SETS_A_RUN: usize = 200;
const GNXI_SETS_A_RUN: usize = 3;
/// How much more a port may cost at ten times the size, for growth to count as linear.
pub(super) const LINEAR_ALLOWANCE: f64 = 1.5;
/// No document numbers its values this high.
const FIRST_UNUSED: usize = 10_000;
const FULL_PASS: &str = "libyang's full pass";

/// One text leaf in each of a list's entries.
struct Leaves {
    entries: usize,
    sets_a_run: usize,
    path: fn(usize) -> String,
    value: fn(usize) -> String,
}

impl Leaves {
    fn descriptions(entries: usize, sets_a_run: usize) -> Self {
        Self { entries, sets_a_run, path: ports::description_path, value: ports::description }
    }

    fn sources(entries: usize) -> Self {
        Self { entries, sets_a_run: SETS_A_RUN, path: acls::source_path, value: acls::source }
    }

    /// Sets one leaf at a time, in entry after entry, to a value that it has not had.
    async fn set(&self, options: &Options, name: &str, server: &Server) -> Result<Figure> {
        let _profiler = server.profile(name).await?;
        let mut serial = FIRST_UNUSED;
        let runs = repeat(options, async || {
            let mut times = Vec::new();
            let mut at = String::new();
            let mut value = String::new();
            for _ in 0..options.scaled(self.sets_a_run) {
                serial += 1;
                at = (self.path)(serial % self.entries);
                value = (self.value)(serial);
                times.push(server.time_set(set_text(&at, &value)?).await?);
            }
            expect_text(server, &at, &value).await?;
            Ok(Figure::median(times))
        });
        Ok(Figure::median(runs.await?))
    }
}

pub(super) async fn set(options: &Options, models: &Path) -> Result<Vec<Comparison>> {
    let measure = async |count| {
        let server = start(Kind::Gnmid(Some(models)), options, &ports::routed(0..count)).await?;
        expect_validation(&server).await?;
        let name = format!("set-leaf-{count}");
        let leaf = Leaves::descriptions(count, SETS_A_RUN).set(options, &name, &server).await?;
        let [add, delete] = add_and_delete(options, &server, count).await?;
        anyhow::Ok([leaf, add, delete])
    };
    let many = options.scaled(MANY_PORTS);
    let (small, large) = (measure(FEW_PORTS).await?, measure(many).await?);
    let line = |(index, work)| Comparison {
        work: format!("{work}, at {} routed ports", grouped(many)),
        unit: Unit::Seconds,
        baseline: (format!("at {FEW_PORTS} ports"), Some(small[index])),
        gnmid: large[index],
        target: Target::Within(2.0),
    };
    let works = ["One-leaf Set", "Adding a port", "Deleting a port"];
    Ok(works.into_iter().enumerate().map(line).collect())
}

pub(super) async fn gnxi(options: &Options, models: &Path) -> Result<Vec<Comparison>> {
    let count = options.scaled(500);
    let measure = async |kind, sets| {
        let document = ports::plain(0..count, !matches!(kind, Kind::Gnxi));
        let server = start(kind, options, &document).await?;
        let set = Leaves::descriptions(count, sets).set(options, "gnxi-set", &server).await?;
        let _profiler = server.profile("gnxi-get").await?;
        let gets = repeat(options, async || {
            let (cost, reply) = server.cost(server.client.get("/interfaces")).await?;
            let got = json_of(reply)?["openconfig-interfaces:interface"].as_array().map(Vec::len);
            ensure!(got == Some(count), "a Get gave {got:?} of {count} ports");
            Ok(cost.seconds())
        });
        Ok([set, Figure::median(gets.await?)])
    };
    let gnxi = options.peer(measure(Kind::Gnxi, GNXI_SETS_A_RUN)).await?;
    let gnmid = measure(Kind::Gnmid(Some(models)), SETS_A_RUN).await?;
    let line = |index: usize, work, target| Comparison {
        work: format!("{work}, at {} ports", grouped(count)),
        unit: Unit::Seconds,
        baseline: ("gnxi".to_owned(), gnxi.map(|figures| figures[index])),
        gnmid: gnmid[index],
        target,
    };
    Ok(vec![
        line(0, "One-leaf Set", Target::Better(100.0)),
        line(1, "Get of `/interfaces`", Target::None),
    ])
}

pub(super) async fn replace(options: &Options, models: &Path) -> Result<Vec<Comparison>> {
    let (many, most) = (options.scaled(MANY_PORTS), options.scaled(10 * MANY_PORTS));
    let libyang = options.peer(full_pass(options, models, &ports::routed(0..many))).await?;
    let at_many = replace_all(options, models, many).await?;
    let at_most = replace_all(options, models, most).await?;
    Ok(vec![
        Comparison {
            work: format!("Replacing all {} routed ports", grouped(many)),
            unit: Unit::Seconds,
            baseline: (FULL_PASS.to_owned(), libyang),
            gnmid: at_many,
            target: Target::Better(10.0),
        },
        Comparison {
            work: format!("Replacing all {}, time a port", grouped(most)),
            unit: Unit::Seconds,
            baseline: (format!("at {} ports", grouped(many)), Some(at_many.per(many))),
            gnmid: at_most.per(most),
            target: Target::Within(LINEAR_ALLOWANCE),
        },
    ])
}

pub(super) async fn acl(options: &Options, models: &Path) -> Result<Vec<Comparison>> {
    let tables = options.scaled(1_000);
    let document = acls::document(tables);
    let libyang = options.peer(full_pass(options, models, &document)).await?;
    let server = start(Kind::Gnmid(Some(models)), options, &document).await?;
    Ok(vec![Comparison {
        work: format!(
            "One rule changed among {} SONiC ACL tables with {} rules",
            grouped(tables),
            grouped(tables * acls::RULES_PER_TABLE)
        ),
        unit: Unit::Seconds,
        baseline: (FULL_PASS.to_owned(), libyang),
        gnmid: Leaves::sources(tables).set(options, "acl", &server).await?,
        target: Target::Better(100.0),
    }])
}

async fn start(kind: Kind<'_>, options: &Options, document: &Value) -> Result<Server> {
    let server = Server::start(kind, options).await?;
    server.client.set(replacement(document)?).await?;
    Ok(server)
}

/// Adds one more port along with the reference to it, and deletes both again.
async fn add_and_delete(options: &Options, server: &Server, port: usize) -> Result<[Figure; 2]> {
    let (entry, attachment) = (ports::port_path(port), ports::attachment_path(port));
    let update = vec![
        update(&entry, json_ietf(&ports::routed_port(port)))?,
        update(&attachment, json_ietf(&ports::attachment(port)))?,
    ];
    let add = encode(&SetRequest { update, ..Default::default() });
    let delete = deletion(&[&attachment, &entry])?;

    server.client.set(add.clone()).await?;
    expect_port(server, port).await?;
    server.client.set(delete.clone()).await?;

    let _profiler = server.profile(&format!("set-port-{port}")).await?;
    let runs = repeat(options, async || {
        let mut times = Vec::new();
        for _ in 0..options.scaled(SETS_A_RUN) {
            let added = server.time_set(add.clone()).await?;
            times.push([added, server.time_set(delete.clone()).await?]);
        }
        expect_status(server.client.get(&entry).await, Code::NotFound)?;
        Ok(Figure::medians(&times))
    });
    Ok(Figure::medians(&runs.await?))
}

/// Alternates two configurations with no port in common, so that every constraint is checked.
async fn replace_all(options: &Options, models: &Path, count: usize) -> Result<Figure> {
    let ports_from =
        |first| anyhow::Ok((first, replacement(&ports::routed(first..first + count))?));
    let (mut held, mut next) = (ports_from(0)?, ports_from(count)?);
    let server = Server::start(Kind::Gnmid(Some(models)), options).await?;
    server.client.set(held.1.clone()).await?;
    let _profiler = server.profile(&format!("replace-{count}")).await?;
    let runs = repeat(options, async || {
        let time = server.time_set(next.1.clone()).await?;
        expect_port(&server, next.0 + count - 1).await?;
        expect_status(server.client.get(&ports::port_path(held.0)).await, Code::NotFound)?;
        std::mem::swap(&mut held, &mut next);
        Ok(time)
    });
    Ok(Figure::median(runs.await?))
}

/// How long libyang takes to validate `document`, in this process.
async fn full_pass(options: &Options, models: &Path, document: &Value) -> Result<Figure> {
    let schema = in_process::schema(Models::default().folder(models))?;
    let tree = in_process::configured(&schema, document)?;
    let runs = repeat(options, async || {
        let started = Instant::now();
        tree.transaction().finish_with_libyang()?;
        Ok(Figure::of(started.elapsed().as_secs_f64()))
    });
    Ok(Figure::median(runs.await?))
}

pub(super) fn replacement(document: &Value) -> Result<Bytes> {
    let replace = vec![update("/", json_ietf(document))?];
    Ok(encode(&SetRequest { replace, ..Default::default() }))
}

pub(super) fn deletion(paths: &[&str]) -> Result<Bytes> {
    let delete = paths.iter().map(|at| path(at)).collect::<Result<_>>()?;
    Ok(encode(&SetRequest { delete, ..Default::default() }))
}

/// A server that skipped validation would let a port go while it is referred to.
async fn expect_validation(server: &Server) -> Result<()> {
    let refusal = server.client.set(deletion(&[&ports::port_path(0)])?).await;
    expect_status(refusal, Code::InvalidArgument)
}

async fn expect_port(server: &Server, port: usize) -> Result<()> {
    expect_text(server, &ports::description_path(port), &ports::description(port)).await
}

pub(super) async fn expect_text(server: &Server, at: &str, expected: &str) -> Result<()> {
    let got = json_of(server.client.get(at).await?)?;
    ensure!(got == expected, "{at} is {got}, not {expected:?}");
    Ok(())
}

pub(super) fn expect_status<T: std::fmt::Debug>(result: Result<T>, expected: Code) -> Result<()> {
    let code = result.as_ref().err().and_then(|error| error.downcast_ref().map(Status::code));
    ensure!(code == Some(expected), "expected {expected:?}, but got {result:?}");
    Ok(())
}
