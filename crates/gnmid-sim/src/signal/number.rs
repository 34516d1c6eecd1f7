//! Numbers, as the values of leaves.

use std::ops::RangeInclusive;

use gnmid_schema::{Input, Node, Schema, Type, TypeKind, Value, integer_limits};

/// The number within `parts` that is nearest to `wanted`.
pub(crate) fn nearest(parts: &[RangeInclusive<i128>], wanted: i128) -> i128 {
    let within = parts.iter().map(|part| wanted.max(*part.start()).min(*part.end()));
    within.min_by_key(|number| number.abs_diff(wanted)).unwrap_or(wanted)
}

/// Whether it is four bytes that hold a float, as OpenConfig's and the IETF's types have them.
pub(crate) fn is_float(of_type: &Type) -> bool {
    matches!(of_type.kind, TypeKind::Binary { .. })
        && of_type.typedefs.iter().any(|typedef| typedef.name.contains("float32"))
}

/// How a leaf holds numbers.
pub(super) enum Scale {
    /// In units of the last of `fraction_digits`.
    Fixed {
        parts: Vec<RangeInclusive<i128>>,
        signed: bool,
        fraction_digits: u8,
    },
    Float,
    /// A whole number in a string.
    Text,
}

impl Scale {
    pub(super) fn of(leaf: &Node) -> Option<Self> {
        let members = leaf.member_types();
        let numeric = members.iter().find_map(|member| {
            let (range, signed, bits, fraction_digits) = match &member.kind {
                TypeKind::Integer { signed, bits, range } => (range, *signed, *bits, 0),
                TypeKind::Decimal { fraction_digits, range } => (range, true, 64, *fraction_digits),
                _ => return is_float(member).then_some(Self::Float),
            };
            let whole = || vec![integer_limits(signed, bits)];
            let parts = range.as_ref().map_or_else(whole, |range| range.parts.clone());
            Some(Self::Fixed { parts, signed, fraction_digits })
        });
        let is_text =
            |kind: &_| matches!(kind, TypeKind::String { patterns, .. } if patterns.is_empty());
        numeric.or_else(|| members.iter().any(|member| is_text(&member.kind)).then_some(Self::Text))
    }

    /// The lowest and the highest whole number.
    pub(super) fn whole_limits(&self) -> (i128, i128) {
        let Self::Fixed { parts, fraction_digits, .. } = self else { return (0, u64::MAX.into()) };
        let unit = 10_i128.pow((*fraction_digits).into());
        let low = parts.first().map_or(0, |part| *part.start());
        (low / unit, parts.last().map_or(0, |part| *part.end()) / unit)
    }

    pub(super) fn reaches(&self, number: f64) -> bool {
        let Self::Fixed { parts, fraction_digits, .. } = self else { return true };
        let digits = (number * 10_f64.powi((*fraction_digits).into())).round() as i128;
        parts.iter().any(|part| *part.start() <= digits)
            && parts.iter().any(|part| digits <= *part.end())
    }

    /// The leaf's nearest value to `whole + fraction`. A float alone would lose a counter's last digits.
    pub(super) fn value(
        &self,
        schema: &Schema,
        leaf: &Node,
        whole: i128,
        fraction: f64,
    ) -> Option<Value> {
        let number = whole as f64 + fraction;
        match *self {
            Self::Fixed { ref parts, signed, fraction_digits } => {
                let unit = 10_i128.pow(fraction_digits.into());
                let rest = (fraction * unit as f64).round() as i128;
                let digits = nearest(parts, whole.saturating_mul(unit).saturating_add(rest));
                Some(match (signed, fraction_digits) {
                    (false, _) => Value::Uint(digits as u64),
                    (true, 0) => Value::Int(digits as i64),
                    (true, _) => Value::Decimal(digits as i64, fraction_digits),
                })
            }
            Self::Float => schema.value(leaf, Input::Bytes(&(number as f32).to_be_bytes())).ok(),
            Self::Text => {
                let text = whole.saturating_add(fraction.round() as i128).to_string();
                schema.value(leaf, Input::String(&text)).ok()
            }
        }
    }
}
