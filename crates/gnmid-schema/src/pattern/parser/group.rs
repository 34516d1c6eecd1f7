//! What stands in parentheses: XSD's groups, and PCRE2's that start with `(?`.

use super::Parser;
use crate::pattern::Cause;
use crate::pattern::syntax::{Direction, Expr};

/// What `(?i)`, `(?s)` and `(?x)` set, until the group around them ends.
#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    pub(super) ignores_case: bool,
    pub(super) dot_matches_all: bool,
    pub(super) ignores_spaces: bool,
}

enum Opening {
    Group,
    Lookaround {
        direction: Direction,
        is_negated: bool,
    },
    /// Such as `(?i)`, which has no body.
    OnlyFlags,
}

impl Parser<'_> {
    /// Reads on from a `(`.
    pub(super) fn group(&mut self) -> Result<Expr, Cause> {
        let outer_flags = self.flags;
        let opening = self.opening()?;
        if matches!(opening, Opening::OnlyFlags) {
            return Ok(Expr::Sequence(Vec::new()));
        }
        self.descend()?;
        let body = Box::new(self.alternatives()?);
        self.depth -= 1;
        self.flags = outer_flags;
        if !self.eat(")") {
            return Err(Cause::Missing(')'));
        }
        if let Opening::Lookaround { direction, is_negated } = opening {
            return Ok(Expr::Lookaround { body, direction, is_negated });
        }
        Ok(Expr::Group(body))
    }

    fn opening(&mut self) -> Result<Opening, Cause> {
        if !self.eat("?") {
            return Ok(Opening::Group);
        }
        let lookarounds = [
            ("=", Direction::Ahead, false),
            ("!", Direction::Ahead, true),
            ("<=", Direction::Behind, false),
            ("<!", Direction::Behind, true),
        ];
        for (mark, direction, is_negated) in lookarounds {
            if self.eat(mark) {
                return Ok(Opening::Lookaround { direction, is_negated });
            }
        }
        // Nothing is captured, so a name means nothing. An atomic group is read as a plain one.
        if self.eat("<") || self.eat("P<") {
            self.until('>')?;
        } else if self.eat("'") {
            self.until('\'')?;
        } else if !self.eat(">") && !self.eat("|") {
            return self.set_flags();
        }
        Ok(Opening::Group)
    }

    fn set_flags(&mut self) -> Result<Opening, Cause> {
        let mut is_on = true;
        loop {
            match self.next().ok_or(Cause::Missing(')'))? {
                ':' => return Ok(Opening::Group),
                ')' => return Ok(Opening::OnlyFlags),
                '-' => is_on = false,
                'i' => self.flags.ignores_case = is_on,
                's' => self.flags.dot_matches_all = is_on,
                'x' => self.flags.ignores_spaces = is_on,
                // These concern anchors, captures and greed.
                'm' | 'n' | 'J' | 'U' => {}
                _ => return Err(Cause::UnsupportedGroup),
            }
        }
    }
}
