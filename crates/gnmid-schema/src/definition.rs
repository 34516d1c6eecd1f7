//! The schema tree as YANG sees it, with the nodes that hold no data.

use arcstr::ArcStr;

use crate::{ModuleId, Schema, libyang};

/// A node that a deviation can name. Unlike a [`Node`](crate::Node), it may be a choice, a case,
/// an operation, a notification, or a part of one.
#[derive(Clone, Debug)]
pub struct Definition {
    /// The module that defines it.
    pub module: ModuleId,
    /// The modules and names on the way to it, its own last.
    pub path: Vec<(ModuleId, ArcStr)>,
    /// What it is for.
    pub role: Role,
}

/// What a [`Definition`] is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It only groups others: a container without presence, or an operation's input or output.
    Wrapper,
    /// It is a list's key.
    Key,
    /// Anything else.
    Content,
}

impl Schema {
    /// What a module defines, in its own tree or in those that it augments. Children come first.
    pub fn definitions(&self, module: &str) -> Vec<Definition> {
        let mut all = libyang::definitions(self);
        all.retain(|definition| self[definition.module].name == module);
        all
    }
}
