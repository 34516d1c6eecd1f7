//! A node of the accessible tree.

use std::borrow::Cow;
use std::rc::Rc;

use gnmid_schema::{Key, Node, NodeId, Path, Step, Value};

use crate::Branch;
use crate::data::NO_CHILDREN;

/// One instance of a schema node, with the way back to the root.
#[derive(Clone)]
pub(crate) struct Instance<'a>(Rc<InstanceData<'a>>);

struct InstanceData<'a> {
    parent: Option<Instance<'a>>,
    node: &'a Node,
    content: Content<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Content<'a> {
    /// A container, or an entry with its key.
    Branch(Option<&'a Key>, &'a Branch),
    /// A leaf, or a leaf-list's member with its position.
    Value(&'a Value, usize),
    /// The text node inside one of those.
    Text(&'a Value),
}

impl<'a> Instance<'a> {
    pub(crate) fn root(node: &'a Node, branch: &'a Branch) -> Self {
        Self(Rc::new(InstanceData { parent: None, node, content: Content::Branch(None, branch) }))
    }

    pub(crate) fn below(&self, node: &'a Node, content: Content<'a>) -> Self {
        Self(Rc::new(InstanceData { parent: Some(self.clone()), node, content }))
    }

    pub(crate) fn container(&self, node: &'a Node, branch: &'a Branch) -> Self {
        self.below(node, Content::Branch(None, branch))
    }

    pub(crate) fn entry(&self, list: &'a Node, key: &'a Key, branch: &'a Branch) -> Self {
        self.below(list, Content::Branch(Some(key), branch))
    }

    pub(crate) fn parent(&self) -> Option<&Self> {
        self.0.parent.as_ref()
    }

    pub(crate) fn node(&self) -> &'a Node {
        self.0.node
    }

    pub(crate) fn content(&self) -> Content<'a> {
        self.0.content
    }

    /// Its children in the store; none for a leaf.
    pub(crate) fn branch(&self) -> &'a Branch {
        match self.0.content {
            Content::Branch(_, branch) => branch,
            _ => &NO_CHILDREN,
        }
    }

    pub(crate) fn key(&self) -> Option<&'a Key> {
        match self.0.content {
            Content::Branch(key, _) => key,
            _ => None,
        }
    }

    pub(crate) fn value(&self) -> Option<&'a Value> {
        match self.0.content {
            Content::Value(value, _) | Content::Text(value) => Some(value),
            Content::Branch(..) => None,
        }
    }

    pub(crate) fn is_text(&self) -> bool {
        matches!(self.0.content, Content::Text(_))
    }

    /// Itself, then each instance above it.
    pub(crate) fn ancestry(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |instance| instance.parent())
    }

    /// Itself or the instance above it that is an instance of `node`.
    pub(crate) fn within(&self, node: NodeId) -> Option<&Self> {
        self.ancestry().find(|instance| instance.node().id == node)
    }

    pub(crate) fn path(&self) -> Path {
        let steps =
            self.ancestry().filter(|instance| instance.parent().is_some() && !instance.is_text());
        let mut steps: Vec<_> = steps
            .map(|instance| Step { node: instance.node().id, key: instance.key().cloned() })
            .collect();
        steps.reverse();
        Path(steps)
    }

    /// Sorts as the instances stand in the document, and is equal only for the same instance.
    pub(crate) fn document_order(&self) -> Vec<(NodeId, u64, Option<&'a Key>)> {
        let levels = self.ancestry().map(|instance| match instance.0.content {
            Content::Branch(key, entry) if instance.node().is_user_ordered() => {
                (instance.node().id, entry.rank(), key)
            }
            Content::Branch(key, _) => (instance.node().id, 0, key),
            Content::Value(_, position) => (instance.node().id, position as u64, None),
            Content::Text(_) => (instance.node().id, 0, None),
        });
        let mut levels: Vec<_> = levels.collect();
        levels.reverse();
        levels
    }
}

/// A value's canonical text, which is what XPath compares.
pub(crate) fn text_of(value: &Value) -> Cow<'_, str> {
    match value {
        Value::Identity(_) => value.to_string().into(),
        Value::Any(_) => "".into(),
        _ => value.plain(),
    }
}
