//! `gnmid subscribe`.

use gnmi_proto::gnmi::subscribe_request::Request;
use gnmi_proto::gnmi::subscribe_response::Response;
use gnmi_proto::gnmi::subscription_list::Mode;
use gnmi_proto::gnmi::{Poll, SubscribeRequest, Subscription, SubscriptionList, SubscriptionMode};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Status;

use super::connection::{Connection, ConnectionFlags};
use super::decode::Decoder;
use super::encoding::EncodingFlag;
use super::error::{ClientError, UsageError};
use super::output::{print, print_changes, timestamp};
use super::path::{FullPath, OriginFlag};

#[derive(clap::Args)]
pub(crate) struct Subscribe {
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
    /// How the target is to send values
    #[arg(long, default_value = "proto", ignore_case = true)]
    encoding: EncodingFlag,
    /// Ask for a scalar a leaf rather than for protobuf messages
    #[arg(long)]
    scalars: bool,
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

impl Subscribe {
    pub(super) async fn run(self) -> Result<(), ClientError> {
        self.check_flags()?;
        exit_on_interrupt().map_err(ClientError::Signals)?;
        let connection = self.connection.connect().await?;
        let list = SubscriptionList { prefix: connection.prefix.clone(), ..self.list() };
        follow(connection, list).await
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
            _ if self.scalars && self.encoding != EncodingFlag::Proto => {
                ("--scalars", "--encoding proto")
            }
            _ => return Ok(()),
        };
        Err(UsageError::Needs { flag, needed })
    }

    fn list(&self) -> SubscriptionList {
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
            allow_aggregation: self.encoding == EncodingFlag::Proto && !self.scalars,
            encoding: self.encoding.number(),
            updates_only: self.updates_only,
            ..SubscriptionList::default()
        }
    }
}

async fn follow(connection: Connection, list: SubscriptionList) -> Result<(), ClientError> {
    let mode = list.mode();
    let (requests, outgoing) = mpsc::unbounded_channel();
    // A send fails only when the call has ended, and the responses tell why.
    let send = |request| {
        let _ = requests.send(SubscribeRequest { request: Some(request), extension: Vec::new() });
    };
    send(Request::Subscribe(list));
    let mut responses =
        connection.gnmi().subscribe(UnboundedReceiverStream::new(outgoing)).await?.into_inner();
    let mut decoder = Decoder::new(connection);
    let mut input = (mode == Mode::Poll).then(input_lines);
    let mut is_synced = false;
    loop {
        let response = match input.as_mut().filter(|_| is_synced) {
            None => responses.message().await?,
            Some(input) => tokio::select! {
                response = responses.message() => response?,
                line = input.recv() => {
                    if line.is_none() {
                        return Ok(());
                    }
                    send(Request::Poll(Poll {}));
                    is_synced = false;
                    continue;
                }
            },
        };
        let Some(response) = response else { return Ok(()) };
        match response.response {
            Some(Response::Update(notification)) => {
                let margin = timestamp(notification.timestamp) + " ";
                let mut changes = decoder.changes(notification).await?;
                if is_synced {
                    changes.drop_implied_keys();
                }
                print_changes(&margin, &changes)?;
            }
            Some(Response::SyncResponse(_)) => {
                print("synced\n")?;
                if mode == Mode::Once {
                    return Ok(());
                }
                is_synced = true;
            }
            #[allow(deprecated, reason = "older targets still report errors this way")]
            Some(Response::Error(error)) => {
                return Err(Status::new(error.code.cast_signed().into(), error.message).into());
            }
            None => {}
        }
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

/// Waits in a task of its own, so that Ctrl-C works even while a full pipe blocks the output.
fn exit_on_interrupt() -> std::io::Result<()> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    tokio::spawn(async move {
        if interrupt.recv().await.is_some() {
            std::process::exit(0);
        }
    });
    Ok(())
}

fn parse_nanoseconds(text: &str) -> Result<u64, String> {
    let duration = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    duration.as_nanos().try_into().map_err(|_| "that is too long".to_owned())
}
