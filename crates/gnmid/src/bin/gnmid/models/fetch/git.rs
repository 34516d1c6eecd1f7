//! Getting some files of one commit, and as little else as the server allows.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::{in_file, report};
use crate::Error;

/// Shorter runs of digits are more likely to be branches, such as SONiC's 202411.
const MIN_HASH_LENGTH: usize = 7;
const FULL_HASH_LENGTH: usize = 40;

/// Set within a git hook, where they would point git at the user's own repository.
const REPOSITORY_VARIABLES: [&str; 5] =
    ["GIT_COMMON_DIR", "GIT_DIR", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY", "GIT_WORK_TREE"];

/// The repositories within the staging folder.
const HISTORY: &str = "history";
const FILES: &str = "files";

/// Whether `revision` looks like a commit's hash, whole or abbreviated.
pub(super) fn is_hash(revision: &str) -> bool {
    revision.len() >= MIN_HASH_LENGTH && revision.bytes().all(|byte| byte.is_ascii_hexdigit())
}

pub(super) struct Checkout<'a> {
    pub(super) url: &'a str,
    pub(super) revision: &'a str,
    /// An empty folder to work in.
    pub(super) staging: &'a Path,
}

impl Checkout<'_> {
    /// Gets the commit, without its history or its files' contents, and returns its hash.
    pub(super) fn fetch(&self) -> Result<String, Error> {
        let is_abbreviated = is_hash(self.revision) && self.revision.len() < FULL_HASH_LENGTH;
        let wanted = if is_abbreviated { self.full_hash()? } else { self.revision.to_owned() };
        report(format_args!("Fetching {wanted} from {}", self.url));
        self.download(FILES, &["--depth=1", "--filter=blob:none"], &[&wanted])?;
        self.git(FILES, "rev-parse", &["--verify", "FETCH_HEAD^{commit}"])
    }

    /// Writes out the files that match sparse `patterns`, and returns their folder.
    pub(super) fn extract(&self, commit: &str, patterns: &str) -> Result<PathBuf, Error> {
        report(format_args!("Checking out the YANG files"));
        let files = self.staging.join(FILES);
        let repository = files.join(".git");
        let info = repository.join("info");
        fs::create_dir_all(&info).map_err(in_file(&info))?;
        fs::write(info.join("sparse-checkout"), patterns).map_err(in_file(&info))?;
        self.git(FILES, "config", &["core.sparseCheckout", "true"])?;
        self.git(FILES, "config", &["core.sparseCheckoutCone", "false"])?;
        self.git(FILES, "checkout", &["--quiet", "--progress", "--detach", commit])?;
        fs::remove_dir_all(&repository).map_err(in_file(&repository))?;
        Ok(files)
    }

    /// A server takes whole hashes only, so the commits are listed here, without their trees.
    fn full_hash(&self) -> Result<String, Error> {
        report(format_args!("Looking up {} in the history of {}", self.revision, self.url));
        let refs = ["refs/heads/*:refs/remotes/*", "refs/tags/*:refs/tags/*"];
        self.download(HISTORY, &["--filter=tree:0"], &refs)?;
        let commit = format!("{}^{{commit}}", self.revision);
        self.git(HISTORY, "rev-parse", &["--quiet", "--verify", &commit]).map_err(|_| {
            let Self { url, revision, .. } = self;
            let cause = format!("no branch or tag of {url} leads to a commit {revision}");
            format!("{cause}, or several commits start so").into()
        })
    }

    /// Makes a repository, and fetches `refs` into it.
    fn download(&self, repository: &str, limits: &[&str], refs: &[&str]) -> Result<(), Error> {
        self.git(".", "init", &["--quiet", "--template=", repository])?;
        self.git(repository, "remote", &["add", "--", "origin", self.url])?;
        let options = ["--quiet", "--progress", "--no-tags", "--no-recurse-submodules"];
        self.git(repository, "fetch", &[&options, limits, &["--", "origin"], refs].concat())
            .map(drop)
    }

    /// What git prints. Its progress, prompts and errors go straight to the user.
    fn git(&self, repository: &str, step: &str, arguments: &[&str]) -> Result<String, Error> {
        let mut command = Command::new("git");
        for variable in REPOSITORY_VARIABLES {
            command.env_remove(variable);
        }
        // Housekeeping would go on in the background, in a folder that is about to go.
        command.args(["-c", "gc.auto=0", "-c", "maintenance.auto=false", step]).args(arguments);
        command.current_dir(self.staging.join(repository)).stderr(Stdio::inherit());
        let output = command
            .output()
            .map_err(|cause| format!("cannot run git, which fetching needs: {cause}"))?;
        if !output.status.success() {
            return Err(format!("git {step} failed for {} at {}", self.url, self.revision).into());
        }
        Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
    }
}
