//! Finding the JSON documents in a text that may have anything between them.

use std::borrow::Cow;
use std::collections::HashMap;

use serde_json::value::RawValue;
use serde_json::{Deserializer, Value};

/// With several targets, `get` starts each line with `[ADDRESS] `. Returns the text without those,
/// and the address of each line on which a document may start.
pub(super) fn without_addresses(text: Cow<'_, [u8]>) -> (Cow<'_, [u8]>, HashMap<usize, String>) {
    let mut addresses = HashMap::new();
    for (number, line) in (1..).zip(lines(&text)) {
        if let Some((address, [b'{' | b'[', ..])) = split_address(line) {
            addresses.insert(number, String::from_utf8_lossy(address).into_owned());
        }
    }
    if addresses.is_empty() {
        return (text, addresses);
    }
    let plain = lines(&text).flat_map(|line| split_address(line).map_or(line, |(_, rest)| rest));
    (plain.copied().collect(), addresses)
}

fn split_address(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let line = line.strip_prefix(b"[")?;
    let (word, rest) = line.split_at(line.iter().position(|byte| b" {\"".contains(byte))?);
    Some((word.strip_suffix(b"]").filter(|it| !it.is_empty())?, rest.strip_prefix(b" ")?))
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

fn newlines(text: &[u8]) -> usize {
    text.iter().filter(|&&byte| byte == b'\n').count()
}

/// A stretch of the text.
pub(super) enum Part<'a> {
    /// A document, with its text.
    Document(Value, &'a [u8]),
    /// A document that is not valid JSON, and why.
    Damaged(String),
    /// A last document that has no end.
    CutShort,
    /// A line that starts no document.
    Other,
}

/// Yields each part with its line: for a damaged document, that of the damage.
pub(super) struct Parts<'a> {
    rest: &'a [u8],
    line: usize,
    /// How far the line at hand is indented.
    indent: usize,
}

impl<'a> Parts<'a> {
    pub(super) fn new(text: &'a [u8]) -> Self {
        Self { rest: text, line: 1, indent: indent(text) }
    }

    fn advance(&mut self, length: usize) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at_checked(length).unwrap_or((self.rest, &[]));
        if let Some(last) = taken.iter().rposition(|&byte| byte == b'\n') {
            self.indent = indent(&self.rest[last + 1..]);
        }
        self.rest = rest;
        self.line += newlines(taken);
        taken
    }

    /// Goes past a damaged document, whose extent only its layout can tell.
    fn skip_document(&mut self) {
        let mut lines = lines(self.rest);
        let first = lines.next().unwrap_or_default();
        let is_spread = matches!(first.trim_ascii_end(), [.., b'{' | b'[']);
        let mut length = first.len();
        for line in lines {
            let start = line.trim_ascii_start().first().filter(|_| indent(line) <= self.indent);
            match start {
                Some(b'}' | b']') => {
                    length += line.len();
                    break;
                }
                Some(b'{' | b'[') => break,
                Some(_) if !is_spread => break,
                _ => length += line.len(),
            }
        }
        self.advance(length);
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = (usize, Part<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        self.advance(self.rest.len() - self.rest.trim_ascii_start().len());
        let line = self.line;
        if !starts_document(self.rest) {
            self.advance(lines(self.rest).next()?.len());
            return Some((line, Part::Other));
        }
        let mut documents = Deserializer::from_slice(self.rest).into_iter::<Value>();
        let error = match documents.next()? {
            Ok(document) => {
                let text = self.advance(documents.byte_offset());
                return Some((line, Part::Document(document, text)));
            }
            Err(error) => error,
        };
        self.skip_document();
        if error.is_eof() && self.rest.is_empty() {
            return Some((line, Part::CutShort));
        }
        let at = line + error.line().saturating_sub(1);
        if at >= self.line && !self.rest.is_empty() {
            return Some((line, Part::Damaged("a document has no end".to_owned())));
        }
        let cause = error.to_string();
        Some((at, Part::Damaged(cause.split(" at line ").next().unwrap_or_default().to_owned())))
    }
}

fn indent(line: &[u8]) -> usize {
    line.iter().take_while(|byte| b" \t".contains(byte)).count()
}

/// A log line may start with a bracket too.
fn starts_document(text: &[u8]) -> bool {
    match text {
        [b'[', rest @ ..] => {
            matches!(rest.trim_ascii_start(), [] | [b'{' | b']', ..] | [b'n', b'u', b'l', b'l', ..])
        }
        _ => text.starts_with(b"{"),
    }
}

/// For the text of an array, how many lines below its start each item starts.
pub(super) fn item_lines(array: &[u8]) -> Vec<usize> {
    let items: Vec<&RawValue> = serde_json::from_slice(array).unwrap_or_default();
    let (mut lines, mut line, mut counted) = (Vec::new(), 0, 0);
    for item in items {
        let start = item.get().as_ptr().addr() - array.as_ptr().addr();
        line += newlines(&array[counted..start]);
        counted = start;
        lines.push(line);
    }
    lines
}
