//! From a notification to a line a leaf, the same whichever encoding it came in.

mod changes;
mod json;
mod layout;
mod message;
mod models;
mod text;
mod typemap;
mod walk;

use gnmi_proto::gnmi::Notification;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmid_schema::PathText;
use prost_reflect::DynamicMessage;
use serde_json::value::RawValue;
use tonic::Status;

pub(super) use changes::Changes;

use models::Models;
use walk::Walk;

use super::connection::Connection;
use super::error::{ClientError, describe};
use super::path::FullPath;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum DecodeError {
    #[error("the target gives no typemap ({}); try --encoding json_ietf", describe(.0))]
    NoTypemap(Status),
    #[error("the target's typemap has no message for it; try --encoding json_ietf")]
    NotInTypemap,
    #[error("reflection does not give {message} ({cause}); try --encoding json_ietf")]
    NoDescriptor { message: String, cause: String },
    #[error(transparent)]
    Protobuf(#[from] prost::DecodeError),
    #[error("{0}")]
    Malformed(String),
}

impl From<serde_json::Error> for DecodeError {
    fn from(error: serde_json::Error) -> Self {
        Self::Malformed(format!("broken JSON: {error}"))
    }
}

pub(super) struct Decoder {
    models: Models,
    names_devices: bool,
}

impl Decoder {
    pub(super) fn new(connection: Connection) -> Self {
        let names_devices = connection.prefix.as_ref().is_some_and(|prefix| prefix.target == "*");
        Self { models: Models::new(connection), names_devices }
    }

    pub(super) async fn changes(
        &mut self,
        notification: Notification,
    ) -> Result<Changes, ClientError> {
        let prefix = notification.prefix.as_ref();
        let deletes =
            notification.delete.iter().map(|path| FullPath::join(prefix, Some(path)).text);
        let device = prefix.filter(|_| self.names_devices).map(|prefix| prefix.target.clone());
        let mut changes = Changes { device, deletes: deletes.collect(), ..Changes::default() };
        for update in notification.update {
            let path = FullPath::join(prefix, update.path.as_ref());
            let decoded = match update.val.and_then(|typed| typed.value) {
                Some(value) => self.value(&path, value, &mut changes).await,
                None => Err(DecodeError::Malformed("the update has no val".to_owned())),
            };
            decoded.map_err(|cause| ClientError::Decode { path: path.text, cause })?;
        }
        changes.sort();
        Ok(changes)
    }

    async fn value(
        &mut self,
        path: &FullPath,
        value: Typed,
        changes: &mut Changes,
    ) -> Result<(), DecodeError> {
        match value {
            Typed::ProtoBytes(bytes) => {
                let message = self.message(path, &bytes).await?;
                self.walk(path, changes).message(&message)
            }
            Typed::JsonVal(bytes) | Typed::JsonIetfVal(bytes) => {
                self.json(path, serde_json::from_slice(&bytes)?, changes).await
            }
            Typed::AsciiVal(text) if path.text.0.is_empty() || text.contains('\n') => {
                changes.texts.push(text);
                Ok(())
            }
            scalar => {
                self.walk(path, changes).leaf(text::of_typed(&scalar)?);
                Ok(())
            }
        }
    }

    /// Where a spelling fits several messages, the right one is that which knows the fields:
    /// their numbers are hashes that include the module's name.
    async fn message(
        &mut self,
        path: &FullPath,
        bytes: &[u8],
    ) -> Result<DynamicMessage, DecodeError> {
        let candidates = self.models.messages(&path.origin, &path.text.0).await?;
        let decoded = candidates.into_iter().map(|message| DynamicMessage::decode(message, bytes));
        let best = decoded.min_by_key(|decoded| {
            decoded.as_ref().map_or(usize::MAX, |message| message.unknown_fields().count())
        });
        Ok(best.ok_or(DecodeError::NotInTypemap)??)
    }

    async fn json(
        &mut self,
        path: &FullPath,
        json: &RawValue,
        changes: &mut Changes,
    ) -> Result<(), DecodeError> {
        if !path.text.0.is_empty() || !json::is_object(json) || !self.models.has_typemap().await {
            return self.json_node(path, json, false, changes).await;
        }
        // The root has no message, so each of its members is looked up.
        for (name, member) in json::members(json)? {
            let text = PathText(vec![walk::plain_elem(&name)]);
            let path = FullPath { origin: path.origin.clone(), text };
            self.json_node(&path, member, true, changes).await?;
        }
        Ok(())
    }

    /// A target that does not describe its models still gets its JSON shown, as it is.
    async fn json_node(
        &mut self,
        path: &FullPath,
        json: &RawValue,
        is_root_member: bool,
        changes: &mut Changes,
    ) -> Result<(), DecodeError> {
        let (origin, elems) = (&path.origin, path.text.0.as_slice());
        let branch =
            if json::is_branch(json) { self.models.message(origin, elems).await } else { None };
        let parent = match elems.split_last() {
            Some((_, above)) if branch.is_none() && json::may_name_a_module(json) => {
                self.models.message(origin, above).await
            }
            _ => None,
        };
        let mut walk = self.walk(path, changes);
        if is_root_member {
            walk.respell(branch.as_ref());
        }
        match branch {
            Some(message) => walk.json_branch(&message, json),
            None => walk.json_leaf(parent.as_ref(), json),
        }
    }

    fn walk<'a>(&'a mut self, path: &'a FullPath, changes: &'a mut Changes) -> Walk<'a> {
        Walk::new(&mut self.models, path, changes)
    }
}
