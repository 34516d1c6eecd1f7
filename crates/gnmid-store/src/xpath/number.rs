//! XPath's numbers.

use std::cmp::Ordering;
use std::fmt;

use gnmid_schema::xpath::Operator;

/// What XPath counts as white space.
pub(super) const SPACES: [char; 4] = [' ', '\t', '\r', '\n'];

/// A double, and beside it the integer that it may only approximate: YANG's have 64 bits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Number {
    pub(super) float: f64,
    pub(super) exact: Option<i128>,
}

impl Number {
    /// NaN unless `text` is digits, with at most a minus sign and a point (XPath 1.0 section 4.4).
    pub(super) fn parse(text: &str) -> Self {
        let text = text.trim_matches(SPACES);
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        if !unsigned.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
            return Self::float(f64::NAN);
        }
        Self { float: text.parse().unwrap_or(f64::NAN), exact: text.parse().ok() }
    }

    pub(super) fn float(float: f64) -> Self {
        Self { float, exact: None }
    }

    pub(super) fn negative(self) -> Self {
        Self { float: -self.float, exact: self.exact.and_then(i128::checked_neg) }
    }

    /// The whole number that `round` makes of it.
    pub(super) fn rounded(self, round: fn(f64) -> f64) -> Self {
        Self { float: round(self.float), ..self }
    }

    pub(super) fn calculate(self, operator: Operator, other: Self) -> Self {
        let (exact, float): (fn(i128, i128) -> Option<i128>, _) = match operator {
            Operator::Add => (i128::checked_add, self.float + other.float),
            Operator::Subtract => (i128::checked_sub, self.float - other.float),
            Operator::Multiply => (i128::checked_mul, self.float * other.float),
            Operator::Modulo => (i128::checked_rem, self.float % other.float),
            _ => (|_, _| None, self.float / other.float),
        };
        match self.exact.zip(other.exact).and_then(|(a, b)| exact(a, b)) {
            // Only the double knows the sign of a zero, which shows in a division.
            Some(0) => Self { float: 0.0_f64.copysign(float), exact: Some(0) },
            Some(exact) => exact.into(),
            None => Self::float(float),
        }
    }

    pub(super) fn compare(self, operator: Operator, other: Self) -> bool {
        let order = match (self.exact, other.exact) {
            (Some(a), Some(b)) => Some(a.cmp(&b)),
            _ => self.float.partial_cmp(&other.float),
        };
        match operator {
            Operator::Equal => order.is_some_and(Ordering::is_eq),
            Operator::NotEqual => order.is_none_or(Ordering::is_ne),
            Operator::Less => order.is_some_and(Ordering::is_lt),
            Operator::LessOrEqual => order.is_some_and(Ordering::is_le),
            Operator::Greater => order.is_some_and(Ordering::is_gt),
            _ => order.is_some_and(Ordering::is_ge),
        }
    }
}

/// Halves round up, also below zero.
pub(super) fn round(number: f64) -> f64 {
    let below = number.floor();
    let nearest = if number - below < 0.5 { below } else { below + 1.0 };
    nearest.copysign(number)
}

impl From<i128> for Number {
    fn from(exact: i128) -> Self {
        Self { float: exact as f64, exact: Some(exact) }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.exact, self.float) {
            (Some(exact), _) => exact.fmt(f),
            (_, f64::INFINITY) => f.write_str("Infinity"),
            (_, f64::NEG_INFINITY) => f.write_str("-Infinity"),
            // This matches negative zero too.
            (_, 0.0) => f.write_str("0"),
            (_, float) => float.fmt(f),
        }
    }
}
