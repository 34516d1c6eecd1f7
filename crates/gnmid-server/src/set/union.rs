//! `union_replace`: the replacements of several origins, joined into one.

use std::collections::BTreeMap;

use gnmi_proto::gnmi::Update;
use gnmid_schema::{OPENCONFIG, Path, Schema, Value};
use gnmid_store::{Branch, Data, Transaction, Tree};

use super::edit::{Edit, Reader};
use super::translated;
use crate::address::CLI;
use crate::family::Family;
use crate::status::CallError;

/// The edits that make the joined replacement: whatever any origin replaces is cleared, and then
/// all that any of them writes is laid over it. So a written value beats a default from anywhere.
pub(super) fn edits(reader: &Reader<'_>, updates: &[Update]) -> Result<Vec<Edit>, CallError> {
    let schema = reader.device.schema();
    let nothing = Tree::new(schema.clone());
    let (mut edits, mut drafts) = (Vec::new(), BTreeMap::<String, Transaction>::new());
    let mut views = BTreeMap::new();
    for update in updates {
        let address = reader.address(update.path.as_ref())?;
        let origin = match address.spelling.origin.as_str() {
            _ if address.is_cli => CLI,
            "" => OPENCONFIG,
            name => name,
        };
        views.entry(origin.to_owned()).or_insert_with(|| address.device.clone());
        let draft = drafts.entry(origin.to_owned()).or_insert_with(|| nothing.transaction());
        if address.is_cli {
            edits.push(Edit::clear_all(schema));
            reader.update(&address, update)?.configure(draft)?;
        } else {
            let replace = reader.replace(&address, update)?;
            translated::configure_apart(&address.device, replace.clone(), draft)?;
            translated::push(&mut edits, &address.device, replace);
        }
    }

    let parts: Vec<_> =
        drafts.into_iter().map(|(origin, draft)| (origin, draft.into_draft())).collect();
    let mut joined = nothing.transaction();
    for (index, (origin, part)) in parts.iter().enumerate() {
        for (other_origin, other) in &parts[..index] {
            if let Some((path, value, other_value)) = disagreement(part, other, &Path::default()) {
                let family = [origin, other_origin].iter().find_map(|&it| views.get(it)?.family());
                return Err(conflict(
                    place(schema, &path, family.map(|family| &**family)),
                    [(other_origin, other_value), (origin, value)],
                ));
            }
        }
        joined.update(&Path::default(), Data::Branch(part.clone()))?;
    }
    edits.push(Edit::Update(Path::default(), Data::Branch(joined.into_draft())));
    Ok(edits)
}

/// The first leaf that both write, with different values.
fn disagreement<'a>(
    one: &'a Branch,
    other: &'a Branch,
    path: &Path,
) -> Option<(Path, &'a Value, &'a Value)> {
    one.iter().find_map(|(node, data)| match (data, other.get(node)?) {
        (Data::Value(one), Data::Value(other)) => {
            (one != other).then(|| (path.join(node, None), one, other))
        }
        (Data::Branch(one), Data::Branch(other)) => {
            disagreement(one, other, &path.join(node, None))
        }
        (Data::List(one), Data::List(other)) => one.iter().find_map(|(key, entry)| {
            disagreement(entry, other.get(key)?, &path.join(node, Some(key.clone())))
        }),
        _ => None,
    })
}

/// The values in a conflict are native ones, so the native path follows that of a family.
fn place(schema: &Schema, path: &Path, family: Option<&Family>) -> String {
    let own = |it: &Family| Some(it.translator.to_family(path)?.text(&it.catalog.schema));
    match family.and_then(own) {
        Some(own) => format!("{own}: in the native models, {}", path.text(schema)),
        None => path.text(schema),
    }
}

fn conflict(place: String, sides: [(&String, &Value); 2]) -> CallError {
    let [one, other] =
        sides.map(|(origin, value)| format!("{:?} in origin {origin}", value.plain()));
    CallError::Malformed(format!("{place}: union_replace gives it {one}, but {other}"))
}
