//! The sets of characters that have names: escapes such as `\d`, properties and POSIX classes.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::blocks::block;

/// XML's `NameStartChar`.
const NAME_START: &str = concat!(
    r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C\u200D\u2070-\u218F",
    r"\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\x{10000}-\x{EFFFF}",
);
/// What XML's `NameChar` adds.
const NAME_REST: &str = r"\-.0-9\xB7\u0300-\u036F\u203F\u2040";
const HORIZONTAL_SPACE: &str = r"\t\p{Zs}\u180E";
const VERTICAL_SPACE: &str = r"\n-\r\x85\u2028\u2029";

type Shared = LazyLock<Option<ClassUnicode>>;
static DIGIT: Shared = LazyLock::new(|| class(r"\p{Nd}"));
/// XSD counts `_` as punctuation, but models are written as if `\w` held it.
static WORD: Shared = LazyLock::new(|| class(r"\p{L}\p{M}\p{N}\p{S}_"));

/// What `\d` and its like stand for. A capital letter gives the complement.
pub(super) fn escape(letter: char) -> Option<ClassUnicode> {
    let mut found = match letter.to_ascii_lowercase() {
        'd' => DIGIT.clone()?,
        'w' => WORD.clone()?,
        's' => of_chars(&[' ', '\t', '\n', '\r']),
        'i' => class(NAME_START)?,
        'c' => class(&format!("{NAME_START}{NAME_REST}"))?,
        'h' => class(HORIZONTAL_SPACE)?,
        'v' => class(VERTICAL_SPACE)?,
        _ => return None,
    };
    if letter.is_ascii_uppercase() {
        found.negate();
    }
    Some(found)
}

/// What `\p{name}` stands for: a category or a block, or else one of PCRE2's properties.
pub(super) fn property(name: &str) -> Option<ClassUnicode> {
    if let Some(block_name) = name.strip_prefix("Is") {
        return block(block_name);
    }
    match name {
        "Cs" => Some(ClassUnicode::empty()),
        "L&" => class(r"\p{LC}"),
        "Xan" => posix("alnum"),
        "Xsp" | "Xps" => posix("space"),
        "Xwd" => posix("word"),
        "Xuc" => class(r"$@`\xA0-\x{10FFFF}"),
        _ => class(&format!(r"\p{{{name}}}")),
    }
}

/// What `[:name:]` stands for in a class. As in PCRE2, most go beyond ASCII.
pub(super) fn posix(name: &str) -> Option<ClassUnicode> {
    match name {
        "alnum" => class(r"\p{L}\p{N}"),
        "alpha" => class(r"\p{L}"),
        "ascii" => class(r"\x00-\x7F"),
        "blank" => class(HORIZONTAL_SPACE),
        "cntrl" => class(r"\p{Cc}"),
        "digit" => DIGIT.clone(),
        "graph" => class(r"\p{L}\p{M}\p{N}\p{P}\p{S}\p{Cf}"),
        "lower" => class(r"\p{Ll}"),
        "print" => class(r"\p{L}\p{M}\p{N}\p{P}\p{S}\p{Cf}\p{Zs}"),
        "punct" => class(r"\p{P}[:punct:]"),
        "space" => class(&format!("{HORIZONTAL_SPACE}{VERTICAL_SPACE}")),
        "upper" => class(r"\p{Lu}"),
        "word" => class(r"\p{L}\p{N}_"),
        "xdigit" => class("0-9A-Fa-f"),
        _ => None,
    }
}

pub(super) fn all_but(chars: &[char]) -> ClassUnicode {
    let mut class = of_chars(chars);
    class.negate();
    class
}

fn of_chars(chars: &[char]) -> ClassUnicode {
    ClassUnicode::new(chars.iter().map(|&c| ClassUnicodeRange::new(c, c)))
}

/// A class from its members in the syntax of `regex_syntax`, which has Unicode's tables.
fn class(members: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(&format!("[{members}]")).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Literal(only) => Some(of_chars(&[str::from_utf8(&only.0).ok()?.parse().ok()?])),
        _ => None,
    }
}
