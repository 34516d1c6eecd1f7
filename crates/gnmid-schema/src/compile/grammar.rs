//! Which statements may stand in which. Later steps pass over those that are reported here.

use std::collections::HashSet;
use std::sync::LazyLock;

use super::file::{File, Located};
use super::modules::Modules;
use crate::{Repair, Suggestion};

const DATA: &str = "anydata anyxml choice container leaf leaf-list list uses";
const OPERATIONS: &str = "action notification";
const SCOPED: &str = "grouping typedef";
const FILE: &str = "augment contact deviation extension feature identity import include \
    notification organization revision rpc yang-version";
const CONDITIONS: &str = "if-feature when";
const ERROR_INFO: &str = "error-app-tag error-message";
const COUNTS: &str = "max-elements min-elements";
/// These mean nothing to a target, so they are allowed anywhere.
pub(super) const NOTES: [&str; 3] = ["description", "reference", "status"];
/// What may be given only once in a block.
const SINGLE: [&str; 12] = [
    "belongs-to",
    "config",
    "fraction-digits",
    "key",
    "length",
    "mandatory",
    "max-elements",
    "min-elements",
    "namespace",
    "path",
    "range",
    "when",
];

/// Keywords, and those that their blocks may have. Each list is separated by spaces.
const GRAMMAR: &[(&str, &[&str])] = &[
    ("module", &[DATA, SCOPED, FILE, "namespace prefix"]),
    ("submodule", &[DATA, SCOPED, FILE, "belongs-to"]),
    ("import", &["prefix revision-date"]),
    ("include", &["revision-date"]),
    ("belongs-to", &["prefix"]),
    ("extension", &["argument"]),
    ("argument", &["yin-element"]),
    ("feature", &["if-feature"]),
    ("identity", &["base if-feature"]),
    ("typedef", &["default type units"]),
    ("type", &["base bit enum fraction-digits length path pattern range require-instance type"]),
    ("enum", &["if-feature value"]),
    ("bit", &["if-feature position"]),
    ("length must range", &[ERROR_INFO]),
    ("pattern", &[ERROR_INFO, "modifier"]),
    ("container", &[DATA, CONDITIONS, OPERATIONS, SCOPED, "config must presence"]),
    ("list", &[DATA, CONDITIONS, OPERATIONS, SCOPED, COUNTS, "config key must ordered-by unique"]),
    ("leaf", &["type config default mandatory must units", CONDITIONS]),
    ("leaf-list", &["type config default must ordered-by units", CONDITIONS, COUNTS]),
    ("anydata anyxml", &[CONDITIONS, "config mandatory must"]),
    ("choice", &[DATA, CONDITIONS, "case config default mandatory"]),
    ("case", &[DATA, CONDITIONS]),
    ("grouping", &[DATA, OPERATIONS, SCOPED]),
    ("uses", &[CONDITIONS, "augment refine"]),
    ("refine", &[COUNTS, "config default if-feature mandatory must presence"]),
    ("augment", &[DATA, CONDITIONS, OPERATIONS, "case"]),
    ("action rpc", &[SCOPED, "if-feature input output"]),
    ("input output", &[DATA, SCOPED, "must"]),
    ("notification", &[DATA, SCOPED, "if-feature must"]),
    ("deviation", &["deviate"]),
    ("deviate", &[COUNTS, "config default mandatory must type unique units"]),
];

fn required(parent: &str) -> &'static [&'static str] {
    match parent {
        "module" => &["namespace", "prefix"],
        "submodule" => &["belongs-to"],
        "belongs-to" | "import" => &["prefix"],
        "leaf" | "leaf-list" | "typedef" => &["type"],
        _ => &[],
    }
}

fn keywords_in(parent: &str) -> impl Iterator<Item = &'static str> {
    let rule = GRAMMAR.iter().find(|(parents, _)| parents.split(' ').any(|one| one == parent));
    let lists = rule.into_iter().flat_map(|(_, lists)| lists.iter());
    lists.flat_map(|list| list.split(' ')).chain(NOTES)
}

pub(super) fn is_allowed(parent: &str, keyword: &str) -> bool {
    static PAIRS: LazyLock<HashSet<(&str, &str)>> = LazyLock::new(|| {
        let parents = GRAMMAR.iter().flat_map(|(parents, _)| parents.split(' '));
        parents.flat_map(|parent| keywords_in(parent).map(move |child| (parent, child))).collect()
    });
    NOTES.contains(&keyword) || PAIRS.contains(&(parent, keyword))
}

pub(super) fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte))
}

pub(super) fn check<'a>(modules: &Modules<'a>, file: &'a File<'a>) {
    check_block(modules, file.locate(file.top));
}

fn check_block<'a>(modules: &Modules<'a>, parent: Located<'a>) {
    for keyword in required(&parent.keyword) {
        // A statement that is not allowed may be the one that is missing, misspelt.
        let is_explained = || {
            parent
                .children()
                .any(|it| !it.is_extension() && !is_allowed(&parent.keyword, &it.keyword))
        };
        if parent.first(keyword).is_none() && !is_explained() {
            let cause = format!("the {} {} has no {keyword}", parent.keyword, parent.argument);
            let repair = if *keyword == "type" { "it is a string" } else { "it goes without" };
            modules.findings.add(parent.error(cause, Repair::by(repair)));
        }
    }
    for child in parent.children() {
        match fault(modules, parent, child) {
            Some(cause) => modules.findings.add(child.error(cause, Repair::StatementLeftOut)),
            None if child.is_extension() => {}
            None => check_block(modules, child),
        }
    }
}

fn fault<'a>(modules: &Modules<'a>, parent: Located<'a>, child: Located<'a>) -> Option<String> {
    let keyword = child.statement.keyword.as_str();
    if let Some((prefix, _)) = keyword.split_once(':') {
        // An import that failed has been reported, and is not worth a line for each use.
        let is_lost = !child.file.imports.contains_key(prefix)
            && child.file.source.module_of(prefix).is_some();
        return modules.definition(child, "extension", keyword).err().filter(|_| !is_lost);
    }
    if !is_allowed(&parent.keyword, keyword) {
        let suggestion = Suggestion::among(keyword, keywords_in(&parent.keyword));
        return Some(format!("{keyword:?} is not a statement of a {}{suggestion}", parent.keyword));
    }
    if SINGLE.contains(&keyword) && parent.first(keyword)?.address() != child.address() {
        return Some(format!("{keyword} is given twice"));
    }
    let argument = child.text();
    let (is_valid, expected) = match keyword {
        "config" | "mandatory" | "require-instance" => {
            (argument == "true" || argument == "false", "true or false")
        }
        "ordered-by" => (argument == "system" || argument == "user", "system or user"),
        "modifier" => (argument == "invert-match", "invert-match"),
        "min-elements" => (argument.parse::<u32>().is_ok(), "a number"),
        "max-elements" => {
            let is_count = argument.parse::<u32>().is_ok_and(|count| count > 0);
            (is_count || argument == "unbounded", "a number above 0, or unbounded")
        }
        "deviate" => {
            let kinds = ["add", "delete", "not-supported", "replace"];
            (kinds.contains(&argument), "add, delete, not-supported or replace")
        }
        "action" | "anydata" | "anyxml" | "case" | "choice" | "container" | "leaf"
        | "leaf-list" | "list" | "notification" | "rpc" => {
            (is_identifier(argument), "an identifier")
        }
        _ => return None,
    };
    (!is_valid).then(|| format!("{keyword} takes {expected}, not {argument:?}"))
}
