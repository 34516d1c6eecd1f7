//! Instance identifiers, as RFC 7951 writes them: `/module:a/b[k='v']/c`.

use std::fmt::Write;

use crate::{Elem, Input, Key, Kind, Path, PathText, Schema, Value};

/// The name under which a path element carries a leaf-list member, as in XPath.
const MEMBER_KEY: &str = ".";

/// A place in a tree, or one member of the leaf-list there.
#[derive(Debug)]
pub struct InstanceId {
    /// The place.
    pub path: Path,
    /// The member.
    pub member: Option<Value>,
}

impl InstanceId {
    /// As RFC 7951 writes it.
    pub fn text(&self, schema: &Schema) -> String {
        let mut text = String::new();
        for step in &self.path.0 {
            let node = &schema[step.node];
            let _ = write!(text, "/{}", schema.rfc7951_name(node));
            for (&key, value) in node.keys().iter().zip(step.key.iter().flat_map(Key::values)) {
                push_predicate(&mut text, &schema[key].name, &value.to_string());
            }
        }
        if let Some(member) = &self.member {
            push_predicate(&mut text, MEMBER_KEY, &member.to_string());
        }
        text
    }
}

fn push_predicate(text: &mut String, name: &str, value: &str) {
    let quote = if value.contains('\'') { '"' } else { '\'' };
    let _ = write!(text, "[{name}={quote}{value}{quote}]");
}

/// The elements of a path in the syntax of an instance identifier, with their keys as given.
pub fn split_instance_id(text: &str, needs_quotes: bool) -> Option<Vec<Elem>> {
    let mut elems = Vec::new();
    let mut rest = text;
    while !rest.is_empty() {
        rest = rest.strip_prefix('/')?;
        let (name, after_name) = rest.split_at(rest.find(['/', '[']).unwrap_or(rest.len()));
        let mut keys = Vec::new();
        rest = after_name;
        while let Some(predicate) = rest.strip_prefix('[') {
            let (key, value) = predicate.split_once('=')?;
            let value = value.trim_start();
            let (value, after_value) = match value.chars().next()? {
                quote @ ('\'' | '"') => value[1..].split_once(quote)?,
                _ if needs_quotes => return None,
                _ => value.split_at(value.find(']')?),
            };
            keys.push((key.trim().to_owned(), value.to_owned()));
            rest = after_value.trim_start().strip_prefix(']')?;
        }
        elems.push(Elem { name: name.to_owned(), keys });
    }
    (!elems.is_empty()).then_some(elems)
}

impl PathText {
    /// The elements of an instance identifier. A leaf-list member becomes the key `.`.
    pub fn from_instance_id(text: &str) -> Option<Self> {
        let mut elems = split_instance_id(text, false)?;
        for elem in &mut elems {
            elem.keys.sort();
        }
        Some(Self(elems))
    }

    /// The elements in the syntax of an instance identifier.
    pub fn to_instance_id(&self) -> String {
        let mut text = String::new();
        for elem in &self.0 {
            let _ = write!(text, "/{}", elem.name);
            for (name, value) in &elem.keys {
                push_predicate(&mut text, name, value);
            }
        }
        text
    }
}

impl Schema {
    /// Resolves an instance identifier, or says what is wrong with it.
    pub fn parse_instance_id(&self, text: &str) -> Result<InstanceId, String> {
        let PathText(mut elems) =
            PathText::from_instance_id(text).ok_or("expected /module:name[key='value']/name")?;
        let mut keys = elems.iter().flat_map(|elem| &elem.keys);
        if keys.any(|(_, value)| value.contains('\'') && value.contains('"')) {
            return Err("a key cannot hold both kinds of quote mark".to_owned());
        }
        let member =
            elems.last_mut().and_then(|last| last.keys.pop_if(|(name, _)| name == MEMBER_KEY));
        let path = Path::resolve(self, &self.whole(), &elems).map_err(|error| error.to_string())?;
        let node = &self[path.node()];
        let member = match (&node.kind, member) {
            (Kind::LeafList(_), Some((_, text))) => {
                Some(self.value(node, Input::Text(&text)).map_err(|error| error.to_string())?)
            }
            (_, Some(_)) => return Err(format!("{} is not a leaf-list", node.name)),
            (Kind::LeafList(_), None) => return Err(format!("{} needs [.='member']", node.name)),
            (Kind::List(_), None) if path.key().is_none() => {
                return Err(format!("{} needs its keys", node.name));
            }
            (_, None) => None,
        };
        Ok(InstanceId { path, member })
    }
}
