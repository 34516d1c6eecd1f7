//! `gnmid users`.

use std::fs::File;
use std::io::{self, BufRead, IsTerminal};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use gnmid_schema::{PathText, decode_text, is_ambiguous_key};
use gnmid_server::PathRule;
use gnmid_server::users_file::{
    Role, User, UsersFile, UsersFileError, hash, is_sendable, name_problem,
};
use rustix::fs::{FlockOperation, flock};

use crate::Error;
use crate::models::ModelFlags;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Add a user, with a password from a prompt or from the first line of stdin
    Add(Add),
    /// Remove a user
    Remove(Named),
    /// Print each user's name, role and rules
    List(FileFlag),
    /// Print what each rule covers under the models, and fail if one covers nothing
    Check(Check),
}

#[derive(clap::Args)]
pub(crate) struct Check {
    #[command(flatten)]
    file: FileFlag,
    #[command(flatten)]
    models: ModelFlags,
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
        crate::logs::warn_on_stderr();
        match self {
            Self::Add(add) => add.run(),
            Self::Remove(Named { name, file }) => {
                file.edit(|file| match file.users.remove(&name) {
                    Some(_) => Ok(()),
                    None => Err(format!("there is no user {name:?}").into()),
                })
            }
            Self::List(file) => file.list(),
            Self::Check(check) => check.run(),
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
        if let Some(problem) = name_problem(&name, !self.no_password) {
            return Err(format!("user {name:?}: {problem}").into());
        }
        let mut password = None;
        if !self.no_password {
            password = Some(hash(&new_password()?).map_err(|cause| file.error(cause))?);
        }
        let user = User { role, password, allow, deny, allow_write, deny_write };
        warn_of_ambiguous_keys(&user);
        file.edit(|file| match file.users.insert(name.clone(), user) {
            Some(_) if !self.replace => {
                Err(format!("the user {name:?} exists; pass --replace to replace it").into())
            }
            _ => Ok(()),
        })
    }
}

/// Names that clash show only with the models, in `users check` and in a target's log.
fn warn_of_ambiguous_keys(user: &User) {
    for (kind, rules) in user.rules() {
        for rule in rules {
            let Ok(PathText(elems)) = rule.parse() else { continue };
            if !elems.iter().flat_map(|elem| &elem.keys).any(|(_, text)| is_ambiguous_key(text)) {
                continue;
            }
            let reading = if kind.is_denial() {
                "a key is denied with and without its quote marks or outer spaces, and a * in it is any text"
            } else {
                "a key is allowed only as it is written, with its quote marks, spaces and *"
            };
            tracing::warn!("{kind} {rule}: {reading}");
        }
    }
}

impl Check {
    fn run(self) -> Result<(), Error> {
        let users = UsersFile::read(&self.file.users).map_err(|why| self.file.error(why))?.users;
        let schema = self.models.load()?;
        let mut lines = String::new();
        let mut faulty = 0;
        for (name, user) in &users {
            lines += &heading(name, user);
            if let Some(problem) = name_problem(name, user.password.is_some()) {
                lines += &format!("  warning: {problem}\n");
            }
            for (kind, paths) in user.rules() {
                for path in paths {
                    lines += &format!("  {kind} {path}\n");
                    match PathRule::resolve(&schema, kind, path) {
                        Ok(rule) => {
                            for covered in rule.paths(&schema) {
                                lines += &format!("    covers {covered}\n");
                            }
                            lines.extend(rule.warning.map(|it| format!("    warning: {it}\n")));
                        }
                        Err(cause) => {
                            faulty += 1;
                            lines += &format!("    error: {cause}\n");
                        }
                    }
                }
            }
        }
        crate::print(lines.as_bytes())?;
        if faulty > 0 {
            return Err(format!("rules that would stop a target's start: {faulty}").into());
        }
        Ok(())
    }
}

fn heading(name: &str, user: &User) -> String {
    let note = if user.password.is_some() { "" } else { ", by certificate only" };
    format!("{name}: {}{note}\n", user.role.name())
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
            lines += &heading(&name, &user);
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

/// It reads no further, since the writer may keep stdin open.
fn first_line() -> Result<String, Error> {
    let mut bytes = Vec::new();
    io::stdin().lock().read_until(b'\n', &mut bytes)?;
    // In little-endian UTF-16, this is the first half of the line's end.
    if !bytes.len().is_multiple_of(2) {
        bytes.pop_if(|last| *last == b'\n');
    }
    Ok(decode_text(&bytes)?.lines().next().unwrap_or_default().to_owned())
}

fn new_password() -> Result<String, Error> {
    let password = if io::stdin().is_terminal() {
        let first = rpassword::prompt_password("Password: ")?;
        if first != rpassword::prompt_password("Once more: ")? {
            return Err("the two passwords differ".into());
        }
        first
    } else {
        first_line().map_err(|cause| format!("the password on stdin: {cause}"))?
    };
    if password.is_empty() {
        return Err("the password is empty; for none, pass --no-password".into());
    }
    if !is_sendable(&password) {
        return Err("a password is printable ASCII, with no space at either end".into());
    }
    Ok(password)
}
