//! The state in the origin's tree: the subscriptions, and each fault's strikes.

use gnmi_proto::gnmi::subscription_list::Mode;
use gnmi_proto::gnmi::{Subscription, SubscriptionList};
use gnmid_codec::{Decoder, from_gnmi_path};
use gnmid_schema::{Elem, Path, Schema, Selector};
use gnmid_store::{Data, StateSource, Tree};
use prost::Message;
use serde_json::{Value, json};

use super::subscriber::Subscriber;
use super::{Lab, internal};
use crate::Device;
use crate::status::CallError;

impl Lab {
    /// Commits all the news as one. Its caller holds the lock on the device.
    pub(super) fn report(&self, device: &Device) -> Result<(), CallError> {
        let mut roster = self.roster.lock();
        let Some(news) = &mut roster.news else { return Ok(()) };
        let (ids, has_strikes) =
            (std::mem::take(&mut news.subscribers), std::mem::take(&mut news.has_strikes));
        let subscribers: Vec<_> =
            ids.into_iter().map(|id| (id, roster.subscribers.get(&id).cloned())).collect();
        let rules = has_strikes.then(|| roster.rules.clone());
        drop(roster);
        if subscribers.is_empty() && rules.is_none() {
            return Ok(());
        }
        let schema = device.schema();
        let write = |tree: &mut Tree| {
            for (id, subscriber) in subscribers {
                let path = entry(schema, "subscription", "id", id.to_string())?;
                match subscriber {
                    Some(subscriber) => update(tree, &path, &describe(&subscriber)?)?,
                    None => tree.delete_state(&Selector::of_path(&path))?,
                }
            }
            for rule in rules.iter().flatten() {
                let Some(strikes) = rule.strikes_to_report() else { continue };
                let state = json!({"state": {"strikes": strikes}});
                update(tree, &fault_path(schema, &rule.spec.name)?, &state)?;
            }
            Ok(())
        };
        device.write_state(write).map(drop)
    }
}

pub(super) fn fault_path(schema: &Schema, name: &str) -> Result<Path, CallError> {
    entry(schema, "fault", "name", name.to_owned())
}

/// An entry of `list`, whose container has the plural for a name.
fn entry(schema: &Schema, list: &str, key: &str, value: String) -> Result<Path, CallError> {
    let elems = [
        Elem { name: format!("{list}s"), keys: Vec::new() },
        Elem { name: list.to_owned(), keys: vec![(key.to_owned(), value)] },
    ];
    Path::resolve(schema, &schema.whole(), &elems)
        .map_err(|error| CallError::Malformed(error.to_string()))
}

pub(super) fn decode(schema: &Schema, path: &Path, value: &Value) -> Result<Data, CallError> {
    Ok(Decoder { schema, origin: &schema.whole(), path }.json(&value.to_string())?)
}

fn update(tree: &mut Tree, path: &Path, value: &Value) -> Result<(), CallError> {
    let data = decode(tree.schema(), path, value)?;
    Ok(tree.update_state(path, data, StateSource::Event)?)
}

fn describe(subscriber: &Subscriber) -> Result<Value, CallError> {
    let list = SubscriptionList::decode(&*subscriber.list).map_err(internal)?;
    let visitor = &subscriber.visitor;
    let paths = list.subscription.iter().enumerate();
    Ok(without_nulls(json!({
        "peer": visitor.peer.map_or_else(|| "local".to_owned(), |peer| peer.to_string()),
        "user": visitor.caller.name().map(printable),
        "device": printable(&visitor.device),
        "mode": list.mode().as_str_name(),
        "encoding": list.encoding().as_str_name(),
        "updates-only": list.updates_only,
        "synced": subscriber.is_synced(),
        "path": paths.map(|(index, one)| describe_path(&list, index, one)).collect::<Vec<_>>(),
    })))
}

fn describe_path(list: &SubscriptionList, index: usize, one: &Subscription) -> Value {
    let parts = || list.prefix.iter().chain(&one.path);
    let text = gnmid_schema::PathText(parts().flat_map(|part| from_gnmi_path(part).0).collect());
    let streamed = (list.mode() == Mode::Stream).then_some(one);
    let given = |nanoseconds: u64| (nanoseconds > 0).then_some(nanoseconds);
    without_nulls(json!({
        "index": index,
        "origin": parts().find(|part| !part.origin.is_empty()).map(|part| printable(&part.origin)),
        "path": printable(&text.to_string()),
        "mode": streamed.map(|one| one.mode().as_str_name()),
        "sample-interval": streamed.and_then(|one| given(one.sample_interval)),
        "heartbeat-interval": streamed.and_then(|one| given(one.heartbeat_interval)),
        "suppress-redundant": streamed.and_then(|one| one.suppress_redundant.then_some(true)),
    }))
}

/// A client's text, without the characters that a YANG string cannot hold.
fn printable(text: &str) -> String {
    let is_noncharacter = |code| matches!(code, 0xFDD0..=0xFDEF) || code & 0xFFFE == 0xFFFE;
    text.replace(|it: char| it.is_control() || is_noncharacter(u32::from(it)), "\u{FFFD}")
}

fn without_nulls(mut value: Value) -> Value {
    if let Some(members) = value.as_object_mut() {
        members.retain(|_, member| !member.is_null());
    }
    value
}
