//! The matchers that `re-match()` has used. Its expression may come from a client, so few are kept.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::PatternError;
use super::matcher::Matcher;

const MAX_ENTRIES: usize = 64;
/// A longer expression is parsed for each use.
const MAX_EXPRESSION_BYTES: usize = 1024;

type Entries = BTreeMap<String, Arc<Matcher>>;

/// A matcher depends on nothing but its expression, so all schemas share these.
static ENTRIES: Mutex<Entries> = Mutex::new(BTreeMap::new());

pub(super) fn matcher(expression: &str) -> Result<Arc<Matcher>, PatternError> {
    if let Some(known) = entries().get(expression) {
        return Ok(known.clone());
    }
    let matcher = Arc::new(Matcher::new(expression)?);
    if expression.len() <= MAX_EXPRESSION_BYTES {
        let mut entries = entries();
        if entries.len() == MAX_ENTRIES {
            entries.clear();
        }
        entries.insert(expression.to_owned(), matcher.clone());
    }
    Ok(matcher)
}

fn entries() -> MutexGuard<'static, Entries> {
    ENTRIES.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_few_short_expressions_are_kept() {
        let is_kept = |text: &str| Arc::ptr_eq(&matcher(text).unwrap(), &matcher(text).unwrap());
        for number in 0..3 * MAX_ENTRIES {
            assert!(is_kept(&format!("a{number}")));
            assert!(entries().len() <= MAX_ENTRIES);
        }
        assert!(!is_kept(&"a".repeat(MAX_EXPRESSION_BYTES + 1)));
    }
}
