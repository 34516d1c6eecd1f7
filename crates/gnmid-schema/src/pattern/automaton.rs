//! Matching in linear time, by a DFA whose states are made as texts reach them.

use std::sync::{Mutex, MutexGuard, PoisonError};

use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::{Anchored, Input, MatchKind};

use super::syntax::{Alphabet, Expr};

/// A count is compiled to that many copies. This is room for about two thousand.
const MAX_NFA_BYTES: usize = 256 << 10;
/// A cache that grows to this size is emptied, and the match goes on.
const MAX_CACHE_BYTES: usize = 256 << 10;
/// The NFA's compiler recurses, with large frames.
const MAX_HEIGHT: usize = 100;

pub(super) struct Automaton {
    dfa: DFA,
    /// Each match takes one for itself, so that threads match at the same time.
    idle_caches: Mutex<Vec<Cache>>,
}

impl Automaton {
    /// `None` if `expr` is too large or has a lookaround.
    pub(super) fn new(expr: &Expr, alphabet: Alphabet) -> Option<Self> {
        if expr.has_lookaround() || expr.height() > MAX_HEIGHT {
            return None;
        }
        let nfa_config = thompson::Config::new()
            .which_captures(WhichCaptures::None)
            .nfa_size_limit(Some(MAX_NFA_BYTES));
        let hir = expr.to_hir(alphabet);
        let nfa = thompson::Compiler::new().configure(nfa_config).build_from_hir(&hir).ok()?;
        // `All` finds the longest match, rather than that of the first alternative.
        let dfa_config = DFA::config()
            .match_kind(MatchKind::All)
            .cache_capacity(MAX_CACHE_BYTES)
            .skip_cache_capacity_check(true);
        let dfa = DFA::builder().configure(dfa_config).build_from_nfa(nfa).ok()?;
        Some(Self { dfa, idle_caches: Mutex::default() })
    }

    /// Whether all of `text` matches. As it is configured, the DFA always has an answer.
    pub(super) fn matches(&self, text: &str) -> Option<bool> {
        let idle = self.idle_caches().pop();
        let mut cache = idle.unwrap_or_else(|| self.dfa.create_cache());
        let input = Input::new(text).anchored(Anchored::Yes);
        let longest = self.dfa.try_search_fwd(&mut cache, &input).ok()?;
        self.idle_caches().push(cache);
        Some(longest.is_some_and(|found| found.offset() == text.len()))
    }

    fn idle_caches(&self) -> MutexGuard<'_, Vec<Cache>> {
        self.idle_caches.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
