//! `if-feature`.

use std::iter::Peekable;
use std::vec::IntoIter;

use super::file::Located;
use super::modules::Modules;
use crate::Repair;

/// Bounds the depth of an expression.
const MAX_TOKENS: usize = 1_000;

impl<'a> Modules<'a> {
    /// The first `if-feature` of `statement` that does not hold. One that is faulty does hold.
    pub(super) fn unmet_feature(&self, statement: Located<'a>) -> Option<Located<'a>> {
        statement.each("if-feature").find(|&condition| {
            let tokens = tokens(condition.text()).into_iter().peekable();
            let outcome = Evaluator { modules: self, condition, tokens }.whole();
            let holds = outcome.unwrap_or_else(|cause| {
                self.findings.add(condition.error(cause, Repair::ConstraintLeftOut));
                true
            });
            !holds
        })
    }

    fn is_enabled(&self, feature: Located<'a>) -> bool {
        if let Some(&known) = self.features.borrow().get(&feature.address()) {
            return known;
        }
        // Entered first, so that features which depend on each other come to an end.
        self.features.borrow_mut().insert(feature.address(), true);
        let chosen = self.selected[feature.file.module.index()].features.as_ref();
        let is_named = |name: &String| name == "*" || name == feature.text();
        let is_enabled = chosen.is_none_or(|names| names.iter().any(is_named))
            && self.unmet_feature(feature).is_none();
        self.features.borrow_mut().insert(feature.address(), is_enabled);
        is_enabled
    }
}

fn tokens(expression: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    for piece in expression.split_whitespace().flat_map(|word| word.split_inclusive(['(', ')'])) {
        let (name, bracket) = piece.split_at(piece.trim_end_matches(['(', ')']).len());
        tokens.extend([name, bracket].into_iter().filter(|token| !token.is_empty()));
    }
    tokens
}

struct Evaluator<'a, 'b> {
    modules: &'b Modules<'a>,
    condition: Located<'a>,
    tokens: Peekable<IntoIter<&'a str>>,
}

impl Evaluator<'_, '_> {
    fn whole(mut self) -> Result<bool, String> {
        if self.tokens.len() > MAX_TOKENS {
            return Err("the if-feature is too long".to_owned());
        }
        let holds = self.any()?;
        if self.tokens.len() > 0 { Err(self.malformed()) } else { Ok(holds) }
    }

    fn any(&mut self) -> Result<bool, String> {
        let mut holds = self.all()?;
        while self.tokens.next_if_eq(&"or").is_some() {
            holds |= self.all()?;
        }
        Ok(holds)
    }

    fn all(&mut self) -> Result<bool, String> {
        let mut holds = self.factor()?;
        while self.tokens.next_if_eq(&"and").is_some() {
            holds &= self.factor()?;
        }
        Ok(holds)
    }

    fn factor(&mut self) -> Result<bool, String> {
        match self.tokens.next() {
            Some("not") if self.tokens.len() > 0 => Ok(!self.factor()?),
            Some("(") => {
                let holds = self.any()?;
                self.tokens.next_if_eq(&")").map(|_| holds).ok_or_else(|| self.malformed())
            }
            Some(")") | None => Err(self.malformed()),
            Some(name) => {
                let feature = self.modules.definition(self.condition, "feature", name)?;
                Ok(self.modules.is_enabled(feature))
            }
        }
    }

    fn malformed(&self) -> String {
        format!("the if-feature {:?} is malformed", self.condition.text())
    }
}
