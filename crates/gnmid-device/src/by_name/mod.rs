//! Reading and writing data by node names, for backends that serve whichever models are loaded.
//!
//! Names are joined by `/`. A name or a value that the models lack is skipped, and logged at the
//! level `trace`. Each backend has a test that reads this log, and so finds a misspelt name.

mod builder;
pub mod openconfig;
mod read;

pub use builder::{DataBuilder, delete_state, write_state};
pub use read::{
    changed_entries, configured_entries, entry_below, entry_path, is_configured, path_below, read,
    read_text, read_uint, schema_nodes,
};
