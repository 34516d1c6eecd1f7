//! gnmic's output, as people save it: JSON documents, with anything on the lines between them.

mod formats;

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use formats::has_any;
use gnmi_proto::gnmi::Notification;
use prost::Message;
use serde_json::{Deserializer, Value};

use super::{Event, FileLocation, Recording, RecordingError};

/// A request, a log entry, or a response without data has one of these.
const OTHER_MEMBERS: &[&str] = &["timestamp", "time", "extension", "extensions", "subscribe"];

pub(super) fn read(bytes: &[u8]) -> Result<Recording, RecordingError> {
    let text = as_utf8(bytes);
    let (mut rest, mut line) = (&*text, 1);
    let (mut reader, mut skipped) = (Reader::default(), Vec::new());
    while !rest.is_empty() {
        let mut length = rest.len() - rest.trim_ascii_start().len();
        if length == 0 && starts_document(rest) {
            let mut documents = Deserializer::from_slice(rest).into_iter::<Value>();
            match documents.next() {
                Some(Ok(document)) => {
                    let place = FileLocation::Line(line);
                    reader.add(&document, place).map_err(|cause| place.error(cause))?;
                }
                Some(Err(error)) if !error.is_eof() => {
                    let cause = error.to_string();
                    let cause = cause.split(" at line ").next().unwrap_or_default();
                    let place = FileLocation::Line(line + error.line().saturating_sub(1));
                    return Err(place.error(cause));
                }
                _ => {
                    let warning = "the file is cut short, and is replayed up to there";
                    reader.recording.warnings.push(format!("line {line}: {warning}"));
                    break;
                }
            }
            length = documents.byte_offset();
        } else if length == 0 {
            length = rest.iter().take_while(|&&byte| byte != b'\n').count();
            skipped.push(line);
        }
        let (taken, after) = rest.split_at_checked(length).unwrap_or((rest, &[]));
        (rest, line) = (after, line + taken.iter().filter(|&&byte| byte == b'\n').count());
    }
    let mut recording = reader.finish()?;
    if let Some(first) = skipped.first() {
        let count = skipped.len();
        recording.warnings.push(format!("line {first}: skipped what is not JSON ({count} in all)"));
    }
    Ok(recording)
}

/// Editors add a byte order mark, and PowerShell redirects output as UTF-16.
fn as_utf8(bytes: &[u8]) -> Cow<'_, [u8]> {
    let Some(wide) = bytes.strip_prefix(b"\xff\xfe") else {
        return bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).into();
    };
    let units: Vec<_> = wide.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect();
    String::from_utf16_lossy(&units).into_bytes().into()
}

/// A log line may start with a bracket too.
fn starts_document(text: &[u8]) -> bool {
    match text {
        [b'[', rest @ ..] => matches!(rest.trim_ascii_start(), [] | [b'{' | b']', ..]),
        _ => text.starts_with(b"{"),
    }
}

#[derive(Default)]
struct Reader {
    recording: Recording,
    /// The source and the target of each stream, numbered as they appear.
    senders: HashMap<(String, String), usize>,
    sender_of_event: Vec<usize>,
    subscriptions: HashSet<(String, String)>,
}

impl Reader {
    fn add(&mut self, document: &Value, place: FileLocation) -> Result<(), String> {
        let documents = document.as_array().map_or(std::slice::from_ref(document), Vec::as_slice);
        for document in documents {
            if has_any(document, &["sync-response", "syncResponse"]) {
                self.recording.initial_events.get_or_insert(self.recording.events.len());
            } else if let Some(notification) = formats::notification(document)? {
                self.add_event(document, &notification, place);
            } else if has_any(document, &["supported-models", "encodings"]) {
                self.recording.capabilities = Some(formats::capabilities(document)?);
            } else if !has_any(document, OTHER_MEMBERS) {
                return Err("this is no message in gnmic's format json, protojson or event".into());
            }
        }
        Ok(())
    }

    fn add_event(&mut self, document: &Value, notification: &Notification, place: FileLocation) {
        let [source, subscription] =
            ["source", "subscription-name"].map(|name| formats::label(document, name).to_owned());
        let target = notification.prefix.as_ref().map(|prefix| prefix.target.clone());
        self.subscriptions.insert((source.clone(), subscription));
        let next = self.senders.len();
        let sender = self.senders.entry((source, target.unwrap_or_default())).or_insert(next);
        self.sender_of_event.push(*sender);
        let time = document["recv-timestamp"].as_i64().unwrap_or(notification.timestamp);
        let notification = notification.encode_to_vec().into();
        self.recording.events.push(Event { time, place, notification });
    }

    fn finish(mut self) -> Result<Recording, RecordingError> {
        if self.recording.events.is_empty() {
            let cause = "no notification: this is neither a recording nor gnmic's JSON output";
            return Err(FileLocation::Line(1).error(cause));
        }
        // A sync does not say whose it is.
        if self.subscriptions.len() > 1 {
            self.recording.initial_events = None;
        }
        let names = self.names();
        for (event, sender) in self.recording.events.iter_mut().zip(&self.sender_of_event) {
            let Some(name) = names.get(sender) else { continue };
            let mut notification = Notification::decode(&*event.notification)
                .map_err(|error| event.place.error(error))?;
            notification.prefix.get_or_insert_default().target.clone_from(name);
            event.notification = notification.encode_to_vec().into();
        }
        Ok(self.recording)
    }

    /// Names for the senders that their targets do not tell apart.
    fn names(&self) -> HashMap<usize, String> {
        let mut sources = HashMap::<_, usize>::new();
        self.senders.keys().for_each(|(_, target)| *sources.entry(target).or_default() += 1);
        let name = |((source, target), &sender): (&(String, String), &usize)| match &**target {
            "" if self.senders.len() > 1 => Some((sender, source.clone())),
            _ if sources.get(target) > Some(&1) => Some((sender, format!("{source}/{target}"))),
            _ => None,
        };
        self.senders.iter().filter_map(name).collect()
    }
}
