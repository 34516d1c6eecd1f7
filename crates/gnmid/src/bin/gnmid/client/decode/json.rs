//! Flattening JSON, with the messages as a guide: JSON alone does not tell a list's keys from its
//! other leaves, an identity from a string, or anydata from a container.
//!
//! Values stay raw text, so that no number is rounded on the way.

use std::collections::BTreeMap;

use gnmid_schema::PathText;
use prost_reflect::{Kind, MessageDescriptor};
use serde_json::value::RawValue;

use super::DecodeError;
use super::layout::{self, Field, Role};
use super::text::Text;
use super::walk::Walk;
use crate::client::path::without_module;

type Members<'a> = BTreeMap<String, &'a RawValue>;

pub(super) fn members(json: &RawValue) -> Result<Members<'_>, DecodeError> {
    Ok(serde_json::from_str(json.get())?)
}

fn elements(json: &RawValue) -> Result<Vec<&RawValue>, DecodeError> {
    Ok(serde_json::from_str(json.get())?)
}

pub(super) fn is_object(json: &RawValue) -> bool {
    json.get().starts_with('{')
}

/// Whether it is an object, or an array of them.
pub(super) fn is_branch(json: &RawValue) -> bool {
    json.get().trim_start_matches('[').trim_start().starts_with('{')
}

/// Any other leaf reads the same with or without its type, which then need not be fetched.
pub(super) fn may_name_a_module(json: &RawValue) -> bool {
    !is_branch(json) && json.get().contains(':')
}

impl Walk<'_> {
    /// Adds a container, an entry or a whole list, whose parent's message is not at hand.
    pub(super) fn json_branch(
        &mut self,
        message: &MessageDescriptor,
        json: &RawValue,
    ) -> Result<(), DecodeError> {
        if is_object(json) {
            return self.object(message, members(json)?);
        }
        // A top-level list has no Key message, but its keys are what an entry's message omits.
        let fields = self.models.fields(message);
        self.entries(message, &[], json, |name| named(&fields, name).next().is_none())
    }

    pub(super) fn json_leaf(
        &mut self,
        parent: Option<&MessageDescriptor>,
        json: &RawValue,
    ) -> Result<(), DecodeError> {
        let fields = parent.map(|parent| self.models.fields(parent)).unwrap_or_default();
        let name = self.path.last().map_or("", |leaf| &leaf.name);
        let value = text(&kinds(&fields, name), json)?;
        self.leaf(value);
        Ok(())
    }

    fn object(
        &mut self,
        message: &MessageDescriptor,
        members: Members<'_>,
    ) -> Result<(), DecodeError> {
        let fields = self.models.fields(message);
        self.branch(|walk| {
            for (name, json) in members {
                if walk.path.last().is_some_and(|entry| entry.key(without_module(&name)).is_some())
                {
                    continue;
                }
                match walk.branch_field(&fields, &name).filter(|_| is_branch(json)) {
                    Some(field) => {
                        walk.child(&name, field.branch(), |walk| walk.member(field, json))?
                    }
                    None => {
                        walk.named_leaf(without_module(&name), text(&kinds(&fields, &name), json)?)
                    }
                }
            }
            Ok(())
        })
    }

    /// The container or list called `name`. Two modules may each have added one.
    fn branch_field<'f>(&self, fields: &'f [Field], name: &str) -> Option<&'f Field> {
        let ranked = named(fields, name).filter_map(|field| {
            let shortest =
                self.models.spelling("", field.branch()?, &field.name).unwrap_or(&field.name);
            Some(((shortest != name, shortest.contains(':')), field))
        });
        ranked.min_by_key(|&(rank, _)| rank).map(|(_, field)| field)
    }

    fn member(&mut self, field: &Field, json: &RawValue) -> Result<(), DecodeError> {
        match &field.role {
            Role::Container(message) => self.object(message, members(json)?),
            Role::KeylessList(entry) => self.entries(entry, &[], json, |_| false),
            Role::KeyedList { pair, entry, .. } => {
                let keys = self.models.fields(pair);
                let is_key = |name: &str| named(&keys, name).any(|key| key.branch().is_none());
                self.entries(entry, &keys, json, is_key)
            }
            Role::Leaf | Role::LeafList | Role::Bits => Ok(()),
        }
    }

    fn entries(
        &mut self,
        message: &MessageDescriptor,
        key_fields: &[Field],
        json: &RawValue,
        is_key: impl Fn(&str) -> bool,
    ) -> Result<(), DecodeError> {
        for (index, entry) in elements(json)?.into_iter().enumerate() {
            let members = members(entry)?;
            let mut keys = Vec::new();
            for (name, value) in members.iter().filter(|(name, _)| is_key(name)) {
                let value = text(&kinds(key_fields, name), value)?;
                keys.push((without_module(name).to_owned(), value.into_key()));
            }
            self.select_entry(index, keys);
            self.object(message, members)?;
        }
        Ok(())
    }
}

fn named<'f>(fields: &'f [Field], name: &str) -> impl Iterator<Item = &'f Field> {
    fields.iter().filter(move |field| field.name == without_module(name))
}

/// The protobuf types that the values of a leaf can have, with those inside its messages.
fn kinds(fields: &[Field], name: &str) -> Vec<Kind> {
    let mut kinds = Vec::new();
    for kind in named(fields, name).map(|field| field.descriptor.kind()) {
        kinds.extend(
            kind.as_message()
                .into_iter()
                .flat_map(|union| union.fields())
                .map(|member| member.kind()),
        );
        kinds.push(kind);
    }
    kinds
}

fn has_message(kinds: &[Kind], name: &str) -> bool {
    kinds.iter().filter_map(Kind::as_message).any(|message| message.full_name() == name)
}

fn text(kinds: &[Kind], json: &RawValue) -> Result<Text, DecodeError> {
    if is_branch(json) || has_message(kinds, layout::ANY) {
        return Ok(Text::of_json(json.get()));
    }
    if !json.get().starts_with('[') || is_empty_type(json) {
        return scalar(kinds, json);
    }
    let members = elements(json)?.into_iter().map(|member| scalar(kinds, member));
    Ok(Text::List(members.collect::<Result<_, _>>()?))
}

fn is_empty_type(json: &RawValue) -> bool {
    json.get().strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).map(str::trim)
        == Some("null")
}

fn scalar(kinds: &[Kind], json: &RawValue) -> Result<Text, DecodeError> {
    Ok(match json.get() {
        _ if is_empty_type(json) => Text::of(true),
        quoted if quoted.starts_with('"') => {
            Text::Plain(as_in_protobuf(kinds, serde_json::from_str(quoted)?))
        }
        other => Text::of_json(other),
    })
}

/// Drops what a message cannot carry: an identity's module, and the order of an instance
/// identifier's keys.
fn as_in_protobuf(kinds: &[Kind], text: String) -> String {
    let is_label = |label: &str| {
        let mut values = kinds.iter().filter_map(Kind::as_enum).flat_map(|all| all.values());
        values.any(|value| layout::yang_name(&value).is_some_and(|name| name == label))
    };
    match text.split_once(':') {
        Some((_, name)) if is_label(name) && !is_label(&text) => name.to_owned(),
        Some(_) if has_message(kinds, layout::PATH) => {
            PathText::from_instance_id(&text).map_or(text, |path| path.to_instance_id())
        }
        _ => text,
    }
}
