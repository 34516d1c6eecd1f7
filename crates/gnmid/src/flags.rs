//! Defaults of `gnmid serve`, and the flags that do not go together.
//!
//! The library and the binary both compile this file, so that it needs no place in the public API.
//! A flag is named without its dashes, and may have a value after a space.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

pub(crate) const LISTEN: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 9339);
pub(crate) const INTERFACES: u32 = 48;

/// What a conflict is about.
#[derive(Clone, Copy)]
pub(crate) enum Subject {
    Backend,
    Fleet,
    Replay,
    Security,
}

/// The first flag has no use without the second.
const NEEDS: [(Subject, &str, &str); 6] = [
    (Subject::Backend, "redis", "backend sonic"),
    (Subject::Backend, "interfaces", "backend sim"),
    (Subject::Backend, "apply", "backend linux"),
    (Subject::Fleet, "shard", "devices"),
    (Subject::Fleet, "port-per-device", "devices"),
    (Subject::Fleet, "targets-file", "devices"),
];

const CONTRADICTIONS: [(&str, &str); 4] = [
    ("tls-cert", "insecure"),
    ("tls-client-ca", "insecure"),
    ("tls-client-ca", "no-auth"),
    ("users", "no-auth"),
];

/// What a replay does not have, with the flags about it.
const NOT_IN_A_REPLAY: [(&str, &[&str]); 10] = [
    ("backend", &["backend", "interfaces", "apply", "redis"]),
    ("models or translators", &["yang", "module", "features", "translator"]),
    ("models", &["lenient", "import-dir", "skip-module", "module-set"]),
    ("data files or data folder", &["load", "data-dir"]),
    ("fleet", &["devices"]),
    ("scenario, seed or filler", &["scenario", "seed", "fill"]),
    ("writes of state", &["allow-state-writes"]),
    ("choice of protobuf values", &["proto-values", "vendor-domain"]),
    ("prefix style", &["prefix-style"]),
    ("history", &["history-time", "history-memory"]),
];

/// The first conflict among the flags that are given, if there is one.
pub(crate) fn conflict(is_given: impl Fn(&str) -> bool) -> Option<(Subject, String)> {
    for (one, other) in CONTRADICTIONS {
        if is_given(one) && is_given(other) {
            return Some((Subject::Security, format!("--{one} cannot be used with --{other}")));
        }
    }
    for (what, flags) in NOT_IN_A_REPLAY.into_iter().filter(|_| is_given("replay")) {
        if let Some(flag) = flags.iter().find(|flag| is_given(flag)) {
            let cause = format!("--{flag} cannot be used with --replay: a replay takes no {what}");
            return Some((Subject::Replay, cause));
        }
    }
    let unmet = NEEDS.into_iter().find(|(_, flag, needed)| is_given(flag) && !is_given(needed));
    unmet.map(|(subject, flag, needed)| (subject, format!("--{flag} needs --{needed}")))
}
