//! Gathering the feeds of a read into a reader for each device.

use std::collections::HashMap;
use std::sync::Arc;

use gnmid_device::Device;
use tokio::time::Instant;

use super::feed::{Encoder, Topic};
use super::past::PastReader;
use super::plan::{Entry, Plan};
use super::present::PresentReader;
use crate::gnmi::read::Read;
use crate::gnmi::source::Reader;
use crate::gnmi::timing::Timing;
use crate::status::CallResult;

/// The readers of one source's share of a read, while its feeds are added.
pub struct DeviceReaders<'a> {
    read: &'a Read<'a>,
    asked_at: Instant,
    /// Each with the position of its member among those that the read is for.
    plans: Vec<(usize, Plan)>,
    by_device: HashMap<*const Device, usize>,
}

impl<'a> DeviceReaders<'a> {
    /// None yet.
    pub fn new(read: &'a Read<'a>) -> Self {
        Self { read, asked_at: Instant::now(), plans: Vec::new(), by_device: HashMap::new() }
    }

    /// Adds a feed for the request's path at the index `path`. `device` belongs to the one at the
    /// index `member` of [`Read::members`].
    pub fn add(
        &mut self,
        (member, device): (usize, &Arc<Device>),
        path: usize,
        topic: Topic,
        timing: Timing,
        encoder: &Arc<dyn Encoder>,
    ) {
        let index = *self.by_device.entry(Arc::as_ptr(device)).or_insert(self.plans.len());
        if index == self.plans.len() {
            let plan = Plan {
                device: device.clone(),
                mode: self.read.mode,
                marks_commits: self.read.is_config_subscription,
                entries: Vec::new(),
                loader: None,
            };
            self.plans.push((member, plan));
        }
        let feed = self.read.gnmi.feeds.get(device, topic, encoder, self.asked_at);
        self.plans[index].1.entries.push(Entry { feed, timing, path });
    }

    /// Has `load` called before each Get, poll or first round of `device`, and kept until the end.
    pub fn load_with(
        &mut self,
        device: &Arc<Device>,
        load: impl Fn() -> CallResult<()> + Send + Sync + 'static,
    ) {
        if let Some(&index) = self.by_device.get(&Arc::as_ptr(device)) {
            self.plans[index].1.loader = Some(Box::new(load));
        }
    }

    /// By member, and then in the order in which the request first names each tree.
    pub fn finish(mut self) -> Vec<Box<dyn Reader>> {
        self.plans.sort_by_key(|&(member, _)| member);
        let mut readers = Vec::<Box<dyn Reader>>::new();
        for (_, plan) in self.plans {
            let (plan, workers) = (Arc::new(plan), self.read.gnmi.workers.clone());
            readers.push(match self.read.history {
                Some(request) => Box::new(PastReader { plan, request, seen: None }),
                None => Box::new(PresentReader::new(plan, workers, self.asked_at)),
            });
        }
        readers
    }
}
