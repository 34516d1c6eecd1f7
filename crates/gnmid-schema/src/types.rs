//! YANG types and their restrictions.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use arcstr::ArcStr;

use crate::canonical::canonicalizer;
use crate::{ModuleId, Pattern, Value};

/// A type. Leaves that share one `type` statement, through a grouping, share one `Arc` of it.
#[derive(Debug)]
pub struct Type {
    /// The built-in type and its restrictions.
    pub kind: TypeKind,
    /// The typedefs that lead to the built-in type, starting with the one that the YANG names.
    pub typedefs: Vec<Typedef>,
    /// For a union's member, the innermost union typedef that lists it.
    pub listed_in: Option<Typedef>,
}

/// Where a typedef is defined.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Typedef {
    /// The module; for a submodule, its parent.
    pub module: ArcStr,
    /// The typedef's name.
    pub name: ArcStr,
}

/// A built-in type.
#[derive(Debug)]
#[allow(missing_docs, reason = "the names are YANG's own")]
pub enum TypeKind {
    Binary {
        length: Option<Bounds>,
    },
    Bits(Vec<Arc<Enumerator>>),
    Boolean,
    /// The bounds count in units of the last fraction digit.
    Decimal {
        fraction_digits: u8,
        range: Option<Bounds>,
    },
    Empty,
    Enumeration(Vec<Arc<Enumerator>>),
    /// `identities` are those derived from every base, sorted by name.
    IdentityRef {
        bases: Vec<Arc<Identity>>,
        identities: Arc<[Arc<Identity>]>,
    },
    InstanceIdentifier {
        require_instance: bool,
    },
    Integer {
        signed: bool,
        bits: u8,
        range: Option<Bounds>,
    },
    /// `prefixes` gives the module of each prefix in `path`.
    LeafRef {
        path: ArcStr,
        prefixes: Arc<[(ArcStr, ModuleId)]>,
        require_instance: bool,
    },
    String {
        length: Option<Bounds>,
        patterns: Vec<Pattern>,
    },
    /// Nested unions are flattened.
    Union(Vec<Arc<Type>>),
}

/// A `range` or `length` restriction.
#[derive(Debug)]
pub struct Bounds {
    /// The allowed intervals, ascending.
    pub parts: Vec<RangeInclusive<i128>>,
    /// What the model says to a value outside them.
    pub error_info: ErrorInfo,
}

impl Bounds {
    /// Whether `number` is allowed.
    pub fn contains(&self, number: i128) -> bool {
        self.parts.iter().any(|part| part.contains(&number))
    }

    /// The restriction in YANG's syntax.
    pub fn text(&self, fraction_digits: u8) -> String {
        let number = |bound: i128| match i64::try_from(bound) {
            Ok(digits) if fraction_digits > 0 => {
                Value::Decimal(digits, fraction_digits).to_string()
            }
            _ => bound.to_string(),
        };
        let parts = self.parts.iter().map(|part| match (*part.start(), *part.end()) {
            (low, high) if low == high => number(low),
            (low, high) => format!("{}..{}", number(low), number(high)),
        });
        parts.collect::<Vec<_>>().join("|")
    }
}

/// A constraint's `error-message` and `error-app-tag`. Shown, it continues a sentence.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ErrorInfo {
    /// The `error-message`.
    pub message: Option<ArcStr>,
    /// The `error-app-tag`.
    pub app_tag: Option<ArcStr>,
}

impl fmt::Display for ErrorInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(message) = &self.message {
            write!(f, ": {message}")?;
        }
        if let Some(tag) = &self.app_tag {
            write!(f, " (error-app-tag {tag})")?;
        }
        Ok(())
    }
}

/// An `enum` or a `bit`.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Enumerator {
    /// Its name.
    pub name: ArcStr,
    /// An enum's value or a bit's position.
    pub number: i64,
}

/// An identity.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Identity {
    /// Its name.
    pub name: ArcStr,
    /// The name of the module that defines it.
    pub module: ArcStr,
    /// That module's own prefix.
    pub prefix: ArcStr,
    /// Whether a leaf may hold it, which takes an implemented module.
    pub usable: bool,
    /// Whether another identity with a common base has its name.
    pub needs_prefix: bool,
    /// The module and name of each identity that it derives from, at any distance.
    pub ancestors: Vec<(ArcStr, ArcStr)>,
}

impl Type {
    /// The built-in type's name.
    pub fn builtin_name(&self) -> String {
        let name = match &self.kind {
            TypeKind::Integer { signed: true, bits, .. } => return format!("int{bits}"),
            TypeKind::Integer { signed: false, bits, .. } => return format!("uint{bits}"),
            TypeKind::Binary { .. } => "binary",
            TypeKind::Bits(_) => "bits",
            TypeKind::Boolean => "boolean",
            TypeKind::Decimal { .. } => "decimal64",
            TypeKind::Empty => "empty",
            TypeKind::Enumeration(_) => "enumeration",
            TypeKind::IdentityRef { .. } => "identityref",
            TypeKind::InstanceIdentifier { .. } => "instance-identifier",
            TypeKind::LeafRef { .. } => "leafref",
            TypeKind::String { .. } => "string",
            TypeKind::Union(_) => "union",
        };
        name.to_owned()
    }

    /// The name that the YANG uses: the typedef's, or else the built-in type's.
    pub fn name(&self) -> String {
        self.typedefs.first().map_or_else(|| self.builtin_name(), |used| used.name.to_string())
    }

    /// Whether each of its values has one spelling only.
    pub fn is_verbatim(&self) -> bool {
        match self.kind {
            TypeKind::String { .. } => canonicalizer(self).is_none(),
            TypeKind::Enumeration(_) | TypeKind::Boolean => true,
            _ => false,
        }
    }

    /// A union's members, or else the type itself.
    pub fn alternatives(self: &Arc<Self>) -> &[Arc<Self>] {
        match &self.kind {
            TypeKind::Union(members) => members,
            _ => std::slice::from_ref(self),
        }
    }
}

/// The numbers that an integer type can hold, before any `range`.
pub fn integer_limits(signed: bool, bits: u8) -> RangeInclusive<i128> {
    if signed { -(1 << (bits - 1))..=(1 << (bits - 1)) - 1 } else { 0..=(1 << bits) - 1 }
}
