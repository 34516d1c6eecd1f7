//! Serving a recording in place of a device, with no schema.
//!
//! `load` turns the recording into a `track` for each target, and a `playhead` says where each is.
//! A request's paths become a `selection` of a track's leaves, which `reply` writes out.

mod load;
mod pattern;
mod playhead;
mod reply;
mod selection;
mod stream;
mod track;
mod values;

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use gnmi_proto::Reply;
use gnmi_proto::gnmi::{self, CapabilityResponse, Encoding, GetRequest, ModelData};
use gnmid_codec::recording::{Recording, RecordingError};
use gnmid_schema::PathText;
use pattern::Hit;
use playhead::Playhead;
use reply::Replier;
use selection::{Selection, Span};
use track::{Opacity, Track, origin_name};
use values::Style;

use crate::ProtoValues;
use crate::access::Caller;
use crate::address::join;
use crate::extensions::{Carrier, Extensions};
use crate::limits::{Limit, Limits, ReplySize, WildcardCost};
use crate::status::CallError;
use crate::target::Target;
use gnmid_device::Clock;

/// A recording, ready to be served.
pub struct Player {
    capabilities: CapabilityResponse,
    recorded_encoding: Option<Encoding>,
    decks: Vec<Arc<Deck>>,
    clock: Clock,
}

/// One recorded target.
struct Deck {
    track: Track,
    playhead: Playhead,
}

impl fmt::Debug for Player {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Player").finish_non_exhaustive()
    }
}

impl Player {
    /// The speeds that it can play at.
    pub const SPEEDS: RangeInclusive<f64> = 0.001..=1_000_000.0;

    /// `speed` is one of [`Player::SPEEDS`].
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
        let deck = |track| Arc::new(Deck { playhead: Playhead::new(&track, speed, loops), track });
        let decks = tracks.into_iter().map(deck).collect();
        Ok(Self { capabilities, recorded_encoding, decks, clock: Clock::start() })
    }

    pub(crate) fn capabilities(&self) -> &CapabilityResponse {
        &self.capabilities
    }

    pub(crate) fn has_names(&self) -> bool {
        self.decks.iter().any(|deck| !deck.track.name.is_empty())
    }

    pub(crate) fn has_target(&self, name: &str) -> bool {
        self.decks.iter().any(|deck| deck.track.name == name)
    }

    /// What a prefix calls a target, where the recording has names for them.
    pub(crate) fn target_name<'a>(&'a self, prefix: Option<&'a gnmi::Path>) -> Option<&'a str> {
        let first = &self.decks.first().filter(|_| self.has_names())?.track.name;
        Some(prefix.map(|prefix| &prefix.target).filter(|it| !it.is_empty()).unwrap_or(first))
    }

    pub(crate) fn get(
        &self,
        target: &Target,
        caller: &Caller,
        request: &GetRequest,
        proto_values: ProtoValues,
    ) -> Result<Reply, CallError> {
        caller.check_reads_all("Get")?;
        let extensions = Extensions::read(&request.extension, Carrier::Get)?;
        let style = self.style(request.encoding, proto_values, &request.use_models, &extensions)?;
        refuse(&[(request.r#type != 0, "a data type other than ALL")])?;
        let (prefix, limits) = (request.prefix.as_ref(), &target.options.limits);
        let (cost, mut size) = (WildcardCost::new(limits), ReplySize::new(&target.memory, limits));
        let decks = self.decks(prefix, request.path.len(), limits)?;
        let positions: Vec<_> =
            decks.iter().map(|(deck, _)| deck.playhead.position(deck.playhead.played())).collect();
        let mut bodies = Vec::new();
        for path in &request.path {
            let ((origin, text), before) = (join(prefix, Some(path))?, bodies.len());
            self.check_origin(&origin)?;
            for ((deck, name), &position) in decks.iter().zip(&positions) {
                let selection = Selection::new(&deck.track, deck.hits(&origin, &text, &cost)?);
                let replier = Replier { is_get: true, ..replier(style, prefix, &origin, name) };
                let told = replier.tell(&deck.track, &selection, Span::all_at(position))?;
                told.iter().try_for_each(|body| size.add(body.len()))?;
                bodies.extend(told);
            }
            if bodies.len() == before {
                return Err(CallError::NoData(text));
            }
        }
        Ok(Reply::notifications(self.clock.timestamp(), bodies))
    }

    /// Refuses what a read asks for that takes the models.
    fn style(
        &self,
        number: i32,
        proto_values: ProtoValues,
        models: &[ModelData],
        extensions: &Extensions,
    ) -> Result<Style, CallError> {
        let (asked, offered) = (Encoding::try_from(number), &self.capabilities);
        let Some(encoding) = asked.ok().filter(|_| offered.supported_encodings.contains(&number))
        else {
            let name = asked.map_or_else(|_| number.to_string(), |it| it.as_str_name().to_owned());
            let offered: Vec<_> =
                offered.supported_encodings().map(|it| it.as_str_name()).collect();
            return Err(CallError::Unsupported(format!(
                "this recording cannot be replayed in encoding {name}: use {}",
                offered.join(" or ")
            )));
        };
        let is_chosen = |form| encoding == Encoding::Proto && proto_values == form;
        let has_messages = self.recorded_encoding == Some(Encoding::Proto)
            && offered.supported_encodings.len() == 1;
        refuse(&[
            (is_chosen(ProtoValues::Message) && !has_messages, "gnmid-proto-values: message"),
            (is_chosen(ProtoValues::Scalar) && has_messages, "gnmid-proto-values: scalar"),
            (!models.is_empty(), "use_models"),
            (extensions.depth() > 0, "the depth extension"),
            (extensions.history.is_some(), "the history extension"),
            (extensions.config_subscription.is_some(), "a config subscription"),
        ])?;
        Ok(Style { encoding, is_recorded: self.recorded_encoding == Some(encoding) })
    }

    /// The targets that a prefix names, each with the name that replies carry.
    fn decks(
        &self,
        prefix: Option<&gnmi::Path>,
        paths: usize,
        limits: &Limits,
    ) -> Result<Vec<(Arc<Deck>, String)>, CallError> {
        let name = prefix.map_or("", |prefix| &prefix.target);
        let is_nameless = !self.has_names();
        if name == "*" && !is_nameless {
            Limit::Paths.check(paths.saturating_mul(self.decks.len()), limits.paths)?;
            return Ok(self.decks.iter().map(|it| (it.clone(), it.track.name.clone())).collect());
        }
        let is_meant =
            |deck: &&Arc<Deck>| name.is_empty() || is_nameless || deck.track.name == name;
        let Some(deck) = self.decks.iter().find(is_meant) else {
            let names: Vec<_> = self.decks.iter().map(|deck| &*deck.track.name).collect();
            return Err(gnmid_device::UnknownDevice {
                name: name.to_owned(),
                served: names.join(", "),
            }
            .into());
        };
        Ok(vec![(deck.clone(), name.to_owned())])
    }

    fn check_origin(&self, origin: &str) -> Result<(), CallError> {
        if origin.is_empty() || self.decks.iter().any(|deck| deck.track.roots.contains_key(origin))
        {
            return Ok(());
        }
        Err(CallError::Unsupported(format!("the recording has nothing in origin {origin:?}")))
    }
}

impl Deck {
    /// The empty origin is OpenConfig's, or failing that the first that has the path.
    fn hits(
        &self,
        origin: &str,
        path: &PathText,
        cost: &WildcardCost,
    ) -> Result<Vec<Hit>, CallError> {
        let roots = &self.track.roots;
        let others = roots.values().filter(|_| origin.is_empty());
        for &root in roots.get(origin_name(origin)).into_iter().chain(others) {
            let hits = pattern::hits(&self.track, root, &path.0, cost)?;
            if !hits.is_empty() {
                return Ok(hits);
            }
        }
        Ok(Vec::new())
    }
}

fn replier(style: Style, prefix: Option<&gnmi::Path>, origin: &str, target: &str) -> Replier {
    let prefix_elems = prefix.map_or(0, |prefix| prefix.elem.len());
    Replier { style, origin: origin.into(), target: target.into(), prefix_elems, is_get: false }
}

fn refuse(options: &[(bool, &str)]) -> Result<(), CallError> {
    match options.iter().find(|(is_given, _)| *is_given) {
        Some((_, name)) => Err(CallError::Unsupported(format!("a replay cannot honour {name}"))),
        None => Ok(()),
    }
}

/// Loads a recording and writes out every step of it, for the `recording` fuzz target.
#[doc(hidden)]
pub fn fuzz_replay(bytes: &[u8]) -> bool {
    let read = Recording::read(bytes);
    let Ok(player) = read.and_then(|recording| Player::new(recording, 1.0, true)) else {
        return false;
    };
    for (deck, encoding) in player.decks.iter().zip([Encoding::Json, Encoding::Proto].repeat(2)) {
        let whole = |&node| Hit { node, names: Vec::new(), inside: Vec::new() };
        let selection = Selection::new(&deck.track, deck.track.roots.values().map(whole).collect());
        let replier = replier(Style { encoding, is_recorded: false }, None, "", "");
        for until in 0..=deck.track.steps.len() {
            let span =
                Span { since: until.checked_sub(1), until, is_one_step: true, repeats: false };
            let _ = replier.tell(&deck.track, &selection, span);
        }
    }
    true
}
