//! From a recording's notifications to tracks.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use gnmi_proto::gnmi::typed_value::Value;
use gnmi_proto::gnmi::{Encoding, Notification, Update};
use gnmid_codec::join_paths;
use gnmid_schema::{Elem, without_module};
use prost::Message;
use serde_json::value::RawValue;

use crate::pattern;
use crate::recording::{Event, Recording, RecordingError};
use crate::track::{NodeId, Opacity, RecordedValue, Series, State, Step, Track, origin_name};
use crate::values::key_text;

const MAX_DEPTH: usize = 128;
const MAX_TARGETS: usize = 100_000;
const MAX_NODES: usize = 2_000_000;
const MAX_VALUES: usize = 20_000_000;
/// Targets stamp their first values with when they last changed, which may be months ago.
const LONGEST_FIRST_WAIT: Duration = Duration::from_secs(60);

/// An error is only a cause, until [`tracks`] adds its place in the file.
type Result<T, E = String> = std::result::Result<T, E>;

type Members<'a> = BTreeMap<String, &'a RawValue>;

/// The names of each list's keys, by the list's path without keys and modules.
#[derive(Default)]
struct KeyNames(HashMap<Vec<String>, Vec<String>>);

/// What the loaders of all targets share.
struct Context<'a> {
    key_names: KeyNames,
    default_origin: &'a str,
    /// How many all the tracks have so far.
    nodes: Cell<usize>,
    values: Cell<usize>,
}

/// Each target's track. With `loops`, the last step of each leads back to its start.
pub(crate) fn tracks(recording: &Recording, loops: bool) -> Result<Vec<Track>, RecordingError> {
    let decode = |event: &Event| {
        Notification::decode(&*event.notification).map_err(|error| event.place.error(error))
    };
    let (mut key_names, mut origins) = (KeyNames::default(), HashSet::new());
    for event in &recording.events {
        let Notification { prefix, update, delete, .. } = &decode(event)?;
        let paths = update.iter().map(|update| update.path.as_ref()).chain(delete.iter().map(Some));
        paths.for_each(|path| key_names.learn(&join_paths(prefix.as_ref(), path).1.0));
    }
    if let Some(list) = &recording.request {
        for subscription in &list.subscription {
            let (origin, path) = join_paths(list.prefix.as_ref(), subscription.path.as_ref());
            key_names.learn(&path.0);
            origins.insert(origin);
        }
    }
    // Not every target repeats the origin that it was asked for.
    let origin = origins.iter().next().filter(|_| origins.len() == 1).copied().unwrap_or_default();
    let context = Context { key_names, default_origin: origin, nodes: 0.into(), values: 0.into() };

    let (mut loaders, mut by_name) = (Vec::new(), HashMap::new());
    for (index, event) in recording.events.iter().enumerate() {
        let notification = decode(event)?;
        let name = notification.prefix.as_ref().map_or("", |prefix| &prefix.target);
        let target = *by_name.entry(name.to_owned()).or_insert(loaders.len());
        if target == MAX_TARGETS {
            let cause = format!("the recording has more than {MAX_TARGETS} targets");
            return Err(event.place.error(cause));
        }
        if target == loaders.len() {
            loaders.push(Loader::new(name, &context, recording.start));
        }
        let is_initial = recording.initial_events.map(|count| index < count);
        let added = loaders[target].add(notification, event.time, is_initial);
        added.map_err(|cause| event.place.error(cause))?;
    }
    if loaders.is_empty() {
        loaders.push(Loader::new("", &context, None));
    }
    Ok(loaders.into_iter().map(|loader| loader.finish(loops, recording.end)).collect())
}

impl KeyNames {
    fn learn(&mut self, path: &[Elem]) {
        let mut names = Vec::new();
        for elem in path.iter().take(MAX_DEPTH) {
            names.push(without_module(&elem.name).to_owned());
            if elem.keys.len() > self.0.get(&names).map_or(0, Vec::len) {
                self.0.insert(names.clone(), elem.keys.iter().map(|key| key.0.clone()).collect());
            }
        }
    }

    /// The keys of an entry of the list at `names`, if they can be worked out.
    fn keys(&self, names: &[String], entry: &Members) -> Option<Vec<(String, String)>> {
        let scalars = entry.iter().filter_map(|(name, value)| {
            Some((without_module(name).to_owned(), key_text(value.get())?))
        });
        let mut keys: BTreeMap<_, _> = scalars.collect();
        if let Some(known) = self.0.get(names) {
            return known.iter().map(|name| keys.remove_entry(name)).collect();
        }
        // In OpenConfig's style, an entry's only leaves are its keys.
        let is_styled = entry.iter().any(|(name, value)| {
            matches!(without_module(name), "config" | "state") && value.get().starts_with('{')
        });
        (is_styled && !keys.is_empty()).then(|| keys.into_iter().collect())
    }
}

struct Loader<'a> {
    track: Track,
    context: &'a Context<'a>,
    /// The time of position 0.
    start: Option<i64>,
    is_start_exact: bool,
    /// What the notification at hand does.
    changes: BTreeMap<NodeId, State>,
    /// The index of the update at hand in that notification.
    update: usize,
    /// The values that its updates give each leaf, with their indices.
    written: BTreeMap<NodeId, Vec<(usize, RecordedValue)>>,
}

impl<'a> Loader<'a> {
    fn new(name: &str, context: &'a Context<'a>, start: Option<i64>) -> Self {
        let track = Track::named(name);
        Self {
            track,
            context,
            start,
            is_start_exact: start.is_some(),
            changes: BTreeMap::new(),
            update: 0,
            written: BTreeMap::new(),
        }
    }

    fn add(&mut self, given: Notification, time: i64, initial: Option<bool>) -> Result<()> {
        let prefix = given.prefix.as_ref();
        for path in &given.delete {
            let (origin, path) = join_paths(prefix, Some(path));
            self.remove(origin, &path.0, false)?;
        }
        let mut atomic_depth = None;
        if given.atomic
            && let Some(first) = given.update.first()
        {
            let (origin, _) = join_paths(prefix, first.path.as_ref());
            let (_, path) = join_paths(prefix, None);
            // Once its own entry is there, a key `*` in the prefix is not taken for a wildcard.
            let root = self.root(origin)?;
            path.0.iter().try_fold(root, |node, elem| self.child(node, elem))?;
            self.remove(origin, &path.0, true)?;
            atomic_depth = Some(path.0.len() as u8);
        }
        for (index, mut update) in given.update.into_iter().enumerate() {
            self.update = index;
            let Some(value) = take_value(&mut update) else { continue };
            let (origin, path) = join_paths(prefix, update.path.as_ref());
            let mut node = self.root(origin)?;
            for elem in &path.0 {
                node = self.child(node, elem)?;
                self.track[node].is_qualified_in_paths |= elem.name.contains(':');
            }
            let update_depth = path.0.len() as u8;
            self.write(node, RecordedValue { value, update_depth, atomic_depth, series: None })
                .map_err(|cause| format!("{path}: {cause}"))?;
        }
        self.take_written();

        // Without a sync, the first round lasts until a leaf is written a second time.
        let is_new = |&id: &NodeId| self.track[id].history.is_empty();
        if initial.unwrap_or_else(|| self.track.steps.is_empty() && self.changes.keys().all(is_new))
        {
            self.start = self.start.max(Some(time).filter(|_| !self.is_start_exact));
            self.commit(0);
        } else if !self.changes.is_empty() {
            if self.track.steps.is_empty() && !self.is_start_exact {
                let earliest = time.saturating_sub(LONGEST_FIRST_WAIT.as_nanos() as i64);
                self.start = Some(self.start.map_or(time, |start| start.clamp(earliest, time)));
            }
            self.add_step(self.since_start(time));
        }
        Ok(())
    }

    /// Makes changes of what the updates wrote. If they repeat a path, every value is kept.
    fn take_written(&mut self) {
        let written = std::mem::take(&mut self.written);
        let notification = self.track.repeating.len();
        let is_repeating = written.values().any(|values| values.len() > 1);
        if is_repeating {
            self.track.repeating.push(written.keys().copied().collect());
        }
        for (id, mut values) in written {
            let last = if is_repeating { values.last().cloned() } else { values.pop() };
            let Some((_, last)) = last else { continue };
            let series = is_repeating.then(|| Arc::new(Series { notification, values }));
            self.changes.insert(id, State::Present(RecordedValue { series, ..last }));
        }
    }

    fn since_start(&self, time: i64) -> Duration {
        Duration::from_nanos(time.saturating_sub(self.start.unwrap_or(time)).max(0).unsigned_abs())
    }

    fn add_step(&mut self, at: Duration) {
        let at = self.track.steps.last().map_or(at, |last| at.max(last.at));
        let touched = self.changes.keys().copied().collect();
        self.track.steps.push(Step { at, touched });
        self.commit(self.track.steps.len());
    }

    fn commit(&mut self, position: usize) {
        for (id, state) in std::mem::take(&mut self.changes) {
            self.track[id].history.push((position, state));
        }
    }

    fn root(&mut self, origin: &str) -> Result<NodeId> {
        let origin = if origin.is_empty() { self.context.default_origin } else { origin };
        self.counted(|track| track.add_root(origin_name(origin)))
    }

    fn child(&mut self, parent: NodeId, elem: &Elem) -> Result<NodeId> {
        self.counted(|track| track.add_child(parent, elem))
    }

    fn counted(&mut self, add: impl FnOnce(&mut Track) -> NodeId) -> Result<NodeId> {
        let size = self.track.size();
        let node = add(&mut self.track);
        self.context.nodes.update(|count| count + self.track.size() - size);
        if self.track[node].depth > MAX_DEPTH {
            return Err(format!("the data is more than {MAX_DEPTH} levels deep"));
        }
        if self.context.nodes.get() > MAX_NODES {
            return Err(format!("the recording has more than {MAX_NODES} different paths"));
        }
        Ok(node)
    }

    fn remove(&mut self, origin: &str, path: &[Elem], is_replaced: bool) -> Result<()> {
        let root = self.root(origin)?;
        for top in pattern::nodes(&self.track, root, path).map_err(|error| error.to_string())? {
            let gone = State::Gone { depth: self.track[top].depth, is_replaced };
            let present =
                self.track.subtree(top).filter(|&id| self.track[id].value_at(usize::MAX).is_some());
            self.changes.extend(present.map(|id| (id, gone.clone())));
        }
        Ok(())
    }

    /// A JSON subtree is kept as its leaves, so that later updates and deletes can reach into it.
    fn write(&mut self, node: NodeId, recorded: RecordedValue) -> Result<()> {
        match &recorded.value {
            // Some targets leave the quotes off a string, which is then kept as it came.
            Value::JsonVal(json) | Value::JsonIetfVal(json) => {
                if let Ok(json) = serde_json::from_slice(json) {
                    return self.write_json(node, json, &recorded);
                }
            }
            Value::ProtoBytes(_) | Value::AnyVal(_) => {
                self.track[node].opacity = Some(Opacity::Protobuf);
            }
            _ => {}
        }
        self.add_value(node, recorded)
    }

    fn write_json(&mut self, node: NodeId, json: &RawValue, whole: &RecordedValue) -> Result<()> {
        let members = serde_json::from_str::<Members>(json.get()).unwrap_or_default();
        if !members.is_empty() {
            return self.write_object(node, members, whole);
        }
        let entries = serde_json::from_str::<Vec<Members>>(json.get()).unwrap_or_default();
        if !entries.is_empty() && self.track[node].depth > 0 {
            let above: Vec<_> = self.track.ancestry(node).collect();
            let names = above.iter().rev().skip(1).map(|&id| self.track[id].elem.name.clone());
            let names: Vec<_> = names.collect();
            let keys = entries.iter().map(|entry| self.context.key_names.keys(&names, entry));
            if let Some(keys) = keys.collect::<Option<Vec<_>>>() {
                for (keys, members) in keys.into_iter().zip(entries) {
                    let entry = self.entry(node, keys)?;
                    self.write_object(entry, members, whole)?;
                }
                return Ok(());
            }
            self.track[node].opacity = Some(Opacity::UnknownKeys);
        }
        let json = json.get().as_bytes().to_vec();
        let is_ietf = matches!(whole.value, Value::JsonIetfVal(_));
        let value = if is_ietf { Value::JsonIetfVal(json) } else { Value::JsonVal(json) };
        self.add_value(node, RecordedValue { value, series: None, ..*whole })
    }

    fn write_object(&mut self, node: NodeId, object: Members, whole: &RecordedValue) -> Result<()> {
        for (name, json) in object {
            let is_qualified = name.contains(':');
            let child = self.child(node, &Elem { name, keys: Vec::new() })?;
            self.track[child].is_qualified_in_json |= is_qualified;
            self.write_json(child, json, whole)?;
        }
        Ok(())
    }

    /// The entry of `list` with these keys, which is its sibling in the track.
    fn entry(&mut self, list: NodeId, keys: Vec<(String, String)>) -> Result<NodeId> {
        let parent = self.track.ancestor(list, self.track[list].depth - 1);
        let entry = self.child(parent, &Elem { name: self.track[list].name(true), keys })?;
        self.track[entry].is_qualified_in_json |= self.track[list].is_qualified_in_json;
        Ok(entry)
    }

    fn add_value(&mut self, node: NodeId, recorded: RecordedValue) -> Result<()> {
        self.context.values.update(|count| count + 1);
        if self.context.values.get() > MAX_VALUES {
            return Err(format!("the recording has more than {MAX_VALUES} values"));
        }
        let values = self.written.entry(node).or_insert_with(|| Vec::with_capacity(1));
        // One update has one value for a leaf, even if its JSON has an entry twice.
        values.pop_if(|(index, _)| *index == self.update);
        values.push((self.update, recorded));
        Ok(())
    }

    fn finish(mut self, loops: bool, end: Option<i64>) -> Track {
        if let Some(last) = self.track.steps.last().map(|last| last.at).filter(|_| loops) {
            let usual_gap = last / u32::try_from(self.track.steps.len()).unwrap_or(u32::MAX);
            self.restart();
            self.add_step(end.map_or(last + usual_gap, |end| self.since_start(end)));
        }
        self.track.rank();
        self.track
    }

    /// Notes the changes that lead from the end back to position 0.
    fn restart(&mut self) {
        let track = &self.track;
        let first_present = (0..track.size()).filter(|&id| track[id].value_at(0).is_some());
        let kept: HashSet<_> = first_present.flat_map(|id| track.ancestry(id)).collect();
        for id in 0..track.size() {
            if let Some(first) = track[id].value_at(0) {
                self.changes.insert(id, State::Present(first.clone()));
            } else if let Some(last) = track[id].value_at(usize::MAX) {
                let is_lost = |id: &NodeId| !kept.contains(id) && track[*id].depth > 0;
                let top = track.ancestry(id).take_while(is_lost).last().unwrap_or(id);
                let replaced =
                    last.atomic_depth.map(usize::from).filter(|&it| it < track[top].depth);
                let (depth, is_replaced) =
                    (replaced.unwrap_or(track[top].depth), replaced.is_some());
                self.changes.insert(id, State::Gone { depth, is_replaced });
            }
        }
    }
}

#[allow(deprecated, reason = "older targets still send `value`")]
fn take_value(update: &mut Update) -> Option<Value> {
    update.val.take().and_then(|typed| typed.value).or_else(|| {
        let old = update.value.take()?;
        Some(match old.r#type() {
            Encoding::Json => Value::JsonVal(old.value),
            Encoding::JsonIetf => Value::JsonIetfVal(old.value),
            Encoding::Proto => Value::ProtoBytes(old.value),
            Encoding::Bytes => Value::BytesVal(old.value),
            Encoding::Ascii => Value::AsciiVal(String::from_utf8_lossy(&old.value).into_owned()),
        })
    })
}
