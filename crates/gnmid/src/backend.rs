//! The choice of what stands behind the tree.

use std::sync::Arc;

use gnmid_backends::{Datastore, Simulator};
use gnmid_schema::Schema;

use crate::Error;

/// What stands behind the tree.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A simulated switch: state follows configuration, and counters rise.
    #[default]
    Sim,
    /// Nothing: a plain datastore.
    None,
}

#[derive(Clone, Debug)]
pub(crate) struct BackendChoices {
    pub(crate) kind: Backend,
    pub(crate) interfaces: u32,
}

impl Default for BackendChoices {
    fn default() -> Self {
        Self { kind: Backend::default(), interfaces: 48 }
    }
}

impl BackendChoices {
    pub(crate) fn open(
        &self,
        schema: &Arc<Schema>,
    ) -> Result<Box<dyn gnmid_backends::Backend>, Error> {
        Ok(match &self.kind {
            Backend::Sim => Box::new(Simulator::new(schema, self.interfaces)),
            Backend::None => Box::new(Datastore),
        })
    }
}
