//! A scenario's `timeline`.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::time::Duration;

use gnmid_backends::interface_path;
use gnmid_schema::Path;
use gnmid_server::Fault;

use super::edit::Edit;
use super::fields::{Field, Fields, Read, Setting};

const TIMING: [&str; 6] = ["at", "every", "times", "devices", "stagger", "for"];
const ACTIONS: [&str; 7] =
    ["set", "delete", "link-flap", "bgp-down", "counter-reset", "reboot", "fault"];

/// One item of the timeline.
#[derive(Debug)]
pub(super) struct Step {
    pub(super) line: Option<usize>,
    pub(super) at: Duration,
    pub(super) every: Option<Duration>,
    pub(super) times: Option<u64>,
    /// Their numbers, unless it is for all.
    pub(super) devices: Option<BTreeSet<u32>>,
    /// How much later each device comes than the one before.
    pub(super) stagger: Duration,
    pub(super) action: Action,
    /// How long until the action is undone, if ever.
    pub(super) lasts: Option<Duration>,
}

#[derive(Debug)]
pub(super) enum Action {
    Edit(Vec<Edit>),
    LinkFlap(Path),
    BgpDown(String),
    CounterReset(Option<Path>),
    Reboot,
    Fault(Fault),
}

impl Step {
    pub(super) fn read(setting: &Setting<'_>, item: &Field<'_>) -> Read<Self> {
        let fields = item.fields(&[&TIMING[..], &ACTIONS].concat())?;
        let (action, down_for) = action(setting, fields.one_of(&ACTIONS)?)?;
        let step = Self {
            line: item.part.line(),
            at: fields.optional("at", Field::duration)?.unwrap_or_default(),
            every: fields.optional("every", Field::period)?,
            times: fields.optional("times", |times| times.count(1))?,
            devices: devices(setting, &fields)?,
            stagger: fields.optional("stagger", Field::duration)?.unwrap_or_default(),
            lasts: fields.optional("for", Field::duration)?.or(down_for),
            action,
        };
        match (fields.get("for"), fields.get("times"), fields.get("every")) {
            (Some(given), ..) if !matches!(step.action, Action::Fault(_)) => {
                Err(given.flaw("only a fault takes this; an outage has down-for"))
            }
            (_, Some(times), None) => Err(times.flaw("needs every")),
            (.., Some(every)) if step.lasts >= step.every => {
                Err(every.flaw("must be longer than the step lasts"))
            }
            _ => Ok(step),
        }
    }

    pub(super) fn is_for(&self, device: u32) -> bool {
        self.devices.as_ref().is_none_or(|devices| devices.contains(&device))
    }
}

/// Whom a step is for. A fault's own `device` says so too, so that each shard takes its share.
fn devices(setting: &Setting<'_>, step: &Fields<'_>) -> Read<Option<BTreeSet<u32>>> {
    let fault = step.optional("fault", Field::members)?.unwrap_or_default();
    match (step.get("devices"), fault.iter().find(|member| member.name == "device")) {
        (Some(_), Some(second)) => Err(second.flaw("does not go with the step's devices")),
        (of_step, of_fault) => of_step.or(of_fault).map(|given| setting.devices(given)).transpose(),
    }
}

/// The action, and its `down-for`.
fn action(setting: &Setting<'_>, field: &Field<'_>) -> Read<(Action, Option<Duration>)> {
    let known: &[_] = match &*field.name {
        "link-flap" => &["interface", "down-for"],
        "bgp-down" => &["neighbor", "down-for"],
        "counter-reset" => &["interface"],
        "reboot" => &["down-for"],
        "fault" => {
            field.members()?;
            let fault = Fault::from_json(field.part.text()).map_err(|error| field.flaw(error))?;
            return Ok((Action::Fault(fault), None));
        }
        _ => return Ok((Action::Edit(edits(setting, field)?), None)),
    };
    let fields = field.fields(known)?;
    let interface = |name: &Field<'_>| {
        let path = interface_path(setting.schema, &name.text()?);
        path.ok_or_else(|| name.flaw("the models have no such interface of OpenConfig's"))
    };
    let down_for = fields.optional("down-for", Field::duration)?;
    let action = match &*field.name {
        "counter-reset" => Action::CounterReset(fields.optional("interface", interface)?),
        "reboot" => fields.need("down-for").map(|_| Action::Reboot)?,
        _ if !setting.has_simulator => return Err(field.flaw("needs --backend sim")),
        "link-flap" => Action::LinkFlap(interface(fields.need("interface")?)?),
        _ => {
            let text = fields.need("neighbor")?.text()?;
            Action::BgpDown(text.parse().map_or(text, |address: IpAddr| address.to_string()))
        }
    };
    Ok((action, down_for))
}

fn edits(setting: &Setting<'_>, field: &Field<'_>) -> Read<Vec<Edit>> {
    let edits: Read<Vec<_>> = match &*field.name {
        "set" => field.members()?.iter().map(|member| Edit::set(setting, member)).collect(),
        _ => field.items().iter().map(|item| Edit::delete(setting, item)).collect(),
    };
    Some(edits?).filter(|edits| !edits.is_empty()).ok_or_else(|| field.flaw("needs a path"))
}
