//! Metadata annotations (RFC 7952). A branch holds its own and those of its leaves.

use std::collections::BTreeMap;
use std::sync::Arc;

use gnmid_schema::{AnnotationId, NodeId, Schema, Value};

use crate::Branch;
use crate::data::Author;

/// One annotation, and what in a container or entry it is on. It is configuration if that is.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Annotation {
    /// The child that holds a value, or none for the container or entry itself.
    pub leaf: Option<NodeId>,
    /// The member, if that child is a leaf-list.
    pub member: Option<Value>,
    /// Which annotation.
    pub id: AnnotationId,
}

/// Behind a pointer, since few branches have any.
pub(crate) type Annotations = Option<Arc<BTreeMap<Annotation, Value>>>;

impl Annotation {
    /// Whether it is on a read-only leaf.
    pub(crate) fn is_on_state_leaf(&self, schema: &Schema) -> bool {
        self.leaf.is_some_and(|leaf| !schema[leaf].config)
    }
}

impl Branch {
    /// Its annotations and those of its leaves, with their values.
    pub fn annotations(&self) -> impl Iterator<Item = (&Annotation, &Value)> {
        self.content().annotations.iter().flat_map(|all| all.iter())
    }

    /// Whether it has any.
    pub fn has_annotations(&self) -> bool {
        self.content().annotations.is_some()
    }

    /// The annotations on one of its leaves, or with `None` on itself.
    pub(crate) fn annotations_on(
        &self,
        leaf: Option<NodeId>,
    ) -> impl Iterator<Item = (&Annotation, &Value)> {
        let first = Annotation { leaf, member: None, id: AnnotationId::default() };
        let from = self.content().annotations.iter().flat_map(move |all| all.range(&first..));
        from.take_while(move |(annotation, _)| annotation.leaf == leaf)
    }

    /// Sets an annotation, and returns the value that it had.
    pub fn annotate(&mut self, annotation: Annotation, value: Value) -> Option<Value> {
        let all = self.content_mut().annotations.get_or_insert_default();
        Arc::make_mut(all).insert(annotation, value)
    }

    pub(crate) fn retain_annotations(&mut self, is_kept: impl Fn(&Annotation) -> bool) {
        if self.annotations().all(|(annotation, _)| is_kept(annotation)) {
            return;
        }
        let annotations = &mut self.content_mut().annotations;
        if let Some(all) = annotations {
            Arc::make_mut(all).retain(|annotation, _| is_kept(annotation));
        }
        annotations.take_if(|all| all.is_empty());
    }

    /// Drops the annotations of leaves and members that nobody has written.
    pub(crate) fn drop_orphaned_annotations(&mut self) {
        if !self.has_annotations() {
            return;
        }
        let current = self.clone();
        self.retain_annotations(|Annotation { leaf, member, .. }| {
            let Some(leaf) = leaf else { return true };
            let written = current.child(*leaf).filter(|child| child.author != Author::Model);
            let value = written.and_then(|child| child.data.as_value());
            value.is_some_and(|value| member.as_ref().is_none_or(|it| value.members().contains(it)))
        });
    }

    /// For a writable container or entry: gives its configuration the annotations that it has in
    /// `other`.
    pub(crate) fn copy_config_annotations(&mut self, schema: &Schema, other: &Self) {
        self.retain_annotations(|annotation| annotation.is_on_state_leaf(schema));
        for (annotation, value) in other.annotations() {
            if !annotation.is_on_state_leaf(schema) {
                self.annotate(annotation.clone(), value.clone());
            }
        }
    }
}
