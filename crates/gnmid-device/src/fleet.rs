//! The devices of one server. Each but the first is made when it is first used.

use std::error::Error;
use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};
use std::thread;

use parking_lot::{Mutex, RwLock};
use tokio::runtime::Handle;
use tokio::time::Instant;

use crate::device::Device;
use crate::family::Family;
use crate::history::HistoryLimits;
use crate::set::{CommitGuard, CommitLock};

/// The target that stands for every device.
pub const EVERY_DEVICE: &str = "*";
const NAME_STEM: &str = "device";

/// Makes the device with a number, or says why not.
type MakeDevice = Box<dyn Fn(u32) -> Result<Device, Box<dyn Error>> + Send + Sync>;

/// The devices that one server answers for.
pub struct Fleet {
    first: Arc<Device>,
    members: Vec<Arc<Member>>,
    /// Otherwise a request's target is a mere label.
    is_named: bool,
    factory: Arc<DeviceFactory>,
}

/// One device of a [`Fleet`]. Until first use, it has only a name and the lock that orders its Sets.
pub struct Member {
    number: u32,
    name: String,
    device: OnceLock<Arc<Device>>,
    /// Held while the device is made.
    making: Mutex<()>,
    /// The end of a reboot that began before the device was made.
    back_at: Mutex<Option<Instant>>,
    factory: Arc<DeviceFactory>,
    commit_lock: CommitLock,
}

struct DeviceFactory {
    make: MakeDevice,
    runtime: Handle,
    /// What every device is given, once the server has started.
    setup: RwLock<Option<(Vec<Arc<Family>>, HistoryLimits)>>,
}

/// Why a device of a fleet was not made.
#[derive(Debug, thiserror::Error)]
#[error("{name} did not start: {cause}")]
pub struct StartError {
    name: String,
    cause: String,
}

/// A request's target that names no device.
#[derive(Debug, thiserror::Error)]
#[error("no device is named {name:?}: this address serves {served}")]
pub struct UnknownDevice {
    /// The target.
    pub name: String,
    /// The names that there are.
    pub served: String,
}

impl Fleet {
    /// The name of the first device, and so of a lone one.
    pub const LONE_NAME: &str = "device1";

    /// One device, which answers to any name. It needs a Tokio runtime.
    pub fn single(device: Arc<Device>) -> Self {
        Self { is_named: false, ..Self::new(device, 1..=1, |_| Err("it is alone".into())) }
    }

    /// The devices with these numbers: `first`, and those that `make` makes. It needs a Tokio
    /// runtime.
    pub fn new(
        first: Arc<Device>,
        numbers: RangeInclusive<u32>,
        make: impl Fn(u32) -> Result<Device, Box<dyn Error>> + Send + Sync + 'static,
    ) -> Self {
        let factory = Arc::new(DeviceFactory {
            make: Box::new(make),
            runtime: Handle::current(),
            setup: RwLock::default(),
        });
        let member = |number| {
            let is_first = number == *numbers.start();
            Arc::new(Member {
                number,
                name: Self::name_of(number),
                device: if is_first { first.clone().into() } else { OnceLock::new() },
                making: Mutex::default(),
                back_at: Mutex::default(),
                factory: factory.clone(),
                commit_lock: CommitLock::default(),
            })
        };
        let members = numbers.clone().map(member).collect();
        Self { first, members, is_named: true, factory }
    }

    /// The name of the device with this number.
    pub fn name_of(number: u32) -> String {
        format!("{NAME_STEM}{number}")
    }

    /// In the order of their numbers.
    pub fn members(&self) -> &[Arc<Member>] {
        &self.members
    }

    /// The member with this name.
    pub fn member(&self, name: &str) -> Option<&Arc<Member>> {
        named(&self.members, name)
    }

    /// The member with this number.
    pub fn numbered(&self, number: u32) -> Option<&Arc<Member>> {
        numbered(&self.members, number)
    }

    /// The first device. What follows from its schema holds for all.
    pub fn first(&self) -> &Arc<Device> {
        &self.first
    }

    /// Whether a request's target chooses a device.
    pub fn is_named(&self) -> bool {
        self.is_named
    }

    /// Starts the histories, which share `history` evenly, and serves `families`.
    pub fn start(&self, families: Vec<Arc<Family>>, history: HistoryLimits) {
        let history = history.shared_by(self.members.len());
        let mut setup = self.factory.setup.write();
        for device in self.made() {
            device.keep_history(history);
            device.set_families(&families, history);
        }
        *setup = Some((families, history));
    }

    /// Serves just these families from now on.
    pub fn set_families(&self, new: &[Arc<Family>]) {
        if let Some((families, history)) = &mut *self.factory.setup.write() {
            for device in self.made() {
                device.set_families(new, *history);
            }
            *families = new.to_vec();
        }
    }

    /// The devices that have been used.
    pub fn made(&self) -> impl Iterator<Item = &Arc<Device>> {
        self.members.iter().filter_map(|member| member.device.get())
    }

    /// Whether the target `name` stands for every device.
    pub fn is_wildcard(&self, name: &str) -> bool {
        self.is_named && name == EVERY_DEVICE
    }

    /// The members, at least one, that the target `name` stands for. A connection that is for
    /// the member at the index `only` reaches no other.
    pub fn choose(&self, only: Option<usize>, name: &str) -> Result<&[Arc<Member>], UnknownDevice> {
        let within =
            only.and_then(|index| self.members.get(index..=index)).unwrap_or(&self.members);
        if self.is_wildcard(name) {
            return Ok(within);
        }
        let is_any = name.is_empty() || !self.is_named;
        let chosen = if is_any { within.first() } else { named(within, name) };
        chosen.map(std::slice::from_ref).ok_or_else(|| {
            let served = match within {
                [first, .., last] => format!("{} to {}", first.name, last.name),
                _ => within.iter().map(|only| only.name()).collect(),
            };
            UnknownDevice { name: name.to_owned(), served }
        })
    }
}

fn named<'a>(members: &'a [Arc<Member>], name: &str) -> Option<&'a Arc<Member>> {
    let number: u32 = name.strip_prefix(NAME_STEM)?.parse().ok()?;
    numbered(members, number).filter(|member| member.name == name)
}

fn numbered(members: &[Arc<Member>], number: u32) -> Option<&Arc<Member>> {
    members.get(number.checked_sub(members.first()?.number)? as usize)
}

impl Member {
    /// Its number in the whole fleet, from 1.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// Its name in the whole fleet.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its device, which is made now if nobody has used it yet.
    pub fn device(&self) -> Result<&Arc<Device>, StartError> {
        if let Some(device) = self.device.get() {
            return Ok(device);
        }
        let _making = self.making.lock();
        if let Some(device) = self.device.get() {
            return Ok(device);
        }
        let DeviceFactory { make, runtime, setup } = &*self.factory;
        let _runtime = runtime.enter();
        let failure = |cause| StartError { name: self.name.clone(), cause: format!("{cause}") };
        let device = Arc::new(make(self.number).map_err(failure)?);
        // Held until the device is in its place, so that it misses no change of families.
        let setup = setup.read();
        if let Some((families, history)) = &*setup {
            device.keep_history(*history);
            device.set_families(families, *history);
        }
        let back_at = *self.back_at.lock();
        if let Some(back_at) = back_at {
            device.reboot(back_at);
            device.boot_if_due(Instant::now());
        }
        device.follow_backend();
        Ok(self.device.get_or_init(|| device))
    }

    /// Makes the devices that nobody has used yet, on all cores. A failure shows when the device is
    /// asked for.
    pub fn make_all<'a>(members: impl Iterator<Item = &'a Arc<Self>>) {
        let unmade: Vec<_> = members.filter(|member| member.device.get().is_none()).collect();
        if unmade.len() < 2 {
            return;
        }
        let cores = thread::available_parallelism().map_or(1, usize::from);
        thread::scope(|scope| {
            for share in unmade.chunks(unmade.len().div_ceil(cores)) {
                let make = move || share.iter().all(|member| member.device().is_ok());
                let _ = thread::Builder::new().spawn_scoped(scope, make);
            }
        });
    }

    /// [`Device::reboot`], without making the device, so that a whole fleet can go down at once.
    pub fn reboot(&self, back_at: Instant) {
        let _making = self.making.lock();
        if let Some(device) = self.device.get() {
            return device.reboot(back_at);
        }
        let mut current = self.back_at.lock();
        *current = Some(back_at).max(*current);
    }

    /// Whether its device is down, or would be if it had been made.
    pub fn is_rebooting(&self) -> bool {
        match self.device.get() {
            Some(device) => device.is_rebooting(),
            None => self.back_at.lock().is_some_and(|back_at| back_at > Instant::now()),
        }
    }

    /// Waits for the Sets before this one.
    pub fn lock_commits(&self) -> Result<CommitGuard<'_>, StartError> {
        Ok(self.commit_lock.lock(self.device()?))
    }

    /// Whether a Set would have to wait for another writer just now, or for its device to be made.
    pub fn is_busy(&self) -> bool {
        self.commit_lock.is_locked() || self.device.get().is_none_or(|device| device.is_busy())
    }

    /// Its device, if anybody has used it.
    pub fn device_if_made(&self) -> Option<&Arc<Device>> {
        self.device.get()
    }
}
