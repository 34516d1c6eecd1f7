//! Who is calling, and a subscription's place on the roster.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::task::Waker;

use gnmi_proto::gnmi::{self, SubscriptionList};
use parking_lot::Mutex;
use prost::Message;
use tonic::{Request, Status};

use super::Lab;
use super::rule::{Ending, Kind, Rpc, Rule};
use crate::access::Caller;
use crate::calls::Call;
use crate::lockstep::Lockstep;
use crate::target::Target;
use gnmid_device::EVERY_DEVICE;

/// What faults are narrowed by, and what they need to strike.
#[derive(Clone)]
pub(crate) struct Visitor {
    pub(super) caller: Caller,
    pub(super) peer: Option<SocketAddr>,
    pub(super) device: String,
    pub(super) connection: Lockstep,
}

impl Visitor {
    /// Its device is yet to be named.
    pub(crate) fn of<T>(request: &Request<T>, caller: Caller) -> Self {
        let call = request.extensions().get::<Arc<Call>>();
        Self {
            caller,
            peer: request.remote_addr(),
            device: String::new(),
            connection: call.map(|call| call.connection.clone()).unwrap_or_default(),
        }
    }

    pub(super) fn at(self, target: &Target, prefix: Option<&gnmi::Path>) -> Self {
        let device = match target.choose(&self.caller, prefix).map(|chosen| chosen.all) {
            Ok([only]) => only.name(),
            Ok(_) => EVERY_DEVICE,
            Err(_) => prefix.map_or("", |prefix| &prefix.target),
        };
        let recorded = target.options.replay.as_ref().and_then(|it| it.target_name(prefix));
        Self { device: recorded.unwrap_or(device).to_owned(), ..self }
    }
}

/// A subscription on the roster.
pub(super) struct Subscriber {
    pub(super) visitor: Visitor,
    /// Encoded, which is far smaller.
    pub(super) list: Vec<u8>,
    line: Arc<Line>,
}

/// What the roster shares with a subscription's [`Tap`](super::Tap).
#[derive(Default)]
pub(super) struct Line {
    /// Whether `trouble` has anything. Otherwise a response looks no further.
    pub(super) is_troubled: AtomicBool,
    pub(super) is_synced: AtomicBool,
    /// 0 until it is on the roster.
    pub(super) id: AtomicU64,
    pub(super) trouble: Mutex<Trouble>,
}

#[derive(Default)]
pub(super) struct Trouble {
    /// Set along with the first threat.
    pub(super) visitor: Option<Visitor>,
    pub(super) threats: Vec<Threat>,
    pub(super) end: Option<Ending>,
    pub(super) waker: Option<Waker>,
}

/// A standing fault that matches a subscription.
#[derive(Clone)]
pub(super) struct Threat {
    pub(super) rule: Arc<Rule>,
    pub(super) has_struck: bool,
    /// How many notifications have passed it.
    pub(super) passed: u32,
}

impl Subscriber {
    pub(super) fn is_synced(&self) -> bool {
        self.line.is_synced.load(Relaxed)
    }

    /// Forgets the faults that are not among `rules`, and meets those that were set just now.
    pub(super) fn rearm(&self, rules: &[Arc<Rule>], fresh: &[Arc<Rule>]) {
        self.change(|trouble| {
            trouble.threats.retain(|old| rules.iter().any(|rule| Arc::ptr_eq(rule, &old.rule)));
            for rule in fresh.iter().filter(|rule| rule.matches(Rpc::Subscribe, &self.visitor)) {
                match rule.spec.kind {
                    Kind::DropStream { after: None | Some(0), .. }
                    | Kind::DropConnection { after: None | Some(0) } => {
                        if trouble.end.is_none() && rule.strike() {
                            // Not left to the stream, which a client that is not reading holds up.
                            if let Ending::Cut(connection) =
                                trouble.end.insert(rule.ending(&self.visitor))
                            {
                                connection.cut();
                            }
                        }
                    }
                    _ => self.threaten(trouble, rule),
                }
            }
        });
    }

    fn threaten(&self, trouble: &mut Trouble, rule: &Arc<Rule>) {
        if !matches!(
            rule.spec.kind,
            Kind::Status { .. }
                | Kind::DropStream { after: None, .. }
                | Kind::DropConnection { after: None }
        ) {
            trouble.visitor.get_or_insert_with(|| self.visitor.clone());
            trouble.threats.push(Threat { rule: rule.clone(), has_struck: false, passed: 0 });
        }
    }

    fn change(&self, change: impl FnOnce(&mut Trouble)) {
        let mut trouble = self.line.trouble.lock();
        change(&mut trouble);
        self.line.is_troubled.store(trouble.end.is_some() || !trouble.threats.is_empty(), Relaxed);
        if let Some(waker) = trouble.waker.as_ref().filter(|_| trouble.end.is_some()) {
            waker.wake_by_ref();
        }
    }
}

/// A Subscribe call's way onto the roster. Its [`Tap`](super::Tap) takes it off again.
pub(crate) struct Enrolment {
    pub(super) visitor: Visitor,
    pub(super) line: Arc<Line>,
}

/// A subscription that no fault has turned away.
pub(crate) struct Applicant(Option<(Arc<Lab>, Subscriber)>);

impl Enrolment {
    /// Meets the faults that strike a call as it arrives.
    pub(crate) async fn apply(
        self,
        target: &Target,
        list: &SubscriptionList,
    ) -> Result<Applicant, Status> {
        let (prefix, lab) = (list.prefix.as_ref(), target.lab.clone());
        if super::is_own(prefix, list.subscription.iter().map(|one| one.path.as_ref())) {
            return Ok(Applicant(None));
        }
        let visitor = self.visitor.at(target, prefix);
        if lab.is_armed.load(Relaxed) {
            lab.turn_away(&lab.matching(Rpc::Subscribe, &visitor), Rpc::Subscribe, &visitor)
                .await?;
        }
        let subscriber = Subscriber { visitor, list: list.encode_to_vec(), line: self.line };
        Ok(Applicant(Some((lab, subscriber))))
    }
}

impl Applicant {
    /// Puts it on the roster, once its request is known to be good.
    pub(crate) fn accept(self) {
        let Some((lab, subscriber)) = self.0 else { return };
        let mut roster = lab.roster.lock();
        subscriber.change(|trouble| {
            let rules = roster.rules.iter();
            let rules = rules.filter(|rule| rule.matches(Rpc::Subscribe, &subscriber.visitor));
            rules.for_each(|rule| subscriber.threaten(trouble, rule));
        });
        roster.last_id += 1;
        let id = roster.last_id;
        subscriber.line.id.store(id, Relaxed);
        roster.subscribers.insert(id, Arc::new(subscriber));
        roster.note_subscriber(id);
    }
}
