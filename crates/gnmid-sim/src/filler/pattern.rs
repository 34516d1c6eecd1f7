//! Texts made from a `pattern`.

use regex_syntax::hir::{Class, Hir, HirKind};

use crate::hash::SeededHash;

const MAX_BYTES: usize = 4096;

/// A text in which each repetition has up to `extra_repeats` more than its minimum. It may fail to
/// match, so the caller checks it.
pub(super) fn sample(pattern: &Hir, hash: SeededHash, extra_repeats: u32) -> String {
    let mut sampler = Sampler { hash, extra_repeats, text: String::new(), budget: 4 * MAX_BYTES };
    sampler.add(pattern);
    sampler.text
}

struct Sampler {
    hash: SeededHash,
    extra_repeats: u32,
    text: String,
    /// How many more parts may be visited, since nested repetitions multiply.
    budget: usize,
}

impl Sampler {
    fn next_hash(&mut self) -> SeededHash {
        self.hash = self.hash.with(1);
        self.hash
    }

    fn add(&mut self, part: &Hir) {
        if self.budget == 0 || self.text.len() > MAX_BYTES {
            return;
        }
        self.budget -= 1;
        match part.kind() {
            HirKind::Empty | HirKind::Look(_) | HirKind::Class(Class::Bytes(_)) => {}
            HirKind::Literal(bytes) => self.text.push_str(&String::from_utf8_lossy(&bytes.0)),
            HirKind::Class(Class::Unicode(class)) => {
                let has = |c: &char| class.iter().any(|run| (run.start()..=run.end()).contains(c));
                let mut usable: Vec<_> = ('a'..='z').chain('0'..='9').filter(has).collect();
                if usable.is_empty() {
                    usable.extend(('!'..='~').filter(has));
                }
                let picked = self.next_hash().pick(&usable).copied();
                self.text.extend(picked.or_else(|| Some(class.iter().last()?.start())));
            }
            HirKind::Repetition(repeated) => {
                let most = repeated.min.saturating_add(self.extra_repeats);
                let most = repeated.max.map_or(most, |max| max.min(most));
                let fewer = self.next_hash().below((most - repeated.min).div_ceil(2) as usize + 1);
                for _ in 0..(most as usize - fewer).min(MAX_BYTES) {
                    self.add(&repeated.sub);
                }
            }
            HirKind::Capture(group) => self.add(&group.sub),
            HirKind::Concat(parts) => {
                for part in parts {
                    self.add(part);
                }
            }
            HirKind::Alternation(parts) => {
                if let Some(part) = self.next_hash().pick(parts) {
                    self.add(part);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use gnmid_schema::{ErrorInfo, Pattern};

    use super::*;

    fn parse(expression: &str) -> Option<Hir> {
        Pattern::new(expression.into(), false, ErrorInfo::default()).ok()?.structure()
    }

    #[test]
    fn xml_schemas_dialect_is_understood() {
        let cases = [("[a-c-[ab]]{3}", "ccc"), ("^a$", "^a$"), ("[[][&&]", "[&"), (r"\<\.", "<.")];
        for (pattern, only) in cases {
            assert_eq!(sample(&parse(pattern).unwrap(), SeededHash::new(0), 2), only);
        }
    }

    #[test]
    fn nested_repetitions_are_cut_short() {
        let pattern = parse("((a{1000}){1000}){1000}").unwrap();
        assert_eq!(sample(&pattern, SeededHash::new(0), 2).len(), MAX_BYTES + 1);
    }
}
