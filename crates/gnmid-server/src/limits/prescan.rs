//! A look at a request's bytes before they are decoded.
//!
//! Two bytes on the wire can become a hundred in memory, so the size of a message says little. This
//! walk allocates nothing. It checks the limits on a request's shape, and estimates what decoding
//! and resolving it will take. What is malformed is left for the decoder to refuse.

use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};

use super::json::count_values;
use super::{Exceeded, Limit, Limits};

/// What a decoded message or string takes besides its bytes, with what is made from it.
const FIELD_BYTES: usize = 160;
/// The same for a value in JSON, and for an update that is read in place.
const VALUE_BYTES: usize = 64;
/// What a byte of `proto_bytes` may become. Only the models could tell its fields.
const PROTO_BYTES_FACTOR: usize = 10;
/// As deep as prost decodes.
const MAX_PROTOBUF_NESTING: usize = 100;

/// The kinds of request. Of another service's, only the size and the nesting are checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum RequestKind {
    Capabilities,
    Get,
    Set,
    Subscribe,
    Poll,
    Other,
}

/// What a length-delimited field holds, as far as its cost goes.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    Request(RequestKind),
    SubscriptionList,
    Subscription,
    Prefix,
    Path,
    Elem,
    /// One of a Set's `update`s, which are decoded one at a time.
    LoneUpdate,
    Update,
    TypedValue,
    LeafList,
    Json,
    ProtoBytes,
    /// A string, which may be CLI lines.
    Text,
    /// Nothing that repeats.
    Plain,
}

impl Content {
    fn field(self, number: u32) -> Self {
        use RequestKind::{Get, Set, Subscribe};
        use gnmi_proto::fields::{
            get_request, path, scalar_array, set_request, subscribe_request, subscription,
            subscription_list, typed_value, update,
        };
        match (self, number) {
            (Self::Request(Get), get_request::PREFIX)
            | (Self::Request(Set), set_request::PREFIX)
            | (Self::SubscriptionList, subscription_list::PREFIX) => Self::Prefix,
            (Self::Request(Get), get_request::PATH)
            | (Self::Request(Set), set_request::DELETE)
            | (Self::Subscription, subscription::PATH)
            | (Self::Update | Self::LoneUpdate, update::PATH) => Self::Path,
            (Self::Request(Set), set_request::REPLACE | set_request::UNION_REPLACE) => Self::Update,
            (Self::Request(Set), set_request::UPDATE) => Self::LoneUpdate,
            (Self::Request(Subscribe), subscribe_request::SUBSCRIBE) => Self::SubscriptionList,
            (Self::SubscriptionList, subscription_list::SUBSCRIPTION) => Self::Subscription,
            (Self::Prefix | Self::Path, path::ELEMENT | path::ELEM) => Self::Elem,
            (Self::Update | Self::LoneUpdate, update::VAL)
            | (Self::LeafList, scalar_array::ELEMENT) => Self::TypedValue,
            (Self::TypedValue, typed_value::STRING_VAL | typed_value::ASCII_VAL) => Self::Text,
            (Self::TypedValue, typed_value::LEAFLIST_VAL) => Self::LeafList,
            (Self::TypedValue, typed_value::JSON_VAL | typed_value::JSON_IETF_VAL) => Self::Json,
            (Self::TypedValue, typed_value::ANY_VAL | typed_value::PROTO_BYTES) => Self::ProtoBytes,
            _ => Self::Plain,
        }
    }
}

/// The memory that `message` will need besides copies of its bytes.
pub(crate) fn prescan(
    kind: RequestKind,
    message: &[u8],
    limits: &Limits,
) -> Result<usize, Exceeded> {
    // An element or a level takes two bytes, so an update of this size cannot break a limit.
    let nesting = limits.nesting.min(MAX_PROTOBUF_NESTING);
    let harmless = limits.path_length.min(nesting.saturating_sub(3)).saturating_mul(2);
    let mut prescan = Prescan {
        limits,
        most_paths: match kind {
            RequestKind::Set => (Limit::Operations, limits.operations),
            _ => (Limit::Paths, limits.paths),
        },
        harmless_update: harmless.min(limits.path_size),
        paths: 0,
        prefix: PathSize::default(),
        path: PathSize::default(),
    };
    let own = prescan.message(Content::Request(kind), message, 0)?;
    // Each path is joined to a copy of the prefix.
    Ok(own.saturating_add(prescan.prefix.bytes.saturating_mul(prescan.paths)))
}

struct Prescan<'a> {
    limits: &'a Limits,
    most_paths: (Limit, usize),
    harmless_update: usize,
    paths: usize,
    /// Protobuf joins the parts of a message that is given more than once.
    prefix: PathSize,
    path: PathSize,
}

#[derive(Default)]
struct PathSize {
    elems: usize,
    bytes: usize,
}

impl Prescan<'_> {
    fn message(&mut self, of: Content, mut bytes: &[u8], depth: usize) -> Result<usize, Exceeded> {
        Limit::Nesting.check(depth, self.limits.nesting.min(MAX_PROTOBUF_NESTING))?;
        let mut cost = 0_usize;
        while let Some((number, field)) = next_delimited(&mut bytes) {
            let content = of.field(number);
            self.count(of, content, field.len())?;
            cost = cost.saturating_add(self.field(content, field, depth + 1)?);
        }
        Ok(cost)
    }

    fn count(&mut self, parent: Content, content: Content, bytes: usize) -> Result<(), Exceeded> {
        use Content::*;
        match (parent, content) {
            (Request(_), Path) | (_, Subscription | Update | LoneUpdate) => {
                self.paths += 1;
                self.path = PathSize::default();
                self.most_paths.0.check(self.paths, self.most_paths.1)
            }
            (Prefix | Path, _) => {
                let size = if parent == Prefix { &mut self.prefix } else { &mut self.path };
                size.elems += usize::from(content == Elem);
                size.bytes += bytes;
                Limit::PathLength.check(size.elems, self.limits.path_length)?;
                Limit::PathSize.check(size.bytes, self.limits.path_size)
            }
            _ => Ok(()),
        }
    }

    fn field(&mut self, content: Content, bytes: &[u8], depth: usize) -> Result<usize, Exceeded> {
        let (items, each) = match content {
            Content::LoneUpdate if bytes.len() <= self.harmless_update => return Ok(VALUE_BYTES),
            Content::LoneUpdate => {
                // Its decoded path is gone before the next one's is made.
                let cost = self.message(content, bytes, depth)?;
                return Ok(cost.saturating_sub(64 * FIELD_BYTES).max(VALUE_BYTES));
            }
            Content::Plain => (0, 0),
            Content::Json => (count_values(bytes, self.limits.nesting)?, VALUE_BYTES),
            Content::Text => {
                let starts_item = |byte: &&u8| matches!(byte, b'/' | b'[' | b',');
                (bytes.iter().filter(starts_item).count(), VALUE_BYTES)
            }
            Content::ProtoBytes => (bytes.len(), PROTO_BYTES_FACTOR),
            _ => (self.message(content, bytes, depth)?, 1),
        };
        Ok(items.saturating_mul(each).saturating_add(FIELD_BYTES))
    }
}

/// The next length-delimited field, which are the only ones that allocate.
fn next_delimited<'a>(bytes: &mut &'a [u8]) -> Option<(u32, &'a [u8])> {
    while !bytes.is_empty() {
        let (number, wire_type) = decode_key(bytes).ok()?;
        if wire_type == WireType::LengthDelimited {
            let length = usize::try_from(decode_varint(bytes).ok()?).ok()?;
            return Some((number, bytes.split_off(..length)?));
        }
        skip_field(wire_type, number, bytes, DecodeContext::default()).ok()?;
    }
    None
}

#[cfg(test)]
mod tests {
    use gnmi_proto::gnmi::{Path, PathElem, SetRequest, Update};
    use prost::Message;

    use super::*;

    fn set_of(updates: usize, elems: usize) -> Vec<u8> {
        let path = Path { elem: vec![PathElem::default(); elems], ..Path::default() };
        let update = vec![Update { path: Some(path), ..Update::default() }; updates];
        SetRequest { update, ..SetRequest::default() }.encode_to_vec()
    }

    #[test]
    fn a_limit_holds_exactly_however_small_the_update() {
        for path_length in [1, 5, 128] {
            let limits = Limits { path_length, operations: 3, ..Limits::default() };
            let verdict =
                |updates, elems| prescan(RequestKind::Set, &set_of(updates, elems), &limits);
            assert!(verdict(3, path_length).is_ok());
            assert_eq!(verdict(3, path_length + 1), Err(Exceeded(Limit::PathLength, path_length)));
            assert_eq!(verdict(4, 1), Err(Exceeded(Limit::Operations, 3)));
        }
    }

    #[test]
    fn a_path_given_in_parts_counts_whole() {
        let limits = Limits { path_length: 2, ..Limits::default() };
        let prefix_of_one = [0x0a, 2, 0x1a, 0];
        assert!(prescan(RequestKind::Get, &prefix_of_one.repeat(2), &limits).is_ok());
        assert!(prescan(RequestKind::Get, &prefix_of_one.repeat(3), &limits).is_err());
    }

    #[test]
    fn neither_a_group_nor_a_broken_update_hides_what_follows() {
        let limits = Limits { operations: 3, ..Limits::default() };
        for start in [&[0x7b, 0x7c][..], &[0x1a, 1, 0xff]] {
            assert!(prescan(RequestKind::Set, &[start, &set_of(4, 1)].concat(), &limits).is_err());
        }
    }
}
