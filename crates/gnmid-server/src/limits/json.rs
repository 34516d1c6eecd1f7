//! How deep and how large JSON is, without parsing it.

use gnmid_schema::{Kind, Schema, Value};
use gnmid_store::{Branch, Data};

use super::{Exceeded, Limit, Limits};

/// About how many values `json` has, unless it is nested over `most` levels deep.
pub(super) fn count_values(json: &[u8], most: usize) -> Result<usize, Exceeded> {
    let (mut values, mut depth, mut bytes) = (1, 0_usize, json.iter());
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => {
                while bytes.find(|byte| matches!(byte, b'"' | b'\\')) == Some(&b'\\') {
                    bytes.next();
                }
            }
            b'[' | b'{' => {
                (values, depth) = (values + 1, depth + 1);
                Limit::Nesting.check(depth, most)?;
            }
            b']' | b'}' => depth = depth.saturating_sub(1),
            b',' => values += 1,
            _ => {}
        }
    }
    Ok(values)
}

/// Anydata also comes within `proto_bytes`, `any_val` and CLI text, where only decoding finds it.
pub(crate) struct AnydataCheck {
    most: usize,
}

impl AnydataCheck {
    /// `None` if the models have no anydata.
    pub(crate) fn new(schema: &Schema, limits: &Limits) -> Option<Self> {
        let is_needed = schema.nodes().iter().any(|node| matches!(node.kind, Kind::AnyData));
        is_needed.then_some(Self { most: limits.nesting })
    }

    pub(crate) fn data(&self, data: &Data) -> Result<(), Exceeded> {
        let branch = |branch: &Branch| branch.iter().try_for_each(|(_, data)| self.data(data));
        if let Some(Value::Any(json)) = data.as_value() {
            count_values(json.as_bytes(), self.most)?;
        }
        let entries = data.as_list().into_iter().flat_map(|list| list.iter());
        entries.map(|(_, entry)| entry).chain(data.as_branch()).try_for_each(branch)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_outside_strings_counts() {
        assert_eq!(count_values(br#"{"a[[\"[,": [1, 2], "\\": [3]}"#, 2), Ok(6));
        assert_eq!(count_values(br#"["\\", [[]]]"#, 2), Err(Exceeded(Limit::Nesting, 2)));
        assert_eq!(count_values(br#"]]"\"#, 0), Ok(1));
    }
}
