//! One document in gnmic's format `json` or `protojson`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::{
    CapabilityResponse, ModelData, Notification, Path, PathElem, ScalarArray, TypedValue, Update,
};
use gnmid_codec::decimal_text;
use serde_json::Value;

use super::paths::{self, PathReader};

/// The notification that `document` is, if it is one.
pub(super) fn notification(
    document: &Value,
    paths: &mut PathReader,
) -> Result<Option<Notification>, String> {
    if has_any(document, &["updates", "deletes"]) {
        json(document, paths).map(Some)
    } else if document["update"].is_object() {
        protojson(&document["update"]).map(Some)
    } else if has_any(document, &["update", "delete"]) && has_any(document, &["timestamp"]) {
        // One of a Get's response.
        protojson(document).map(Some)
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

fn json(document: &Value, reader: &mut PathReader) -> Result<Notification, String> {
    let prefix = reader.read(&text(&document["prefix"])?, None)?;
    let prefix = Path { target: text(&document["target"])?, ..prefix };
    let is_started = !prefix.elem.is_empty();
    let mut path = |given: &str, names: Option<&str>| {
        let first = given.split(['/', '[']).next().unwrap_or_default();
        // Below the elements of a prefix, a colon is a module's unless something shows otherwise.
        if is_started && names.is_none() && !first.ends_with(':') {
            paths::relative(given, None)
        } else {
            reader.read(given, names)
        }
    };
    let updates = each(&document["updates"], |given| {
        let values = given["values"].as_object().filter(|values| values.len() == 1);
        let value = values.and_then(|values| values.iter().next());
        let (names, value) = value.ok_or("an update needs one value in \"values\"")?;
        let path = path(&text(&given["Path"])?, Some(names))?;
        Ok(json_update(path, leaf_list(value).or_else(|| decimal(value)).as_ref().unwrap_or(value)))
    })?;
    Ok(Notification {
        timestamp: parse(&document["timestamp"])?,
        update: updates.into_iter().flatten().collect(),
        delete: each(&document["deletes"], |given| path(&text(given)?, None))?,
        prefix: Some(prefix),
        atomic: false,
    })
}

/// Go's own view of a `ScalarArray`: `{"element": [{"Value": {"StringVal": "a"}}]}`.
fn leaf_list(value: &Value) -> Option<Value> {
    let member = |element: &Value| {
        let value = element["Value"].as_object()?.values().next()?;
        Some(decimal(value).unwrap_or_else(|| value.clone()))
    };
    value.get("element")?.as_array()?.iter().map(member).collect()
}

/// Go's own view of a `Decimal64`: `{"digits": 125, "precision": 2}`.
fn decimal(value: &Value) -> Option<Value> {
    value.as_object().filter(|members| members.len() == 2)?;
    let precision = u8::try_from(value["precision"].as_u64()?).ok()?;
    decimal_text(value["digits"].as_i64()?, precision.into()).parse().ok()
}

fn protojson(given: &Value) -> Result<Notification, String> {
    let elem = |given: &Value| {
        let keys = given["key"].as_object().into_iter().flatten();
        let keys = keys.map(|(name, value)| Ok((name.clone(), text(value)?)));
        Ok(PathElem { name: text(&given["name"])?, key: keys.collect::<Result<_, String>>()? })
    };
    let path = |given: &Value| {
        let (origin, target) = (text(&given["origin"])?, text(&given["target"])?);
        let mut elem = each(&given["elem"], elem)?;
        if elem.is_empty() {
            elem = paths::relative(&each(&given["element"], text)?.join("/"), None)?.elem;
        }
        Ok(Path { origin, target, elem, ..Path::default() })
    };
    let read_update = |given: &Value| {
        let has_value = given["val"].as_object().is_some_and(|fields| !fields.is_empty());
        has_value.then(|| Ok(update(path(&given["path"])?, typed(&given["val"])?))).transpose()
    };
    Ok(Notification {
        timestamp: parse(&given["timestamp"])?,
        prefix: Some(path(&given["prefix"])?),
        update: each(&given["update"], read_update)?.into_iter().flatten().collect(),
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

/// The response to Capabilities that `document` is, if it is one.
pub(super) fn capabilities(document: &Value) -> Result<Option<CapabilityResponse>, String> {
    let (models, version) = if has_any(document, &["supported-models", "encodings"]) {
        ("supported-models", "version")
    } else if has_any(document, &["supportedModels", "supportedEncodings"]) {
        ("supportedModels", "gNMIVersion")
    } else {
        return Ok(None);
    };
    let model = |given: &Value| {
        let [name, organization, version] =
            ["name", "organization", "version"].map(|field| text(&given[field]));
        Ok(ModelData { name: name?, organization: organization?, version: version? })
    };
    Ok(Some(CapabilityResponse {
        supported_models: each(&document[models], model)?,
        g_nmi_version: text(&document[version])?,
        ..CapabilityResponse::default()
    }))
}

/// None for `null`, which gnmic prints for an update that has no value.
pub(super) fn json_update(path: Path, value: &Value) -> Option<Update> {
    (!value.is_null()).then(|| update(path, Typed::JsonVal(value.to_string().into_bytes())))
}

fn update(path: Path, value: Typed) -> Update {
    Update { path: Some(path), val: Some(TypedValue { value: Some(value) }), ..Update::default() }
}

pub(super) fn text(given: &Value) -> Result<String, String> {
    match given {
        Value::Null => Ok(String::new()),
        Value::String(text) => Ok(text.clone()),
        other => Err(format!("expected a string, not {other}")),
    }
}

/// A number or a boolean, which protobuf's JSON may put in quotes, and leaves out when it is zero.
pub(super) fn parse<T: std::str::FromStr + Default>(given: &Value) -> Result<T, String> {
    let parsed = match given {
        Value::Null => return Ok(T::default()),
        Value::String(text) => text.parse(),
        other => other.to_string().parse(),
    };
    parsed.map_err(|_| format!("{given} is not a valid {}", std::any::type_name::<T>()))
}

pub(super) fn each<T>(
    given: &Value,
    read: impl FnMut(&Value) -> Result<T, String>,
) -> Result<Vec<T>, String> {
    match given {
        Value::Null => Ok(Vec::new()),
        Value::Array(items) => items.iter().map(read).collect(),
        other => Err(format!("expected an array, not {other}")),
    }
}
