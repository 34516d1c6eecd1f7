//! What a Get or a subscription asks of its sources.

use std::sync::Arc;

use gnmi_proto::gnmi::{self, ModelData};
use gnmi_proto::gnmi_ext::history;
use gnmid_codec::Spelling;
use gnmid_device::{Member, ReadFilter};
use gnmid_store::DataType;
use tonic::Code;

use super::format::Format;
use super::path::FullPath;
use super::source::{Reader, Source};
use super::timing::Trigger;
use super::{Gnmi, target_of};
use crate::auth::audit::{AuditLine, masked};
use crate::call::CallContext;
use crate::limits::{Limit, WildcardCost};
use crate::options::{PrefixStyle, ProtoValues};
use crate::status::{CallError, CallResult};

/// The kinds of read.
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "they are gNMI's")]
pub enum Mode {
    Get,
    Once,
    Poll,
    Stream,
}

/// All of a Get or a subscription list but its paths.
#[allow(missing_docs, reason = "most fields are the request's")]
pub struct Read<'a> {
    pub(crate) gnmi: &'a Gnmi,
    pub context: &'a Arc<CallContext>,
    pub prefix: Option<&'a gnmi::Path>,
    pub mode: Mode,
    pub encoding: i32,
    pub proto_values: ProtoValues,
    /// Whether the client expects values larger than a leaf.
    pub takes_subtrees: bool,
    /// `None` is all data.
    pub data_type: Option<DataType>,
    /// Its `use_models` and its depth.
    pub filter: ReadFilter,
    pub history: Option<history::Request>,
    pub is_config_subscription: bool,
    /// What its wildcards have cost so far.
    pub cost: WildcardCost,
}

/// One path of a [`Read`].
pub struct ReadPath {
    /// Its position in the request.
    pub index: usize,
    /// What it names.
    pub full: Arc<FullPath>,
    /// When it is sent in a STREAM.
    pub trigger: Trigger,
}

impl Read<'_> {
    /// The target in its prefix.
    pub fn target(&self) -> &str {
        target_of(self.prefix)
    }

    /// The devices that it is for, each with the target that its notifications carry.
    pub fn members(&self) -> CallResult<Vec<(&Arc<Member>, &str)>> {
        let members = self.gnmi.members(self.context, self.target())?;
        let is_wildcard = self.gnmi.origins.default.fleet()?.is_wildcard(self.target());
        let target = self.target();
        Ok(members.iter().map(|it| (it, if is_wildcard { it.name() } else { target })).collect())
    }

    /// How the values of a YANG tree are written for it.
    pub fn format(&self) -> CallResult<Format> {
        Format::new(self.encoding, self.proto_values, self.takes_subtrees)
    }

    /// How the paths in the notifications for `origin` and `target` are written.
    pub fn spelling(&self, origin: &str, target: &str) -> Spelling {
        let prefix_elems = match self.gnmi.options.prefix_style {
            PrefixStyle::Request => Some(self.prefix.map_or(0, |prefix| prefix.elem.len())),
            PrefixStyle::Deepest => None,
        };
        Spelling {
            origin: origin.to_owned(),
            is_native: false,
            target: target.to_owned(),
            prefix_elems,
        }
    }

    /// The first of the options that only YANG's trees can honour, if it has any.
    pub fn yang_option(&self) -> Option<&'static str> {
        let options = [
            (!self.filter.models.is_empty(), "use_models"),
            (self.filter.depth > 0, "the depth extension"),
            (self.history.is_some(), "the history extension"),
            (self.is_config_subscription, "a config subscription"),
        ];
        options.into_iter().find_map(|(is_given, name)| is_given.then_some(name))
    }

    /// Hands each source its share of `paths`, and returns all their readers.
    pub(super) fn readers(&self, paths: Vec<ReadPath>) -> CallResult<Vec<Box<dyn Reader>>> {
        let origins = &self.gnmi.origins;
        let members = self.gnmi.members(self.context, self.target())?;
        Limit::Paths
            .check(paths.len().saturating_mul(members.len()), self.context.limits().paths)?;
        let mut shares: Vec<(&dyn Source, Vec<ReadPath>)> = Vec::new();
        for path in paths {
            let source = origins.source(&path.full.origin, self.target());
            match shares.iter_mut().find(|(known, _)| std::ptr::addr_eq(*known, source)) {
                Some((_, share)) => share.push(path),
                None => shares.push((source, vec![path])),
            }
        }
        // Even a request for nothing has options to check.
        if shares.is_empty() {
            shares.push((&*origins.default, Vec::new()));
        }
        let mut readers = Vec::new();
        for (source, paths) in shares {
            let first = paths.first().map(|path| path.full.clone());
            let found = source.read(self, paths);
            readers.extend(found.inspect_err(|error| self.audit(first.as_deref(), error))?);
        }
        Ok(readers)
    }

    /// Records a refusal of the share of paths that starts with `first`.
    fn audit(&self, first: Option<&FullPath>, error: &CallError) {
        if error.code() != Code::PermissionDenied {
            return;
        }
        let paths = first.map(|first| {
            let text = if let CallError::Unreadable(text) = error { text } else { &first.text };
            masked(text.clone(), self.gnmi.origins.has_plain_keys(&first.origin, self.target()))
        });
        let call = if self.mode == Mode::Get { "Get" } else { "Subscribe" };
        let device = self.gnmi.audited_device(self.context, self.target());
        AuditLine { paths, ..AuditLine::new(&self.context.caller, call, device) }
            .write(error.code());
    }
}

impl Gnmi {
    /// What encoding PROTO sends to this call.
    pub(super) fn proto_values(&self, context: &CallContext) -> CallResult<ProtoValues> {
        use ProtoValues::{Auto, Message, Scalar};
        let choices = [("auto", Auto), ("message", Message), ("scalar", Scalar)];
        Ok(context.choice("gnmid-proto-values", &choices)?.unwrap_or(self.options.proto_values))
    }

    /// What a request leaves out of every path. A blank organization or version matches any.
    pub(super) fn read_filter(
        &self,
        use_models: &[ModelData],
        depth: Option<u32>,
    ) -> CallResult<ReadFilter> {
        let mut filter = ReadFilter { depth: depth.unwrap_or(0), ..ReadFilter::default() };
        if use_models.is_empty() {
            return Ok(filter);
        }
        let offered = self.origins.capabilities().supported_models;
        for ModelData { name, organization, version } in use_models {
            let is_match = |model: &ModelData| {
                model.name == *name
                    && (organization.is_empty() || model.organization == *organization)
                    && (version.is_empty() || model.version == *version)
            };
            if !offered.iter().any(is_match) {
                return Err(CallError::Unsupported(format!(
                    "use_models: no model {name:?} with organization {organization:?} and version {version:?}"
                )));
            }
            filter.models.push(name.clone());
        }
        Ok(filter)
    }
}
