//! gnmid's own format, which `docs/replay.md` specifies. Every release reads every earlier version.

use bytes::Bytes;
use gnmi_proto::gnmi::subscribe_response::Response;
use gnmi_proto::gnmi::{CapabilityResponse, SubscribeResponse, SubscriptionList};
use prost::Message;

use super::{Event, FileLocation, Recording, RecordingError};

pub(super) const MAGIC: &[u8] = b"\x89GNMIREC";
const VERSION: u32 = 1;

#[derive(Message)]
struct Frame {
    #[prost(int64, tag = "1")]
    elapsed: i64,
    #[prost(oneof = "Content", tags = "2, 3, 4, 5")]
    content: Option<Content>,
}

/// What a frame holds.
#[derive(prost::Oneof)]
pub enum Content {
    /// The target's answer to Capabilities.
    #[prost(message, tag = "2")]
    Capabilities(CapabilityResponse),
    /// The subscription.
    #[prost(message, tag = "3")]
    Request(SubscriptionList),
    /// One response to it.
    #[prost(message, tag = "4")]
    Response(SubscribeResponse),
    /// The mark of a file that is complete.
    #[prost(message, tag = "5")]
    End(()),
}

/// What a file starts with.
pub fn header() -> Vec<u8> {
    [MAGIC, &VERSION.to_be_bytes()].concat()
}

/// The frame for what happened `elapsed` nanoseconds into the recording.
pub fn frame(elapsed: i64, content: Content) -> Vec<u8> {
    let body = Frame { elapsed, content: Some(content) }.encode_to_vec();
    // gRPC's own length has four bytes too, and files end far below that.
    let length = u32::try_from(body.len()).unwrap_or(u32::MAX);
    [&length.to_be_bytes()[..], &(!length).to_be_bytes(), &body].concat()
}

fn number(bytes: &[u8]) -> Option<(u32, &[u8])> {
    bytes.split_first_chunk().map(|(number, rest)| (u32::from_be_bytes(*number), rest))
}

pub(super) fn read(bytes: &[u8]) -> Result<Recording, RecordingError> {
    let place = FileLocation::Offset(MAGIC.len());
    let mut rest = match bytes.strip_prefix(MAGIC).and_then(number) {
        Some((VERSION, rest)) => rest,
        Some((0, _)) | None => return Err(place.error("the format's version is missing")),
        Some((newer, _)) => {
            return Err(place.error(format!(
                "the format's version is {newer}, and this gnmid reads up to {VERSION}: use a newer one"
            )));
        }
    };
    // After a power cut, the blocks that were never written read as zeros.
    let zeros = bytes.iter().rev().take_while(|&&byte| byte == 0).count();
    let mut recording = Recording::default();
    while recording.end.is_none() {
        let place = FileLocation::Offset(bytes.len() - rest.len());
        let Some((frame, after)) = next_frame(rest, zeros).map_err(|cause| place.error(cause))?
        else {
            let warning = format!("{place}: the file is cut short, and is replayed up to there");
            recording.warnings.push(warning);
            break;
        };
        recording.add(frame, place);
        rest = after;
    }
    let place = FileLocation::Offset(bytes.len() - rest.len());
    if recording.end.is_some() && rest.len() > zeros {
        return Err(place.error("there is more after the end of the recording"));
    }
    if recording.request.is_none() {
        return Err(place.error("the file ends without a subscription"));
    }
    Ok(recording)
}

/// The first frame and what follows it, or nothing if the file was cut within that frame.
fn next_frame(bytes: &[u8], zeros: usize) -> Result<Option<(Frame, &[u8])>, String> {
    let Some((length, rest)) = number(bytes) else { return Ok(None) };
    let Some((check, rest)) = number(rest).filter(|(_, rest)| rest.len() > zeros) else {
        return Ok(None);
    };
    if check != !length {
        return Err("a frame's length is damaged".to_owned());
    }
    let Some((body, rest)) = rest.split_at_checked(length as usize) else { return Ok(None) };
    let is_torn = zeros > rest.len();
    match Frame::decode(body) {
        Ok(frame @ Frame { content: Some(Content::End(())), .. }) => Ok(Some((frame, rest))),
        // A frame may end in a zero of its own, but no length after it is all zeros.
        _ if is_torn && rest.len() >= size_of::<u32>() => Ok(None),
        Ok(frame) => Ok(Some((frame, rest))),
        Err(_) if is_torn => Ok(None),
        Err(error) => Err(format!("a frame is damaged: {error}")),
    }
}

impl Recording {
    fn add(&mut self, Frame { elapsed: time, content }: Frame, place: FileLocation) {
        match content {
            Some(Content::Capabilities(capabilities)) => self.capabilities = Some(capabilities),
            Some(Content::Request(request)) => self.request = Some(request),
            Some(Content::Response(response)) => match response.response {
                Some(Response::Update(update)) => {
                    let notification = Bytes::from(update.encode_to_vec());
                    self.events.push(Event { time, place, notification });
                }
                Some(Response::SyncResponse(_)) if self.start.is_none() => {
                    (self.start, self.initial_events) = (Some(time), Some(self.events.len()));
                }
                _ => {}
            },
            Some(Content::End(())) => self.end = Some(time),
            None => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use gnmi_proto::gnmi::Notification;

    use super::*;

    #[test]
    fn a_file_cut_anywhere_keeps_its_whole_frames() {
        let mut file = [header(), frame(0, Content::Request(SubscriptionList::default()))].concat();
        let (first, mut ends) = (file.len(), Vec::new());
        for time in 1..4 {
            let update = Response::Update(Notification { timestamp: time, ..Default::default() });
            let response = SubscribeResponse { response: Some(update), extension: Vec::new() };
            file.extend(frame(time, Content::Response(response)));
            ends.push(file.len());
        }
        file.extend(frame(9, Content::End(())));
        assert_eq!(read(&file).map(|all| (all.end, all.warnings.len())).unwrap(), (Some(9), 0));
        for cut in first..file.len() {
            let recording = read(&file[..cut]).unwrap();
            let whole = ends.iter().filter(|&&end| end <= cut).count();
            assert_eq!((recording.events.len(), recording.warnings.len()), (whole, 1), "{cut}");
            if whole > 0 && cut + 1 < file.len() {
                let padded = read(&[&file[..cut], &[0; 64]].concat()).unwrap();
                assert_eq!((padded.events.len(), padded.warnings.len()), (whole, 1), "{cut}");
            }
        }
    }
}
