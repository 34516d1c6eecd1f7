//! Get.

use std::collections::HashMap;
use std::sync::Arc;

use gnmi_proto::Reply;
use gnmi_proto::gnmi::{GetRequest, get_request};
use gnmid_codec::Renderer;
use gnmid_store::DataType;
use tokio::time::Instant;

use crate::ProtoValues;
use crate::access::Caller;
use crate::address::Address;
use crate::capabilities::{Format, chosen_models};
use crate::catalog::{Narrowing, Part};
use crate::extensions::{Carrier, Extensions};
use crate::limits::{ReplySize, WildcardCost};
use crate::status::{Access, CallError};
use crate::target::Target;

/// Answers every path from one snapshot of its device.
pub(crate) fn get(
    target: &Target,
    caller: &Caller,
    request: &GetRequest,
    proto_values: ProtoValues,
) -> Result<Reply, CallError> {
    let asked_at = Instant::now();
    let depth = Extensions::read(&request.extension, Carrier::Get)?.depth();
    let format = Format::new(request.encoding, proto_values, true)?;
    let (part, models) = (part(request.r#type)?, chosen_models(target, &request.use_models)?);
    let narrowing = Narrowing { models, depth, scope: None };

    let cost = WildcardCost::new(&target.options.limits);
    let mut polled = HashMap::<_, Vec<_>>::new();
    let mut reads = Vec::new();
    for path in &request.path {
        let address = Address::new(target, request.prefix.as_ref(), Some(path))?;
        let selector = address.selector(Access::Read, &cost)?;
        let narrowing = caller.narrow("Get", target, &address, &selector, &narrowing)?;
        let format = format.at(&address)?;
        let part = match part {
            _ if !address.is_cli => part,
            Part::All | Part::OfType(DataType::Config) => Part::OfType(DataType::Written),
            _ => return Err(CallError::NoData(address.text)),
        };
        let filter = address.device.catalog.filter(part, &narrowing, &selector);
        let nodes = address.device.catalog.polled_for(&selector, filter.as_deref());
        polled.entry(Arc::as_ptr(&address.device)).or_default().extend(nodes);
        reads.push((address, selector, filter, format));
    }

    let (mut snapshots, mut time) = (HashMap::new(), None);
    let mut size = ReplySize::new(&target.memory, &target.options.limits);
    let notifications = reads.iter().map(|(address, selector, filter, format)| {
        let device = &address.device;
        let snapshot = snapshots.entry(Arc::as_ptr(device)).or_insert_with_key(|key| {
            let snapshot = device.fresh_snapshot(&polled.remove(key).unwrap_or_default(), asked_at);
            time = time.max(Some(device.clock.timestamp()));
            snapshot
        });
        let view = snapshot.tree.view().filtered(filter.as_deref());
        let renderer = Renderer {
            selector,
            spelling: &address.spelling,
            form: format.form(&address.device.catalog),
        };
        let notification =
            if address.text.0.is_empty() { renderer.get_root(view) } else { renderer.get(view) };
        let notification = notification.ok_or_else(|| CallError::NoData(address.text.clone()))?;
        size.add(notification.len())?;
        Ok::<_, CallError>(notification)
    });
    let notifications = notifications.collect::<Result<_, _>>()?;
    Ok(Reply::notifications(time.unwrap_or_else(|| target.device.clock.timestamp()), notifications))
}

fn part(data_type: i32) -> Result<Part, CallError> {
    match get_request::DataType::try_from(data_type) {
        Ok(get_request::DataType::All) => Ok(Part::All),
        Ok(get_request::DataType::Config) => Ok(Part::OfType(DataType::Config)),
        Ok(get_request::DataType::State) => Ok(Part::OfType(DataType::State)),
        Ok(get_request::DataType::Operational) => Ok(Part::OfType(DataType::Operational)),
        Err(_) => Err(CallError::Malformed(format!("unknown data type {data_type}"))),
    }
}
