//! XPath's tokens.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A name with its prefix, or `*`, or `prefix:*`. It may also be an operator, such as `div`.
    Name(&'a str),
    Literal(&'a str),
    Number(&'a str),
    Symbol(&'static str),
}

/// Longer ones first.
const SYMBOLS: [&str; 20] = [
    "::", "..", "//", "!=", "<=", ">=", "(", ")", "[", "]", ".", "@", ",", "/", "|", "+", "-", "=",
    "<", ">",
];

/// Each token, with its bytes in `text`.
pub(super) fn spanned_tokens(text: &str) -> Option<Vec<(Token<'_>, Range<usize>)>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let starts_number =
            rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit());
        let (token, length) = if first == '\'' || first == '"' {
            let (literal, _) = rest[1..].split_once(first)?;
            (Token::Literal(literal), literal.len() + 2)
        } else if starts_number {
            let length = span(rest, |c| c.is_ascii_digit() || c == '.');
            (Token::Number(&rest[..length]), length)
        } else if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol)) {
            (Token::Symbol(symbol), symbol.len())
        } else {
            let length = qualified_name(rest)?;
            (Token::Name(&rest[..length]), length)
        };
        let start = text.len() - rest.len();
        tokens.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    Some(tokens)
}

fn span(text: &str, is_part: impl Fn(char) -> bool) -> usize {
    text.find(|c| !is_part(c)).unwrap_or(text.len())
}

/// The length of the `name`, `prefix:name`, `*` or `prefix:*` that `text` starts with.
fn qualified_name(text: &str) -> Option<usize> {
    let name =
        |text: &str| match span(text, |c| c.is_alphanumeric() || matches!(c, '_' | '-' | '.')) {
            0 => text.starts_with('*').then_some(1),
            length => Some(length),
        };
    let first = name(text)?;
    Some(first + text[first..].strip_prefix(':').and_then(name).map_or(0, |second| second + 1))
}
