//! Protobuf's wire format, for messages that have no generated type.

pub(crate) const VARINT: u64 = 0;
pub(crate) const FIXED_64: u64 = 1;
pub(crate) const DELIMITED: u64 = 2;

/// Appends protobuf fields.
pub(crate) trait Wire {
    fn varint(&mut self, value: u64);

    #[inline]
    fn tag(&mut self, number: u32, wire_type: u64) {
        self.varint(u64::from(number) << 3 | wire_type);
    }

    #[inline]
    fn varint_field(&mut self, number: u32, value: u64) {
        self.tag(number, VARINT);
        self.varint(value);
    }

    fn bytes_field(&mut self, number: u32, bytes: &[u8]);

    /// A length-delimited field whose content `write` appends.
    fn nested(&mut self, number: u32, write: impl FnOnce(&mut Self));
}

impl Wire for Vec<u8> {
    #[inline]
    fn varint(&mut self, mut value: u64) {
        if value < 0x80 {
            return self.push(value as u8);
        }
        // Appending a fixed size and cutting it back needs one check of capacity and no call.
        let (mut bytes, mut last) = ([0; 10], 0);
        while value >= 0x80 {
            bytes[last] = value as u8 | 0x80;
            (value, last) = (value >> 7, last + 1);
        }
        bytes[last] = value as u8;
        let end = self.len() + last + 1;
        self.extend_from_slice(&bytes);
        self.truncate(end);
    }

    #[inline]
    fn bytes_field(&mut self, number: u32, bytes: &[u8]) {
        self.tag(number, DELIMITED);
        self.varint(bytes.len() as u64);
        self.extend_from_slice(bytes);
    }

    #[inline]
    fn nested(&mut self, number: u32, write: impl FnOnce(&mut Self)) {
        self.tag(number, DELIMITED);
        // Most lengths fit one byte. Moving the rest is cheaper than measuring everything first.
        let length_at = self.len();
        self.push(0);
        write(self);
        let length = self.len() - length_at - 1;
        if length < 0x80 {
            self[length_at] = length as u8;
            return;
        }
        let (end, width) = (self.len(), prost::encoding::encoded_len_varint(length as u64));
        self.resize(end + width - 1, 0);
        self.copy_within(length_at + 1..end, length_at + width);
        prost::encoding::encode_varint(length as u64, &mut &mut self[length_at..]);
    }
}

pub(crate) fn zigzag(number: i64) -> u64 {
    ((number << 1) ^ (number >> 63)) as u64
}

pub(crate) fn unzigzag(encoded: u64) -> i64 {
    (encoded >> 1) as i64 ^ -((encoded & 1) as i64)
}

/// A field's content.
#[derive(Clone, Copy)]
pub(crate) enum Payload<'a> {
    Varint(u64),
    Delimited(&'a [u8]),
}

impl<'a> Payload<'a> {
    pub(crate) fn varint(self) -> Result<u64, String> {
        match self {
            Self::Varint(value) => Ok(value),
            Self::Delimited(_) => Err("wrong wire type: expected a varint".to_owned()),
        }
    }

    pub(crate) fn delimited(self) -> Result<&'a [u8], String> {
        match self {
            Self::Delimited(bytes) => Ok(bytes),
            Self::Varint(_) => Err("wrong wire type: expected length-delimited bytes".to_owned()),
        }
    }
}

/// The fields of a message, in wire order. No generated message has a fixed-width one.
pub(crate) struct Fields<'a>(pub(crate) &'a [u8]);

impl<'a> Fields<'a> {
    #[inline]
    pub(crate) fn next(&mut self) -> Result<Option<(u64, Payload<'a>)>, String> {
        if self.0.is_empty() {
            return Ok(None);
        }
        let tag = self.varint()?;
        let payload = match (tag >> 3, tag & 7) {
            (_, VARINT) => Payload::Varint(self.varint()?),
            (number, DELIMITED) => {
                let length = usize::try_from(self.varint()?).unwrap_or(usize::MAX);
                let taken = self.0.split_off(..length);
                Payload::Delimited(taken.ok_or_else(|| format!("field {number} is truncated"))?)
            }
            (number, other) => return Err(format!("wrong wire type {other} for field {number}")),
        };
        Ok(Some((tag >> 3, payload)))
    }

    #[inline]
    pub(crate) fn varint(&mut self) -> Result<u64, String> {
        prost::encoding::decode_varint(&mut self.0)
            .map_err(|_| "a varint is truncated or too long".to_owned())
    }
}
