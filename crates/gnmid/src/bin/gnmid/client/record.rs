//! `gnmid record`.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use gnmi_proto::gnmi::Encoding;
use gnmi_proto::gnmi::subscribe_response::Response;
use gnmid_client::Client;
use gnmid_replay::recording::{Content, MAX_BYTES, frame, header};

use super::ClientError;
use super::flags::EncodingFlag;
use super::subscription::SubscriptionFlags;

/// More than the frame that ends a file takes.
const END_BYTES: u64 = 32;

#[derive(clap::Args)]
pub(crate) struct Record {
    /// The file to write, which `gnmid serve --replay` plays
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
    /// Stop after this long [default: at Ctrl-C, or when the target ends the stream]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    duration: Option<Duration>,
    /// How the target is to send values [default: proto, json_ietf or json, the first that it has]
    #[arg(long, ignore_case = true)]
    encoding: Option<EncodingFlag>,
    #[command(flatten)]
    subscription: SubscriptionFlags,
}

impl Record {
    pub(super) async fn run(self) -> Result<(), ClientError> {
        if !self.force && self.out.symlink_metadata().is_ok() {
            return Err(self.error(io::Error::other("it exists; --force replaces it")));
        }
        let client = self.subscription.connect().await?;
        let encoding = self.encoding.map_or_else(|| best_encoding(&client), EncodingFlag::encoding);
        // It asks for no aggregation, since a message cannot be taken apart without its models.
        let list = self.subscription.list(encoding);
        let mut told_to_stop = crate::catch_stop_signals().map_err(ClientError::Other)?;

        let start = Instant::now();
        let mut writer = Writer { flags: &self, pending: header(), file: None, size: 0, start };
        if let Some(capabilities) = client.capabilities() {
            writer.pending.extend(frame(0, Content::Capabilities(capabilities.clone())));
        }
        let mut notifications = 0_u64;
        let follow = async {
            let mut subscription = client.subscribe(list, self.subscription.polls()).await?;
            writer.pending.extend(frame(0, Content::Request(subscription.request().clone())));
            while let Some(response) = subscription.next().await? {
                let is_sync = matches!(response.response, Some(Response::SyncResponse(_)));
                let is_update = matches!(response.response, Some(Response::Update(_)));
                writer.add(Content::Response(response)).map_err(|cause| self.error(cause))?;
                notifications += u64::from(is_update);
                if is_sync {
                    // Recording matters more than whether anyone is reading stdout.
                    let _ = writeln!(io::stdout(), "synced");
                }
            }
            Ok(())
        };
        let outcome: Result<(), ClientError> = tokio::select! {
            biased;
            () = told_to_stop() => Ok(()),
            () = tokio::time::sleep(self.duration.unwrap_or(Duration::MAX)) => Ok(()),
            ended = follow => ended,
        };
        let finished = writer.finish().map_err(|cause| self.error(cause));
        if finished.is_ok() {
            let file = self.out.display();
            let _ = writeln!(io::stdout(), "recorded {notifications} notifications in {file}");
        }
        outcome.and(finished)
    }

    fn error(&self, cause: io::Error) -> ClientError {
        ClientError::Other(format!("cannot record to {}: {cause}", self.out.display()))
    }
}

/// The encoding that keeps most of the values' types.
fn best_encoding(client: &Client) -> Encoding {
    let Some(capabilities) = client.capabilities() else { return Encoding::Json };
    let is_supported = |&one: &Encoding| capabilities.supported_encodings.contains(&one.into());
    [Encoding::Proto, Encoding::JsonIetf].into_iter().find(is_supported).unwrap_or(Encoding::Json)
}

/// Creates the file at the first response, so that a refused subscription leaves none.
struct Writer<'a> {
    flags: &'a Record,
    /// What goes before that response.
    pending: Vec<u8>,
    file: Option<File>,
    size: u64,
    start: Instant,
}

impl Writer<'_> {
    /// Writes without a buffer, so that a crash loses nothing that had arrived.
    fn add(&mut self, content: Content) -> io::Result<()> {
        let mut bytes = std::mem::take(&mut self.pending);
        bytes.extend(self.frame(content));
        self.size += bytes.len() as u64;
        if self.size + END_BYTES > MAX_BYTES {
            return Err(io::Error::other(format!("a recording ends at {MAX_BYTES} bytes")));
        }
        let mut file = match self.file.take() {
            Some(file) => file,
            None if self.flags.force => File::create(&self.flags.out)?,
            None => File::create_new(&self.flags.out)?,
        };
        // After a failure the file stays closed: an end mark would hide the torn frame.
        file.write_all(&bytes)?;
        self.file = Some(file);
        Ok(())
    }

    fn finish(mut self) -> io::Result<()> {
        let mut file = self.file.take().ok_or_else(|| io::Error::other("nothing arrived"))?;
        file.write_all(&self.frame(Content::End(())))?;
        if file.metadata()?.is_file() { file.sync_all() } else { Ok(()) }
    }

    fn frame(&self, content: Content) -> Vec<u8> {
        frame(self.start.elapsed().as_nanos().try_into().unwrap_or(i64::MAX), content)
    }
}
