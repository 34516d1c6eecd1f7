//! `gnmid record`.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use gnmi_proto::gnmi::subscribe_response::Response;
use gnmi_proto::gnmi::{CapabilityResponse, Encoding};
use gnmid_codec::recording::{Content, MAX_BYTES, frame, header};
use tokio::signal::unix::{SignalKind, signal};

use super::encoding::EncodingFlag;
use super::error::ClientError;
use super::subscription::{Call, SubscriptionFlags};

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
            return Err(self.failure(io::Error::other("it exists; --force replaces it")));
        }
        let connection = self.subscription.connect().await?;
        let capabilities = connection.capabilities.clone();
        let encoding = self.encoding.map_or_else(|| best(&capabilities), EncodingFlag::number);
        // Without aggregation, since a protobuf message cannot be taken apart without its models.
        let list = self.subscription.list(&connection, encoding);
        let stop = stop(self.duration).map_err(ClientError::Signals)?;

        let opening = capabilities.map(Content::Capabilities).into_iter();
        let opening = opening.chain([Content::Request(list.clone())]).flat_map(|it| frame(0, it));
        let opening = header().into_iter().chain(opening).collect();
        let mut tape = Tape { record: &self, opening, file: None, size: 0, start: Instant::now() };
        let mut notifications = 0_u64;
        let follow = async {
            let mut call = Call::start(&connection, list).await?;
            while let Some(response) = call.next().await? {
                let is_sync = matches!(response.response, Some(Response::SyncResponse(_)));
                let is_update = matches!(response.response, Some(Response::Update(_)));
                tape.add(Content::Response(response)).map_err(|cause| self.failure(cause))?;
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
            () = stop => Ok(()),
            ended = follow => ended,
        };
        let finished = tape.finish().map_err(|cause| self.failure(cause));
        if finished.is_ok() {
            let file = self.out.display();
            let _ = writeln!(io::stdout(), "recorded {notifications} notifications in {file}");
        }
        outcome.and(finished)
    }

    fn failure(&self, cause: io::Error) -> ClientError {
        ClientError::Record { file: self.out.clone(), cause }
    }
}

/// The encoding that keeps most of the values' types.
fn best(capabilities: &Option<CapabilityResponse>) -> i32 {
    let offered = capabilities.as_ref().map_or(&[][..], |given| &given.supported_encodings);
    let typed = [Encoding::Proto, Encoding::JsonIetf].map(i32::from);
    typed.into_iter().find(|one| offered.contains(one)).unwrap_or(Encoding::Json.into())
}

/// Ends at a signal, or after `duration`.
fn stop(duration: Option<Duration>) -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            () = tokio::time::sleep(duration.unwrap_or(Duration::MAX)) => {}
        }
    })
}

/// The file. It is created at the first response, so a refused subscription leaves none.
struct Tape<'a> {
    record: &'a Record,
    opening: Vec<u8>,
    file: Option<File>,
    size: u64,
    start: Instant,
}

impl Tape<'_> {
    /// Writes without a buffer, so that a crash loses nothing that had arrived.
    fn add(&mut self, content: Content) -> io::Result<()> {
        let mut bytes = std::mem::take(&mut self.opening);
        bytes.extend(self.frame(content));
        self.size += bytes.len() as u64;
        if self.size + END_BYTES > MAX_BYTES {
            return Err(io::Error::other(format!("a recording ends at {MAX_BYTES} bytes")));
        }
        let mut file = match self.file.take() {
            Some(file) => file,
            None if self.record.force => File::create(&self.record.out)?,
            None => File::create_new(&self.record.out)?,
        };
        // After a failure the file stays closed: an end mark would hide the torn frame.
        file.write_all(&bytes).map(|()| self.file = Some(file))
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
