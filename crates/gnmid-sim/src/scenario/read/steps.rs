//! Reading a scenario's `timeline`.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::time::Duration;

use gnmid_device::by_name::entry_path;
use gnmid_device::by_name::openconfig::INTERFACE;
use gnmid_schema::{KeyFilter, Selector};
use gnmid_store::{Branch, Data, Entries};

use super::Context;
use super::fields::{Field, Mapping};
use crate::scenario::Result;
use crate::scenario::step::{Action, Step, StepEdit, StepEdits};

const TIMING: [&str; 6] = ["at", "every", "times", "devices", "stagger", "for"];
const ACTIONS: [&str; 7] =
    ["set", "delete", "link-flap", "bgp-down", "counter-reset", "reboot", "fault"];

pub(super) fn read(context: &Context<'_>, item: &Field<'_>) -> Result<Step> {
    let fields = item.mapping(&[&TIMING[..], &ACTIONS].concat())?;
    let given = fields.one_of(&ACTIONS)?;
    let (action, down_for) = match &*given.name {
        "set" | "delete" => (edits(context, given)?, None),
        "fault" => (fault(context, given)?, None),
        _ => incident(context, given)?,
    };
    let step = Step {
        line: item.part.line(),
        at: fields.optional("at", Field::duration)?.unwrap_or_default(),
        every: fields.optional("every", Field::period)?,
        times: fields.optional("times", |times| times.whole_number(1))?,
        devices: devices(context, &fields)?,
        stagger: fields.optional("stagger", Field::duration)?.unwrap_or_default(),
        lasts: fields.optional("for", Field::duration)?.or(down_for),
        action,
    };
    match (fields.get("for"), fields.get("times"), fields.get("every")) {
        (Some(lasts), ..) if given.name != "fault" => {
            Err(lasts.error("only a fault takes this; an outage has down-for"))
        }
        (_, Some(times), None) => Err(times.error("needs every")),
        (.., Some(every)) if step.lasts >= step.every => {
            Err(every.error("must be longer than the step lasts"))
        }
        _ => Ok(step),
    }
}

/// A step's devices. A fault's own `device` gives them too, so that each shard takes its share.
fn devices(context: &Context<'_>, step: &Mapping<'_>) -> Result<Option<BTreeSet<u32>>> {
    let fault = step.optional("fault", Field::members)?.unwrap_or_default();
    match (step.get("devices"), fault.iter().find(|member| member.name == "device")) {
        (Some(_), Some(second)) => Err(second.error("does not go with the step's devices")),
        (Some(given), None) | (None, Some(given)) => context.devices(given).map(Some),
        (None, None) => Ok(None),
    }
}

fn fault(context: &Context<'_>, field: &Field<'_>) -> Result<Action> {
    let members = field.members()?;
    let json = field.part.text().to_owned();
    (context.check_fault)(&json).map_err(|error| field.error(error))?;
    let name = members.iter().find(|member| member.name == "name");
    let name = name.ok_or_else(|| field.error("a fault needs a name"))?.text()?;
    Ok(Action::Fault { name, json })
}

/// The action, and its `down-for`.
fn incident(context: &Context<'_>, field: &Field<'_>) -> Result<(Action, Option<Duration>)> {
    let fields = field.mapping(match &*field.name {
        "link-flap" => &["interface", "down-for"],
        "bgp-down" => &["neighbor", "down-for"],
        "counter-reset" => &["interface"],
        _ => &["down-for"],
    })?;
    let interface = |name: &Field<'_>| {
        let path = entry_path(context.schema, INTERFACE, &name.text()?);
        path.ok_or_else(|| name.error("the models have no such interface of OpenConfig's"))
    };
    let down_for = fields.optional("down-for", Field::duration)?;
    let action = match &*field.name {
        "counter-reset" => Action::CounterReset(fields.optional("interface", interface)?),
        "reboot" => fields.required("down-for").map(|_| Action::Reboot)?,
        _ if !context.has_simulator => return Err(field.error("needs --backend sim")),
        "link-flap" => Action::LinkFlap(interface(fields.required("interface")?)?),
        _ => {
            let text = fields.required("neighbor")?.text()?;
            Action::BgpDown(text.parse().map_or(text, |address: IpAddr| address.to_string()))
        }
    };
    Ok((action, down_for))
}

fn edits(context: &Context<'_>, field: &Field<'_>) -> Result<Action> {
    let is_set = field.name == "set";
    let items = if is_set { field.members()? } else { field.items() };
    let add = if is_set { add_set } else { add_delete };
    let mut edits = StepEdits::default();
    for item in &items {
        add(context, item, &mut edits)?;
    }
    if items.is_empty() { Err(field.error("needs a path")) } else { Ok(Action::Edit(edits)) }
}

/// `field` is a value, named by its path.
fn add_set(context: &Context<'_>, field: &Field<'_>, edits: &mut StepEdits) -> Result<()> {
    let is_root = matches!(field.name.trim(), "/" | "");
    let selector =
        if is_root { Selector::default() } else { context.select(&field.name, field)? };
    let edges = std::iter::successors(selector.edges.first(), |edge| edge.next.edges.first());
    let has_partial_key = edges.last().is_some_and(|it| matches!(it.keys, KeyFilter::Partial(_)));
    if selector.targets().len() > 1 || has_partial_key {
        return Err(field.error("a set may have wildcards only for the keys on its way"));
    }
    let path = selector.first_path();
    let mut content = Branch::default();
    match (context.data(&path, field)?, path.key()) {
        (Data::Branch(root), _) if is_root => content = root,
        (Data::Branch(entry), Some(key)) => {
            let mut entries = Entries::default();
            entries.push(key.clone(), entry);
            content.insert(path.node(), Data::List(entries));
        }
        (data, _) => {
            content.insert(path.node(), data);
        }
    }
    let (config, state) = content.split(context.schema);
    if config.is_empty() && state.is_empty() {
        return Err(field.error("this sets nothing; a key is set by naming its entry"));
    }
    for (list, content) in [(&mut edits.config, config), (&mut edits.state, state)] {
        if !content.is_empty() {
            list.push(StepEdit::Set(selector.clone(), content));
        }
    }
    Ok(())
}

fn add_delete(context: &Context<'_>, field: &Field<'_>, edits: &mut StepEdits) -> Result<()> {
    let selector = context.select(&field.text()?, field)?;
    let has_config = selector.targets().iter().any(|&node| context.schema[node].config);
    let list = if has_config { &mut edits.config } else { &mut edits.state };
    list.push(StepEdit::Delete(selector));
    Ok(())
}
