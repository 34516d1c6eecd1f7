//! Changes made to a module's text before libyang sees it. Every line keeps its number.

use std::ffi::CString;
use std::ops::Range;

use super::catalog::{Catalog, Source};
use super::statement::Statement;

type Edit = (Range<usize>, String);

/// The text that libyang gets for `source`.
pub(super) fn prepare(source: &Source, catalog: &Catalog) -> CString {
    let mut edits = hoist_includes(source, catalog);
    edits.sort_by_key(|(span, _)| span.start);
    let mut text = String::with_capacity(source.text.len());
    let mut copied = 0;
    for (span, replacement) in edits {
        text.push_str(&source.text[copied..span.start]);
        text.push_str(&replacement);
        text.extend(source.text[span.clone()].matches('\n'));
        copied = span.end;
    }
    text.push_str(&source.text[copied..]);
    CString::new(text).unwrap_or_default()
}

/// Moves every `include` from submodules to their module, which sees them all either way.
///
/// Given its sources from memory, libyang 2.2 leaves the extensions of a submodule's submodule
/// unresolved, and then crashes on them.
fn hoist_includes(source: &Source, catalog: &Catalog) -> Vec<Edit> {
    let mut includes: Vec<&Statement> = source.outline.all("include").collect();
    if !source.is_module {
        return includes.iter().map(|include| (include.span.clone(), String::new())).collect();
    }
    let Some(end) = includes.last().map(|last| last.span.end) else { return Vec::new() };
    let mut added = String::new();
    let mut visited = 0;
    while let Some(include) = includes.get(visited) {
        visited += 1;
        let submodule = catalog.find(&include.argument, include.argument_of("revision-date"));
        for nested in submodule.iter().flat_map(|submodule| submodule.outline.all("include")) {
            if includes.iter().all(|known| known.argument != nested.argument) {
                includes.push(nested);
                added += &match nested.argument_of("revision-date") {
                    Some(date) => {
                        format!(" include {} {{ revision-date {date}; }}", nested.argument)
                    }
                    None => format!(" include {};", nested.argument),
                };
            }
        }
    }
    vec![(end..end, added)]
}
