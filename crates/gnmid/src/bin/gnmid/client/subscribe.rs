//! `gnmid subscribe`.

use std::time::{Duration, UNIX_EPOCH};

use gnmi_proto::gnmi::subscribe_response::Response;
use gnmid_client::Decoder;
use tokio::signal::unix::SignalKind;

use super::flags::EncodingFlag;
use super::subscription::SubscriptionFlags;
use super::{ClientError, print};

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
            return Err(ClientError::Usage("--scalars needs --encoding proto".into()));
        }
        exit_on_interrupt().map_err(ClientError::Other)?;
        let client = self.subscription.connect().await?;
        let mut list = self.subscription.list(self.encoding.encoding());
        list.allow_aggregation = is_proto && !self.scalars;
        let mut subscription = client.subscribe(list, self.subscription.polls()).await?;
        let mut decoder = Decoder::new(client);
        while let Some(response) = subscription.next().await? {
            match response.response {
                Some(Response::Update(notification)) => {
                    let time = timestamp(notification.timestamp) + " ";
                    let mut changes = decoder.decode(notification).await?;
                    if subscription.is_synced() {
                        changes.drop_implied_keys();
                    }
                    print(&changes.lines(&time))?;
                }
                Some(Response::SyncResponse(_)) => print("synced\n")?,
                _ => {}
            }
        }
        Ok(())
    }
}

fn timestamp(nanoseconds: i64) -> String {
    let Ok(since_epoch) = u64::try_from(nanoseconds) else { return nanoseconds.to_string() };
    humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_nanos(since_epoch)).to_string()
}

/// Waits in a task of its own, so that Ctrl-C works even while a full pipe blocks the output.
fn exit_on_interrupt() -> Result<(), String> {
    let mut interrupt = crate::catch_signal(SignalKind::interrupt())?;
    tokio::spawn(async move {
        if interrupt.recv().await.is_some() {
            std::process::exit(0);
        }
    });
    Ok(())
}
