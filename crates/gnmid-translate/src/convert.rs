//! Carrying a value from a leaf of one schema to a leaf of another.

use std::collections::HashMap;
use std::sync::Arc;

use gnmid_schema::{Bounds, Identity, Input, Node, Pattern, Schema, Type, TypeKind, Value};

use crate::MappingProblem;
use crate::error::Result;
use crate::file::Conversion;

/// A leaf, with the schema that it is in.
#[derive(Clone, Copy)]
pub(crate) struct TypedLeaf<'a>(pub(crate) &'a Schema, pub(crate) &'a Node);

/// How values go in one direction.
#[derive(Debug)]
pub(crate) enum Converter {
    /// Every value fits as it is.
    Same,
    /// A value keeps its meaning, if the other type has room for it.
    Checked,
    Table(HashMap<Value, Value>),
    Scale {
        multiply: u64,
        divide: u64,
    },
}

impl Converter {
    /// The converters to the family and to the native leaf.
    pub(crate) fn pair(
        custom: TypedLeaf<'_>,
        native: TypedLeaf<'_>,
        conversion: &Conversion,
    ) -> Result<(Self, Self)> {
        match *conversion {
            Conversion::None => {
                check_compatible(custom, native)?;
                Ok((Self::plain(native, custom), Self::plain(custom, native)))
            }
            Conversion::Scale { multiply, divide } => {
                if !custom.has_numbers() || !native.has_numbers() {
                    return Err(mismatch(custom, native, ", but a scale needs numbers"));
                }
                let inverse = Self::Scale { multiply: divide, divide: multiply };
                Ok((inverse, Self::Scale { multiply, divide }))
            }
            Conversion::Values(ref pairs) => {
                let (mut to_family, mut to_native) = (HashMap::new(), HashMap::new());
                for (one, other) in pairs {
                    let values = (custom.read(one)?, native.read(other)?);
                    if to_family.insert(values.1.clone(), values.0.clone()).is_some()
                        || to_native.insert(values.0, values.1).is_some()
                    {
                        let cause = format!("the pair {one:?} and {other:?} repeats a value");
                        return Err(MappingProblem::Irreversible(cause));
                    }
                }
                Ok((Self::Table(to_family), Self::Table(to_native)))
            }
        }
    }

    fn plain(from: TypedLeaf<'_>, to: TypedLeaf<'_>) -> Self {
        match (from.members(), to.members()) {
            ([], []) => Self::Same,
            ([from], [to]) if holds_all_strings(to, from) => Self::Same,
            _ => Self::Checked,
        }
    }

    /// Converts a leaf's value, or one member of a leaf-list.
    pub(crate) fn apply(&self, value: &Value, to: TypedLeaf<'_>) -> Result<Value, String> {
        match *self {
            Self::Same => Ok(value.clone()),
            Self::Checked => to.convert(value),
            Self::Table(ref table) => table
                .get(value)
                .cloned()
                .ok_or_else(|| format!("{:?} is not in the map of values", value.plain())),
            Self::Scale { multiply, divide } => to.scaled(value, multiply, divide),
        }
    }
}

impl<'a> TypedLeaf<'a> {
    fn members(self) -> &'a [Arc<Type>] {
        self.1.member_types()
    }

    fn has_numbers(self) -> bool {
        self.members().iter().any(|member| fraction_digits(member).is_some())
    }

    fn value(self, input: Input<'_>) -> Result<Value, String> {
        self.0.value(self.1, input).map_err(|error| error.to_string())
    }

    /// A value that the translator file spells.
    pub(crate) fn read(self, text: &str) -> Result<Value> {
        self.value(Input::Text(text)).map_err(MappingProblem::BadValue)
    }

    /// The same value as this leaf holds it. Enums and identities go by name.
    pub(crate) fn convert(self, value: &Value) -> Result<Value, String> {
        match (value, self.members()) {
            (Value::Int(_) | Value::Uint(_) | Value::Bool(_), [only]) if only.holds(value) => {
                Ok(value.clone())
            }
            (Value::String(_), [only]) if is_any_string(only) => Ok(value.clone()),
            (&Value::Int(number), _) => self.value(Input::Int(number)),
            (&Value::Uint(number), _) => self.value(Input::Uint(number)),
            (&Value::Bool(flag), _) => self.value(Input::Bool(flag)),
            (Value::Decimal(..), _) => self.value(Input::Number(&value.to_string())),
            (Value::Empty, _) => self.value(Input::Empty),
            (Value::Binary(bytes), _) => self.value(Input::Bytes(bytes)),
            (Value::Identity(identity), members) => members
                .iter()
                .find_map(|member| counterpart(member, identity))
                .map(|found| Value::Identity(found.clone()))
                .ok_or_else(|| format!("there is no identity like {value}")),
            _ => self.value(Input::String(value.as_str().unwrap_or_default())),
        }
    }

    /// The same for a key of `from`, which must come back unchanged, or two entries could merge.
    pub(crate) fn convert_key(self, value: &Value, from: TypedLeaf<'_>) -> Result<Value, String> {
        if matches!(Converter::plain(from, self), Converter::Same) {
            return Ok(value.clone());
        }
        let converted = self.convert(value)?;
        if converted == *value || from.convert(&converted).as_ref() == Ok(value) {
            return Ok(converted);
        }
        Err(format!("the key {:?} would become {:?}", value.plain(), converted.plain()))
    }

    fn scaled(self, value: &Value, multiply: u64, divide: u64) -> Result<Value, String> {
        let (digits, given) = match *value {
            Value::Int(number) => (i128::from(number), 0),
            Value::Uint(number) => (i128::from(number), 0),
            Value::Decimal(digits, fraction_digits) => (i128::from(digits), fraction_digits),
            // Another member of a union, such as `auto` beside a number.
            _ => return self.convert(value),
        };
        let exact = |wanted: u8| {
            let shift = |from: u8, to: u8| 10_i128.pow(to.saturating_sub(from).into());
            let above = digits.checked_mul(multiply.into())?.checked_mul(shift(given, wanted))?;
            let below = i128::from(divide).checked_mul(shift(wanted, given))?;
            (above.checked_rem(below)? == 0).then(|| above / below)
        };
        let mut refusal = None;
        for wanted in self.members().iter().filter_map(|member| fraction_digits(member)) {
            let Some(digits) = exact(wanted) else { continue };
            let result = match (wanted, i64::try_from(digits)) {
                (0, Ok(number)) => self.value(Input::Int(number)),
                (0, _) => self.value(Input::Number(&digits.to_string())),
                (_, Ok(digits)) => {
                    self.value(Input::Number(&Value::Decimal(digits, wanted).to_string()))
                }
                _ => continue,
            };
            match result {
                Ok(value) => return Ok(value),
                Err(error) => refusal = Some(format!("scaled, {error}")),
            }
        }
        Err(refusal
            .unwrap_or_else(|| format!("{value} * {multiply} / {divide} has no exact value")))
    }
}

/// Two leaves are compatible if they have a built-in type in common, and names in it if it has any.
pub(crate) fn check_compatible(custom: TypedLeaf<'_>, native: TypedLeaf<'_>) -> Result<()> {
    let overlap = |one: &Type, other: &Type| match (&one.kind, &other.kind) {
        (TypeKind::Enumeration(one), TypeKind::Enumeration(other))
        | (TypeKind::Bits(one), TypeKind::Bits(other)) => {
            one.iter().any(|one| other.iter().any(|other| one.name == other.name))
        }
        (TypeKind::IdentityRef { identities, .. }, _) => {
            identities.iter().any(|identity| counterpart(other, identity).is_some())
        }
        _ => one.builtin_name() == other.builtin_name(),
    };
    let (ours, theirs) = (custom.members(), native.members());
    let is_anydata = ours.is_empty() && theirs.is_empty();
    if is_anydata || ours.iter().any(|one| theirs.iter().any(|other| overlap(one, other))) {
        return Ok(());
    }
    let has_scale = custom.has_numbers() && native.has_numbers() && !custom.1.is_key();
    let remedy =
        if has_scale { "; deviate the type, or give a scale" } else { ", with no value in common" };
    Err(mismatch(custom, native, remedy))
}

fn mismatch(custom: TypedLeaf<'_>, native: TypedLeaf<'_>, more: &str) -> MappingProblem {
    let [ours, theirs] = [custom, native].map(|leaf| {
        let names: Vec<_> = leaf.members().iter().map(|member| member.builtin_name()).collect();
        format!("{} is {}", leaf.1.name, names.join(" or "))
    });
    MappingProblem::Incompatible(format!("{ours} and the native {theirs}{more}"))
}

/// The identity of the same name and module, or else the only one of that name.
fn counterpart<'a>(of_type: &'a Type, wanted: &Identity) -> Option<&'a Arc<Identity>> {
    let TypeKind::IdentityRef { identities, .. } = &of_type.kind else { return None };
    let first = identities.partition_point(|identity| identity.name < wanted.name);
    let named = identities.iter().skip(first).take_while(|identity| identity.name == wanted.name);
    let mut named = named.filter(|identity| identity.usable);
    let exact = named.clone().find(|identity| identity.module == wanted.module);
    exact.or_else(|| named.next().filter(|_| named.next().is_none() && !wanted.needs_prefix))
}

fn fraction_digits(of_type: &Type) -> Option<u8> {
    match of_type.kind {
        TypeKind::Integer { .. } => Some(0),
        TypeKind::Decimal { fraction_digits, .. } => Some(fraction_digits),
        _ => None,
    }
}

fn is_any_string(of_type: &Type) -> bool {
    matches!(&of_type.kind, TypeKind::String { length: None, patterns } if patterns.is_empty())
}

/// Whether `wide` holds each string of `narrow` as it is, so that no pattern need be matched.
fn holds_all_strings(wide: &Type, narrow: &Type) -> bool {
    let (TypeKind::String { length, patterns }, TypeKind::String { length: known, patterns: met }) =
        (&wide.kind, &narrow.kind)
    else {
        return false;
    };
    let same_length = |length: &Bounds| known.as_ref().is_some_and(|it| it.parts == length.parts);
    let is_met = |pattern: &Pattern| {
        met.iter()
            .any(|met| met.expression == pattern.expression && met.inverted == pattern.inverted)
    };
    (wide.is_verbatim() || wide.typedefs == narrow.typedefs)
        && length.as_ref().is_none_or(same_length)
        && patterns.iter().all(is_met)
}
