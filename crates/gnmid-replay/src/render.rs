//! Notifications from a track, in the client's spelling.

use std::collections::{BTreeMap, HashMap};

use gnmi_proto::gnmi::Encoding;
use gnmi_proto::gnmi::typed_value::Value;
use gnmid_codec::{NotificationBuilder, Spelling};
use gnmid_schema::{Elem, PathText};
use gnmid_server::source::Notifications;
use gnmid_server::{CallError, CallResult};
use serde_json::Value as Json;

use crate::pattern::{Hit, pieces};
use crate::selection::{Pick, Selection, Span};
use crate::track::{NodeId, RecordedValue, Track};
use crate::values::{Style, to_json};

/// How the replies for some paths are written.
pub(crate) struct TrackRenderer {
    pub(crate) style: Style,
    pub(crate) spelling: Spelling,
    /// A Get has a JSON subtree for each match, and no bound on a notification's size.
    pub(crate) is_get: bool,
}

/// An update, or without a value a delete.
type Change = (Vec<Elem>, Option<Value>);

/// A notification that repeats a path, and the index of one of its updates. Such updates are sent
/// in their recorded order, after all others.
type Turn = Option<(usize, usize)>;

impl TrackRenderer {
    /// The bodies of the notifications for `span`.
    pub(crate) fn render(
        &self,
        track: &Track,
        selection: &Selection,
        span: Span,
    ) -> CallResult<Notifications> {
        let difference = selection.difference(track, span);
        let deletes = difference.deletes.iter().map(|&(node, hit)| (path(track, node, hit), None));
        let mut plain: Vec<Change> = deletes.collect();
        let mut atomic = BTreeMap::<_, Vec<Change>>::new();
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for pick in difference.updates {
            for (turn, recorded) in self.turns(track, pick, span) {
                let depth = recorded.and_then(|recorded| self.subtree_depth(track, pick, recorded));
                let top = depth.map_or(pick.leaf, |depth| track.ancestor(pick.leaf, depth));
                let atomic_depth = recorded.and_then(|it| it.atomic_depth).map(usize::from);
                let atomic_depth = atomic_depth.filter(|&depth| depth <= track[top].depth);
                let group = (turn, track[top].ranks.start, top, atomic_depth);
                groups.entry(group).or_default().push(pick);
            }
        }
        for ((turn, _, top, atomic_depth), picks) in groups {
            let writer = ValueWriter { track, style: self.style, span, turn };
            for change in writer.changes(top, &picks, atomic_depth.is_some())? {
                match atomic_depth.filter(|_| change.1.is_some()) {
                    Some(depth) => {
                        atomic.entry((track.ancestor(top, depth), depth)).or_default().push(change);
                    }
                    None => plain.push(change),
                }
            }
        }
        let prefix_elems = self.spelling.prefix_elems.unwrap_or_default();
        let mut out = NotificationBuilder::new(&self.spelling, prefix_elems, !self.is_get);
        write(&mut out, plain);
        for ((_, depth), changes) in atomic {
            let prefix = changes.first().and_then(|(path, _)| path.get(..depth));
            out.move_to(prefix.unwrap_or_default());
            out.start_atomic();
            write(&mut out, changes);
            out.end_atomic();
        }
        Ok(out.finish().into())
    }

    /// The values that are sent for a leaf: more than one if its notification repeated it.
    fn turns<'a>(
        &self,
        track: &'a Track,
        pick: &Pick,
        span: Span,
    ) -> Vec<(Turn, Option<&'a RecordedValue>)> {
        let last = track[pick.leaf].value_at(span.until);
        // A Get's one JSON value for several updates has room for only the last of each leaf.
        let is_merged = |last: &RecordedValue| {
            self.subtree_depth(track, pick, last).is_some_and(|it| it < last.update_depth.into())
        };
        let apart = last.filter(|last| pick.hit.inside.is_empty() && !is_merged(last));
        let Some(series) = apart.and_then(|last| last.series.as_ref()) else {
            return vec![(None, last)];
        };
        let values = series.values.iter();
        values.map(|(index, value)| (Some((series.notification, *index)), Some(value))).collect()
    }

    /// The depth of the JSON subtree that a leaf travels in, if it does.
    fn subtree_depth(&self, track: &Track, pick: &Pick, recorded: &RecordedValue) -> Option<usize> {
        let least =
            if self.is_get && self.style.is_json() { 0 } else { recorded.update_depth.into() };
        let has_subtrees = self.style.is_json() || self.style.is_recorded;
        has_subtrees.then(|| least.max(track[pick.hit.node].depth))
    }
}

/// Works out what is sent of a track's values for one span.
struct ValueWriter<'a> {
    track: &'a Track,
    style: Style,
    span: Span,
    turn: Turn,
}

impl ValueWriter<'_> {
    fn value(&self, leaf: NodeId) -> Option<&RecordedValue> {
        let last = self.track[leaf].value_at(self.span.until)?;
        Some(self.turn.and_then(|(_, index)| last.in_update(index)).unwrap_or(last))
    }

    /// What `picks`, which are all at or below `top`, come to.
    fn changes(&self, top: NodeId, picks: &[&Pick], is_atomic: bool) -> CallResult<Vec<Change>> {
        let Some(last) = picks.last() else { return Ok(Vec::new()) };
        if !last.hit.inside.is_empty() {
            let changes = picks.iter().map(|pick| self.changes_inside(pick, is_atomic));
            return Ok(changes.collect::<Result<Vec<_>, _>>()?.concat());
        }
        let value = match self.value(last.leaf) {
            Some(recorded) if last.leaf == top => self.style.leaf(&recorded.value),
            Some(recorded) => self.subtree(top, picks, recorded),
            None => None,
        };
        Ok(vec![self.update(path(self.track, top, &last.hit), value)?])
    }

    fn changes_inside(&self, pick: &Pick, is_atomic: bool) -> CallResult<Vec<Change>> {
        let mut above = path(self.track, pick.leaf, &pick.hit);
        above.pop();
        let pieces_at = |position: Option<usize>| {
            let recorded = position.and_then(|position| self.track[pick.leaf].value_at(position));
            let mut found = Vec::new();
            for value in recorded.into_iter().flat_map(RecordedValue::values) {
                let json = to_json(value).and_then(|json| serde_json::from_slice(&json).ok());
                found.extend(pieces(&json.unwrap_or(Json::Null), &pick.hit.inside, &above)?);
            }
            CallResult::Ok(found)
        };
        let is_series = self.value(pick.leaf).is_some_and(|last| last.series.is_some());
        let old = pieces_at(self.span.since)?;
        let mut left: HashMap<_, _> = old.iter().map(|(path, json)| (path, json)).collect();
        let mut updates = Vec::new();
        for (path, json) in pieces_at(Some(self.span.until))? {
            if left.remove(&path) != Some(&json) || self.span.repeats || is_atomic || is_series {
                let value = self.style.leaf(&self.style.json(json.to_string().into_bytes()));
                updates.push(self.update(path, value)?);
            }
        }
        let gone = old.iter().filter(|(path, _)| left.contains_key(path));
        Ok(gone.map(|(path, _)| (path.clone(), None)).chain(updates).collect())
    }

    fn update(&self, path: Vec<Elem>, value: Option<Value>) -> CallResult<Change> {
        if value.is_none() {
            let (path, encoding) = (PathText(path), self.style.encoding.as_str_name());
            let cause = format!("{path}: what was recorded there cannot be sent as {encoding}");
            return Err(CallError::Unsupported(cause));
        }
        Ok((path, value))
    }

    /// `picks` as one JSON value. `last` is what was recorded for the last of them.
    fn subtree(&self, top: NodeId, picks: &[&Pick], last: &RecordedValue) -> Option<Value> {
        let was_split = self.track[top].depth == usize::from(last.update_depth);
        let json =
            self.json(top, picks, self.style.encoding == Encoding::JsonIetf && !was_split)?;
        Some(match last.value {
            Value::JsonIetfVal(_) if self.style.is_recorded => Value::JsonIetfVal(json),
            _ => self.style.json(json),
        })
    }

    /// With `qualifies`, members name their module where it is known, as RFC 7951 wants at the top.
    fn json(&self, top: NodeId, picks: &[&Pick], qualifies: bool) -> Option<Vec<u8>> {
        let track = self.track;
        let picks = match picks {
            [only] if only.leaf == top => return self.leaf(top),
            [own, below @ ..] if own.leaf == top => below,
            _ => picks,
        };
        let child = |pick: &Pick| track.ancestor(pick.leaf, track[top].depth + 1);
        let module = track.ancestry(top).find_map(|id| track[id].module.as_ref());
        let mut members = BTreeMap::<String, (bool, Vec<Vec<u8>>)>::new();
        for picks in picks.chunk_by(|one, other| child(one) == child(other)) {
            let id = child(picks.first()?);
            let (node, is_entry) = (&track[id], !track[id].elem.keys.is_empty());
            let name = match node.module.as_ref().or(module).filter(|_| qualifies) {
                Some(module) => format!("{module}:{}", node.elem.name),
                None => node.name(node.is_qualified_in_json),
            };
            let mut json = self.json(id, picks, false)?;
            if is_entry {
                self.add_keys(id, picks, &mut json);
            }
            let member = members.entry(name).or_default();
            if !is_entry || !member.0 {
                *member = (is_entry, Vec::new());
            }
            member.1.push(json);
        }
        let members = members.into_iter().map(|(name, (is_list, values))| {
            let (open, close) = if is_list { (":[", "]") } else { (":", "") };
            let name = Json::from(name).to_string() + open;
            [name.as_bytes(), &values.join(&b','), close.as_bytes()].concat()
        });
        Some([b"{", &*members.collect::<Vec<_>>().join(&b','), b"}"].concat())
    }

    fn leaf(&self, id: NodeId) -> Option<Vec<u8>> {
        to_json(&self.value(id)?.value)
    }

    /// An entry within JSON has no path to carry its keys.
    fn add_keys(&self, entry: NodeId, picks: &[&Pick], json: &mut Vec<u8>) {
        for (name, text) in self.track[entry].elem.keys.iter().rev() {
            let leaf = self.track[entry].children.get(name).and_then(|ids| ids.first()).copied();
            if json.starts_with(b"{\"") && !picks.iter().any(|pick| Some(pick.leaf) == leaf) {
                let value = leaf.and_then(|leaf| self.leaf(leaf));
                let value = value.unwrap_or_else(|| Json::from(&**text).to_string().into_bytes());
                let name = Json::from(&**name).to_string();
                json.splice(1..1, [name.as_bytes(), b":", &value, b","].concat());
            }
        }
    }
}

fn write(out: &mut NotificationBuilder, changes: Vec<Change>) {
    for (path, value) in changes {
        out.move_to(&path);
        match value {
            Some(value) => out.update_to(&value, 0),
            None => out.delete(),
        }
    }
}

fn path(track: &Track, id: NodeId, hit: &Hit) -> Vec<Elem> {
    let elems = track.ancestry(id).map(|id| &track[id]).filter_map(|node| {
        let spelled = hit.names.get(node.depth.checked_sub(1)?).cloned().flatten();
        let name = spelled.unwrap_or_else(|| node.name(node.is_qualified_in_paths));
        Some(Elem { name, keys: node.elem.keys.clone() })
    });
    let mut elems: Vec<_> = elems.collect();
    elems.reverse();
    elems
}
