//! One document in gnmic's format `json`, `protojson` or `event`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::{
    CapabilityResponse, ModelData, Notification, Path, PathElem, ScalarArray, TypedValue, Update,
};
use gnmid_codec::{decimal_text, to_gnmi_path};
use gnmid_schema::PathText;
use serde_json::Value;

/// The notification that `document` is, if it is one.
pub(super) fn notification(document: &Value) -> Result<Option<Notification>, String> {
    if has_any(document, &["values", "tags"]) && !has_any(document, &["Path"]) {
        event(document).map(Some)
    } else if has_any(document, &["updates", "deletes"]) {
        json(document).map(Some)
    } else if document["update"].is_object() {
        protojson(&document["update"]).map(Some)
    } else {
        Ok(None)
    }
}

pub(super) fn has_any(document: &Value, members: &[&str]) -> bool {
    members.iter().any(|name| document.get(name).is_some())
}

/// What gnmic notes about where a message came from.
pub(super) fn label<'a>(document: &'a Value, name: &str) -> &'a str {
    document[name].as_str().or(document["tags"][name].as_str()).unwrap_or_default()
}

fn json(document: &Value) -> Result<Notification, String> {
    let read_update = |given: &Value| {
        let values = given["values"].as_object().filter(|values| values.len() == 1);
        let value = values.and_then(|values| values.values().next());
        let value = value.ok_or("an update needs one value in \"values\"")?;
        let value = as_json(leaf_list(value).as_ref().unwrap_or(value));
        Ok(update(path(&text(&given["Path"])?)?, value))
    };
    let prefix = Path { target: text(&document["target"])?, ..path(&text(&document["prefix"])?)? };
    Ok(Notification {
        timestamp: parse(&document["timestamp"])?,
        prefix: Some(prefix),
        update: each(&document["updates"], read_update)?,
        delete: each(&document["deletes"], |given| path(&text(given)?))?,
        atomic: false,
    })
}

/// Go's own view of a `ScalarArray`: `{"element": [{"Value": {"StringVal": "a"}}]}`.
fn leaf_list(value: &Value) -> Option<Value> {
    let elements = value.get("element")?.as_array()?.iter();
    elements.map(|element| element["Value"].as_object()?.values().next().cloned()).collect()
}

/// An event has paths without keys, and each key as a tag named `LIST_KEY`.
fn event(document: &Value) -> Result<Notification, String> {
    let keyed = |given: &str| {
        let mut path = path(given)?;
        for elem in &mut path.elem {
            let list = format!("{}_", elem.name.rsplit(':').next().unwrap_or_default());
            for (tag, value) in document["tags"].as_object().into_iter().flatten() {
                if let Some(key) = tag.strip_prefix(&list) {
                    elem.key.insert(key.to_owned(), text(value)?);
                }
            }
        }
        Ok(path)
    };
    let values = document["values"].as_object().into_iter().flatten();
    let updates = values.map(|(name, value)| Ok(update(keyed(name)?, as_json(value))));
    Ok(Notification {
        timestamp: parse(&document["timestamp"])?,
        prefix: Some(Path { target: label(document, "target").to_owned(), ..Path::default() }),
        update: updates.collect::<Result<_, String>>()?,
        delete: each(&document["deletes"], |given| keyed(&text(given)?))?,
        atomic: false,
    })
}

fn protojson(given: &Value) -> Result<Notification, String> {
    let elem = |given: &Value| {
        let keys = given["key"].as_object().into_iter().flatten();
        let keys = keys.map(|(name, value)| Ok((name.clone(), text(value)?)));
        Ok(PathElem { name: text(&given["name"])?, key: keys.collect::<Result<_, String>>()? })
    };
    let path = |given: &Value| {
        let (origin, target) = (text(&given["origin"])?, text(&given["target"])?);
        Ok(Path { origin, target, elem: each(&given["elem"], elem)?, ..Path::default() })
    };
    Ok(Notification {
        timestamp: parse(&given["timestamp"])?,
        prefix: Some(path(&given["prefix"])?),
        update: each(&given["update"], |it| Ok(update(path(&it["path"])?, typed(&it["val"])?)))?,
        delete: each(&given["delete"], path)?,
        atomic: given["atomic"] == true,
    })
}

fn typed(given: &Value) -> Result<Typed, String> {
    let field = given.as_object().and_then(|fields| fields.iter().next());
    let (kind, value) = field.ok_or("an update has no value")?;
    let bytes = || STANDARD.decode(text(value)?).map_err(|error| format!("{kind}: {error}"));
    let element = |given: &Value| Ok(TypedValue { value: Some(typed(given)?) });
    Ok(match kind.as_str() {
        "stringVal" => Typed::StringVal(text(value)?),
        "asciiVal" => Typed::AsciiVal(text(value)?),
        "intVal" => Typed::IntVal(parse(value)?),
        "uintVal" => Typed::UintVal(parse(value)?),
        "boolVal" => Typed::BoolVal(parse(value)?),
        "doubleVal" | "floatVal" => Typed::DoubleVal(parse(value)?),
        "decimalVal" => {
            let text = decimal_text(parse(&value["digits"])?, parse(&value["precision"])?);
            Typed::DoubleVal(parse(&text.into())?)
        }
        "bytesVal" => Typed::BytesVal(bytes()?),
        "jsonVal" => Typed::JsonVal(bytes()?),
        "jsonIetfVal" => Typed::JsonIetfVal(bytes()?),
        "protoBytes" => Typed::ProtoBytes(bytes()?),
        "leaflistVal" => {
            Typed::LeaflistVal(ScalarArray { element: each(&value["element"], element)? })
        }
        _ => return Err(format!("a value of the kind {kind:?} cannot be read")),
    })
}

pub(super) fn capabilities(document: &Value) -> Result<CapabilityResponse, String> {
    let model = |given: &Value| {
        let [name, organization, version] =
            ["name", "organization", "version"].map(|field| text(&given[field]));
        Ok(ModelData { name: name?, organization: organization?, version: version? })
    };
    Ok(CapabilityResponse {
        supported_models: each(&document["supported-models"], model)?,
        g_nmi_version: text(&document["version"])?,
        ..CapabilityResponse::default()
    })
}

fn as_json(value: &Value) -> Typed {
    Typed::JsonVal(value.to_string().into_bytes())
}

fn update(path: Path, value: Typed) -> Update {
    Update { path: Some(path), val: Some(TypedValue { value: Some(value) }), ..Update::default() }
}

/// `a/b[k=v]`, or `origin:/a/b[k=v]`.
fn path(given: &str) -> Result<Path, String> {
    let split = given.split_once(":/").filter(|(origin, _)| !origin.contains(['/', '[']));
    let (origin, elems) = split.unwrap_or(("", given));
    let elems = format!("/{}", elems.trim_start_matches('/')).parse::<PathText>();
    let elems = elems.map_err(|error| error.to_string())?;
    Ok(Path { origin: origin.to_owned(), ..to_gnmi_path(elems) })
}

fn text(given: &Value) -> Result<String, String> {
    match given {
        Value::Null => Ok(String::new()),
        Value::String(text) => Ok(text.clone()),
        other => Err(format!("expected a string, not {other}")),
    }
}

/// A number or a boolean, which protobuf's JSON may put in quotes, and leaves out when it is zero.
fn parse<T: std::str::FromStr + Default>(given: &Value) -> Result<T, String> {
    let parsed = match given {
        Value::Null => return Ok(T::default()),
        Value::String(text) => text.parse(),
        other => other.to_string().parse(),
    };
    parsed.map_err(|_| format!("{given} is not a valid {}", std::any::type_name::<T>()))
}

fn each<T>(given: &Value, read: impl Fn(&Value) -> Result<T, String>) -> Result<Vec<T>, String> {
    match given {
        Value::Null => Ok(Vec::new()),
        Value::Array(items) => items.iter().map(read).collect(),
        other => Err(format!("expected an array, not {other}")),
    }
}
