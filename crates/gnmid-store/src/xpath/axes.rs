//! The directions that a step can take.

use gnmid_schema::xpath::Axis;

use super::instance::Content;
use super::{AccessibleTree, Instance, Result};

impl<'a> AccessibleTree<'a> {
    /// Every node on an axis, nearest first.
    pub(super) fn along(&self, axis: Axis, instance: &Instance<'a>) -> Result<Vec<Instance<'a>>> {
        let mut found = Vec::new();
        match axis {
            Axis::Attribute => {}
            Axis::Itself => found.push(instance.clone()),
            Axis::Parent => found.extend(instance.parent().cloned()),
            Axis::Ancestor => found.extend(instance.ancestry().skip(1).cloned()),
            Axis::AncestorOrSelf => found.extend(instance.ancestry().cloned()),
            Axis::Child => match instance.content() {
                Content::Value(value, _) => {
                    found.push(instance.below(instance.node(), Content::Text(value)))
                }
                Content::Text(_) => {}
                Content::Branch(..) => {
                    let mut children = self.schema.children(instance.node().id).iter();
                    children.try_for_each(|child| self.instances(instance, child, &mut found))?;
                }
            },
            Axis::Descendant => {
                for child in self.along(Axis::Child, instance)? {
                    found.append(&mut self.along(Axis::DescendantOrSelf, &child)?);
                }
            }
            Axis::DescendantOrSelf => {
                found = [vec![instance.clone()], self.along(Axis::Descendant, instance)?].concat()
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                let Some(parent) = instance.parent() else { return Ok(found) };
                let own = instance.document_order();
                found = self.along(Axis::Child, parent)?;
                if axis == Axis::FollowingSibling {
                    found.retain(|sibling| sibling.document_order() > own);
                } else {
                    found.retain(|sibling| sibling.document_order() < own);
                    found.reverse();
                }
            }
            Axis::Following | Axis::Preceding => {
                let sideways = if axis == Axis::Following {
                    Axis::FollowingSibling
                } else {
                    Axis::PrecedingSibling
                };
                for above in instance.ancestry() {
                    for sibling in self.along(sideways, above)? {
                        let mut subtree = self.along(Axis::DescendantOrSelf, &sibling)?;
                        if axis == Axis::Preceding {
                            subtree.reverse();
                        }
                        found.append(&mut subtree);
                    }
                }
            }
        }
        Ok(found)
    }
}
