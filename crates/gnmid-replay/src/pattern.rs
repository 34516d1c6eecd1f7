//! Matching a requested path against recorded ones, with no schema.

use gnmid_schema::{Elem, PathText, split_prefix, without_module};
use gnmid_server::source::FullPath;
use gnmid_server::{CallError, CallResult, Limits, WildcardCost};
use serde_json::Value as Json;

use crate::track::{Node, NodeId, Opacity, Track, origin_name};
use crate::values::key_text;

/// A node that a path leads to.
pub(crate) struct Hit {
    pub(crate) node: NodeId,
    /// The client's name for each element on the way, where it gave one.
    pub(crate) names: Vec<Option<String>>,
    /// If the path leads into the node's value, a list with unknown keys: the path from that list on.
    pub(crate) inside: Vec<Elem>,
}

/// All that `path` leads to, at any time. The empty origin is OpenConfig's, or failing that the
/// first that has the path. An origin that was not recorded stands for the module of its name.
pub(crate) fn hits(track: &Track, path: &FullPath, cost: &WildcardCost) -> CallResult<Vec<Hit>> {
    let own = track.roots.get(origin_name(&path.origin));
    let module = Some(&*path.origin).filter(|name| own.is_none() && !name.is_empty());
    let others = track.roots.values().filter(|_| path.origin.is_empty() || module.is_some());
    let mut walk = Walk { module, ..Walk::new(track, &path.text.0, cost) };
    let everything = [Elem { name: "*".to_owned(), keys: Vec::new() }];
    let is_root = path.text.0.iter().all(|elem| elem.name == "...");
    let elems = if is_root && module.is_some() { &everything[..] } else { &path.text.0 };
    for &root in own.into_iter().chain(others) {
        if walk.hits.is_empty() {
            walk.visit(root, elems)?;
        }
    }
    Ok(walk.hits)
}

/// The same for a recorded delete, which cannot reach into a value.
pub(crate) fn nodes(track: &Track, root: NodeId, path: &[Elem]) -> CallResult<Vec<NodeId>> {
    let cost = WildcardCost::new(&Limits::default());
    let mut walk = Walk { enters_values: false, ..Walk::new(track, path, &cost) };
    walk.visit(root, path)?;
    Ok(walk.hits.into_iter().map(|hit| hit.node).collect())
}

struct Walk<'a> {
    track: &'a Track,
    whole: &'a [Elem],
    cost: &'a WildcardCost,
    enters_values: bool,
    /// The module that top-level nodes must be in.
    module: Option<&'a str>,
    names: Vec<Option<String>>,
    hits: Vec<Hit>,
}

impl<'a> Walk<'a> {
    fn new(track: &'a Track, whole: &'a [Elem], cost: &'a WildcardCost) -> Self {
        Self {
            track,
            whole,
            cost,
            enters_values: true,
            module: None,
            names: Vec::new(),
            hits: Vec::new(),
        }
    }

    fn visit(&mut self, id: NodeId, path: &[Elem]) -> CallResult<()> {
        let gaps = path.iter().take_while(|elem| elem.name == "...").count();
        let Some((elem, rest)) = path.get(gaps..).and_then(<[_]>::split_first) else {
            self.hits.push(Hit { node: id, names: self.names.clone(), inside: Vec::new() });
            return Ok(());
        };
        if self.enters_values
            && let Some(opacity) = self.track[id].opacity
        {
            return Err(opaque(self.whole, &self.track[id].elem, opacity));
        }
        let (track, wide) = (self.track, path.first().filter(|_| gaps > 0));
        // In a recorded delete, the key `*` is no wildcard if an entry has that very key.
        let is_literal = !self.enters_values && wide.is_none();
        let literal = is_literal.then(|| track.exact_entries(id, elem)).flatten();
        for child in literal.unwrap_or_else(|| track.candidates(id, wide.unwrap_or(elem))) {
            self.cost.visit()?;
            let node = &track[child];
            if node.depth == 1 && self.module.is_some() && node.module.as_deref() != self.module {
                continue;
            }
            let is_named = is_named(elem, node);
            self.names.push(Some(elem.name.clone()).filter(|name| name != "*"));
            let is_list = self.enters_values && node.opacity == Some(Opacity::UnknownKeys);
            if is_named && is_list && !elem.keys.is_empty() {
                let inside = std::iter::once(elem).chain(rest).cloned().collect();
                self.hits.push(Hit { node: child, names: self.names.clone(), inside });
            } else if is_named && has_keys(elem, node) {
                self.visit(child, rest)?;
            }
            self.names.pop();
            if gaps > 0 {
                self.names.push(None);
                self.visit(child, path)?;
                self.names.pop();
            }
        }
        Ok(())
    }
}

fn is_named(elem: &Elem, node: &Node) -> bool {
    let (module, name) = split_prefix(&elem.name);
    (name == "*" || name == node.elem.name) && node.is_in(module)
}

fn has_keys(elem: &Elem, node: &Node) -> bool {
    elem.keys.iter().all(|(name, wanted)| {
        node.elem.keys.iter().any(|(key, value)| key == name && is_key(wanted, value))
    })
}

/// An identity is the same with or without its module. An address has no hyphen before a colon.
fn is_key(wanted: &str, value: &str) -> bool {
    let qualifies = |long: &str, short: &str| {
        let module = long.strip_suffix(short).and_then(|start| start.strip_suffix(':'));
        module.is_some_and(|module| module.contains('-') && !module.contains([':', '/']))
            && short.starts_with(char::is_alphabetic)
    };
    wanted == "*" || wanted == value || qualifies(wanted, value) || qualifies(value, wanted)
}

/// The error for a `path` that leads into the value of `elem`, which is kept whole.
fn opaque(path: &[Elem], Elem { name, .. }: &Elem, opacity: Opacity) -> CallError {
    let path = PathText(path.to_vec());
    CallError::Unsupported(match opacity {
        Opacity::UnknownKeys => format!(
            "{path}: the recording does not tell the keys of {name}: name them, as in {name}[KEY=*]"
        ),
        Opacity::Protobuf => format!(
            "{path}: {name} was recorded as a protobuf message, which is replayed only whole"
        ),
    })
}

/// A part of a JSON value, with its path.
pub(crate) type Piece = (Vec<Elem>, Json);

/// What `path` selects of `json`, the value of its first element. The client names the keys.
pub(crate) fn pieces(json: &Json, path: &[Elem], above: &[Elem]) -> CallResult<Vec<Piece>> {
    let Some((elem, rest)) = path.split_first() else { return Ok(Vec::new()) };
    let entries = match json.as_array() {
        Some(entries) if !elem.keys.is_empty() => entries.as_slice(),
        Some(_) if !rest.is_empty() => {
            return Err(opaque(&[above, path].concat(), elem, Opacity::UnknownKeys));
        }
        _ => std::slice::from_ref(json),
    };
    let mut found = Vec::new();
    for entry in entries {
        let members = || entry.as_object().into_iter().flatten();
        let keys = elem.keys.iter().map(|(key, wanted)| {
            let (_, value) = members().find(|(name, _)| without_module(name) == key)?;
            let value = key_text(&value.to_string()).filter(|value| is_key(wanted, value))?;
            Some((key.clone(), value))
        });
        let Some(keys) = keys.collect() else { continue };
        let here = [above, &[Elem { name: elem.name.clone(), keys }]].concat();
        match rest {
            [] => found.push((here, entry.clone())),
            [last] if last.name == "..." => found.push((here, entry.clone())),
            [next, ..] if next.name == "..." => {
                let cause = "`...` cannot search a list whose keys the recording does not tell";
                return Err(CallError::Unsupported(format!("{}: {cause}", PathText(here))));
            }
            [next, after @ ..] => {
                for (name, value) in members() {
                    let name = match without_module(&next.name) {
                        "*" => name,
                        wanted if wanted == without_module(name) => &next.name,
                        _ => continue,
                    };
                    let next = Elem { name: name.clone(), keys: next.keys.clone() };
                    found.extend(pieces(value, &[&[next], after].concat(), &here)?);
                }
            }
        }
    }
    Ok(found)
}
