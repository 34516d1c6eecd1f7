//! What `gnmid subscribe` and `gnmid record` share: the flags of a subscription, and its call.

use gnmi_proto::gnmi::subscribe_request::Request;
use gnmi_proto::gnmi::subscribe_response::Response;
use gnmi_proto::gnmi::subscription_list::Mode;
use gnmi_proto::gnmi::{
    Poll, SubscribeRequest, SubscribeResponse, Subscription, SubscriptionList, SubscriptionMode,
};
use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Status, Streaming};

use super::connection::{Connection, ConnectionFlags};
use super::error::{ClientError, UsageError};
use super::path::{FullPath, OriginFlag};

#[derive(clap::Args)]
pub(super) struct SubscriptionFlags {
    /// What to follow, such as /interfaces/interface/state/oper-status
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<FullPath>,
    /// When the target sends
    #[arg(long, default_value = "stream")]
    mode: ModeFlag,
    /// What makes a stream send [default: sample with --interval, else target-defined]
    #[arg(long, value_name = "MODE")]
    stream_mode: Option<StreamModeFlag>,
    /// The time between samples, such as 500ms
    #[arg(long, value_name = "TIME", value_parser = parse_nanoseconds)]
    interval: Option<u64>,
    /// Have unchanged values sent again this often
    #[arg(long, value_name = "TIME", value_parser = parse_nanoseconds)]
    heartbeat: Option<u64>,
    /// Leave out the values that are there at the start
    #[arg(long)]
    updates_only: bool,
    /// Leave unchanged values out of samples
    #[arg(long)]
    suppress_redundant: bool,
    #[command(flatten)]
    origin: OriginFlag,
    #[command(flatten)]
    connection: ConnectionFlags,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum ModeFlag {
    /// Until Ctrl-C
    Stream,
    /// One time
    Once,
    /// At the start and at each Enter, until the input ends
    Poll,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum StreamModeFlag {
    /// The target chooses for each leaf
    TargetDefined,
    /// A change
    OnChange,
    /// The clock
    Sample,
}

impl SubscriptionFlags {
    pub(super) async fn connect(&self) -> Result<Connection, ClientError> {
        self.check_flags()?;
        self.connection.connect().await
    }

    /// Refuses a flag that would have no effect.
    fn check_flags(&self) -> Result<(), UsageError> {
        let for_streams = [
            ("--stream-mode", self.stream_mode.is_some()),
            ("--interval", self.interval.is_some()),
            ("--heartbeat", self.heartbeat.is_some()),
            ("--suppress-redundant", self.suppress_redundant),
        ];
        let (flag, needed) = match for_streams.into_iter().find(|&(_, is_given)| is_given) {
            Some((flag, _)) if self.mode != ModeFlag::Stream => (flag, "--mode stream"),
            _ if self.interval.is_some() && self.stream_mode == Some(StreamModeFlag::OnChange) => {
                ("--interval", "--stream-mode sample or target-defined")
            }
            _ => return Ok(()),
        };
        Err(UsageError::Needs { flag, needed })
    }

    pub(super) fn list(&self, connection: &Connection, encoding: i32) -> SubscriptionList {
        let mode = match self.mode {
            ModeFlag::Stream => Mode::Stream,
            ModeFlag::Once => Mode::Once,
            ModeFlag::Poll => Mode::Poll,
        };
        let stream_mode = match (self.stream_mode, self.interval) {
            (Some(StreamModeFlag::OnChange), _) => SubscriptionMode::OnChange,
            (Some(StreamModeFlag::Sample), _) | (None, Some(_)) => SubscriptionMode::Sample,
            (Some(StreamModeFlag::TargetDefined), _) | (None, None) => {
                SubscriptionMode::TargetDefined
            }
        };
        let subscription = |path| Subscription {
            path: Some(self.origin.apply(path)),
            mode: stream_mode.into(),
            sample_interval: self.interval.unwrap_or(0),
            suppress_redundant: self.suppress_redundant,
            heartbeat_interval: self.heartbeat.unwrap_or(0),
        };
        SubscriptionList {
            subscription: self.paths.iter().map(subscription).collect(),
            mode: mode.into(),
            prefix: connection.prefix.clone(),
            encoding,
            updates_only: self.updates_only,
            ..SubscriptionList::default()
        }
    }
}

/// An open Subscribe call.
pub(super) struct Call {
    mode: Mode,
    requests: mpsc::UnboundedSender<Request>,
    responses: Streaming<SubscribeResponse>,
    /// What asks for polls.
    input: Option<mpsc::Receiver<()>>,
    /// Whether the round under way has had its sync.
    pub(super) is_synced: bool,
}

impl Call {
    pub(super) async fn start(
        connection: &Connection,
        list: SubscriptionList,
    ) -> Result<Self, Status> {
        let (mode, (requests, later)) = (list.mode(), mpsc::unbounded_channel());
        let outgoing = tokio_stream::once(Request::Subscribe(list))
            .chain(UnboundedReceiverStream::new(later))
            .map(|request| SubscribeRequest { request: Some(request), extension: Vec::new() });
        let responses = connection.gnmi().subscribe(outgoing).await?.into_inner();
        let input = (mode == Mode::Poll).then(input_lines);
        Ok(Self { mode, requests, responses, input, is_synced: false })
    }

    /// The next response, until the subscription is over.
    pub(super) async fn next(&mut self) -> Result<Option<SubscribeResponse>, Status> {
        if self.mode == Mode::Once && self.is_synced {
            return Ok(None);
        }
        let response = loop {
            let Some(input) = self.input.as_mut().filter(|_| self.is_synced) else {
                break self.responses.message().await?;
            };
            tokio::select! {
                response = self.responses.message() => break response?,
                line = input.recv() => if line.is_none() {
                    return Ok(None);
                },
            }
            // A send fails only when the call has ended, and the responses tell why.
            let _ = self.requests.send(Request::Poll(Poll {}));
            self.is_synced = false;
        };
        match response.as_ref().and_then(|response| response.response.as_ref()) {
            Some(Response::SyncResponse(_)) => self.is_synced = true,
            #[allow(deprecated, reason = "older targets still report errors this way")]
            Some(Response::Error(error)) => {
                return Err(Status::new(error.code.cast_signed().into(), &error.message));
            }
            _ => {}
        }
        Ok(response)
    }
}

/// Yields once for each line of stdin. A read cannot be cancelled, so it has its own thread.
fn input_lines() -> mpsc::Receiver<()> {
    let (sender, receiver) = mpsc::channel(1);
    std::thread::spawn(move || {
        std::io::stdin().lines().map_while(Result::ok).try_for_each(|_| sender.blocking_send(()))
    });
    receiver
}

fn parse_nanoseconds(text: &str) -> Result<u64, String> {
    let duration = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    duration.as_nanos().try_into().map_err(|_| "that is too long".to_owned())
}
