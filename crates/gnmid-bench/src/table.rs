//! The results, as Markdown.

use std::fs::read_to_string;
use std::thread::available_parallelism;

use crate::measure::Figure;
use crate::options::Options;
use crate::process::{kibibytes, property};

#[derive(Clone, Copy)]
pub(crate) enum Unit {
    /// Leaves per second of the server's CPU time. It is the only unit in which more is better.
    Rate,
    Seconds,
    Bytes,
}

#[derive(Clone, Copy)]
pub(crate) enum Target {
    /// The line is there to put the others in context.
    None,
    /// gnmid is at least this many times better than the baseline.
    Better(f64),
    /// gnmid's figure is at most this many times the baseline.
    Within(f64),
}

pub(crate) struct Comparison {
    pub(crate) work: String,
    pub(crate) unit: Unit,
    /// What gnmid is compared with, and its figure unless peers are left out.
    pub(crate) baseline: (String, Option<Figure>),
    pub(crate) gnmid: Figure,
    pub(crate) target: Target,
}

impl Comparison {
    /// Its line in the table.
    pub(crate) fn line(&self, options: &Options) -> String {
        let Self { work, baseline: (name, baseline), .. } = self;
        let ratio = baseline.map(|baseline| {
            let ours_to_theirs = self.gnmid.value / baseline.value;
            match (self.target, self.unit) {
                (Target::Within(_), _) | (_, Unit::Rate) => ours_to_theirs,
                _ => ours_to_theirs.recip(),
            }
        });
        let (target, is_met) = match self.target {
            Target::None => ("none".to_owned(), None),
            Target::Better(least) => (format!("≥ {least}x"), ratio.map(|ratio| ratio >= least)),
            Target::Within(most) => (format!("≤ {most}x"), ratio.map(|ratio| ratio <= most)),
        };
        let verdict = match is_met {
            Some(_) if options.scale.get() > 1 => "scaled down",
            Some(true) => "met",
            Some(false) => "**missed**",
            None => "",
        };
        let shown = baseline.map_or_else(|| "not run".to_owned(), |figure| self.unit.show(figure));
        let gnmid = self.unit.show(self.gnmid);
        let runs = match baseline {
            Some(Figure { runs: runs @ 1.., .. }) => format!("{runs}, {}", self.gnmid.runs),
            _ => self.gnmid.runs.to_string(),
        };
        let ratio = ratio.map(|ratio| format!("{}x", three_digits(ratio))).unwrap_or_default();
        format!("| {work} | {name}: {shown} | {gnmid} | {runs} | {ratio} | {target} | {verdict} |")
    }
}

impl Unit {
    fn show(self, figure: Figure) -> String {
        let value = figure.value;
        let shown = match self {
            Self::Rate if value >= 1e6 => format!("{} M/s", three_digits(value / 1e6)),
            Self::Rate => format!("{} k/s", three_digits(value / 1e3)),
            Self::Seconds => time(value),
            Self::Bytes if value >= 1e6 => format!("{} MB", three_digits(value / 1e6)),
            Self::Bytes => format!("{} B", three_digits(value)),
        };
        match figure.cpu {
            Some(cpu) => format!("{shown} (CPU {})", time(cpu.as_secs_f64())),
            None => shown,
        }
    }
}

/// The line of a row that needs these `models` from the corpus.
pub(crate) fn skipped(row: &str, models: &str) -> String {
    format!("| {row} | | | | | | skipped: needs the corpus ({models}) |")
}

pub(crate) fn print(lines: &[String], options: &Options) {
    let read = |file| read_to_string(file).unwrap_or_default();
    println!(
        "\n{}, {} cores, {:.0} GiB, Linux {}.",
        property(&read("/proc/cpuinfo"), "model name").unwrap_or(std::env::consts::ARCH),
        available_parallelism().map_or(1, usize::from),
        kibibytes(&read("/proc/meminfo"), "MemTotal").unwrap_or_default() / f64::from(1 << 20),
        read("/proc/sys/kernel/osrelease").trim(),
    );
    if options.scale.get() > 1 || cfg!(debug_assertions) {
        println!(
            "Sizes are scaled down or the generator is unoptimised: do not quote these figures."
        );
    }
    println!("\n| Work | Baseline | gnmid | Runs | Ratio | Target | Result |");
    println!("|---|---|---|---|---|---|---|");
    for line in lines {
        println!("{line}");
    }
}

/// A number with commas between its thousands.
pub(crate) fn grouped(number: usize) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

fn time(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{} s", three_digits(seconds)),
        0.001.. => format!("{} ms", three_digits(seconds * 1e3)),
        _ => format!("{} µs", three_digits(seconds * 1e6)),
    }
}

fn three_digits(value: f64) -> String {
    match value {
        100.0.. => grouped(value.round() as usize),
        10.0.. => format!("{value:.1}"),
        _ => format!("{value:.2}"),
    }
}
