//! What YANG allows of a field's values, for the option `gnmid.restriction`.

use std::sync::Arc;

use gnmid_schema::{Bounds, Type, TypeKind, integer_limits};

/// The message of the same name in `restrictions.proto`.
#[derive(Clone, PartialEq, prost::Message)]
pub(super) struct Restriction {
    #[prost(string, tag = "1")]
    pub(super) range: String,
    #[prost(string, tag = "2")]
    pub(super) length: String,
    #[prost(string, repeated, tag = "3")]
    pub(super) pattern: Vec<String>,
    #[prost(string, repeated, tag = "4")]
    pub(super) inverted_pattern: Vec<String>,
    #[prost(uint32, tag = "5")]
    pub(super) fraction_digits: u32,
}

/// One for each of the types that share a field; none if any of them allows every value.
pub(super) fn restrictions(members: &[Arc<Type>]) -> Vec<Restriction> {
    let mut all: Vec<_> = members.iter().map(|member| restriction(member)).collect();
    if all.contains(&Restriction::default()) {
        all.clear();
    }
    all.dedup();
    all
}

fn restriction(of_type: &Type) -> Restriction {
    let text = |bounds: &Option<Bounds>, fraction_digits| {
        bounds.as_ref().map(|bounds| bounds.text(fraction_digits)).unwrap_or_default()
    };
    let mut restriction = Restriction::default();
    match &of_type.kind {
        &TypeKind::Integer { signed, bits: bits @ ..64, range: None } => {
            let (low, high) = integer_limits(signed, bits).into_inner();
            restriction.range = format!("{low}..{high}");
        }
        TypeKind::Integer { range, .. } => restriction.range = text(range, 0),
        TypeKind::Decimal { fraction_digits, range } => {
            restriction.range = text(range, *fraction_digits);
            restriction.fraction_digits = (*fraction_digits).into();
        }
        TypeKind::Binary { length } => restriction.length = text(length, 0),
        TypeKind::String { length, patterns } => {
            restriction.length = text(length, 0);
            for pattern in patterns {
                if pattern.inverted {
                    restriction.inverted_pattern.push(pattern.expression.to_string());
                } else {
                    restriction.pattern.push(pattern.expression.to_string());
                }
            }
        }
        _ => {}
    }
    restriction
}
