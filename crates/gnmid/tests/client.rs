//! The `gnmid` binary's client commands, against targets in this process.

#![cfg(test)]

use std::io::{BufRead, BufReader, Lines, Read, Write};
use std::net::SocketAddr;
use std::process::{Child, ChildStdout, Command, Stdio};

use gnmi_proto::Reply;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::{self, Encoding};
use gnmid::{Backend, Builder, Models, PrefixStyle, ProtoValues, Target};
use prost::Message;
use tempfile::TempDir;
use tokio::runtime::Runtime;
use tonic::transport::server::{Server, TcpIncoming};
use tonic::{Request, Response, Status, Streaming};

const ZOO: &str = r#"module zoo {
  yang-version 1.1; namespace "urn:zoo"; prefix z;
  identity animal;
  identity cat { base animal; }
  identity dog { base animal; }
  typedef species { type identityref { base animal; } }
  typedef mixed { type union { type uint8; type enumeration { enum many; } type species; type string; } }
  container types {
    leaf small { type int8; }
    leaf lowest { type int64; }
    leaf highest { type uint64; }
    leaf zero { type uint32; }
    leaf ratio { type decimal64 { fraction-digits 3; } }
    leaf whole { type decimal64 { fraction-digits 2; } }
    leaf flag { type boolean; }
    leaf marker { type empty; }
    leaf text { type string; }
    leaf lookalike { type string; }
    leaf blank { type string; }
    leaf blob { type binary; }
    leaf colour { type enumeration { enum red; enum sea-green; } default sea-green; }
    leaf absent { type enumeration { enum unused; } }
    leaf pet { type species; }
    leaf rights { type bits { bit read; bit write; bit run; } }
    leaf no-rights { type bits { bit read; } }
    leaf pointer { type instance-identifier { require-instance false; } }
    leaf same { type leafref { path "../small"; } }
    leaf either { type mixed; }
    leaf-list words { type string; ordered-by user; }
    leaf-list pets { type species; }
    leaf-list medley { type mixed; ordered-by user; }
    anydata extra;
    container switch { presence "on"; }
    choice shape { leaf round { type uint8; } leaf square { type uint8; } }
    list cage {
      key "row kind"; ordered-by user;
      leaf row { type mixed; }
      leaf kind { type species; }
      leaf size { type uint8; }
    }
    list log { config false; leaf line { type string; } }
  }
  list keeper { key name; leaf name { type string; } leaf age { type uint8; } }
}"#;

const ANNEX: &str = r#"module annex {
  yang-version 1.1; namespace "urn:annex"; prefix a;
  import zoo { prefix z; }
  augment "/z:types" {
    leaf added { type string; }
    container wing { leaf open { type boolean; } }
    container switch { leaf level { type uint8; } }
  }
}"#;

const ZOO_DATA: &str = r#"{
  "zoo:keeper": [{"name": "Ann", "age": 40}],
  "zoo:types": {
    "small": -8, "lowest": "-9223372036854775808", "highest": "18446744073709551615", "zero": 0,
    "ratio": "-0.050", "whole": "12", "flag": false, "marker": [null],
    "text": "two\nlines", "lookalike": "zoo:cat", "blank": "", "blob": "AAH/",
    "pet": "zoo:cat", "rights": "run read", "no-rights": "",
    "pointer": "/zoo:keeper[name='Ann']/age", "same": -8, "either": "zoo:dog",
    "words": ["b", "a, c"], "pets": ["zoo:dog"], "medley": [0, "many", "zoo:cat", "other"],
    "extra": {"any": [1, {"thing": "a b"}]}, "switch": {}, "round": 3,
    "cage": [{"row": "x]", "kind": "zoo:dog", "size": 2}, {"row": 0, "kind": "zoo:cat"}],
    "log": [{"line": "first"}, {"line": "second"}],
    "annex:added": "yes", "annex:wing": {"open": true}, "annex:switch": {"level": 1}
  }
}"#;

const ZOO_LINES: &str = r#"/keeper[name=Ann]/age: 40
/keeper[name=Ann]/name: Ann
/types/added: yes
/types/annex:switch/level: 1
/types/blank: ""
/types/blob: AAH/
/types/cage[kind=dog][row=x\]]/kind: dog
/types/cage[kind=dog][row=x\]]/row: x]
/types/cage[kind=dog][row=x\]]/size: 2
/types/cage[kind=cat][row=0]/kind: cat
/types/cage[kind=cat][row=0]/row: 0
/types/colour: sea-green
/types/either: dog
/types/extra: {"any":[1,{"thing":"a b"}]}
/types/flag: false
/types/highest: 18446744073709551615
/types/log[#=1]/line: first
/types/log[#=2]/line: second
/types/lookalike: zoo:cat
/types/lowest: -9223372036854775808
/types/marker: true
/types/medley: [0, many, cat, other]
/types/no-rights: ""
/types/pet: cat
/types/pets: [dog]
/types/pointer: /zoo:keeper[name='Ann']/age
/types/ratio: -0.05
/types/rights: read run
/types/round: 3
/types/same: -8
/types/small: -8
/types/switch: {}
/types/text: "two\nlines"
/types/whole: 12.0
/types/wing/open: true
/types/words: [b, "a, c"]
/types/zero: 0
"#;

const ENCODINGS: [&str; 3] = ["proto", "json", "json_ietf"];
const PORT: &str = "/interfaces/interface[name=Ethernet1]";

struct Device {
    target: Target,
    folder: TempDir,
    runtime: Runtime,
}

impl Device {
    fn start(folder: TempDir, builder: Builder) -> Self {
        let runtime = Runtime::new().unwrap();
        let target = runtime.block_on(builder.listen(([127, 0, 0, 1], 0)).start()).unwrap();
        Self { target, folder, runtime }
    }

    fn built_in(builder: Builder) -> Self {
        Self::start(TempDir::new().unwrap(), builder.interfaces(2))
    }

    fn zoo(builder: Builder) -> Self {
        let folder = TempDir::new().unwrap();
        for (name, text) in [("zoo.yang", ZOO), ("annex.yang", ANNEX), ("data.json", ZOO_DATA)] {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let builder = builder
            .models(Models::default().yang(folder.path()))
            .backend(Backend::None)
            .load(folder.path().join("data.json"));
        Self::start(folder, builder)
    }

    fn file(&self, name: &str, text: &str) -> String {
        let path = self.folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        path.to_str().unwrap().to_owned()
    }

    fn ok(&self, arguments: &[&str]) -> String {
        let output = command(self.target.address(), arguments).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{arguments:?}");
        assert!(output.status.success(), "{arguments:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn fails(&self, code: i32, arguments: &[&str]) -> String {
        failure(self.target.address(), code, arguments)
    }

    /// The output of a Get, which must be the same in every encoding.
    fn get(&self, arguments: &[&str]) -> String {
        let [proto, json, json_ietf] = ENCODINGS
            .map(|encoding| self.ok(&[&["get", "--encoding", encoding], arguments].concat()));
        assert_eq!(proto, json_ietf, "{arguments:?}");
        assert_eq!(proto, json, "{arguments:?}");
        proto
    }

    fn subscribe(&self, arguments: &[&str]) -> Subscriber {
        let mut command = command(self.target.address(), &[&["subscribe"], arguments].concat());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        Subscriber { lines: Some(BufReader::new(child.stdout.take().unwrap()).lines()), child }
    }
}

fn command(address: SocketAddr, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gnmid"));
    command.args(arguments).arg("--address").arg(address.to_string());
    command
}

fn failure(address: SocketAddr, code: i32, arguments: &[&str]) -> String {
    let output = command(address, arguments).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(code), "{arguments:?}: {message}");
    assert_eq!(output.stdout, b"", "{arguments:?}");
    message
}

struct Subscriber {
    child: Child,
    lines: Option<Lines<BufReader<ChildStdout>>>,
}

impl Subscriber {
    /// The next line, without the timestamp that all but a sync must have.
    fn line(&mut self) -> String {
        let line = self.lines.as_mut().unwrap().next().expect("the output ended").unwrap();
        let Some((time, rest)) = line.split_once(' ') else { return line };
        humantime::parse_rfc3339(time).unwrap();
        rest.to_owned()
    }

    fn until_sync(&mut self) -> Vec<String> {
        std::iter::repeat_with(|| self.line()).take_while(|line| line != "synced").collect()
    }

    /// The exit code and stderr.
    fn end(&mut self) -> (Option<i32>, String) {
        let mut message = String::new();
        self.child.stderr.take().unwrap().read_to_string(&mut message).unwrap();
        (self.child.wait().unwrap().code(), message)
    }
}

impl Drop for Subscriber {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

#[test]
fn every_type_reads_the_same_in_every_encoding() {
    let device = Device::zoo(Target::builder());
    assert_eq!(device.get(&["/"]), ZOO_LINES);
    assert_eq!(device.get(&["/keeper", "/types"]), ZOO_LINES);
    assert_eq!(device.get(&["/keeper", "/types/*"]), ZOO_LINES);
}

#[test]
fn a_subscription_shows_what_a_get_does() {
    let device = Device::zoo(Target::builder().prefix_style(PrefixStyle::Deepest));
    let once = |form: &str| {
        let mut subscriber = device.subscribe(&["--mode=once", form, "/keeper", "/types"]);
        let lines = subscriber.until_sync();
        assert_eq!(subscriber.end(), (Some(0), String::new()));
        lines
    };
    let mut want: Vec<_> = ZOO_LINES.lines().collect();
    assert_eq!(once("--encoding=proto"), want);
    // Sent leaf by leaf, a container without leaves has nothing to show for itself.
    want.retain(|&line| line != "/types/switch: {}");
    for form in ["--scalars", "--encoding=json", "--encoding=json_ietf"] {
        assert_eq!(once(form), want, "{form}");
    }
}

#[test]
fn the_built_in_device_reads_the_same_in_every_encoding() {
    let device = Device::built_in(Target::builder());
    let config = device.get(&["--type", "config", "/"]);
    assert_has(&config, &format!("{PORT}/config/type: ethernetCsmacd\n"));
    assert_has(&config, "/protocol[identifier=BGP]");
    assert!(!config.contains("/state/"));

    let state = device.ok(&["get", "--type", "state", PORT]);
    assert_has(&state, &format!("{PORT}/state/enabled: true\n"));
    let operational = device.ok(&["get", "--type", "operational", PORT]);
    assert_has(&operational, &format!("{PORT}/state/oper-status: UP\n"));
    assert!(!operational.contains(&format!("{PORT}/state/enabled")));
}

#[test]
fn any_spelling_of_a_path_finds_its_message() {
    let device = Device::built_in(Target::builder());
    for (origin, top) in [
        ("openconfig:", "interfaces"),
        ("openconfig-interfaces:", "interfaces"),
        ("rfc7951:", "interfaces"),
        ("rfc7951:", "openconfig-interfaces:interfaces"),
        ("", "openconfig-interfaces:interfaces"),
        ("", "oc-if:interfaces"),
    ] {
        let lines = device.get(&["--type=config", "--target=lab", &format!("{origin}/{top}")]);
        assert_has(&lines, &format!("/{top}/interface[name=Ethernet2]/config/enabled: true\n"));
    }
    let row = "/protobuf-typemap/origin[name=openconfig]/container[path=/system]";
    assert_has(
        &device.get(&["--origin", "gnmi.schemas", row]),
        "/message-name: proto.openconfig.net/openconfig.openconfig_system.System\n",
    );
}

#[test]
fn origin_rfc7951_keeps_the_modules_of_containers() {
    let want = ZOO_LINES
        .replace("\n/types", "\n/zoo:types")
        .replace("/keeper", "/zoo:keeper")
        .replace("/wing", "/annex:wing");
    let sorted =
        |text: &str| text.lines().map(str::to_owned).collect::<std::collections::BTreeSet<_>>();
    assert_eq!(sorted(&Device::zoo(Target::builder()).get(&["rfc7951:/"])), sorted(&want));

    let scalars = Device::zoo(Target::builder().proto_values(ProtoValues::Scalar));
    let lines = scalars.ok(&["get", "rfc7951:/zoo:types"]);
    assert_has(&lines, "/zoo:types/added: yes\n");
    assert_has(&lines, "/zoo:types/annex:wing/open: true\n");
}

#[test]
fn namesakes_at_the_top_are_told_apart() {
    let folder = TempDir::new().unwrap();
    for name in ["one", "two"] {
        let module = format!(
            "module {name} {{ namespace urn:{name}; prefix {name}-prefix;
               container box {{ leaf in-{name} {{ type uint8; default 7; }} }} }}"
        );
        std::fs::write(folder.path().join(format!("{name}.yang")), module).unwrap();
    }
    let builder = Target::builder().models(Models::default().yang(folder.path()));
    let device = Device::start(folder, builder.backend(Backend::None));
    assert_eq!(device.get(&["/"]), "/one:box/in-one: 7\n/two:box/in-two: 7\n");
    assert_eq!(device.get(&["two:/box"]), "/box/in-two: 7\n");
    assert_eq!(device.get(&["/two-prefix:box"]), "/two-prefix:box/in-two: 7\n");
}

#[test]
fn set_takes_every_form_of_value() {
    let device = Device::zoo(Target::builder());
    let replacement = format!("/keeper[name=a=b]=@{}", device.file("keeper", "{\n\"age\": 9}\n"));
    let results = device.ok(&[
        "set",
        "/types/text=x = y",
        "/types/lowest",
        "-5",
        r#"/types/words=["z"]"#,
        "--update",
        "/types/ratio=1.25",
        "--replace",
        &replacement,
        "--delete",
        "/keeper[name=Ann]",
    ]);
    let want = "deleted /keeper[name=Ann]\nreplaced /keeper[name=a=b]\nupdated /types/text\n\
                updated /types/lowest\nupdated /types/words\nupdated /types/ratio\n";
    assert_eq!(results, want);
    assert_eq!(
        device.get(&["/keeper/age", "/types/text", "/types/lowest", "/types/ratio"]),
        "/keeper[name=a=b]/age: 9\n/types/text: x = y\n/types/lowest: -5\n/types/ratio: 1.25\n"
    );
}

#[test]
fn a_refused_set_changes_nothing() {
    let device = Device::zoo(Target::builder());
    let message = device.fails(1, &["set", "/types/zero=1", "/types/round=300"]);
    assert!(message.starts_with("error: INVALID_ARGUMENT: /types/round"), "{message}");
    assert_eq!(device.ok(&["get", "/types/zero"]), "/types/zero: 0\n");
}

#[test]
fn state_is_written_with_its_flag() {
    let device = Device::zoo(Target::builder().allow_state_writes(true));
    let log = r#"/types/log=[{"line": "new"}]"#;
    device.fails(1, &["set", "--replace", log]);
    device.ok(&["set", "--state", "--replace", log]);
    assert_eq!(device.get(&["/types/log"]), "/types/log[#=1]/line: new\n");
}

#[test]
fn a_reply_may_exceed_four_mebibytes() {
    let device = Device::zoo(Target::builder());
    let value = format!("@{}", device.file("long", &"x".repeat(3 << 20)));
    device.ok(&["set", "/types/text", &value]);
    assert!(device.ok(&["get", "/types/text", "/types/text"]).len() > 6 << 20);
}

#[test]
fn a_stream_shows_changes_and_deletes_until_interrupted() {
    let device = Device::zoo(Target::builder());
    let mut subscribers = ["--encoding=proto", "--scalars", "--encoding=json_ietf"].map(|form| {
        device.subscribe(&[form, "--stream-mode=on-change", "--updates-only", "/types"])
    });
    subscribers.iter_mut().for_each(|subscriber| assert_eq!(subscriber.line(), "synced"));
    for (edit, want) in [
        ("/types/cage[kind=cat][row=0]/size=0", "/types/cage[kind=cat][row=0]/size: 0"),
        ("/types/colour=red", "/types/colour: red"),
        ("/types/colour=sea-green", "/types/colour: sea-green"),
        ("--delete=/types/pet", "deleted /types/pet"),
    ] {
        device.ok(&["set", edit]);
        subscribers.iter_mut().for_each(|subscriber| assert_eq!(subscriber.line(), want));
    }
    for subscriber in &mut subscribers {
        let interrupt = format!("kill -INT {}", subscriber.child.id());
        assert!(Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
        assert_eq!(subscriber.end(), (Some(0), String::new()));
    }
}

#[test]
fn samples_and_heartbeats_repeat_until_the_reader_leaves() {
    let device = Device::zoo(Target::builder());
    for timing in
        [&["--interval=10ms"][..], &["--interval=10ms", "--suppress-redundant", "--heartbeat=20ms"]]
    {
        let mut subscriber = device.subscribe(&[timing, &["/types/zero"]].concat());
        assert_eq!(subscriber.until_sync(), ["/types/zero: 0"]);
        assert_eq!([subscriber.line(), subscriber.line()], ["/types/zero: 0"; 2]);
        subscriber.lines = None;
        assert_eq!(subscriber.end(), (Some(0), String::new()));
    }
}

#[test]
fn enter_polls_and_the_end_of_input_ends() {
    let device = Device::zoo(Target::builder());
    let mut subscriber = device.subscribe(&["--mode=poll", "/types/wing"]);
    assert_eq!(subscriber.until_sync(), ["/types/wing/open: true"]);
    device.ok(&["set", "/types/wing/open=false"]);
    subscriber.child.stdin.take().unwrap().write_all(b"\n\n").unwrap();
    assert_eq!(subscriber.until_sync(), ["/types/wing/open: false"]);
    assert_eq!(subscriber.until_sync(), ["/types/wing/open: false"]);
    assert_eq!(subscriber.end(), (Some(0), String::new()));
}

#[test]
fn a_stream_fails_when_its_target_stops() {
    let device = Device::zoo(Target::builder());
    let mut subscriber = device.subscribe(&["/types/zero"]);
    subscriber.until_sync();
    device.runtime.block_on(device.target.stop());
    let (code, message) = subscriber.end();
    assert_eq!(code, Some(1));
    assert!(message.starts_with("error: UNAVAILABLE: "), "{message}");
}

#[test]
fn a_bad_command_line_exits_with_2() {
    let device = Device::zoo(Target::builder());
    let broken = device.file("broken", "{\n\"small\": }");
    let cases: [(&[&str], &str); 12] = [
        (&["get"], "<PATH>"),
        (&["get", "/keeper[name=Ann"], "not closed"),
        (&["get", "--insecure", "--skip-verify", "/"], "cannot be used with"),
        (&["get", "--ca", &broken, "/"], "holds no PEM certificate"),
        (&["set"], "required"),
        (&["set", "/types/text"], "has no value"),
        (&["set", "/keeper[name=Ann/age=1"], "not closed"),
        (&["set", "/types", &format!("@{broken}")], "line 2"),
        (&["set", "/types", &format!("@{broken}.absent")], "cannot read"),
        (&["subscribe", "--interval=5", "/"], "unit"),
        (&["subscribe", "--mode=once", "--interval=1s", "/"], "--interval needs --mode stream"),
        (&["subscribe", "--scalars", "--encoding=json", "/"], "--scalars needs --encoding proto"),
    ];
    for (arguments, want) in cases {
        assert_has(&device.fails(2, arguments), want);
    }
}

#[test]
fn a_certificate_is_verified_when_asked() {
    let (device, other) = (Device::zoo(Target::builder()), Device::zoo(Target::builder()));
    let own = device.file("own.pem", device.target.certificate().unwrap());
    assert_eq!(device.ok(&["get", "--ca", &own, "/types/zero"]), "/types/zero: 0\n");
    let message = other.fails(1, &["get", "--ca", &own, "/types/zero"]);
    assert_has(&message, "certificate");
    assert!(!message.contains("--insecure"), "{message}");
}

#[test]
fn the_wrong_transport_gets_a_hint() {
    let plaintext = Device::zoo(Target::builder().insecure(true));
    assert_eq!(plaintext.ok(&["get", "--insecure", "/types/zero"]), "/types/zero: 0\n");
    assert_has(&plaintext.fails(1, &["get", "/"]), "try --insecure");
    let tls = Device::zoo(Target::builder());
    assert_has(&tls.fails(1, &["get", "--insecure", "/"]), "try without --insecure");
}

#[test]
fn a_failed_connection_names_the_address_and_the_cause() {
    // Bound but not listening, so that no other test can take the port.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = closed.local_addr().unwrap();
    let message = failure(address, 1, &["get", "--connect-timeout=2s", "/"]);
    assert!(message.starts_with(&format!("error: cannot connect to {address}: ")), "{message}");
    assert!(!message.contains("hint"), "{message}");

    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for transport in ["--insecure", "--skip-verify"] {
        let arguments = ["get", transport, "--connect-timeout=50ms", "/"];
        assert_has(&failure(silent.local_addr().unwrap(), 1, &arguments), "no answer within 50ms");
    }
}

/// A target with no typemap, which has one value in each encoding.
struct Undescribed;

type Answer<T = Reply> = Result<Response<T>, Status>;

#[tonic::async_trait]
impl gnmi_proto::Service for Undescribed {
    type SubscribeStream = tokio_stream::Empty<Result<Reply, Status>>;

    async fn get(&self, request: Request<gnmi::GetRequest>) -> Answer {
        let path = request.get_ref().path[0].clone();
        let value = match request.get_ref().encoding() {
            _ if !path.origin.is_empty() => return Err(Status::not_found("no such origin")),
            Encoding::Ascii => Typed::AsciiVal("hostname a\n  mtu 1\n".to_owned()),
            Encoding::Proto => Typed::ProtoBytes(Vec::new()),
            _ => Typed::JsonVal(b"{\n \"m:b\": [{\"k\": 1.10}]\n}".to_vec()),
        };
        let val = Some(gnmi::TypedValue { value: Some(value) });
        let update = vec![gnmi::Update { path: Some(path), val, ..Default::default() }];
        let notification = gnmi::Notification { update, ..Default::default() };
        Ok(Response::new(Reply::notifications(1, vec![notification.encode_to_vec().into()])))
    }

    async fn capabilities(&self, _: Request<gnmi::CapabilityRequest>) -> Answer {
        Err(Status::unimplemented("only Get"))
    }

    async fn set(&self, _: Request<gnmi_proto::EncodedSet>) -> Answer {
        Err(Status::unimplemented("only Get"))
    }

    async fn subscribe(
        &self,
        _: Request<Streaming<gnmi::SubscribeRequest>>,
    ) -> Answer<Self::SubscribeStream> {
        Err(Status::unimplemented("only Get"))
    }
}

#[test]
fn without_a_typemap_values_are_printed_as_they_came() {
    let runtime = Runtime::new().unwrap();
    let _context = runtime.enter();
    let incoming = TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = incoming.local_addr().unwrap();
    runtime.spawn(
        Server::builder().serve_with_incoming(gnmi_proto::Server::new(Undescribed), incoming),
    );

    let get = |encoding| {
        let output = command(address, &["get", "--insecure", encoding, "/a"]).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    assert_eq!(get("--encoding=json"), "/a: {\"m:b\":[{\"k\":1.10}]}\n");
    assert_eq!(get("--encoding=ascii"), "hostname a\n  mtu 1\n");
    assert_has(&failure(address, 1, &["get", "--insecure", "/a"]), "no typemap (NOT_FOUND: ");
}

#[test]
fn a_vendors_nodes_are_read_from_the_augmented_message() {
    let yang = |folder| format!("{}/yang/{folder}", env!("CARGO_MANIFEST_DIR"));
    let models = Models::default().yang(yang("openconfig")).yang(yang("examples"));
    let device = Device::built_in(Target::builder().models(models).vendor_domain("acme.example"));
    let (tag, mode) = (format!("{PORT}/config/asset-tag"), format!("{PORT}/beacon/config/mode"));
    device.ok(&["set", &format!("{tag}=A-17"), &format!("{mode}=BLINKING")]);
    let lines = device.get(&["--type", "config", "/interfaces"]);
    assert!(lines.contains(&format!("{tag}: A-17\n")), "{lines}");
    assert!(lines.contains(&format!("{mode}: BLINKING\n")), "{lines}");
    assert_eq!(device.get(&[&format!("{PORT}/beacon/config")]), format!("{mode}: BLINKING\n"));
}
