//! Get.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use gnmi_proto::Reply;
use gnmi_proto::gnmi::{GetRequest, get_request};
use gnmid_backends::tables::Database;
use gnmid_codec::Renderer;
use gnmid_store::DataType;
use tokio::time::Instant;

use crate::ProtoValues;
use crate::access::Caller;
use crate::address::Address;
use crate::capabilities::{Format, chosen_models};
use crate::extensions::{Carrier, Extensions};
use crate::limits::{ReplySize, WildcardCost};
use crate::needs::Needs;
use crate::sonic_db::Replier;
use crate::status::{Access, CallError};
use crate::target::Target;
use gnmid_device::{ReadFilter, Subset};

/// Answers every path from one snapshot of its device. With several devices, those that have
/// nothing at a path are left out.
pub(crate) fn get(
    target: &Target,
    caller: &Caller,
    request: &GetRequest,
    proto_values: ProtoValues,
) -> Result<Reply, CallError> {
    if let Some(player) = target.player(request.prefix.as_ref(), request.path.iter().map(Some)) {
        return player.get(target, caller, request, proto_values);
    }
    let asked_at = Instant::now();
    let depth = Extensions::read(&request.extension, Carrier::Get)?.depth();
    let format = Format::new(request.encoding, proto_values, true)?;
    let (part, models) = (part(request.r#type)?, chosen_models(target, &request.use_models)?);
    let narrowing = ReadFilter { models, depth, scope: None };

    let prefix = request.prefix.as_ref();
    let chosen = target.choose(caller, prefix)?;
    chosen.check_paths(request.path.len(), &target.options.limits)?;
    let cost = WildcardCost::new(&target.options.limits);
    let mut needs = HashMap::<_, Needs>::new();
    let mut reads = Vec::new();
    for path in &request.path {
        let address = Address::new(target, chosen.first, prefix, Some(path))?;
        let selector = address.selector(Access::Read, &cost)?;
        let narrowing = caller.narrow("Get", &address, &selector, &narrowing)?;
        let format = format.at(&address)?;
        let Some(part) = part_at(&address, part) else {
            return Err(CallError::NoData(address.text));
        };
        let catalog = &address.device.cache;
        let filter = match &address.table {
            Some(place) => place.check(&narrowing, format, proto_values).map(|()| None)?,
            None => catalog.filter(part, &narrowing, &selector),
        };
        let polled = catalog.polled_for(&selector, filter.as_deref());
        let addresses = address.on_each(target, chosen, prefix, Some(path))?;
        for address in &addresses {
            needs.entry(Arc::as_ptr(&address.device)).or_default().add(address, &polled, false);
        }
        reads.push((addresses, selector, filter, format, narrowing.scope));
    }

    let (mut snapshots, mut time) = (HashMap::new(), None);
    let mut size = ReplySize::new(&target.memory, &target.options.limits);
    let mut notifications = Vec::new();
    for (addresses, selector, filter, format, scope) in &reads {
        let earlier = notifications.len();
        for address in addresses {
            let Address { device, spelling, .. } = address;
            let snapshot = match snapshots.entry(Arc::as_ptr(device)) {
                Entry::Occupied(taken) => taken.into_mut(),
                Entry::Vacant(slot) => {
                    let snapshot =
                        needs.remove(slot.key()).unwrap_or_default().meet(device, asked_at)?;
                    time = time.max(Some(device.clock.timestamp()));
                    slot.insert(snapshot)
                }
            };
            let view = snapshot.tree.view().filtered(filter.as_deref());
            let renderer = || Renderer { selector, spelling, form: format.form(&device.cache) };
            let notification = match &address.table {
                Some(place) => {
                    Replier { place, spelling, format: *format, scope: scope.as_deref() }.get(view)
                }
                None if address.text.0.is_empty() => renderer().get_root(view),
                None => renderer().get(view),
            };
            if let Some(notification) = notification {
                size.add(notification.len())?;
                notifications.push(notification);
            }
        }
        if let Some(address) = addresses.first().filter(|_| notifications.len() == earlier) {
            return Err(CallError::NoData(address.text.clone()));
        }
    }
    let time = time.unwrap_or_else(|| target.fleet.first().clock.timestamp());
    Ok(Reply::notifications(time, notifications))
}

/// What `part` comes to at `address`, unless there is no such data there.
fn part_at(address: &Address, part: Subset) -> Option<Subset> {
    let is_config = part == Subset::OfType(DataType::Config);
    match &address.table {
        Some(place) => {
            let is_held = is_config == (place.query.database == Database::Config);
            (part == Subset::All || is_held).then_some(Subset::All)
        }
        None if address.is_cli => {
            (part == Subset::All || is_config).then_some(Subset::OfType(DataType::Written))
        }
        None => Some(part),
    }
}

fn part(data_type: i32) -> Result<Subset, CallError> {
    match get_request::DataType::try_from(data_type) {
        Ok(get_request::DataType::All) => Ok(Subset::All),
        Ok(get_request::DataType::Config) => Ok(Subset::OfType(DataType::Config)),
        Ok(get_request::DataType::State) => Ok(Subset::OfType(DataType::State)),
        Ok(get_request::DataType::Operational) => Ok(Subset::OfType(DataType::Operational)),
        Err(_) => Err(CallError::Malformed(format!("unknown data type {data_type}"))),
    }
}
