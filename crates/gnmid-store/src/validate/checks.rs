//! The constraints themselves.

use gnmid_schema::{
    CaseId, ErrorInfo, ErrorPath, Input, Kind, Leaf, Must, Node, Operation, Path, TypeKind, Value,
    Violation,
};

use super::{UNEVALUATED, Validator, Verdict};
use crate::Data;
use crate::data::NO_CHILDREN;
use crate::index::{Index, unique_texts};
use crate::xpath::{self, AccessibleTree, Instance};

/// RFC 7950 section 15 gives each kind of failure a tag, for when the model has none.
fn tagged(tag: &str) -> ErrorInfo {
    ErrorInfo { message: None, app_tag: Some(tag.into()) }
}

impl<'a> Validator<'a> {
    /// The constraints of one instance: `when`, `must`, and that what it refers to exists.
    pub(super) fn check_instance(&self, instance: &Instance<'a>) -> Verdict {
        let node = instance.node();
        let refuse = |cause, info| self.refuse(&instance.path(), node.id, cause, info);
        self.spend(instance, 1)?;
        // What nobody set is there because its conditions were found to hold. Where conditions
        // read each other, a second look can find otherwise, and that is no fault of the data.
        let is_set = || instance.parent().and_then(|up| self.tree.explicit(up, node)).is_some();
        match self.tree.false_condition(&node.constraints.when, instance) {
            Ok(Some(when)) if is_set() => {
                let cause =
                    format!("when condition \"{}\" is not satisfied", when.condition.one_line());
                refuse(cause, ErrorInfo::default())?;
            }
            Ok(_) => {}
            Err(cause) => self.refuse_unevaluated(instance, cause)?,
        }
        if let Some((leaf, value)) = node.leaf().zip(instance.value())
            && let Some(cause) = self.dangling(instance, leaf, value)?
        {
            let rule = Some("what it refers to does not exist");
            let info = tagged("instance-required");
            self.refuse_quoting(&instance.path(), node.id, rule, cause, info)?;
        }
        for must in &node.constraints.must {
            match self.broken_must(&self.tree, instance, must, self.operation_at(instance)) {
                Ok(Some(violation)) => refuse(violation.cause, violation.info)?,
                Ok(None) => {}
                Err(cause) => self.refuse_unevaluated(instance, cause)?,
            }
        }
        Ok(())
    }

    fn refuse_unevaluated(&self, instance: &Instance<'a>, cause: String) -> Verdict {
        // If the work has to stop, no list of errors may go on.
        self.spend(instance, 0)?;
        let (node, info) = (instance.node().id, ErrorInfo::default());
        self.refuse_quoting(&instance.path(), node, Some(UNEVALUATED), cause, info)
    }

    /// The violation, if a `must` on `instance` does not hold during `operation`.
    pub(super) fn broken_must(
        &self,
        tree: &AccessibleTree<'a>,
        instance: &Instance<'a>,
        must: &'a Must,
        operation: Operation,
    ) -> xpath::Result<Option<Violation>> {
        tree.operation.set(operation);
        let holds = tree.holds(&must.condition, instance);
        tree.operation.set(Operation::None);
        if holds? {
            return Ok(None);
        }
        let app_tag = must.error_info.app_tag.clone().or(tagged("must-violation").app_tag);
        Ok(Some(Violation {
            path: ErrorPath::new(self.schema, &instance.path()),
            cause: format!("must condition \"{}\" is not satisfied", must.condition.one_line()),
            info: ErrorInfo { app_tag, message: must.error_info.message.clone() },
        }))
    }

    /// Why no alternative of the leaf's type can have `value`, if it takes a missing target.
    fn dangling(
        &self,
        instance: &Instance<'a>,
        leaf: &'a Leaf,
        value: &Value,
    ) -> Verdict<Option<String>> {
        if leaf.references.is_empty() && !matches!(value, Value::InstanceId(_)) {
            return Ok(None);
        }
        let node = instance.node();
        let alternatives = leaf.declared.alternatives();
        let is_sole = alternatives.len() == 1;
        let text = if is_sole { String::new() } else { value.to_string() };
        let mut references = leaf.references.iter();
        for alternative in alternatives {
            let fits =
                || is_sole || self.schema.value_as(node, alternative, Input::Text(&text)).is_ok();
            let is_met = match (&alternative.kind, value) {
                (TypeKind::LeafRef { .. }, _) => match references.next() {
                    Some(reference) if reference.require_instance => {
                        self.evaluated(instance, self.tree.has_target(reference, instance))?
                    }
                    Some(reference) => {
                        let target = &self.schema[reference.target];
                        is_sole || self.schema.value(target, Input::Text(&text)).is_ok()
                    }
                    None => false,
                },
                (
                    TypeKind::InstanceIdentifier { require_instance: true },
                    Value::InstanceId(id),
                ) => !self.evaluated(instance, self.tree.identified(id))?.is_empty(),
                _ => fits(),
            };
            if is_met {
                return Ok(None);
            }
        }
        let paths: Vec<_> =
            leaf.references.iter().map(|reference| reference.path.one_line()).collect();
        if paths.is_empty() {
            return Ok(Some(format!("the instance {value} does not exist")));
        }
        let paths = paths.join(" or ");
        Ok(Some(format!("the leafref value {:?} matches nothing at {paths}", value.plain())))
    }

    /// That a child has as many instances as it must, and its choices a case if they need one.
    pub(super) fn check_count(&self, parent: &Instance<'a>, node: &'a Node) -> Verdict {
        let (min, max) =
            (node.constraints.min as usize, node.constraints.max.map(|max| max as usize));
        if min > 0 || max.is_some() {
            let count = match self.tree.explicit(parent, node) {
                Some(Data::List(entries)) if max.is_some_and(|max| entries.len() > max) => {
                    entries.configured().count()
                }
                Some(Data::List(entries)) => entries.configured().take(min).count(),
                Some(Data::Value(value)) => value.members().len(),
                _ => 0,
            };
            let refuse = |cause, info| {
                let path = parent.path().join(node.id, None);
                match (self.refuse(&path, node.id, cause, info), &self.count_error) {
                    (Err(violation), Some(first)) => first.set(violation).or(Ok(())),
                    (verdict, _) => verdict,
                }
            };
            if let Some(max) = max.filter(|&max| count > max) {
                let cause = format!("too many elements: {count}, but max-elements is {max}");
                refuse(cause, tagged("too-many-elements"))?;
            }
            if count < min && self.is_required(parent, node)? {
                if matches!(node.kind, Kind::List(_) | Kind::LeafList(_)) {
                    let cause = format!("too few elements: {count}, but min-elements is {min}");
                    refuse(cause, tagged("too-few-elements"))?;
                } else {
                    refuse("this mandatory node is missing".to_owned(), ErrorInfo::default())?;
                }
            }
        }
        self.check_choices(parent, node)
    }

    fn is_required(&self, parent: &Instance<'a>, node: &'a Node) -> Verdict<bool> {
        let is_chosen =
            |case: CaseId| self.tree.chosen_case(parent, self.schema[case].choice) == Some(case);
        Ok(self.schema.cases(node.id).all(is_chosen)
            && self.evaluated(parent, self.tree.is_allowed(parent, node))?)
    }

    pub(super) fn check_choices(&self, parent: &Instance<'a>, member: &'a Node) -> Verdict {
        let schema = self.schema;
        let choices = schema.cases(member.id).map(|case| schema[case].choice);
        for id in choices.filter(|&choice| schema[choice].mandatory) {
            let choice = &schema[id];
            let applies = choice.outer.is_none_or(|outer| {
                self.tree.chosen_case(parent, schema[outer].choice) == Some(outer)
            });
            if !applies || self.tree.chosen_case(parent, id).is_some() {
                continue;
            }
            let stand_in = parent.container(member, &NO_CHILDREN);
            let false_condition = self.tree.false_condition(&choice.when, &stand_in);
            if self.evaluated(parent, false_condition)?.is_none() {
                let cause = format!("the mandatory choice {} has none of its cases", choice.name);
                self.refuse(&parent.path(), member.id, cause, tagged("missing-choice"))?;
            }
        }
        Ok(())
    }

    /// For the entry at `own` in the result, whose rows `index` has.
    pub(super) fn check_unique(&self, index: &Index, own: &Path) -> Verdict {
        let schema = self.schema;
        let list = &schema[own.node()];
        let Some(entry) = self.result.descendant(&own.0) else { return Ok(()) };
        let mut scope = own.clone();
        scope.pop();
        for (statement, text) in unique_texts(schema, list, entry) {
            if let Some(other) = index.holders(list.id, &text, &scope).find(|&it| it != own) {
                let leaves = list.constraints.unique[statement].iter();
                let names = leaves.map(|&leaf| &*schema[leaf].name).collect::<Vec<_>>().join(" ");
                let other = other.text(schema);
                let cause = format!("\"{names}\" must be unique, but {other} has the same");
                let rule = Some("another entry has the same unique values");
                self.refuse_quoting(own, list.id, rule, cause, tagged("data-not-unique"))?;
            }
        }
        Ok(())
    }
}
