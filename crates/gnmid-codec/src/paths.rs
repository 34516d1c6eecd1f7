//! Between gNMI's `Path` message and the schema's spelled paths.

use gnmi_proto::gnmi;
use gnmid_schema::{Elem, PathText};

/// The elements of `path`. Its origin and target are the caller's to read.
pub fn from_gnmi_path(path: &gnmi::Path) -> PathText {
    let elems = path.elem.iter().map(|elem| {
        let mut keys: Vec<_> = elem.key.clone().into_iter().collect();
        keys.sort();
        Elem { name: elem.name.clone(), keys }
    });
    PathText(elems.collect())
}

/// The origin and the elements of `path` under `prefix`. The path's origin wins over the prefix's.
#[allow(deprecated, reason = "older targets still send `element`")]
pub fn join_paths<'a>(
    prefix: Option<&'a gnmi::Path>,
    path: Option<&'a gnmi::Path>,
) -> (&'a str, PathText) {
    let mut origin = "";
    let mut elems = Vec::new();
    for part in prefix.into_iter().chain(path) {
        if !part.origin.is_empty() {
            origin = &part.origin;
        }
        elems.extend(from_gnmi_path(part).0);
        for name in part.element.iter().filter(|_| part.elem.is_empty()) {
            let plain = |_| PathText(vec![Elem { name: name.clone(), keys: Vec::new() }]);
            elems.extend(name.parse().unwrap_or_else(plain).0);
        }
    }
    (origin, PathText(elems))
}

/// A `Path` with these elements, and no origin or target.
pub fn to_gnmi_path(path: PathText) -> gnmi::Path {
    let elems = path
        .0
        .into_iter()
        .map(|elem| gnmi::PathElem { name: elem.name, key: elem.keys.into_iter().collect() });
    gnmi::Path { elem: elems.collect(), ..gnmi::Path::default() }
}
