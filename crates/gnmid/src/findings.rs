//! Telling the user what of the models is not in force.
//!
//! The library and the binary both compile this file, so that it needs no place in the public API.

use std::collections::BTreeSet;

use gnmid_schema::{Finding, Repair, Schema};

/// A vendor's models can have thousands of findings, so the summary shows only the first few.
const MAX_MODULES: usize = 10;
const MAX_WARNINGS: usize = 5;

/// Logs a summary of the findings, if there are any. `family` names a translator's models.
pub(crate) fn log_summary(schema: &Schema, family: Option<&str>) {
    let findings = schema.findings();
    if findings.is_empty() {
        return;
    }
    let (subject, command) = match family {
        Some(name) => (format!("family {name}"), "gnmid models check --translator FILE"),
        None => ("models".to_owned(), "gnmid models check"),
    };
    let mut lines = summary(findings);
    lines.push(format!("`{command}`, with the same models, lists each finding"));
    // Every OpenConfig release has some of these, and its user can do nothing about them.
    let is_routine = findings.iter().all(is_repaired_condition);
    for line in lines {
        if is_routine {
            tracing::info!("{subject}: {line}");
        } else {
            tracing::warn!("{subject}: {line}");
        }
    }
}

/// Of the warnings, only these are repairs of a node.
fn is_repaired_condition(finding: &Finding) -> bool {
    !finding.is_error && finding.path.is_some() && matches!(finding.repair, Repair::Repaired(_))
}

/// One line with the place, the cause and what was done about it.
pub(crate) fn describe(finding: &Finding) -> String {
    format!("{finding}; {}", finding.repair)
}

fn summary(findings: &[Finding]) -> Vec<String> {
    let mut lines = vec![counts(findings)];
    let modules = |is_wanted: fn(&Finding) -> bool| -> BTreeSet<&str> {
        findings.iter().filter(|it| is_wanted(it)).map(|it| it.module.as_str()).collect()
    };
    let left_out = modules(|finding| matches!(finding.repair, Repair::ModuleLeftOut));
    let changed = &modules(|_| true) - &left_out;
    for (heading, names) in [("modules left out", left_out), ("modules concerned", changed)] {
        if !names.is_empty() {
            lines.push(format!("{heading}: {}", first_names(&names)));
        }
    }
    let warnings: Vec<_> = findings.iter().filter(|finding| !finding.is_error).collect();
    lines.extend(warnings.iter().take(MAX_WARNINGS).map(|warning| describe(warning)));
    if warnings.len() > MAX_WARNINGS {
        lines.push(format!("warnings not shown: {}", warnings.len() - MAX_WARNINGS));
    }
    lines
}

/// Such as `1 module left out, 3 constraints left out, 2 repairs`.
fn counts(findings: &[Finding]) -> String {
    let mut modules = BTreeSet::new();
    let (mut deviations, mut statements, mut constraints, mut repairs) = (0, 0, 0, 0);
    for finding in findings {
        match finding.repair {
            Repair::ModuleLeftOut => {
                modules.insert(&finding.module);
            }
            Repair::DeviationLeftOut => deviations += 1,
            Repair::StatementLeftOut => statements += 1,
            Repair::ConstraintLeftOut => constraints += 1,
            Repair::Repaired(_) => repairs += 1,
        }
    }
    let kinds = [
        (modules.len(), "module", " left out"),
        (deviations, "deviation", " left out"),
        (statements, "statement", " left out"),
        (constraints, "constraint", " left out"),
        (repairs, "repair", ""),
    ];
    let mut parts = Vec::new();
    for (count, noun, outcome) in kinds {
        match count {
            0 => {}
            1 => parts.push(format!("1 {noun}{outcome}")),
            _ => parts.push(format!("{count} {noun}s{outcome}")),
        }
    }
    parts.join(", ")
}

fn first_names(names: &BTreeSet<&str>) -> String {
    let shown = Vec::from_iter(names.iter().copied().take(MAX_MODULES)).join(", ");
    match names.len().saturating_sub(MAX_MODULES) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
