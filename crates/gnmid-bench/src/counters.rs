//! The state that streams: interface counters, numbered port by port, and the values they must have.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use bytes::Bytes;
use gnmi_proto::gnmi::subscription_list::Mode;
use gnmi_proto::gnmi::typed_value::Value;
use gnmi_proto::gnmi::{
    Encoding, Path, PathElem, SetRequest, SubscribeRequest, SubscribeResponse, Subscription,
    SubscriptionList, SubscriptionMode, subscribe_request, subscribe_response,
};
use prost::Message;

use crate::client::{Client, encode, path, update};
use crate::scan::each_number;
use crate::subscriber::Arrival;

pub(crate) const NAMES: [&str; 16] = [
    "in-octets",
    "in-pkts",
    "in-unicast-pkts",
    "in-broadcast-pkts",
    "in-multicast-pkts",
    "in-discards",
    "in-errors",
    "in-fcs-errors",
    "out-octets",
    "out-pkts",
    "out-unicast-pkts",
    "out-broadcast-pkts",
    "out-multicast-pkts",
    "out-discards",
    "out-errors",
    "carrier-transitions",
];
/// The counters of 64 ports, as one sweep of a line card gives them.
pub(crate) const BATCH: usize = 64 * NAMES.len();
/// Five bytes on the wire, like a counter that has run for a while.
const FIRST_VALUE: u64 = 1 << 32;
/// A prime, so that steps of it reach every leaf before they repeat one.
const STRIDE: usize = 7919;
/// The reference insists on a target's name.
const TARGET: &str = "bench";

/// What a server holds, if it has been sent every Set made here. No value is ever used twice.
pub(crate) struct Counters {
    values: Vec<u64>,
    next_value: u64,
    next_scattered: usize,
}

impl Counters {
    /// Gives a server its first values.
    pub(crate) async fn load(client: &Client, leaves: usize) -> Result<Self> {
        let mut counters =
            Self { values: vec![0; leaves], next_value: FIRST_VALUE, next_scattered: 0 };
        for batch in counters.all().chunks(BATCH) {
            client.set_state(counters.change(batch)?).await?;
        }
        Ok(counters)
    }

    pub(crate) fn all(&self) -> Vec<usize> {
        (0..self.values.len()).collect()
    }

    /// Up to `count` different leaves from all over the tree.
    pub(crate) fn scattered(&mut self, count: usize) -> Vec<usize> {
        let count = count.min(self.values.len());
        let next = |_| {
            self.next_scattered = (self.next_scattered + STRIDE) % self.values.len();
            self.next_scattered
        };
        (0..count).map(next).collect()
    }

    /// Sets that give `leaves` new values, `batch` at a time.
    pub(crate) fn changes(&mut self, leaves: &[usize], batch: usize) -> Result<Vec<Bytes>> {
        leaves.chunks(batch).map(|leaves| self.change(leaves)).collect()
    }

    pub(crate) fn change(&mut self, leaves: &[usize]) -> Result<Bytes> {
        let mut request = SetRequest { prefix: Some(prefix("/interfaces")?), ..Default::default() };
        for &leaf in leaves {
            self.next_value += 1;
            self.values[leaf] = self.next_value;
            let (port, name) = (leaf / NAMES.len(), NAMES[leaf % NAMES.len()]);
            let at = format!("interface[name=Ethernet{port}]/state/counters/{name}");
            request.update.push(update(&at, Value::UintVal(self.next_value))?);
        }
        Ok(encode(&request))
    }

    /// How many `leaves` there are, and the sum of their values.
    pub(crate) fn totals(&self, leaves: &[usize]) -> (usize, u64) {
        (leaves.len(), leaves.iter().map(|&leaf| self.values[leaf]).sum())
    }

    /// Checks that each of `leaves` came once, under its own path and with its value, and returns when.
    pub(crate) fn check(&self, leaves: &[usize], arrivals: &[Arrival]) -> Result<Vec<Instant>> {
        let mut times = vec![None; self.values.len()];
        for (time, response) in arrivals {
            let Some(subscribe_response::Response::Update(notification)) =
                SubscribeResponse::decode(response.clone())?.response
            else {
                continue;
            };
            let prefix = notification.prefix.unwrap_or_default().elem;
            for update in notification.update {
                let own = update.path.unwrap_or_default().elem;
                let elems: Vec<_> = prefix.iter().chain(&own).collect();
                let value = update.val.and_then(|typed| typed.value);
                for leaf in self.leaves_in(&elems, value).with_context(|| format!("{elems:?}"))? {
                    ensure!(times[leaf].replace(*time).is_none(), "{elems:?} came twice");
                }
            }
        }
        let time_of =
            |&leaf: &usize| times[leaf].with_context(|| format!("leaf {leaf} is missing"));
        leaves.iter().map(time_of).collect()
    }

    /// The leaves whose current values an update holds. In a message, only its value identifies a leaf.
    fn leaves_in(&self, elems: &[&PathElem], value: Option<Value>) -> Result<Vec<usize>> {
        let names: Vec<_> = elems.iter().map(|elem| elem.name.as_str()).collect();
        let ["interfaces", "interface", "state", "counters", rest @ ..] = &names[..] else {
            bail!("not a path of counters");
        };
        let port = elems[1].key.get("name").and_then(|name| name.strip_prefix("Ethernet"));
        let first = port.context("no port")?.parse::<usize>()? * NAMES.len();
        let held = self.values.get(first..first + NAMES.len()).context("no such port")?;
        let mut numbers = Vec::new();
        match value {
            Some(Value::UintVal(number)) if !rest.is_empty() => numbers.push(number),
            Some(Value::ProtoBytes(message)) if rest.is_empty() => {
                each_number(&message, &mut |number| numbers.push(number))?;
            }
            other => bail!("unexpected value {other:?}"),
        }
        let leaf_of = |number| {
            let index = held.iter().position(|&value| value == number);
            let index = index.filter(|&index| rest.is_empty() || rest == [NAMES[index]]);
            Ok(first + index.with_context(|| format!("wrong value {number}"))?)
        };
        numbers.into_iter().map(leaf_of).collect()
    }
}

/// A request for all counters: once, or as they change from now on.
pub(crate) fn subscription(origin: &str, mode: Mode, allow_aggregation: bool) -> Result<Bytes> {
    let on_change = Subscription { mode: SubscriptionMode::OnChange.into(), ..Default::default() };
    let list = SubscriptionList {
        prefix: Some(Path { origin: origin.to_owned(), ..prefix("/")? }),
        mode: mode.into(),
        updates_only: mode == Mode::Stream,
        allow_aggregation,
        ..SubscriptionList::default()
    };
    request(list, on_change)
}

/// A request for samples of all counters of `target`.
pub(crate) fn sampling(target: &str, interval: Duration) -> Result<Bytes> {
    let sampled = Subscription {
        mode: SubscriptionMode::Sample.into(),
        sample_interval: interval.as_nanos().try_into()?,
        ..Subscription::default()
    };
    let prefix = Some(Path { target: target.to_owned(), ..Path::default() });
    request(SubscriptionList { prefix, ..SubscriptionList::default() }, sampled)
}

fn request(mut list: SubscriptionList, subscription: Subscription) -> Result<Bytes> {
    let path = Some(path("/interfaces/interface[name=*]/state/counters")?);
    list.subscription.push(Subscription { path, ..subscription });
    list.set_encoding(Encoding::Proto);
    let request = Some(subscribe_request::Request::Subscribe(list));
    Ok(encode(&SubscribeRequest { request, extension: Vec::new() }))
}

fn prefix(at: &str) -> Result<Path> {
    Ok(Path { target: TARGET.to_owned(), ..path(at)? })
}
