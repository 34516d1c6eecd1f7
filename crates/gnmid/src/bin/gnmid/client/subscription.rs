//! The flags of a subscription, which `gnmid subscribe` and `gnmid record` share.

use std::io::BufRead;

use gnmi_proto::gnmi::subscription_list::Mode;
use gnmi_proto::gnmi::{Encoding, Subscription, SubscriptionList, SubscriptionMode};
use gnmid_client::{Client, FullPath};
use tokio::sync::mpsc;

use super::ClientError;
use super::flags::CommonFlags;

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
    common: CommonFlags,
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
    pub(super) async fn connect(&self) -> Result<Client, ClientError> {
        self.check_flags().map_err(ClientError::Usage)?;
        self.common.connect().await
    }

    /// Refuses a flag that would have no effect.
    fn check_flags(&self) -> Result<(), String> {
        let for_streams = [
            ("--stream-mode", self.stream_mode.is_some()),
            ("--interval", self.interval.is_some()),
            ("--heartbeat", self.heartbeat.is_some()),
            ("--suppress-redundant", self.suppress_redundant),
        ];
        for (flag, is_given) in for_streams {
            if is_given && self.mode != ModeFlag::Stream {
                return Err(format!("{flag} needs --mode stream"));
            }
        }
        if self.interval.is_some() && self.stream_mode == Some(StreamModeFlag::OnChange) {
            return Err("--interval needs --stream-mode sample or target-defined".into());
        }
        Ok(())
    }

    pub(super) fn list(&self, encoding: Encoding) -> SubscriptionList {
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
            path: Some(self.common.path(path)),
            mode: stream_mode.into(),
            sample_interval: self.interval.unwrap_or(0),
            suppress_redundant: self.suppress_redundant,
            heartbeat_interval: self.heartbeat.unwrap_or(0),
        };
        SubscriptionList {
            subscription: self.paths.iter().map(subscription).collect(),
            mode: mode.into(),
            encoding: encoding.into(),
            updates_only: self.updates_only,
            ..SubscriptionList::default()
        }
    }

    /// In poll mode, yields once for each line of stdin.
    pub(super) fn polls(&self) -> Option<mpsc::Receiver<()>> {
        if self.mode != ModeFlag::Poll {
            return None;
        }
        let (sender, receiver) = mpsc::channel(1);
        // A read cannot be cancelled, so it has a thread of its own.
        std::thread::spawn(move || {
            let mut stdin = std::io::stdin().lock();
            let mut line = Vec::new();
            while let Ok(1..) = stdin.read_until(b'\n', &mut line) {
                // In UTF-16, a zero byte may follow the end of the last line.
                if std::mem::take(&mut line).iter().all(|&byte| byte == 0) {
                    break;
                }
                if sender.blocking_send(()).is_err() {
                    break;
                }
            }
        });
        Some(receiver)
    }
}

fn parse_nanoseconds(text: &str) -> Result<u64, String> {
    let duration = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    duration.as_nanos().try_into().map_err(|_| "that is too long".to_owned())
}
