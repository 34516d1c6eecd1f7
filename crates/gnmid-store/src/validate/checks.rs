//! The constraints themselves.

use gnmid_schema::{
    CaseId, ErrorInfo, ErrorPath, Input, Kind, Leaf, Node, Operation, Path, TypeKind, Value,
    Violation,
};

use super::{Validator, Verdict};
use crate::Data;
use crate::data::NO_CHILDREN;
use crate::index::unique_texts;
use crate::xpath::{Place, World};

/// RFC 7950 section 15 gives each kind of failure a tag, for when the model has none.
fn tagged(tag: &str) -> ErrorInfo {
    ErrorInfo { message: None, app_tag: Some(tag.into()) }
}

impl<'a> Validator<'_, 'a> {
    /// The constraints of one instance: `when`, `must`, and that what it refers to exists.
    pub(super) fn check_instance(&self, place: &Place<'a>) -> Verdict {
        let node = place.node();
        let refuse = |cause, info| self.refuse(&place.path(), node.id, cause, info);
        if let Some(when) =
            self.evaluated(place, self.world.false_condition(&node.constraints.when, place))?
        {
            refuse(
                format!("when condition \"{}\" is not satisfied", when.condition.one_line()),
                ErrorInfo::default(),
            )?;
        }
        if let Some((leaf, value)) = node.leaf().zip(place.value())
            && let Some(cause) = self.dangling(place, leaf, value)?
        {
            let rule = Some("what it refers to does not exist");
            return self.refuse_quoting(
                &place.path(),
                node.id,
                rule,
                cause,
                tagged("instance-required"),
            );
        }
        if node.constraints.must.is_empty() {
            return Ok(());
        }
        let broken = self.broken_must(self.world, place, self.operation_at(place))?;
        broken.map_or(Ok(()), |violation| refuse(violation.cause, violation.info))
    }

    /// The first `must` on `place` that does not hold during `operation`.
    pub(super) fn broken_must(
        &self,
        world: &World<'a>,
        place: &Place<'a>,
        operation: Operation,
    ) -> Result<Option<Violation>, Violation> {
        for must in &place.node().constraints.must {
            world.operation.set(operation);
            let holds = world.holds(&must.condition, place);
            world.operation.set(Operation::None);
            if !self.evaluated(place, holds)? {
                let app_tag = must.error_info.app_tag.clone().or(tagged("must-violation").app_tag);
                return Ok(Some(Violation {
                    path: ErrorPath::new(self.schema, &place.path()),
                    cause: format!(
                        "must condition \"{}\" is not satisfied",
                        must.condition.one_line()
                    ),
                    info: ErrorInfo { app_tag, message: must.error_info.message.clone() },
                }));
            }
        }
        Ok(None)
    }

    /// Why no alternative of the leaf's type can have `value`, if it takes a missing target.
    fn dangling(
        &self,
        place: &Place<'a>,
        leaf: &'a Leaf,
        value: &Value,
    ) -> Result<Option<String>, Violation> {
        if leaf.references.is_empty() && !matches!(value, Value::InstanceId(_)) {
            return Ok(None);
        }
        let (node, alternatives) = (place.node(), leaf.declared.alternatives());
        let is_sole = alternatives.len() == 1;
        let text = if is_sole { String::new() } else { value.to_string() };
        let mut references = leaf.references.iter();
        for alternative in alternatives {
            let fits =
                || is_sole || self.schema.value_as(node, alternative, Input::Text(&text)).is_ok();
            let is_met = match (&alternative.kind, value) {
                (TypeKind::LeafRef { .. }, _) => match references.next() {
                    Some(reference) if reference.require_instance => {
                        self.evaluated(place, self.world.has_target(reference, place))?
                    }
                    Some(reference) => {
                        is_sole
                            || self
                                .schema
                                .value(&self.schema[reference.target], Input::Text(&text))
                                .is_ok()
                    }
                    None => false,
                },
                (
                    TypeKind::InstanceIdentifier { require_instance: true },
                    Value::InstanceId(id),
                ) => !self.evaluated(place, self.world.identified(id))?.is_empty(),
                _ => fits(),
            };
            if is_met {
                return Ok(None);
            }
        }
        let paths: Vec<_> =
            leaf.references.iter().map(|reference| reference.path.one_line()).collect();
        Ok(Some(match paths.is_empty() {
            true => format!("the instance {value} does not exist"),
            false => format!(
                "the leafref value {:?} matches nothing at {}",
                value.plain(),
                paths.join(" or ")
            ),
        }))
    }

    /// That a child has as many instances as it must, and its choices a case if they need one.
    pub(super) fn check_count(&self, parent: &Place<'a>, node: &'a Node) -> Verdict {
        let (min, max) =
            (node.constraints.min as usize, node.constraints.max.map(|max| max as usize));
        if min > 0 || max.is_some() {
            let count = match self.world.explicit(parent, node) {
                Some(Data::List(entries)) if max.is_some_and(|max| entries.len() > max) => {
                    entries.configured().count()
                }
                Some(Data::List(entries)) => entries.configured().take(min).count(),
                Some(Data::Value(value)) => value.members().len(),
                _ => 0,
            };
            let refuse = |cause, info| {
                let path = parent.path().join(node.id, None);
                match (self.refuse(&path, node.id, cause, info), &self.miscount) {
                    (Err(violation), Some(first)) => first.set(violation).or(Ok(())),
                    (verdict, _) => verdict,
                }
            };
            if let Some(max) = max.filter(|&max| count > max) {
                refuse(
                    format!("too many elements: {count}, but max-elements is {max}"),
                    tagged("too-many-elements"),
                )?;
            }
            if count < min && self.is_required(parent, node)? {
                match node.kind {
                    Kind::List(_) | Kind::LeafList(_) => {
                        refuse(
                            format!("too few elements: {count}, but min-elements is {min}"),
                            tagged("too-few-elements"),
                        )?;
                    }
                    _ => refuse("this mandatory node is missing".to_owned(), ErrorInfo::default())?,
                }
            }
        }
        self.check_choices(parent, node)
    }

    fn is_required(&self, parent: &Place<'a>, node: &'a Node) -> Result<bool, Violation> {
        let is_chosen =
            |case: CaseId| self.world.chosen_case(parent, self.schema[case].choice) == Some(case);
        Ok(self.schema.cases(node.id).all(is_chosen)
            && self.evaluated(parent, self.world.is_allowed(parent, node))?)
    }

    fn check_choices(&self, parent: &Place<'a>, member: &'a Node) -> Verdict {
        let schema = self.schema;
        for id in schema
            .cases(member.id)
            .map(|case| schema[case].choice)
            .filter(|&choice| schema[choice].mandatory)
        {
            let choice = &schema[id];
            let applies = choice.outer.is_none_or(|outer| {
                self.world.chosen_case(parent, schema[outer].choice) == Some(outer)
            });
            if !applies || self.world.chosen_case(parent, id).is_some() {
                continue;
            }
            let stand_in = parent.container(member, &NO_CHILDREN);
            if self
                .evaluated(parent, self.world.false_condition(&choice.when, &stand_in))?
                .is_none()
            {
                let cause = format!("the mandatory choice {} has none of its cases", choice.name);
                self.refuse(&parent.path(), member.id, cause, tagged("missing-choice"))?;
            }
        }
        Ok(())
    }

    pub(super) fn check_unique(&self, entry: &Place<'a>) -> Verdict {
        let (schema, list) = (self.schema, entry.node());
        for (statement, text) in unique_texts(schema, list, entry.branch()) {
            let (own, scope) =
                (entry.path(), entry.parent().map_or_else(Path::default, Place::path));
            if let Some(other) =
                self.world.index.holders(list.id, &text, &scope).find(|&holder| *holder != own)
            {
                let names: Vec<_> = list.constraints.unique[statement]
                    .iter()
                    .map(|&leaf| schema[leaf].name.as_str())
                    .collect();
                let cause = format!(
                    "\"{}\" must be unique, but {} has the same",
                    names.join(" "),
                    other.text(schema)
                );
                let rule = Some("another entry has the same unique values");
                self.refuse_quoting(&own, list.id, rule, cause, tagged("data-not-unique"))?;
            }
        }
        Ok(())
    }
}
