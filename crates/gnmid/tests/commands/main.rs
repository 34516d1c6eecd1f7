//! The commands that work on files: `validate`, `convert`, `models`, `users` and `serve --load`.

#![cfg(test)]

mod config_db;
#[path = "../../../../tests/support/corpus.rs"]
mod corpus;
mod deviations;
mod fetch;
mod files;
mod lint;
mod loading;
mod models;
mod router;
mod translate;
mod users;

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

/// A scratch folder, in which commands run.
struct Desk(TempDir);

/// How a command ended.
#[derive(Debug)]
struct Outcome {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let file = self.path().join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, content).unwrap();
    }

    /// Its home is the scratch folder, and git reaches no network.
    fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.path()).env_clear();
        command.env("PATH", std::env::var_os("PATH").unwrap()).env("HOME", self.path());
        command.env("GIT_CONFIG_NOSYSTEM", "1").env("GIT_ALLOW_PROTOCOL", "file");
        command
    }

    fn run(&self, program: &str, arguments: &[&str]) -> Outcome {
        let output = self.command(program, arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    fn gnmid(&self, arguments: &[&str]) -> Outcome {
        self.run(env!("CARGO_BIN_EXE_gnmid"), arguments)
    }
}

impl Outcome {
    /// The output of a command that must succeed.
    #[track_caller]
    fn success(self) -> String {
        assert_eq!(self.code, Some(0), "{self:?}");
        self.stdout
    }

    #[track_caller]
    fn assert_fails(&self, cause: &str) {
        assert!(matches!(self.code, Some(1 | 2)) && self.stderr.contains(cause), "{self:?}");
    }
}

fn module(name: &str, body: &str) -> String {
    format!("module {name} {{ namespace urn:{name}; prefix {name}; {body} }}")
}

/// A desk with a small module in `yang`.
fn shop() -> Desk {
    let desk = Desk::new();
    desk.write("yang/shop.yang", include_str!("shop.yang"));
    desk
}

/// A desk with a small module of SONiC's kind in `yang`.
fn yard() -> Desk {
    let desk = Desk::new();
    desk.write("yang/sonic-yard.yang", include_str!("sonic-yard.yang"));
    desk
}
