//! OpenConfig's POSIX patterns, as the XSD patterns that YANG asks for.
//!
//! An XSD pattern always matches the whole value, and its `^` and `$` are ordinary characters.

/// `pattern` without the `^` that starts, or the `$` that ends, any of its alternatives.
pub(super) fn without_anchors(pattern: &str) -> String {
    let mut out = String::with_capacity(pattern.len());
    let mut chars = pattern.chars().peekable();
    let mut open_classes = 0_usize;
    let mut starts_branch = true;
    while let Some(c) = chars.next() {
        let is_outside_class = open_classes == 0;
        match c {
            '\\' => match chars.next() {
                // libyang misreads these two escapes, except in a class.
                Some(mark @ ('^' | '$')) if is_outside_class => out.extend(['[', c, mark, ']']),
                escaped => out.extend(std::iter::once(c).chain(escaped)),
            },
            '^' if starts_branch => {}
            '$' if is_outside_class && matches!(chars.peek(), None | Some('|' | ')')) => {}
            _ => out.push(c),
        }
        match c {
            '[' => open_classes += 1,
            ']' => open_classes = open_classes.saturating_sub(1),
            _ => {}
        }
        starts_branch = is_outside_class && matches!(c, '(' | '|');
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_anchors_are_dropped() {
        let cases = [
            ("^a+$", "a+"),
            ("^a$|^b$", "a|b"),
            ("(^a$)|^(b|c$)", "(a)|(b|c)"),
            ("^[^a|^$]$", "[^a|^$]"),
            (r"^\^a\$$", r"[\^]a[\$]"),
            (r"^a\|^b\\$", r"a\|^b\\"),
            ("$1$.*", "$1$.*"),
        ];
        for (posix, xsd) in cases {
            assert_eq!(without_anchors(posix), xsd);
        }
    }
}
