//! What the name of a plain number says about whether it counts.

/// What is counted, when it ends a name.
const COUNTED: [&str; 9] =
    ["octets", "bytes", "pkts", "packets", "frames", "errors", "discards", "drops", "rcvd"];
/// Other words for that, which may stand anywhere in a name.
const ALSO_COUNTED: [&str; 13] = [
    "octet",
    "byte",
    "pkt",
    "packet",
    "frame",
    "errs",
    "discard",
    "drop",
    "discarded",
    "dropped",
    "collisions",
    "underruns",
    "overruns",
];
/// These need a word for what went that way: alone, as in `prefixes/sent`, they may be a level.
const DIRECTIONS: [&str; 3] = ["received", "sent", "transmitted"];
/// With one of these, a name is that of a rate, a setting or a time instead.
const NOT_COUNTING: [&str; 27] = [
    "rate",
    "per",
    "bps",
    "pps",
    "speed",
    "percent",
    "percentage",
    "ratio",
    "average",
    "avg",
    "max",
    "maximum",
    "min",
    "minimum",
    "peak",
    "limit",
    "threshold",
    "size",
    "length",
    "len",
    "last",
    "current",
    "time",
    "timestamp",
    "interval",
    "id",
    "type",
];
const CONTAINERS: [&str; 3] = ["counters", "statistics", "stats"];

/// Whether a leaf called `name`, in a node called `parent`, is a counter.
pub(super) fn is_counter(parent: &str, name: &str) -> bool {
    let last = name.rsplit(['-', '_']).next().unwrap_or_default();
    if COUNTED.contains(&last) || CONTAINERS.contains(&parent) {
        return true;
    }
    let own = words(name);
    let has = |any: &[&str]| own.iter().any(|word| any.contains(&word.as_str()));
    let is_among_counters = || words(parent).last().is_some_and(|it| CONTAINERS.contains(&&**it));
    let says_so = has(&COUNTED) || has(&ALSO_COUNTED) || (has(&DIRECTIONS) && own.len() > 1);
    !has(&NOT_COUNTING) && (says_so || is_among_counters())
}

/// Whether a counter called `name` counts bytes, and so rises faster than the others.
pub(super) fn counts_bytes(name: &str) -> bool {
    let mut units = words(name).into_iter().filter_map(|word| match word.as_str() {
        "octets" | "octet" | "bytes" | "byte" => Some(true),
        "pkts" | "pkt" | "packets" | "packet" | "frames" | "frame" => Some(false),
        _ => None,
    });
    units.next_back().unwrap_or(false)
}

/// The words of a name in any of the usual styles, in lower case.
fn words(name: &str) -> Vec<String> {
    let mut words = Vec::new();
    for part in name.split(|c: char| !c.is_ascii_alphabetic()).filter(|part| !part.is_empty()) {
        let letters = part.as_bytes();
        let mut start = 0;
        for at in 1..letters.len() {
            let ends_capitals = letters.get(at + 1).is_some_and(u8::is_ascii_lowercase);
            if letters[at].is_ascii_uppercase()
                && (letters[at - 1].is_ascii_lowercase() || ends_capitals)
            {
                words.push(part[start..at].to_ascii_lowercase());
                start = at;
            }
        }
        words.push(part[start..].to_ascii_lowercase());
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counters_are_known_in_every_style_of_name() {
        let counters = ["hellos-sent", "bytes-received", "send-packet", "ucastPkts", "CRCErrors"];
        for name in counters {
            assert!(is_counter("port", name), "{name}");
        }
        for name in ["mtu", "packet-size", "bytesPerSecond", "last-packet-time", "sent"] {
            assert!(!is_counter("port", name), "{name}");
        }
        assert!(is_counter("generic-counters", "resets") && is_counter("dbgEtherStats", "jabbers"));
        assert!(!is_counter("generic-counters", "last-data-time"));
    }

    #[test]
    fn the_last_unit_in_a_name_is_what_it_counts() {
        assert!(counts_bytes("bytes-received") && counts_bytes("packet-octets"));
        assert!(!counts_bytes("in-64-octet-pkts") && !counts_bytes("resets"));
    }
}
