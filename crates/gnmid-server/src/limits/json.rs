//! How deep and how large JSON is, without parsing it.

use gnmid_schema::Value;
use gnmid_store::Data;

use super::{Exceeded, Limit};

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
pub(crate) fn check_anydata(data: &Data, most: usize) -> Result<(), Exceeded> {
    if let Some(Value::Any(json)) = data.as_value() {
        count_values(json.as_bytes(), most)?;
    }
    let entries = data.as_list().into_iter().flat_map(|list| list.iter());
    let branches = entries.map(|(_, entry)| entry).chain(data.as_branch());
    branches.flat_map(|branch| branch.iter()).try_for_each(|(_, data)| check_anydata(data, most))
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
