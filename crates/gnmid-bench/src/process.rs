//! What Linux tells about a child process.

use std::fs;
use std::process::{Child, Command};
use std::time::Duration;

use anyhow::{Context, Result};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

/// A child that is signalled and waited for when dropped.
pub(crate) struct Process {
    child: Child,
    stop: Signal,
}

impl Process {
    pub(crate) fn spawn(command: &mut Command, stop: Signal) -> Result<Self> {
        let child = command.spawn().with_context(|| format!("cannot start {command:?}"))?;
        Ok(Self { child, stop })
    }

    pub(crate) fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id().cast_signed())
    }

    pub(crate) fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    /// User and system time of all its threads. `/proc` would round to ticks, or lose ended threads.
    #[cfg(target_os = "linux")]
    pub(crate) fn cpu_time(&self) -> Result<Duration> {
        Ok(nix::time::clock_getcpuclockid(self.pid())?.now()?.into())
    }

    #[cfg(not(target_os = "linux"))]
    pub(crate) fn cpu_time(&self) -> Result<Duration> {
        anyhow::bail!("the benchmarks need Linux")
    }

    pub(crate) fn resident_bytes(&self) -> Result<f64> {
        let memory = fs::read_to_string(format!("/proc/{}/smaps_rollup", self.pid()))?;
        Ok(kibibytes(&memory, "Rss").context("no resident size")? * 1024.0)
    }

    pub(crate) fn peak_resident_bytes(&self) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.pid()))?;
        Ok(kibibytes(&status, "VmHWM").context("no peak size")? * 1024.0)
    }

    /// The TCP port that it listens on, once it does. gnxi does not tell which it was given.
    pub(crate) fn listening_port(&self) -> Option<u16> {
        const LISTEN: &str = "0A";
        let descriptors = fs::read_dir(format!("/proc/{}/fd", self.pid())).ok()?;
        let open: Vec<_> = descriptors.flatten().flat_map(|fd| fs::read_link(fd.path())).collect();
        fs::read_to_string("/proc/net/tcp").ok()?.lines().find_map(|socket| {
            let columns: Vec<_> = socket.split_whitespace().collect();
            let [_, local, _, LISTEN, _, _, _, _, _, inode, ..] = columns[..] else { return None };
            let port = u16::from_str_radix(local.split_once(':')?.1, 16).ok()?;
            open.contains(&format!("socket:[{inode}]").into()).then_some(port)
        })
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if !self.has_ended() {
            let _ = kill(self.pid(), self.stop);
            let _ = self.child.wait();
        }
    }
}

/// The value in the `name: value` line of a file in `/proc`.
pub(crate) fn property<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = text.lines().filter_map(|line| line.split_once(':'));
    pairs.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
}

pub(crate) fn kibibytes(text: &str, name: &str) -> Option<f64> {
    property(text, name)?.strip_suffix(" kB")?.parse().ok()
}
