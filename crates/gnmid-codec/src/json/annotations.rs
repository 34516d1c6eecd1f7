//! Reading the members that hold annotations: `"@"` for an object, and `"@name"` for one of its
//! leaves (RFC 7952 section 5.2).

use gnmid_schema::{NodeId, Value};
use gnmid_store::{Annotation, Branch, Data};
use serde_json::value::RawValue;

use super::decode::{Member, Reader};
use crate::{DecodeError, Problem};

impl<'a> Reader<'a> {
    /// Adds the annotations in `member` to `branch`, which has the object's other members already.
    pub(super) fn annotate(
        &self,
        branch: &mut Branch,
        member: &Member<'a>,
    ) -> Result<(), DecodeError> {
        let &(ref name, json) = member;
        let leaf_name = name.strip_prefix('@').unwrap_or_default();
        if leaf_name.is_empty() {
            return self.add_annotations(branch, None, None, json);
        }
        let nothing = || self.error(json.get(), Problem::NothingAnnotated(name.to_string()));
        let leaf =
            self.origin.child(self.schema, self.path.node(), leaf_name).map_err(|_| nothing())?;
        let value = branch.get(leaf.id).and_then(Data::as_value).ok_or_else(nothing)?;
        let Value::List(members) = value.clone() else {
            return self.add_annotations(branch, Some(leaf.id), None, json);
        };
        for (position, object) in self.one_or_many(json)?.into_iter().enumerate() {
            if object.get() != "null" {
                let member = members.get(position).ok_or_else(nothing)?;
                self.add_annotations(branch, Some(leaf.id), Some(member), object)?;
            }
        }
        Ok(())
    }

    fn add_annotations(
        &self,
        branch: &mut Branch,
        leaf: Option<NodeId>,
        member: Option<&Value>,
        object: &'a RawValue,
    ) -> Result<(), DecodeError> {
        for (name, json) in self.members(object)? {
            let id = self.schema.annotation(&name).map_err(|suggestion| {
                self.error(json.get(), Problem::UnknownAnnotation(name.to_string(), suggestion))
            })?;
            let value = self.value(&self.schema[id], json).map_err(|error| DecodeError {
                path: format!("{}: the annotation {name}", error.path),
                ..error
            })?;
            if branch.annotate(Annotation { leaf, member: member.cloned(), id }, value).is_some() {
                let problem = Problem::Duplicate(format!("the annotation {name:?}"));
                return Err(self.error(json.get(), problem));
            }
        }
        Ok(())
    }
}
