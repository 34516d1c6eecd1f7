//! A whole gRPC service in one file, and what the server gives it for being added.

use std::convert::Infallible;
use std::io::{Read, Write};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::time::Duration;

use gnmid_device::{Device, Fleet, Prototype};
use gnmid_schema::{Path, PathText};
use gnmid_server::users_file::{Role, User, UsersFile, hash};
use gnmid_server::{Authenticator, CallContext, Options, Route, Server, ServerBuilder, Sockets};
use gnmid_store::Tree;
use tokio::net::TcpListener;
use tokio::time::Instant;
use tonic::codegen::{BoxFuture, http};
use tonic::transport::Channel;
use tonic::{Code, Request, Response, Status};
use tonic_prost::ProstCodec;

/// Each method takes a string and answers with one. tonic generates such code from a `.proto` file.
#[derive(Clone)]
struct Power;

impl tonic::server::NamedService for Power {
    const NAME: &'static str = "test.Power";
}

impl tower::Service<http::Request<tonic::body::Body>> for Power {
    type Response = http::Response<tonic::body::Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<tonic::body::Body>) -> Self::Future {
        let method = if request.uri().path().ends_with("/BootTime") { boot_time } else { reboot };
        let method = tower::service_fn(move |request| std::future::ready(method(request)));
        Box::pin(async move {
            Ok(tonic::server::Grpc::new(ProstCodec::default()).unary(method, request).await)
        })
    }
}

fn boot_time(request: Request<String>) -> Result<Response<String>, Status> {
    let tree = CallContext::of(&request)?.device()?.tree();
    let text: PathText = "/system/state/boot-time".parse().unwrap();
    let path = Path::resolve(tree.schema(), &tree.schema().whole(), &text.0).unwrap();
    Ok(Response::new(tree.value(&path).unwrap().plain().into_owned()))
}

/// The request says for how many seconds. The answer names the user.
fn reboot(request: Request<String>) -> Result<Response<String>, Status> {
    let context = CallContext::of(&request)?;
    let down_for = Duration::from_secs(request.get_ref().parse().unwrap());
    context.device()?.reboot(Instant::now() + down_for);
    Ok(Response::new(context.caller.name().unwrap().to_owned()))
}

/// Three simulated switches with no scenario, a reader and an admin.
async fn start() -> (Server, Channel) {
    let models = concat!(env!("CARGO_MANIFEST_DIR"), "/yang/openconfig");
    let schema = Arc::new(gnmid_schema::Models::default().folder(models).load().unwrap());
    let empty = Tree::new(schema.clone()).transaction().finish().unwrap();
    let simulator =
        |tree: &Tree, number| Box::new(gnmid_sim::Simulator::new(tree.schema(), number, 0));
    let first = Arc::new(Device::new(empty.clone(), simulator(&empty, 1)).unwrap());
    let prototype = Prototype::of(&first);
    let fleet = Fleet::new(first, 1..=3, move |number| {
        Ok(prototype.device(empty.clone(), simulator(&empty, number), |_| Ok(())).unwrap())
    });

    let mut users = UsersFile::default();
    for (name, role) in [("reader", Role::Read), ("admin", Role::Admin)] {
        let [allow, deny, allow_write, deny_write] = Default::default();
        let password = Some(hash(name).unwrap());
        users
            .users
            .insert(name.into(), User { role, password, allow, deny, allow_write, deny_write });
    }
    let authenticator = Authenticator::new(schema).unwrap();
    authenticator.set_users(&users).unwrap();

    let mut options = Options { metrics: "127.0.0.1:0".parse().ok(), ..Options::default() };
    options.limits.message_size = 100;
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let sockets = Sockets::bind(vec![listener], &options).unwrap();
    let server = ServerBuilder::for_fleet(Arc::new(fleet), Vec::new(), options)
        .unwrap()
        .route(Route::new(Power).method("BootTime", Role::Read).method("Reboot", Role::Admin))
        .start(sockets, None, Some(Arc::new(authenticator)));
    let mut pipe = Some(server.connect());
    let channel = crate::channel(move || pipe.take().unwrap()).await;
    (server, channel)
}

/// Each user's password is its name.
async fn call(
    channel: &Channel,
    user: &str,
    device: &str,
    method: &str,
    text: &str,
) -> Result<String, Code> {
    let mut request = Request::new(text.to_owned());
    for (key, value) in [("username", user), ("password", user), ("gnmid-device", device)] {
        request.metadata_mut().insert(key, value.parse().unwrap());
    }
    let mut client = tonic::client::Grpc::new(channel.clone());
    client.ready().await.unwrap();
    let path = format!("/test.Power/{method}").parse().unwrap();
    let response = client.unary(request, path, ProstCodec::default()).await;
    response.map(Response::into_inner).map_err(|status| status.code())
}

async fn metrics(server: &Server) -> String {
    let address = server.metrics_address().unwrap();
    let scrape = move || {
        let mut socket = std::net::TcpStream::connect(address).unwrap();
        socket.write_all(b"GET /metrics HTTP/1.1\r\n\r\n").unwrap();
        let mut page = String::new();
        socket.read_to_string(&mut page).unwrap();
        page
    };
    tokio::task::spawn_blocking(scrape).await.unwrap()
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[tokio::test(start_paused = true)]
async fn an_added_service_is_authenticated_limited_counted_and_audited_on_a_chosen_device() {
    let log = Log::default();
    let writer = log.clone();
    let lines = tracing_subscriber::fmt().with_ansi(false).without_time();
    let _logging =
        tracing::subscriber::set_default(lines.with_writer(move || writer.clone()).finish());
    let (server, channel) = start().await;
    let boot_time = async |device| call(&channel, "reader", device, "BootTime", "").await;
    let reboot = async |user, text| call(&channel, user, "device2", "Reboot", text).await;
    let booted: u64 = boot_time("device2").await.unwrap().parse().unwrap();

    assert_eq!(reboot("stranger", "60").await, Err(Code::Unauthenticated));
    assert_eq!(reboot("reader", "60").await, Err(Code::PermissionDenied));
    assert_eq!(call(&channel, "reader", "", "Unlisted", "60").await, Err(Code::PermissionDenied));
    let too_long = "0".repeat(200);
    assert_eq!(reboot("admin", &too_long).await, Err(Code::ResourceExhausted));
    assert_eq!(boot_time("device4").await, Err(Code::NotFound));
    assert_eq!(boot_time("*").await, Err(Code::InvalidArgument));

    assert_eq!(reboot("admin", "60").await.as_deref(), Ok("admin"));
    assert_eq!(boot_time("device2").await, Err(Code::Unavailable));
    assert_eq!(boot_time("device3").await, Ok(booted.to_string()));
    tokio::time::sleep(Duration::from_secs(61)).await;
    let rebooted: u64 = boot_time("device2").await.unwrap().parse().unwrap();
    assert_eq!(Duration::from_nanos(rebooted - booted).as_secs(), 60);
    assert_eq!(boot_time("").await, Ok(booted.to_string()));

    let page = metrics(&server).await;
    for code in ["OK", "UNAUTHENTICATED", "PERMISSION_DENIED", "RESOURCE_EXHAUSTED"] {
        let count =
            format!("gnmid_calls_total{{method=\"test.Power/Reboot\",code=\"{code}\"}} 1\n");
        assert!(page.contains(&count), "{count} is not in {page}");
    }
    let log = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    let audited: Vec<_> =
        log.lines().filter_map(|line| line.split_once("audit: ")).map(|it| it.1).collect();
    assert_eq!(
        audited,
        [
            r#"refused from="local" call="Reboot" outcome=Unauthenticated"#,
            r#"refused user="reader" from="local" call="test.Power/Reboot" device="device2" outcome=PermissionDenied"#,
            r#"refused user="reader" from="local" call="test.Power/Unlisted" device="device1" outcome=PermissionDenied"#,
            r#"call user="admin" from="local" call="test.Power/Reboot" device="device2" outcome=ResourceExhausted"#,
            r#"call user="admin" from="local" call="test.Power/Reboot" device="device2" outcome=Ok"#,
        ]
    );
}
