//! YANG's statement syntax, without its meaning.

use std::collections::HashSet;
use std::ops::Range;

use arcstr::ArcStr;

/// The most blocks that may nest.
const MAX_DEPTH: usize = 500;
/// Their text is most of a file, and means nothing to a target.
const PROSE: [&str; 3] = ["contact", "description", "reference"];
/// What may come before a file's last `revision`, besides extensions.
const HEADER: [&str; 11] = [
    "belongs-to",
    "contact",
    "description",
    "import",
    "include",
    "namespace",
    "organization",
    "prefix",
    "reference",
    "revision",
    "yang-version",
];
const TAB_WIDTH: usize = 8;

/// `keyword argument;` or `keyword argument { children }`.
#[derive(Clone, Debug, Default)]
pub struct Statement {
    /// The keyword; an extension's has its prefix.
    pub keyword: ArcStr,
    /// The argument without quotes. It is empty if there is none, and for a description, a
    /// reference or a contact.
    pub argument: ArcStr,
    /// The line of the keyword, from 1.
    pub line: usize,
    /// Its bytes in the file, from the keyword to the `;` or `}`.
    pub(crate) span: Range<u32>,
    /// The statements in its block.
    pub children: Box<[Statement]>,
}

/// A line, and what is wrong on it.
pub(super) type ParseError = (usize, String);

/// How much of a file to read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// Enough to know its name and revision.
    Header,
    Whole,
}

impl Statement {
    /// The one statement that a file holds, and the line of any text after it.
    pub(super) fn parse_file(
        text: &str,
        extent: Extent,
    ) -> Result<(Self, Option<usize>), ParseError> {
        let mut scanner = Scanner { text, offset: 0, line: 1, extent, strings: HashSet::new() };
        scanner.skip_blank()?;
        let top = scanner.statement(0)?;
        if top.keyword != "module" && top.keyword != "submodule" {
            return Err((
                top.line,
                format!("expected module or submodule, found {:?}", top.keyword),
            ));
        }
        let is_at_end = scanner.skip_blank().is_ok() && scanner.rest().is_empty();
        Ok((top, (!is_at_end).then_some(scanner.line)))
    }

    /// The children with this keyword.
    pub fn all<'a>(&'a self, keyword: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.keyword == keyword)
    }

    /// Itself and every statement below it, but for what is within an extension.
    pub(crate) fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            if !next.is_extension() {
                pending.extend(next.children.iter().rev());
            }
            Some(next)
        })
    }

    /// The argument of the first child with this keyword.
    pub fn argument_of<'a>(&'a self, keyword: &'a str) -> Option<&'a str> {
        Some(&self.all(keyword).next()?.argument)
    }

    pub(crate) fn is_extension(&self) -> bool {
        self.keyword.contains(':')
    }
}

struct Scanner<'a> {
    text: &'a str,
    offset: usize,
    line: usize,
    extent: Extent,
    /// Each keyword and argument is kept once.
    strings: HashSet<ArcStr>,
}

impl<'a> Scanner<'a> {
    fn statement(&mut self, depth: usize) -> Result<Statement, ParseError> {
        let (line, start) = (self.line, self.offset as u32);
        let keyword = self.word();
        if keyword.is_empty() {
            return Err(self.error("expected a statement"));
        }
        if depth > MAX_DEPTH {
            return Err(self.error("the blocks are nested too deeply"));
        }
        self.skip_blank()?;
        let argument = self.argument(!PROSE.contains(&keyword))?;
        let end_line = self.line;
        self.skip_blank()?;
        let mut children = Vec::new();
        if !self.eat(';') {
            if !self.eat('{') {
                let after = format!("{keyword} {argument}");
                let after = after.lines().next().unwrap_or_default().trim_ascii_end();
                return Err((end_line, format!("expected ';' or '{{' after {after:?}")));
            }
            self.skip_blank()?;
            while !self.eat('}') && !self.is_past_header(depth) {
                if self.rest().is_empty() {
                    return Err((line, format!("the '{{' of this {keyword} is never closed")));
                }
                children.push(self.statement(depth + 1)?);
                self.skip_blank()?;
            }
        }
        let (keyword, span) = (self.intern(keyword), start..self.offset as u32);
        Ok(Statement { keyword, argument, line, span, children: children.into() })
    }

    fn is_past_header(&self, depth: usize) -> bool {
        self.extent == Extent::Header
            && depth == 0
            && !self.next_word().contains(':')
            && !HEADER.contains(&self.next_word())
    }

    fn argument(&mut self, is_kept: bool) -> Result<ArcStr, ParseError> {
        if !self.rest().starts_with(['"', '\'']) {
            let word = self.word();
            return Ok(self.intern(if is_kept { word } else { "" }));
        }
        let mut argument = String::new();
        loop {
            let start = self.offset;
            let raw = self.quoted()?;
            if is_kept && self.text[start..].starts_with('"') {
                argument.push_str(&unescaped(&unindented(raw, &self.text[..start])));
            } else if is_kept {
                argument.push_str(raw);
            }
            let after_quote = (self.offset, self.line);
            self.skip_blank()?;
            if !self.eat('+') {
                (self.offset, self.line) = after_quote;
                return Ok(self.intern(&argument));
            }
            self.skip_blank()?;
        }
    }

    /// What stands between the next quote mark and its partner.
    fn quoted(&mut self) -> Result<&'a str, ParseError> {
        let mut bytes = self.rest().bytes().enumerate();
        let Some((_, mark @ (b'"' | b'\''))) = bytes.next() else {
            return Err(self.error("expected a quoted string after '+'"));
        };
        while let Some((index, byte)) = bytes.next() {
            if byte == mark {
                return Ok(&self.take(index + 1)[1..index]);
            }
            if byte == b'\\' && mark == b'"' {
                bytes.next();
            }
        }
        Err(self.error("a quoted string is never closed"))
    }

    fn word(&mut self) -> &'a str {
        self.take(self.next_word().len())
    }

    /// A comment ends a word, but the `//` of a URL does not.
    fn next_word(&self) -> &'a str {
        let bytes = self.rest().as_bytes();
        let is_end = |&index: &usize| match bytes[index..] {
            [b';' | b'{' | b'}' | b'"', ..] | [b'/', b'*', ..] => true,
            [b'/', b'/', ..] => !bytes[..index].ends_with(b":"),
            _ => bytes[index].is_ascii_whitespace(),
        };
        &self.rest()[..(0..bytes.len()).find(is_end).unwrap_or(bytes.len())]
    }

    fn skip_blank(&mut self) -> Result<(), ParseError> {
        loop {
            self.take(self.rest().len() - self.rest().trim_ascii_start().len());
            if self.rest().starts_with("//") {
                self.take(self.rest().find('\n').unwrap_or(self.rest().len()));
            } else if let Some(comment) = self.rest().strip_prefix("/*") {
                let length =
                    comment.find("*/").ok_or_else(|| self.error("a comment is never closed"))?;
                self.take(length + "/**/".len());
            } else {
                return Ok(());
            }
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn eat(&mut self, expected: char) -> bool {
        let is_found = self.rest().starts_with(expected);
        if is_found {
            self.offset += expected.len_utf8();
        }
        is_found
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        self.offset += length;
        taken
    }

    fn intern(&mut self, text: &str) -> ArcStr {
        if let Some(known) = self.strings.get(text) {
            return known.clone();
        }
        let new = ArcStr::from(text);
        self.strings.insert(new.clone());
        new
    }

    fn error(&self, cause: &str) -> ParseError {
        (self.line, cause.to_owned())
    }
}

/// A double-quoted string without the white space that only lays it out (RFC 7950, 6.1.3).
/// `before` is the file up to its opening mark.
fn unindented(raw: &str, before: &str) -> String {
    let Some((first, others)) = raw.split_once('\n') else { return raw.to_owned() };
    let width = |c: char| if c == '\t' { TAB_WIDTH } else { 1 };
    let indent = 1 + before.chars().rev().take_while(|&c| c != '\n').map(width).sum::<usize>();
    let mut text = first.to_owned();
    for line in others.split('\n') {
        text.truncate(text.trim_end_matches([' ', '\t', '\r']).len());
        text.push('\n');
        let content = line.trim_start_matches([' ', '\t']);
        let blank: usize = line[..line.len() - content.len()].chars().map(width).sum();
        text.extend(std::iter::repeat_n(' ', blank.saturating_sub(indent)));
        text.push_str(content);
    }
    text
}

/// An unknown escape keeps its backslash, as YANG 1.0 allows.
fn unescaped(raw: &str) -> String {
    let mut text = String::with_capacity(raw.len());
    let mut chars = raw.chars();
    while let Some(c) = chars.next() {
        if c != '\\' {
            text.push(c);
            continue;
        }
        match chars.next() {
            Some('n') => text.push('\n'),
            Some('t') => text.push('\t'),
            Some(mark @ ('"' | '\\')) => text.push(mark),
            other => text.extend(std::iter::once('\\').chain(other)),
        }
    }
    text
}
