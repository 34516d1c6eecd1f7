//! Typed values.

use std::fmt;
use std::sync::Arc;

use arcstr::ArcStr;
use base64::display::Base64Display;
use base64::engine::general_purpose::STANDARD;

use crate::{Enumerator, Identity};

/// The value of a leaf, a leaf-list or an anydata node. Shown, it is in YANG's canonical form.
///
/// [`Schema::value`](crate::Schema::value) makes values, so equal data compares equal. Every
/// variant fits in 16 bytes and clones without allocating.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    /// `int8` to `int64`.
    Int(i64),
    /// `uint8` to `uint64`.
    Uint(u64),
    /// `decimal64`: the digits, and how many of them follow the point, which is at most 18.
    Decimal(i64, u8),
    /// `boolean`.
    Bool(bool),
    /// `empty`.
    Empty,
    /// `enumeration`.
    Enum(Arc<Enumerator>),
    /// `identityref`.
    Identity(Arc<Identity>),
    /// `string`.
    String(ArcStr),
    /// `bits`: the names, by position, joined by spaces.
    Bits(ArcStr),
    /// `binary`.
    Binary(Arc<Vec<u8>>),
    /// `instance-identifier`, as RFC 7951 writes it.
    InstanceId(ArcStr),
    /// The members of a leaf-list.
    List(Arc<Vec<Value>>),
    /// The JSON text of an anydata node.
    Any(ArcStr),
}

impl Value {
    /// A leaf-list's members, or else the value itself.
    pub fn members(&self) -> &[Value] {
        match self {
            Self::List(members) => members,
            single => std::slice::from_ref(single),
        }
    }

    /// The text, for values whose shortest spelling is stored. An identity's is its bare name,
    /// unless that is ambiguous.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::String(text) | Self::Bits(text) | Self::InstanceId(text) | Self::Any(text) => {
                Some(text)
            }
            Self::Enum(enumerator) => Some(&enumerator.name),
            Self::Identity(identity) if !identity.needs_prefix => Some(&identity.name),
            _ => None,
        }
    }

    /// The shortest spelling that reads back as this value, as used for keys in paths.
    pub fn plain(&self) -> std::borrow::Cow<'_, str> {
        self.as_str().map_or_else(|| self.to_string().into(), Into::into)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(number) => number.fmt(f),
            Self::Uint(number) => number.fmt(f),
            &Self::Decimal(digits, fraction_digits) => write_decimal(f, digits, fraction_digits),
            Self::Bool(flag) => flag.fmt(f),
            Self::Empty => Ok(()),
            Self::Enum(enumerator) => f.write_str(&enumerator.name),
            Self::Identity(identity) => write!(f, "{}:{}", identity.module, identity.name),
            Self::String(text) | Self::Bits(text) | Self::InstanceId(text) | Self::Any(text) => {
                f.write_str(text)
            }
            Self::Binary(bytes) => Base64Display::new(bytes, &STANDARD).fmt(f),
            Self::List(members) => {
                let members: Vec<_> = members.iter().map(Self::to_string).collect();
                write!(f, "[{}]", members.join(", "))
            }
        }
    }
}

/// The floating-point number nearest to a [`Value::Decimal`] with these fields.
pub fn decimal_to_f64(digits: i64, fraction_digits: u8) -> f64 {
    // Division rounds once, and so correctly, only while both operands are exact.
    if digits.unsigned_abs() < 1 << f64::MANTISSA_DIGITS {
        return digits as f64 / 10_u64.pow(fraction_digits.into()) as f64;
    }
    Value::Decimal(digits, fraction_digits).to_string().parse().unwrap_or(f64::NAN)
}

fn write_decimal(f: &mut fmt::Formatter<'_>, digits: i64, fraction_digits: u8) -> fmt::Result {
    let scale = 10_u64.pow(fraction_digits.into());
    let magnitude = digits.unsigned_abs();
    let mut fraction = magnitude % scale;
    let mut width = usize::from(fraction_digits);
    while width > 1 && fraction.is_multiple_of(10) {
        fraction /= 10;
        width -= 1;
    }
    let sign = if digits < 0 { "-" } else { "" };
    write!(f, "{sign}{}.{fraction:0width$}", magnitude / scale)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_two_words() {
        assert_eq!(size_of::<Value>(), 16);
    }

    #[test]
    fn decimals_keep_one_digit_on_each_side_of_the_point() {
        let cases = [(150, 2, "1.5"), (-5, 3, "-0.005"), (0, 4, "0.0"), (1200, 2, "12.0")];
        for (digits, fraction_digits, want) in cases {
            assert_eq!(Value::Decimal(digits, fraction_digits).to_string(), want);
        }
        assert_eq!(Value::Decimal(i64::MIN, 18).to_string(), "-9.223372036854775808");
    }
}
