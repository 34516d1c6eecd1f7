//! gNMI's messages and service, compiled from `proto/`.
//!
//! The feature `service` adds `Client`, which speaks in the generated messages, and `Service`. That
//! answers with [`Reply`], which holds encoded bytes, so that one encoding can go to many subscribers.

mod encoded_set;
mod reply;
#[cfg(feature = "service")]
mod server_codec;

/// The messages of `gnmi.proto`.
#[allow(missing_docs, clippy::all, clippy::unwrap_used)]
pub mod gnmi {
    include!(concat!(env!("OUT_DIR"), "/gnmi.rs"));
}

/// The field numbers in `proto/` and its imports, for code that reads or writes bytes directly.
///
/// There is a module for each message, as in [`fields::typed_value::JSON_IETF_VAL`]. A map's
/// entries are a message too, as in [`fields::path_elem_key_entry::VALUE`].
#[allow(missing_docs)]
pub mod fields {
    include!(concat!(env!("OUT_DIR"), "/fields.rs"));
}

/// The messages of `gnmi_ext.proto`.
#[allow(missing_docs, clippy::all)]
pub mod gnmi_ext {
    include!(concat!(env!("OUT_DIR"), "/gnmi_ext.rs"));
}

#[cfg(feature = "service")]
#[allow(missing_docs, unreachable_pub, non_camel_case_types, clippy::all, clippy::unwrap_used)]
mod server {
    include!(concat!(env!("OUT_DIR"), "/gnmi.gNMI.rs"));
}

pub use encoded_set::{EncodedSet, SetResults};
#[cfg(feature = "service")]
pub use gnmi::g_nmi_client::GNmiClient as Client;
pub use reply::Reply;
#[cfg(feature = "service")]
pub use server::g_n_m_i_server::{gNMI as Service, gNMIServer as Server};

/// The version of the gNMI service.
pub const VERSION: &str = "0.10.0";

/// An encoded `FileDescriptorSet` of the files in `proto/` and their imports, imports first.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

macro_rules! sources {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../proto/", $name)))),*]
    };
}

/// The files in `proto/`: the name that imports each, and its text.
pub const SOURCES: &[(&str, &str)] = sources![
    "github.com/openconfig/gnmi/proto/gnmi/gnmi.proto",
    "github.com/openconfig/gnmi/proto/gnmi_ext/gnmi_ext.proto",
    "github.com/openconfig/ygot/proto/yext/yext.proto",
    "github.com/openconfig/ygot/proto/ywrapper/ywrapper.proto",
    "gnmid/restrictions.proto",
];
