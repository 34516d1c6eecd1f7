//! The built-in profile of OpenConfig.

use super::Models;

macro_rules! embedded {
    ($($module:literal),* $(,)?) => {
        [$((concat!($module, ".yang"), include_str!(concat!("../../yang/openconfig/", $module, ".yang")))),*]
    };
}

/// File names and texts.
pub(super) const BUILT_IN: &[(&str, &str)] = &embedded![
    "iana-if-type",
    "ietf-interfaces",
    "openconfig-bgp-types",
    "openconfig-extensions",
    "openconfig-if-ethernet",
    "openconfig-if-ip",
    "openconfig-inet-types",
    "openconfig-interfaces",
    "openconfig-lldp",
    "openconfig-lldp-types",
    "openconfig-network-instance",
    "openconfig-network-instance-types",
    "openconfig-platform",
    "openconfig-platform-fan",
    "openconfig-platform-psu",
    "openconfig-platform-types",
    "openconfig-policy-types",
    "openconfig-system",
    "openconfig-transport-types",
    "openconfig-types",
    "openconfig-yang-types",
];

impl Models {
    /// Adds the built-in profile, unless a folder was added.
    pub fn or_built_in(self) -> Self {
        if self.has_folders() {
            return self;
        }
        BUILT_IN.iter().fold(self, |models, &(file, text)| models.text(file, text))
    }
}
