//! Inflating a request within the limits, in steps so short that other calls go on between them.
//!
//! It is inflated twice. The first pass keeps nothing and only finds the size, so that a message
//! which is too large is refused before it takes any memory.

use std::io::{self, Write};

use bytes::Bytes;
use flate2::write::MultiGzDecoder;

use super::encoding::{HEADER_BYTES, header};
use super::request::COPIES;
use crate::limits::{Exceeded, Lease, Limit};
use crate::status::{CallError, CallResult};

/// A step ends when it has read or made this much. Both count, since input may make no output.
const STEP_INPUT: usize = 8 << 10;
const STEP_OUTPUT: usize = 64 << 10;
/// About what a decoder holds.
const DECODER_BYTES: usize = 80 << 10;

/// One compressed message on its way to being a plain one.
pub(super) struct Inflation {
    compressed: Bytes,
    /// How much of it this pass has read.
    position: usize,
    decoder: MultiGzDecoder<Output>,
    /// The limit on its inflated size.
    most: usize,
    /// For the compressed bytes, and for the decoder if that outlasts a step.
    own_memory: Lease,
    has_paused: bool,
}

#[derive(Default)]
struct Output {
    length: usize,
    /// The plain message with its header. `None` in the first pass.
    message: Option<Vec<u8>>,
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.length = self.length.saturating_add(bytes.len());
        if let Some(message) = &mut self.message {
            message.extend_from_slice(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Inflation {
    pub(super) fn new(compressed: Bytes, own_memory: Lease, most: usize) -> Self {
        let decoder = MultiGzDecoder::new(Output::default());
        Self { compressed, position: 0, decoder, most, own_memory, has_paused: false }
    }

    /// Gives the plain message, with its header, from the last step. `memory` grows to cover it.
    pub(super) fn step(&mut self, memory: &mut Lease) -> CallResult<Option<Bytes>> {
        while self.advance_pass()? {
            let output = self.decoder.get_mut();
            if let Some(message) = output.message.take() {
                return Ok(Some(message.into()));
            }
            let header = header(0, output.length).ok_or(Exceeded(Limit::MessageSize, self.most))?;
            let size = output.length.saturating_add(HEADER_BYTES);
            memory.grow(size.saturating_mul(COPIES))?;
            let mut message = Vec::with_capacity(size);
            message.extend_from_slice(&header);
            self.decoder = MultiGzDecoder::new(Output { length: 0, message: Some(message) });
            self.position = 0;
        }
        if !self.has_paused {
            self.has_paused = true;
            self.own_memory.grow(DECODER_BYTES)?;
        }
        Ok(None)
    }

    /// Does a step's worth of the pass, and tells whether that was the rest of it.
    fn advance_pass(&mut self) -> CallResult<bool> {
        let input_end = self.compressed.len().min(self.position + STEP_INPUT);
        let output_end = self.decoder.get_ref().length.saturating_add(STEP_OUTPUT);
        while self.position < input_end && self.decoder.get_ref().length < output_end {
            match self.decoder.write(&self.compressed[self.position..input_end]) {
                Ok(0) => return Err(CallError::NotGzip(io::ErrorKind::InvalidData.into())),
                Ok(read) => self.position += read,
                Err(error) => return Err(CallError::NotGzip(error)),
            }
        }
        let is_done = self.position == self.compressed.len();
        if is_done {
            self.decoder.try_finish().map_err(CallError::NotGzip)?;
        }
        Limit::MessageSize.check(self.decoder.get_ref().length, self.most)?;
        Ok(is_done)
    }
}

#[cfg(test)]
mod tests {
    use flate2::Compression;
    use flate2::write::GzEncoder;

    use super::*;
    use crate::limits::{Limits, Memory};

    fn gzip(plain: &[u8]) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(plain).unwrap();
        encoder.finish().unwrap()
    }

    /// The outcome, the number of steps, and the most memory that was leased.
    fn inflate(compressed: &[u8], most: usize) -> (CallResult<Bytes>, usize, usize) {
        let memory = Memory::new(&Limits::default());
        let mut inflation = Inflation::new(compressed.to_vec().into(), memory.lease(), most);
        let mut lease = memory.lease();
        let mut steps = 1;
        loop {
            if let Some(outcome) = inflation.step(&mut lease).transpose() {
                return (outcome, steps, memory.used.get());
            }
            steps += 1;
        }
    }

    #[test]
    fn a_message_may_be_as_large_as_the_limit_and_a_larger_one_takes_no_memory() {
        for length in [1, 1000, STEP_OUTPUT, 1 << 20] {
            let plain = (0..length).map(|index| (index % 251) as u8).collect::<Vec<_>>();
            let compressed = gzip(&plain);
            let (message, _, leased) = inflate(&compressed, length);
            assert!(message.unwrap() == [&header(0, length).unwrap()[..], &plain].concat());
            assert!(leased >= COPIES * length);

            let (refusal, _, leased) = inflate(&compressed, length - 1);
            assert!(matches!(refusal, Err(CallError::Limit(Exceeded(Limit::MessageSize, _)))));
            assert!(leased <= DECODER_BYTES);
        }
    }

    #[test]
    fn steps_are_short_whether_the_output_or_the_input_is_long() {
        assert_eq!(inflate(&gzip(b"small"), usize::MAX).1, 1);

        let zeros = gzip(&vec![0; 2 << 20]);
        assert!(inflate(&zeros, usize::MAX).1 >= (2 << 20) / STEP_OUTPUT);
        assert!(inflate(&zeros, STEP_OUTPUT).1 <= 2);

        let empty_members = gzip(b"").repeat(2000);
        let (message, steps, _) = inflate(&empty_members, 0);
        assert_eq!(message.unwrap().len(), HEADER_BYTES);
        assert!(steps >= empty_members.len() / STEP_INPUT);
    }

    #[test]
    fn data_that_is_cut_short_or_altered_is_refused() {
        let whole = gzip(b"some words, some words, some words");
        let mut damaged = (0..whole.len()).map(|end| whole[..end].to_vec()).collect::<Vec<_>>();
        damaged.push([&whole[..], b"x"].concat());
        // The magic number, the data, the checksum and the size.
        for index in [0, 12, whole.len() - 5, whole.len() - 1] {
            let mut altered = whole.clone();
            altered[index] ^= 0x55;
            damaged.push(altered);
        }
        for bytes in damaged {
            assert!(matches!(inflate(&bytes, 1000).0, Err(CallError::NotGzip(_))), "{bytes:?}");
        }
    }
}
