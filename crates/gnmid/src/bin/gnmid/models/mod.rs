//! `gnmid models`, and the flags that choose models for any command.

mod coverage;
mod deviations;
mod fetch;
mod flags;
mod lint;
mod list;
mod table;
mod tree;

pub(crate) use flags::ModelFlags;
use gnmid_schema::{LoadError, PathError, PathText, Suggestion};
use gnmid_translate::TranslatorError;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the modules that would be served
    List(list::List),
    /// Show the nodes, with their types and gNMI paths
    Tree(tree::Tree),
    /// Check modules against guidelines for writing them
    Lint(lint::Lint),
    /// Write a module that marks every node of another as not supported, to edit for a translator
    Deviations(deviations::Deviations),
    /// Show how much of each module a translator's deviations leave
    Coverage(coverage::Coverage),
    /// Download models with git, and print the flags that serve them
    Fetch(fetch::Fetch),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ModelsError {
    #[error(transparent)]
    Load(#[from] LoadError),
    #[error(transparent)]
    Translator(#[from] TranslatorError),
    #[error("--module and --features have no effect here: the translator chooses its modules")]
    ChoiceWithTranslator,
    #[error("{0}: {1}")]
    Path(PathText, Box<PathError>),
    #[error("unknown origin {0:?}{1}")]
    Origin(String, Suggestion),
    #[error(transparent)]
    Fetch(#[from] fetch::FetchError),
    #[error("module {0} defines no nodes")]
    NoNodes(String),
    #[error("departures from the guidelines: {0}")]
    Lint(usize),
    #[error("cannot write the output: {0}")]
    Output(#[from] std::io::Error),
}

impl Command {
    pub(crate) fn run(self) -> Result<(), ModelsError> {
        match self {
            Self::List(list) => list.run(),
            Self::Tree(tree) => tree.run(),
            Self::Lint(lint) => lint.run(),
            Self::Deviations(deviations) => deviations.run(),
            Self::Coverage(coverage) => coverage.run(),
            Self::Fetch(fetch) => fetch.run(),
        }
    }
}
