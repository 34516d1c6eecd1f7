//! `gnmid models fetch`.

mod cache;
mod git;
mod source;

use std::io::Write;
use std::path::{Path, PathBuf};

use cache::SourceCache;
use git::Checkout;
use gnmid_schema::Models;
use gnmid_sonic::config_db::with_dialect;
use source::Source;

use super::print;
use crate::Error;

#[derive(clap::Args)]
pub(crate) struct Fetch {
    /// openconfig, sonic, or the URL or path of a git repository
    #[arg(value_name = "SOURCE", value_parser = Source::parse)]
    source: Source,
    /// A commit, tag or branch [default: a named set's pinned commit, or else HEAD]
    #[arg(long, value_name = "REV")]
    revision: Option<String>,
    /// Take only the YANG in this folder of the repository; repeatable
    #[arg(long, value_name = "DIR")]
    folder: Vec<String>,
    /// A module to serve; repeatable [default: all of them]
    #[arg(long, value_name = "NAME")]
    module: Vec<String>,
    /// Where fetched models are kept [default: gnmid/models in $XDG_CACHE_HOME or ~/.cache]
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
}

/// Names the file in an error.
fn in_file(path: &Path) -> impl Fn(std::io::Error) -> Error {
    move |cause| format!("{}: {cause}", path.display()).into()
}

/// Progress goes to stderr, which leaves stdout to the flags.
fn report(progress: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stderr(), "{progress}");
}

impl Fetch {
    pub(super) fn run(self) -> Result<(), Error> {
        let folder = self.download()?;
        let models = self.module.iter().fold(Models::default().folder(&folder), Models::module);
        let schema = with_dialect(models).load().map_err(|error| {
            let hint = "--folder and --module choose among them";
            format!("the files are in {}, but do not load; {hint}\n{error}", folder.display())
        })?;
        let count = schema.modules().iter().filter(|module| module.implemented).count();
        report(format_args!(
            "{count} modules load. Serve them by passing `gnmid serve` these flags:"
        ));
        let modules = self.module.iter().map(|name| format!(" --module {}", shell_word(name)));
        let folder = shell_word(&folder.to_string_lossy());
        print(format!("--yang {folder}{}\n", modules.collect::<String>()).as_bytes())
    }

    /// Fetches the models unless they are in the cache, and returns their folder there.
    fn download(&self) -> Result<PathBuf, Error> {
        let source = &self.source;
        let revision = self.revision.as_deref().unwrap_or(source.revision);
        let cache = SourceCache::open(self.cache.clone(), &source.cache_name(&self.folder))?;
        if let Some(folder) = cache.find(revision)? {
            report(format_args!("{revision} is in the cache already."));
            return Ok(folder);
        }
        let staging = cache.stage()?;
        let checkout = Checkout { url: &source.url, revision, staging: staging.path() };
        let commit = checkout.fetch()?;
        if let Some(folder) = cache.find(&commit)? {
            report(format_args!("{revision} is still {commit}, which is in the cache."));
            return Ok(folder);
        }
        let files = checkout.extract(&commit, &source.patterns(&self.folder))?;
        source.render_templates(&files)?;
        cache.keep(&files, &commit)
    }
}

/// `text`, quoted if a shell needs that.
fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || "/._-+@%".contains(c)) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
