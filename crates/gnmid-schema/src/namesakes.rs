//! Top-level nodes that share a name, told apart by the rest of a path.

use std::cell::Cell;

use crate::{Elem, Node, NodeId, Origin, PathError, Schema, Selector};

impl Origin {
    /// Whether some node has the names and the key names of this path.
    pub fn has_path(&self, schema: &Schema, elems: &[Elem]) -> bool {
        let found = Selector::new(schema, self, &with_open_keys(elems));
        matches!(found, Ok(_) | Err(PathError::Ambiguous { .. }))
    }

    /// What `resolve` gives in this origin. If that fails, and the rest of the path shows that its
    /// first name means another top-level node, what it gives for that node.
    ///
    /// Key values play no part in the choice, so that the data cannot decide where it goes.
    pub(crate) fn resolve_among_namesakes<T>(
        &self,
        schema: &Schema,
        elems: &[Elem],
        visits: &Cell<usize>,
        resolve: impl Fn(&Self) -> Result<T, PathError>,
    ) -> Result<T, PathError> {
        resolve(self).or_else(|error| {
            let Some(Elem { name, .. }) = elems.first() else { return Err(error) };
            let namesakes = self.namesakes(schema, name);
            if namesakes.len() < 2 {
                return Err(error);
            }
            let having = |elems: &[Elem]| -> Vec<&Node> {
                let open = with_open_keys(elems);
                let has_it = |top: &&Node| {
                    Selector::expand(schema, &Self::only(top.id), &open, visits).is_ok()
                };
                namesakes.iter().copied().filter(has_it).collect()
            };
            match having(elems).as_slice() {
                [only] => resolve(&Self::only(only.id)),
                _ if self.pick(schema, NodeId::ROOT, name).is_ok() => Err(error),
                [] => {
                    // The one that has most of the path can best say what is wrong with it.
                    let named = elems.iter().take_while(|elem| !elem.is_wildcard()).count();
                    let mut starts = (1..=named).map(|length| having(&elems[..length]));
                    match starts.find(|tops| tops.len() < 2).as_deref() {
                        Some([only]) => resolve(&Self::only(only.id)),
                        _ => Err(error),
                    }
                }
                several => Err(PathError::ambiguous(schema, name, several)),
            }
        })
    }
}

fn with_open_keys(elems: &[Elem]) -> Vec<Elem> {
    let mut open = elems.to_vec();
    for (_, value) in open.iter_mut().flat_map(|elem| &mut elem.keys) {
        "*".clone_into(value);
    }
    open
}
