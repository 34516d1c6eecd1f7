//! Configuration as text: a `set <path> <value>` or `delete <path>` command a line.
//!
//! ```text
//! # A comment.
//! set /system/config/hostname leaf1
//! set /system/config/motd-banner "two\nlines"
//! set /system/dns/config/search ["a.example","b.example"]
//! set /interfaces/interface[name=eth0]
//! delete /interfaces/interface[name=*]/config/mtu
//! ```
//!
//! A value is one word, or JSON. An entry, a container or an `empty` leaf needs none. Paths are
//! absolute and reach every module.

mod parse;
mod print;

pub use parse::{Command, Line, LineError, lines, parse};
pub use print::print;
pub(crate) use print::print_selected;
