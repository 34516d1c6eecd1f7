//! The guidelines about what a file says.

use gnmid_schema::Statement;

use super::Linter;
use crate::config_db::table::MODULE_PREFIX;

const NAMESPACE_BASE: &str = "http://github.com/sonic-net/";

impl Linter<'_> {
    pub(super) fn header(&mut self) {
        let (file, top) = (&self.outline.file, &self.outline.top);
        let name = &top.argument;
        let at = |statement: &Statement| (statement.line, name.to_string());
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        if !name.starts_with(MODULE_PREFIX) {
            self.error(1, at(top), "the module and its file must be named sonic-{feature}");
        } else if stem.split('@').next() != Some(name) {
            self.error(1, at(top), format!("the file must be named {name}.yang"));
        }
        let expected = format!("{NAMESPACE_BASE}{name}");
        for namespace in top.all("namespace").filter(|given| given.argument != expected) {
            self.error(3, at(namespace), format!("the namespace must be {expected:?}"));
        }
        if top.all("revision").next().is_none() {
            self.error(4, at(top), "there is no revision");
        }
        for revision in top.all("revision").filter(|one| one.argument_of("description").is_none()) {
            let message = format!("revision {} does not say what changed", revision.argument);
            self.warning(4, at(revision), message);
        }
    }

    /// Goes by the text, so that a typedef or a grouping is reported once and not at each use.
    pub(super) fn restrictions(&mut self, parent: &Statement, path: &str) {
        for statement in &parent.children {
            let (keyword, name) = (statement.keyword.as_str(), &statement.argument);
            let inner = match keyword {
                "length" | "must" | "pattern" | "range" => {
                    self.check_error_info(statement, path);
                    continue;
                }
                "container" | "leaf" | "leaf-list" | "list" | "notification" | "refine" | "rpc" => {
                    format!("{path}/{name}")
                }
                "augment" | "deviation" | "grouping" | "typedef" => format!("{keyword} {name}"),
                _ => path.to_owned(),
            };
            self.restrictions(statement, &inner);
        }
    }

    fn check_error_info(&mut self, restriction: &Statement, path: &str) {
        let (keyword, place) = (&restriction.keyword, (restriction.line, path.to_owned()));
        let has = |keyword| restriction.argument_of(keyword).is_some();
        let rule = if keyword == "must" { 13 } else { 14 };
        let lacks = |what| format!("the {keyword} has no {what}");
        match (has("error-message"), has("error-app-tag")) {
            (true, true) => {}
            (true, false) => self.warning(14, place, lacks("error-app-tag")),
            (false, true) => self.error(rule, place, lacks("error-message")),
            (false, false) => self.error(rule, place, lacks("error-message or error-app-tag")),
        }
    }
}
