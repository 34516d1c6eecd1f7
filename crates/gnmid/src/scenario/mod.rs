//! Scenarios: generators, a timeline, the filler and the seed.

mod edit;
mod fields;
mod generators;
mod rehearsal;
mod steps;
mod timeline;

use std::path::PathBuf;
use std::sync::Arc;

use fields::{Field, Flaw, Read, Setting};
use gnmid_backends::Census;
use gnmid_backends::scenario::{Generator, Script};
use gnmid_codec::Document;
use gnmid_schema::{Schema, decode_text};
use gnmid_store::Tree;
use steps::Step;
pub(crate) use timeline::Timeline;
use tokio::time::Instant;

use crate::Error;
use crate::backend::BackendChoices;

#[derive(Clone, Debug, Default)]
pub(crate) struct ScenarioChoices {
    pub(crate) file: Option<PathBuf>,
    pub(crate) seed: Option<u64>,
    pub(crate) fill: bool,
}

/// What the choices and their file come to.
pub(crate) struct Scenario {
    pub(crate) script: Arc<Script>,
    file: PathBuf,
    steps: Vec<Step>,
    devices: u32,
    fills: bool,
}

#[derive(Default)]
struct Content {
    seed: Option<u64>,
    fill: bool,
    generators: Vec<Generator>,
    steps: Vec<Step>,
}

impl ScenarioChoices {
    /// The flag for one of the choices that are made, if any is.
    pub(crate) fn flag(&self) -> Option<&'static str> {
        let flags = [
            (self.file.is_some(), "--scenario"),
            (self.fill, "--fill"),
            (self.seed.is_some(), "--seed"),
        ];
        flags.into_iter().find_map(|(is_given, flag)| is_given.then_some(flag))
    }

    /// The scenario for a whole fleet of so many `devices`, if any is asked for.
    pub(crate) fn read(
        &self,
        schema: &Schema,
        backend: &BackendChoices,
        devices: u32,
    ) -> Result<Option<Scenario>, Error> {
        let Some(flag) = self.flag() else { return Ok(None) };
        if let Some(real) = backend.real_device() {
            return Err(Error::Backend(format!(
                "{flag} makes data up, so it does not go with {real}"
            )));
        }
        let content = match &self.file {
            Some(file) => Content::read(file, schema, devices, backend.is_simulator())
                .map_err(|flaw| flaw.in_file(file))?,
            None => Content::default(),
        };
        let fills = self.fill || content.fill;
        let script = Script::new(schema, self.seed.or(content.seed), content.generators, fills);
        let file = self.file.clone().unwrap_or_default();
        Ok(Some(Scenario { script: Arc::new(script), file, steps: content.steps, devices, fills }))
    }
}

impl Content {
    fn read(
        file: &std::path::Path,
        schema: &Schema,
        devices: u32,
        has_simulator: bool,
    ) -> Read<Self> {
        let bytes = std::fs::read(file).map_err(|error| Flaw(None, error.to_string()))?;
        let text =
            decode_text(&bytes).map_err(|error| Flaw(Some(error.line), error.to_string()))?;
        let document = &Document::yaml(&text)?;
        let part =
            document.root().ok_or_else(|| Flaw(None, "the file holds no data".to_owned()))?;
        let origin = schema.origin("").unwrap_or_else(|| schema.whole());
        let setting = Setting { schema, origin, document, devices, has_simulator };
        let fields = Field { name: "a scenario".into(), part }.fields(&[
            "seed",
            "fill",
            "generators",
            "timeline",
        ])?;
        let items = |name| fields.get(name).map(Field::items).unwrap_or_default();
        let truths = [("true", true), ("false", false), ("yes", true), ("no", false)];
        Ok(Self {
            seed: fields.optional("seed", |seed| seed.count(0))?,
            fill: fields.optional("fill", |fill| fill.word(&truths))?.unwrap_or(false),
            generators: items("generators")
                .iter()
                .map(|item| generators::read(&setting, item))
                .collect::<Read<_>>()?,
            steps: items("timeline")
                .iter()
                .map(|item| Step::read(&setting, item))
                .collect::<Read<_>>()?,
        })
    }
}

impl Scenario {
    /// Its timeline, once that has been tried on the `tree` that the devices booted with at `start`.
    pub(crate) fn timeline(self, tree: &Tree, start: Instant) -> Result<Timeline, Error> {
        rehearsal::rehearse(&self.steps, self.devices, tree)
            .map_err(|flaw| flaw.in_file(&self.file))?;
        if self.fills {
            report_filling(tree);
        }
        Ok(Timeline { file: self.file.display().to_string(), steps: self.steps, start })
    }
}

impl Flaw {
    fn in_file(self, file: &std::path::Path) -> Error {
        Error::File { file: file.to_owned(), line: self.0, cause: self.1 }
    }
}

fn report_filling(tree: &Tree) {
    let Census { filled, conditional, unfilled } = Census::of(tree);
    let all = filled + conditional + unfilled.len();
    tracing::info!(
        "{filled} of the models' {all} leaves have a value; {conditional} are under a when or a choice, and {} were not filled",
        unfilled.len()
    );
    for leaf in unfilled {
        tracing::debug!("not filled: {}", tree.schema().schema_path(leaf));
    }
}
