//! A value for a leaf, from its type.

use std::collections::HashMap;
use std::sync::Arc;

use gnmid_schema::{
    Bounds, Identity, Input, InstanceId, Node, NodeId, Path, Schema, Type, TypeKind, Value,
};
use gnmid_store::ConstraintQuery;
use regex_syntax::hir::Hir;

use super::pattern;
use super::survey::Survey;
use super::targets::targets;
use crate::hash::SeededHash;
use crate::signal::{is_float, nearest};

/// How many values are tried against a leaf's `must`.
const TRIES_FOR_MUST: usize = 12;
const TRIES_FOR_PATTERNS: u32 = 60;
/// After this many searches in a row have failed, a leaf's patterns are given up.
const MAX_FAILED_SEARCHES: u32 = 12;
/// Spreads the indexes over a range, and repeats no number before all have come.
const PRIME_STRIDE: i128 = 7919;
const MAX_LENGTH: i128 = 1 << 16;

/// Which of the possible values is wanted.
#[derive(Clone, Copy)]
pub(super) struct Selection {
    pub(super) hash: SeededHash,
    /// With the same hash, different indexes give different values, as far as the type has them.
    pub(super) index: usize,
}

impl Selection {
    fn pick<T>(self, among: &[T]) -> Option<&T> {
        among.get((self.hash.below(among.len()) + self.index).checked_rem(among.len())?)
    }
}

pub(super) struct ValueMaker<'a> {
    schema: &'a Schema,
    survey: &'a Survey,
    patterns: HashMap<&'a str, Option<Hir>>,
    failed_searches: HashMap<NodeId, u32>,
}

impl<'a> ValueMaker<'a> {
    pub(super) fn new(schema: &'a Schema, survey: &'a Survey) -> Self {
        Self { schema, survey, patterns: HashMap::new(), failed_searches: HashMap::new() }
    }

    /// One value, or one member of a leaf-list, that suits `node` in the place of `query`.
    pub(super) fn make(
        &mut self,
        query: ConstraintQuery<'_>,
        node: &'a Node,
        which: Selection,
    ) -> Option<Value> {
        let Some(leaf) = node.leaf() else { return Some(Value::Any("{}".into())) };
        let targets = leaf.references.iter().flat_map(|to| targets(query, node, to));
        let targets: Vec<_> = targets.collect();
        let needs_instance = leaf.references.iter().any(|to| to.require_instance);
        let is_possible = |value: &Value| {
            !needs_instance || targets.iter().any(|it| it.to_string() == value.to_string())
        };
        if let Some(value) = self.survey.referred.at(node.id).get(which.index)
            && is_possible(value)
            && query.accepts(node, value)
        {
            return Some(value.clone());
        }
        let types = if needs_instance { leaf.declared.alternatives() } else { &leaf.members };
        (0..TRIES_FOR_MUST).find_map(|tried| {
            let which = Selection { index: which.index + tried, ..which };
            let value = match which.pick(&targets) {
                Some(target) => self.schema.value(node, Input::Text(&target.to_string())).ok(),
                None => {
                    let mut members = types.iter().cycle().skip(tried).take(types.len());
                    members.find_map(|member| self.of_type(query.parent, node, member, which))
                }
            };
            value.filter(|value| query.accepts(node, value))
        })
    }

    fn of_type(
        &mut self,
        parent: &Path,
        node: &'a Node,
        member: &'a Arc<Type>,
        which: Selection,
    ) -> Option<Value> {
        let text = match &member.kind {
            TypeKind::Integer { range, .. } => number(node, range.as_ref(), 1, which).to_string(),
            &TypeKind::Decimal { fraction_digits, ref range } => {
                let unit = 10_i128.pow(fraction_digits.min(16).into());
                let digits = i64::try_from(number(node, range.as_ref(), unit, which)).ok()?;
                Value::Decimal(digits, fraction_digits).to_string()
            }
            TypeKind::Boolean => (which.index.is_multiple_of(2)).to_string(),
            TypeKind::Empty => String::new(),
            TypeKind::Enumeration(all) | TypeKind::Bits(all) => {
                let all = all.iter().map(|one| (one, self.survey.sought.contains(&*one.name)));
                pick_sought_first(all.collect(), which)?.name.to_string()
            }
            TypeKind::IdentityRef { identities, .. } => {
                let usable = identities.iter().filter(|one| one.usable);
                let all = usable.map(|one| (one, self.is_sought(one)));
                let one = pick_sought_first(all.collect(), which)?;
                format!("{}:{}", one.module, one.name)
            }
            TypeKind::Binary { length } => {
                let bytes = if is_float(member) {
                    ((100.0 * which.hash.fraction()) as f32).to_be_bytes().to_vec()
                } else {
                    let byte = |at| which.hash.with(at as u64).below(256) + which.index;
                    (0..fitting_length(4, length.as_ref())).map(|at| byte(at) as u8).collect()
                };
                return self.schema.value_as(node, member, Input::Bytes(&bytes)).ok();
            }
            TypeKind::InstanceIdentifier { .. } => {
                InstanceId { path: parent.clone(), member: None }.text(self.schema)
            }
            TypeKind::String { .. } => return self.string(node, member, which),
            TypeKind::LeafRef { .. } | TypeKind::Union(_) => return None,
        };
        self.read(node, member, &text)
    }

    /// The value that a reader of the text would get, which in a union may be an earlier member's.
    fn read(&self, node: &Node, member: &Arc<Type>, text: &str) -> Option<Value> {
        self.schema.value_as(node, member, Input::Text(text)).ok()?;
        self.schema.value(node, Input::Text(text)).ok()
    }

    /// How many of a leaf's values some condition asks for.
    pub(super) fn count_sought(&self, leaf: &Node) -> usize {
        let count = |member: &Arc<Type>| match &member.kind {
            TypeKind::Enumeration(all) => {
                all.iter().filter(|one| self.survey.sought.contains(&*one.name)).count()
            }
            TypeKind::IdentityRef { identities, .. } => {
                identities.iter().filter(|one| one.usable && self.is_sought(one)).count()
            }
            _ => 0,
        };
        leaf.member_types().iter().map(count).max().unwrap_or(0)
    }

    fn is_sought(&self, identity: &Identity) -> bool {
        let ancestors = identity.ancestors.iter().map(|(_, name)| name);
        ancestors.chain([&identity.name]).any(|name| self.survey.sought.contains(&**name))
    }

    /// A name if that fits, else one of the usual forms, else whatever the patterns yield.
    fn string(&mut self, node: &'a Node, member: &'a Arc<Type>, which: Selection) -> Option<Value> {
        let TypeKind::String { length, patterns } = &member.kind else { return None };
        let name = self.name(node, which.index + 1, length.as_ref());
        if let Some(value) = self.read(node, member, &name) {
            return Some(value);
        }
        let host = 1 + (which.hash.below(200) + which.index) % 254;
        let usual = [
            format!("192.0.2.{host}"),
            format!("2001:db8::{host:x}"),
            format!("10.{host}.0.0/16"),
            format!("2001:db8:{host:x}::/48"),
            format!("02:00:00:00:00:{host:02x}"),
            format!("2024-01-{:02}T12:00:00Z", 1 + host % 28),
        ];
        if let Some(value) = usual.iter().find_map(|text| self.read(node, member, text)) {
            return Some(value);
        }
        let failed = self.failed_searches.get(&node.id).copied().unwrap_or(0);
        if failed == MAX_FAILED_SEARCHES {
            return None;
        }
        let wanted: Vec<_> = patterns.iter().filter(|pattern| !pattern.inverted).collect();
        let least = fitting_length(0, length.as_ref()) as u32;
        let found =
            (0..TRIES_FOR_PATTERNS).zip(wanted.iter().cycle()).find_map(|(tried, pattern)| {
                let known = self.patterns.entry(&pattern.expression);
                let parsed = known.or_insert_with(|| pattern.structure()).as_ref()?;
                let extra_repeats = [3, 1, least, 0, least + least / 2][tried as usize % 5];
                let hash = which.hash.with(which.index as u64).with(tried.into());
                let text = pattern::sample(parsed, hash, extra_repeats);
                self.read(node, member, &text).filter(|_| !text.is_empty())
            });
        self.failed_searches.insert(node.id, if found.is_some() { 0 } else { failed + 1 });
        found
    }

    /// The leaf's name and a number. A leaf called `name` uses its list's name.
    fn name(&self, node: &Node, number: usize, length: Option<&Bounds>) -> String {
        let list = self.schema.ancestry(node.id).find(|above| above.is_list());
        let stem = &list.filter(|_| node.name == "name").unwrap_or(node).name;
        let number = number.to_string();
        let length = fitting_length(stem.len() + number.len(), length);
        let stem = stem.chars().chain(std::iter::repeat('x'));
        stem.take(length.saturating_sub(number.len())).chain(number.chars()).take(length).collect()
    }
}

/// Counts through the sought values, and then the others.
fn pick_sought_first<T: Copy>(mut all: Vec<(T, bool)>, which: Selection) -> Option<T> {
    all.sort_by_key(|&(_, is_sought)| !is_sought);
    let first = if all.first()?.1 { 0 } else { which.hash.below(all.len()) };
    all.get((first + which.index).checked_rem(all.len())?).map(|&(one, _)| one)
}

/// A modest number within the range, in `unit`s of the last digit. Keys count up from the lowest.
fn number(node: &Node, range: Option<&Bounds>, unit: i128, which: Selection) -> i128 {
    let first = range.map_or(unit, |range| nearest(&range.parts, unit));
    let part = range.and_then(|range| range.parts.iter().find(|part| part.contains(&first)));
    let (low, high) = part.map_or((0, i128::MAX), |part| (*part.start(), *part.end()));
    let high = high.min(first + 99 * unit);
    let low = if high > first { first } else { low.max(high - 99 * unit) };
    let index = which.index as i128;
    let first_offset = (which.hash.fraction() * (high - low) as f64) as i128;
    let offset = if node.is_key() { index } else { first_offset + PRIME_STRIDE * index };
    low + offset % (high - low + 1)
}

fn fitting_length(wanted: usize, length: Option<&Bounds>) -> usize {
    length.map_or(wanted, |length| nearest(&length.parts, wanted as i128).min(MAX_LENGTH) as usize)
}
