//! The one reader of text, as editors and shells save it.

use std::borrow::Cow;
use std::path::Path;

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";
/// No UTF-8 has this byte, so it stands for what could not be decoded.
const UNDECODABLE: u8 = 0xff;

/// Why bytes are not text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("not valid {encoding}; save the file as UTF-8")]
pub struct TextError {
    /// The line of the first bad byte.
    pub line: usize,
    encoding: &'static str,
}

/// Why a text file was not read.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    /// The system refused.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// It is not text.
    #[error(transparent)]
    Text(#[from] TextError),
}

impl ReadError {
    /// The line that it is about, if it is about one.
    pub fn line(&self) -> Option<usize> {
        if let Self::Text(error) = self { Some(error.line) } else { None }
    }

    /// The message, after the name of `file` and the line.
    pub fn in_file(&self, file: &Path) -> String {
        let line = self.line().map(|line| format!(":{line}")).unwrap_or_default();
        format!("{}{line}: {self}", file.display())
    }
}

/// The text of a file, as [`decode_text`] gives it.
pub fn read_text(file: &Path) -> Result<String, ReadError> {
    Ok(decode_text(&std::fs::read(file)?)?)
}

/// Decodes UTF-8, UTF-16 or UTF-32, drops byte-order marks, and ends every line with `\n`.
pub fn decode_text(bytes: &[u8]) -> Result<String, TextError> {
    String::from_utf8(to_utf8(bytes).into_owned()).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = valid.iter().filter(|&&byte| byte == b'\n').count() + 1;
        TextError { line, encoding: Encoding::of(bytes).name() }
    })
}

/// The same for a reader that goes on past damage. What cannot be decoded is not UTF-8 in the result.
pub fn to_utf8(bytes: &[u8]) -> Cow<'_, [u8]> {
    let text = match Encoding::of(bytes) {
        Encoding::Utf8 => Cow::Borrowed(bytes),
        Encoding::Utf16(unit) => {
            let (units, rest) = bytes.as_chunks();
            encode(char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), rest).into()
        }
        Encoding::Utf32(unit) => {
            let (units, rest) = bytes.as_chunks();
            encode(units.iter().copied().map(unit).map(char::from_u32), rest).into()
        }
    };
    if text.contains(&b'\r') || text.contains(&UTF8_MARK[0]) {
        plain_lines(&text).into()
    } else {
        text
    }
}

enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
    Utf32(fn([u8; 4]) -> u32),
}

impl Encoding {
    /// The formats read here start with ASCII, so zero bytes tell a wide encoding without a mark.
    fn of(bytes: &[u8]) -> Self {
        match bytes {
            [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..] => Self::Utf32(u32::from_le_bytes),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => Self::Utf32(u32::from_be_bytes),
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Self::Utf16(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Self::Utf16(u16::from_be_bytes),
            _ => Self::Utf8,
        }
    }

    fn name(&self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Utf16(_) => "UTF-16",
            Self::Utf32(_) => "UTF-32",
        }
    }
}

/// `rest` holds the bytes that were too few for another character.
fn encode(characters: impl Iterator<Item = Option<char>>, rest: &[u8]) -> Vec<u8> {
    let mut text = Vec::new();
    for character in characters {
        match character {
            Some(character) => text.extend(character.encode_utf8(&mut [0; 4]).as_bytes()),
            None => text.push(UNDECODABLE),
        }
    }
    if !rest.is_empty() {
        text.push(UNDECODABLE);
    }
    text
}

/// A mark may start any line, since files that each have one are joined with `cat`.
fn plain_lines(mut rest: &[u8]) -> Vec<u8> {
    let mut text = Vec::with_capacity(rest.len());
    loop {
        while let Some(unmarked) = rest.strip_prefix(UTF8_MARK) {
            rest = unmarked;
        }
        let length = rest.iter().take_while(|byte| !b"\r\n".contains(byte)).count();
        text.extend(&rest[..length]);
        rest = match &rest[length..] {
            [] => return text,
            [b'\r', b'\n', next @ ..] | [_, next @ ..] => next,
        };
        text.push(b'\n');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_way_of_saving_changes_the_text() {
        let plain = "a \u{e9}\u{1f600}\n\nb\u{feff}\n";
        for mark in ["", "\u{feff}"] {
            for ending in ["\n", "\r\n", "\r"] {
                let text = format!("{mark}{}", plain.replace('\n', ending));
                let forms: [Vec<u8>; 5] = [
                    text.clone().into(),
                    text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                    text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                    text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
                    text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
                ];
                for bytes in forms {
                    assert_eq!(decode_text(&bytes).unwrap(), plain);
                    assert_eq!(decode_text(&bytes.repeat(2)).unwrap(), plain.repeat(2));
                }
            }
        }
    }

    #[test]
    fn damage_is_named_by_its_line() {
        let cases: [(&[u8], _); 3] =
            [(b"a\r\ncaf\xe9", "UTF-8"), (b"a\0\n\0\0\xd8b\0", "UTF-16"), (b"a\0\n\0b", "UTF-16")];
        for (bytes, encoding) in cases {
            assert_eq!(decode_text(bytes), Err(TextError { line: 2, encoding }));
        }
    }
}
