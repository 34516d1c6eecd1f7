//! The source of the devices' own data: in their native models, in other families, and as CLI text.

use std::collections::HashSet;
use std::sync::Arc;

use gnmi_proto::gnmi::typed_value::Value;
use gnmi_proto::gnmi::{CapabilityResponse, ModelData};
use gnmid_codec::cli;
use gnmid_device::{
    Clock, CommitError, Device, EVERY_DEVICE, Edit, Fleet, Member, SchemaCache, Subset,
    meant_origin,
};
use gnmid_schema::{OPENCONFIG, Origin, RFC7951};
use gnmid_store::{DataType, Scope};

use super::format::Format;
use super::origins::model_data;
use super::path::FullPath;
use super::read::{Mode, Read, ReadPath};
use super::source::{DefaultSource, Operation, Reader, Set, Source};
use super::timing::Content;
use super::tree::{self, DeviceReaders, ResolvedPath, ResolvedPaths};
use crate::status::{CallError, CallResult};

/// The origin of the configuration as text.
pub(super) const CLI: &str = "cli";
/// The same, named in the manner that `union_replace` describes.
const OWN_CLI: &str = "gnmid_cli";

pub(crate) struct ModelSource {
    fleet: Arc<Fleet>,
    /// The origins of the other sources, to suggest in place of an unknown one.
    suggested: Vec<&'static str>,
}

fn is_cli(path: &FullPath) -> bool {
    path.origin == CLI || path.origin == OWN_CLI
}

impl ModelSource {
    pub(crate) fn new(fleet: Arc<Fleet>, others: &[Arc<dyn Source>]) -> Self {
        let others = others.iter().filter(|source| source.is_suggested());
        let suggested = others.filter_map(|source| source.origins().first().copied()).collect();
        Self { fleet, suggested }
    }

    /// The tree that has `path`, which is that of `native` or a translation of it.
    fn find(&self, native: &Arc<Device>, path: &FullPath) -> CallResult<(Arc<Device>, Origin)> {
        // The lines of CLI text reach every module.
        let name = if is_cli(path) { RFC7951 } else { &path.origin };
        let schema = native.schema();
        let own = || Some((native.clone(), schema.origin(meant_origin(schema, name))?));
        native.find_family(name, &path.text).or_else(own).ok_or_else(|| {
            let families = native.families();
            let mut known = vec![OPENCONFIG];
            known.extend(families.iter().map(|it| it.name()).filter(|&name| name != OPENCONFIG));
            known.extend([RFC7951, CLI].iter().chain(&self.suggested));
            CallError::Unsupported(format!(
                "unknown origin {name:?}: use {} or a module's name{}",
                known.join(", "),
                schema.suggest_origin(name)
            ))
        })
    }
}

impl Source for ModelSource {
    fn origins(&self) -> &'static [&'static str] {
        &[CLI, OWN_CLI]
    }

    fn schemas(&self) -> Vec<Arc<SchemaCache>> {
        let mut schemas = vec![self.fleet.first().cache.clone()];
        schemas.extend(self.fleet.first().families().iter().map(|family| family.cache.clone()));
        schemas
    }

    fn read(&self, read: &Read<'_>, paths: Vec<ReadPath>) -> CallResult<Vec<Box<dyn Reader>>> {
        read.format()?;
        let members = read.members()?;
        let Some((first, _)) = members.first() else { return Ok(Vec::new()) };
        let mut resolved = ResolvedPaths::default();
        for path in paths {
            let (device, origin) = self.find(first.device()?, &path.full)?;
            resolved.push(read, path, device, &origin)?;
            // A Get is refused, and audited, even if a later path is faulty.
            if let Some(path) = resolved.paths.last().filter(|_| read.mode == Mode::Get) {
                readable_scope(read, path)?;
            }
        }

        let mut readers = DeviceReaders::new(read);
        for mut path in resolved.finish() {
            let scope = readable_scope(read, &path)?;
            if is_cli(&path.path.full) {
                read_as_lines(read, &mut path)?;
            }
            Member::make_all(members.iter().map(|&(member, _)| member));
            let mut devices = Vec::new();
            for &(member, target) in &members {
                devices.push((member.device()?.in_family_of(&path.device)?, target));
            }
            path.add_to(&mut readers, read, scope, &devices);
        }
        Ok(readers.finish())
    }

    fn edit(
        &self,
        set: &Set<'_>,
        path: &FullPath,
        operation: Operation<'_>,
    ) -> CallResult<Vec<Edit>> {
        if is_cli(path) {
            return Ok(vec![lines(set, path, operation)?]);
        }
        let (device, origin) = self.find(set.device, path)?;
        let edit = tree::edit(set, &device.cache, origin, path, operation)?;
        Ok(edit.map(|edit| edit.through(&device)).into_iter().collect())
    }

    fn locate(&self, set: &Set<'_>, prefix: &FullPath) -> Option<(Arc<Device>, Origin)> {
        self.find(set.device, prefix).ok().filter(|_| !is_cli(prefix))
    }
}

/// What the caller may read of the tree of `path`, unless that is nothing of what it selects.
fn readable_scope(read: &Read<'_>, path: &ResolvedPath) -> CallResult<Option<Arc<Scope>>> {
    // A user's rules are about the native tree.
    let user = read.context.caller.permissions();
    let scope = path.device.family().map_or_else(|| user.clone(), |it| user.within(it)).read;
    if scope.as_ref().is_some_and(|scope| !scope.intersects(&path.selector)) {
        return Err(CallError::Unreadable(path.path.full.text.clone()));
    }
    Ok(scope)
}

/// CLI text has the configuration that was written, in ASCII.
fn read_as_lines(read: &Read<'_>, resolved: &mut ResolvedPath) -> CallResult<()> {
    let ReadPath { full, trigger, .. } = &resolved.path;
    if resolved.format != Format::Text {
        let origin = &full.origin;
        return Err(CallError::Unsupported(format!("origin {origin} has the encoding ASCII only")));
    }
    if read.data_type.is_some_and(|data_type| data_type != DataType::Config) {
        return Err(CallError::NoData(full.text.clone()));
    }
    resolved.format = Format::Lines;
    resolved.feeds = vec![(Subset::OfType(DataType::Written), trigger.timing(Content::Events))];
    Ok(())
}

fn lines(set: &Set<'_>, path: &FullPath, operation: Operation<'_>) -> CallResult<Edit> {
    if set.is_state {
        return Err(path.origin_error("has no state"));
    }
    let (Operation::Replace(value) | Operation::Update(value)) = operation else {
        return Err(path.origin_error("takes no delete; update it with `delete` lines"));
    };
    let Some(Value::AsciiVal(text) | Value::StringVal(text)) =
        value.and_then(|it| it.value.as_ref())
    else {
        return Err(path.origin_error("takes its lines in ascii_val"));
    };
    let mut lines = Vec::new();
    for line in cli::lines(set.device.schema(), text, &set.cost.visits) {
        lines.push(line.map_err(CommitError::from)?);
        set.cost.check()?;
    }
    Ok(Edit::Lines(lines))
}

impl DefaultSource for ModelSource {
    fn capabilities(&self, other: Vec<ModelData>) -> CapabilityResponse {
        let schemas = self.schemas();
        let own = schemas.iter().flat_map(|cache| cache.schema.modules()).map(model_data);
        let mut seen = HashSet::new();
        let models =
            own.chain(other).filter(|it| seen.insert((it.name.clone(), it.version.clone())));
        CapabilityResponse {
            supported_models: models.collect(),
            supported_encodings: Format::ENCODINGS.map(i32::from).to_vec(),
            g_nmi_version: gnmi_proto::VERSION.to_owned(),
            extension: Vec::new(),
        }
    }

    fn clock(&self) -> Clock {
        self.fleet.first().clock.clone()
    }

    fn fleet(&self) -> CallResult<&Arc<Fleet>> {
        Ok(&self.fleet)
    }

    fn device_name<'a>(&'a self, index: Option<usize>, target: &'a str) -> &'a str {
        match self.fleet.choose(index, target) {
            Ok([only]) => only.name(),
            Ok(_) => EVERY_DEVICE,
            Err(_) => target,
        }
    }

    fn has_device(&self, name: &str) -> bool {
        self.fleet.member(name).is_some()
    }
}
