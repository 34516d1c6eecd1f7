//! Faults that strike a call as it arrives, and a Get's reply.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gnmi_proto::Reply;
use tonic::Status;

use super::registry::Injector;
use super::rule::{CallInfo, Ending, Kind, Rule};
use crate::limits::RequestKind;

impl Injector {
    /// Delays or refuses `call`, as the faults have it. Returns those that match it.
    pub(crate) async fn apply_faults(&self, call: &CallInfo<'_>) -> Result<Vec<Arc<Rule>>, Status> {
        if !self.has_faults.load(Relaxed) {
            return Ok(Vec::new());
        }
        let rules = self.registry.lock().rules.matching(call);
        let is_subscribe = call.context.kind == RequestKind::Subscribe;
        // A subscription's delay is that of each response.
        for rule in rules.iter().filter(|_| !is_subscribe) {
            if let Kind::Delay { milliseconds } = rule.spec.kind
                && self.strike(rule)
            {
                // Boxed, so that every other call's future stays small.
                Box::pin(tokio::time::sleep(Duration::from_millis(milliseconds))).await;
            }
        }
        let refuses = |rule: &Rule| match rule.spec.kind {
            Kind::Status { .. } | Kind::DropConnection { after: Some(0) } => true,
            Kind::DropStream { after: Some(0), .. } => is_subscribe,
            _ => false,
        };
        let struck = rules.iter().find(|rule| refuses(rule) && self.strike(rule));
        match struck.map(|rule| rule.ending(call)) {
            None => return Ok(rules),
            Some(Ending::Status(status)) => return Err(status),
            Some(Ending::Cut(connection)) => connection.executor.cut(),
        }
        std::future::pending().await
    }

    /// A Get's reply, with the timestamps that the `matched` faults give it.
    pub(crate) fn restamp(&self, matched: &[Arc<Rule>], mut reply: Reply) -> Reply {
        for rule in matched {
            if let Kind::SkewedTimestamps { .. } | Kind::StaleTimestamps {} = rule.spec.kind
                && let Some(time) = reply.timestamp_mut()
                && self.strike(rule)
            {
                *time = rule.restamp(*time);
            }
        }
        reply
    }
}
