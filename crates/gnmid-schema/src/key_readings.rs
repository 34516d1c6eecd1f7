//! All that somebody could mean by the keys of a path, and the globs among those meanings.

use crate::path_text::without_module;
use crate::{Input, Node, Schema, TypeKind, Value, ValueError};

impl Value {
    /// Stands in a key's place for every value that fits `pattern`, in which `*` is any text.
    /// It takes the form of anydata, which no real key has.
    pub fn glob(pattern: &str) -> Self {
        Self::Any(pattern.into())
    }

    /// The pattern, if this is in a key's place and is a [glob](Self::glob).
    pub fn as_glob(&self) -> Option<&str> {
        match self {
            Self::Any(pattern) => Some(pattern),
            _ => None,
        }
    }

    /// The text of a key that a glob must fit. An identity's has no module.
    pub fn glob_subject(&self) -> std::borrow::Cow<'_, str> {
        match self {
            Self::Identity(identity) => identity.name.as_str().into(),
            _ => self.plain(),
        }
    }

    /// Whether this is a glob that the key `value` fits.
    pub fn is_glob_for(&self, value: &Self) -> bool {
        let Some(pattern) = self.as_glob() else { return false };
        value.as_glob().is_none() && fits(pattern, &value.glob_subject())
    }
}

fn fits(pattern: &str, text: &str) -> bool {
    let mut pieces = pattern.split('*');
    let Some(mut rest) = text.strip_prefix(pieces.next().unwrap_or_default()) else { return false };
    let Some(last) = pieces.next_back() else { return rest.is_empty() };
    for piece in pieces {
        let Some((_, after)) = rest.split_once(piece) else { return false };
        rest = after;
    }
    rest.ends_with(last)
}

/// Whether the text of a key has quote marks, spaces at an end or a `*` among other characters.
pub fn is_ambiguous_key(text: &str) -> bool {
    text != "*" && (text.contains('*') || bare(text) != text)
}

fn bare(text: &str) -> &str {
    let text = text.trim();
    let unquote = |mark| text.strip_prefix(mark)?.strip_suffix(mark);
    ['\'', '"'].into_iter().find_map(unquote).unwrap_or(text)
}

/// The values and globs that `text` could mean for the key `leaf`. `None` is any value.
pub(crate) fn key_readings(
    schema: &Schema,
    leaf: &Node,
    text: &str,
) -> Result<Vec<Option<Value>>, ValueError> {
    let bare = bare(text);
    let mut readings = Vec::new();
    for text in [text, bare] {
        if text.contains('*') {
            add_globs(leaf, text, &mut readings);
        } else {
            add_values(schema, leaf, text, &mut readings);
        }
    }
    if readings.iter().filter_map(Value::as_glob).any(|glob| glob.chars().all(|c| c == '*')) {
        return Ok(vec![None]);
    }
    if readings.is_empty() {
        readings.push(schema.value(leaf, Input::Text(bare))?);
    }
    readings.sort();
    readings.dedup();
    Ok(readings.into_iter().map(Some).collect())
}

fn add_globs(leaf: &Node, text: &str, readings: &mut Vec<Value>) {
    readings.push(Value::glob(text));
    for member in leaf.member_types() {
        match member.kind {
            TypeKind::IdentityRef { ref identities, .. } => {
                let name = without_module(text);
                if name.contains('*') {
                    readings.push(Value::glob(name));
                }
                // A glob is tried on an identity's bare name, so it cannot see the module.
                let fitting = identities
                    .iter()
                    .filter(|it| it.usable && fits(text, &format!("{}:{}", it.module, it.name)));
                readings.extend(fitting.cloned().map(Value::Identity));
            }
            // The canonical form of an address is in lower case.
            TypeKind::String { .. } if !member.is_verbatim() => {
                readings.push(Value::glob(&text.to_ascii_lowercase()));
            }
            _ => {}
        }
    }
}

fn add_values(schema: &Schema, leaf: &Node, text: &str, readings: &mut Vec<Value>) {
    readings.extend(schema.value(leaf, Input::Text(text)));
    // A union may hold the same digits as a number and as a string.
    readings.extend(schema.value(leaf, Input::String(text)));
    for member in leaf.member_types() {
        if let TypeKind::IdentityRef { identities, .. } = &member.kind {
            let named = identities.iter().filter(|it| it.usable && it.name == text);
            readings.extend(named.cloned().map(Value::Identity));
        }
    }
}
