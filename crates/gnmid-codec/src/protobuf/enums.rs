//! Works out the protobuf enums for enumerations, identities and bits.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use gnmid_schema::{Kind, Schema, Type, TypeKind, Typedef, Value};

use super::build::Builder;
use super::leaves::{Member, members};
use super::mapping::{Declaration, Enum, EnumId, EnumValue, MessageId, Namespace};
use super::names::{camel, enum_prefix, hash_path, tag};

/// The YANG definition that an enum comes from.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum EnumSource {
    /// A `type` statement on a leaf, by address: the uses of a grouping share it.
    Inline(*const Type),
    Typedef(Typedef),
    /// The nth enumeration written out in a union typedef.
    InUnion(Typedef, usize),
    /// The identities of a base, by its module and name.
    Base(String, String),
}

pub(super) struct PendingEnum {
    pub(super) declared: Declaration,
    source: EnumSource,
    /// YANG names, each with its value or position. Identities have neither.
    labels: BTreeMap<String, i64>,
    /// The type of its first use, which decides how it is numbered.
    of_type: Arc<Type>,
}

impl Builder<'_> {
    /// The enum for `member`, a type of a leaf in `message`.
    pub(super) fn enum_for(&mut self, message: MessageId, member: Member<'_>) -> EnumId {
        let (source, name) = source_and_name(self.schema, member);
        let embedded_in = matches!(source, EnumSource::Inline(_)).then_some(message);
        let key = (source.clone(), embedded_in);
        let id = self.enum_ids.get(&key).copied().unwrap_or_else(|| {
            let global = || Namespace::Package(self.enum_package.clone());
            let declared = self.declare(name, embedded_in.map_or_else(global, Namespace::Message));
            let of_type = member.of_type.clone();
            self.enums.push(PendingEnum { declared, source, labels: BTreeMap::new(), of_type });
            *self.enum_ids.entry(key).or_insert(EnumId(self.enums.len() - 1))
        });
        // A leaf may restrict a typedef's enumeration, so every use adds what it has.
        let labels = &mut self.enums[id.0].labels;
        let mut add = |name: &str, number| {
            if !labels.contains_key(name) {
                labels.insert(name.to_owned(), number);
            }
        };
        match &member.of_type.kind {
            TypeKind::Enumeration(all) | TypeKind::Bits(all) => {
                for one in all {
                    add(&one.name, one.number);
                }
            }
            TypeKind::IdentityRef { identities, .. } => {
                for one in identities.iter() {
                    add(&one.name, 0);
                }
            }
            _ => {}
        }
        id
    }

    /// Numbers the enums, and names their values.
    pub(super) fn finish_enums(&mut self) -> Vec<Enum> {
        let first_uses = first_uses(self.schema);
        let mut enums = Vec::new();
        for pending in std::mem::take(&mut self.enums) {
            let default = first_uses.get(&pending.source).and_then(|&(_, default)| default);
            let mut numbered = number(&pending, default);
            if numbered.iter().all(|&(_, number)| number != 0) {
                numbered.insert(0, (String::new(), 0));
            }
            let declared = pending.declared;
            let labels =
                numbered.iter().map(|(label, _)| if label.is_empty() { "UNSET" } else { label });
            // An enum's values are declared beside it, not inside it.
            let names = self.scope(declared.namespace.clone()).claim_values(&declared.name, labels);
            let values = std::iter::zip(names, numbered)
                .map(|(name, (yang_name, number))| EnumValue { name, yang_name, number });
            enums.push(Enum { values: values.collect(), declared });
        }
        enums
    }
}

fn source_and_name(schema: &Schema, member: Member<'_>) -> (EnumSource, String) {
    let Member { of_type, declared_by, in_union } = member;
    let global = |typedef: &Typedef| {
        (enum_prefix(schema, &typedef.module) + &camel(&typedef.name)).replace('_', "")
    };
    if let TypeKind::IdentityRef { bases, .. } = &of_type.kind
        && let Some(base) = bases.first().filter(|_| in_union || of_type.typedefs.is_empty())
    {
        let name = enum_prefix(schema, &base.module) + &camel(&base.name).replace('_', "");
        return (EnumSource::Base(base.module.to_string(), base.name.to_string()), name);
    }
    if let Some(typedef) = of_type.typedefs.first() {
        return (EnumSource::Typedef(typedef.clone()), global(typedef));
    }
    let siblings = declared_by.leaf().map_or(&[][..], |leaf| leaf.declared.alternatives());
    let earlier = siblings.iter().take_while(|sibling| !Arc::ptr_eq(sibling, of_type));
    let is_alike = |sibling: &&Arc<Type>| {
        matches!(sibling.kind, TypeKind::Enumeration(_))
            && sibling.typedefs.is_empty()
            && sibling.listed_in == of_type.listed_in
    };
    let nth = earlier.filter(is_alike).count();
    let suffix = match nth {
        _ if !in_union => String::new(),
        0 => "Enum".to_owned(),
        _ => format!("Enum{}", nth + 1),
    };
    match &of_type.listed_in {
        Some(union) => (EnumSource::InUnion(union.clone(), nth), global(union) + &suffix),
        None => (EnumSource::Inline(Arc::as_ptr(of_type)), camel(&declared_by.name) + &suffix),
    }
}

/// The hash path of the first leaf to use each enumeration, and that leaf's default.
///
/// Every leaf counts, generated or not, so that leaving some out renumbers nothing.
fn first_uses(schema: &Schema) -> HashMap<EnumSource, (String, Option<&str>)> {
    let mut first_uses = HashMap::<_, (String, _)>::new();
    let is_enumeration = |of_type: &Arc<Type>| matches!(of_type.kind, TypeKind::Enumeration(_));
    for node in schema.nodes() {
        let Some(leaf) = node.leaf() else { continue };
        if !leaf.declared.alternatives().iter().any(is_enumeration) {
            continue;
        }
        let path = hash_path(schema, node.id);
        let default = match leaf.default.as_ref().map(Value::members) {
            Some([Value::Enum(only)]) => Some(only.name.as_str()),
            _ => leaf.ignored_default.as_deref(),
        };
        for member in members(schema, node) {
            if member.declared_by.id != node.id || !is_enumeration(member.of_type) {
                continue;
            }
            let (source, _) = source_and_name(schema, member);
            let is_typedef = matches!(source, EnumSource::Typedef(_));
            let counts = !member.in_union && (is_typedef || matches!(node.kind, Kind::Leaf(_)));
            if first_uses.get(&source).is_none_or(|(first, _)| path < *first) {
                first_uses.insert(source, (path.clone(), default.filter(|_| counts)));
            }
        }
    }
    first_uses
}

/// An enumerator has its YANG value plus one, or 0 if it is the default. A bit has its position.
/// An identity has the hash of its base's name and its own.
fn number(pending: &PendingEnum, default: Option<&str>) -> Vec<(String, i32)> {
    let default = default.filter(|&default| pending.labels.contains_key(default));
    let wanted = |label: &str, value: i64| match pending.of_type.kind {
        TypeKind::IdentityRef { .. } => None,
        TypeKind::Bits(_) => i32::try_from(value).ok(),
        _ if Some(label) == default => Some(0),
        // With a default at 0, the value -1 cannot have its usual number.
        _ => i32::try_from(value + 1).ok().filter(|&number| number != 0 || default.is_none()),
    };
    let mut taken = HashSet::new();
    // Local typedefs of one name share an enum, so two labels can want one number.
    let mut granted = Vec::new();
    for (label, &value) in &pending.labels {
        granted.push(wanted(label, value).filter(|&number| taken.insert(number)));
    }
    let mut numbered = Vec::new();
    for ((label, value), granted) in std::iter::zip(&pending.labels, granted) {
        let number = granted.unwrap_or_else(|| {
            let base: &str = if let TypeKind::IdentityRef { bases, .. } = &pending.of_type.kind {
                bases.first().map_or("", |base| &base.name)
            } else {
                let name = &pending.declared.full_name;
                tracing::warn!(
                    "{label} ({value}) does not fit the protobuf enum {name}; its number is hashed"
                );
                &pending.declared.name
            };
            tag(&format!("{base}{label}"), |number| taken.contains(&(number as i32))) as i32
        });
        taken.insert(number);
        numbered.push((label.clone(), number));
    }
    numbered
}
