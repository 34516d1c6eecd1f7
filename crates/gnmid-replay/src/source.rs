//! A recording as the source of every origin.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use gnmi_proto::gnmi::{self, CapabilityResponse, Encoding, ModelData};
use gnmid_codec::Spelling;
use gnmid_device::{Clock, EVERY_DEVICE, Fleet, UnknownDevice};
use gnmid_server::source::{Content, DefaultSource, Mode, Read, ReadPath, Reader, Source};
use gnmid_server::{CallError, CallResult, Limit, ProtoValues};

use crate::cursor::Cursor;
use crate::load;
use crate::pattern::{self, Hit};
use crate::reader::{Feed, RecordedTarget, TrackReader};
use crate::recording::{Recording, RecordingError};
use crate::render::TrackRenderer;
use crate::selection::{Selection, Span};
use crate::track::{Opacity, Track};
use crate::values::Style;

/// About what one match of a path takes.
const HIT_BYTES: usize = 400;

/// A recording, ready to be served.
pub struct RecordingSource {
    capabilities: CapabilityResponse,
    recorded_encoding: Option<Encoding>,
    targets: Vec<Arc<RecordedTarget>>,
    clock: Clock,
}

impl RecordingSource {
    /// The speeds that it can play at.
    pub const SPEEDS: RangeInclusive<f64> = 0.001..=1_000_000.0;

    /// `speed` is one of [`RecordingSource::SPEEDS`].
    pub fn new(recording: Recording, speed: f64, loops: bool) -> Result<Self, RecordingError> {
        let tracks = load::tracks(&recording, loops)?;
        let recorded_encoding = recording.request.as_ref().map(gnmi::SubscriptionList::encoding);
        let has_messages = tracks
            .iter()
            .any(|track| (0..track.size()).any(|id| track[id].opacity == Some(Opacity::Protobuf)));
        // Plain JSON is the one encoding that needs no types.
        let encodings = match recorded_encoding {
            None => vec![Encoding::Json, Encoding::JsonIetf, Encoding::Proto],
            Some(only) if only == Encoding::Json || has_messages => vec![only],
            Some(recorded) => vec![Encoding::Json, recorded],
        };
        let unknown = || CapabilityResponse {
            g_nmi_version: gnmi_proto::VERSION.to_owned(),
            ..CapabilityResponse::default()
        };
        let capabilities = CapabilityResponse {
            supported_encodings: encodings.into_iter().map(i32::from).collect(),
            ..recording.capabilities.unwrap_or_else(unknown)
        };
        let target = |track| RecordedTarget { cursor: Cursor::new(&track, speed, loops), track };
        let targets = tracks.into_iter().map(target).map(Arc::new).collect();
        Ok(Self { capabilities, recorded_encoding, targets, clock: Clock::start() })
    }

    fn has_names(&self) -> bool {
        self.targets.iter().any(|target| !target.track.name.is_empty())
    }

    /// How the values of `read` are written. It refuses the options that would need the models.
    fn style(&self, read: &Read<'_>) -> CallResult<Style> {
        let offered: Vec<_> = self.capabilities.supported_encodings().collect();
        let asked = Encoding::try_from(read.encoding);
        let Some(encoding) = asked.ok().filter(|asked| offered.contains(asked)) else {
            let name =
                asked.map_or_else(|_| read.encoding.to_string(), |it| it.as_str_name().into());
            let offered: Vec<_> = offered.iter().map(Encoding::as_str_name).collect();
            return Err(CallError::Unsupported(format!(
                "this recording cannot be replayed in encoding {name}: use {}",
                offered.join(" or ")
            )));
        };
        let has_messages = offered == [Encoding::Proto];
        let is_chosen = |form| encoding == Encoding::Proto && read.proto_values == form;
        let options = [
            (is_chosen(ProtoValues::Message) && !has_messages, "gnmid-proto-values: message"),
            (is_chosen(ProtoValues::Scalar) && has_messages, "gnmid-proto-values: scalar"),
        ];
        let given = options.into_iter().find_map(|(is_given, name)| is_given.then_some(name));
        let data_type = read.data_type.map(|_| "a data type other than ALL");
        if let Some(name) = given.or(read.yang_option()).or(data_type) {
            return Err(CallError::Unsupported(format!("a replay cannot honour {name}")));
        }
        Ok(Style { encoding, is_recorded: self.recorded_encoding == Some(encoding) })
    }

    /// The targets that `name` stands for, each with the name that replies carry.
    fn choose<'a>(&'a self, name: &'a str) -> CallResult<Vec<(&'a Arc<RecordedTarget>, &'a str)>> {
        let all = self.targets.iter().map(|target| (target, target.track.name.as_str()));
        if name == EVERY_DEVICE && self.has_names() {
            return Ok(all.collect());
        }
        let is_any = name.is_empty() || !self.has_names();
        let Some((target, _)) = all.clone().find(|&(_, own)| is_any || own == name) else {
            let served = all.map(|(_, own)| own).collect::<Vec<_>>().join(", ");
            return Err(UnknownDevice { name: name.to_owned(), served }.into());
        };
        Ok(vec![(target, name)])
    }

    fn check_origin(&self, origin: &str) -> CallResult<()> {
        let has_origin =
            |track: &Track| track.roots.contains_key(origin) || track.has_module(origin);
        if origin.is_empty() || self.targets.iter().any(|target| has_origin(&target.track)) {
            return Ok(());
        }
        Err(CallError::Unsupported(format!("the recording has nothing in origin {origin:?}")))
    }
}

/// In a subscription, paths with the same origin and timing share their notifications.
fn group(paths: &[ReadPath], mode: Mode) -> Vec<Vec<&ReadPath>> {
    let mut groups = Vec::<Vec<_>>::new();
    let mut by_key = HashMap::new();
    for path in paths {
        let alone = (mode == Mode::Get).then_some(path.index);
        let key = (alone, &path.full.origin, path.trigger.timing(Content::Unknown), repeats(path));
        let index = *by_key.entry(key).or_insert(groups.len());
        match groups.get_mut(index) {
            Some(group) => group.push(path),
            None => groups.push(vec![path]),
        }
    }
    groups
}

/// TARGET_DEFINED does what the recorded target did, and so sends a value that it repeated again.
fn repeats(path: &ReadPath) -> bool {
    path.trigger.is_target_defined && !path.trigger.timing(Content::Measurements).suppress_redundant
}

impl Source for RecordingSource {
    fn origins(&self) -> &'static [&'static str] {
        &[]
    }

    fn read(&self, read: &Read<'_>, paths: Vec<ReadPath>) -> CallResult<Vec<Box<dyn Reader>>> {
        // There are no models to apply rules by.
        if read.context.caller.permissions().read.is_some() {
            let cause = "a user with path rules may not read a replay";
            return Err(CallError::Forbidden(cause.to_owned()));
        }
        let style = self.style(read)?;
        // If both are unknown, a Get reports the target and a subscription the origin.
        if read.mode == Mode::Get {
            self.choose(read.target())?;
        }
        paths.iter().try_for_each(|path| self.check_origin(&path.full.origin))?;
        let targets = self.choose(read.target())?;
        let count = paths.len().saturating_mul(targets.len());
        Limit::Paths.check(count, read.context.limits().paths)?;
        let groups = group(&paths, read.mode);
        let mut memory = read.context.lease();
        let mut feeds_by_target = Vec::new();
        for (target, name) in targets {
            let mut feeds = Vec::new();
            for group in &groups {
                let [first, ..] = group.as_slice() else { continue };
                let mut hits = Vec::new();
                for path in group {
                    let found = pattern::hits(&target.track, &path.full, &read.cost)?;
                    memory.grow(found.len() * HIT_BYTES)?;
                    hits.extend(found);
                }
                let selection = Selection::new(&target.track, hits);
                memory.grow(selection.bytes())?;
                let spelling = read.spelling(&first.full.origin, name);
                feeds.push(Feed {
                    path: first.index,
                    selection,
                    renderer: TrackRenderer { style, spelling, is_get: read.mode == Mode::Get },
                    timing: first.trigger.timing(Content::Unknown),
                    repeats: repeats(first),
                });
            }
            feeds_by_target.push((target.clone(), feeds.into()));
        }
        let memory = Arc::new(memory);
        let reader = |(target, feeds)| -> Box<dyn Reader> {
            Box::new(TrackReader {
                target,
                feeds,
                clock: self.clock.clone(),
                context: read.context.clone(),
                _memory: memory.clone(),
                played: 0,
                sampled: Vec::new(),
            })
        };
        Ok(feeds_by_target.into_iter().map(reader).collect())
    }
}

impl DefaultSource for RecordingSource {
    fn capabilities(&self, _: Vec<ModelData>) -> CapabilityResponse {
        self.capabilities.clone()
    }

    fn clock(&self) -> Clock {
        self.clock.clone()
    }

    fn fleet(&self) -> CallResult<&Arc<Fleet>> {
        Err(CallError::Unsupported("a replay cannot be changed by a Set".to_owned()))
    }

    /// Without names, it has that of a lone device.
    fn device_name<'a>(&'a self, _: Option<usize>, target: &'a str) -> &'a str {
        match self.targets.first().filter(|_| self.has_names()) {
            Some(first) if target.is_empty() => &first.track.name,
            Some(_) => target,
            None => Fleet::LONE_NAME,
        }
    }

    fn has_device(&self, name: &str) -> bool {
        if !self.has_names() {
            return name == Fleet::LONE_NAME;
        }
        self.targets.iter().any(|target| target.track.name == name)
    }
}

/// Loads a recording and writes out every step of it, for the `recording` fuzz target.
#[doc(hidden)]
pub fn fuzz_recording(bytes: &[u8]) -> bool {
    let read = Recording::read(bytes);
    let Ok(source) = read.and_then(|recording| RecordingSource::new(recording, 1.0, true)) else {
        return false;
    };
    for (target, encoding) in source.targets.iter().zip([Encoding::Json, Encoding::Proto].repeat(2))
    {
        let track = &target.track;
        let whole = |&node| Hit { node, names: Vec::new(), inside: Vec::new() };
        let selection = Selection::new(track, track.roots.values().map(whole).collect());
        let style = Style { encoding, is_recorded: false };
        let renderer = TrackRenderer { style, spelling: Spelling::default(), is_get: false };
        for until in 0..=track.steps.len() {
            let span =
                Span { since: until.checked_sub(1), until, is_one_step: true, repeats: false };
            let _ = renderer.render(track, &selection, span);
        }
    }
    true
}
