//! Replies in the notation of the cases, checked for what must hold of every one.

use std::ops::RangeInclusive;

use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::{Encoding, Notification, Path, TypedValue, Update};
use prost_reflect::DynamicMessage;
use tonic::Status;
use yaml_serde::{Mapping, Value};

use crate::Result;
use crate::messages::{join, show, show_gnmi, show_path, tagged};
use crate::typemap::Typemap;

/// Shows the notifications of one call.
pub(crate) struct Reader<'a> {
    pub(crate) typemap: &'a Typemap,
    pub(crate) encoding: Encoding,
    /// When the call began, which is what `at` counts from.
    pub(crate) began: i64,
    /// The timestamps that are true.
    pub(crate) times: RangeInclusive<i64>,
}

impl Reader<'_> {
    pub(crate) fn notification(&self, notification: &Notification) -> Result<Value> {
        let Notification { timestamp, prefix, update, delete, atomic } = notification;
        if !self.times.contains(timestamp) {
            return Err(format!("the timestamp {timestamp} is not in {:?}", self.times).into());
        }
        let mut shown = Mapping::new();
        shown.insert("at".into(), ((timestamp - self.began) / 1_000_000).into());
        if let Some(prefix) = prefix {
            shown.insert("prefix".into(), path_text(prefix)?.into());
        }
        if *atomic {
            shown.insert("atomic".into(), true.into());
        }
        if !delete.is_empty() {
            shown.insert("delete".into(), delete.iter().map(path_text).collect::<Result<_>>()?);
        }
        for update in update {
            let path = path_text(update.path.as_ref().ok_or("an update has no path")?)?;
            if shown.insert(path.as_str().into(), self.update(prefix.as_ref(), update)?).is_some() {
                return Err(format!("{path} is twice in one notification").into());
            }
        }
        Ok(shown.into())
    }

    #[allow(deprecated)]
    pub(crate) fn update(&self, prefix: Option<&Path>, update: &Update) -> Result<Value> {
        let value = update.val.as_ref().filter(|_| update.value.is_none());
        self.value(&join(prefix, update.path.as_ref()), value.ok_or("an update must use `val`")?)
    }

    /// JSON of the kind that the call asked for has no tag.
    fn value(&self, path: &Path, value: &TypedValue) -> Result<Value> {
        Ok(match (value.value.as_ref().ok_or("a value is empty")?, self.encoding) {
            (Typed::JsonVal(text), Encoding::Json)
            | (Typed::JsonIetfVal(text), Encoding::JsonIetf) => serde_json::from_slice(text)?,
            (Typed::JsonVal(text), _) => tagged("json", serde_json::from_slice::<Value>(text)?),
            (Typed::JsonIetfVal(text), _) => {
                tagged("json_ietf", serde_json::from_slice::<Value>(text)?)
            }
            (Typed::ProtoBytes(bytes), _) => {
                let message = DynamicMessage::decode(self.typemap.message(path)?, &bytes[..])?;
                tagged("proto", show(&message)?)
            }
            (Typed::LeaflistVal(array), _) => {
                let members = array.element.iter().map(|member| self.value(path, member));
                tagged("leaflist", members.collect::<Result<Value>>()?)
            }
            _ => {
                let fields = show_gnmi("TypedValue", value)?;
                let (name, inner) = fields.as_mapping().into_iter().flatten().next().ok_or("")?;
                tagged(name.as_str().unwrap_or_default().trim_end_matches("_val"), inner.clone())
            }
        })
    }
}

#[allow(deprecated)]
fn path_text(path: &Path) -> Result<String> {
    match path.element.as_slice() {
        [] => Ok(show_path(path)),
        old => Err(format!("a reply uses the deprecated `element`: {old:?}").into()),
    }
}

/// `!error [NOT_FOUND, the message]`.
pub(crate) fn error(status: &Status) -> Value {
    let mut code = String::new();
    for letter in format!("{:?}", status.code()).chars() {
        if letter.is_uppercase() && !code.is_empty() {
            code.push('_');
        }
        code.push(letter.to_ascii_uppercase());
    }
    tagged("error", vec![code.as_str(), status.message()])
}
