//! A broken constraint.

use crate::Complaint;

/// Why a configuration is not valid.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{path}: {cause}{complaint}")]
pub struct Violation {
    /// Where, in gNMI's text form.
    pub path: String,
    /// Which constraint.
    pub cause: String,
    /// What the model says about it.
    pub complaint: Complaint,
}
