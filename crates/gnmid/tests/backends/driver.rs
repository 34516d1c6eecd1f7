//! The public `Driver` trait, and state from Rust.

use std::sync::{Arc, Mutex};

use gnmi_proto::Client;
use gnmi_proto::gnmi::typed_value::Value;
use gnmi_proto::gnmi::{Encoding, GetRequest, Path, SetRequest, TypedValue, Update};
use gnmid::{Builder, Change, Driver, DriverError, Models, State, StateWriter, Target};
use gnmid_server::users_file::hash;
use tonic::transport::Channel;
use tonic::{Code, Request, Status};

const MODEL: &str = "module m { namespace urn:m; prefix m;
  list port { key name; leaf name { type string; } leaf mtu { type uint16; default 1500; }
    leaf-list tags { type string; } container lldp { presence on; }
    leaf applied { config false; type uint16; } }
  leaf polls { config false; type uint8; } }";

const FAMILY: &str = "module f { namespace urn:f; prefix f;
  list link { key id; leaf id { type string; } leaf size { type uint16; default 1500; } } }";
const TRANSLATOR: &str = r#"{"frr-module-translator:frr-module-translator": {
  "family": "other", "module": [{"name": "f", "mappings": [
    {"custom": "/f:link[id='KEY1']", "native": "/m:port[name='KEY1']"},
    {"custom": "/f:link[id='KEY1']/size", "native": "/m:port[name='KEY1']/mtu"}]}]}}"#;

/// Notes each call. It refuses an MTU of 9, and the commit after one of 8.
#[derive(Clone, Default)]
struct Notebook {
    calls: Arc<Mutex<Vec<String>>>,
    is_doomed: bool,
    polls: u8,
}

impl Driver for Notebook {
    fn apply(&mut self, change: &Change, state: &mut State<'_>) -> Result<(), DriverError> {
        if let ("/port/mtu", Some(mtu)) = (change.node(), change.value()) {
            if mtu == "9" {
                return Err("too small".into());
            }
            self.is_doomed = mtu == "8";
            state.set(
                &format!("/port[name={}]/applied", change.key("port", "name").unwrap()),
                mtu,
            )?;
        }
        let [before, after] = [change.before(), change.after()]
            .map(|side| side.map_or("-".to_owned(), |all| all.join(",")));
        self.calls.lock().unwrap().push(format!("{} {before}>{after}", change.path()));
        Ok(())
    }

    fn commit(&mut self, _: &mut State<'_>) -> Result<(), DriverError> {
        self.calls.lock().unwrap().push("commit".to_owned());
        if self.is_doomed { Err("no room".into()) } else { Ok(()) }
    }

    fn polled(&self) -> Vec<String> {
        vec!["/polls".to_owned()]
    }

    fn poll(&mut self, state: &mut State<'_>) -> Result<(), DriverError> {
        self.polls += 1;
        Ok(state.set("/polls", self.polls)?)
    }
}

struct Rig {
    client: Client<Channel>,
    notebook: Notebook,
    state: StateWriter,
}

fn path(text: &str) -> Path {
    gnmid_codec::to_gnmi_path(text.parse().unwrap())
}

impl Rig {
    async fn start() -> Self {
        Self::start_with(Target::builder()).await
    }

    async fn start_with(builder: Builder) -> Self {
        let (folder, notebook) = (tempfile::tempdir().unwrap(), Notebook::default());
        for (file, text) in [("m.yang", MODEL), ("f.yang", FAMILY), ("other.json", TRANSLATOR)] {
            std::fs::write(folder.path().join(file), text).unwrap();
        }
        let builder = builder.listen(([127, 0, 0, 1], 0)).driver(notebook.clone());
        let builder = builder.translator(folder.path());
        let target = builder.models(Models::default().yang(folder.path())).start().await.unwrap();
        let state = target.state();
        Self { client: crate::client(move || target.connect()).await, notebook, state }
    }

    /// The outcome, and the calls that the driver got.
    async fn replace(&mut self, ports: &str) -> (Result<(), Status>, Vec<String>) {
        let json = format!(r#"{{"port": {ports}}}"#).into_bytes();
        let val = Some(TypedValue { value: Some(Value::JsonVal(json)) });
        let replace = vec![Update { val, ..Update::default() }];
        let outcome = self.client.set(SetRequest { replace, ..SetRequest::default() }).await;
        (outcome.map(drop), std::mem::take(&mut self.notebook.calls.lock().unwrap()))
    }

    async fn get(&mut self, at: &str) -> Option<u64> {
        let encoding = Encoding::Proto.into();
        let request = GetRequest { path: vec![path(at)], encoding, ..GetRequest::default() };
        let response = self.client.get(request).await.ok()?.into_inner();
        match response.notification[0].update[0].val.clone()?.value? {
            Value::UintVal(number) => Some(number),
            other => panic!("{other:?}"),
        }
    }
}

#[tokio::test]
async fn removals_come_first_and_keys_frame_their_entry() {
    let mut rig = Rig::start().await;
    rig.replace(r#"[{"name": "b", "tags": ["x"], "lldp": {}}, {"name": "c"}]"#).await.0.unwrap();
    let (outcome, calls) = rig.replace(r#"[{"name": "a"}, {"name": "c", "mtu": 90}]"#).await;
    outcome.unwrap();
    let want = [
        "/port[name=b]/lldp >-",
        "/port[name=b]/tags x>-",
        "/port[name=b]/mtu 1500>-",
        "/port[name=b]/name b>-",
        "/port[name=a]/name ->a",
        "/port[name=a]/mtu ->1500",
        "/port[name=c]/mtu 1500>90",
        "commit",
    ];
    assert_eq!(calls, want);
    assert_eq!(rig.get("/port[name=c]/applied").await, Some(90));
}

#[tokio::test]
async fn a_refusal_undoes_what_was_applied() {
    let mut rig = Rig::start().await;
    rig.replace(r#"[{"name": "a"}, {"name": "b"}]"#).await.0.unwrap();

    let (outcome, calls) =
        rig.replace(r#"[{"name": "a", "mtu": 90}, {"name": "b", "mtu": 9}]"#).await;
    let status = outcome.unwrap_err();
    assert_eq!((status.code(), status.message()), (Code::Aborted, "/port[name=b]/mtu: too small"));
    assert_eq!(calls, ["/port[name=a]/mtu 1500>90", "/port[name=a]/mtu 90>1500", "commit"]);

    let (outcome, calls) = rig.replace(r#"[{"name": "a", "mtu": 8}, {"name": "b"}]"#).await;
    assert_eq!(outcome.unwrap_err().message(), "/: no room");
    assert_eq!(calls, ["/port[name=a]/mtu 1500>8", "commit", "/port[name=a]/mtu 8>1500", "commit"]);
    assert_eq!(rig.get("/port[name=a]/mtu").await, Some(1500));
    assert_eq!(rig.get("/port[name=a]/applied").await, Some(1500));
}

#[tokio::test]
async fn a_refusal_tells_nothing_of_what_the_user_may_not_read() {
    let users = tempfile::NamedTempFile::new().unwrap();
    let password = hash("pw").unwrap();
    let user = format!("role = 'write'\npassword = '{password}'\ndeny = ['/port[name=secret]']");
    std::fs::write(&users, format!("version = 1\n[users.u]\n{user}")).unwrap();
    let mut rig = Rig::start_with(Target::builder().users(users.path())).await;
    let mut refusal_of = async |mtu| {
        let val = Some(TypedValue { value: Some(Value::UintVal(mtu)) });
        let update =
            vec![Update { path: Some(path("/port[name=a]/mtu")), val, ..Update::default() }];
        let mut request = Request::new(SetRequest { update, ..SetRequest::default() });
        request.metadata_mut().insert("username", "u".parse().unwrap());
        request.metadata_mut().insert("password", "pw".parse().unwrap());
        rig.client.set(request).await.unwrap_err().message().to_owned()
    };
    assert_eq!(refusal_of(9).await, "/port[name=a]/mtu: too small");
    // A failed commit is about the whole tree.
    assert_eq!(
        refusal_of(8).await,
        "/: the device refused, for a reason that this user may not read"
    );
}

#[tokio::test]
async fn only_a_reader_of_polled_state_polls() {
    let mut rig = Rig::start().await;
    assert_eq!(rig.get("/port[name=a]/applied").await, None);
    assert_eq!(rig.get("/polls").await, Some(1));
    assert_eq!(rig.get("/polls").await, Some(2));
}

#[tokio::test]
async fn a_write_of_state_is_whole_or_nothing() {
    let mut rig = Rig::start().await;
    rig.state.set("/port[name=a]", r#"{"applied": 7}"#).unwrap();
    let faults = [
        ("/port[name=a]/applied", "big", "/port[name=a]/applied: "),
        ("/port[name=a]/mtu", "9", "/port[name=a]/mtu: "),
        ("/port[name=a]/aplied", "9", "applied"),
        ("/port[name", "9", "is not a path"),
    ];
    for (at, value, cause) in faults {
        let written = rig.state.write(|state| {
            state.delete("/port[name=*]/applied")?;
            state.set(at, value)
        });
        let error = written.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert_eq!(rig.get("/port[name=a]/applied").await, Some(7));
    rig.state.write(|state| state.delete("/port[name=*]/applied")).unwrap();
    assert_eq!(rig.get("/port[name=a]/applied").await, None);
}

#[tokio::test]
async fn a_refusal_has_the_path_of_the_family_that_was_written() {
    let mut rig = Rig::start().await;
    let at = Path { origin: "other".to_owned(), ..path("/link[id=a]/size") };
    let val = Some(TypedValue { value: Some(Value::UintVal(9)) });
    let update = vec![Update { path: Some(at), val, ..Update::default() }];
    let status = rig.client.set(SetRequest { update, ..SetRequest::default() }).await.unwrap_err();
    assert_eq!((status.code(), status.message()), (Code::Aborted, "/link[id=a]/size: too small"));
}

#[tokio::test]
async fn a_driver_is_for_one_device() {
    let builder = Target::builder().listen(([127, 0, 0, 1], 0)).driver(Notebook::default());
    let refusal = builder.devices(2).start().await.unwrap_err();
    assert!(refusal.to_string().starts_with("a driver is for one device"), "{refusal}");
}

#[tokio::test]
async fn state_is_written_to_one_device_of_a_fleet() {
    const INDEX: &str = "/interfaces/interface[name=Ethernet1]/state/ifindex";
    let builder = Target::builder().listen(([127, 0, 0, 1], 0)).interfaces(1);
    let fleet = builder.devices(6).shard(1, 2).start().await.unwrap();
    assert!(fleet.state_of("device3").is_none());
    fleet.state().set(INDEX, 4).unwrap();
    fleet.state_of("device6").unwrap().set(INDEX, 6).unwrap();

    let prefix = Some(Path { target: "*".to_owned(), ..Path::default() });
    let (path, encoding) = (vec![path(INDEX)], Encoding::Proto.into());
    let mut client = crate::client(move || fleet.connect()).await;
    let reply = client.get(GetRequest { prefix, path, encoding, ..GetRequest::default() }).await;
    let notifications = reply.unwrap().into_inner().notification.into_iter();
    let values: Vec<_> = notifications.flat_map(|one| one.update[0].val.clone()?.value).collect();
    assert_eq!(values, [4, 1, 6].map(Value::UintVal));
}
