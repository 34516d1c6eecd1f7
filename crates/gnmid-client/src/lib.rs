//! A gNMI client. It loads no YANG: all that it knows of the models comes from the target.
//!
//! A [`Connector`] opens a [`Client`], whose calls take and return gNMI's own messages. A
//! [`Decoder`] turns a notification in any encoding into [`Changes`], which print as a line a leaf.
//!
//! This crate is a part of `gnmid`, whose API is the one to build on.

mod address;
mod client;
mod connector;
mod decode;
mod error;
mod path;
mod subscription;
mod tls;

pub use address::Address;
pub use client::{Client, Login, LoginError};
pub use connector::Connector;
pub use decode::{Changes, Decoder};
pub use error::{DecodeError, Error, Transport};
pub use gnmid_tls::{FileError, KeyedChain, Trust};
pub use path::FullPath;
pub use subscription::Subscription;
pub use tls::Security;
