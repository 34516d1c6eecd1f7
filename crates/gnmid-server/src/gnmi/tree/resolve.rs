//! The paths of a read, matched against YANG.

use std::collections::BTreeSet;
use std::sync::Arc;

use bytes::Bytes;
use gnmid_codec::{Duplicates, Renderer, Spelling};
use gnmid_device::{Device, ReadFilter, SchemaCache, Subset, meant_origin};
use gnmid_schema::{NATIVE, NodeId, Origin, Selector};
use gnmid_store::{DataType, Filter, Scope, View};

use super::feed::{Encoder, Topic};
use super::readers::DeviceReaders;
use crate::gnmi::format::Format;
use crate::gnmi::read::{Mode, Read, ReadPath};
use crate::gnmi::source::Reader;
use crate::gnmi::timing::{Content, Timing};
use crate::status::CallResult;

/// The readers of a tree that all the devices of a server share, and so is read once.
pub(crate) fn read_shared(
    read: &Read<'_>,
    paths: Vec<ReadPath>,
    device: &Arc<Device>,
) -> CallResult<Vec<Box<dyn Reader>>> {
    let mut resolved = ResolvedPaths::default();
    for path in paths {
        resolved.push(read, path, device.clone(), &device.schema().whole())?;
    }
    let mut readers = DeviceReaders::new(read);
    for path in resolved.finish() {
        path.add_to(&mut readers, read, None, &[(device.clone(), read.target())]);
    }
    Ok(readers.finish())
}

#[derive(Default)]
pub(crate) struct ResolvedPaths {
    pub(crate) paths: Vec<ResolvedPath>,
    has_splits: bool,
}

/// One path, in the tree of the first device that it is for.
pub(crate) struct ResolvedPath {
    pub(crate) path: ReadPath,
    pub(crate) device: Arc<Device>,
    pub(crate) selector: Selector,
    pub(crate) format: Format,
    /// The feeds that it needs.
    pub(crate) feeds: Vec<(Subset, Timing)>,
    /// The atomic nodes that it selects a part of.
    split_nodes: BTreeSet<NodeId>,
    /// The nodes at which it ends.
    targets: BTreeSet<NodeId>,
    /// The selectors of the paths that have joined it, until they are made one with its own.
    joined: Vec<Selector>,
}

impl ResolvedPaths {
    pub(crate) fn push(
        &mut self,
        read: &Read<'_>,
        path: ReadPath,
        device: Arc<Device>,
        origin: &Origin,
    ) -> CallResult<()> {
        let format = read.format()?;
        let schema = device.schema();
        let selector = Selector::counting(schema, origin, &path.full.text.0, &read.cost.visits);
        read.cost.check()?;
        let selector = selector.map_err(|error| path.full.error(error, true))?;
        let targets = BTreeSet::from_iter(selector.targets());
        let above = targets.iter().flat_map(|&node| schema.ancestry(node).skip(1));
        let split_nodes = above.filter(|node| node.atomic).map(|node| node.id).collect();
        let feeds = feeds(read, &path);
        let mut new = ResolvedPath {
            path,
            device,
            selector,
            format,
            feeds,
            split_nodes,
            targets,
            joined: Vec::new(),
        };

        // Comparing each path with all before it is slow, and seldom needed.
        self.has_splits |= read.mode != Mode::Get && !new.split_nodes.is_empty();
        if self.has_splits {
            let earlier = self.paths.extract_if(.., |other| other.must_join(&new));
            if let Some(earlier) = earlier.reduce(ResolvedPath::join) {
                new = earlier.join(new);
            }
        }
        self.paths.push(new);
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Vec<ResolvedPath> {
        for path in self.paths.iter_mut().filter(|path| !path.joined.is_empty()) {
            let joined = std::mem::take(&mut path.joined);
            path.selector = Selector::union(std::iter::once(&path.selector).chain(&joined));
        }
        self.paths
    }
}

fn feeds(read: &Read<'_>, path: &ReadPath) -> Vec<(Subset, Timing)> {
    let events = path.trigger.timing(Content::Events);
    if read.is_config_subscription {
        vec![(Subset::OfType(DataType::Config), events)]
    } else if path.trigger.is_target_defined && read.history.is_none() {
        let measurements = path.trigger.timing(Content::Measurements);
        vec![(Subset::Events, events), (Subset::Measurements, measurements)]
    } else {
        vec![(read.data_type.map_or(Subset::All, Subset::OfType), events)]
    }
}

impl ResolvedPath {
    /// Adds its feeds on each of `devices`, which come with their targets, as far as `scope` allows.
    pub(crate) fn add_to(
        self,
        readers: &mut DeviceReaders<'_>,
        read: &Read<'_>,
        scope: Option<Arc<Scope>>,
        devices: &[(Arc<Device>, &str)],
    ) {
        let read_filter = ReadFilter { scope, ..read.filter.clone() };
        let selector = Arc::new(self.selector);
        let cache = &self.device.cache;
        let origin = &self.path.full.origin;
        let is_native =
            self.device.family().is_none() && meant_origin(&cache.schema, origin) == NATIVE;
        for (subset, timing) in self.feeds {
            let filter = cache.filter(subset, &read_filter, &selector);
            let polled = cache.polled_for(&selector, filter.as_deref());
            let encoder: Arc<dyn Encoder> =
                Arc::new(YangEncoder { cache: cache.clone(), filter, polled });
            for (member, (device, target)) in devices.iter().enumerate() {
                let topic = Topic {
                    path: self.path.full.clone(),
                    selector: selector.clone(),
                    spelling: Spelling { is_native, ..read.spelling(origin, target) },
                    format: self.format,
                    subset,
                    filter: read_filter.clone(),
                };
                readers.add((member, device), self.path.index, topic, timing, &encoder);
            }
        }
    }

    /// Two atomic notifications for one node would each void the other, so a subscription to
    /// part of such a node joins the others that reach it.
    fn must_join(&self, other: &Self) -> bool {
        (self.splits_node_of(other) || other.splits_node_of(self))
            && self.feeds == other.feeds
            && self.path.full.origin == other.path.full.origin
    }

    fn splits_node_of(&self, other: &Self) -> bool {
        let schema = self.device.schema();
        let is_within = |inner, outer| schema.ancestry(inner).any(|node| node.id == outer);
        Arc::ptr_eq(&self.device, &other.device)
            && self.split_nodes.iter().any(|&atomic| {
                let mut targets = other.targets.iter().copied();
                targets.any(|target| is_within(target, atomic) || is_within(atomic, target))
            })
    }

    fn join(mut self, other: Self) -> Self {
        self.joined.push(other.selector);
        self.joined.extend(other.joined);
        self.targets.extend(other.targets);
        self.split_nodes.extend(other.split_nodes);
        self
    }
}

/// It is the same for a topic on every device.
struct YangEncoder {
    cache: Arc<SchemaCache>,
    filter: Option<Arc<Filter>>,
    polled: Vec<NodeId>,
}

impl YangEncoder {
    fn renderer<'a>(&'a self, topic: &'a Topic) -> Renderer<'a> {
        let form = topic.format.form(&self.cache);
        Renderer { selector: &topic.selector, spelling: &topic.spelling, form }
    }
}

impl Encoder for YangEncoder {
    fn get(&self, topic: &Topic, view: View<'_>) -> Option<Bytes> {
        let renderer = self.renderer(topic);
        let view = view.filtered(self.filter.as_deref());
        if topic.path.text.0.is_empty() { renderer.get_root(view) } else { renderer.get(view) }
    }

    fn stream(&self, topic: &Topic, view: View<'_>, duplicates: Duplicates) -> Vec<Bytes> {
        self.renderer(topic).stream(view.filtered(self.filter.as_deref()), duplicates)
    }

    fn deletes_subtree(&self, topic: &Topic, view: View<'_>) -> bool {
        self.renderer(topic).deletes_subtree(view.filtered(self.filter.as_deref()))
    }

    fn polled(&self) -> &[NodeId] {
        &self.polled
    }
}
