//! The one builder of gNMI notifications, which writes them as bytes.

use bytes::Bytes;
use gnmi_proto::fields::{notification, path, path_elem, path_elem_key_entry, update};
use gnmi_proto::gnmi::typed_value::Value;
use gnmid_schema::Elem;

use crate::wire::Wire;

/// A stream's notification is closed once it is this large, far below gRPC's usual 4 MiB limit.
pub(crate) const BATCH_BYTES: usize = 256 << 10;

/// How a reply's paths are divided and labelled.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Spelling {
    /// The origin as the client gave it.
    pub origin: String,
    /// Whether that stands for the origin of the native models, whatever it is called.
    pub is_native: bool,
    /// The target as the client gave it.
    pub target: String,
    /// How many elements go in the prefix; fewer if a wildcard comes first. `None` takes all
    /// that the updates have in common.
    pub prefix_elems: Option<usize>,
}

/// Collects updates and deletes at its current path into notifications without timestamps.
///
/// The path is kept encoded, so an update costs one copy of it and no allocation.
pub struct NotificationBuilder {
    /// What every prefix starts with: its origin and target, encoded.
    prefix_head: Vec<u8>,
    /// The encoded elements from the root to where it is.
    path: Vec<u8>,
    /// Where each element starts in `path`.
    starts: Vec<usize>,
    prefix_depth: usize,
    /// The depth of the atomic node that it is in.
    atomic_depth: Option<usize>,
    may_split: bool,
    /// What the next updates say in `duplicates`.
    pub(crate) duplicates: u32,
    /// The notification being filled, and the depth of its prefix.
    open: Option<(Vec<u8>, usize)>,
    closed: Vec<Bytes>,
}

impl NotificationBuilder {
    /// The first `prefix_depth` elements of each path go in the prefix. With `may_split`, a
    /// notification is closed when it is large.
    pub fn new(spelling: &Spelling, prefix_depth: usize, may_split: bool) -> Self {
        let mut prefix_head = Vec::new();
        for (number, text) in [(path::ORIGIN, &spelling.origin), (path::TARGET, &spelling.target)] {
            if !text.is_empty() {
                prefix_head.bytes_field(number, text.as_bytes());
            }
        }
        Self {
            prefix_head,
            path: Vec::with_capacity(256),
            starts: Vec::with_capacity(16),
            prefix_depth,
            atomic_depth: None,
            may_split,
            duplicates: 0,
            open: None,
            closed: Vec::new(),
        }
    }

    /// Makes `path` the current one. If that has another prefix, it starts another notification.
    pub fn move_to(&mut self, path: &[Elem]) {
        let old = std::mem::take(&mut self.path);
        let old_prefix = self.starts.get(self.prefix_depth).map_or(&*old, |&end| &old[..end]);
        self.starts.clear();
        for elem in path {
            self.push(&elem.name, elem.keys.iter().map(|(key, value)| (key, value)));
        }
        if !self.is_in_atomic() && !self.path.starts_with(old_prefix) {
            self.close();
        }
    }

    /// Goes one element down. A walk must not change the elements of the prefix this way.
    #[inline]
    pub(crate) fn push<K: AsRef<str>, V: AsRef<str>>(
        &mut self,
        name: &str,
        keys: impl Iterator<Item = (K, V)>,
    ) {
        self.starts.push(self.path.len());
        self.path.nested(path::ELEM, |out| {
            out.bytes_field(path_elem::NAME, name.as_bytes());
            for (key, value) in keys {
                out.nested(path_elem::KEY, |out| {
                    out.bytes_field(path_elem_key_entry::KEY, key.as_ref().as_bytes());
                    out.bytes_field(path_elem_key_entry::VALUE, value.as_ref().as_bytes());
                });
            }
        });
    }

    #[inline]
    pub(crate) fn pop(&mut self) {
        self.path.truncate(self.starts.pop().unwrap_or(0));
    }

    pub(crate) fn depth(&self) -> usize {
        self.starts.len()
    }

    /// Adds an update. `write_value` appends the content of its `TypedValue`.
    #[inline]
    pub(crate) fn update(&mut self, write_value: impl FnOnce(&mut Vec<u8>)) {
        let duplicates = self.duplicates;
        let (body, path) = self.body_and_path();
        body.nested(notification::UPDATE, |out| {
            out.bytes_field(update::PATH, path);
            out.nested(update::VAL, write_value);
            if duplicates > 0 {
                out.varint_field(update::DUPLICATES, duplicates.into());
            }
        });
    }

    /// Adds an update with this value, which says so many `duplicates`.
    pub fn update_to(&mut self, value: &Value, duplicates: u32) {
        self.duplicates = duplicates;
        self.update(|out| value.encode(out));
    }

    /// Adds a delete.
    pub fn delete(&mut self) {
        let (body, path) = self.body_and_path();
        body.bytes_field(notification::DELETE, path);
    }

    pub(crate) fn is_in_atomic(&self) -> bool {
        self.atomic_depth.is_some()
    }

    /// What follows goes into one atomic notification, whose prefix is the current path.
    pub fn start_atomic(&mut self) {
        self.close();
        self.atomic_depth = Some(self.depth());
    }

    /// Closes the atomic notification.
    pub fn end_atomic(&mut self) {
        self.close();
        self.atomic_depth = None;
    }

    /// The notifications, in their order.
    pub fn finish(mut self) -> Vec<Bytes> {
        self.close();
        self.closed
    }

    /// The notification to add to, and the current path relative to its prefix.
    #[inline]
    fn body_and_path(&mut self) -> (&mut Vec<u8>, &[u8]) {
        let depth = self.atomic_depth.unwrap_or(self.prefix_depth.min(self.depth()));
        if let Some((body, open_depth)) = &self.open {
            let is_full = body.len() >= BATCH_BYTES && self.may_split && !self.is_in_atomic();
            if is_full || *open_depth != depth {
                self.close();
            }
        }
        let (prefix, path) =
            self.path.split_at(self.starts.get(depth).copied().unwrap_or(self.path.len()));
        let (body, _) = self.open.get_or_insert_with(|| {
            // Once one notification has filled up, the next is likely to.
            let follows_full = self.closed.last().is_some_and(|last| last.len() >= BATCH_BYTES)
                && self.atomic_depth.is_none();
            let mut body = Vec::with_capacity(if follows_full { BATCH_BYTES + 1024 } else { 256 });
            if !self.prefix_head.is_empty() || !prefix.is_empty() {
                body.bytes_field(notification::PREFIX, &[&self.prefix_head, prefix].concat());
            }
            if self.atomic_depth.is_some() {
                body.varint_field(notification::ATOMIC, 1);
            }
            (body, depth)
        });
        (body, path)
    }

    /// What follows goes into another notification.
    pub fn close(&mut self) {
        self.closed.extend(self.open.take().map(|(body, _)| Bytes::from(body)));
    }
}
