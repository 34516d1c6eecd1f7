//! Matching without an automaton, for large counts and for lookarounds.
//!
//! Each part of the expression turns the set of positions where it may start into the set where it
//! may end. Nothing is tried twice by backtracking, and a count is a loop, so it costs no memory.

use std::collections::BTreeSet;

use regex_syntax::hir::ClassUnicode;

use super::syntax::{Direction, Expr};

/// Byte offsets in the text, ascending and distinct.
type Positions = Vec<usize>;

/// Whether all of `text` matches; `None` if that is not known after `max_steps`.
pub(super) fn matches(expr: &Expr, text: &str, max_steps: usize) -> Option<bool> {
    let mut search = Search { text, steps_left: max_steps };
    let ends = search.ends(expr, &[0], Direction::Ahead)?;
    Some(ends.last() == Some(&text.len()))
}

struct Search<'a> {
    text: &'a str,
    steps_left: usize,
}

impl Search<'_> {
    fn ends(&mut self, expr: &Expr, starts: &[usize], direction: Direction) -> Option<Positions> {
        if starts.is_empty() {
            return Some(Vec::new());
        }
        self.spend(starts.len())?;
        match expr {
            Expr::Char(wanted) => Some(self.advance(starts, direction, |c| c == *wanted)),
            Expr::Class(class) => Some(self.advance(starts, direction, |c| contains(class, c))),
            Expr::Sequence(parts) => self.sequence(parts, starts, direction),
            Expr::Alternatives(parts) => self.alternatives(parts, starts, direction),
            Expr::Group(body) => self.ends(body, starts, direction),
            Expr::Repeat { body, min, max } => {
                let starts = self.repeat_exactly(body, *min, starts, direction)?;
                self.repeat_at_most(body, max.map(|max| max - min), starts, direction)
            }
            Expr::Lookaround { body, direction, is_negated } => {
                self.look(body, *is_negated, starts, *direction)
            }
        }
    }

    fn spend(&mut self, steps: usize) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(steps)?;
        Some(())
    }

    /// Moves each position over one character, if that is wanted.
    fn advance(
        &self,
        starts: &[usize],
        direction: Direction,
        is_wanted: impl Fn(char) -> bool,
    ) -> Positions {
        let step = |&start: &usize| match direction {
            Direction::Ahead => {
                let next = self.text.get(start..)?.chars().next()?;
                is_wanted(next).then(|| start + next.len_utf8())
            }
            Direction::Behind => {
                let previous = self.text.get(..start)?.chars().next_back()?;
                is_wanted(previous).then(|| start - previous.len_utf8())
            }
        };
        starts.iter().filter_map(step).collect()
    }

    fn sequence(
        &mut self,
        parts: &[Expr],
        starts: &[usize],
        direction: Direction,
    ) -> Option<Positions> {
        let mut positions = starts.to_vec();
        let mut parts = parts.iter();
        while !positions.is_empty() {
            let next = match direction {
                Direction::Ahead => parts.next(),
                Direction::Behind => parts.next_back(),
            };
            let Some(part) = next else { break };
            positions = self.ends(part, &positions, direction)?;
        }
        Some(positions)
    }

    fn alternatives(
        &mut self,
        parts: &[Expr],
        starts: &[usize],
        direction: Direction,
    ) -> Option<Positions> {
        let mut ends = BTreeSet::new();
        for part in parts {
            let found = self.ends(part, starts, direction)?;
            self.spend(found.len())?;
            ends.extend(found);
        }
        Some(ends.into_iter().collect())
    }

    fn repeat_exactly(
        &mut self,
        body: &Expr,
        count: u32,
        starts: &[usize],
        direction: Direction,
    ) -> Option<Positions> {
        let mut positions = starts.to_vec();
        for _ in 0..count {
            let next = self.ends(body, &positions, direction)?;
            if next == positions {
                break;
            }
            positions = next;
        }
        Some(positions)
    }

    /// Each round goes on only from new positions: an earlier arrival had more rounds left.
    fn repeat_at_most(
        &mut self,
        body: &Expr,
        count: Option<u32>,
        starts: Positions,
        direction: Direction,
    ) -> Option<Positions> {
        let mut reached: BTreeSet<usize> = starts.iter().copied().collect();
        let mut newest = starts;
        for _ in 0..count.unwrap_or(u32::MAX) {
            newest = self.ends(body, &newest, direction)?;
            self.spend(newest.len())?;
            newest.retain(|&position| reached.insert(position));
            if newest.is_empty() {
                break;
            }
        }
        Some(reached.into_iter().collect())
    }

    fn look(
        &mut self,
        body: &Expr,
        is_negated: bool,
        starts: &[usize],
        direction: Direction,
    ) -> Option<Positions> {
        let mut kept = Vec::new();
        for &start in starts {
            if self.ends(body, &[start], direction)?.is_empty() == is_negated {
                kept.push(start);
            }
        }
        Some(kept)
    }
}

fn contains(class: &ClassUnicode, c: char) -> bool {
    let ranges = class.ranges();
    ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|it| it.start() <= c)
}

#[cfg(test)]
mod tests {
    use super::super::automaton::Automaton;
    use super::super::parser::parse;
    use super::super::syntax::Alphabet;
    use super::*;

    #[test]
    fn it_agrees_with_the_automaton() {
        let mut texts = vec![String::new()];
        for shorter in 0..121 {
            texts.extend(['a', 'b', 'é'].map(|c| format!("{}{c}", texts[shorter])));
        }
        let bodies = ["a", "a|ab", "a?", "a*b", "[^a]|aa", "(a|é){2}", "|b", "a{1,2}b?", "[a-[a]]"];
        for body in bodies {
            for count in ["", "?", "*", "+", "{0}", "{2}", "{2,}", "{0,2}", "{2,3}"] {
                let expression = format!("({body}){count}b?");
                let expr = parse(&expression).unwrap();
                let automaton = Automaton::new(&expr, Alphabet::Unicode).unwrap();
                for text in &texts {
                    let verdict = matches(&expr, text, 10_000);
                    assert_eq!(verdict, automaton.matches(text), "{expression} on {text:?}");
                }
            }
        }
    }

    #[test]
    fn ambiguous_counts_take_a_few_steps_for_each_character() {
        let text = "a".repeat(10_000);
        for expression in [r"(\w{1,255}\.?){1,255}", "(a{0,65535}){0,65535}"] {
            let verdict = matches(&parse(expression).unwrap(), &text, 30 * text.len());
            assert_eq!(verdict, Some(true), "{expression}");
        }
    }

    #[test]
    fn it_gives_up_when_its_steps_are_spent() {
        let expr = parse("(a|aa){100}").unwrap();
        assert_eq!(matches(&expr, &"a".repeat(150), 100_000), Some(true));
        assert_eq!(matches(&expr, &"a".repeat(150), 1000), None);
    }
}
