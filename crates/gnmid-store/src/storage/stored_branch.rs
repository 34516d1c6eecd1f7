//! Records put back together and printed as JSON, for an export. That takes no models.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::ser::{Error, SerializeMap, Serializer};
use serde_json::value::RawValue;

use super::StorageErrorKind;
use super::database::Records;
use super::record::{Leaves, Record, Step, StoredAnnotation, Tagged, damaged};

/// Far beyond any model. It bounds the recursion over the branches.
const MAX_DEPTH: usize = 256;

/// A container or entry, with all that is stored below it.
#[derive(Default)]
pub(super) struct StoredBranch {
    record: Record,
    containers: BTreeMap<String, StoredBranch>,
    lists: BTreeMap<String, List>,
}

/// Entries by their keys.
#[derive(Default)]
pub(super) struct List(BTreeMap<Leaves, StoredBranch>);

impl StoredBranch {
    pub(super) fn new(mut records: Records) -> Result<Self, StorageErrorKind> {
        let mut root = Self::default();
        while let Some((key, record)) = records.read()? {
            let mut place = &mut root;
            let mut offset = 0;
            let mut depth = 0;
            while let Some((step, end)) = Step::after(key, offset)? {
                offset = end;
                depth += 1;
                if depth > MAX_DEPTH {
                    return Err(damaged(key, "it is too deep"));
                }
                place = match step {
                    Step::Container(name) => place.containers.entry(name).or_default(),
                    Step::Entry(name, keys) => {
                        place.lists.entry(name).or_default().0.entry(keys).or_default()
                    }
                };
            }
            place.record = Record::parse(key, record)?;
        }
        Ok(root)
    }
}

impl List {
    /// The entries in the user's order, or else by key.
    fn entries(&self) -> Vec<(&Leaves, &StoredBranch)> {
        let mut entries: Vec<_> = self.0.iter().collect();
        entries.sort_by_key(|(_, entry)| entry.record.rank);
        entries
    }
}

/// Serializes as a data file has it.
pub(super) enum Json<'a> {
    Object(Option<&'a Leaves>, &'a StoredBranch),
    List(&'a List),
    Value(&'a Tagged),
}

/// Annotations by their names, as RFC 7952 writes them.
#[derive(Serialize)]
#[serde(untagged)]
enum Annotations<'a> {
    Object(BTreeMap<&'a str, Json<'a>>),
    /// For each member of a leaf-list.
    Array(Vec<Option<BTreeMap<&'a str, Json<'a>>>>),
}

/// The members `@` and `@leaf` of a record's object.
fn annotation_members(record: &Record) -> BTreeMap<String, Annotations<'_>> {
    let mut objects = BTreeMap::<_, BTreeMap<_, _>>::new();
    for StoredAnnotation { leaf, member, name, value } in &record.annotations {
        let place = (leaf.as_deref().unwrap_or_default(), member.as_ref());
        objects.entry(place).or_default().insert(name.as_str(), Json::Value(value));
    }
    let mut members = BTreeMap::new();
    while let Some((&(leaf, member), _)) = objects.first_key_value() {
        let annotations = match record.leaves.get(leaf) {
            Some(Tagged::List(all)) if member.is_some_and(|member| all.contains(member)) => {
                Annotations::Array(
                    all.iter().map(|one| objects.remove(&(leaf, Some(one)))).collect(),
                )
            }
            _ => Annotations::Object(objects.remove(&(leaf, member)).unwrap_or_default()),
        };
        members.insert(format!("@{leaf}"), annotations);
    }
    members
}

impl Serialize for Json<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Object(keys, stored) => {
                let mut object = out.serialize_map(None)?;
                for (name, value) in keys.into_iter().flatten().chain(&stored.record.leaves) {
                    object.serialize_entry(name, &Self::Value(value))?;
                }
                for (name, annotations) in annotation_members(&stored.record) {
                    object.serialize_entry(&name, &annotations)?;
                }
                for (name, inner) in &stored.containers {
                    object.serialize_entry(name, &Self::Object(None, inner))?;
                }
                for (name, list) in &stored.lists {
                    object.serialize_entry(name, &Self::List(list))?;
                }
                object.end()
            }
            Self::List(list) => out.collect_seq(
                list.entries().into_iter().map(|(keys, entry)| Self::Object(Some(keys), entry)),
            ),
            Self::Value(value) => match value {
                Tagged::Int(number) => number.serialize(out),
                Tagged::Uint(number) => number.serialize(out),
                Tagged::Bool(flag) => flag.serialize(out),
                Tagged::Empty => [()].serialize(out),
                Tagged::Decimal(json, _) | Tagged::Any(json) => {
                    serde_json::from_str::<&RawValue>(json).map_err(Error::custom)?.serialize(out)
                }
                Tagged::List(members) => out.collect_seq(members.iter().map(Self::Value)),
                Tagged::Enum(text)
                | Tagged::Identity(text)
                | Tagged::String(text)
                | Tagged::Bits(text)
                | Tagged::Binary(text)
                | Tagged::InstanceId(text) => text.serialize(out),
            },
        }
    }
}
