//! Counts and sums the counters in responses without decoding them, which keeps the generator cheap.

use anyhow::{Context, Result, bail};
use gnmi_proto::fields::{notification, subscribe_response, typed_value, update};
use prost::encoding::decode_varint;

/// What has arrived.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) leaves: usize,
    pub(crate) sum: u64,
    pub(crate) bytes: usize,
    pub(crate) is_synced: bool,
    pub(crate) leaves_before_sync: usize,
}

impl Tally {
    /// Adds an encoded `SubscribeResponse`.
    pub(crate) fn add(&mut self, response: &[u8]) -> Result<()> {
        self.bytes += response.len();
        each_field(response, |number, field| match (number, field) {
            (subscribe_response::UPDATE, Field::Bytes(notification)) => {
                each_message(notification, notification::UPDATE, |update| {
                    each_message(update, update::VAL, |value| self.add_value(value))
                })
            }
            (subscribe_response::SYNC_RESPONSE, _) => {
                self.is_synced = true;
                self.leaves_before_sync = self.leaves;
                Ok(())
            }
            _ => bail!("a response has field {number}"),
        })
    }

    fn add_value(&mut self, typed_value: &[u8]) -> Result<()> {
        let mut count = |value| {
            self.leaves += 1;
            self.sum += value;
        };
        each_field(typed_value, |number, field| match (number, field) {
            (typed_value::UINT_VAL, Field::Varint(value)) => {
                count(value);
                Ok(())
            }
            (typed_value::PROTO_BYTES, Field::Bytes(message)) => each_number(message, &mut count),
            _ => bail!("a value has field {number}, so it is no counter"),
        })
    }
}

/// Visits the numbers in a message of wrapped integers.
pub(crate) fn each_number(message: &[u8], visit: &mut impl FnMut(u64)) -> Result<()> {
    each_field(message, |_, field| match field {
        Field::Varint(value) => {
            visit(value);
            Ok(())
        }
        Field::Bytes(wrapper) => each_number(wrapper, visit),
    })
}

enum Field<'a> {
    Varint(u64),
    Bytes(&'a [u8]),
}

fn each_message(
    message: &[u8],
    wanted: u32,
    mut visit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    each_field(message, |number, field| match field {
        Field::Bytes(inner) if number == wanted => visit(inner),
        _ => Ok(()),
    })
}

fn each_field(
    mut message: &[u8],
    mut visit: impl FnMut(u32, Field<'_>) -> Result<()>,
) -> Result<()> {
    while !message.is_empty() {
        let tag = decode_varint(&mut message)?;
        let number = decode_varint(&mut message)?;
        let field = match tag & 7 {
            0 => Field::Varint(number),
            2 => Field::Bytes(message.split_off(..number as usize).context("truncated field")?),
            other => bail!("unexpected wire type {other}"),
        };
        visit((tag >> 3) as u32, field)?;
    }
    Ok(())
}
