//! Finding the metadata annotations that the modules define (RFC 7952).

use std::ops::Index;

use crate::{Node, Schema, Suggestion};

/// An annotation's place in its schema. It indexes a leaf with the annotation's name, module and
/// type, which is not among the data nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AnnotationId(usize);

impl Schema {
    /// The annotation that `name` stands for. The error suggests another.
    pub fn annotation(&self, name: &str) -> Result<AnnotationId, Suggestion> {
        let picked = self.pick(self.annotations.iter(), name).ok().flatten();
        let is_picked = |one: &Node| picked.is_some_and(|picked| std::ptr::eq(one, picked));
        if let Some(index) = self.annotations.iter().position(is_picked) {
            return Ok(AnnotationId(index));
        }
        let names: Vec<_> = self.annotations.iter().map(|one| self.qualified_name(one)).collect();
        Err(Suggestion::among(name, names.iter().map(String::as_str)))
    }
}

impl Index<AnnotationId> for Schema {
    type Output = Node;

    fn index(&self, id: AnnotationId) -> &Node {
        &self.annotations[id.0]
    }
}
