//! The directions that a step can take.

use gnmid_schema::xpath::Axis;

use super::instance::{Content, text_of};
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
                Content::Value(value, _) if !text_of(value).is_empty() => {
                    found.push(instance.below(instance.node(), Content::Text(value)))
                }
                Content::Value(..) | Content::Text(_) => {}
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
                found = self.siblings_among(self.along(Axis::Child, parent)?, axis, instance)?;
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
        self.spend(found.len())?;
        Ok(found)
    }

    /// Those of `children`, which are of its parent, that are on a sibling axis of `instance`.
    pub(super) fn siblings_among(
        &self,
        mut children: Vec<Instance<'a>>,
        axis: Axis,
        instance: &Instance<'a>,
    ) -> Result<Vec<Instance<'a>>> {
        self.spend(children.len())?;
        let own = instance.document_order();
        if axis == Axis::FollowingSibling {
            children.retain(|sibling| sibling.document_order() > own);
        } else {
            children.retain(|sibling| sibling.document_order() < own);
            children.reverse();
        }
        Ok(children)
    }
}
