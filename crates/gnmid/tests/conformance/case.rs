//! The case files.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;

use gnmid::{Backend, Builder, Models, PrefixStyle, ProtoValues, Target};
use serde::Deserialize;
use yaml_serde::{Mapping, Value};

use crate::corpus::corpus;
use crate::{Result, repository};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    target: Mapping,
    cases: Vec<Template>,
}

/// A case as it is written: one case for each row of `each`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Template {
    name: String,
    covers: Vec<String>,
    #[serde(default)]
    target: Mapping,
    each: Option<Vec<Mapping>>,
    steps: Value,
}

pub(crate) struct Case {
    group: String,
    name: String,
    pub(crate) covers: Vec<String>,
    pub(crate) target: Setup,
    pub(crate) steps: Vec<Value>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Setup {
    pub(crate) models: ModelSet,
    modules: Vec<String>,
    /// How many ports the simulator has. Without it there is no backend.
    simulator: Option<u32>,
    devices: Option<u32>,
    translators: Vec<String>,
    load: Vec<String>,
    users: Option<String>,
    allow_state_writes: bool,
    allow_faults: bool,
    proto_values: Option<String>,
    prefix_style: Option<String>,
    history_time: Option<String>,
    /// In bytes.
    history_memory: Option<usize>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ModelSet {
    #[default]
    Own,
    BuiltIn,
    Corpus,
}

/// An action, and all that must come of it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Step {
    /// The name of the subscription that the action, `stream` and `totals` are about.
    #[serde(default)]
    pub(crate) call: String,
    #[serde(default)]
    pub(crate) metadata: BTreeMap<String, String>,
    /// Who calls, with the right password.
    pub(crate) user: Option<String>,
    /// Whether a fault may have put timestamps outside the step.
    #[serde(default)]
    pub(crate) mistimed: bool,
    pub(crate) repeat: Option<u64>,
    pub(crate) reply: Option<Value>,
    pub(crate) stream: Option<Value>,
    pub(crate) totals: Option<Value>,
    /// What arrives on other subscriptions, by name.
    #[serde(default)]
    pub(crate) others: BTreeMap<String, Value>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Action {
    Capabilities(Value),
    Reflect(String),
    Reconnect(()),
    Get(Value),
    Set(Value),
    State(Value),
    Subscribe(Value),
    Open(Vec<Value>),
    Send(Value),
    Client(Gesture),
    Wait(String),
}

/// What a subscriber does other than send a message.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Gesture {
    HalfClose,
    Stall,
    Resume,
}

pub(crate) fn read_all(folder: &Path) -> Result<Vec<Case>> {
    let files = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut files = files.collect::<Result<Vec<_>>>()?;
    files.sort();
    let mut cases = Vec::new();
    for file in files {
        cases.extend(read(&file).map_err(|error| format!("{}: {error}", file.display()))?);
    }
    Ok(cases)
}

fn read(path: &Path) -> Result<Vec<Case>> {
    let file: File = yaml_serde::from_str(&std::fs::read_to_string(path)?)?;
    let group = path.file_stem().unwrap_or_default().to_string_lossy();
    let mut cases = Vec::new();
    for template in file.cases {
        let mut target = file.target.clone();
        target.extend(template.target);
        for row in template.each.unwrap_or_else(|| vec![Mapping::new()]) {
            cases.push(Case {
                group: group.to_string(),
                name: fill_text(&template.name, &row),
                covers: template.covers.clone(),
                target: yaml_serde::from_value(fill(&target.clone().into(), &row))?,
                steps: yaml_serde::from_value(fill(&template.steps, &row))?,
            });
        }
    }
    Ok(cases)
}

/// `template` with the values of `row` in place of each `$name`.
pub(crate) fn fill(template: &Value, row: &Mapping) -> Value {
    match template {
        Value::String(text) => match text.strip_prefix('$').and_then(|name| row.get(name)) {
            Some(value) => value.clone(),
            None => fill_text(text, row).into(),
        },
        Value::Sequence(items) => items.iter().map(|item| fill(item, row)).collect(),
        Value::Mapping(members) => Value::Mapping(
            members.iter().map(|(key, value)| (fill(key, row), fill(value, row))).collect(),
        ),
        Value::Tagged(tagged) => {
            let mut tagged = tagged.clone();
            tagged.value = fill(&tagged.value, row);
            Value::Tagged(tagged)
        }
        scalar => scalar.clone(),
    }
}

fn fill_text(text: &str, row: &Mapping) -> String {
    row.iter().fold(text.to_owned(), |text, (name, value)| {
        let value = match value {
            Value::String(value) => value.clone(),
            other => serde_json::to_string(other).unwrap_or_default(),
        };
        text.replace(&format!("${}", name.as_str().unwrap_or_default()), &value)
    })
}

/// The row that gives `$n` its value.
pub(crate) fn numbered(number: u64) -> Mapping {
    Mapping::from_iter([("n".into(), number.into())])
}

impl Case {
    pub(crate) fn title(&self) -> String {
        format!("{}: {} [{}]", self.group, self.name, self.covers.join(" "))
    }
}

impl Step {
    /// The timestamps that it may bring, if it took from `start` to `end`.
    pub(crate) fn times(&self, start: i64, end: i64) -> RangeInclusive<i64> {
        if self.mistimed { 0..=i64::MAX } else { start..=end }
    }

    /// A step's first member is its action.
    pub(crate) fn parse(step: &Value) -> Result<(Value, Self)> {
        let mut members = step.as_mapping().cloned().unwrap_or_default().into_iter();
        let action = members.next().ok_or("the step has no action")?;
        let rest = yaml_serde::from_value(Value::Mapping(members.collect()))?;
        Ok((Value::Mapping(Mapping::from_iter([action])), rest))
    }
}

impl Action {
    pub(crate) fn parse(action: Value) -> Result<Self> {
        Ok(yaml_serde::with::singleton_map::deserialize(action)?)
    }
}

impl Setup {
    pub(crate) fn builder(&self) -> Result<Builder> {
        let own = repository().join("tests/conformance");
        let models = match self.models {
            ModelSet::BuiltIn => Models::default(),
            ModelSet::Corpus => Models::default().yang(corpus("openconfig/models")),
            ModelSet::Own => Models::default()
                .yang(own.join("models"))
                .yang(repository().join("yang/openconfig")),
        };
        let families = own.join("families");
        let models = if self.translators.is_empty() { models } else { models.yang(&families) };
        let builder = Target::builder()
            .listen(([127, 0, 0, 1], 0))
            .insecure(true)
            .models(self.modules.iter().fold(models, Models::module))
            .allow_state_writes(self.allow_state_writes)
            .allow_faults(self.allow_faults)
            .proto_values(match self.proto_values.as_deref() {
                None | Some("auto") => ProtoValues::Auto,
                Some("message") => ProtoValues::Message,
                Some("scalar") => ProtoValues::Scalar,
                Some(other) => return Err(format!("unknown proto_values {other}").into()),
            })
            .prefix_style(match self.prefix_style.as_deref() {
                None | Some("request") => PrefixStyle::Request,
                Some("deepest") => PrefixStyle::Deepest,
                Some(other) => return Err(format!("unknown prefix_style {other}").into()),
            });
        let time = self.history_time.as_deref().map(humantime::parse_duration).transpose()?;
        let builder = time.into_iter().fold(builder, Builder::history_time);
        let builder = self.history_memory.into_iter().fold(builder, Builder::history_memory);
        let builder = self.devices.into_iter().fold(builder, Builder::devices);
        let builder = match self.simulator {
            Some(ports) => builder.backend(Backend::Sim).interfaces(ports),
            None => builder.backend(Backend::None),
        };
        let translators = self.translators.iter().map(|file| families.join(file));
        let builder = translators.fold(builder, Builder::translator);
        let data = |file| own.join("data").join(file);
        let builder = self.users.iter().map(data).fold(builder, Builder::users);
        Ok(self.load.iter().map(data).fold(builder, Builder::load))
    }
}
