//! Outside input becomes a checked, canonical value.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::canonical::canonicalizer;
use crate::path_text::split_prefix;
use crate::types::integer_limits;
use crate::{Bounds, Enumerator, ErrorInfo, Identity, Node, Schema, Type, TypeKind, Value};

/// How much of a refused value an error repeats.
const MAX_QUOTED_CHARS: usize = 100;
/// How many of an enumeration's names an error lists.
const MAX_LISTED_NAMES: usize = 12;

/// A value as a client wrote it.
///
/// A union takes the first member to which the input's own kind is natural, and only then the
/// first that can read its text. So `"5"` and `5` may differ, but either suits a lone `uint8`.
#[derive(Clone, Copy, Debug)]
pub enum Input<'a> {
    /// Text that says nothing of its type, such as a key in a path.
    Text(&'a str),
    /// A JSON or protobuf string.
    String(&'a str),
    /// A number in decimal notation, possibly with an exponent.
    Number(&'a str),
    /// A signed integer.
    Int(i64),
    /// An unsigned integer.
    Uint(u64),
    /// A boolean.
    Bool(bool),
    /// Raw bytes.
    Bytes(&'a [u8]),
    /// RFC 7951's `[null]`.
    Empty,
}

/// Why a leaf cannot hold a value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{value} {reason}{info}")]
pub struct ValueError {
    value: String,
    reason: String,
    info: ErrorInfo,
}

/// Why one type cannot hold an input.
enum Refusal {
    Unreadable,
    Because(String, ErrorInfo),
}

impl Refusal {
    fn because(reason: String) -> Self {
        Self::Because(reason, ErrorInfo::default())
    }
}

impl Schema {
    /// Reads `input` as the value of a leaf, or as one member of a leaf-list.
    pub fn value(&self, node: &Node, input: Input<'_>) -> Result<Value, ValueError> {
        let members = node.member_types();
        // A path spells keys without types, so only their text may choose a union's member.
        let by_kind = members.len() > 1 && !node.is_key();
        let mut natural = members.iter().filter(|member| by_kind && input.is_natural_to(member));
        if let Some(value) = natural.find_map(|member| self.read(node, member, input).ok()) {
            return Ok(value);
        }
        let mut refusals = Vec::new();
        for member in members {
            match self.read(node, member, input) {
                Ok(value) => return Ok(value),
                Err(refusal) => refusals.push((member, refusal)),
            }
        }
        Err(ValueError::from_refusals(input, refusals))
    }

    /// Reads `input` as one particular type among a leaf's members.
    pub fn value_as(
        &self,
        node: &Node,
        member: &Arc<Type>,
        input: Input<'_>,
    ) -> Result<Value, ValueError> {
        self.read(node, member, input)
            .map_err(|refusal| ValueError::from_refusals(input, vec![(member, refusal)]))
    }

    /// Joins checked members into the value of a leaf-list.
    pub fn leaf_list(&self, node: &Node, members: Vec<Value>) -> Result<Value, ValueError> {
        let mut seen = HashSet::new();
        if node.config
            && let Some(twice) = members.iter().find(|&member| !seen.insert(member))
        {
            return Err(ValueError {
                value: Input::Text(&twice.plain()).to_string(),
                reason: "is in the leaf-list twice".to_owned(),
                info: ErrorInfo::default(),
            });
        }
        Ok(Value::List(Arc::new(members)))
    }

    fn read(&self, node: &Node, of_type: &Type, input: Input<'_>) -> Result<Value, Refusal> {
        let text = || input.text().ok_or(Refusal::Unreadable);
        match &of_type.kind {
            &TypeKind::Integer { signed, bits, ref range } => {
                let number = input.scaled(0)?;
                check_range(number, integer_limits(signed, bits), range.as_ref(), 0)?;
                Ok(if signed { Value::Int(number as i64) } else { Value::Uint(number as u64) })
            }
            &TypeKind::Decimal { fraction_digits, ref range } => {
                let digits = input.scaled(fraction_digits)?;
                check_range(digits, integer_limits(true, 64), range.as_ref(), fraction_digits)?;
                Ok(Value::Decimal(digits as i64, fraction_digits))
            }
            TypeKind::Boolean => match &*text()? {
                "true" => Ok(Value::Bool(true)),
                "false" => Ok(Value::Bool(false)),
                _ => Err(Refusal::Unreadable),
            },
            TypeKind::Empty => match input {
                Input::Empty | Input::Bool(true) | Input::Text("") => Ok(Value::Empty),
                _ => Err(Refusal::Unreadable),
            },
            TypeKind::String { .. } => string(of_type, &text()?, self[node.module].keeps_host_bits),
            TypeKind::Binary { length } => {
                let bytes = match input {
                    Input::Bytes(bytes) => bytes.to_vec(),
                    Input::Text(text) | Input::String(text) => STANDARD
                        .decode(text)
                        .map_err(|_| Refusal::because("is not base64".into()))?,
                    _ => return Err(Refusal::Unreadable),
                };
                check_length(bytes.len(), length.as_ref())?;
                Ok(Value::Binary(Arc::new(bytes)))
            }
            TypeKind::Enumeration(all) => Ok(Value::Enum(enumerator(all, &text()?)?.clone())),
            TypeKind::Bits(all) => bits(all, &text()?),
            TypeKind::IdentityRef { bases, identities } => {
                identity(bases, identities, &self[node.module].name, &text()?)
            }
            TypeKind::InstanceIdentifier { .. } => match self.parse_instance_id(&text()?) {
                Ok(id) => Ok(Value::InstanceId(id.text(self).into())),
                Err(why) => Err(Refusal::because(format!("is no instance-identifier: {why}"))),
            },
            TypeKind::LeafRef { .. } | TypeKind::Union(_) => Err(Refusal::Unreadable),
        }
    }
}

impl Type {
    /// Whether a checked `value` is of this type, rather than of another member of its union.
    pub fn holds(&self, value: &Value) -> bool {
        let has_number = |signed, bits, range: &Option<Bounds>, number: i128| {
            integer_limits(signed, bits).contains(&number)
                && range.as_ref().is_none_or(|range| range.contains(number))
        };
        match (&self.kind, value) {
            (TypeKind::Integer { signed: true, bits, range }, &Value::Int(number)) => {
                has_number(true, *bits, range, number.into())
            }
            (TypeKind::Integer { signed: false, bits, range }, &Value::Uint(number)) => {
                has_number(false, *bits, range, number.into())
            }
            (TypeKind::Enumeration(all), Value::Enum(one)) => all.contains(one),
            (TypeKind::IdentityRef { identities, .. }, Value::Identity(one)) => {
                identities.binary_search(one).is_ok()
            }
            (TypeKind::Decimal { .. }, Value::Decimal(..))
            | (TypeKind::Boolean, Value::Bool(_))
            | (TypeKind::Empty, Value::Empty)
            | (TypeKind::String { .. }, Value::String(_))
            | (TypeKind::Binary { .. }, Value::Binary(_))
            | (TypeKind::Bits(_), Value::Bits(_))
            | (TypeKind::InstanceIdentifier { .. }, Value::InstanceId(_)) => true,
            _ => false,
        }
    }
}

impl Input<'_> {
    fn is_natural_to(self, of_type: &Type) -> bool {
        match (self, &of_type.kind) {
            (Self::Text(_), _) => true,
            (Self::String(_), TypeKind::Integer { bits, .. }) => *bits == 64,
            (Self::String(_), kind) => !matches!(kind, TypeKind::Boolean | TypeKind::Empty),
            (Self::Number(_) | Self::Int(_) | Self::Uint(_), kind) => {
                matches!(kind, TypeKind::Integer { .. } | TypeKind::Decimal { .. })
            }
            (Self::Bool(_), kind) => matches!(kind, TypeKind::Boolean),
            (Self::Bytes(_), kind) => matches!(kind, TypeKind::Binary { .. }),
            (Self::Empty, kind) => matches!(kind, TypeKind::Empty),
        }
    }

    fn text(&self) -> Option<Cow<'_, str>> {
        match *self {
            Self::Text(text) | Self::String(text) | Self::Number(text) => Some(text.into()),
            Self::Int(number) => Some(number.to_string().into()),
            Self::Uint(number) => Some(number.to_string().into()),
            Self::Bool(flag) => Some(if flag { "true" } else { "false" }.into()),
            Self::Bytes(_) | Self::Empty => None,
        }
    }

    /// The number times `10^scale`, which must leave no fraction. Huge numbers saturate.
    fn scaled(self, scale: u8) -> Result<i128, Refusal> {
        let unit = 10_i128.pow(scale.into());
        match self {
            Self::Int(number) => Ok(i128::from(number) * unit),
            Self::Uint(number) => Ok(i128::from(number) * unit),
            Self::Number(text) => {
                let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
                let exponent: i16 = exponent.parse().map_err(|_| Refusal::Unreadable)?;
                shift_point(mantissa, i64::from(exponent) + i64::from(scale), scale)
            }
            // "1.0" is no integer in YANG, and a union's later member may want the text.
            Self::Text(text) | Self::String(text) if scale > 0 || !text.contains('.') => {
                shift_point(text, scale.into(), scale)
            }
            _ => Err(Refusal::Unreadable),
        }
    }
}

fn shift_point(number: &str, places: i64, scale: u8) -> Result<i128, Refusal> {
    let unsigned = number.strip_prefix(['-', '+']).unwrap_or(number);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
    if !is_digits(whole) || !is_digits(fraction) {
        return Err(Refusal::Unreadable);
    }
    let kept = usize::try_from(whole.len() as i64 + places).unwrap_or(0);
    let mut digits = whole.bytes().chain(fraction.bytes()).map(|digit| i128::from(digit - b'0'));
    let mut magnitude = 0_i128;
    for _ in 0..kept {
        magnitude = magnitude.saturating_mul(10).saturating_add(digits.next().unwrap_or(0));
    }
    if digits.any(|digit| digit != 0) {
        return Err(match scale {
            0 => Refusal::Unreadable,
            _ => Refusal::because(format!("has more than {scale} fraction digits")),
        });
    }
    Ok(if number.starts_with('-') { -magnitude } else { magnitude })
}

fn check_range(
    number: i128,
    limits: RangeInclusive<i128>,
    range: Option<&Bounds>,
    fraction_digits: u8,
) -> Result<(), Refusal> {
    let outside = |bounds: &Bounds| {
        let reason = format!("is out of range {}", bounds.text(fraction_digits));
        Err(Refusal::Because(reason, bounds.error_info.clone()))
    };
    match range {
        Some(range) if !range.contains(number) => outside(range),
        _ if limits.contains(&number) => Ok(()),
        _ => outside(&Bounds { parts: vec![limits], error_info: ErrorInfo::default() }),
    }
}

fn check_length(length: usize, bounds: Option<&Bounds>) -> Result<(), Refusal> {
    match bounds {
        Some(bounds) if !bounds.contains(length as i128) => {
            let reason = format!("has length {length}, not {}", bounds.text(0));
            Err(Refusal::Because(reason, bounds.error_info.clone()))
        }
        _ => Ok(()),
    }
}

fn string(of_type: &Type, text: &str, keeps_host_bits: bool) -> Result<Value, Refusal> {
    let TypeKind::String { length, patterns } = &of_type.kind else {
        return Err(Refusal::Unreadable);
    };
    if let Some(illegal) = text.chars().find(|&c| !is_yang_char(c)) {
        let code = u32::from(illegal);
        return Err(Refusal::because(format!("holds U+{code:04X}, which no YANG string may")));
    }
    check_length(text.chars().count(), length.as_ref())?;
    if let Some(pattern) = patterns.iter().find(|pattern| !pattern.allows(text)) {
        let verb = if pattern.inverted { "must not match" } else { "does not match" };
        let reason = match of_type.typedefs.first() {
            Some(typedef) => format!("{verb} the pattern of {}", typedef.name),
            None => format!("{verb} the pattern '{}'", pattern.expression),
        };
        return Err(Refusal::Because(reason, pattern.error_info.clone()));
    }
    let canonical = canonicalizer(of_type).and_then(|respell| respell(text, keeps_host_bits));
    Ok(Value::String(canonical.as_deref().unwrap_or(text).into()))
}

/// RFC 7950 section 9.4: no control characters but white space, and no non-characters.
fn is_yang_char(c: char) -> bool {
    let code = u32::from(c);
    let is_non_character = (0xfdd0..=0xfdef).contains(&code) || code & 0xfffe == 0xfffe;
    matches!(c, '\t' | '\n' | '\r') || (code >= 0x20 && !is_non_character)
}

fn enumerator<'a>(all: &'a [Arc<Enumerator>], name: &str) -> Result<&'a Arc<Enumerator>, Refusal> {
    all.iter().find(|one| one.name == name).ok_or_else(|| {
        let names: Vec<_> = all.iter().take(MAX_LISTED_NAMES).map(|one| &*one.name).collect();
        let more = if all.len() > names.len() { ", ..." } else { "" };
        Refusal::because(format!("is not one of {}{more}", names.join(", ")))
    })
}

fn bits(all: &[Arc<Enumerator>], text: &str) -> Result<Value, Refusal> {
    let names = text.split_ascii_whitespace();
    let mut set = names.map(|name| enumerator(all, name)).collect::<Result<Vec<_>, _>>()?;
    set.sort_by_key(|bit| bit.number);
    if let Some(pair) = set.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(Refusal::because(format!("names the bit {} twice", pair[0].name)));
    }
    let names: Vec<_> = set.iter().map(|bit| &*bit.name).collect();
    Ok(Value::Bits(names.join(" ").into()))
}

fn identity(
    bases: &[Arc<Identity>],
    identities: &[Arc<Identity>],
    leaf_module: &str,
    text: &str,
) -> Result<Value, Refusal> {
    let (qualifier, name) = split_prefix(text);
    let first = identities.partition_point(|identity| identity.name.as_str() < name);
    let named = identities[first..].iter().take_while(|identity| identity.name == name);
    let named: Vec<_> = named.filter(|identity| identity.usable).collect();
    let of_module = |module: &str| named.iter().find(|identity| identity.module == module);
    let found = match (qualifier, named.as_slice()) {
        (Some(q), _) => of_module(q).or_else(|| named.iter().find(|identity| identity.prefix == q)),
        (None, [only]) => Some(only),
        (None, _) => of_module(leaf_module),
    };
    match found {
        Some(&identity) => Ok(Value::Identity(identity.clone())),
        None if qualifier.is_none() && named.len() > 1 => {
            let spellings: Vec<_> =
                named.iter().map(|one| format!("{}:{name}", one.module)).collect();
            Err(Refusal::because(format!("is ambiguous: write {}", spellings.join(" or "))))
        }
        None => {
            let bases: Vec<_> = bases.iter().map(|b| format!("{}:{}", b.module, b.name)).collect();
            let bases = bases.join(" and ");
            Err(Refusal::because(format!("is no loaded identity derived from {bases}")))
        }
    }
}

impl ValueError {
    fn from_refusals(input: Input<'_>, mut refusals: Vec<(&Arc<Type>, Refusal)>) -> Self {
        let (reason, info) = match refusals.as_mut_slice() {
            [] => ("is given for a node that is not a leaf".to_owned(), ErrorInfo::default()),
            [(only, Refusal::Unreadable)] => {
                (format!("is not a valid {}", only.builtin_name()), ErrorInfo::default())
            }
            [(_, Refusal::Because(reason, info))] => (std::mem::take(reason), info.clone()),
            several => {
                let names: Vec<_> = several.iter().map(|(member, _)| member.name()).collect();
                let info = several.iter().find_map(|(_, refusal)| match refusal {
                    Refusal::Because(_, said) if *said != ErrorInfo::default() => {
                        Some(said.clone())
                    }
                    _ => None,
                });
                let reason = format!("fits no member of the union of {}", names.join(", "));
                (reason, info.unwrap_or_default())
            }
        };
        Self { value: input.to_string(), reason, info }
    }
}

impl fmt::Display for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(text) = self.text() else {
            return match self {
                Self::Bytes(bytes) => write!(f, "a value of {} bytes", bytes.len()),
                _ => f.write_str("[null]"),
            };
        };
        let end = text.char_indices().nth(MAX_QUOTED_CHARS).map_or(text.len(), |(at, _)| at);
        let (shown, cut) = (&text[..end], if end < text.len() { "..." } else { "" });
        match self {
            Self::Text(_) | Self::String(_) => write!(f, "{shown:?}{cut}"),
            _ => write!(f, "{shown}{cut}"),
        }
    }
}
