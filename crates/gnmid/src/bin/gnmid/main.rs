//! The `gnmid` command.

mod backend;
mod client;
mod convert;
#[path = "../../findings.rs"]
mod findings;
#[path = "../../flags.rs"]
mod flags;
mod limits;
mod logs;
mod models;
mod proto;
mod serve;
mod settings;
mod translate;
mod users;
mod validate;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};
use gnmid_store::Stored;
use tokio::signal::unix::{Signal, SignalKind, signal};

/// Why a command failed. It is only ever printed.
type Error = Box<dyn std::error::Error>;

/// A persistent tree allocates and frees on different threads, which glibc's allocator does slowly.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// A gNMI target for any YANG models, and a client for it.
#[derive(Parser)]
#[command(name = "gnmid", version)]
enum Command {
    /// Run a target
    Serve(Box<serve::Serve>),
    /// Write the .proto files for YANG models
    Proto(proto::Proto),
    #[command(flatten)]
    Client(client::Command),
    /// Check data files against the models
    Validate(validate::Validate),
    /// Turn SONiC's config_db.json into the YANG tree, or back
    Convert(convert::Convert),
    /// Turn a data file into another family of models, or back
    Translate(translate::Translate),
    /// Print the configuration stored in a data folder, as a file for --load
    Export {
        /// The data folder of a target that is not running
        #[arg(long, value_name = "DIR")]
        data_dir: PathBuf,
    },
    /// List, browse, check and download YANG models
    #[command(subcommand)]
    Models(models::Command),
    /// Add, remove, list and check the users of a target
    #[command(subcommand)]
    Users(users::Command),
    /// Print the script that completes commands and flags in a shell
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    let matches = match settings::arguments(Command::command()) {
        Ok(arguments) => Command::command().get_matches_from(arguments),
        Err(error) => return bad_flags(&error),
    };
    if let Some(conflict) = matches.subcommand_matches("serve").and_then(serve::conflict) {
        return bad_flags(&conflict);
    }
    let command = Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let outcome = runtime().map_err(Error::from).and_then(|runtime| {
        let outcome = runtime.block_on(run(command));
        // Work that was abandoned on the way out must not hold up the exit.
        runtime.shutdown_background();
        outcome
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            print_error(&error);
            ExitCode::FAILURE
        }
    }
}

/// Ends as clap does.
fn bad_flags(error: &dyn std::fmt::Display) -> ExitCode {
    print_error(error);
    ExitCode::from(2)
}

/// Long work runs on other threads, so the sockets get half the cores. Idle workers would only be
/// woken to steal small calls, which costs more than the calls do.
fn runtime() -> std::io::Result<tokio::runtime::Runtime> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    tokio::runtime::Builder::new_multi_thread()
        .worker_threads(cores.div_ceil(2))
        .enable_all()
        .build()
}

/// `eprintln!` would panic if stderr is closed or full.
fn print_error(error: &dyn std::fmt::Display) {
    let text = error.to_string();
    let lines: Vec<_> = text.split('\n').map(gnmid_schema::escape_controls).collect();
    let _ = writeln!(std::io::stderr(), "error: {}", lines.join("\n"));
}

/// Writes to stdout. A reader that has seen enough, such as `head`, is no failure.
fn print(text: &[u8]) -> std::io::Result<()> {
    match std::io::stdout().write_all(text) {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}

fn catch_signal(kind: SignalKind) -> Result<Signal, String> {
    signal(kind).map_err(|cause| format!("cannot catch signals: {cause}"))
}

/// Catches SIGINT and SIGTERM from now on. Each call of the result waits for one of them.
fn catch_stop_signals() -> Result<impl AsyncFnMut(), String> {
    let mut terminate = catch_signal(SignalKind::terminate())?;
    let mut interrupt = catch_signal(SignalKind::interrupt())?;
    Ok(async move || {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

async fn run(command: Command) -> Result<(), Error> {
    match command {
        Command::Serve(serve) => serve.run().await?,
        Command::Proto(proto) => proto.run()?,
        Command::Client(client) => client.run().await?,
        Command::Validate(validate) => validate.run()?,
        Command::Convert(convert) => convert.run()?,
        Command::Translate(translate) => translate.run()?,
        Command::Export { data_dir } => {
            print(format!("{}\n", Stored::export(&data_dir)?).as_bytes())
                .map_err(|cause| format!("cannot print the configuration: {cause}"))?;
        }
        Command::Models(models) => models.run()?,
        Command::Users(users) => users.run()?,
        Command::Completions { shell } => {
            // The generator panics if it cannot write, as to a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "gnmid", &mut script);
            print(&script)?;
        }
    }
    Ok(())
}
