//! Protobuf messages as YAML, by their descriptors, so that a case can set any field of gNMI.

use std::sync::LazyLock;

use gnmi_proto::gnmi;
use gnmid_schema::{Elem, PathText};
use prost::Message;
use prost_reflect::{
    DescriptorPool, DynamicMessage, FieldDescriptor, Kind, MessageDescriptor, ReflectMessage,
    Value as Proto,
};
use yaml_serde::value::{Tag, TaggedValue};
use yaml_serde::{Mapping, Value};

use crate::Result;
use crate::case::{fill, numbered};
use crate::typemap::Typemap;

static GNMI: LazyLock<DescriptorPool> =
    LazyLock::new(|| DescriptorPool::decode(gnmi_proto::DESCRIPTORS).unwrap_or_default());

fn descriptor(name: &str) -> Result<MessageDescriptor> {
    Ok(GNMI.get_message_by_name(&format!("gnmi.{name}")).ok_or("gNMI has no such message")?)
}

pub(crate) fn tagged(tag: &str, value: impl Into<Value>) -> Value {
    Value::Tagged(Box::new(TaggedValue { tag: Tag::new(tag), value: value.into() }))
}

pub(crate) fn tag_of(value: &Value) -> Option<(String, &Value)> {
    let Value::Tagged(tagged) = value else { return None };
    Some((tagged.tag.to_string().trim_start_matches('!').to_owned(), &tagged.value))
}

/// The items of a list, or the value as the only one.
pub(crate) fn items(value: &Value) -> &[Value] {
    match value {
        Value::Sequence(items) => items,
        only => std::slice::from_ref(only),
    }
}

pub(crate) fn member(name: &str, value: impl Into<Value>) -> Value {
    Value::Mapping(Mapping::from_iter([(name.into(), value.into())]))
}

/// Reads `target@origin:/a/b[k=v]`, where the target and the origin are optional.
fn parse_path(text: &str) -> Result<gnmi::Path> {
    let (head, elems) = text.split_at(text.find('/').ok_or("a path needs a '/'")?);
    let (target, origin) = head.split_once('@').unwrap_or(("", head));
    let elems = elems.parse::<PathText>()?.0.into_iter();
    let elem =
        elems.map(|elem| gnmi::PathElem { name: elem.name, key: elem.keys.into_iter().collect() });
    Ok(gnmi::Path {
        target: target.to_owned(),
        origin: origin.trim_end_matches(':').to_owned(),
        elem: elem.collect(),
        ..gnmi::Path::default()
    })
}

pub(crate) fn show_path(path: &gnmi::Path) -> String {
    let elems = path.elem.iter().map(|elem| {
        let mut keys: Vec<_> = elem.key.clone().into_iter().collect();
        keys.sort();
        Elem { name: elem.name.clone(), keys }
    });
    let label =
        |text: &str, mark| if text.is_empty() { String::new() } else { format!("{text}{mark}") };
    format!("{}{}{}", label(&path.target, '@'), label(&path.origin, ':'), PathText(elems.collect()))
}

pub(crate) fn join(prefix: Option<&gnmi::Path>, path: Option<&gnmi::Path>) -> gnmi::Path {
    let mut full = gnmi::Path::default();
    for part in prefix.into_iter().chain(path) {
        full.origin += &part.origin;
        full.elem.extend(part.elem.iter().cloned());
    }
    full
}

/// Makes gNMI's message `name` from a case's YAML.
pub(crate) fn request<M: Message + Default>(
    name: &str,
    yaml: &Value,
    typemap: &Typemap,
) -> Result<M> {
    let prefix = yaml["prefix"].as_str().map(parse_path).transpose()?;
    Ok(Encoder { typemap, prefix }.message(&descriptor(name)?, &expand(yaml)?)?.transcode_to()?)
}

/// Writes out the tags that stand for bulk.
fn expand(yaml: &Value) -> Result<Value> {
    let count = |arguments: &Value| arguments[0].as_u64().ok_or("a count must come first");
    Ok(match (yaml, tag_of(yaml)) {
        (_, Some((tag, arguments))) if tag == "text" => {
            "x".repeat(arguments.as_u64().ok_or("!text takes a length")? as usize).into()
        }
        (_, Some((tag, arguments))) if tag == "times" => (1..=count(arguments)?)
            .map(|number| expand(&fill(&arguments[1], &numbered(number))))
            .collect::<Result<_>>()?,
        (_, Some((tag, inner))) => tagged(&tag, expand(inner)?),
        (Value::Sequence(items), _) => items.iter().map(expand).collect::<Result<_>>()?,
        (Value::Mapping(members), _) => {
            let members = members.iter().map(|(key, value)| Ok((key.clone(), expand(value)?)));
            Value::Mapping(members.collect::<Result<_>>()?)
        }
        _ => yaml.clone(),
    })
}

struct Encoder<'a> {
    typemap: &'a Typemap,
    prefix: Option<gnmi::Path>,
}

impl Encoder<'_> {
    fn message(&self, kind: &MessageDescriptor, yaml: &Value) -> Result<DynamicMessage> {
        let mut message = DynamicMessage::new(kind.clone());
        match (kind.full_name(), yaml) {
            ("gnmi.Path", Value::String(text)) => message.transcode_from(&parse_path(text)?)?,
            ("gnmi.Subscription", Value::String(_)) => {
                return self.message(kind, &member("path", yaml.clone()));
            }
            ("gnmi.TypedValue", _) => self.fill(&mut message, &typed_value_fields(yaml)?)?,
            (_, Value::Mapping(_)) => self.fill(&mut message, yaml)?,
            _ if is_wrapper(kind) => self.fill(&mut message, &member("value", yaml.clone()))?,
            _ => return Err(format!("{yaml:?} is no {}", kind.full_name()).into()),
        }
        Ok(message)
    }

    fn fill(&self, message: &mut DynamicMessage, fields: &Value) -> Result {
        let kind = message.descriptor();
        for (name, yaml) in fields.as_mapping().ok_or("a message is a mapping")? {
            let field = name.as_str().and_then(|name| kind.get_field_by_name(name));
            let field = field.ok_or_else(|| format!("{} has no {name:?}", kind.full_name()))?;
            let value = match field.kind() {
                Kind::Message(inner) if inner.full_name() == "gnmi.Update" => {
                    Proto::List(self.updates(&inner, yaml)?)
                }
                _ if field.is_list() => Proto::List(
                    items(yaml)
                        .iter()
                        .map(|item| self.value(&field, item))
                        .collect::<Result<_>>()?,
                ),
                _ => self.value(&field, yaml)?,
            };
            message.try_set_field(&field, value)?;
        }
        Ok(())
    }

    /// Mappings from path to value, or `Update`s written in full.
    fn updates(&self, kind: &MessageDescriptor, yaml: &Value) -> Result<Vec<Proto>> {
        let mut updates = Vec::new();
        for item in items(yaml) {
            if item.get("path").is_some() {
                updates.push(self.message(kind, item)?);
                continue;
            }
            for (path, value) in item.as_mapping().ok_or("updates are a mapping")? {
                let fields = [("path".into(), path.clone()), ("val".into(), self.at(path, value)?)];
                updates.push(self.message(kind, &Mapping::from_iter(fields).into())?);
            }
        }
        Ok(updates.into_iter().map(Proto::Message).collect())
    }

    /// Encodes a `!proto` value, whose type follows from its path.
    fn at(&self, path: &Value, value: &Value) -> Result<Value> {
        let Some((_, fields)) = tag_of(value).filter(|(tag, _)| tag == "proto") else {
            return Ok(value.clone());
        };
        let path = parse_path(path.as_str().unwrap_or_default())?;
        let kind = self.typemap.message(&join(self.prefix.as_ref(), Some(&path)))?;
        Ok(tagged("raw", member("proto_bytes", self.message(&kind, fields)?.encode_to_vec())))
    }

    fn value(&self, field: &FieldDescriptor, yaml: &Value) -> Result<Proto> {
        let own = || yaml.clone();
        Ok(match (field.kind(), yaml) {
            (Kind::Message(inner), _) => Proto::Message(self.message(&inner, yaml)?),
            (Kind::Enum(names), Value::String(name)) => {
                let known = names.get_value_by_name(name);
                Proto::EnumNumber(known.ok_or_else(|| format!("unknown enum {name}"))?.number())
            }
            (Kind::Enum(_), _) => Proto::EnumNumber(yaml_serde::from_value(own())?),
            (Kind::Uint64, Value::String(span)) => {
                Proto::U64(humantime::parse_duration(span)?.as_nanos().try_into()?)
            }
            (Kind::Bytes, Value::String(text)) => Proto::Bytes(text.clone().into()),
            (Kind::Bytes, _) => Proto::Bytes(yaml_serde::from_value::<Vec<u8>>(own())?.into()),
            (Kind::String, _) => Proto::String(yaml_serde::from_value(own())?),
            (Kind::Bool, _) => Proto::Bool(yaml_serde::from_value(own())?),
            (Kind::Float, _) => Proto::F32(yaml_serde::from_value(own())?),
            (Kind::Double, _) => Proto::F64(yaml_serde::from_value(own())?),
            (Kind::Uint32 | Kind::Fixed32, _) => Proto::U32(yaml_serde::from_value(own())?),
            (Kind::Uint64 | Kind::Fixed64, _) => Proto::U64(yaml_serde::from_value(own())?),
            (Kind::Int32 | Kind::Sint32 | Kind::Sfixed32, _) => {
                Proto::I32(yaml_serde::from_value(own())?)
            }
            (Kind::Int64 | Kind::Sint64 | Kind::Sfixed64, _) => {
                Proto::I64(yaml_serde::from_value(own())?)
            }
        })
    }
}

/// The tag `!x` stands for the field `x_val`, and no tag for `json_ietf_val`.
fn typed_value_fields(yaml: &Value) -> Result<Value> {
    let (tag, inner) = tag_of(yaml).unwrap_or(("json_ietf".to_owned(), yaml));
    let content = match tag.as_str() {
        "raw" => return Ok(inner.clone()),
        "json" | "json_ietf" => serde_json::to_string(inner)?.into(),
        "leaflist" => member("element", inner.clone()),
        _ => inner.clone(),
    };
    Ok(member(&format!("{tag}_val"), content))
}

fn is_wrapper(kind: &MessageDescriptor) -> bool {
    kind.package_name() == "ywrapper" && kind.fields().len() == 1
}

/// gNMI's message `name` as YAML.
pub(crate) fn show_gnmi(name: &str, message: &impl Message) -> Result<Value> {
    show(&DynamicMessage::decode(descriptor(name)?, message.encode_to_vec().as_slice())?)
}

/// The fields that are set, by name. A wrapper shows as the value in it.
pub(crate) fn show(message: &DynamicMessage) -> Result<Value> {
    let kind = message.descriptor();
    if message.unknown_fields().next().is_some() {
        return Err(format!("{} has a field that its descriptor lacks", kind.full_name()).into());
    }
    if kind.full_name() == "gnmi.Path" {
        return Ok(show_path(&message.transcode_to()?).into());
    }
    if let Some(only) = kind.fields().next().filter(|_| is_wrapper(&kind)) {
        return show_value(&only, &message.get_field(&only));
    }
    let fields = message
        .fields()
        .map(|(field, value)| Ok((field.name().into(), show_value(&field, value)?)));
    Ok(Value::Mapping(fields.collect::<Result<_>>()?))
}

fn show_value(field: &FieldDescriptor, value: &Proto) -> Result<Value> {
    Ok(match *value {
        Proto::Bool(flag) => flag.into(),
        Proto::I32(number) => number.into(),
        Proto::I64(number) => number.into(),
        Proto::U32(number) => number.into(),
        Proto::U64(number) => number.into(),
        Proto::F32(number) => number.into(),
        Proto::F64(number) => number.into(),
        Proto::String(ref text) => text.as_str().into(),
        Proto::Bytes(ref bytes) => bytes.to_vec().into(),
        Proto::EnumNumber(number) => {
            let known = field.kind().as_enum().and_then(|names| names.get_value(number));
            known.map_or(number.into(), |known| known.name().into())
        }
        Proto::Message(ref inner) => show(inner)?,
        Proto::List(ref items) => {
            items.iter().map(|item| show_value(field, item)).collect::<Result<_>>()?
        }
        Proto::Map(_) => return Err(format!("{} is a map", field.full_name()).into()),
    })
}
