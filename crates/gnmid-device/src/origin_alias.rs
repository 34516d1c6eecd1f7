//! The names by which vendors' clients ask for a device's native models.

use gnmid_schema::{NATIVE, Schema};

const NATIVE_ALIASES: [&str; 4] = ["native", "srl_nokia", "device", "cisco_native"];

/// The origin of the `native` models that a client means by `name`. An alias gives way to a module
/// or a declared origin of its name, and the caller looks for a family of that name first.
pub fn meant_origin<'a>(native: &Schema, name: &'a str) -> &'a str {
    if NATIVE_ALIASES.contains(&name) && native.origin(name).is_none() { NATIVE } else { name }
}
