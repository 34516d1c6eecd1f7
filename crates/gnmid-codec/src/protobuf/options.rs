//! The choices in generating messages. The defaults give those that go on the wire.

use gnmid_schema::Schema;

use super::mapping::MessageId;

/// Which messages there are, and what they are called.
#[derive(Clone, Debug)]
pub struct Options {
    /// Leaves out `config`, `state`, and containers that only hold a list. This changes the bytes.
    pub compress_paths: bool,
    /// Under compression, takes a leaf from `state` rather than its twin from `config`.
    pub prefer_state: bool,
    /// Declares a node's children in a package below its own, rather than in its message.
    pub package_hierarchy: bool,
    /// The YANG-style name of a message for the root, if there is to be one.
    pub fake_root: Option<String>,
    /// The package that holds all the others.
    pub package: String,
    /// The package within that for the enums of typedefs and identities.
    pub enum_package: String,
    /// Leaves out read-only nodes.
    pub exclude_state: bool,
    /// Leaves out the top-level nodes of these modules.
    pub excluded_modules: Vec<String>,
}

/// What the files say beside names, numbers and types.
#[derive(Clone, Debug)]
pub struct Annotations {
    /// `yext.schemapath` on fields.
    pub schema_paths: bool,
    /// `yext.yang_name` on enum values.
    pub enum_names: bool,
    /// `gnmid.restriction` on fields.
    pub restrictions: bool,
    /// What each file's `go_package` starts with. Without it they have none.
    pub go_package_base: Option<String>,
}

/// An option that cannot be honoured.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct MappingError(pub(super) String);

impl Default for Options {
    fn default() -> Self {
        Self {
            compress_paths: false,
            prefer_state: false,
            package_hierarchy: false,
            fake_root: None,
            package: "openconfig".to_owned(),
            enum_package: "enums".to_owned(),
            exclude_state: false,
            excluded_modules: Vec::new(),
        }
    }
}

impl Default for Annotations {
    fn default() -> Self {
        Self { schema_paths: true, enum_names: true, restrictions: true, go_package_base: None }
    }
}

impl Options {
    pub(super) fn generates(&self, message: MessageId) -> bool {
        message != MessageId::ROOT || self.fake_root.is_some()
    }

    pub(super) fn check(&self, schema: &Schema) -> Result<(), MappingError> {
        let invalid = |what: &str, name: &str| {
            Err(MappingError(format!("{name:?} is not a valid name for {what}")))
        };
        if !self.package.split('.').all(is_identifier) {
            return invalid("the package", &self.package);
        }
        if !is_identifier(&self.enum_package) {
            return invalid("the enum package", &self.enum_package);
        }
        if let Some(root) = &self.fake_root
            && !is_identifier(&root.replace('-', "_"))
        {
            return invalid("the fake root", root);
        }
        match self.excluded_modules.iter().find(|name| schema.module(name).is_none()) {
            Some(name) => {
                Err(MappingError(format!("cannot exclude the module {name}: it is not loaded")))
            }
            None => Ok(()),
        }
    }
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
