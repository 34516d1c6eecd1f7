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

use super::{load, print};
use crate::Error;

#[derive(clap::Args)]
pub(crate) struct Fetch {
    /// openconfig, ietf, sonic, or the URL or path of a git repository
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
    /// A folder of YANG files that only supplies what the fetched modules import; repeatable
    #[arg(long, value_name = "DIR")]
    import_dir: Vec<PathBuf>,
    /// Repair or leave out faulty YANG, rather than refuse it
    #[arg(long)]
    lenient: bool,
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
        if self.source.is_for_imports && self.module.is_empty() {
            report(format_args!("Let other models import these by adding this flag:"));
            return print(format!("{}\n", path_flag("--import-dir", &folder)).as_bytes());
        }
        let mut models = Models::default().folder(&folder).lenient(self.lenient);
        models = self.import_dir.iter().fold(models, Models::import_folder);
        models = self.module.iter().fold(models, Models::module);
        let schema = load(with_dialect(models)).map_err(|error| {
            let hint = "--folder and --module choose among them";
            format!("the files are in {}, but do not load; {hint}\n{error}", folder.display())
        })?;
        let count = schema.modules().iter().filter(|module| module.implemented).count();
        report(format_args!(
            "{count} modules load. Serve them by passing `gnmid serve` these flags:"
        ));
        let mut flags = vec![path_flag("--yang", &folder)];
        flags.extend(self.import_dir.iter().map(|folder| path_flag("--import-dir", folder)));
        flags.extend(self.module.iter().map(|name| format!("--module {}", shell_word(name))));
        if self.lenient {
            flags.push("--lenient".to_owned());
        }
        print(format!("{}\n", flags.join(" ")).as_bytes())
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

fn path_flag(flag: &str, path: &Path) -> String {
    format!("{flag} {}", shell_word(&path.to_string_lossy()))
}

/// `text`, quoted if a shell needs that.
fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || "/._-+@%".contains(c)) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
