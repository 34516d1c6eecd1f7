//! A path with its origin, as a person writes it.

use std::str::FromStr;

use gnmid_schema::{PathText, SyntaxError};

/// `/a/b[k=v]`, or `origin:/a/b[k=v]`.
#[derive(Clone, Debug, Default)]
pub struct FullPath {
    /// The origin, which is empty if none was given.
    pub origin: String,
    /// The elements.
    pub text: PathText,
}

impl FromStr for FullPath {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        // A colon also follows a module's name and occurs in keys, but there no slash comes next
        // or a bracket comes first.
        let is_origin = |&(head, rest): &(&str, &str)| {
            !head.contains(['/', '[']) && (rest.is_empty() || rest.starts_with('/'))
        };
        let (origin, path) = text.split_once(':').filter(is_origin).unwrap_or(("", text));
        Ok(Self { origin: origin.to_owned(), text: path.parse()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_origin_is_told_from_a_module_and_a_key() {
        let cases = [
            ("rfc7951:/m:a/b", "rfc7951", "/m:a/b"),
            ("cli:", "cli", "/"),
            ("m:a/b", "", "/m:a/b"),
            ("a[url=file:/x]", "", "/a[url=file:/x]"),
        ];
        for (text, origin, path) in cases {
            let full: FullPath = text.parse().unwrap();
            assert_eq!((full.origin.as_str(), full.text.to_string().as_str()), (origin, path));
        }
    }
}
