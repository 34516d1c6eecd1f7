//! Finds the file and line behind libyang's report.
//!
//! Its parser gives a line but no file. Its compiler gives neither, only a schema path and a
//! message that quotes the offending text; the statement that fits those best is reported.

use super::LoadError;
use super::sources::Source;
use super::statement::Statement;
use crate::libyang::Report;

pub(super) fn locate(report: &Report, sources: &[&Source]) -> LoadError {
    let cause = report.message.trim_end_matches('.').to_owned();
    let failed = sources.iter().find(|source| Some(&source.name) == report.module.as_ref());
    if let Some(source) = failed
        && report.line > 0
    {
        return source.invalid(report.line, cause);
    }
    let is_name_char = |c: char| c.is_alphanumeric() || matches!(c, '-' | '_' | '.');
    let matcher = Matcher {
        message: &report.message,
        names: report.path.split(|c| !is_name_char(c)).filter(|name| !name.is_empty()).collect(),
    };
    let candidates = failed.map_or(sources, std::slice::from_ref).iter().map(|source| {
        let (score, line) = matcher.best_within(&source.top, 0, false);
        (score, source, line)
    });
    match candidates.rev().max_by_key(|&(score, ..)| score) {
        Some((score, source, line)) if score > 0 || failed.is_some() => source.invalid(line, cause),
        _ => LoadError::Inconsistent(cause),
    }
}

struct Matcher<'a> {
    message: &'a str,
    /// The names in the schema path, outermost first.
    names: Vec<&'a str>,
}

impl Matcher<'_> {
    /// The best score in and below `statement`, and its line. The outermost wins a tie.
    fn best_within(&self, statement: &Statement, inherited: u32, in_last: bool) -> (u32, usize) {
        let argument = statement.argument.as_str();
        let is_block = !statement.children.is_empty();
        let is_last = is_block && self.names.last() == Some(&argument);
        let module = statement.argument_of("belongs-to").unwrap_or(argument);
        let context = inherited
            + u32::from(is_block && self.names.contains(&module))
            + 2 * u32::from(is_last);
        // Messages name their module too, which says nothing about the line.
        let is_quoted = !argument.is_empty()
            && self.names.first() != Some(&argument)
            && self.message.contains(&format!("\"{argument}\""));
        let is_mentioned = in_last && self.message.to_lowercase().contains(&statement.keyword);
        let own = (context + 3 * u32::from(is_quoted) + u32::from(is_mentioned), statement.line);
        let below = statement
            .children
            .iter()
            .map(|child| self.best_within(child, context, is_last || in_last));
        below.fold(own, |best, next| if next.0 > best.0 { next } else { best })
    }
}
