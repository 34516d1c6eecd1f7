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

    /// A message that holds one varint field.
    fn wrapped_varint(&mut self, number: u32, inner_number: u32, value: u64);

    fn bytes_field(&mut self, number: u32, bytes: &[u8]);

    /// A length-delimited field whose content `write` appends.
    fn nested(&mut self, number: u32, write: impl FnOnce(&mut Self));
}

impl Wire for Vec<u8> {
    #[inline]
    fn varint(&mut self, value: u64) {
        if value < 0x80 {
            return self.push(value as u8);
        }
        match ShortVarint::new(value) {
            Some(varint) => varint.append_to(self),
            None => prost::encoding::encode_varint(value, self),
        }
    }

    #[inline]
    fn wrapped_varint(&mut self, number: u32, inner_number: u32, value: u64) {
        let tags = (u64::from(number) << 3 | DELIMITED, u64::from(inner_number) << 3 | VARINT);
        match (ShortVarint::new(tags.0), ShortVarint::new(value)) {
            (Some(mut head), Some(value)) if tags.1 < 0x80 => {
                // A tag has five bytes at most, so the length and the inner tag fit behind it.
                head.bytes |= (tags.1 << 8 | (value.length as u64 + 1)) << (8 * head.length);
                head.length += 2;
                head.append_to(self);
                value.append_to(self);
            }
            _ => self.nested(number, |out| out.varint_field(inner_number, value)),
        }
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
        let end = self.len();
        let width = prost::encoding::encoded_len_varint(length as u64);
        self.resize(end + width - 1, 0);
        self.copy_within(length_at + 1..end, length_at + width);
        prost::encoding::encode_varint(length as u64, &mut &mut self[length_at..]);
    }
}

/// Up to eight encoded bytes, put together in a register: written one at a time, they would stall
/// the wide read that copies them out.
#[derive(Clone, Copy)]
struct ShortVarint {
    /// Little-endian.
    bytes: u64,
    length: usize,
}

impl ShortVarint {
    #[inline]
    fn new(value: u64) -> Option<Self> {
        if value >> 56 != 0 {
            return None;
        }
        // Spreads groups of 28, then 14, then 7 bits, until each byte holds seven.
        let mut bytes = value & 0x0fff_ffff | (value >> 28) << 32;
        bytes = bytes & 0x0000_3fff_0000_3fff | (bytes & 0x0fff_c000_0fff_c000) << 2;
        bytes = bytes & 0x007f_007f_007f_007f | (bytes & 0x3f80_3f80_3f80_3f80) << 1;
        let last = (bytes | 1).ilog2() as usize / 8;
        let more = 0x8080_8080_8080_8080 & ((1 << (8 * last)) - 1);
        Some(Self { bytes: bytes | more, length: last + 1 })
    }

    /// Appending a fixed size and cutting it back needs one check of capacity and no call.
    #[inline]
    fn append_to(self, out: &mut Vec<u8>) {
        let end = out.len() + self.length;
        out.extend_from_slice(&self.bytes.to_le_bytes());
        out.truncate(end);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varints_of_every_width_are_prosts() {
        let edges =
            (0..64).flat_map(|bit| [(1 << bit) - 1, 1 << bit, 0xa5c3_96f1_e784_d2b9 >> bit]);
        for value in edges.chain([u64::MAX]) {
            for number in [1, 16, 2048, (1 << 29) - 1] {
                let (mut ours, mut inner, mut theirs) = (Vec::new(), Vec::new(), Vec::new());
                ours.varint_field(number, value);
                ours.wrapped_varint(number, 1, value);
                prost::encoding::uint64::encode(number, &value, &mut theirs);
                prost::encoding::uint64::encode(1, &value, &mut inner);
                prost::encoding::bytes::encode(number, &inner, &mut theirs);
                assert_eq!(ours, theirs, "{value} in field {number}");
            }
        }
    }
}
