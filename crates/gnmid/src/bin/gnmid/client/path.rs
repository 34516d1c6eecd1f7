//! Paths, from the command line to a request and from a reply to the output.

use std::str::FromStr;

use gnmi_proto::gnmi;
use gnmid_codec::{from_gnmi_path, to_gnmi_path};
use gnmid_schema::{PathText, SyntaxError};

/// `/a/b[k=v]`, or `origin:/a/b[k=v]`.
#[derive(Clone, Debug, Default)]
pub(crate) struct FullPath {
    pub(crate) origin: String,
    pub(crate) text: PathText,
}

impl FullPath {
    pub(super) fn join(prefix: Option<&gnmi::Path>, path: Option<&gnmi::Path>) -> Self {
        let mut full = Self::default();
        for part in prefix.into_iter().chain(path) {
            if !part.origin.is_empty() {
                full.origin.clone_from(&part.origin);
            }
            full.text.0.extend(from_gnmi_path(part).0);
        }
        full
    }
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

#[derive(clap::Args)]
pub(super) struct OriginFlag {
    /// The origin of every path that is not written as ORIGIN:/PATH
    #[arg(long, value_name = "NAME")]
    origin: Option<String>,
}

impl OriginFlag {
    pub(super) fn apply(&self, path: &FullPath) -> gnmi::Path {
        let origin =
            self.origin.as_ref().filter(|_| path.origin.is_empty()).unwrap_or(&path.origin);
        gnmi::Path { origin: origin.clone(), ..to_gnmi_path(path.text.clone()) }
    }
}

pub(super) fn without_module(name: &str) -> &str {
    name.split_once(':').map_or(name, |(_, name)| name)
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
