//! The directions that a step can take.

use gnmid_schema::xpath::Axis;

use super::place::Content;
use super::{Failure, Place, World};

impl<'a> World<'a> {
    /// Every node on an axis, nearest first.
    pub(super) fn along(&self, axis: Axis, place: &Place<'a>) -> Result<Vec<Place<'a>>, Failure> {
        let mut found = Vec::new();
        match axis {
            Axis::Attribute => {}
            Axis::Itself => found.push(place.clone()),
            Axis::Parent => found.extend(place.parent().cloned()),
            Axis::Ancestor => found.extend(place.ancestry().skip(1).cloned()),
            Axis::AncestorOrSelf => found.extend(place.ancestry().cloned()),
            Axis::Child => match place.content() {
                Content::Value(value, _) => {
                    found.push(place.below(place.node(), Content::Text(value)))
                }
                Content::Text(_) => {}
                Content::Branch(..) => {
                    let mut children = self.schema.children(place.node().id).iter();
                    children.try_for_each(|child| self.instances(place, child, &mut found))?;
                }
            },
            Axis::Descendant => {
                for child in self.along(Axis::Child, place)? {
                    found.append(&mut self.along(Axis::DescendantOrSelf, &child)?);
                }
            }
            Axis::DescendantOrSelf => {
                found = [vec![place.clone()], self.along(Axis::Descendant, place)?].concat()
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                let Some(parent) = place.parent() else { return Ok(found) };
                let (own, is_forward) = (place.document_order(), axis == Axis::FollowingSibling);
                found = self.along(Axis::Child, parent)?;
                found.retain(|sibling| {
                    if is_forward {
                        sibling.document_order() > own
                    } else {
                        sibling.document_order() < own
                    }
                });
                if !is_forward {
                    found.reverse();
                }
            }
            Axis::Following | Axis::Preceding => {
                let sideways = if axis == Axis::Following {
                    Axis::FollowingSibling
                } else {
                    Axis::PrecedingSibling
                };
                for above in place.ancestry() {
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
