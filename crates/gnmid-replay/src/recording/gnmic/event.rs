//! gnmic's format `event`, which has paths without keys, and each key as a tag named `LIST_KEY`.

use gnmi_proto::gnmi::{Notification, Path, PathElem};
use gnmid_schema::without_module;
use serde_json::Value;

use super::formats::{each, json_update, label, parse, text};

pub(super) fn event(document: &Value) -> Result<Notification, String> {
    let mut update = Vec::new();
    for (name, value) in document["values"].as_object().into_iter().flatten() {
        update.extend(json_update(path(name, &document["tags"])?, value));
    }
    Ok(Notification {
        timestamp: parse(&document["timestamp"])?,
        prefix: Some(Path { target: label(document, "target").to_owned(), ..Path::default() }),
        update,
        delete: each(&document["deletes"], |given| path(&text(given)?, &document["tags"]))?,
        atomic: false,
    })
}

fn path(given: &str, tags: &Value) -> Result<Path, String> {
    let mut path = Path::default();
    for name in given.split('/').filter(|name| !name.is_empty()) {
        // The origin of an update's own path comes after the elements of the prefix.
        match name.strip_suffix(':') {
            Some(origin) => origin.clone_into(&mut path.origin),
            None => path.elem.push(PathElem { name: name.to_owned(), ..PathElem::default() }),
        }
    }
    let tags = || tags.as_object().into_iter().flatten();
    for (tag, value) in tags().filter(|(tag, _)| !tag.contains('/')) {
        let Some((mut lists, key)) = lists_of(&path.elem, tag) else { continue };
        // A leaf may have the name of a list above it, as in `interface/config/interface`.
        if lists.len() > 1 {
            lists.retain(|&index| index + 1 < path.elem.len());
        }
        for index in lists {
            path.elem[index].key.insert(key.to_owned(), text(value)?);
        }
    }
    // Where the prefix has taken a tag for another value, the update's is named `PATH_LIST_KEY`.
    for (tag, value) in tags().filter(|(tag, _)| tag.contains('/')) {
        let common = std::iter::zip(tag.bytes(), given.bytes()).take_while(|(a, b)| a == b).count();
        let plain = tag.get(common..).and_then(|rest| rest.strip_prefix('_'));
        if let Some((lists, key)) = plain.and_then(|plain| lists_of(&path.elem, plain))
            && let Some(&index) = lists.get(1)
        {
            path.elem[index].key.insert(key.to_owned(), text(value)?);
        }
    }
    Ok(path)
}

/// The positions of the elements with the longest name that `tag` starts with, and its key's name.
fn lists_of<'a>(elems: &[PathElem], tag: &'a str) -> Option<(Vec<usize>, &'a str)> {
    let key_of = |elem: &PathElem| tag.strip_prefix(without_module(&elem.name))?.strip_prefix('_');
    let key = elems.iter().filter_map(key_of).min_by_key(|key| key.len())?;
    Some(((0..elems.len()).filter(|&at| key_of(&elems[at]) == Some(key)).collect(), key))
}
