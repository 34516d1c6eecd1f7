//! From a notification to a line a leaf, the same whichever encoding it came in.

mod changes;
mod descriptors;
mod json;
mod layout;
mod message;
mod text;
mod typemap;
mod walk;

pub use changes::Changes;
use descriptors::Descriptors;
use gnmi_proto::gnmi::Notification;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmid_codec::join_paths;
use text::Text;
use walk::Walk;

use crate::client::Client;
use crate::error::{DecodeError, Error};

type Result<T, E = DecodeError> = std::result::Result<T, E>;

/// Flattens notifications, with the typemap and the descriptors that it fetches from their target.
pub struct Decoder(Descriptors);

impl Decoder {
    /// Fetches nothing until a value needs it.
    pub fn new(client: Client) -> Self {
        Self(Descriptors::new(client))
    }

    /// The deletes and leaves of a notification.
    pub async fn decode(&mut self, notification: Notification) -> Result<Changes, Error> {
        let prefix = notification.prefix.as_ref();
        let names_devices = self.0.client.target.as_deref() == Some("*");
        let device = prefix.filter(|_| names_devices).map(|prefix| prefix.target.clone());
        let deletes = notification.delete.iter().map(|path| join_paths(prefix, Some(path)).1);
        let mut changes = Changes { device, deletes: deletes.collect(), ..Changes::default() };
        for update in notification.update {
            let (origin, path) = join_paths(prefix, update.path.as_ref());
            let descriptors = &mut self.0;
            let mut walk =
                Walk { descriptors, origin, path: path.0.clone(), changes: &mut changes };
            let decoded = match update.val.and_then(|typed| typed.value) {
                Some(value) => walk.value(value).await,
                None => Err(DecodeError::Malformed("the update has no val".to_owned())),
            };
            decoded.map_err(|cause| Error::Decode(path, cause))?;
        }
        changes.sort();
        Ok(changes)
    }
}

impl Walk<'_> {
    #[allow(deprecated, reason = "targets still send float_val and decimal_val")]
    async fn value(&mut self, value: Typed) -> Result<()> {
        match value {
            Typed::ProtoBytes(bytes) => self.proto_bytes(&bytes).await?,
            Typed::JsonVal(bytes) | Typed::JsonIetfVal(bytes) => {
                self.json(serde_json::from_slice(&bytes)?).await?;
            }
            Typed::AsciiVal(text) if self.path.is_empty() || text.contains('\n') => {
                self.changes.documents.push(text);
            }
            Typed::AsciiVal(_)
            | Typed::AnyVal(_)
            | Typed::StringVal(_)
            | Typed::IntVal(_)
            | Typed::UintVal(_)
            | Typed::BoolVal(_)
            | Typed::BytesVal(_)
            | Typed::FloatVal(_)
            | Typed::DoubleVal(_)
            | Typed::DecimalVal(_)
            | Typed::LeaflistVal(_) => self.leaf(Text::of_typed(&value)?),
        }
        Ok(())
    }
}
