//! `gnmid serve`.

use std::io::Write;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{ArgMatches, ValueEnum};
use gnmid::{Builder, PrefixStyle, ProtoValues, Target};
use gnmid_codec::typemap::DEFAULT_VENDOR_DOMAIN;
use gnmid_device::HistoryLimits;
use gnmid_server::Lifecycle;
use tokio::signal::unix::SignalKind;

use crate::backend::{BackendFlags, FleetFlags, ReplayFlags};
use crate::limits::{LimitFlags, allow_many_files};
use crate::logs::LogFlags;
use crate::models::ModelFlags;
use crate::{Error, catch_signal, catch_stop_signals, flags};

#[derive(clap::Args)]
pub(crate) struct Serve {
    /// A TOML file of values for these flags; GNMID_* variables override it, and flags both
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
    /// Where to listen; port 0 picks a free one, and the host `[::]` is all of IPv4 and IPv6
    #[arg(long, value_name = "HOST:PORT", default_value_t = flags::LISTEN, value_parser = parse_address)]
    listen: SocketAddr,
    /// Serve on this Unix socket as well, in plaintext
    #[arg(long, value_name = "PATH")]
    unix_socket: Option<PathBuf>,
    /// Serve Prometheus metrics here, over plain HTTP and to anyone
    #[arg(long, value_name = "HOST:PORT", value_parser = parse_address)]
    metrics: Option<SocketAddr>,
    /// Ping a peer after this much silence, and drop it after as much again; 0 turns it off
    #[arg(long, value_name = "TIME", default_value = time(Lifecycle::default().keepalive), value_parser = parse_wait)]
    keepalive: Duration,
    /// How long to serve on after SIGTERM, with health NOT_SERVING
    #[arg(long, value_name = "TIME", default_value = time(Lifecycle::default().drain_delay), value_parser = parse_wait)]
    drain_delay: Duration,
    /// How long calls under way then get to finish
    #[arg(long, value_name = "TIME", default_value = time(Lifecycle::default().drain_time), value_parser = parse_wait)]
    drain_time: Duration,
    /// Serve plaintext rather than TLS
    #[arg(long)]
    insecure: bool,
    /// Allow an address other than loopback, though anyone who reaches it can change the device
    #[arg(long)]
    no_auth: bool,
    /// Present this PEM certificate, with any intermediates, rather than a generated one
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The PEM private key of --tls-cert
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Admit only clients with a certificate from an authority in this PEM file
    #[arg(long, value_name = "FILE")]
    tls_client_ca: Option<PathBuf>,
    /// Refuse the client certificates on the revocation lists in this file
    #[arg(long, value_name = "FILE")]
    tls_crl: Option<PathBuf>,
    /// Admit only the users in this file; see `gnmid users`
    #[arg(long, value_name = "FILE")]
    users: Option<PathBuf>,
    #[command(flatten)]
    backend: BackendFlags,
    /// A file of configuration, state or both to start with: JSON, YAML or `set` lines
    #[arg(long, value_name = "FILE")]
    load: Vec<PathBuf>,
    /// Serve another model family too: a translator file, or a folder of them; SIGHUP reads them again
    #[arg(long, value_name = "FILE")]
    translator: Vec<PathBuf>,
    /// Keep the configuration in this folder, so that it outlasts a restart
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Let a Set with the metadata "gnmid-write: state" write read-only nodes
    #[arg(long)]
    allow_state_writes: bool,
    /// Let a Set on the origin "gnmid" inject faults, such as delays and dropped streams
    #[arg(long)]
    allow_faults: bool,
    /// What encoding PROTO sends for containers and list entries
    #[arg(long, value_name = "FORM", default_value = "auto")]
    proto_values: ProtoValuesFlag,
    /// The host in the typemap's names for messages with vendors' augments
    #[arg(long, value_name = "HOST", default_value = DEFAULT_VENDOR_DOMAIN)]
    vendor_domain: String,
    /// What goes in the prefix of a reply
    #[arg(long, value_name = "STYLE", default_value = "request")]
    prefix_style: PrefixStyleFlag,
    /// How far back the history extension reaches; 0 turns it off
    #[arg(long, value_name = "TIME", default_value = time(HistoryLimits::default().time), value_parser = humantime::parse_duration)]
    history_time: Duration,
    /// About how much memory history may take, for all devices together; 0 turns it off
    #[arg(long, value_name = "MIB", default_value_t = HistoryLimits::default().bytes >> 20)]
    history_memory: usize,
    #[command(flatten)]
    fleet: FleetFlags,
    #[command(flatten)]
    replay: ReplayFlags,
    #[command(flatten)]
    models: ModelFlags,
    #[command(flatten)]
    logs: LogFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum ProtoValuesFlag {
    /// Messages in Get and with allow_aggregation, else scalars
    Auto,
    /// Always messages, in proto_bytes
    Message,
    /// Always a scalar for each leaf
    Scalar,
}

#[derive(Clone, Copy, ValueEnum)]
enum PrefixStyleFlag {
    /// The request's own prefix
    Request,
    /// All that the updates for a requested path have in common
    Deepest,
}

/// What is wrong with the flags of `serve` together, if anything is.
pub(crate) fn conflict(matches: &ArgMatches) -> Option<String> {
    let is_given = |flag: &str| match flag.split_once(' ') {
        Some((name, value)) => matches.get_raw(name).into_iter().flatten().any(|it| it == value),
        None => matches.value_source(&flag.replace('-', "_")) == Some(ValueSource::CommandLine),
    };
    flags::conflict(is_given).map(|(_, cause)| cause)
}

impl Serve {
    pub(crate) async fn run(self) -> Result<(), Error> {
        let _log = self.logs.start();
        let mut told_to_stop = catch_stop_signals()?;
        // Once this is caught, a limit on file size fails the write and not the process.
        let file_too_large = SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw());
        drop(catch_signal(file_too_large)?);
        allow_many_files();
        crate::settings::warn_of_typos(<crate::Command as clap::CommandFactory>::command());
        let mut hang_up = catch_signal(SignalKind::hangup())?;
        let transport = match (self.insecure, &self.tls_cert) {
            (true, _) => "plaintext",
            (false, Some(_)) => "TLS",
            (false, None) => "TLS with a generated certificate",
        };
        let target = tokio::select! {
            started = self.builder().start() => started?,
            () = told_to_stop() => return Ok(()),
        };
        // Serving matters more than whether anyone is reading stdout.
        let _ = writeln!(std::io::stdout(), "listening on {}", target.address());
        if let Some(address) = target.metrics_address() {
            let _ = writeln!(std::io::stdout(), "metrics on {address}");
        }
        tracing::info!("serving gNMI on {} ({transport})", target.address());
        loop {
            tokio::select! {
                () = told_to_stop() => break,
                _ = hang_up.recv() => match target.reload() {
                    Ok(()) => tracing::info!("reloaded certificates, users and translators"),
                    Err(error) => tracing::error!("not reloaded, so the old one stays: {error}"),
                },
            }
        }
        tracing::info!("stopping");
        tokio::select! {
            () = target.stop() => {}
            () = told_to_stop() => tracing::warn!("stopping at once"),
        }
        Ok(())
    }

    fn builder(self) -> Builder {
        let mut builder = Target::builder()
            .models(self.models.models())
            .listen(self.listen)
            .insecure(self.insecure)
            .no_auth(self.no_auth)
            .allow_state_writes(self.allow_state_writes)
            .allow_faults(self.allow_faults)
            .limits(self.limits.limits())
            .keepalive(self.keepalive)
            .drain_delay(self.drain_delay)
            .drain_time(self.drain_time)
            .history_time(self.history_time)
            .history_memory(self.history_memory.saturating_mul(1 << 20))
            .vendor_domain(self.vendor_domain)
            .proto_values(match self.proto_values {
                ProtoValuesFlag::Auto => ProtoValues::Auto,
                ProtoValuesFlag::Message => ProtoValues::Message,
                ProtoValuesFlag::Scalar => ProtoValues::Scalar,
            })
            .prefix_style(match self.prefix_style {
                PrefixStyleFlag::Request => PrefixStyle::Request,
                PrefixStyleFlag::Deepest => PrefixStyle::Deepest,
            });
        if let Some(path) = self.unix_socket {
            builder = builder.unix_socket(path);
        }
        if let Some(address) = self.metrics {
            builder = builder.metrics(address);
        }
        builder = self.backend.choose(builder, !self.load.is_empty());
        builder = self.fleet.choose(builder);
        builder = self.replay.choose(builder);
        if let Some(folder) = self.data_dir {
            builder = builder.data_dir(folder);
        }
        if let Some((certificate, key)) = self.tls_cert.zip(self.tls_key) {
            builder = builder.tls_cert(certificate, key);
        }
        if let Some(file) = self.tls_client_ca {
            builder = builder.tls_client_ca(file);
        }
        if let Some(file) = self.tls_crl {
            builder = builder.tls_crl(file);
        }
        if let Some(file) = self.users {
            builder = builder.users(file);
        }
        let builder = self.translator.into_iter().fold(builder, Builder::translator);
        self.load.into_iter().fold(builder, Builder::load)
    }
}

fn time(default: Duration) -> String {
    humantime::format_duration(default).to_string()
}

/// A time that is sure to fit when added to a clock.
fn parse_wait(text: &str) -> Result<Duration, String> {
    let time = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    (time.as_secs() <= 24 * 60 * 60).then_some(time).ok_or_else(|| "over a day".to_owned())
}

/// `HOST:PORT`, where a missing host means every IPv4 address, and IPv4 wins if a name has both.
pub(crate) fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let text = if text.starts_with(':') && !text.starts_with("::") {
        format!("0.0.0.0{text}")
    } else {
        text.to_owned()
    };
    let addresses =
        text.to_socket_addrs().map_err(|error| format!("expected HOST:PORT ({error})"))?;
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| "the host has no address".to_owned())
}
