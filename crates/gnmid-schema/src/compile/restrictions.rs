//! Ranges, lengths, enums and bits, as each typedef narrows those of the one before.

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::file::Located;
use super::modules::Modules;
use super::types::Chain;
use crate::{Bounds, Enumerator, Finding, Repair};

/// What a built-in type can hold, in units of its last digit.
pub(super) struct Limits {
    pub(super) whole: RangeInclusive<i128>,
    pub(super) fraction_digits: u8,
}

/// The `range` or `length` that is in force at the start of `chain`.
pub(super) fn bounds<'a>(
    chain: &Chain<'a>,
    keyword: &'a str,
    limits: Limits,
    findings: &mut Vec<Finding>,
) -> Option<Bounds> {
    let mut allowed = vec![limits.whole];
    let mut error_info = None;
    for statement in chain.each(keyword) {
        let text = statement.text();
        let mut report = |cause: &str, repair| {
            findings.push(statement.error(format!("the {keyword} {text:?} {cause}"), repair));
        };
        let Some(written) = parse_parts(text, &allowed, limits.fraction_digits) else {
            report("is malformed", Repair::ConstraintLeftOut);
            continue;
        };
        let mut sorted = written.clone();
        sorted.sort_by_key(|part| *part.start());
        let narrowed = intersection(&sorted, &allowed);
        if narrowed.is_empty() {
            report("has nothing that its base type allows", Repair::ConstraintLeftOut);
            continue;
        }
        let size = |parts: &[RangeInclusive<i128>]| {
            parts.iter().map(|it| it.end() - it.start() + 1).sum::<i128>()
        };
        if size(&narrowed) < size(&written) {
            report("goes beyond its base type", Repair::by("it is narrowed to what that allows"));
        } else if written.windows(2).any(|pair| pair[0].end() >= pair[1].start()) {
            report("is not in ascending order", Repair::by("its parts are sorted"));
        }
        allowed = narrowed;
        error_info = Some(statement.error_info());
    }
    Some(Bounds { parts: allowed, error_info: error_info? })
}

fn parse_parts(
    text: &str,
    base: &[RangeInclusive<i128>],
    fraction_digits: u8,
) -> Option<Vec<RangeInclusive<i128>>> {
    let bound = |text: &str| match text.trim() {
        "min" => base.iter().map(|part| *part.start()).min(),
        "max" => base.iter().map(|part| *part.end()).max(),
        number => scaled(number, fraction_digits),
    };
    let part = |text: &str| {
        let (low, high) = text.split_once("..").unwrap_or((text, text));
        Some(bound(low)?..=bound(high)?).filter(|part| !part.is_empty())
    };
    text.split('|').map(part).collect()
}

/// A number in units of its type's last digit. No type reaches the bound on its size.
fn scaled(number: &str, fraction_digits: u8) -> Option<i128> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let fraction = fraction.trim_end_matches('0');
    let padding = "0".repeat(usize::from(fraction_digits).checked_sub(fraction.len())?);
    let units: i128 = format!("{whole}{fraction}{padding}").parse().ok()?;
    (!number.is_empty()).then_some(units.clamp(-(1 << 80), 1 << 80))
}

fn intersection(
    one: &[RangeInclusive<i128>],
    other: &[RangeInclusive<i128>],
) -> Vec<RangeInclusive<i128>> {
    let mut common = Vec::new();
    for a in one {
        let overlaps = other.iter().map(|b| *a.start().max(b.start())..=*a.end().min(b.end()));
        common.extend(overlaps.filter(|overlap| !overlap.is_empty()));
    }
    common
}

/// The enums or bits that are in force at the start of `chain`.
pub(super) fn enumerators<'a>(
    modules: &Modules<'a>,
    chain: &Chain<'a>,
    keyword: &'a str,
    findings: &mut Vec<Finding>,
) -> Result<Vec<Arc<Enumerator>>, String> {
    let mut lists = chain.types.iter().rev().filter(|statement| statement.first(keyword).is_some());
    let first = lists.next().ok_or_else(|| format!("the type has no {keyword}"))?;
    let mut all = numbered(*first, keyword, findings);
    all.retain(|(statement, _)| modules.unmet_feature(*statement).is_none());
    for narrower in lists {
        let numbers: HashMap<_, _> =
            all.iter().map(|&(one, number)| (one.text(), number)).collect();
        all.clear();
        for statement in narrower.each(keyword).filter(|&it| modules.unmet_feature(it).is_none()) {
            if let Some(&number) = numbers.get(statement.text()) {
                all.push((statement, number));
            } else if first.each(keyword).all(|one| one.argument != statement.argument) {
                let cause = format!("the base type has no {keyword} {}", statement.argument);
                findings.push(statement.error(cause, Repair::StatementLeftOut));
            }
        }
    }
    if all.is_empty() {
        return Err(format!("no {keyword} of the type is enabled"));
    }
    if keyword == "bit" {
        all.sort_by_key(|&(_, position)| position);
    }
    let convert = |(statement, number): (Located<'_>, _)| Enumerator {
        name: statement.argument.clone(),
        number,
    };
    Ok(all.into_iter().map(convert).map(Arc::new).collect())
}

/// Each with the number that it is given, or else with one above the highest so far.
fn numbered<'a>(
    list: Located<'a>,
    keyword: &'a str,
    findings: &mut Vec<Finding>,
) -> Vec<(Located<'a>, i64)> {
    let (property, limits) = match keyword {
        "bit" => ("position", 0..=i64::from(u32::MAX)),
        _ => ("value", i64::from(i32::MIN)..=i64::from(i32::MAX)),
    };
    let mut all = Vec::new();
    let (mut names, mut numbers) = (HashSet::new(), HashSet::new());
    let mut highest = None;
    for statement in list.each(keyword) {
        let name = statement.text();
        if !names.insert(name) {
            findings.push(
                statement.error(
                    format!("the {keyword} {name} is given twice"),
                    Repair::StatementLeftOut,
                ),
            );
            continue;
        }
        let next = highest.map_or(0, |highest| highest + 1);
        let given = statement.argument_of(property).map_or(Ok(next), |text| text.trim().parse());
        let usable =
            given.ok().filter(|number| limits.contains(number) && !numbers.contains(number));
        let number = usable.unwrap_or_else(|| {
            let cause = format!("the {property} of the {keyword} {name} is taken, or out of range");
            findings.push(statement.error(cause, Repair::by("it gets one that is free")));
            let mut candidates = (next..=*limits.end()).chain(0..);
            candidates.find(|number| !numbers.contains(number)).unwrap_or_default()
        });
        numbers.insert(number);
        highest = highest.max(Some(number));
        all.push((statement, number));
    }
    all
}
