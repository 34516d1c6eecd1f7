//! Steps of the system's clock, on paused time.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::{Duration, Instant, UNIX_EPOCH};

use gnmi_proto::Client;
use gnmi_proto::gnmi::subscribe_response::Response;
use gnmi_proto::gnmi::subscription_list::Mode;
use gnmi_proto::gnmi::typed_value::Value;
use gnmi_proto::gnmi::{
    GetRequest, Notification, Path, SetRequest, SubscribeRequest, SubscribeResponse, Subscription,
    SubscriptionList, SubscriptionMode, TypedValue, Update, subscribe_request,
};
use gnmi_proto::gnmi_ext::extension::Ext;
use gnmi_proto::gnmi_ext::{Extension, History, TimeRange, history};
use gnmid_codec::to_gnmi_path;
use gnmid_device::{Clock, Device, Fleet, HistoryLimits};
use gnmid_schema::Models;
use gnmid_server::{Options, Server, ServerBuilder, Sockets};
use gnmid_sim::Scenario;
use gnmid_store::Tree;
use tokio::time::{sleep, timeout};
use tokio_stream::StreamExt;
use tonic::transport::Channel;
use tonic::{Code, Streaming};

const SECOND: i64 = 1_000_000_000;
const HOUR: i64 = 3600 * SECOND;
const YEAR: i64 = 365 * 24 * HOUR;
const START: i64 = 50 * YEAR;
const STEPS: [i64; 6] = [-HOUR, -3 * SECOND, 10 * YEAR, 3 * SECOND, -20 * YEAR, 24 * HOUR];
const HOSTNAME: &str = "/system/config/hostname";

struct Switch {
    client: Client<Channel>,
    /// What the system's clock would have shown at the start, as it is set now.
    origin: Arc<AtomicI64>,
    _server: Server,
}

fn path(text: &str) -> Path {
    to_gnmi_path(text.parse().unwrap())
}

fn value(notification: &Notification) -> String {
    match notification.update[0].val.as_ref().and_then(|it| it.value.as_ref()) {
        Some(Value::JsonVal(json)) => String::from_utf8_lossy(json).trim_matches('"').to_owned(),
        other => panic!("{other:?} is not JSON"),
    }
}

async fn wait(seconds: u64) {
    sleep(Duration::from_secs(seconds)).await;
}

/// The next notification, unless the stream ends.
async fn next(stream: &mut Streaming<SubscribeResponse>) -> Result<Option<Notification>, Code> {
    while let Some(response) = stream.message().await.map_err(|status| status.code())? {
        if let Some(Response::Update(notification)) = response.response {
            return Ok(Some(notification));
        }
    }
    Ok(None)
}

async fn next_at_once(
    stream: &mut Streaming<SubscribeResponse>,
) -> Result<Option<Notification>, Code> {
    timeout(Duration::from_secs(1), next(stream)).await.expect("the past was waited for")
}

impl Switch {
    /// A simulator with the filler.
    async fn start() -> Self {
        let models = concat!(env!("CARGO_MANIFEST_DIR"), "/yang/openconfig");
        let own = "module m { namespace urn:m; prefix m; container made-up { config false;
          container counters { leaf in-octets { type uint64; } } } }";
        let schema = Arc::new(Models::default().folder(models).text("m.yang", own).load().unwrap());
        let mut scenario = Scenario::default();
        scenario.enable_filler(&schema);
        let backend = Arc::new(scenario).backend(&schema, 1, Some(1));
        let tree = backend.factory_config(Tree::new(schema).transaction().finish().unwrap());

        let origin = Arc::new(AtomicI64::new(START));
        let (setting, real) = (origin.clone(), Instant::now());
        let clock = Clock::following(move || {
            UNIX_EPOCH + Duration::from_nanos(setting.load(Relaxed).unsigned_abs()) + real.elapsed()
        });
        let fleet = Fleet::single(Arc::new(Device::with_clock(tree, backend, clock).unwrap()));
        fleet.start(Vec::new(), HistoryLimits::default());
        let options = Options::default();
        let sockets = Sockets::bind(Vec::new(), &options).unwrap();
        let builder = ServerBuilder::for_fleet(Arc::new(fleet), Vec::new(), options).unwrap();
        let server = builder.start(sockets, None, None);
        let mut pipe = Some(server.connect());
        Self { client: crate::client(move || pipe.take().unwrap()).await, origin, _server: server }
    }

    fn step(&self, nanoseconds: i64) {
        self.origin.fetch_add(nanoseconds, Relaxed);
    }

    async fn get(&mut self, text: &str) -> Notification {
        let request = GetRequest { path: vec![path(text)], ..Default::default() };
        self.client.get(request).await.unwrap().into_inner().notification.remove(0)
    }

    async fn numbers(&mut self, paths: &[&str]) -> Vec<i64> {
        let mut numbers = Vec::new();
        for text in paths {
            numbers.push(value(&self.get(text).await).parse().unwrap());
        }
        numbers
    }

    /// Sets the host name, and returns the Set's timestamp.
    async fn name(&mut self, name: &str) -> i64 {
        let val = Some(TypedValue { value: Some(Value::StringVal(name.to_owned())) });
        let update = vec![Update { path: Some(path(HOSTNAME)), val, ..Default::default() }];
        let request = SetRequest { update, ..Default::default() };
        self.client.set(request).await.unwrap().into_inner().timestamp
    }

    async fn subscribe(
        &mut self,
        mode: Mode,
        each: SubscriptionMode,
        past: Option<history::Request>,
    ) -> Streaming<SubscribeResponse> {
        let sample_interval = if each == SubscriptionMode::Sample { 5 * SECOND as u64 } else { 0 };
        let (path, mode) = (Some(path(HOSTNAME)), mode.into());
        let subscription =
            vec![Subscription { path, mode: each.into(), sample_interval, ..Default::default() }];
        let list = SubscriptionList { subscription, mode, ..Default::default() };
        let ext = past.map(|past| Ext::History(History { request: Some(past) }));
        let request = SubscribeRequest {
            request: Some(subscribe_request::Request::Subscribe(list)),
            extension: Vec::from_iter(ext.map(|ext| Extension { ext: Some(ext) })),
        };
        let requests = tokio_stream::once(request).chain(tokio_stream::pending());
        self.client.subscribe(requests).await.unwrap().into_inner()
    }

    async fn ask_for(&mut self, time: i64) -> Streaming<SubscribeResponse> {
        let past = Some(history::Request::SnapshotTime(time));
        self.subscribe(Mode::Once, SubscriptionMode::OnChange, past).await
    }

    /// The host name at `time`, which must not be waited for.
    async fn name_at(&mut self, time: i64) -> Result<String, Code> {
        let found = next_at_once(&mut self.ask_for(time).await).await?;
        Ok(value(&found.unwrap()))
    }

    async fn names_in(&mut self, start: i64, end: i64) -> Vec<String> {
        let past = Some(history::Request::Range(TimeRange { start, end }));
        let mut stream = self.subscribe(Mode::Stream, SubscriptionMode::OnChange, past).await;
        let mut names = Vec::new();
        while let Some(notification) = next_at_once(&mut stream).await.unwrap() {
            names.push(value(&notification));
        }
        names
    }
}

#[tokio::test(start_paused = true)]
async fn counters_and_ages_go_on_as_if_the_clock_had_not_stepped() {
    let paths = [
        "/interfaces/interface[name=Ethernet1]/state/counters/in-octets",
        "/made-up/counters/in-octets",
        "/lldp/interfaces/interface[name=Ethernet1]/neighbors/neighbor[id=1]/state/age",
        "/system/state/up-time",
    ];
    let (mut steady, mut stepped) = (Switch::start().await, Switch::start().await);
    let mut last = stepped.numbers(&paths).await;
    for step in STEPS {
        stepped.step(step);
        wait(10).await;
        let numbers = stepped.numbers(&paths).await;
        assert_eq!(numbers, steady.numbers(&paths).await, "after a step of {step}");
        assert!(numbers.iter().zip(&last).all(|(now, last)| now > last), "{last:?}, {numbers:?}");
        last = numbers;

        let shown = stepped.get("/system/state/current-datetime").await;
        let time = humantime::parse_rfc3339(&value(&shown)).unwrap();
        let seconds = time.duration_since(UNIX_EPOCH).unwrap().as_secs() as i64;
        assert_eq!(seconds, shown.timestamp / SECOND);
    }
}

#[tokio::test(start_paused = true)]
async fn get_set_streams_and_history_agree_on_the_time() {
    let mut switch = Switch::start().await;
    let mut changes = switch.subscribe(Mode::Stream, SubscriptionMode::OnChange, None).await;
    let mut samples = switch.subscribe(Mode::Stream, SubscriptionMode::Sample, None).await;
    next(&mut changes).await.unwrap();
    let mut expected = next(&mut samples).await.unwrap().unwrap().timestamp;
    let mut sets = Vec::new();
    for step in STEPS {
        switch.step(step);
        expected += step + 5 * SECOND;
        let sampled = next(&mut samples).await.unwrap().unwrap().timestamp;
        assert!((sampled - expected).abs() < SECOND, "{sampled} is not {expected}");
        let name = format!("host{}", sets.len());
        let time = switch.name(&name).await;
        assert_eq!(time, sampled);
        assert_eq!(switch.get(HOSTNAME).await.timestamp, time);
        assert_eq!(next(&mut changes).await.unwrap().unwrap().timestamp, time);
        sets.push((time, name));
        for (time, name) in &sets {
            assert_eq!(switch.name_at(*time).await.as_ref(), Ok(name), "after a step of {step}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_time_that_was_shown_twice_means_a_commit_or_else_the_later_showing() {
    let mut switch = Switch::start().await;
    wait(10).await;
    let first = switch.name("first").await;
    wait(10).await;
    switch.name("second").await;
    switch.step(-15 * SECOND);
    switch.name("third").await;
    wait(20).await;
    assert_eq!(switch.name_at(first).await.unwrap(), "first");
    assert_eq!(switch.name_at(first + SECOND).await.unwrap(), "third");
}

#[tokio::test(start_paused = true)]
async fn ranges_lie_before_after_and_across_steps() {
    let mut switch = Switch::start().await;
    let mut times = Vec::new();
    for (step, name) in
        [(0, "a"), (0, "b"), (YEAR, "c"), (-2 * SECOND, "d"), (-HOUR, "e"), (0, "f")]
    {
        wait(10).await;
        switch.step(step);
        times.push(switch.name(name).await);
    }
    wait(10).await;
    assert_eq!(switch.names_in(times[0] + 1, times[2] + 1).await, ["a", "b", "c"]);
    assert_eq!(switch.names_in(times[2], times[3] + 1).await, ["b", "c", "d"]);
    assert_eq!(switch.names_in(times[4], times[5] + 1).await, ["d", "e", "f"]);
    assert_eq!(switch.name_at(times[1] + YEAR / 2).await.unwrap(), "b");
}

#[tokio::test(start_paused = true)]
async fn history_ages_by_the_time_that_passes() {
    for step in [-YEAR, YEAR] {
        let mut switch = Switch::start().await;
        let old = switch.name("old").await;
        switch.step(step);
        wait(10).await;
        let new = switch.name("new").await;
        wait(3585).await;
        assert_eq!(switch.name_at(old).await.unwrap(), "old");
        wait(20).await;
        assert_eq!(switch.name_at(new).await, Err(Code::OutOfRange));
        assert_eq!(switch.name_at(new + 20 * SECOND).await.unwrap(), "new");
    }
}

#[tokio::test(start_paused = true)]
async fn a_wait_for_the_future_ends_when_the_clock_jumps_past_it() {
    let mut switch = Switch::start().await;
    let mut stream = switch.ask_for(START + HOUR).await;
    wait(10).await;
    switch.name("before").await;
    switch.step(2 * HOUR);
    let found = timeout(Duration::from_secs(2), next(&mut stream)).await.unwrap();
    assert_eq!(value(&found.unwrap().unwrap()), "before");
}
