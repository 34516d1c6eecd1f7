//! gnmic's output, as people save it: JSON documents, with anything on the lines between them.

mod documents;
mod event;
mod formats;
mod paths;
mod skipped;

use std::collections::{HashMap, HashSet};

use documents::{Part, Parts};
use formats::{has_any, label};
use gnmi_proto::gnmi::Notification;
use gnmid_schema::to_utf8;
use paths::PathReader;
use prost::Message;
use serde_json::Value;
use skipped::Skipped;

use super::{Event, FileLocation, Recording, RecordingError};

/// A request, a log entry, an empty event or a response without data has one of these.
const OTHER_MEMBERS: &[&str] =
    &["timestamp", "time", "name", "source", "extension", "extensions", "subscribe", "poll"];

pub(super) fn read(bytes: &[u8]) -> Result<Recording, RecordingError> {
    let (text, addresses) = documents::without_addresses(to_utf8(bytes));
    let mut reader = Reader::default();
    for (line, part) in Parts::new(&text) {
        match part {
            Part::Document(document, text) => {
                let address = addresses.get(&line).map_or("", String::as_str);
                reader.add_document(&document, text, line, address);
            }
            Part::Damaged(cause) => reader.skipped.document(line, &cause),
            Part::CutShort => reader.skipped.cut_short(line),
            Part::Other => reader.skipped.other_line(line),
        }
    }
    reader.finish()
}

/// A notification, and what gnmic notes about it.
struct Received {
    notification: Notification,
    source: String,
    subscription: String,
    time: i64,
    line: usize,
    is_event: bool,
}

impl Received {
    /// The format `event` prints a notification as an array, with an event for each of its paths.
    fn is_part_of(&self, other: &Self) -> bool {
        self.is_event
            && other.is_event
            && (self.time, &self.source) == (other.time, &other.source)
            && self.subscription == other.subscription
            && self.notification.prefix == other.notification.prefix
    }
}

#[derive(Default)]
struct Reader {
    recording: Recording,
    paths: PathReader,
    skipped: Skipped,
    /// The latest notification of the document at hand, to which more events may belong.
    open: Option<Received>,
    /// The source and the target of each stream, numbered as they appear.
    senders: HashMap<(String, String), usize>,
    sender_of_event: Vec<usize>,
    subscriptions: HashSet<(String, String)>,
}

impl Reader {
    /// `address` is the source of the messages that name none.
    fn add_document(&mut self, document: &Value, text: &[u8], line: usize, address: &str) {
        let lists = [document, &document["notification"], &document["notifications"]];
        let list = lists.into_iter().find_map(Value::as_array);
        let messages = list.map_or(std::slice::from_ref(document), Vec::as_slice);
        let mut item_lines = None;
        for (index, message) in messages.iter().enumerate() {
            if let Err(cause) = self.add_message(message, line, address) {
                let item_lines = item_lines.get_or_insert_with(|| documents::item_lines(text));
                self.skipped.document(line + item_lines.get(index).unwrap_or(&0), &cause);
            }
        }
        self.close();
    }

    fn add_message(&mut self, message: &Value, line: usize, address: &str) -> Result<(), String> {
        let is_empty = message.is_null() || message.as_object().is_some_and(|it| it.is_empty());
        let is_event = has_any(message, &["values", "tags"]) && !has_any(message, &["Path"]);
        let notification = if is_event {
            Some(event::event(message)?)
        } else {
            formats::notification(message, &mut self.paths)?
        };
        if let Some(notification) = notification {
            let source = Some(label(message, "source")).filter(|it| !it.is_empty());
            self.receive(Received {
                source: source.unwrap_or(address).to_owned(),
                subscription: label(message, "subscription-name").to_owned(),
                time: message["recv-timestamp"].as_i64().unwrap_or(notification.timestamp),
                notification,
                line,
                is_event,
            });
        } else if has_any(message, &["sync-response", "syncResponse"]) {
            self.close();
            self.recording.initial_events.get_or_insert(self.recording.events.len());
        } else if let Some(capabilities) = formats::capabilities(message)? {
            self.recording.capabilities = Some(capabilities);
        } else if !is_empty && !has_any(message, OTHER_MEMBERS) {
            return Err("this is no message in gnmic's format json, protojson or event".into());
        }
        Ok(())
    }

    fn receive(&mut self, new: Received) {
        if new.notification.update.is_empty() && new.notification.delete.is_empty() {
            return;
        }
        if let Some(open) = self.open.as_mut().filter(|open| new.is_part_of(open)) {
            open.notification.update.extend(new.notification.update);
            open.notification.delete.extend(new.notification.delete);
        } else {
            self.close();
            self.open = Some(new);
        }
    }

    fn close(&mut self) {
        let Some(Received { notification, source, subscription, time, line, .. }) =
            self.open.take()
        else {
            return;
        };
        let target = notification.prefix.as_ref().map(|prefix| prefix.target.clone());
        self.subscriptions.insert((source.clone(), subscription));
        let next = self.senders.len();
        let sender = self.senders.entry((source, target.unwrap_or_default())).or_insert(next);
        self.sender_of_event.push(*sender);
        let notification = notification.encode_to_vec().into();
        self.recording.events.push(Event { time, place: FileLocation::Line(line), notification });
    }

    fn finish(mut self) -> Result<Recording, RecordingError> {
        if self.recording.events.is_empty() {
            let cause = "no notification: this is neither a recording nor gnmic's output \
                         in the format json, protojson or event";
            let first_error = self.skipped.first_error;
            return Err(first_error.unwrap_or_else(|| FileLocation::Line(1).error(cause)));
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
        Ok(Recording { warnings: self.skipped.warnings(), ..self.recording })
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
