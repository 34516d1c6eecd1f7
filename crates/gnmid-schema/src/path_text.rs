//! Paths as clients spell them, before any schema is consulted.

use std::fmt;
use std::str::FromStr;

/// A name and its keys. Either may be a wildcard.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Elem {
    /// A node's name, with or without a module; or `*`, or `...`.
    pub name: String,
    /// Names and values, sorted by name.
    pub keys: Vec<(String, String)>,
}

/// A path in gNMI's text form: `/a/b[k1=x][k2=y]`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct PathText(pub Vec<Elem>);

/// Why a text is no path.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is not a path: {reason}")]
pub struct SyntaxError {
    text: String,
    reason: &'static str,
}

impl PathText {
    /// Parses a path that ends at the first white space outside a key, and returns what follows.
    pub fn parse_start(text: &str) -> Result<(Self, &str), SyntaxError> {
        let fail = |reason| SyntaxError { text: text.to_owned(), reason };
        let is_end = |rest: &str| rest.chars().next().is_none_or(char::is_whitespace);
        let mut rest = text.strip_prefix('/').unwrap_or(text);
        let mut elems = Vec::new();
        while !is_end(rest) {
            let (name, after_name) = unescape_name(rest).map_err(fail)?;
            if name.is_empty() {
                return Err(fail("an element has no name"));
            }
            let mut elem = Elem { name, keys: Vec::new() };
            rest = after_name;
            while let Some(key) = rest.strip_prefix('[') {
                let split = key.split_once('=').filter(|(name, _)| !name.contains(']'));
                let (name, value) = split.ok_or_else(|| fail("a key is not [name=value]"))?;
                let (value, after_key) = unescape_key(value).map_err(fail)?;
                elem.keys.push((name.to_owned(), value));
                rest = after_key;
            }
            elem.keys.sort();
            if elem.keys.windows(2).any(|pair| pair[0].0 == pair[1].0) {
                return Err(fail("a key is given twice"));
            }
            elems.push(elem);
            if !is_end(rest) {
                rest = rest.strip_prefix('/').ok_or_else(|| fail("'/' or '[' must follow ']'"))?;
            }
        }
        Ok((Self(elems), rest))
    }
}

/// A name's module or prefix, if it has one, and the rest of it.
pub fn split_prefix(name: &str) -> (Option<&str>, &str) {
    match name.split_once(':') {
        Some((prefix, name)) => (Some(prefix), name),
        None => (None, name),
    }
}

/// `name` without the module or prefix that may come before it.
pub fn without_module(name: &str) -> &str {
    split_prefix(name).1
}

fn ends_name(c: char) -> bool {
    matches!(c, '/' | '[' | ']') || c.is_whitespace()
}

/// Reads a name, and returns what follows. A name may be a database key, and hold a `\/`.
fn unescape_name(text: &str) -> Result<(String, &str), &'static str> {
    let mut name = String::new();
    let mut chars = text.chars();
    loop {
        let rest = chars.as_str();
        match chars.next() {
            Some('\\') => name.push(chars.next().ok_or("nothing follows a backslash")?),
            Some(c) if !ends_name(c) => name.push(c),
            _ => return Ok((name, rest)),
        }
    }
}

/// Reads a key's value up to its `]`, and returns what follows that.
fn unescape_key(text: &str) -> Result<(String, &str), &'static str> {
    let mut value = String::new();
    let mut chars = text.chars();
    loop {
        match chars.next().ok_or("a '[' is not closed")? {
            ']' => return Ok((value, chars.as_str())),
            '\\' => value.push(match chars.next().ok_or("a '[' is not closed")? {
                'n' => '\n',
                'r' => '\r',
                letter @ ('u' | 'U') => {
                    let hex: String =
                        chars.by_ref().take(if letter == 'u' { 4 } else { 8 }).collect();
                    let code = u32::from_str_radix(&hex, 16).ok();
                    code.and_then(char::from_u32).ok_or("a Unicode escape is not valid")?
                }
                literal => literal,
            }),
            plain => value.push(plain),
        }
    }
}

impl FromStr for PathText {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        match Self::parse_start(text.trim_start())? {
            (path, rest) if rest.trim().is_empty() => Ok(path),
            _ => Err(SyntaxError { text: text.to_owned(), reason: "a name holds white space" }),
        }
    }
}

impl fmt::Display for Elem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut start = 0;
        for (index, _) in self.name.match_indices(|c| c == '\\' || ends_name(c)) {
            write!(f, "{}\\", &self.name[start..index])?;
            start = index;
        }
        f.write_str(&self.name[start..])?;
        for (name, value) in &self.keys {
            write!(f, "[{name}=")?;
            for c in value.chars() {
                match c {
                    ']' | '\\' => write!(f, "\\{c}")?,
                    '\n' => f.write_str("\\n")?,
                    '\r' => f.write_str("\\r")?,
                    _ => write!(f, "{c}")?,
                }
            }
            f.write_str("]")?;
        }
        Ok(())
    }
}

impl fmt::Display for PathText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return f.write_str("/");
        }
        self.0.iter().try_for_each(|elem| write!(f, "/{elem}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_may_hold_any_character() {
        let path: PathText = r"a/b[z=1/2:3 [x\]][k=\\\u00e9=\n]/c".parse().unwrap();
        let keys = [("k", "\\é=\n"), ("z", "1/2:3 [x]")].map(|(k, v)| (k.into(), v.into()));
        assert_eq!(path.0[1].keys, keys);
        assert_eq!(path.to_string(), r"/a/b[k=\\é=\n][z=1/2:3 [x\]]/c");
    }

    #[test]
    fn a_backslash_puts_a_separator_in_a_name() {
        let text = r"/ROUTE/10.0.0.0\/8/é\ \[\]\\\ ";
        let path: PathText = text.parse().unwrap();
        let names: Vec<_> = path.0.iter().map(|elem| elem.name.as_str()).collect();
        assert_eq!(names, ["ROUTE", "10.0.0.0/8", r"é []\ "]);
        assert_eq!(path.to_string(), text);
        assert!(r"/a\".parse::<PathText>().is_err());
    }

    #[test]
    fn root_has_no_elements() {
        assert_eq!("/".parse(), Ok(PathText::default()));
        assert_eq!("".parse(), Ok(PathText::default()));
    }

    #[test]
    fn malformed_paths_are_refused() {
        for text in ["/a//b", "/a[k]", "/a[k=v", "/a[k=v]b", "/a[k=1][k=2]", "/a b", r"/a[k=\u12]"]
        {
            assert!(text.parse::<PathText>().is_err(), "{text}");
        }
    }
}
