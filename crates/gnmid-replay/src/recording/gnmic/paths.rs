//! Paths as gnmic prints them. It escapes nothing, so where a key ends has to be worked out.

use std::collections::HashSet;

use gnmi_proto::gnmi::{Path, PathElem};

/// Origins that no module is named after.
const USUAL_ORIGINS: &[&str] =
    &["openconfig", "rfc7951", "cli", "native", "eos_native", "srl_nokia", "sonic-db", "DME"];
/// Finding the end of one key may take a scan of the whole path.
const MAX_KEYS: usize = 256;
const MAX_ELEMS: usize = 128;

/// Reads the paths of one file.
#[derive(Default)]
pub(super) struct PathReader {
    /// The origins that the file has shown so far.
    origins: HashSet<String>,
}

impl PathReader {
    /// A path that may start with an origin. `names` is the same path without origin and keys,
    /// which gnmic prints beside an update's.
    pub(super) fn read(&mut self, text: &str, names: Option<&str>) -> Result<Path, String> {
        let (origin, rest) = self.split_origin(text, names).unwrap_or(("", text));
        let path = relative(rest, names)?;
        if !origin.is_empty() && !self.origins.contains(origin) {
            self.origins.insert(origin.to_owned());
        }
        Ok(Path { origin: origin.to_owned(), ..path })
    }

    /// gnmic writes `origin:/elem`. It once wrote `origin:elem`, which looks like `module:elem`.
    fn split_origin<'a>(&self, text: &'a str, names: Option<&str>) -> Option<(&'a str, &'a str)> {
        let first = first_name(text);
        let (origin, name) = first.split_once(':')?;
        let is_known = USUAL_ORIGINS.contains(&origin) || self.origins.contains(origin);
        let has_module = name.contains(':');
        let is_origin = match names.map(first_name) {
            Some(own) if own == first => is_known && has_module,
            Some(own) if own == name => true,
            _ => name.is_empty() || is_known || has_module,
        };
        is_origin.then(|| (origin, &text[origin.len() + 1..]))
    }
}

fn first_name(text: &str) -> &str {
    text.split(['/', '[']).next().unwrap_or_default()
}

/// A path without an origin. `names` settles where keys end, unless it fits the path in no way.
pub(super) fn relative(text: &str, names: Option<&str>) -> Result<Path, String> {
    let trimmed = text.trim_start_matches('/');
    let elems = elems(trimmed, names).or_else(|_| elems(trimmed, None));
    let elem = elems.map_err(|cause| format!("\"/{trimmed}\" is not a path: {cause}"))?;
    Ok(Path { elem, ..Path::default() })
}

fn elems(mut text: &str, mut names: Option<&str>) -> Result<Vec<PathElem>, &'static str> {
    let mut elems = Vec::<PathElem>::new();
    for _ in 0..MAX_KEYS {
        let (plain, keyed) = text.split_at(text.find('[').unwrap_or(text.len()));
        for name in plain.split('/').filter(|name| !name.is_empty()) {
            if elems.len() == MAX_ELEMS {
                return Err("it has too many elements");
            }
            elems.push(PathElem { name: name.to_owned(), ..PathElem::default() });
        }
        if keyed.is_empty() {
            return Ok(elems);
        }
        if let Some(left) = &mut names {
            *left = left.strip_prefix(plain).ok_or("it has other names than its value")?;
        }
        let elem = elems.last_mut().ok_or("an element has no name")?;
        let (key, rest) = key_start(keyed).ok_or("a key is not [name=value]")?;
        let is_free = |name: &str| name != key && !elem.key.contains_key(name);
        let (value, after) = key_end(rest, names, is_free).ok_or("a key has no end")?;
        elem.key.insert(key.to_owned(), value.to_owned());
        text = after;
    }
    Err("it has too many keys")
}

/// The name in a leading `[name=`, and what follows.
fn key_start(text: &str) -> Option<(&str, &str)> {
    let text = text.strip_prefix('[')?;
    let (name, rest) = text.split_at(text.find(['=', '[', ']', '/'])?);
    rest.strip_prefix('=').filter(|_| !name.is_empty()).map(|rest| (name, rest))
}

/// A key's value, and what follows its `]`. Of the brackets that the path can go on after, that is
/// the first at which the value's own are paired, or else the first.
fn key_end<'a>(
    text: &'a str,
    names: Option<&str>,
    is_free: impl Fn(&str) -> bool,
) -> Option<(&'a str, &'a str)> {
    let (mut first, mut open) = (None, 0_usize);
    for (at, bracket) in text.match_indices(['[', ']']) {
        if bracket == "[" {
            open += 1;
            continue;
        }
        let split = (&text[..at], &text[at + 1..]);
        if can_follow_key(split.1, names, &is_free) {
            if open == 0 {
                return Some(split);
            }
            first.get_or_insert(split);
        }
        open = open.saturating_sub(1);
    }
    first
}

/// Whether `text` is, up to its next key, the rest of a path. `names` are those still to come, and
/// `is_free` tells whether the element at hand could have another key of some name.
fn can_follow_key(text: &str, names: Option<&str>, is_free: impl Fn(&str) -> bool) -> bool {
    let (plain, keyed) = text.split_at(text.find(['[', ']']).unwrap_or(text.len()));
    if !plain.is_empty() && (!plain.starts_with('/') || plain.ends_with('/') && !keyed.is_empty()) {
        return false;
    }
    if keyed.is_empty() {
        return names.is_none_or(|names| names == plain);
    }
    let ends_name = |left: &str| left.is_empty() || left.starts_with('/');
    key_start(keyed).is_some_and(|(key, _)| !plain.is_empty() || is_free(key))
        && names.is_none_or(|names| names.strip_prefix(plain).is_some_and(ends_name))
}
