//! Writing gNMI notifications as bytes, along a walk through the tree.

use bytes::Bytes;
use gnmi_proto::fields::{notification, path, path_elem, path_elem_key_entry, update};

use crate::wire::Wire;

/// A stream's notification is closed once it is this large, far below gRPC's usual 4 MiB limit.
pub(crate) const BATCH_BYTES: usize = 256 << 10;

/// Collects updates and deletes at the walk's current path into notifications without timestamps.
///
/// The path is kept encoded, so an update costs one copy of it and no allocation.
pub(crate) struct Notifications {
    /// The prefix's origin and target, encoded.
    addressee: Vec<u8>,
    /// The encoded elements from the root to where the walk is.
    path: Vec<u8>,
    /// Where each element starts in `path`.
    starts: Vec<usize>,
    prefix_depth: usize,
    /// The depth of the atomic node that the walk is in.
    atomic_depth: Option<usize>,
    may_split: bool,
    /// What the next updates say in `duplicates`.
    pub(crate) duplicates: u32,
    /// The notification being filled, and the depth of its prefix.
    open: Option<(Vec<u8>, usize)>,
    closed: Vec<Bytes>,
}

impl Notifications {
    /// The first `prefix_depth` elements must be the same wherever the walk goes.
    pub(crate) fn new(origin: &str, target: &str, prefix_depth: usize, may_split: bool) -> Self {
        let mut addressee = Vec::new();
        for (number, text) in [(path::ORIGIN, origin), (path::TARGET, target)] {
            if !text.is_empty() {
                addressee.bytes_field(number, text.as_bytes());
            }
        }
        let (path, starts, closed) = (Vec::with_capacity(256), Vec::with_capacity(16), Vec::new());
        Self {
            addressee,
            path,
            starts,
            prefix_depth,
            atomic_depth: None,
            may_split,
            duplicates: 0,
            open: None,
            closed,
        }
    }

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

    pub(crate) fn delete(&mut self) {
        let (body, path) = self.body_and_path();
        body.bytes_field(notification::DELETE, path);
    }

    pub(crate) fn is_in_atomic(&self) -> bool {
        self.atomic_depth.is_some()
    }

    /// What follows goes into one atomic notification, whose prefix is the current path.
    pub(crate) fn start_atomic(&mut self) {
        self.close();
        self.atomic_depth = Some(self.depth());
    }

    pub(crate) fn end_atomic(&mut self) {
        self.close();
        self.atomic_depth = None;
    }

    pub(crate) fn finish(mut self) -> Vec<Bytes> {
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
            if !self.addressee.is_empty() || !prefix.is_empty() {
                body.bytes_field(notification::PREFIX, &[&self.addressee, prefix].concat());
            }
            if self.atomic_depth.is_some() {
                body.varint_field(notification::ATOMIC, 1);
            }
            (body, depth)
        });
        (body, path)
    }

    fn close(&mut self) {
        self.closed.extend(self.open.take().map(|(body, _)| Bytes::from(body)));
    }
}
