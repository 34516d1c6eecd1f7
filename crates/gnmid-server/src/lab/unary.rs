//! Faults that strike a call as it arrives, and a unary call's reply.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gnmi_proto::gnmi::{self, CapabilityRequest, GetRequest};
use gnmi_proto::{EncodedSet, Reply};
use tonic::{Request, Status};

use super::rule::{Ending, Kind, Rpc, Rule};
use super::{Lab, Visitor};
use crate::access::Caller;
use crate::set;
use crate::target::Target;

/// The request of a unary call.
pub(crate) trait Unary: Sync {
    const RPC: Rpc;

    fn prefix(&self) -> Option<&gnmi::Path>;

    /// Whether it is on the origin `gnmid`, which no fault strikes.
    fn is_own(&self) -> bool;
}

impl Unary for CapabilityRequest {
    const RPC: Rpc = Rpc::Capabilities;

    fn prefix(&self) -> Option<&gnmi::Path> {
        None
    }

    fn is_own(&self) -> bool {
        false
    }
}

impl Unary for GetRequest {
    const RPC: Rpc = Rpc::Get;

    fn prefix(&self) -> Option<&gnmi::Path> {
        self.prefix.as_ref()
    }

    fn is_own(&self) -> bool {
        super::is_own(self.prefix(), self.path.iter().map(Some))
    }
}

impl Unary for EncodedSet {
    const RPC: Rpc = Rpc::Set;

    fn prefix(&self) -> Option<&gnmi::Path> {
        self.prefix.as_ref()
    }

    fn is_own(&self) -> bool {
        set::is_of_faults(self)
    }
}

/// The faults that are left to strike a call's reply.
#[derive(Default)]
pub(crate) struct Aftermath(Vec<Arc<Rule>>);

impl Lab {
    /// Delays or refuses `request`, as the faults have it.
    pub(crate) async fn meet<R: Unary>(
        &self,
        target: &Target,
        request: &Request<R>,
    ) -> Result<Aftermath, Status> {
        if request.get_ref().is_own() {
            return Ok(Aftermath::default());
        }
        if let Ok(chosen) = target.choose(&Caller::of(target, request)?, request.get_ref().prefix())
        {
            chosen.check_up()?;
        }
        if !self.is_armed.load(Relaxed) {
            return Ok(Aftermath::default());
        }
        let visitor = Visitor::of(request, Caller::of(target, request)?)
            .at(target, request.get_ref().prefix());
        let rules = self.matching(R::RPC, &visitor);
        for rule in &rules {
            if let Kind::Delay { milliseconds } = rule.spec.kind
                && self.strike(rule)
            {
                // Boxed, so that every other call's future stays small.
                Box::pin(tokio::time::sleep(Duration::from_millis(milliseconds))).await;
            }
        }
        self.turn_away(&rules, R::RPC, &visitor).await?;
        Ok(Aftermath(rules))
    }

    /// A Get's reply, with the timestamps that the faults give it.
    pub(crate) fn restamp(&self, Aftermath(rules): Aftermath, mut reply: Reply) -> Reply {
        for rule in rules {
            if let Kind::SkewedTimestamps { .. } | Kind::StaleTimestamps {} = rule.spec.kind
                && let Some(time) = reply.timestamp_mut()
                && self.strike(&rule)
            {
                *time = rule.restamp(*time);
            }
        }
        reply
    }

    pub(super) fn matching(&self, rpc: Rpc, visitor: &Visitor) -> Vec<Arc<Rule>> {
        self.roster.lock().rules.iter().filter(|rule| rule.matches(rpc, visitor)).cloned().collect()
    }

    pub(super) async fn turn_away(
        &self,
        rules: &[Arc<Rule>],
        rpc: Rpc,
        visitor: &Visitor,
    ) -> Result<(), Status> {
        let refuses = |rule: &Rule| match rule.spec.kind {
            Kind::Status { .. } | Kind::DropConnection { after: Some(0) } => true,
            Kind::DropStream { after: Some(0), .. } => rpc == Rpc::Subscribe,
            _ => false,
        };
        let struck = rules.iter().find(|rule| refuses(rule) && self.strike(rule));
        match struck.map(|rule| rule.ending(visitor)) {
            None => return Ok(()),
            Some(Ending::Status(status)) => return Err(status),
            Some(Ending::Cut(connection)) => connection.cut(),
        }
        std::future::pending().await
    }
}
