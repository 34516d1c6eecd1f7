//! Changes made to a module's text before libyang sees it. Every line keeps its number.

mod anchors;
mod identities;

use std::ffi::CString;
use std::ops::Range;

pub(super) use identities::IdentityNames;

use super::sources::{Source, SourceSet};
use super::statement::Statement;
use crate::schema::OC_EXTENSIONS;

type Edit = (Range<usize>, String);

/// The text that libyang gets for `source`.
pub(super) fn prepare(source: &Source, source_set: &SourceSet) -> CString {
    let mut edits = hoist_includes(source, source_set);
    if has_openconfig_quirks(source, source_set) {
        edits.extend(repair_quirks(source, source_set));
    }
    edits.sort_by_key(|(span, _)| span.start);
    let mut text = String::with_capacity(source.text.len());
    let mut copied = 0;
    for (span, replacement) in edits {
        // An edit within what another has removed is moot.
        let Some(before) = source.text.get(copied..span.start) else { continue };
        text.push_str(before);
        text.push_str(&replacement);
        text.extend(source.text[span.clone()].matches('\n'));
        copied = span.end;
    }
    text.push_str(&source.text[copied..]);
    CString::new(text).unwrap_or_default()
}

/// Whether a file is OpenConfig's by its name, or says that its patterns are POSIX's.
fn has_openconfig_quirks(source: &Source, source_set: &SourceSet) -> bool {
    let declares_posix = |source: &Source| {
        let mut used = source.top.children.iter().filter_map(|one| one.keyword.split_once(':'));
        used.any(|(prefix, name)| {
            name == "regexp-posix" && source.module_of(prefix) == Some(OC_EXTENSIONS)
        })
    };
    source.module().starts_with("openconfig-")
        || declares_posix(source)
        || source_set.find(source.module(), None).is_some_and(declares_posix)
}

/// Makes anchored patterns and loosely named identities mean what their authors meant.
fn repair_quirks(source: &Source, source_set: &SourceSet) -> impl Iterator<Item = Edit> {
    source.top.descendants().filter_map(|statement| {
        let repaired = match statement.keyword.as_str() {
            "pattern" => anchors::without_anchors(&statement.argument),
            "when" | "must" => source_set.identities().repair(source, &statement.argument),
            _ => return None,
        };
        (repaired != statement.argument)
            .then(|| (statement.argument_span.clone(), quoted(&repaired)))
    })
}

/// A YANG string on one line.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

/// Moves every `include` from submodules to their module, which sees them all either way.
///
/// Given its sources from memory, libyang 2.2 leaves the extensions of a submodule's submodule
/// unresolved, and then crashes on them.
fn hoist_includes(source: &Source, source_set: &SourceSet) -> Vec<Edit> {
    let mut includes: Vec<&Statement> = source.top.all("include").collect();
    if !source.is_module {
        return includes.iter().map(|include| (include.span.clone(), String::new())).collect();
    }
    let Some(end) = includes.last().map(|last| last.span.end) else { return Vec::new() };
    let mut added = String::new();
    let mut visited = 0;
    while let Some(include) = includes.get(visited) {
        visited += 1;
        let submodule = source_set.find(&include.argument, include.argument_of("revision-date"));
        for nested in submodule.iter().flat_map(|submodule| submodule.top.all("include")) {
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
