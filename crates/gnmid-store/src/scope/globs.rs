//! The cases of a split that are globs.
//!
//! Only denials have globs, so a glob's scope is never more than that of the other values, and a
//! value that fits several has what their scopes have in common. There can be exponentially many
//! such overlaps, so each is worked out when a key first needs it.

use std::hash::{BuildHasher, RandomState};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use gnmid_schema::Value;

use super::{Scope, Split};

/// How many overlaps a split remembers, beyond one for each of its cases. Clients choose the keys.
const MAX_OVERLAPS: usize = 4096;

static NOTHING: Scope = Scope { is_inside: false, split: None };

#[derive(Debug, Default)]
pub(super) struct Globs {
    /// The lengths that the globs have before their first `*`.
    prefix_lengths: Vec<usize>,
    overlaps: OnceLock<Box<Overlap>>,
    overlap_count: AtomicUsize,
    hasher: RandomState,
}

/// A node of a tree that only grows, and so can lend what it holds. A hash's bits lead through it.
#[derive(Debug)]
struct Overlap {
    parts: Vec<Scope>,
    common: Scope,
    next: [OnceLock<Box<Overlap>>; 2],
}

impl Split {
    pub(super) fn has_globs(&self) -> bool {
        self.globs.is_some()
    }

    /// Notes those of `cases` that are globs, which must be done for any that it names.
    pub(super) fn index_globs<'a>(&mut self, cases: impl Iterator<Item = &'a Value>) {
        for pattern in cases.filter_map(Value::as_glob) {
            let lengths = &mut self.globs.get_or_insert_default().prefix_lengths;
            let length = pattern.find('*').unwrap_or(pattern.len());
            if !lengths.contains(&length) {
                lengths.push(length);
            }
        }
    }

    /// A copy that remembers no overlaps, and so may be changed.
    pub(super) fn copy(&self) -> Self {
        let globs = self.globs.as_ref().map(|globs| {
            Box::new(Globs { prefix_lengths: globs.prefix_lengths.clone(), ..Globs::default() })
        });
        Self { level: self.level, named: self.named.clone(), others: self.others.clone(), globs }
    }

    /// The scopes of the globs that `value` fits. The glob `*` asks for those of all.
    pub(super) fn fitting(&self, value: &Value) -> Vec<&Scope> {
        let Some(globs) = &self.globs else { return Vec::new() };
        let mut scopes = Vec::new();
        match value.as_glob() {
            Some("*") => scopes.extend(self.named.range(Value::glob("")..).map(|case| case.1)),
            Some(_) => {}
            None => {
                let text = value.glob_subject();
                for prefix in globs.prefix_lengths.iter().filter_map(|&end| text.get(..end)) {
                    let start = format!("{prefix}*");
                    let cases = self.named.range(Value::glob(&start)..).take_while(|(glob, _)| {
                        glob.as_glob().is_some_and(|pattern| pattern.starts_with(&start))
                    });
                    scopes.extend(cases.filter(|case| case.0.is_glob_for(value)).map(|it| it.1));
                }
            }
        }
        scopes.sort_by_key(|scope| scope.identity());
        scopes.dedup();
        scopes
    }

    /// The scope of a value that it does not name.
    pub(super) fn unnamed(&self, value: &Value) -> &Scope {
        let Some(globs) = &self.globs else { return &self.others };
        match self.fitting(value).as_slice() {
            [] => &self.others,
            [only] => only,
            several if several.iter().any(|scope| scope.is_nothing()) => &NOTHING,
            several => globs.overlap(several, MAX_OVERLAPS + self.named.len()),
        }
    }
}

impl Globs {
    /// What `parts` have in common, or nothing if there is no room to remember that.
    fn overlap(&self, parts: &[&Scope], most: usize) -> &Scope {
        let mut bits = self.hasher.hash_one(parts);
        let mut place = &self.overlaps;
        loop {
            if place.get().is_none() && self.overlap_count.load(Relaxed) >= most {
                return &NOTHING;
            }
            let overlap = place.get_or_init(|| {
                self.overlap_count.fetch_add(1, Relaxed);
                let common = Scope::common(parts);
                let parts = parts.iter().copied().cloned().collect();
                Box::new(Overlap { parts, common, next: Default::default() })
            });
            if overlap.parts.iter().eq(parts.iter().copied()) {
                return &overlap.common;
            }
            place = &overlap.next[usize::from(bits & 1 == 1)];
            bits = bits.rotate_right(1);
        }
    }
}
