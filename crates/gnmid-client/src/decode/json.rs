//! Flattening JSON, with the messages as a guide: JSON alone does not tell a list's keys from its
//! other leaves, an identity from a string, or anydata from a container.
//!
//! Values stay raw text, so that no number is rounded on the way.

use std::collections::BTreeMap;
use std::sync::Arc;

use gnmid_schema::{PathText, without_module};
use prost_reflect::{Kind, MessageDescriptor};
use serde_json::value::RawValue;

use super::Result;
use super::layout::{self, Field, Shape};
use super::text::Text;
use super::walk::{Walk, plain_elem};

type Members<'a> = BTreeMap<String, &'a RawValue>;

fn members(json: &RawValue) -> Result<Members<'_>> {
    Ok(serde_json::from_str(json.get())?)
}

fn elements(json: &RawValue) -> Result<Vec<&RawValue>> {
    Ok(serde_json::from_str(json.get())?)
}

fn is_object(json: &RawValue) -> bool {
    json.get().starts_with('{')
}

/// Whether it is an object, or an array of them.
fn is_branch(json: &RawValue) -> bool {
    json.get().trim_start_matches('[').trim_start().starts_with('{')
}

impl Walk<'_> {
    pub(super) async fn json(&mut self, json: &RawValue) -> Result<()> {
        if !self.path.is_empty() || !is_object(json) || self.descriptors.typemap().await.is_err() {
            return self.json_node(json, false).await;
        }
        // The root has no message, so each of its members is looked up.
        for (name, member) in members(json)? {
            self.path = vec![plain_elem(&name)];
            self.json_node(member, true).await?;
        }
        Ok(())
    }

    /// Adds a node whose parent's message is not at hand. A target that does not describe its
    /// models still gets its JSON shown, as it is.
    async fn json_node(&mut self, json: &RawValue, is_root_member: bool) -> Result<()> {
        let mut message = None;
        let mut siblings = Arc::default();
        if is_branch(json) {
            message = self.descriptors.message(self.origin, &self.path).await;
        } else if json.get().contains(':')
            && let Some((_, above)) = self.path.split_last()
            && let Some(parent) = self.descriptors.message(self.origin, above).await
        {
            // Only a value that may name a module reads differently once its type is known.
            siblings = self.descriptors.fields(&parent);
        }
        if is_root_member {
            self.respell(message.as_ref());
        }
        let Some(message) = message else {
            let name = self.path.last().map_or("", |leaf| &leaf.name);
            self.leaf(text(&kinds(&siblings, name), json)?);
            return Ok(());
        };
        if is_object(json) {
            return self.object(&message, members(json)?);
        }
        // A top-level list has no Key message, but its keys are what an entry's message omits.
        let fields = self.descriptors.fields(&message);
        self.entries(&message, &[], json, |name| named(&fields, name).next().is_none())
    }

    fn object(&mut self, message: &MessageDescriptor, members: Members<'_>) -> Result<()> {
        let fields = self.descriptors.fields(message);
        self.branch(|walk| {
            for (name, json) in members {
                let bare_name = without_module(&name);
                if walk.path.last().is_some_and(|entry| entry.key(bare_name).is_some()) {
                    continue;
                }
                if is_branch(json)
                    && let Some(field) = walk.branch_field(&fields, &name)
                {
                    walk.child(&name, field.branch(), |walk| walk.member(field, json))?;
                } else {
                    walk.named_leaf(bare_name, text(&kinds(&fields, &name), json)?);
                }
            }
            Ok(())
        })
    }

    /// The container or list called `name`. Two modules may each have added one.
    fn branch_field<'f>(&self, fields: &'f [Field], name: &str) -> Option<&'f Field> {
        let ranked = named(fields, name).filter_map(|field| {
            let shortest =
                self.descriptors.spelling("", field.branch()?, &field.name).unwrap_or(&field.name);
            Some(((shortest != name, shortest.contains(':')), field))
        });
        ranked.min_by_key(|&(rank, _)| rank).map(|(_, field)| field)
    }

    fn member(&mut self, field: &Field, json: &RawValue) -> Result<()> {
        match &field.shape {
            Shape::Container(message) => self.object(message, members(json)?),
            Shape::KeylessList(entry) => self.entries(entry, &[], json, |_| false),
            Shape::KeyedList { pair, entry, .. } => {
                let keys = self.descriptors.fields(pair);
                let is_key = |name: &str| named(&keys, name).any(|key| key.branch().is_none());
                self.entries(entry, &keys, json, is_key)
            }
            Shape::Leaf | Shape::LeafList | Shape::Bits => Ok(()),
        }
    }

    fn entries(
        &mut self,
        message: &MessageDescriptor,
        key_fields: &[Field],
        json: &RawValue,
        is_key: impl Fn(&str) -> bool,
    ) -> Result<()> {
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
        if let Some(union) = kind.as_message() {
            kinds.extend(union.fields().map(|member| member.kind()));
        }
        kinds.push(kind);
    }
    kinds
}

fn has_message(kinds: &[Kind], name: &str) -> bool {
    kinds.iter().filter_map(Kind::as_message).any(|message| message.full_name() == name)
}

fn text(kinds: &[Kind], json: &RawValue) -> Result<Text> {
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

fn scalar(kinds: &[Kind], json: &RawValue) -> Result<Text> {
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
