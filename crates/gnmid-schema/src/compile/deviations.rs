//! Deviations, applied to the outline.

use super::file::{Located, split_name};
use super::grammar::{NOTES, is_allowed, is_identifier};
use super::outline::{ItemId, Keyword, Outline};
use crate::Repair;

/// `not-supported` wins over any other. Returns the items that the others change.
pub(super) fn apply<'a>(outline: &mut Outline<'a>, deviations: Vec<Located<'a>>) -> Vec<ItemId> {
    let mut changes = Vec::new();
    for deviation in deviations {
        match outline.target(deviation) {
            Ok(target) if deviation.each("deviate").any(|it| it.argument == "not-supported") => {
                outline[target].changes().removed_by.get_or_insert(deviation);
            }
            Ok(target) => changes.push((target, deviation)),
            Err(cause) => {
                outline.report_missing_target(deviation, &cause, Repair::DeviationLeftOut)
            }
        }
    }
    for &(target, deviation) in &changes {
        let is_served = outline.is_served(target);
        // The type still counts, since a leafref to a node that is not served keeps it.
        for deviate in deviation.each("deviate") {
            for property in deviate.children() {
                if let Some((cause, repair)) = change(outline, target, deviate, property)
                    && is_served
                {
                    outline.report(target, property.error(cause, repair));
                }
            }
        }
        outline[target].changes().deviation = Some(deviation);
    }
    changes.into_iter().map(|(target, _)| target).collect()
}

/// Makes the change that `deviate` asks for in one `property`. Returns what is wrong with it.
fn change<'a>(
    outline: &mut Outline<'a>,
    target: ItemId,
    deviate: Located<'a>,
    property: Located<'a>,
) -> Option<(String, Repair)> {
    let keyword = property.statement.keyword.as_str();
    if property.is_extension() {
        outline[target].changes().properties.push(property);
        return None;
    }
    if !is_allowed("deviate", keyword) || NOTES.contains(&keyword) {
        return None;
    }
    let item = &mut outline[target];
    let kind = item.statement.map_or("case", |own| own.statement.keyword.as_str());
    if !is_allowed(kind, keyword) {
        return Some((format!("a {kind} has no {keyword} to deviate"), Repair::DeviationLeftOut));
    }
    let has_several = matches!(keyword, "must" | "unique")
        || (keyword == "default" && item.keyword == Keyword::LeafList);
    let properties = &mut item.changes().properties;
    let is_given = properties.iter().any(|old| old.keyword == keyword);
    if deviate.argument == "delete" {
        let Some(index) = properties.iter().position(|&old| is_same(old, property)) else {
            let cause = format!("there is no {keyword} {:?} to delete", property.text());
            return Some((cause, Repair::DeviationLeftOut));
        };
        properties.remove(index);
        return None;
    }
    let is_added = match deviate.text() {
        "add" => true,
        "replace" => false,
        _ => return None,
    };
    if !(is_added && has_several) {
        let is_own = |old: &Located<'_>| deviate.children().any(|it| it.address() == old.address());
        properties.retain(|old| old.keyword != keyword || is_own(old));
    }
    properties.push(property);
    if is_added && is_given && !has_several {
        let cause = format!("the deviation adds a {keyword}, but there is one already");
        return Some((cause, Repair::by("it is replaced")));
    }
    // The other properties have a value even where none is written.
    if !is_added && !is_given && matches!(keyword, "default" | "units") {
        let cause = format!("the deviation replaces a {keyword}, but there is none");
        return Some((cause, Repair::by("it is added")));
    }
    None
}

/// Whether two statements say the same, but for white space and the prefix of an identity.
fn is_same(one: Located<'_>, other: Located<'_>) -> bool {
    let bare = |it: Located<'_>| {
        let (prefix, name) = split_name(&it.argument);
        (is_identifier(name) && (prefix.is_empty() || is_identifier(prefix)))
            .then(|| name.to_owned())
    };
    one.keyword == other.keyword
        && (one.text().split_whitespace().eq(other.text().split_whitespace())
            || (one.keyword == "default" && bare(one).is_some() && bare(one) == bare(other)))
}
