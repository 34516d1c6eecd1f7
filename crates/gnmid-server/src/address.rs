//! From a request's prefix and path to a place in one of the target's trees.

use std::sync::Arc;

use gnmi_proto::gnmi;
use gnmid_codec::{Spelling, from_gnmi_path, typemap};
use gnmid_schema::{OPENCONFIG, Origin, Path, PathError, PathText, RFC7951, Selector};

use crate::limits::WildcardCost;
use crate::sonic_db::{self, Place};
use crate::status::{Access, CallError};
use crate::target::Chosen;
use crate::target::Target;
use crate::{CommitError, Device, Member, PrefixStyle, lab};

/// The origin of the configuration as text.
pub(crate) const CLI: &str = "cli";
/// The same, named in the manner that `union_replace` describes.
pub(crate) const OWN_CLI: &str = "gnmid_cli";
/// The origins that no family may be named after.
pub const RESERVED_ORIGINS: &[&str] =
    &[CLI, OWN_CLI, sonic_db::ORIGIN, typemap::ORIGIN, typemap::MODULE, lab::ORIGIN];

/// A full path, with the tree that its origin selects.
pub(crate) struct Address {
    pub(crate) device: Arc<Device>,
    /// Whether that is a device of the fleet, rather than something served beside one.
    pub(crate) is_native: bool,
    /// Whom the request is for, if devices have names.
    pub(crate) device_name: Option<String>,
    pub(crate) origin: Origin,
    /// Whether its values are lines of text. Its path then reaches every module.
    pub(crate) is_cli: bool,
    /// What it names, if it is a path in one of SONiC's databases rather than in YANG.
    pub(crate) table: Option<Place>,
    pub(crate) text: PathText,
    pub(crate) spelling: Spelling,
}

impl Address {
    pub(crate) fn new(
        target: &Target,
        member: &Member,
        prefix: Option<&gnmi::Path>,
        path: Option<&gnmi::Path>,
    ) -> Result<Self, CallError> {
        let (name, text) = join(prefix, path)?;
        let name = &name;
        let absent = gnmi::Path::default();
        let prefix = prefix.unwrap_or(&absent);
        let is_cli = name == CLI || name == OWN_CLI;
        let native = member.device()?;
        let is_table = sonic_db::is_addressed(name, &prefix.target);
        let tables = if is_table { target.sonic_db(member)? } else { None };
        let table = tables.map(|tables| tables.locate(name, &prefix.target, &text)).transpose()?;
        let (device, origin) = match table.as_ref().map(Place::device) {
            Some(device) => (device.clone(), device.cache.schema.whole()),
            None => find_origin(target, native, if is_cli { RFC7951 } else { name }, &text)?,
        };
        let spelling = Spelling {
            origin: name.clone(),
            target: prefix.target.clone(),
            prefix_elems: (target.options.prefix_style == PrefixStyle::Request)
                .then_some(prefix.elem.len()),
        };
        let is_native = Arc::ptr_eq(&device, native);
        let named = if prefix.target.is_empty() { member.name() } else { &prefix.target };
        let device_name = target.fleet.is_named().then(|| named.to_owned());
        Ok(Self { device, is_native, device_name, origin, is_cli, table, text, spelling })
    }

    /// The same path on each of the `chosen` devices, given that it is the one on the first.
    /// A tree that they all share, such as the typemap, is read once.
    pub(crate) fn on_each(
        self,
        target: &Target,
        chosen: Chosen<'_>,
        prefix: Option<&gnmi::Path>,
        path: Option<&gnmi::Path>,
    ) -> Result<Vec<Self>, CallError> {
        let is_of_server =
            !self.is_native && self.table.is_none() && self.device.family().is_none();
        if !chosen.is_wildcard || is_of_server {
            return Ok(vec![self]);
        }
        let on = |member: &Arc<Member>| {
            let mut address = Self::new(target, member, prefix, path)?;
            member.name().clone_into(&mut address.spelling.target);
            // A translator may have been reloaded meanwhile.
            match Arc::ptr_eq(address.device.schema(), self.device.schema()) {
                true => Ok(address),
                false => Err(CommitError::Unloaded(address.spelling.origin).into()),
            }
        };
        Member::make_all(chosen.all);
        chosen.all.iter().map(on).collect()
    }

    /// Every place that it matches.
    pub(crate) fn selector(
        &self,
        access: Access,
        cost: &WildcardCost,
    ) -> Result<Selector, CallError> {
        if let Some(place) = &self.table {
            return Ok(place.selector());
        }
        let schema = &self.device.cache.schema;
        let selector = Selector::counting(schema, &self.origin, &self.text.0, &cost.visits);
        cost.check()?;
        selector.map_err(|error| self.error(error, access))
    }

    /// The one place that it names.
    pub(crate) fn path(&self) -> Result<Path, CallError> {
        Path::resolve(&self.device.cache.schema, &self.origin, &self.text.0)
            .map_err(|error| self.error(error, Access::Write))
    }

    /// Refuses a request that breaks a `rule` of its origin.
    pub(crate) fn origin_error(&self, rule: &str) -> CallError {
        CallError::Malformed(format!("{}: origin {} {rule}", self.text, self.spelling.origin))
    }

    fn error(&self, error: PathError, access: Access) -> CallError {
        CallError::Path { path: self.text.to_string(), error: Box::new(error), access }
    }
}

/// The origin and the elements of a request's path under its prefix.
pub(crate) fn join(
    prefix: Option<&gnmi::Path>,
    path: Option<&gnmi::Path>,
) -> Result<(String, PathText), CallError> {
    let absent = gnmi::Path::default();
    let (prefix, path) = (prefix.unwrap_or(&absent), path.unwrap_or(&absent));
    refuse_old_style(prefix)?;
    refuse_old_style(path)?;
    let mut text = from_gnmi_path(prefix);
    text.0.extend(from_gnmi_path(path).0);
    let has_prefix = !prefix.origin.is_empty() || !prefix.elem.is_empty();
    if has_prefix && !path.origin.is_empty() {
        let rule = "a path may have an origin only if the prefix has no origin and no elements";
        return Err(CallError::Malformed(format!("{text}: {rule}")));
    }
    let name = if path.origin.is_empty() { &prefix.origin } else { &path.origin };
    Ok((name.clone(), text))
}

/// Reading `element` as an empty `elem` would turn a delete into one of everything.
#[allow(deprecated)]
fn refuse_old_style(path: &gnmi::Path) -> Result<(), CallError> {
    if path.elem.is_empty() && !path.element.is_empty() {
        let path = path.element.join("/");
        return Err(CallError::Unsupported(format!(
            "/{path}: the deprecated field `element` is not supported; use `elem`"
        )));
    }
    Ok(())
}

fn find_origin(
    target: &Target,
    native: &Arc<Device>,
    name: &str,
    path: &PathText,
) -> Result<(Arc<Device>, Origin), CallError> {
    if name == sonic_db::ORIGIN {
        return Err(CallError::Unsupported(format!("origin {name} needs SONiC's models")));
    }
    if name == lab::ORIGIN {
        let device = target.lab.device(target)?;
        return Ok((device.clone(), device.schema().whole()));
    }
    let own_module = target.typemap_schema.module(name);
    let is_typemap = name == typemap::ORIGIN
        || own_module.is_some_and(|module| module.origin() == Some(typemap::ORIGIN));
    if let Some(found) = native.find_family(name, path).filter(|_| !is_typemap) {
        return Ok(found);
    }
    let device = if is_typemap { target.typemap()? } else { native.clone() };
    let origin = device.cache.schema.origin(name).ok_or_else(|| {
        let suggestion = device.cache.schema.suggest_origin(name);
        let families = native.families();
        let families: String = families.iter().map(|family| family.name()).filter(|&name| name != OPENCONFIG).flat_map(|name| [name, ", "]).collect();
        CallError::Unsupported(format!(
            "unknown origin {name:?}: use openconfig, {families}rfc7951, cli, gnmid, gnmi.schemas or a module's name{suggestion}"
        ))
    })?;
    Ok((device, origin))
}
