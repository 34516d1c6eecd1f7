//! The devices of one server. Each but the first is made when it is first used.

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};
use std::{fmt, thread};

use parking_lot::{Mutex, RwLock};
use tokio::runtime::Handle;

use crate::limits::{Exceeded, Limit};
use crate::set::Gate;
use crate::sonic_db::SonicDb;
use crate::status::CallError;
use crate::{Device, Family, HistoryLimits, Limits};

/// The target that stands for every device.
pub(crate) const EVERY_DEVICE: &str = "*";
const NAME_STEM: &str = "device";

/// Makes the device with a number, or says why not.
type Recipe = Box<dyn Fn(u32) -> Result<Device, String> + Send + Sync>;

/// The devices that one server answers for.
pub struct Fleet {
    first: Arc<Device>,
    members: Vec<Arc<Member>>,
    /// Otherwise a request's target is a mere label.
    is_named: bool,
    workshop: Arc<Workshop>,
}

/// A place in a [`Fleet`], with all that is one device's own.
pub struct Member {
    number: u32,
    name: String,
    device: OnceLock<Arc<Device>>,
    /// Held while the device is made.
    making: Mutex<()>,
    workshop: Arc<Workshop>,
    pub(crate) gate: Gate,
    pub(crate) sonic_db: OnceLock<SonicDb>,
}

struct Workshop {
    recipe: Recipe,
    runtime: Handle,
    /// What every device is given, once the server has started.
    outfit: RwLock<Option<(Vec<Arc<Family>>, HistoryLimits)>>,
}

/// Why a device of a fleet was not made.
#[derive(Debug, thiserror::Error)]
#[error("{name} did not start: {cause}")]
pub struct StartError {
    name: String,
    cause: String,
}

/// The devices that a request is for.
#[derive(Clone, Copy)]
pub(crate) struct Chosen<'a> {
    pub(crate) first: &'a Arc<Member>,
    pub(crate) all: &'a [Arc<Member>],
    pub(crate) is_wildcard: bool,
}

impl Fleet {
    /// One device, which answers to any name. It needs a Tokio runtime.
    pub fn single(device: Arc<Device>) -> Self {
        Self { is_named: false, ..Self::new(device, 1..=1, |_| Err("it is alone".to_owned())) }
    }

    /// The devices with these numbers: `first`, and those that `recipe` makes. It needs a Tokio
    /// runtime.
    pub fn new(
        first: Arc<Device>,
        numbers: RangeInclusive<u32>,
        recipe: impl Fn(u32) -> Result<Device, String> + Send + Sync + 'static,
    ) -> Self {
        let (recipe, runtime) = (Box::new(recipe), Handle::current());
        let workshop = Arc::new(Workshop { recipe, runtime, outfit: RwLock::default() });
        let member = |number| {
            let is_first = number == *numbers.start();
            Arc::new(Member {
                number,
                name: Self::name_of(number),
                device: if is_first { first.clone().into() } else { OnceLock::new() },
                making: Mutex::default(),
                workshop: workshop.clone(),
                gate: Gate::default(),
                sonic_db: OnceLock::new(),
            })
        };
        let members = numbers.clone().map(member).collect();
        Self { first, members, is_named: true, workshop }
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

    /// The first device. What follows from its schema holds for all.
    pub fn first(&self) -> &Arc<Device> {
        &self.first
    }

    /// Whether a request's target chooses a device.
    pub fn is_named(&self) -> bool {
        self.is_named
    }

    /// Starts the histories, which share `history` evenly, and serves `families`.
    pub(crate) fn equip(&self, families: Vec<Arc<Family>>, history: HistoryLimits) {
        let history = history.shared_by(self.members.len());
        let mut outfit = self.workshop.outfit.write();
        for device in self.made() {
            device.keep_history(history);
            device.set_families(&families, history);
        }
        *outfit = Some((families, history));
    }

    /// Serves just these families from now on.
    pub(crate) fn set_families(&self, new: &[Arc<Family>]) {
        if let Some((families, history)) = &mut *self.workshop.outfit.write() {
            self.made().for_each(|device| device.set_families(new, *history));
            *families = new.to_vec();
        }
    }

    /// The devices that have been used.
    pub(crate) fn made(&self) -> impl Iterator<Item = &Arc<Device>> {
        self.members.iter().filter_map(|member| member.device.get())
    }

    /// Whom the target `name` stands for. A device's own `port` reaches no other.
    pub(crate) fn choose(&self, port: Option<Port>, name: &str) -> Result<Chosen<'_>, CallError> {
        let own = port.and_then(|Port(index)| self.members.get(index..=index));
        let within = own.unwrap_or(&self.members);
        let is_wildcard = self.is_named && name == EVERY_DEVICE;
        let first = match is_wildcard || name.is_empty() || !self.is_named {
            true => within.first(),
            false => named(within, name),
        };
        let first = first.ok_or_else(|| {
            let ends = within.first().into_iter().chain(within.iter().skip(1).next_back());
            let served = ends.map(|member| member.name()).collect::<Vec<_>>().join(" to ");
            CallError::UnknownDevice { name: name.to_owned(), served }
        })?;
        let all = if is_wildcard { within } else { std::slice::from_ref(first) };
        Ok(Chosen { first, all, is_wildcard })
    }
}

impl Chosen<'_> {
    /// Makes those that nobody has used yet, on all cores. A failure shows when the device is asked for.
    pub(crate) fn make_all(&self) {
        let unmade: Vec<_> = self.all.iter().filter(|it| it.device_if_made().is_none()).collect();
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

    /// Each path counts once for each device.
    pub(crate) fn check_paths(&self, paths: usize, limits: &Limits) -> Result<(), Exceeded> {
        Limit::Paths.check(paths.saturating_mul(self.all.len()), limits.paths)
    }
}

fn named<'a>(members: &'a [Arc<Member>], name: &str) -> Option<&'a Arc<Member>> {
    let number: u32 = name.strip_prefix(NAME_STEM)?.parse().ok()?;
    let index = number.checked_sub(members.first()?.number)?;
    members.get(index as usize).filter(|member| member.name == name)
}

/// Among a request's extensions if it came to one device's own port: that device's index.
#[derive(Clone, Copy)]
pub(crate) struct Port(pub(crate) usize);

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
        let Workshop { recipe, runtime, outfit } = &*self.workshop;
        let _runtime = runtime.enter();
        let device = recipe(self.number).map(Arc::new);
        let device = device.map_err(|cause| StartError { name: self.name.clone(), cause })?;
        // Held until the device is in its place, so that it misses no change of families.
        let outfit = outfit.read();
        if let Some((families, history)) = &*outfit {
            device.keep_history(*history);
            device.set_families(families, *history);
        }
        device.follow_backend();
        Ok(self.device.get_or_init(|| device))
    }

    /// Its device, if anybody has used it.
    pub fn device_if_made(&self) -> Option<&Arc<Device>> {
        self.device.get()
    }
}

impl fmt::Debug for Fleet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fleet").field("devices", &self.members.len()).finish_non_exhaustive()
    }
}
