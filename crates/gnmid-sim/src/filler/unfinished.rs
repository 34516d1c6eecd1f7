//! Where another pass of the walk may find something to do.

use gnmid_schema::{NodeId, Schema};

/// The nodes at or below which something was left undone. Most of a large schema is done in one pass.
#[derive(Default)]
pub(super) struct Unfinished {
    /// For this pass, by node. `None` until there has been one.
    now: Option<Vec<bool>>,
    next: Option<Vec<bool>>,
}

impl Unfinished {
    pub(super) fn start_pass(&mut self, schema: &Schema) {
        self.now = self.next.replace(vec![false; schema.nodes().len()]);
    }

    /// Whether this pass is to visit `node`.
    pub(super) fn has(&self, node: NodeId) -> bool {
        self.now.as_ref().is_none_or(|now| now[node.index()])
    }

    /// Has the next pass visit `node`.
    pub(super) fn add(&mut self, schema: &Schema, node: NodeId) {
        let Some(next) = &mut self.next else { return };
        for above in schema.ancestry(node) {
            if std::mem::replace(&mut next[above.id.index()], true) {
                break;
            }
        }
    }
}
