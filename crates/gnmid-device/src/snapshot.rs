//! What a commit leaves behind.

use std::sync::Arc;

use gnmid_store::Tree;

use crate::clock::Moment;

/// The tree as one commit left it.
#[derive(Clone, Debug)]
pub struct Snapshot {
    /// How many commits led to it.
    pub version: u64,
    /// Nanoseconds since the Unix epoch.
    pub time: i64,
    /// The reading of the clock that `time` is from.
    pub(crate) moment: Moment,
    /// The data.
    pub tree: Tree,
    /// The latest commit of configuration, which config subscriptions announce.
    pub last_config: ConfigCommit,
}

/// A commit of configuration.
#[derive(Clone, Debug, Default)]
pub struct ConfigCommit {
    /// That of its snapshot.
    pub version: u64,
    /// Its id, if it is a confirmed commit or the rollback of one.
    pub confirm_id: Option<Arc<str>>,
}

/// What made a commit.
pub(crate) enum Cause {
    Configuration { confirm_id: Option<Arc<str>> },
    State,
    Poll,
}

impl Snapshot {
    pub(crate) fn first(tree: Tree, moment: Moment) -> Self {
        let time = moment.timestamp();
        Self { version: 0, time, moment, tree, last_config: ConfigCommit::default() }
    }

    /// The same commit, with another form of its tree.
    pub(crate) fn with_tree(&self, tree: Tree) -> Self {
        Self { tree, last_config: self.last_config.clone(), ..*self }
    }
}
