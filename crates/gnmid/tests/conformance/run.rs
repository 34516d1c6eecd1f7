//! Playing a case against a target, on a paused clock.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use gnmi_proto::Client;
use gnmi_proto::gnmi::update_result::Operation;
use gnmi_proto::gnmi::{
    CapabilityRequest, GetRequest, GetResponse, SetRequest, SetResponse, Update, UpdateResult,
};
use gnmid::Target;
use hyper_util::rt::TokioIo;
use tokio::time::{Instant, sleep, timeout};
use tonic::metadata::{MetadataKey, MetadataMap};
use tonic::transport::{Channel, Endpoint};
use tonic::{Extensions, Request};
use yaml_serde::Value;

use crate::Result;
use crate::case::{Action, Case, Step, fill, numbered};
use crate::matching::{Matcher, shown};
use crate::messages::{member, request, show_gnmi, tag_of};
use crate::replies::{self, Reader};
use crate::stream::{Stream, show_event, totals};
use crate::typemap::{Typemap, reflect};

/// A paused clock moves only once every task is idle, so this long a sleep lets all work finish.
const SETTLE: Duration = Duration::from_millis(1);
/// Turns a call that never ends into a failure.
const CASE_LIMIT: Duration = Duration::from_secs(7 * 24 * 3600);
/// Who the runner's own calls come from, where a case has users.
const ROOT: &str = "root";

pub(crate) fn check(case: &Case) -> Result {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().start_paused(true).build()?;
    runtime.block_on(async { timeout(CASE_LIMIT, play(case)).await? })
}

async fn play(case: &Case) -> Result {
    let mut player = Player::start(case).await?;
    for (index, step) in case.steps.iter().enumerate() {
        let outcome = player.step(step).await;
        outcome.map_err(|error| format!("step {}:\n{}{error}", index + 1, shown(step)))?;
    }
    Ok(())
}

struct Player {
    target: Arc<Target>,
    channel: Channel,
    client: Client<Channel>,
    typemap: Typemap,
    matcher: Matcher,
    streams: BTreeMap<String, Stream>,
    /// One moment by the target's clock and by Tokio's.
    started: (i64, Instant),
}

impl Player {
    async fn start(case: &Case) -> Result<Self> {
        let earliest = system_time()?;
        let target = Arc::new(case.target.builder()?.start().await?);
        let (channel, mut client) = connect(target.clone()).await?;

        let time = client.set(as_root(SetRequest::default())?).await?.into_inner().timestamp;
        if !(earliest..=system_time()?).contains(&time) {
            return Err(format!("{time} is not the time in nanoseconds since 1970").into());
        }
        // A case that mentions no message must not get one.
        let typemap = match yaml_serde::to_string(&case.steps)?.contains("!proto") {
            true => Typemap::fetch(&channel).await?,
            false => Typemap::default(),
        };
        Ok(Self {
            target,
            channel,
            client,
            typemap,
            matcher: Matcher::default(),
            streams: BTreeMap::new(),
            started: (time, Instant::now()),
        })
    }

    fn now(&self) -> i64 {
        let (time, instant) = self.started;
        time + instant.elapsed().as_nanos() as i64
    }

    async fn step(&mut self, step: &Value) -> Result {
        let (action, step) = Step::parse(step)?;
        let actions = match step.repeat {
            Some(count) => (1..=count).map(|number| fill(&action, &numbered(number))).collect(),
            None => vec![action],
        };
        for action in actions {
            let reply = self.act(Action::parse(action)?, &step).await?;
            let wanted = step.reply.clone().unwrap_or_else(|| Value::Sequence(Vec::new()));
            self.matcher.check_list("the reply", &wanted, reply)?;
        }
        sleep(SETTLE).await;
        self.check_streams(&step)
    }

    /// Returns the reply, if the action has one for the case to judge.
    async fn act(&mut self, action: Action, step: &Step) -> Result<Vec<Value>> {
        let mut metadata = step.user.as_deref().map(login).transpose()?.unwrap_or_default();
        for (key, value) in &step.metadata {
            metadata.insert(MetadataKey::from_bytes(key.as_bytes())?, value.parse()?);
        }
        match action {
            Action::Capabilities(yaml) => return self.capabilities(&yaml, metadata).await,
            Action::Reflect(service) => return Ok(vec![reflect(&self.channel, &service).await?]),
            Action::Reconnect(()) => {
                (self.channel, self.client) = connect(self.target.clone()).await?
            }
            Action::Get(yaml) => return self.get(&yaml, metadata, step).await,
            Action::Set(yaml) => return self.set(&yaml, metadata, step).await,
            Action::State(yaml) => {
                metadata.insert("gnmid-write", "state".parse()?);
                return self.set(&yaml, metadata, step).await;
            }
            Action::Subscribe(list) => {
                let stream = self.open(&[member("subscribe", list)], metadata)?;
                self.streams.insert(step.call.clone(), stream);
            }
            Action::Open(requests) => {
                self.streams.insert(step.call.clone(), self.open(&requests, metadata)?);
            }
            Action::Send(yaml) => {
                let message = request("SubscribeRequest", &yaml, &self.typemap)?;
                self.stream(&step.call)?.send(message)?;
            }
            Action::Client(gesture) => self.stream(&step.call)?.make(gesture),
            Action::Wait(span) => sleep(humantime::parse_duration(&span)?).await,
        }
        Ok(Vec::new())
    }

    fn stream(&mut self, name: &str) -> Result<&mut Stream> {
        Ok(self.streams.get_mut(name).ok_or_else(|| format!("no subscription {name:?} is open"))?)
    }

    fn open(&self, requests: &[Value], metadata: MetadataMap) -> Result<Stream> {
        let requests = requests.iter().map(|yaml| {
            request("SubscribeRequest", &with_times(yaml, self.started.0)?, &self.typemap)
        });
        Stream::open(&self.channel, metadata, requests.collect::<Result<_>>()?, self.now())
    }

    async fn capabilities(&mut self, yaml: &Value, metadata: MetadataMap) -> Result<Vec<Value>> {
        let message: CapabilityRequest = request("CapabilityRequest", yaml, &self.typemap)?;
        Ok(vec![match self.client.capabilities(with(metadata, message)).await {
            Ok(reply) => show_gnmi("CapabilityResponse", reply.get_ref())?,
            Err(status) => replies::error(&status),
        }])
    }

    async fn get(
        &mut self,
        yaml: &Value,
        metadata: MetadataMap,
        step: &Step,
    ) -> Result<Vec<Value>> {
        let message: GetRequest = request("GetRequest", yaml, &self.typemap)?;
        let (encoding, began) = (message.encoding(), self.now());
        let mut reply = match self.client.get(with(metadata, message)).await {
            Ok(reply) => reply.into_inner(),
            Err(status) => return Ok(vec![replies::error(&status)]),
        };
        let reader = Reader {
            typemap: &self.typemap,
            encoding,
            began,
            times: step.times(began, self.now()),
        };
        let notifications = std::mem::take(&mut reply.notification);
        let rest = (reply != GetResponse::default()).then(|| show_gnmi("GetResponse", &reply));
        notifications.iter().map(|one| reader.notification(one)).chain(rest).collect()
    }

    /// A Set that succeeds must report each operation, and one that fails must leave no trace.
    async fn set(
        &mut self,
        yaml: &Value,
        metadata: MetadataMap,
        step: &Step,
    ) -> Result<Vec<Value>> {
        let message: SetRequest = request("SetRequest", yaml, &self.typemap)?;
        let wanted = response_to(&message, self.now());
        let observed = if step.reply.is_some() { Some(self.observe().await?) } else { None };
        let status = match self.client.set(with(metadata, message)).await {
            Ok(reply) if *reply.get_ref() == wanted => return Ok(Vec::new()),
            Ok(reply) => return Ok(vec![show_gnmi("SetResponse", reply.get_ref())?]),
            Err(status) => status,
        };
        if let Some((before, mut watcher)) = observed {
            if self.everything().await? != before {
                return Err(format!("the tree changed, though the Set failed: {status}").into());
            }
            if let Ok(event) = timeout(SETTLE, watcher.next()).await {
                return Err(format!("a Set that failed caused {event:?}").into());
            }
        }
        Ok(vec![replies::error(&status)])
    }

    /// The whole tree, and a subscription to its changes from here on.
    async fn observe(&mut self) -> Result<(Vec<Update>, Stream)> {
        let before = self.everything().await?;
        let watch =
            "subscribe: {updates_only: true, subscription: {path: rfc7951:/, mode: ON_CHANGE}}";
        let mut watcher = self.open(&[yaml_serde::from_str(watch)?], login(ROOT)?)?;
        watcher.next().await.ok_or("the watching subscription ended")??;
        Ok((before, watcher))
    }

    async fn everything(&mut self) -> Result<Vec<Update>> {
        let root: GetRequest = request("GetRequest", &member("path", "rfc7951:/"), &self.typemap)?;
        match self.client.get(as_root(root)?).await {
            Ok(reply) => {
                Ok(reply.into_inner().notification.into_iter().flat_map(|one| one.update).collect())
            }
            Err(status) if status.code() == tonic::Code::NotFound => Ok(Vec::new()),
            Err(status) => Err(status.into()),
        }
    }

    /// A subscription that the step does not mention must have been silent.
    fn check_streams(&mut self, step: &Step) -> Result {
        let is_expected = step.stream.is_some() || step.totals.is_some();
        for name in step.others.keys().chain(is_expected.then_some(&step.call)) {
            self.stream(name)?;
        }
        let now = self.now();
        for (name, stream) in &mut self.streams {
            let Stream { encoding, began, read_at, is_history, .. } = *stream;
            let (began, earliest) = if is_history { (self.started.0, 0) } else { (began, read_at) };
            let reader = Reader {
                typemap: &self.typemap,
                encoding,
                began,
                times: step.times(earliest, now),
            };
            let (events, what) = (stream.take(now), format!("the stream {name}"));
            let is_own = *name == step.call;
            if let Some(Value::Mapping(wanted)) = step.totals.as_ref().filter(|_| is_own) {
                let mut wanted = wanted.clone();
                wanted.insert("...".into(), Value::Null);
                self.matcher.check(&what, &wanted.into(), &totals(&reader, &events)?)?;
                continue;
            }
            let wanted = if is_own { step.stream.as_ref() } else { step.others.get(name) };
            let got = events.iter().map(|event| show_event(&reader, event));
            let nothing = Value::Sequence(Vec::new());
            self.matcher.check_list(
                &what,
                wanted.unwrap_or(&nothing),
                got.collect::<Result<_>>()?,
            )?;
        }
        Ok(())
    }
}

async fn connect(target: Arc<Target>) -> Result<(Channel, Client<Channel>)> {
    let connector = tower::service_fn(move |_| {
        std::future::ready(Ok::<_, std::io::Error>(TokioIo::new(target.connect())))
    });
    let channel =
        Endpoint::from_static("http://localhost").connect_with_connector(connector).await?;
    Ok((channel.clone(), Client::new(channel).max_decoding_message_size(usize::MAX)))
}

/// `yaml` with a timestamp for each `!time`, a span since `started`.
fn with_times(yaml: &Value, started: i64) -> Result<Value> {
    Ok(match (yaml, tag_of(yaml)) {
        (_, Some((tag, span))) if tag == "time" => {
            let span = humantime::parse_duration(span.as_str().ok_or("!time takes a span")?)?;
            (started + i64::try_from(span.as_nanos())?).into()
        }
        (Value::Sequence(items), _) => {
            items.iter().map(|item| with_times(item, started)).collect::<Result<_>>()?
        }
        (Value::Mapping(members), _) => {
            let members =
                members.iter().map(|(key, value)| Ok((key.clone(), with_times(value, started)?)));
            Value::Mapping(members.collect::<Result<_>>()?)
        }
        _ => yaml.clone(),
    })
}

fn login(user: &str) -> Result<MetadataMap> {
    let mut metadata = MetadataMap::new();
    metadata.insert("username", user.parse()?);
    metadata.insert("password", "lab".parse()?);
    Ok(metadata)
}

pub(crate) fn as_root<M>(message: M) -> Result<Request<M>> {
    Ok(with(login(ROOT)?, message))
}

fn with<M>(metadata: MetadataMap, message: M) -> Request<M> {
    Request::from_parts(metadata, Extensions::new(), message)
}

/// The one right answer to a Set that succeeds.
fn response_to(request: &SetRequest, timestamp: i64) -> SetResponse {
    let deletes = request.delete.iter().map(|path| (Operation::Delete, Some(path.clone())));
    let writes = [
        (Operation::Replace, &request.replace),
        (Operation::Update, &request.update),
        (Operation::UnionReplace, &request.union_replace),
    ];
    let writes =
        writes.into_iter().flat_map(|(op, all)| all.iter().map(move |one| (op, one.path.clone())));
    let results = deletes.chain(writes).map(|(op, path)| UpdateResult {
        op: op.into(),
        path,
        ..UpdateResult::default()
    });
    let prefix = request.prefix.clone();
    SetResponse { prefix, response: results.collect(), timestamp, ..SetResponse::default() }
}

fn system_time() -> Result<i64> {
    Ok(SystemTime::now().duration_since(UNIX_EPOCH)?.as_nanos().try_into()?)
}
