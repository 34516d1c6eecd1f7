//! The origin's tree, with its state: the subscriptions, and each fault's strikes.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use gnmi_proto::gnmi::subscription_list::Mode;
use gnmi_proto::gnmi::{self, SubscriptionList};
use gnmid_codec::{Decoder, join_paths};
use gnmid_device::{Device, Notifier};
use gnmid_schema::{Elem, Path, Schema, Selector};
use gnmid_store::{Data, StateSource, Tree};
use prost::Message;
use serde_json::{Value, json};

use super::origin::schema_cache;
use super::registry::{Injector, Unreported};
use super::subscription::Subscription;
use crate::status::{CallError, CallResult};
use crate::workers::off_runtime;

impl Injector {
    /// The origin's tree, up to date.
    pub(super) fn device(self: &Arc<Self>) -> CallResult<Arc<Device>> {
        let cache = schema_cache()?;
        let mut slot = self.device.lock();
        let device = match &*slot {
            Some(device) => device.clone(),
            None => {
                let empty = Tree::new(cache.schema.clone()).transaction().finish()?;
                self.start_reporting();
                slot.insert(Arc::new(Device::without_backend(
                    empty,
                    cache.clone(),
                    self.clock.clone(),
                )))
                .clone()
            }
        };
        self.report(&device)?;
        Ok(device)
    }

    fn start_reporting(self: &Arc<Self>) {
        let (notifier, mut wake_ups) = Notifier::new();
        let mut registry = self.registry.lock();
        let subscriptions = registry.subscriptions.keys().copied().collect();
        registry.unreported =
            Some(Unreported { subscriptions, strikes: Default::default(), notifier });
        let this = Arc::downgrade(self);
        self.runtime.spawn(async move {
            while let Some(this) = wake_ups.recv().await.and_then(|()| this.upgrade()) {
                let report = move || this.device.lock().iter().try_for_each(|it| this.report(it));
                if let Ok(Err(error)) = off_runtime(report).await {
                    tracing::error!("the origin gnmid is out of date: {error}");
                }
            }
        });
    }

    /// Commits all that is unreported as one. Its caller holds the lock on the device.
    pub(super) fn report(&self, device: &Device) -> CallResult<()> {
        let mut registry = self.registry.lock();
        let Some(unreported) = &mut registry.unreported else { return Ok(()) };
        let ids = std::mem::take(&mut unreported.subscriptions);
        let names = std::mem::take(&mut unreported.strikes);
        let rules: Vec<_> = names.iter().filter_map(|it| registry.rules.get(it)).cloned().collect();
        let subscriptions: Vec<_> =
            ids.into_iter().map(|id| (id, registry.subscriptions.get(&id).cloned())).collect();
        drop(registry);
        if subscriptions.is_empty() && rules.is_empty() {
            return Ok(());
        }
        let schema = device.schema();
        let write = |tree: &mut Tree| {
            for (id, subscription) in subscriptions {
                let path = entry(schema, "subscription", "id", id.to_string())?;
                match subscription {
                    Some(subscription) => update(tree, &path, &describe(&subscription)?)?,
                    None => tree.delete_state(&Selector::of_path(&path))?,
                }
            }
            for rule in rules {
                let state = json!({"state": {"strikes": rule.strikes()}});
                update(tree, &fault_path(schema, &rule.spec.name)?, &state)?;
            }
            Ok(())
        };
        device.write_state(write).map(drop)
    }
}

pub(super) fn fault_path(schema: &Schema, name: &str) -> CallResult<Path> {
    entry(schema, "fault", "name", name.to_owned())
}

/// An entry of `list`, whose container has the plural for a name.
fn entry(schema: &Schema, list: &str, key: &str, value: String) -> CallResult<Path> {
    let elems = [
        Elem { name: format!("{list}s"), keys: Vec::new() },
        Elem { name: list.to_owned(), keys: vec![(key.to_owned(), value)] },
    ];
    Path::resolve(schema, &schema.whole(), &elems)
        .map_err(|error| CallError::Malformed(error.to_string()))
}

pub(super) fn decode(schema: &Schema, path: &Path, value: &Value) -> CallResult<Data> {
    Ok(Decoder { schema, origin: &schema.whole(), path }.json(&value.to_string())?)
}

fn update(tree: &mut Tree, path: &Path, value: &Value) -> CallResult<()> {
    let data = decode(tree.schema(), path, value)?;
    Ok(tree.update_state(path, data, StateSource::Event)?)
}

fn describe(subscription: &Subscription) -> CallResult<Value> {
    let list = SubscriptionList::decode(&*subscription.list).map_err(CallError::internal)?;
    let caller = &subscription.call.context.caller;
    let paths = list.subscription.iter().enumerate();
    Ok(without_nulls(json!({
        "peer": caller.address(),
        "user": caller.name().map(printable),
        "device": printable(&subscription.call.device),
        "mode": list.mode().as_str_name(),
        "encoding": list.encoding().as_str_name(),
        "updates-only": list.updates_only,
        "synced": subscription.shared.is_synced.load(Relaxed),
        "path": paths.map(|(index, one)| describe_path(&list, index, one)).collect::<Vec<_>>(),
    })))
}

fn describe_path(list: &SubscriptionList, index: usize, one: &gnmi::Subscription) -> Value {
    let (origin, text) = join_paths(list.prefix.as_ref(), one.path.as_ref());
    let streamed = (list.mode() == Mode::Stream).then_some(one);
    let given = |nanoseconds: u64| (nanoseconds > 0).then_some(nanoseconds);
    without_nulls(json!({
        "index": index,
        "origin": (!origin.is_empty()).then(|| printable(origin)),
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
