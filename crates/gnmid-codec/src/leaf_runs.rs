//! The fast way in for Sets that write many leaves, each by its own path.
//!
//! Decoding a `Path` into strings and maps costs several times what storing its value does. Here
//! paths stay encoded: the elements that one shares with the last are not read again, and leaves
//! with the same parent are gathered into one edit.

use gnmi_proto::fields::{path, path_elem, path_elem_key_entry, update};
use gnmi_proto::gnmi::TypedValue;
use gnmid_schema::{Input, Key, Node, Origin, Path, Schema};
use gnmid_store::{Branch, Data};
use prost::Message;

use crate::Decoder;
use crate::protobuf::LazyMapping;
use crate::wire::{DELIMITED, Fields};

/// An encoded `Update`, taken apart but not decoded.
#[derive(Clone, Copy)]
pub struct EncodedUpdate<'a> {
    /// The encoded `Path`.
    pub path: &'a [u8],
    /// The origin in that path.
    pub origin: &'a str,
    elems: &'a [u8],
    value: &'a [u8],
}

impl<'a> EncodedUpdate<'a> {
    /// `None` unless it is laid out as encoders do: a path, with its origin first, then a value.
    pub fn new(update: &'a [u8]) -> Option<Self> {
        let mut fields = Fields(update);
        let (path, value) = (take(&mut fields, update::PATH)?, take(&mut fields, update::VAL)?);
        let mut elems = Fields(path);
        let origin = str::from_utf8(take(&mut elems, path::ORIGIN).unwrap_or_default()).ok()?;
        fields.0.is_empty().then_some(Self { path, origin, elems: elems.0, value })
    }
}

/// The next field, if it is length-delimited and has this number.
#[inline]
fn take<'a>(fields: &mut Fields<'a>, number: u32) -> Option<&'a [u8]> {
    if let [tag, length @ 0..=0x7f, rest @ ..] = fields.0
        && u64::from(*tag) == u64::from(number) << 3 | DELIMITED
    {
        let (bytes, rest) = rest.split_at_checked(usize::from(*length))?;
        fields.0 = rest;
        return Some(bytes);
    }
    let mut rest = Fields(fields.0);
    let (found, payload) = rest.next().ok()??;
    let bytes = payload.delimited().ok().filter(|_| found == u64::from(number))?;
    *fields = rest;
    Some(bytes)
}

/// Gathers updates of leaves below one prefix into data for their parents.
pub struct LeafRuns<'a> {
    schema: &'a Schema,
    mapping: &'a LazyMapping,
    origin: Origin,
    /// The parent of the leaves being gathered, and the bytes of its elements after the prefix.
    parent: Path,
    elems: Vec<&'a [u8]>,
    /// Those elements as one stretch of the last path, which the next most likely starts with.
    joined_elems: Option<&'a [u8]>,
    leaves: Branch,
    /// The last run's leaves with their elements, since one run tends to repeat another's names.
    last_run: Vec<(&'a [u8], &'a Node)>,
    done: Vec<(Path, Data)>,
}

impl<'a> LeafRuns<'a> {
    /// `None` if nothing can be below `prefix`.
    pub fn new(
        schema: &'a Schema,
        mapping: &'a LazyMapping,
        origin: Origin,
        prefix: Path,
    ) -> Option<Self> {
        let node = &schema[prefix.node()];
        let is_parent = !node.holds_value() && node.is_list() == prefix.key().is_some();
        is_parent.then(|| Self {
            schema,
            mapping,
            origin,
            parent: prefix,
            elems: Vec::new(),
            joined_elems: None,
            leaves: Branch::default(),
            last_run: Vec::new(),
            done: Vec::new(),
        })
    }

    /// Takes the update if it is a plain and valid one of a leaf. Anything else is left to the
    /// general decoder, which also reports what is wrong.
    pub fn add(&mut self, update: EncodedUpdate<'a>) -> Option<()> {
        let mut elems = Fields(update.elems);
        let mut depth = 0;
        if let Some(joined) = self.joined_elems
            && let Some(rest) = update.elems.strip_prefix(joined)
            && !rest.is_empty()
        {
            elems = Fields(rest);
            depth = self.elems.len();
        }
        self.joined_elems = None;
        let mut rest = elems.0;
        let mut elem = take(&mut elems, path::ELEM)?;
        while !elems.0.is_empty() {
            if self.elems.get(depth) != Some(&elem) {
                self.ascend_to(depth);
                self.descend(elem)?;
            }
            rest = elems.0;
            elem = take(&mut elems, path::ELEM)?;
            depth += 1;
        }
        self.ascend_to(depth);
        self.joined_elems = update.elems.get(..update.elems.len() - rest.len());

        let leaf = self.leaf(elem)?;
        let value = TypedValue::decode(update.value).ok()?;
        self.parent.push(leaf.id, None);
        let data = Decoder { schema: self.schema, origin: &self.origin, path: &self.parent }
            .typed_value(Some(&value), self.mapping);
        self.parent.pop();
        self.leaves.insert(leaf.id, data.ok()?);
        Some(())
    }

    fn leaf(&mut self, elem: &'a [u8]) -> Option<&'a Node> {
        let position = self.leaves.child_count();
        let parent = Some(self.parent.node());
        if let Some(&(known, leaf)) = self.last_run.get(position)
            && leaf.parent == parent
            && known == elem
        {
            return Some(leaf);
        }
        // A key or a case has rules that depend on the order of the updates.
        let is_plain = |leaf: &Node| leaf.holds_value() && !leaf.is_key() && leaf.case.is_none();
        let (leaf, _) =
            self.named(elem).filter(|(leaf, keys)| is_plain(leaf) && keys.0.is_empty())?;
        self.last_run.truncate(position);
        self.last_run.push((elem, leaf));
        Some(leaf)
    }

    /// What has been gathered so far, in the order of the updates.
    pub fn drain(&mut self) -> impl Iterator<Item = (Path, Data)> {
        self.end_run();
        self.done.drain(..)
    }

    fn end_run(&mut self) {
        if !self.leaves.is_empty() {
            // The next parent most likely has as many leaves.
            let next = Branch::with_capacity(self.leaves.child_count());
            let leaves = std::mem::replace(&mut self.leaves, next);
            self.done.push((self.parent.clone(), Data::Branch(leaves)));
        }
    }

    fn ascend_to(&mut self, depth: usize) {
        if self.elems.len() > depth {
            self.end_run();
            self.parent.0.truncate(self.parent.0.len() - (self.elems.len() - depth));
            self.elems.truncate(depth);
        }
    }

    fn descend(&mut self, elem: &'a [u8]) -> Option<()> {
        self.end_run();
        let (node, keys) =
            self.named(elem).filter(|(node, _)| !node.holds_value() && !node.is_keyless_list())?;
        if !node.is_list() && !keys.0.is_empty() {
            return None;
        }
        let key = if node.is_list() { Some(self.key(node, keys)?) } else { None };
        self.parent.push(node.id, key);
        self.elems.push(elem);
        Some(())
    }

    /// The child that an element names, and the element's fields after the name.
    fn named(&self, elem: &'a [u8]) -> Option<(&'a Node, Fields<'a>)> {
        let mut fields = Fields(elem);
        let name = str::from_utf8(take(&mut fields, path_elem::NAME)?).ok()?;
        Some((self.origin.child(self.schema, self.parent.node(), name).ok()?, fields))
    }

    fn key(&self, list: &Node, mut keys: Fields<'_>) -> Option<Key> {
        let mut values = vec![None; list.keys().len()];
        while !keys.0.is_empty() {
            let mut pair = Fields(take(&mut keys, path_elem::KEY)?);
            let name = take(&mut pair, path_elem_key_entry::KEY)?;
            let text = take(&mut pair, path_elem_key_entry::VALUE)?;
            let text =
                str::from_utf8(text).ok().filter(|&text| text != "*" && pair.0.is_empty())?;
            let index =
                list.keys().iter().position(|&key| self.schema[key].name.as_bytes() == name)?;
            values[index] =
                Some(self.schema.value(&self.schema[list.keys()[index]], Input::Text(text)).ok()?);
        }
        values.into_iter().collect::<Option<_>>().map(Key::new)
    }
}
