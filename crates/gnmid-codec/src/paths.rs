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

/// A `Path` with these elements, and no origin or target.
pub fn to_gnmi_path(path: PathText) -> gnmi::Path {
    let elems = path
        .0
        .into_iter()
        .map(|elem| gnmi::PathElem { name: elem.name, key: elem.keys.into_iter().collect() });
    gnmi::Path { elem: elems.collect(), ..gnmi::Path::default() }
}
