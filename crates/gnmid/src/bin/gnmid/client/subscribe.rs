//! `gnmid subscribe`.

use gnmi_proto::gnmi::subscribe_response::Response;
use tokio::signal::unix::{SignalKind, signal};

use super::decode::Decoder;
use super::encoding::EncodingFlag;
use super::error::{ClientError, UsageError};
use super::output::{print, print_changes, timestamp};
use super::subscription::{Call, SubscriptionFlags};

#[derive(clap::Args)]
pub(crate) struct Subscribe {
    /// How the target is to send values
    #[arg(long, default_value = "proto", ignore_case = true)]
    encoding: EncodingFlag,
    /// Ask for a scalar a leaf rather than for protobuf messages
    #[arg(long)]
    scalars: bool,
    #[command(flatten)]
    subscription: SubscriptionFlags,
}

impl Subscribe {
    pub(super) async fn run(self) -> Result<(), ClientError> {
        let is_proto = self.encoding == EncodingFlag::Proto;
        if self.scalars && !is_proto {
            return Err(UsageError::Needs { flag: "--scalars", needed: "--encoding proto" }.into());
        }
        exit_on_interrupt().map_err(ClientError::Signals)?;
        let connection = self.subscription.connect().await?;
        let mut list = self.subscription.list(&connection, self.encoding.number());
        list.allow_aggregation = is_proto && !self.scalars;
        let mut call = Call::start(&connection, list).await?;
        let mut decoder = Decoder::new(connection);
        while let Some(response) = call.next().await? {
            match response.response {
                Some(Response::Update(notification)) => {
                    let margin = timestamp(notification.timestamp) + " ";
                    let mut changes = decoder.changes(notification).await?;
                    if call.is_synced {
                        changes.drop_implied_keys();
                    }
                    print_changes(&margin, &changes)?;
                }
                Some(Response::SyncResponse(_)) => print("synced\n")?,
                _ => {}
            }
        }
        Ok(())
    }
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
