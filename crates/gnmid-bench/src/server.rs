//! Starting the servers.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use bytes::Bytes;
use nix::sys::signal::Signal;
use tokio::time::sleep;

use crate::client::{Client, TIMEOUT};
use crate::measure::{Cost, Figure};
use crate::options::Options;
use crate::process::Process;

/// Go's collector runs when the heap has grown by this percentage.
const GOGC_FOR_SPEED: &str = "400";
const GOGC_FOR_MEMORY: &str = "50";
/// A profiler does not say when it has attached.
const PROFILER_START: Duration = Duration::from_secs(1);

/// Which server, and how it is set up.
#[derive(Clone, Copy)]
pub(crate) enum Kind<'a> {
    /// With a folder of models, or else the built-in ones.
    Gnmid(Option<&'a Path>),
    /// With the SONiC backend, which starts from a `config_db.json`.
    Sonic {
        models: &'a Path,
        load: &'a Path,
        socket: &'a Path,
    },
    /// With a folder that holds a translator and its modules.
    Translated {
        models: &'a Path,
        family: &'a Path,
    },
    /// With the simulator and a data folder.
    Stored {
        models: &'a Path,
        folder: &'a Path,
    },
    /// With this many simulated switches.
    Fleet(usize),
    Reference,
    ReferenceSavingMemory,
    ReferenceAtomic,
    Gnxi,
}

impl Kind<'_> {
    fn command(self, options: &Options, scratch: &Path) -> Command {
        let go = |program, gogc, flags: &[&str]| {
            let mut command = Command::new(options.peers.join(program));
            command.env("GOGC", gogc).arg("-log_dir").arg(scratch).args(flags);
            command
        };
        let gnmid = |models: Option<&Path>, flags: &[&str]| {
            let mut command = Command::new(&options.gnmid);
            command.args(["serve", "--listen", "127.0.0.1:0", "--insecure"]).args(flags);
            if let Some(folder) = models {
                command.arg("--yang").arg(folder);
            }
            command
        };
        match self {
            Self::Gnmid(models) => gnmid(models, &["--backend", "none", "--allow-state-writes"]),
            Self::Sonic { models, load, socket } => {
                let mut command = gnmid(Some(models), &["--backend", "sonic"]);
                command.arg("--redis").arg(socket).arg("--load").arg(load);
                command
            }
            Self::Translated { models, family } => {
                let mut command = Self::Gnmid(Some(models)).command(options, scratch);
                command.arg("--yang").arg(family).arg("--translator").arg(family);
                command
            }
            Self::Stored { models, folder } => {
                let mut command = gnmid(Some(models), &[]);
                command.arg("--data-dir").arg(folder);
                command
            }
            Self::Fleet(devices) => gnmid(None, &["--devices", &devices.to_string()]),
            Self::Reference => go("reference", GOGC_FOR_SPEED, &[]),
            Self::ReferenceSavingMemory => go("reference", GOGC_FOR_MEMORY, &[]),
            Self::ReferenceAtomic => go("reference", GOGC_FOR_SPEED, &["-atomic"]),
            Self::Gnxi => {
                go("gnmi_target", GOGC_FOR_SPEED, &["-notls", "-bind_address", "127.0.0.1:0"])
            }
        }
    }
}

/// A running server, which ends when dropped.
pub(crate) struct Server {
    pub(crate) process: Process,
    /// The connection that Sets and Gets use.
    pub(crate) client: Client,
    port: u16,
    profile: Option<String>,
    _scratch: tempfile::TempDir,
}

impl Server {
    pub(crate) async fn start(kind: Kind<'_>, options: &Options) -> Result<Self> {
        let scratch = tempfile::tempdir()?;
        let log = scratch.path().join("stderr");
        let mut command = kind.command(options, scratch.path());
        command.stdout(Stdio::null()).stderr(File::create(&log)?);
        let mut process = Process::spawn(&mut command, Signal::SIGKILL)?;
        let started = Instant::now();
        let port = loop {
            if let Some(port) = process.listening_port() {
                break port;
            }
            if process.has_ended() || started.elapsed() > TIMEOUT {
                bail!("{command:?} did not start: {}", fs::read_to_string(log)?);
            }
            sleep(Duration::from_millis(10)).await;
        };
        let is_gnmid = command.get_program() == options.gnmid;
        let profile = options.profile.clone().filter(|_| is_gnmid);
        let client = Client::connect(port).await?;
        Ok(Self { process, client, port, profile, _scratch: scratch })
    }

    pub(crate) async fn connect(&self) -> Result<Client> {
        Client::connect(self.port).await
    }

    pub(crate) async fn cost<T>(&self, work: impl Future<Output = Result<T>>) -> Result<(Cost, T)> {
        let cpu_before = self.process.cpu_time()?;
        let started = Instant::now();
        let result = work.await?;
        let wall = started.elapsed();
        Ok((Cost { wall, cpu: self.process.cpu_time()? - cpu_before }, result))
    }

    /// The time from a Set's request to its reply.
    pub(crate) async fn time_set(&self, request: Bytes) -> Result<Figure> {
        Ok(self.cost(self.client.set(request)).await?.0.seconds())
    }

    /// Attaches the profiler, if there is one, until the result is dropped.
    pub(crate) async fn profile(&self, name: &str) -> Result<Option<Process>> {
        let Some(template) = &self.profile else { return Ok(None) };
        let line =
            template.replace("{pid}", &self.process.pid().to_string()).replace("{name}", name);
        eprintln!("profiling: {line}");
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("exec {line}")).stdout(std::io::stderr());
        let mut profiler = Process::spawn(&mut shell, Signal::SIGINT)?;
        sleep(PROFILER_START).await;
        if profiler.has_ended() {
            bail!("the profiler ended at once: {line}");
        }
        Ok(Some(profiler))
    }
}
