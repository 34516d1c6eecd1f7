//! Every public item of the `gnmid` crate, with its exact type. A loss or a change fails to compile.
//!
//! A type parameter stands for an `impl Trait` argument, so that a tighter bound fails too.

#![expect(dead_code, reason = "compiling these functions is the check")]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::net::SocketAddr;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::time::Duration;

use gnmid::{
    Backend, Builder, Change, Driver, DriverError, Error, Limits, Models, PrefixStyle, ProtoValues,
    Replay, State, StateWriter, Target,
};

macro_rules! implements {
    ($type:ty: $($bound:path),+) => {
        const _: () = {
            const fn check<T: 'static $(+ $bound)+>() {}
            check::<$type>();
        };
    };
}

implements!(Target: Send, Sync, Unpin, Debug);
implements!(Builder: Send, Sync, Unpin, Clone, Debug, Default);
implements!(Backend: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe, Clone, Debug, Default, PartialEq, Eq);
implements!(Change: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe, Clone, Debug, PartialEq, Eq);
implements!(DriverError: Send, Sync, Unpin, Debug, Display);
implements!(Error: Send, Sync, Unpin, Debug, Display, std::error::Error);
implements!(Limits: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe, Clone, Copy, Debug, Default, PartialEq, Eq);
implements!(PrefixStyle: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe, Clone, Copy, Debug, Default, PartialEq, Eq, Hash);
implements!(ProtoValues: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe, Clone, Copy, Debug, Default, PartialEq, Eq, Hash);
implements!(Models: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe, Clone, Debug, Default);
implements!(Replay: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe, Clone, Debug);
implements!(State<'static>: Send, Sync, Unpin, RefUnwindSafe, Debug);
implements!(StateWriter: Send, Sync, Unpin, Clone, Debug);

fn target() {
    let _: fn() -> Builder = Target::builder;
    let _: fn(&Target) -> SocketAddr = Target::address;
    let _: fn(&Target) -> Option<SocketAddr> = Target::metrics_address;
    let _: fn(&Target) -> Option<&str> = Target::certificate;
    let _: fn(&Target, &str) -> Option<StateWriter> = Target::state_of;
    let _: fn(&Target) -> StateWriter = Target::state;
    let _: fn(&Target) -> Result<(), Error> = Target::reload;
    let _: fn(&Target) -> tokio::io::DuplexStream = Target::connect;
}

fn target_devices(target: &Target) -> impl Iterator<Item = (&str, SocketAddr)> + Send + Sync {
    Target::devices(target)
}

fn target_stop(target: Target) -> impl Future<Output = ()> + Send + 'static {
    Target::stop(target)
}

fn builder<File, Address, Url, Text, Device>()
where
    File: Into<PathBuf>,
    Address: Into<SocketAddr>,
    Url: AsRef<str>,
    Text: Into<String>,
    Device: Driver,
{
    let _: fn(Builder, Models) -> Builder = Builder::models;
    let _: fn(Builder, File) -> Builder = Builder::translator;
    let _: fn(Builder, Replay) -> Builder = Builder::replay;
    let _: fn(Builder, Address) -> Builder = Builder::listen;
    let _: fn(Builder, bool) -> Builder = Builder::insecure;
    let _: fn(Builder, bool) -> Builder = Builder::no_auth;
    let _: fn(Builder, File, File) -> Builder = Builder::tls_cert;
    let _: fn(Builder, File) -> Builder = Builder::tls_client_ca;
    let _: fn(Builder, File) -> Builder = Builder::users;
    let _: fn(Builder, Backend) -> Builder = Builder::backend;
    let _: fn(Builder, Device) -> Builder = Builder::driver;
    let _: fn(Builder, bool) -> Builder = Builder::apply;
    let _: fn(Builder, u32) -> Builder = Builder::interfaces;
    let _: fn(Builder, u32) -> Builder = Builder::devices;
    let _: fn(Builder, bool) -> Builder = Builder::port_per_device;
    let _: fn(Builder, u32, u32) -> Builder = Builder::shard;
    let _: fn(Builder, File) -> Builder = Builder::targets_file;
    let _: fn(Builder, Url) -> Builder = Builder::redis;
    let _: fn(Builder, File) -> Builder = Builder::load;
    let _: fn(Builder, File) -> Builder = Builder::scenario;
    let _: fn(Builder, u64) -> Builder = Builder::seed;
    let _: fn(Builder, bool) -> Builder = Builder::fill;
    let _: fn(Builder, File) -> Builder = Builder::data_dir;
    let _: fn(Builder, bool) -> Builder = Builder::allow_state_writes;
    let _: fn(Builder, bool) -> Builder = Builder::allow_faults;
    let _: fn(Builder, ProtoValues) -> Builder = Builder::proto_values;
    let _: fn(Builder, Text) -> Builder = Builder::vendor_domain;
    let _: fn(Builder, PrefixStyle) -> Builder = Builder::prefix_style;
    let _: fn(Builder, Duration) -> Builder = Builder::history_time;
    let _: fn(Builder, usize) -> Builder = Builder::history_memory;
    let _: fn(Builder, Limits) -> Builder = Builder::limits;
    let _: fn(Builder, File) -> Builder = Builder::unix_socket;
    let _: fn(Builder, Address) -> Builder = Builder::metrics;
    let _: fn(Builder, Duration) -> Builder = Builder::keepalive;
    let _: fn(Builder, Duration) -> Builder = Builder::drain_delay;
    let _: fn(Builder, Duration) -> Builder = Builder::drain_time;
}

fn builder_start(builder: Builder) -> impl Future<Output = Result<Target, Error>> + Send + 'static {
    Builder::start(builder)
}

fn models<Folder, Module, Features>()
where
    Folder: Into<PathBuf>,
    Module: Into<String>,
    Features: IntoIterator<Item: Into<String>>,
{
    let _: fn(Models, Folder) -> Models = Models::yang;
    let _: fn(Models, Module) -> Models = Models::module;
    let _: fn(Models, Module, Features) -> Models = Models::features;
}

/// The verdicts do not borrow the models.
fn models_validate<Files: IntoIterator<Item: AsRef<Path>>>(
    models: &Models,
    files: Files,
) -> Result<impl Iterator<Item = Result<(), Error>> + use<Files>, Error> {
    Models::validate::<Files>(models, files)
}

fn models_validate_on_another_thread(models: &Models, files: Vec<PathBuf>) -> impl Send + Sync {
    models.validate(files)
}

fn replay<File: Into<PathBuf>>() {
    let _: fn(File) -> Replay = Replay::new;
    let _: fn(Replay, f64) -> Replay = Replay::speed;
    let _: fn(Replay, bool) -> Replay = Replay::looping;
}

fn state<'a, Value, Edit>(_: State<'a>)
where
    Value: Display,
    Edit: FnOnce(&mut State<'_>) -> Result<(), Error>,
{
    let _: fn(&mut State<'a>, &str, Value) -> Result<(), Error> = State::set;
    let _: fn(&mut State<'a>, &str) -> Result<(), Error> = State::delete;
    let _: fn(&StateWriter, &str, Value) -> Result<(), Error> = StateWriter::set;
    let _: fn(&StateWriter, Edit) -> Result<(), Error> = StateWriter::write;
}

fn change() {
    let _: fn(&Change) -> &str = Change::path;
    let _: fn(&Change) -> &str = Change::node;
    let _: for<'a> fn(&'a Change, &str, &str) -> Option<&'a str> = Change::key;
    let _: fn(&Change) -> Option<&[String]> = Change::before;
    let _: fn(&Change) -> Option<&[String]> = Change::after;
    let _: fn(&Change) -> Option<&str> = Change::value;
}

/// A driver needs only `apply`, and need not be `Sync`, `Clone` or `Debug`.
struct SmallestDriver(std::cell::Cell<()>);

impl Driver for SmallestDriver {
    fn apply(&mut self, _: &Change, _: &mut State<'_>) -> Result<(), DriverError> {
        Ok(())
    }
}

implements!(Box<dyn Driver>: Send);

fn driver<D: Driver>() {
    type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;
    let _: fn(&mut D, &Change, &mut State<'_>) -> Outcome = D::apply;
    let _: fn(&mut D, &mut State<'_>) -> Outcome = D::commit;
    let _: fn(&D) -> Vec<String> = D::polled;
    let _: fn(&mut D, &mut State<'_>) -> Outcome = D::poll;
}

fn error(error: Error) {
    let _: fn(String) -> Error = Error::Models;
    let _: fn(String) -> Error = Error::Storage;
    let _: fn(String) -> Error = Error::Backend;
    let _: fn(String) -> Error = Error::Configuration;
    let _: fn(String) -> Error = Error::State;
    let _: fn(String) -> Error = Error::Security;
    let _: fn(String) -> Error = Error::Fleet;
    let _: fn(String) -> Error = Error::Server;
    let _: fn(SocketAddr) -> Error = Error::Unprotected;
    match error {
        Error::File { file, line, cause, .. } => {
            let _: (PathBuf, Option<usize>, String) = (file, line, cause);
        }
        Error::Listen { address, cause, .. } => {
            let _: (SocketAddr, std::io::Error) = (address, cause);
        }
        _ => {}
    }
}

/// A user can cast these enums to integers, so their order is public too.
#[test]
fn enums_keep_their_variants_and_defaults() {
    let backends = [Backend::Sim, Backend::None, Backend::Sonic, Backend::Linux];
    assert_eq!(backends.map(|variant| variant as u8), [0, 1, 2, 3]);
    assert_eq!(Backend::default(), Backend::Sim);

    let styles = [PrefixStyle::Request, PrefixStyle::Deepest];
    assert_eq!(styles.map(|variant| variant as u8), [0, 1]);
    assert_eq!(PrefixStyle::default(), PrefixStyle::Request);

    let forms = [ProtoValues::Auto, ProtoValues::Message, ProtoValues::Scalar];
    assert_eq!(forms.map(|variant| variant as u8), [0, 1, 2]);
    assert_eq!(ProtoValues::default(), ProtoValues::Auto);
}

#[test]
fn limits_keep_their_fields_and_defaults() {
    let limits = Limits::default();
    assert_eq!(limits.message_size, 64_usize << 20);
    assert_eq!(limits.reply_size, 256_usize << 20);
    assert_eq!(limits.call_memory, 1_usize << 30);
    assert_eq!(limits.nesting, 96_usize);
    assert_eq!(limits.path_length, 128_usize);
    assert_eq!(limits.path_size, 256_usize << 10);
    assert_eq!(limits.wildcard_cost, 2_000_000_usize);
    assert_eq!(limits.paths, 50_000_usize);
    assert_eq!(limits.operations, 2_000_000_usize);
    assert_eq!(limits.subscriptions, 10_000_usize);
    assert_eq!(limits.calls, 2_000_usize);
    assert_eq!(limits.connections, 4_000_usize);
}
