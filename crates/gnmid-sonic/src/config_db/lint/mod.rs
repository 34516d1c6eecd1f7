//! SONiC's guidelines for YANG models, as far as a program can check them.

mod source;
mod structure;

use std::fmt;
use std::path::PathBuf;

use gnmid_schema::{ParsedFile, Schema};

/// Standard modules, which lie beside a project's own only to be imported.
const FOREIGN_PREFIXES: [&str; 2] = ["iana-", "ietf-"];

/// One place where a module departs from a guideline.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Finding {
    /// The module's file.
    pub file: PathBuf,
    /// The line of the node, or else of the nearest thing around it that the file spells out.
    pub line: usize,
    /// The guideline's number.
    pub rule: u8,
    /// Whether the guideline is broken, rather than followed in part.
    pub is_error: bool,
    /// The node's path, or the name of the module, grouping or typedef.
    pub node: String,
    /// What is wrong.
    pub message: String,
}

/// Checks the files in `outlines`, which `schema` was compiled from. Sorted by file and line.
pub fn lint(schema: &Schema, outlines: &[ParsedFile]) -> Vec<Finding> {
    let is_foreign =
        |outline: &ParsedFile| FOREIGN_PREFIXES.iter().any(|p| outline.top.argument.starts_with(p));
    let mut findings = Vec::new();
    for outline in outlines.iter().filter(|outline| !is_foreign(outline)) {
        let mut linter = Linter { schema, outline, findings: &mut findings };
        linter.header();
        linter.restrictions(&outline.top, "");
        linter.structure();
    }
    findings.sort();
    findings
}

/// Checks one file.
struct Linter<'a> {
    schema: &'a Schema,
    outline: &'a ParsedFile,
    findings: &'a mut Vec<Finding>,
}

/// A line, and the name of what stands there.
type SourceLine = (usize, String);

impl Linter<'_> {
    fn error(&mut self, rule: u8, place: SourceLine, message: impl Into<String>) {
        self.add(rule, true, place, message.into());
    }

    fn warning(&mut self, rule: u8, place: SourceLine, message: impl Into<String>) {
        self.add(rule, false, place, message.into());
    }

    fn add(&mut self, rule: u8, is_error: bool, (line, node): SourceLine, message: String) {
        let file = self.outline.file.clone();
        self.findings.push(Finding { file, line, rule, is_error, node, message });
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, line, rule, node, message, .. } = self;
        let severity = if self.is_error { "error" } else { "warning" };
        write!(f, "{}:{line}: {severity}: rule {rule}: {node}: {message}", file.display())
    }
}
