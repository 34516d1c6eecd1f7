//! YANG modules, compiled once into an immutable [`Schema`].
//!
//! [`Models`] says what to load. The schema gives [`Node`]s by [`NodeId`], turns outside input
//! into canonical [`Value`]s, and resolves textual paths into a [`Path`] or, with wildcards, a
//! [`Selector`]. This is the only crate that links libyang, which the tests compare gnmid with, and
//! its `libyang` module is the only place with `unsafe`.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod annotation;
mod canonical;
mod coerce;
mod compile;
mod constraints;
mod controls;
mod dependencies;
mod dialect;
mod drop_constraints;
mod finding;
mod instance_id;
mod key_readings;
#[allow(unsafe_code)]
mod libyang;
mod load;
mod module_set;
mod namesakes;
mod node;
mod origin;
mod path;
mod path_text;
mod pattern;
mod schema;
mod secret;
mod selector;
mod slips;
mod suggestion;
mod text;
mod types;
mod value;
mod violation;
pub mod xpath;

pub use annotation::AnnotationId;
pub use coerce::{Input, ValueError};
pub use compile::{Definition, Role};
pub use constraints::{Choice, ChoiceId, Constraints, Must, When};
pub use controls::escape_controls;
pub use dependencies::{Dependencies, Join, Reader, ReaderLink};
pub use dialect::{Dialect, Operation, OperationLeaf, OperationNodes};
pub use finding::{Finding, Repair};
pub use instance_id::{InstanceId, split_instance_id};
pub use key_readings::is_ambiguous_key;
pub use libyang::{Implicit, LibyangTree};
pub use load::{LoadError, Models, ParsedFile, Statement};
pub use module_set::{ListedModule, ModuleSetError, read_module_set};
pub use node::{
    CODEGEN_EXTENSIONS, Case, CaseId, Extension, FIELD_NUMBER_OFFSET, Kind, Leaf, List, Node,
    NodeId, Reference,
};
pub use origin::{NATIVE, OPENCONFIG, Origin, RFC7951};
pub use path::{Key, Path, PathError, Step};
pub use path_text::{Elem, PathText, SyntaxError, split_prefix, without_module};
pub use pattern::{Pattern, PatternError};
pub use schema::{Module, ModuleId, Schema};
pub use secret::may_name_secret;
pub use selector::{Edge, KeyFilter, Selector};
pub use suggestion::Suggestion;
pub use text::{ReadError, TextError, decode_text, read_text, to_utf8};
pub use types::{Bounds, Enumerator, ErrorInfo, Identity, Type, TypeKind, Typedef, integer_limits};
pub use value::{Value, decimal_to_f64};
pub use violation::{ErrorPath, Violation};
pub use xpath::XPath;
