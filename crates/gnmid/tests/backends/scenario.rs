//! Scenarios, played on a paused clock.

use std::sync::Arc;
use std::time::Duration;

use gnmi_proto::Client;
use gnmi_proto::gnmi::subscribe_response::Response;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::{
    Encoding, GetRequest, Notification, Path, SubscribeRequest, SubscribeResponse, Subscription,
    SubscriptionList, SubscriptionMode, subscribe_request,
};
use gnmid::{Backend, Builder, Error, Target};
use gnmid_codec::to_gnmi_path;
use tokio::time::{Instant, sleep_until};
use tokio_stream::StreamExt;
use tonic::transport::Channel;
use tonic::{Code, Status, Streaming};

const PORT: &str = "/interfaces/interface[name=Ethernet1]";
const OCTETS: &str = "/interfaces/interface[name=Ethernet1]/state/counters/in-octets";
const PEER: &str = "/network-instances/network-instance[name=default]/protocols/protocol/bgp/neighbors/neighbor[neighbor-address=2001:db8::12]/state";

struct Lab {
    client: Client<Channel>,
    started: Instant,
    /// The device that is asked.
    device: &'static str,
}

fn switch() -> Builder {
    Target::builder().listen(([127, 0, 0, 1], 0)).insecure(true).interfaces(2)
}

async fn start(builder: Builder, scenario: impl AsRef<[u8]>) -> Result<Target, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, scenario).unwrap();
    builder.scenario(file.path()).start().await
}

fn path(text: &str) -> Path {
    to_gnmi_path(text.parse().unwrap())
}

fn first_value(notification: &Notification) -> Option<String> {
    match notification.update.first()?.val.as_ref()?.value.as_ref()? {
        Typed::JsonVal(json) => Some(String::from_utf8_lossy(json).trim_matches('"').to_owned()),
        other => panic!("{other:?} is not JSON"),
    }
}

impl Lab {
    async fn new(builder: Builder, scenario: &str) -> Self {
        let started = Instant::now();
        let target = Arc::new(start(builder, scenario).await.unwrap());
        Self { client: crate::client(move || target.connect()).await, started, device: "" }
    }

    /// Waits until just after this second.
    async fn at(&mut self, second: u64) -> &mut Self {
        sleep_until(self.started + Duration::from_millis(1000 * second + 100)).await;
        self
    }

    fn on(&mut self, device: &'static str) -> &mut Self {
        self.device = device;
        self
    }

    fn prefix(&self) -> Option<Path> {
        Some(Path { target: self.device.to_owned(), ..Path::default() })
    }

    async fn try_get(&mut self, text: &str) -> Result<String, Code> {
        let (prefix, path) = (self.prefix(), vec![path(text)]);
        let reply = self.client.get(GetRequest { prefix, path, ..GetRequest::default() }).await;
        let reply = reply.map_err(|status| status.code())?.into_inner();
        reply.notification.first().and_then(first_value).ok_or(Code::NotFound)
    }

    async fn get(&mut self, text: &str) -> String {
        self.try_get(text).await.unwrap_or_else(|code| panic!("{text}: {code}"))
    }

    async fn number(&mut self, text: &str) -> u64 {
        self.get(text).await.parse().unwrap()
    }

    async fn readings(&mut self, text: &str, seconds: &[u64]) -> Vec<String> {
        let mut readings = Vec::new();
        for &second in seconds {
            readings.push(self.at(second).await.get(text).await);
        }
        readings
    }

    async fn watch(&mut self, text: &str) -> Streaming<SubscribeResponse> {
        let mode = SubscriptionMode::OnChange.into();
        let list = SubscriptionList {
            prefix: self.prefix(),
            subscription: vec![Subscription { path: Some(path(text)), mode, ..Default::default() }],
            encoding: Encoding::Json.into(),
            ..Default::default()
        };
        let request = Some(subscribe_request::Request::Subscribe(list));
        let requests = tokio_stream::once(SubscribeRequest { request, ..Default::default() });
        self.client.subscribe(requests.chain(tokio_stream::pending())).await.unwrap().into_inner()
    }

    /// The next value on a stream, after the second in which it came.
    async fn next(&self, stream: &mut Streaming<SubscribeResponse>) -> Result<String, Status> {
        loop {
            if let Some(Response::Update(update)) = stream.message().await?.unwrap().response {
                return Ok(format!(
                    "{}s {}",
                    self.started.elapsed().as_secs(),
                    first_value(&update).unwrap()
                ));
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn generators_give_their_values() {
    let cases = [
        ("counter: {rate: 10}", ["0", "10", "20", "50"]),
        ("counter: {rate: 10, start: 5, wrap: 25}", ["5", "15", "0", "5"]),
        (
            "counter: {rate: 2, start: 18446744073709551613}",
            ["18446744073709551613", "18446744073709551615", "1", "7"],
        ),
        ("counter: {rate: 10}, every: 2s", ["0", "0", "20", "40"]),
        ("gauge: 7", ["7"; 4]),
        ("wave: {min: 10, max: 30, period: 4s}", ["10", "20", "30", "20"]),
        ("wave: {min: 0, max: 8, period: 4s, shape: sawtooth, phase: 0.25}", ["2", "4", "6", "4"]),
        ("random-walk: {min: 0, max: 9, start: 4, stride: 0}", ["4"; 4]),
        ("choice: {values: [3, 1, 4], order: cycle}", ["3", "1", "4", "4"]),
        ("choice: {values: [3, 1], weights: [0, 1]}", ["1"; 4]),
    ];
    for (generator, wanted) in cases {
        let scenario =
            format!("generators: [{{path: '/interfaces/interface/state/counters', {generator}}}]");
        let mut lab = Lab::new(switch(), &scenario).await;
        assert_eq!(lab.readings(OCTETS, &[0, 1, 2, 5]).await, wanted, "{generator}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_seed_repeats_whatever_the_sampling() {
    let scenario = "
generators:
  - {path: /interfaces/interface/state/counters/out-pkts, counter: {rate: {min: 1, max: 1e6}, jitter: 1}}
  - {path: /interfaces/interface/state/counters/in-errors, random-walk: {min: 0, max: 1e6}}
  - {path: /interfaces/interface/state/counters/out-errors, gauge: {min: 0, max: 1e6}}
timeline: {at: 2500ms, link-flap: {interface: Ethernet1, down-for: 3s}}";
    let last = async |seed, device, seconds: &[u64]| {
        let mut lab = Lab::new(switch().devices(2).seed(seed), scenario).await;
        lab.on(device).readings(OCTETS, seconds).await;
        let mut all = Vec::new();
        for leaf in ["in-octets", "out-pkts", "in-errors", "out-errors"] {
            all.push(lab.get(&format!("{PORT}/state/counters/{leaf}")).await);
        }
        all
    };
    let once = last(7, "device2", &[30]).await;
    assert_eq!(once, last(7, "device2", &[0, 1, 2, 4, 6, 17, 30]).await);
    for other in [last(8, "device2", &[30]).await, last(7, "device1", &[30]).await] {
        assert!(std::iter::zip(&once, &other).all(|(one, other)| one != other), "{other:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_choice_reaches_on_change_without_a_simulator() {
    let status = format!("{PORT}/state/oper-status");
    let scenario = format!(
        "generators:\n- path: {status}\n  every: 5s\n  choice: {{values: [UP, DORMANT], order: cycle}}"
    );
    let mut lab = Lab::new(switch().backend(Backend::None), &scenario).await;
    let mut stream = lab.at(0).await.watch(&status).await;
    for wanted in ["0s UP", "5s DORMANT", "10s UP"] {
        assert_eq!(lab.next(&mut stream).await.unwrap(), wanted);
    }
}

#[tokio::test(start_paused = true)]
async fn a_link_flap_shows_everywhere() {
    let scenario = "
generators: {path: /interfaces/interface/state/counters/out-pkts, counter: {rate: 1}}
timeline: [{at: 5s, every: 1m, times: 2, devices: [device2], link-flap: {interface: Ethernet1, down-for: 10s}}]";
    let mut lab = Lab::new(switch().devices(2), scenario).await;
    let (status, neighbor) = (
        format!("{PORT}/state/oper-status"),
        "/lldp/interfaces/interface[name=Ethernet1]/neighbors",
    );
    let changed = lab.on("device2").number(&format!("{PORT}/state/last-change")).await;
    let frozen = lab.readings(OCTETS, &[5, 14]).await;
    assert_eq!(frozen[0], frozen[1]);
    assert_eq!(lab.get(&format!("{PORT}/state/admin-status")).await, "UP");
    assert_eq!(lab.number(&format!("{PORT}/state/last-change")).await, changed + 5_000_000_000);
    assert_eq!(lab.try_get(neighbor).await, Err(Code::NotFound));
    assert_eq!(lab.on("device1").get(&status).await, "UP");

    let mut stream = lab.on("device2").watch(&status).await;
    for wanted in ["14s DOWN", "15s UP", "65s DOWN", "75s UP"] {
        assert_eq!(lab.next(&mut stream).await.unwrap(), wanted);
    }
    assert_eq!(
        lab.at(200).await.number(&format!("{PORT}/state/counters/carrier-transitions")).await,
        4
    );
    assert_eq!(lab.number(&format!("{PORT}/state/counters/out-pkts")).await, 180);
    assert!(lab.try_get(neighbor).await.is_ok());
}

#[tokio::test(start_paused = true)]
async fn sessions_go_down_in_turn() {
    let scenario =
        "timeline: {at: 1s, stagger: 10s, bgp-down: {neighbor: '2001:DB8:0::12', down-for: 3s}}";
    let mut lab = Lab::new(switch().devices(2), scenario).await;
    let state = format!("{PEER}/session-state");
    assert_eq!(
        lab.on("device2").readings(&state, &[2, 11, 14]).await,
        ["ESTABLISHED", "IDLE", "ESTABLISHED"]
    );
    assert_eq!(lab.on("device1").number(&format!("{PEER}/established-transitions")).await, 2);
}

#[tokio::test(start_paused = true)]
async fn steps_set_delete_and_reset() {
    let scenario = "
generators: {path: /interfaces/interface/state/counters/out-pkts, counter: {rate: 1, start: 100}}
timeline:
  - at: 1s
    set:
      /interfaces/interface[name=*]/config/description: 1.10
      /interfaces/interface[name=lo]: {config: {type: softwareLoopback, enabled: no}, state: {cpu: true}}
  - {at: 2s, delete: ['/interfaces/interface[name=lo]', /interfaces/interface/config/description]}
  - {at: 3s, counter-reset: {interface: Ethernet1}}";
    let mut lab = Lab::new(switch().seed(1), scenario).await;
    assert_eq!(lab.at(1).await.get(&format!("{PORT}/state/description")).await, "1.10");
    assert_eq!(lab.get("/interfaces/interface[name=lo]/state/oper-status").await, "DOWN");
    assert_eq!(lab.get("/interfaces/interface[name=lo]/state/cpu").await, "true");
    assert_eq!(
        lab.at(2).await.try_get("/interfaces/interface[name=lo]").await,
        Err(Code::NotFound)
    );
    assert_eq!(lab.at(3).await.number(OCTETS).await, 0);
    assert_eq!(lab.at(5).await.number(&format!("{PORT}/state/counters/out-pkts")).await, 2);
    assert_eq!(
        lab.number("/interfaces/interface[name=Ethernet2]/state/counters/out-pkts").await,
        105
    );
}

#[tokio::test(start_paused = true)]
async fn a_reboot_keeps_only_the_configuration() {
    let scenario = "
timeline:
  - {set: {/system/config/hostname: kept}}
  - {at: 10s, devices: device1..device2, stagger: 2s, reboot: {down-for: 5s}}
  - {at: 20s, for: 2s, fault: {name: busy, status: {code: ABORTED}}}";
    let mut lab = Lab::new(switch().devices(3).seed(1), scenario).await;
    let (hostname, boot_time) = ("/system/state/hostname", "/system/state/boot-time");
    let booted = lab.on("device2").at(1).await.number(boot_time).await;
    let mut stream = lab.watch(hostname).await;
    assert_eq!(lab.next(&mut stream).await.unwrap(), "1s kept");
    assert_eq!(lab.next(&mut stream).await.unwrap_err().code(), Code::Unavailable);
    assert_eq!(lab.started.elapsed().as_secs(), 12);
    assert_eq!(lab.at(16).await.try_get(hostname).await, Err(Code::Unavailable));
    assert_eq!(lab.on("device1").get(hostname).await, "kept");
    assert_eq!(lab.on("device3").number(boot_time).await, booted);
    assert_eq!(lab.on("device2").at(17).await.number(boot_time).await, booted + 17_000_000_000);
    assert_eq!(lab.number(OCTETS).await, 0);
    assert_eq!(lab.at(20).await.try_get(hostname).await, Err(Code::Aborted));
    assert_eq!(lab.at(22).await.get(hostname).await, "kept");
}

#[tokio::test(start_paused = true)]
async fn a_reboot_takes_down_unused_devices_and_ends_before_other_steps() {
    let scenario = "
timeline:
  - {at: 15s, set: {/system/state/boot-time: 7}}
  - {at: 10s, reboot: {down-for: 5s}}";
    let mut lab = Lab::new(switch().devices(3), scenario).await;
    let boot_time = "/system/state/boot-time";
    assert_eq!(lab.at(10).await.on("device3").try_get(boot_time).await, Err(Code::Unavailable));
    assert_eq!(lab.at(15).await.number(boot_time).await, 7);
    assert_eq!(lab.on("device1").number(boot_time).await, 7);
}

#[tokio::test(start_paused = true)]
async fn a_reboot_ends_a_stream_whose_responses_are_delayed() {
    let scenario = "
timeline:
  - {fault: {name: slow, delay: {milliseconds: 30000}}}
  - {at: 10s, reboot: {down-for: 5s}}";
    let mut lab = Lab::new(switch(), scenario).await;
    let mut stream = lab.at(1).await.watch("/system/state/hostname").await;
    assert_eq!(lab.next(&mut stream).await.unwrap_err().code(), Code::Unavailable);
    assert_eq!(lab.started.elapsed().as_secs(), 10);
}

#[tokio::test(start_paused = true)]
async fn a_shard_takes_its_share_of_a_fault() {
    let scenario = "timeline: {fault: {name: x, device: [device1, device4], status: {}}}";
    let mut lab = Lab::new(switch().devices(4).shard(1, 2), scenario).await;
    let hostname = "/system/state/hostname";
    assert_eq!(lab.at(1).await.on("device3").get(hostname).await, "device3");
    assert_eq!(lab.on("device4").try_get(hostname).await, Err(Code::Unavailable));
}

#[tokio::test]
async fn a_replay_refuses_the_choices_that_it_would_ignore() {
    let replay = || Target::builder().replay(gnmid::Replay::new("unread"));
    for (builder, what) in [
        (replay().backend(Backend::None), "backend"),
        (replay().interfaces(2), "backend"),
        (replay().translator("unread"), "models or translators"),
        (replay().models(gnmid::Models::default().lenient(true)), "models"),
        (replay().models(gnmid::Models::default().import_dir("unread")), "models"),
        (replay().models(gnmid::Models::default().skip_module("*")), "models"),
        (replay().models(gnmid::Models::default().module_set("unread")), "models"),
        (replay().load("unread"), "data files"),
        (replay().data_dir("unmade"), "data files or data folder"),
        (replay().devices(2), "fleet"),
        (replay().seed(1), "scenario, seed or filler"),
        (replay().fill(true), "scenario, seed or filler"),
        (replay().allow_state_writes(true), "writes of state"),
        (replay().proto_values(gnmid::ProtoValues::Scalar), "choice of protobuf values"),
        (replay().vendor_domain("example.org"), "choice of protobuf values"),
        (replay().prefix_style(gnmid::PrefixStyle::Deepest), "prefix style"),
    ] {
        let error = builder.start().await.unwrap_err().to_string();
        assert!(error.contains(&format!("a replay takes no {what}")), "{error}");
    }
}

#[tokio::test]
async fn the_example_is_valid_however_it_is_saved() {
    let example = include_str!("../../../../deploy/scenario.yaml");
    let windows = format!("\u{feff}{}", example.replace('\n', "\r\n"));
    start(switch().devices(4), &windows).await.unwrap();
    let wide: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    start(switch().devices(4).shard(1, 2), wide).await.unwrap();
}

#[tokio::test]
async fn a_bad_scenario_is_refused_with_line_and_cause() {
    let generators = [
        ("{path: /system/state/up-tim, gauge: 1}", "did you mean \"up-time\""),
        ("{path: /system/config/hostname, gauge: 1}", "has no state leaf"),
        ("{path: /system/state/up-time, gague: 1}", "did you mean \"gauge\""),
        ("{path: /system/state/up-time, gauge: -1}", "-1 is out of its range"),
        ("{path: /system/state/up-time, gauge: {min: 2, max: 1}}", "min, 2, is above max"),
        ("{path: /system/state/up-time, counter: {rate: .nan}}", "is not a number"),
        ("{path: /system/state/up-time, counter: {}}", "rate is missing"),
        ("{path: /system/state/up-time, wave: {min: 0, max: 1, period: 0s}}", "at least 10ms"),
        ("{path: /interfaces/interface/state/oper-status, gauge: 1}", "does not hold a number"),
        ("{path: /interfaces/interface/state/oper-status, choice: [UPP]}", "is not one of UP"),
    ];
    let steps = [
        ("{at: 5, reboot: {down-for: 1s}}", "\"5\" is not a time"),
        ("{at: 1s, at: 2s, counter-reset: }", "at: is given twice"),
        ("{at: 1s}", "needs one of set"),
        ("{counter-reset: , reboot: {down-for: 1s}}", "an item of its own"),
        ("{every: 1s, reboot: {down-for: 1s}}", "longer than the step lasts"),
        ("{devices: device2, counter-reset: }", "there is no \"device2\""),
        ("{link-flap: {interface: Ethernet3}}", "is not configured by then"),
        ("{bgp-down: {neighbor: 192.0.2.99}}", "no BGP neighbor"),
        ("{set: {/interfaces/interface/config/mtu: big}}", "not a valid uint16"),
        ("{delete: /interfaces/interface/config/type}", "mandatory"),
        ("{fault: {name: x, drop-steam: {}}}", "drop-steam"),
        ("{fault: {name: x, device: [device2], status: {}}}", "there is no \"device2\""),
        ("{devices: device1, fault: {name: x, device: [device1], status: {}}}", "does not go with"),
        ("{set: {a: b}]", "invalid YAML"),
    ];
    let generators = generators.iter().map(|case| ("generators", case));
    for (list, (item, cause)) in generators.chain(steps.iter().map(|case| ("timeline", case))) {
        let error = start(switch(), format!("# A lab\n{list}:\n  - {item}\n")).await.unwrap_err();
        let is_located = matches!(error, Error::File { line: Some(3), .. });
        assert!(is_located && error.to_string().contains(cause), "{item}: {error}");
    }
    let replay = Target::builder().replay(gnmid::Replay::new("unread"));
    assert!(start(replay, "seed: 1").await.unwrap_err().to_string().contains("takes no scenario"));
    for backend in [Backend::Linux, Backend::Sonic] {
        let error = start(switch().backend(backend), "seed: 1").await.unwrap_err();
        assert!(error.to_string().starts_with("--scenario makes data up"), "{error}");
    }
}
