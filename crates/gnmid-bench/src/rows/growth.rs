//! Work on real models at two sizes, whose cost an entry must not grow with the size.

use std::path::Path;

use anyhow::Result;
use serde_json::{Value, json};
use tonic::Code;

use super::configuration::{
    LINEAR_ALLOWANCE, SETS_A_RUN, deletion, expect_status, expect_text, replacement,
};
use crate::client::set_text;
use crate::measure::{Figure, repeat};
use crate::options::Options;
use crate::server::{Kind, Server};
use crate::table::{Comparison, Target, Unit, grouped};

const PORTS: usize = 8;

/// A list whose entries refer to others.
struct Referring {
    name: &'static str,
    entries: usize,
    document: fn(usize) -> Value,
    /// An entry that they refer to, and so one that cannot be deleted.
    needed: &'static str,
}

pub(super) async fn vlan_members(options: &Options, models: &Path) -> Result<Vec<Comparison>> {
    let needed = "/sonic-vlan/VLAN/VLAN_LIST[name=Vlan2]";
    let list = Referring { name: "SONiC VLAN members", entries: 8_000, document: vlans, needed };
    list.row(options, models).await
}

pub(super) async fn bound_acls(options: &Options, models: &Path) -> Result<Vec<Comparison>> {
    let name = "OpenConfig ACLs bound to interfaces";
    let needed = "/acl/acl-sets/acl-set[name=a0][type=ACL_IPV4]";
    Referring { name, entries: 4_000, document: acls, needed }.row(options, models).await
}

impl Referring {
    async fn row(&self, options: &Options, models: &Path) -> Result<Vec<Comparison>> {
        let [few, many] = [self.entries / 10, self.entries].map(|count| options.scaled(count));
        Ok(vec![Comparison {
            work: format!("Writing {} {}, time an entry", grouped(many), self.name),
            unit: Unit::Seconds,
            baseline: (
                format!("at {}", grouped(few)),
                Some(self.write(options, models, few).await?),
            ),
            gnmid: self.write(options, models, many).await?,
            target: Target::Within(LINEAR_ALLOWANCE),
        }])
    }

    async fn write(&self, options: &Options, models: &Path, count: usize) -> Result<Figure> {
        let server = Server::start(Kind::Gnmid(Some(models)), options).await?;
        let request = replacement(&(self.document)(count))?;
        let runs = repeat(options, async || {
            let time = server.time_set(request.clone()).await?;
            expect_status(
                server.client.set(deletion(&[self.needed])?).await,
                Code::InvalidArgument,
            )?;
            server.client.set(deletion(&["/"])?).await?;
            Ok(time)
        });
        Ok(Figure::median(runs.await?).per(count))
    }
}

fn vlans(members: usize) -> Value {
    let port =
        |n| json!({"name": format!("Ethernet{n}"), "lanes": format!("{n}"), "speed": 10_000});
    let vlan = |n: usize| json!({"name": format!("Vlan{}", n + 2), "vlanid": n + 2});
    let member = |n| {
        let (name, port) = (format!("Vlan{}", n / PORTS + 2), format!("Ethernet{}", n % PORTS));
        json!({"name": name, "port": port, "tagging_mode": "tagged"})
    };
    json!({
        "sonic-port": {"PORT": {"PORT_LIST": Vec::from_iter((0..PORTS).map(port))}},
        "sonic-vlan": {
            "VLAN": {"VLAN_LIST": Vec::from_iter((0..members.div_ceil(PORTS)).map(vlan))},
            "VLAN_MEMBER": {"VLAN_MEMBER_LIST": Vec::from_iter((0..members).map(member))},
        },
    })
}

fn acls(count: usize) -> Value {
    let set = |n| json!({"name": format!("a{n}"), "type": "ACL_IPV4"});
    let binding = |n| {
        let bound = json!([{"set-name": format!("a{n}"), "type": "ACL_IPV4"}]);
        json!({"id": format!("e{n}"), "ingress-acl-sets": {"ingress-acl-set": bound}})
    };
    json!({"acl": {
        "acl-sets": {"acl-set": Vec::from_iter((0..count).map(set))},
        "interfaces": {"interface": Vec::from_iter((0..count).map(binding))},
    }})
}

pub(super) async fn subinterfaces(options: &Options) -> Result<Vec<Comparison>> {
    const LEAF: &str =
        "/interfaces/interface[name=e1]/subinterfaces/subinterface[index=0]/config/description";
    let measure = async |count| {
        let server = Server::start(Kind::Fleet(1), options).await?;
        let entries = Vec::from_iter((0..count).map(|index: usize| json!({"index": index})));
        let config = json!({"name": "e1", "type": "ethernetCsmacd"});
        let port = json!({"config": config, "subinterfaces": {"subinterface": entries}});
        server.client.set(replacement(&json!({"interfaces": {"interface": [port]}}))?).await?;
        let mut serial = 0;
        let runs = repeat(options, async || {
            let mut times = Vec::new();
            for _ in 0..options.scaled(SETS_A_RUN) {
                serial += 1;
                times.push(server.time_set(set_text(LEAF, &format!("d{serial}"))?).await?);
            }
            expect_text(&server, &LEAF.replace("config", "state"), &format!("d{serial}")).await?;
            Ok(Figure::median(times))
        });
        anyhow::Ok(Figure::median(runs.await?))
    };
    let [few, many] = [400, 4_000].map(|count| options.scaled(count));
    Ok(vec![Comparison {
        work: format!("One-leaf Set on a simulated port with {} subinterfaces", grouped(many)),
        unit: Unit::Seconds,
        baseline: (format!("with {}", grouped(few)), Some(measure(few).await?)),
        gnmid: measure(many).await?,
        target: Target::Within(2.0),
    }])
}
