//! Get.

use std::sync::Arc;

use gnmi_proto::Reply;
use gnmi_proto::gnmi::{GetRequest, get_request};
use gnmid_store::DataType;

use super::Gnmi;
use super::extensions::Extensions;
use super::outbox::Notifications;
use super::path::FullPath;
use super::read::{Mode, Read, ReadPath};
use super::timing::Trigger;
use crate::call::CallContext;
use crate::limits::{RequestKind, WildcardCost};
use crate::status::{CallError, CallResult};
use crate::workers::off_runtime;

impl Gnmi {
    /// Answers every path from one snapshot of its device. With several devices, those that have
    /// nothing at a path are left out.
    pub(crate) async fn get(
        self: Arc<Self>,
        context: Arc<CallContext>,
        request: GetRequest,
    ) -> CallResult<Reply> {
        let permit = self.gets.clone().acquire_owned().await;
        let answer = move || {
            let _permit = permit;
            self.answer_get(&context, &request)
        };
        off_runtime(answer).await?
    }

    fn answer_get(&self, context: &Arc<CallContext>, request: &GetRequest) -> CallResult<Reply> {
        let depth = Extensions::read(&request.extension, RequestKind::Get)?.depth;
        let read = Read {
            gnmi: self,
            context,
            prefix: request.prefix.as_ref(),
            mode: Mode::Get,
            encoding: request.encoding,
            proto_values: self.proto_values(context)?,
            takes_subtrees: true,
            data_type: data_type(request.r#type)?,
            filter: self.read_filter(&request.use_models, depth)?,
            history: None,
            is_config_subscription: false,
            cost: WildcardCost::new(context.limits()),
        };
        let mut paths = Vec::new();
        let mut answers = Vec::new();
        for (index, path) in request.path.iter().enumerate() {
            let full = Arc::new(FullPath::new(read.prefix, Some(path))?);
            answers.push((full.clone(), Vec::new()));
            paths.push(ReadPath { index, full, trigger: Trigger::default() });
        }

        let mut size = context.reply_size();
        let mut sink = |path: usize, notifications: Notifications| {
            size.add(notifications.iter().map(|body| body.len()).sum())?;
            if let Some((_, bodies)) = answers.get_mut(path) {
                bodies.extend_from_slice(&notifications);
            }
            Ok(())
        };
        let mut time = None;
        for mut reader in read.readers(paths)? {
            time = time.max(Some(reader.read(Some(&mut sink))?));
        }
        if let Some((path, _)) = answers.iter().find(|(_, bodies)| bodies.is_empty()) {
            return Err(CallError::NoData(path.text.clone()));
        }
        let time = time.unwrap_or_else(|| self.origins.default.clock().timestamp());
        Ok(Reply::notifications(time, answers.into_iter().flat_map(|(_, bodies)| bodies).collect()))
    }
}

fn data_type(number: i32) -> CallResult<Option<DataType>> {
    match get_request::DataType::try_from(number) {
        Ok(get_request::DataType::All) => Ok(None),
        Ok(get_request::DataType::Config) => Ok(Some(DataType::Config)),
        Ok(get_request::DataType::State) => Ok(Some(DataType::State)),
        Ok(get_request::DataType::Operational) => Ok(Some(DataType::Operational)),
        Err(_) => Err(CallError::Malformed(format!("unknown data type {number}"))),
    }
}
