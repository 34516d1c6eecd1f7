//! What clients see when the backend refuses valid configuration, or takes long over it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use gnmi_proto::Client;
use gnmi_proto::gnmi::typed_value::Value;
use gnmi_proto::gnmi::{GetRequest, Path, SetRequest, TypedValue, Update};
use gnmi_proto::gnmi_ext::commit::Action;
use gnmi_proto::gnmi_ext::extension::Ext;
use gnmi_proto::gnmi_ext::{Commit, CommitCancel, CommitRequest, Extension};
use gnmid_device::{Backend, BackendError, Device, Fleet, Moment};
use gnmid_schema::{Models, NodeId};
use gnmid_server::{Options, ServerBuilder};
use gnmid_store::{EditError, Tree};
use tokio::net::TcpListener;
use tokio::time::sleep;
use tonic::Code;
use tonic::transport::Channel;

/// Refuses everything while its flag is set.
#[derive(Clone, Default)]
struct Moody(Arc<AtomicBool>);

impl Backend for Moody {
    fn apply(&mut self, _: &Tree, _: &mut Tree, _: Moment) -> Result<(), BackendError> {
        match self.0.load(Ordering::SeqCst) {
            true => Err(EditError::WrongShape(gnmid_schema::ErrorPath::from_text("/site")).into()),
            false => Ok(()),
        }
    }
}

/// Holds every change until it is told to go on. All its state is polled.
struct Slow {
    entered: tokio::sync::mpsc::UnboundedSender<()>,
    go_on: mpsc::Receiver<()>,
    nodes: Vec<NodeId>,
}

impl Backend for Slow {
    fn apply(&mut self, _: &Tree, new: &mut Tree, _: Moment) -> Result<(), BackendError> {
        self.nodes = new.schema()[NodeId::ROOT].children().collect();
        self.entered.send(()).unwrap();
        self.go_on.recv().unwrap();
        Ok(())
    }

    fn polled(&self) -> Vec<NodeId> {
        self.nodes.clone()
    }
}

async fn start() -> (Client<Channel>, Arc<AtomicBool>) {
    let backend = Moody::default();
    (serve(backend.clone()).await, backend.0)
}

async fn serve(backend: impl Backend + 'static) -> Client<Channel> {
    let model = "module m { namespace urn:m; prefix m; leaf site { type string; } leaf load { config false; type uint8; } }";
    let schema = Arc::new(Models::default().text("m", model).load().unwrap());
    let device = Device::new(Tree::new(schema), Box::new(backend)).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let sockets = gnmid_server::Sockets::bind(vec![listener], &Options::default()).unwrap();
    let fleet = Arc::new(Fleet::single(Arc::new(device)));
    let server = ServerBuilder::for_fleet(fleet, Vec::new(), Options::default()).unwrap();
    let server = server.start(sockets, None, None);
    crate::client(move || server.connect()).await
}

fn site() -> Vec<Update> {
    let val = TypedValue { value: Some(Value::JsonVal(br#"{"site": "rome"}"#.to_vec())) };
    vec![Update { val: Some(val), ..Update::default() }]
}

fn commit(action: Action, update: Vec<Update>) -> SetRequest {
    let ext = Some(Ext::Commit(Commit { id: "c1".to_owned(), action: Some(action) }));
    SetRequest { update, extension: vec![Extension { ext }], ..SetRequest::default() }
}

async fn is_configured(client: &mut Client<Channel>) -> bool {
    let root = GetRequest { path: vec![Path::default()], ..GetRequest::default() };
    client.get(root).await.inspect_err(|status| assert_eq!(status.code(), Code::NotFound)).is_ok()
}

/// SET-16 and UNION-8.
#[tokio::test(start_paused = true)]
async fn a_refusal_is_aborted_or_for_a_union_internal() {
    let (mut client, refuses) = start().await;
    refuses.store(true, Ordering::SeqCst);
    let update = SetRequest { update: site(), ..SetRequest::default() };
    assert_eq!(client.set(update).await.unwrap_err().code(), Code::Aborted);
    let union = SetRequest { union_replace: site(), ..SetRequest::default() };
    assert_eq!(client.set(union).await.unwrap_err().code(), Code::Internal);
    assert!(!is_configured(&mut client).await);
}

#[tokio::test(start_paused = true)]
async fn a_refused_rollback_stays_pending_and_is_tried_again() {
    let (mut client, refuses) = start().await;
    client.set(commit(Action::Commit(CommitRequest::default()), site())).await.unwrap();
    refuses.store(true, Ordering::SeqCst);
    let cancel = commit(Action::Cancel(CommitCancel {}), Vec::new());
    assert_eq!(client.set(cancel).await.unwrap_err().code(), Code::Aborted);
    sleep(Duration::from_secs(601)).await;
    assert!(is_configured(&mut client).await);
    refuses.store(false, Ordering::SeqCst);
    sleep(Duration::from_secs(5)).await;
    assert!(!is_configured(&mut client).await);
}

#[tokio::test]
async fn a_long_set_holds_up_no_read_of_polled_state() {
    let (entered, mut entries) = tokio::sync::mpsc::unbounded_channel();
    let (release, go_on) = mpsc::channel();
    // The first change is the start.
    release.send(()).unwrap();
    let mut client = serve(Slow { entered, go_on, nodes: Vec::new() }).await;
    entries.recv().await;

    let (mut writer, request) =
        (client.clone(), SetRequest { update: site(), ..SetRequest::default() });
    let set = tokio::spawn(async move { writer.set(request).await });
    entries.recv().await;
    assert!(!is_configured(&mut client).await);
    release.send(()).unwrap();
    set.await.unwrap().unwrap();
    assert!(is_configured(&mut client).await);
}
