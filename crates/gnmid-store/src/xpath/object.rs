//! XPath's four types, and the conversions between them.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use gnmid_schema::xpath::Operator;

use super::Instance;

/// The result of an expression.
#[derive(Clone)]
pub(super) enum Object<'a> {
    /// In document order.
    Nodes(Vec<Instance<'a>>),
    Text(Cow<'a, str>),
    Number(Number),
    Boolean(bool),
}

/// A double, and beside it the integer that it may only approximate: YANG's have 64 bits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Number {
    pub(super) float: f64,
    exact: Option<i128>,
}

impl Object<'_> {
    pub(super) fn is_true(&self) -> bool {
        match self {
            Self::Nodes(nodes) => !nodes.is_empty(),
            Self::Text(text) => !text.is_empty(),
            Self::Number(number) => number.float != 0.0 && !number.float.is_nan(),
            Self::Boolean(flag) => *flag,
        }
    }
}

impl Number {
    /// libyang reads the empty string as 0, and published models count on it.
    pub(super) fn parse(text: &str) -> Self {
        match text.trim_start().parse::<i128>() {
            Ok(exact) => exact.into(),
            Err(_) if text.is_empty() => 0.into(),
            Err(_) => Self::float(text.trim_start().parse().unwrap_or(f64::NAN)),
        }
    }

    pub(super) fn float(float: f64) -> Self {
        Self { float, exact: None }
    }

    pub(super) fn calculate(self, operator: Operator, other: Self) -> Self {
        let (exact, float): (fn(i128, i128) -> Option<i128>, _) = match operator {
            Operator::Add => (i128::checked_add, self.float + other.float),
            Operator::Subtract => (i128::checked_sub, self.float - other.float),
            Operator::Multiply => (i128::checked_mul, self.float * other.float),
            // libyang takes the remainder of the whole parts.
            Operator::Modulo => (i128::checked_rem, self.float.trunc() % other.float.trunc()),
            _ => (|_, _| None, self.float / other.float),
        };
        let exact = self.exact.zip(other.exact).and_then(|(a, b)| exact(a, b));
        exact.map_or(Self::float(float), Self::from)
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
            (_, whole) if whole.fract() == 0.0 => (whole as i128).fmt(f),
            // As libyang does.
            (_, fractional) => write!(f, "{fractional:.1}"),
        }
    }
}
