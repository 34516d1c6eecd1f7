//! Finds where the text of an expression compares a path with a literal.

use std::ops::Range;

use super::lexer::{Token, spanned_tokens};

/// How far into predicates and parentheses the search goes.
const MAX_DEPTH: usize = 32;

/// `path = 'literal'` or `path != 'literal'`, either way round.
pub(crate) struct Comparison<'a> {
    /// Its bytes in the expression.
    pub(crate) span: Range<usize>,
    pub(crate) path: &'a str,
    /// The name in the path's last step, unless that is `.` or the like.
    pub(crate) leaf: Option<&'a str>,
    pub(crate) is_equality: bool,
    pub(crate) literal: &'a str,
}

type Spanned<'a> = (Token<'a>, Range<usize>);

/// All of them, by where they start. One may lie within a predicate of another's path.
pub(crate) fn literal_comparisons(text: &str) -> Vec<Comparison<'_>> {
    let tokens = spanned_tokens(text).unwrap_or_default();
    let mut found = Vec::new();
    // The innermost bracket's current operand of `and` or `or`, as the index of its first token.
    let mut start = 0;
    let mut outer = Vec::new();
    for (index, (token, _)) in tokens.iter().enumerate() {
        match token {
            Token::Symbol("(" | "[") if outer.len() == MAX_DEPTH => return Vec::new(),
            Token::Symbol("(" | "[") => outer.push(std::mem::replace(&mut start, index + 1)),
            Token::Symbol(")" | "]") => {
                found.extend(comparison(text, &tokens[start..index]));
                start = outer.pop().unwrap_or(index);
            }
            Token::Symbol(",") | Token::Name("and" | "or") => {
                found.extend(comparison(text, &tokens[start..index]));
                start = index + 1;
            }
            _ => {}
        }
    }
    found.extend(comparison(text, &tokens[start..]));
    found.sort_by_key(|comparison| comparison.span.start);
    found
}

fn comparison<'a>(text: &'a str, tokens: &[Spanned<'a>]) -> Option<Comparison<'a>> {
    let (path, operator, literal) = match tokens {
        [path @ .., (Token::Symbol(operator @ ("=" | "!=")), _), (Token::Literal(literal), _)]
        | [(Token::Literal(literal), _), (Token::Symbol(operator @ ("=" | "!=")), _), path @ ..] => {
            (path, *operator, *literal)
        }
        _ => return None,
    };
    let leaf = match path {
        [.., (Token::Name(name), _)] => Some(*name),
        [.., (Token::Symbol("." | "]"), _)] | [(Token::Name("current"), _), _, _] => None,
        _ => return None,
    };
    let span_of = |tokens: &[Spanned<'_>]| Some(tokens.first()?.1.start..tokens.last()?.1.end);
    let span = span_of(tokens)?;
    let path = text.get(span_of(path)?)?;
    Some(Comparison { span, path, leaf, is_equality: operator == "=", literal })
}
