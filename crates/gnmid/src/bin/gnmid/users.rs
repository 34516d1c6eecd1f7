//! `gnmid users`.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use gnmid_server::users_file::{Role, User, UsersFile, UsersFileError, hash};
use rustix::fs::{FlockOperation, flock};

use crate::Error;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Add a user, with a password from a prompt or from the first line of stdin
    Add(Add),
    /// Remove a user
    Remove(Named),
    /// Print each user's name, role and rules
    List(FileFlag),
}

#[derive(clap::Args)]
pub(crate) struct FileFlag {
    /// The users file
    #[arg(long, value_name = "FILE")]
    users: PathBuf,
}

#[derive(clap::Args)]
pub(crate) struct Named {
    /// The username, or the common name of the user's client certificate
    name: String,
    #[command(flatten)]
    file: FileFlag,
}

#[derive(clap::Args)]
pub(crate) struct Add {
    #[command(flatten)]
    user: Named,
    /// What kinds of call the user may make
    #[arg(long)]
    role: RoleFlag,
    /// Let the user read and write only these paths
    #[arg(long, value_name = "PATH")]
    allow: Vec<String>,
    /// Let the user neither read nor write this path
    #[arg(long, value_name = "PATH")]
    deny: Vec<String>,
    /// Let the user write only these paths
    #[arg(long, value_name = "PATH")]
    allow_write: Vec<String>,
    /// Do not let the user write this path
    #[arg(long, value_name = "PATH")]
    deny_write: Vec<String>,
    /// Take no password: the user has a client certificate
    #[arg(long)]
    no_password: bool,
    /// If the user exists, replace its password, role and rules
    #[arg(long)]
    replace: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum RoleFlag {
    /// Capabilities, Get and Subscribe
    Read,
    /// Also Set
    Write,
    /// Also writes of state
    Admin,
}

impl Command {
    pub(crate) fn run(self) -> Result<(), Error> {
        match self {
            Self::Add(add) => add.run(),
            Self::Remove(Named { name, file }) => {
                file.edit(|file| match file.users.remove(&name) {
                    Some(_) => Ok(()),
                    None => Err(format!("there is no user {name:?}").into()),
                })
            }
            Self::List(file) => file.list(),
        }
    }
}

impl Add {
    fn run(self) -> Result<(), Error> {
        let Self { user: Named { name, file }, allow, deny, allow_write, deny_write, .. } = self;
        let role = match self.role {
            RoleFlag::Read => Role::Read,
            RoleFlag::Write => Role::Write,
            RoleFlag::Admin => Role::Admin,
        };
        let mut password = None;
        if !self.no_password {
            password = Some(hash(&new_password()?).map_err(|cause| file.error(cause))?);
        }
        let user = User { role, password, allow, deny, allow_write, deny_write };
        file.edit(|file| match file.users.insert(name.clone(), user) {
            Some(_) if !self.replace => {
                Err(format!("the user {name:?} exists; pass --replace to replace it").into())
            }
            _ => Ok(()),
        })
    }
}

impl FileFlag {
    /// Changes the file, which need not exist yet, while no other command does.
    fn edit(&self, change: impl FnOnce(&mut UsersFile) -> Result<(), Error>) -> Result<(), Error> {
        let _lock = lock_folder(&self.users).map_err(|cause| self.error(cause.into()))?;
        let mut file = match UsersFile::read(&self.users) {
            Err(UsersFileError::Io(cause)) if cause.kind() == io::ErrorKind::NotFound => {
                UsersFile::default()
            }
            read => read.map_err(|cause| self.error(cause))?,
        };
        change(&mut file)?;
        file.write(&self.users).map_err(|cause| self.error(cause))
    }

    fn list(&self) -> Result<(), Error> {
        let mut lines = String::new();
        for (name, user) in UsersFile::read(&self.users).map_err(|why| self.error(why))?.users {
            let role = format!("{:?}", user.role).to_lowercase();
            let note = if user.password.is_some() { "" } else { ", by certificate only" };
            lines += &format!("{name}: {role}{note}\n");
            for (kind, rules) in user.rules() {
                for rule in rules {
                    lines += &format!("  {kind} {rule}\n");
                }
            }
        }
        Ok(crate::print(lines.as_bytes())?)
    }

    fn error(&self, cause: UsersFileError) -> Error {
        format!("{}: {cause}", self.users.display()).into()
    }
}

/// The file itself cannot hold the lock, since it is replaced.
fn lock_folder(file: &Path) -> io::Result<File> {
    let file = std::path::absolute(file)?;
    let folder = File::open(file.parent().unwrap_or(&file))?;
    flock(&folder, FlockOperation::LockExclusive)?;
    Ok(folder)
}

fn new_password() -> Result<String, Error> {
    let password = if io::stdin().is_terminal() {
        let first = rpassword::prompt_password("Password: ")?;
        if first != rpassword::prompt_password("Once more: ")? {
            return Err("the two passwords differ".into());
        }
        first
    } else {
        io::stdin().lines().next().transpose()?.unwrap_or_default()
    };
    if password.is_empty() {
        return Err("the password is empty; for none, pass --no-password".into());
    }
    // gRPC's libraries refuse to send anything else as metadata.
    if password.trim() != password || !password.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return Err("a password is printable ASCII, with no space at either end".into());
    }
    Ok(password)
}
