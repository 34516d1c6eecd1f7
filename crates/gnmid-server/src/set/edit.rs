//! A Set's operations, resolved and decoded.

use std::sync::Arc;

use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::update_result::Operation;
use gnmi_proto::gnmi::{self, TypedValue, Update};
use gnmi_proto::{EncodedSet, SetResults};
use gnmid_codec::{Decoder, EncodedUpdate, LeafRuns, cli};
use gnmid_device::{Edit, Edits, UnionPart};
use gnmid_schema::{OPENCONFIG, Path};
use gnmid_store::{Branch, Data};
use prost::Message;

use super::{Writes, rows};
use crate::address::{Address, CLI};
use crate::limits::WildcardCost;
use crate::status::{Access, CallError};
use crate::target::Target;
use crate::{CommitError, Device, Member};

pub(super) struct Reader<'a> {
    pub(super) target: &'a Target,
    pub(super) member: &'a Member,
    pub(super) device: &'a Arc<Device>,
    pub(super) request: &'a EncodedSet,
    pub(super) writes: Writes,
    pub(super) cost: WildcardCost,
}

impl Reader<'_> {
    /// In the order in which they apply. `results` gets what to answer if they all succeed.
    pub(super) fn edits(&self, results: &mut SetResults) -> Result<Edits, CallError> {
        let EncodedSet { delete, replace, update, union_replace, .. } = self.request;
        delete.iter().for_each(|path| results.push(Operation::Delete, &path.encode_to_vec()));
        replace.iter().for_each(|one| results.push(Operation::Replace, &encoded_path(one)));
        union_replace
            .iter()
            .for_each(|one| results.push(Operation::UnionReplace, &encoded_path(one)));
        if !union_replace.is_empty() {
            if !(delete.is_empty() && replace.is_empty() && update.is_empty()) {
                return Err(CallError::Malformed(
                    "union_replace cannot share a Set with delete, replace or update".to_owned(),
                ));
            }
            return self.union();
        }
        let mut edits = Edits::default();
        for path in delete {
            let address = self.address(Some(path))?;
            push(&mut edits, &address, self.delete(&address)?);
        }
        let mut is_cli_replaced = false;
        for one in replace {
            let address = self.address(one.path.as_ref())?;
            if !address.is_cli {
                push(&mut edits, &address, self.replace(&address, one)?);
            } else if std::mem::replace(&mut is_cli_replaced, true) || !address.text.0.is_empty() {
                let rule = "takes one replace, at the root, which stands for all configuration";
                return Err(address.origin_error(rule));
            } else {
                edits.push(Edit::clear_all(&address.device.cache.schema));
                push(&mut edits, &address, self.update(&address, one)?);
            }
        }
        self.updates(&mut edits, results)?;
        Ok(edits)
    }

    fn union(&self) -> Result<Edits, CallError> {
        let mut parts = Vec::new();
        for one in &self.request.union_replace {
            let address = self.address(one.path.as_ref())?;
            let (origin, edits) = match address.spelling.origin.as_str() {
                _ if address.is_cli => (CLI, self.update(&address, one)?),
                "" => (OPENCONFIG, self.replace(&address, one)?),
                name => (name, self.replace(&address, one)?),
            };
            for edit in edits {
                parts.push(UnionPart {
                    origin: origin.to_owned(),
                    edit: edit.through(&address.device),
                });
            }
        }
        Ok(Edits::union(self.device.schema(), parts)?)
    }

    fn updates(&self, edits: &mut Edits, results: &mut SetResults) -> Result<(), CallError> {
        let gathered = |runs: &mut Option<(Arc<Device>, LeafRuns<'_>)>, edits: &mut Edits| {
            let Some((device, runs)) = runs else { return };
            for (path, data) in runs.drain() {
                edits.push(Edit::Update(path, data).through(device));
            }
        };
        let families = self.device.families();
        let (mut origin, mut runs) = (None, None);
        for bytes in &self.request.update {
            if let Some(encoded) = EncodedUpdate::new(bytes) {
                if origin.replace(encoded.origin) != Some(encoded.origin) {
                    gathered(&mut runs, edits);
                    runs = self.leaf_runs(encoded.origin, &families);
                }
                if runs.as_mut().and_then(|(_, runs)| runs.add(encoded)).is_some() {
                    results.push(Operation::Update, encoded.path);
                    continue;
                }
            }
            gathered(&mut runs, edits);
            let one = Update::decode(&**bytes)
                .map_err(|error| CallError::Malformed(format!("malformed request: {error}")))?;
            results.push(Operation::Update, &encoded_path(&one));
            let address = self.address(one.path.as_ref())?;
            push(edits, &address, self.update(&address, &one)?);
        }
        gathered(&mut runs, edits);
        Ok(())
    }

    /// The fast way for the updates whose paths have this origin, if the prefix allows one.
    fn leaf_runs<'a>(
        &'a self,
        origin: &str,
        families: &'a [Arc<gnmid_device::Family>],
    ) -> Option<(Arc<Device>, LeafRuns<'a>)> {
        let path = gnmi::Path { origin: origin.to_owned(), ..gnmi::Path::default() };
        let prefix = self
            .address(Some(&path))
            .ok()
            .filter(|prefix| !prefix.is_cli && prefix.table.is_none())?;
        let mut caches = families.iter().map(|family| &family.cache).chain([&self.device.cache]);
        let cache = caches.find(|cache| Arc::ptr_eq(cache, &prefix.device.cache))?;
        let path = prefix.path().ok()?;
        Some((prefix.device, LeafRuns::new(&cache.schema, &cache.mapping, prefix.origin, path)?))
    }

    pub(super) fn address(&self, path: Option<&gnmi::Path>) -> Result<Address, CallError> {
        let address = Address::new(self.target, self.member, self.request.prefix.as_ref(), path)?;
        if super::faults::covers(self.request, &address)? {
            return Ok(address);
        }
        match &address.table {
            Some(place) if !place.query.is_writable() => {
                return Err(CallError::Malformed(format!(
                    "{}: {} is read-only here; a Set takes sonic-db:/CONFIG_DB/localhost",
                    address.text,
                    place.query.database.name()
                )));
            }
            None if !address.is_native && address.device.family().is_none() => {
                return Err(address.origin_error("is read-only"));
            }
            _ => {}
        }
        if (address.is_cli || address.table.is_some()) && self.writes == Writes::State {
            return Err(address.origin_error("has no state"));
        }
        Ok(address)
    }

    /// What is outside the models is as absent as can be, so deleting it succeeds.
    fn delete(&self, address: &Address) -> Result<Vec<Edit>, CallError> {
        if address.is_cli {
            return Err(address.origin_error("takes no delete; update it with `delete` lines"));
        }
        if let Some(place) = &address.table {
            return rows::edit(place, rows::Operation::Delete);
        }
        match address.selector(Access::Write, &self.cost) {
            Err(error) if error.is_outside_models() => Ok(Vec::new()),
            selector => Ok(vec![Edit::Delete(selector?)]),
        }
    }

    pub(super) fn replace(
        &self,
        address: &Address,
        update: &Update,
    ) -> Result<Vec<Edit>, CallError> {
        if let Some(place) = &address.table {
            return rows::edit(place, rows::Operation::Replace(value(address, update)?));
        }
        let (path, data) = decode(address, update)?;
        if path.key().is_some() && data.as_branch().is_some_and(Branch::is_empty) {
            let remedy = "an entry cannot be replaced with nothing; delete it instead";
            return Err(CallError::Malformed(format!("{}: {remedy}", address.text)));
        }
        Ok(vec![Edit::Replace(address.origin.clone(), path, data)])
    }

    pub(super) fn update(
        &self,
        address: &Address,
        update: &Update,
    ) -> Result<Vec<Edit>, CallError> {
        if let Some(place) = &address.table {
            return rows::edit(place, rows::Operation::Update(value(address, update)?));
        }
        if !address.is_cli {
            return decode(address, update).map(|(path, data)| vec![Edit::Update(path, data)]);
        }
        let Some(Typed::AsciiVal(text) | Typed::StringVal(text)) =
            value(address, update)?.and_then(|value| value.value.as_ref())
        else {
            return Err(address.origin_error("takes its lines in ascii_val"));
        };
        let mut lines = Vec::new();
        for line in cli::lines(&address.device.cache.schema, text, &self.cost.visits) {
            lines.push(line.map_err(CommitError::from)?);
            self.cost.check()?;
        }
        Ok(vec![Edit::Lines(lines)])
    }
}

fn push(edits: &mut Edits, address: &Address, new: Vec<Edit>) {
    for edit in new {
        edits.push(edit.through(&address.device));
    }
}

fn encoded_path(update: &Update) -> Vec<u8> {
    update.path.as_ref().map(Message::encode_to_vec).unwrap_or_default()
}

fn decode(address: &Address, update: &Update) -> Result<(Path, Data), CallError> {
    let (path, catalog) = (address.path()?, &address.device.cache);
    let decoder = Decoder { schema: &catalog.schema, origin: &address.origin, path: &path };
    let data = decoder.typed_value(value(address, update)?, &catalog.mapping)?;
    Ok((path, data))
}

#[allow(deprecated)]
fn value<'a>(address: &Address, update: &'a Update) -> Result<Option<&'a TypedValue>, CallError> {
    if update.val.is_none() && update.value.is_some() {
        return Err(CallError::Unsupported(format!(
            "{}: the deprecated field `value` is not supported; use `val`",
            address.text
        )));
    }
    Ok(update.val.as_ref())
}
