//! Reading a scenario's `generators`.

use std::collections::HashMap;
use std::time::Duration;

use gnmid_schema::{Node, Path};

use super::Context;
use super::fields::{Field, LARGEST, Mapping};
use crate::scenario::Result;
use crate::scenario::generator::Generator;
use crate::signal::{Interval, Shape, Signal};

const KINDS: [&str; 5] = ["counter", "gauge", "wave", "random-walk", "choice"];
const SHAPES: [(&str, Shape); 4] = [
    ("sine", Shape::Sine),
    ("square", Shape::Square),
    ("triangle", Shape::Triangle),
    ("sawtooth", Shape::Sawtooth),
];
/// Whether a choice cycles through its values.
const ORDERS: [(&str, bool); 2] = [("random", false), ("cycle", true)];
const DEFAULT_STEP: Duration = Duration::from_secs(1);
/// Without a stride, a walk takes at least this many steps to cross its interval.
const STRIDES_ACROSS: f64 = 20.0;

pub(super) fn read(context: &Context<'_>, item: &Field<'_>) -> Result<Generator> {
    let fields = item.mapping(&[&["path", "every", "devices"], &KINDS[..]].concat())?;
    let path = fields.required("path")?;
    let kind = fields.one_of(&KINDS)?;
    let (mut signal, options) = match &*kind.name {
        "counter" => (counter(kind)?, Vec::new()),
        "gauge" => (Signal::Gauge(number_or_interval(kind, -LARGEST)?), Vec::new()),
        "wave" => (wave(kind)?, Vec::new()),
        "random-walk" => (random_walk(kind)?, Vec::new()),
        _ => choice(kind)?,
    };
    // Checks that a leaf can show the signal, and gives a choice its options in that leaf's type.
    let mut fit = |leaf: &Node| {
        let place = Path::to_node(context.schema, leaf.id);
        if let Signal::Choice { values, .. } = &mut signal {
            let mut typed = Vec::new();
            for option in &options {
                typed.extend(context.data(&place, option)?.as_value().cloned());
            }
            values.insert(leaf.id, typed);
        }
        let Some(cause) = signal.mismatch(leaf) else { return Ok(()) };
        Err(kind.error(format!("does not suit {}: {cause}", place.text(context.schema))))
    };
    let text = path.text()?;
    let mut first_error = None;
    let selector = Generator::narrow(context.schema, context.select(&text, path)?, &mut |leaf| {
        let Err(error) = fit(leaf) else { return true };
        first_error.get_or_insert(error);
        false
    });
    if selector.edges.is_empty() {
        let nothing =
            || path.error(format!("{text} has no state leaf, other than keys and leaf-lists"));
        return Err(first_error.unwrap_or_else(nothing));
    }
    Ok(Generator {
        selector,
        signal,
        step: fields.optional("every", Field::period)?.unwrap_or(DEFAULT_STEP),
        devices: fields.optional("devices", |field| context.devices(field))?,
    })
}

fn interval(fields: &Mapping<'_>, least: f64) -> Result<Interval> {
    let min = fields.required("min")?.number_within(least, LARGEST)?;
    let max = fields.required("max")?.number_within(least, LARGEST)?;
    if min > max {
        return Err(fields.field.error(format!("min, {min}, is above max, {max}")));
    }
    Ok(Interval { min, max })
}

/// One number, or a mapping of `min` and `max`.
fn number_or_interval(field: &Field<'_>, least: f64) -> Result<Interval> {
    if field.text().is_ok() {
        let only = field.number_within(least, LARGEST)?;
        return Ok(Interval { min: only, max: only });
    }
    interval(&field.mapping(&["min", "max"])?, least)
}

fn counter(field: &Field<'_>) -> Result<Signal> {
    let fields = field.mapping(&["rate", "start", "wrap", "jitter"])?;
    let start = fields.optional("start", |start| start.whole_number(0))?.unwrap_or(0);
    let wrap = fields.optional("wrap", |wrap| wrap.whole_number(1))?;
    if wrap.is_some_and(|wrap| wrap <= start) {
        return Err(field.error("start must be below wrap"));
    }
    let jitter = fields.optional("jitter", |jitter| jitter.number_within(0.0, 1.0))?.unwrap_or(0.0);
    let rate = number_or_interval(fields.required("rate")?, 0.0)?;
    Ok(Signal::Counter { rate, start, wrap, jitter })
}

fn wave(field: &Field<'_>) -> Result<Signal> {
    let fields = field.mapping(&["min", "max", "period", "shape", "phase"])?;
    let phase = |phase: &Field<'_>| match &*phase.text()? {
        "random" => Ok(None),
        _ => phase.number_within(0.0, 1.0).map(Some),
    };
    Ok(Signal::Wave {
        interval: interval(&fields, -LARGEST)?,
        period: fields.required("period")?.period()?,
        shape: fields.optional("shape", |shape| shape.keyword(&SHAPES))?.unwrap_or(Shape::Sine),
        phase: fields.optional("phase", phase)?.unwrap_or(Some(0.0)),
    })
}

fn random_walk(field: &Field<'_>) -> Result<Signal> {
    let fields = field.mapping(&["min", "max", "start", "stride"])?;
    let interval = interval(&fields, -LARGEST)?;
    let stride = fields.optional("stride", Field::non_negative)?;
    let stride = stride.unwrap_or((interval.max - interval.min) / STRIDES_ACROSS);
    let start =
        fields.optional("start", |start| start.number_within(interval.min, interval.max))?;
    Ok(Signal::RandomWalk { interval, start, stride })
}

/// The signal, and the values that are yet to be decoded in each leaf's type.
fn choice<'a>(field: &Field<'a>) -> Result<(Signal, Vec<Field<'a>>)> {
    let mut options = field.items();
    let mut weights = None;
    let mut is_cycle = false;
    if field.part.members().is_some() {
        let fields = field.mapping(&["values", "weights", "order"])?;
        is_cycle = fields.optional("order", |order| order.keyword(&ORDERS))? == Some(true);
        options = fields.required("values")?.items();
        weights = fields.get("weights").cloned();
    }
    if options.is_empty() {
        return Err(field.error("needs at least one value"));
    }
    let weights = match weights {
        None => (!is_cycle).then(|| vec![1.0; options.len()]),
        Some(given) if is_cycle => return Err(given.error("do not go with order: cycle")),
        Some(given) => {
            let weights: Vec<_> =
                given.items().iter().map(Field::non_negative).collect::<Result<_>>()?;
            if weights.len() != options.len() || weights.iter().all(|&weight| weight == 0.0) {
                return Err(given.error("there must be one for each value, and not all 0"));
            }
            Some(weights)
        }
    };
    Ok((Signal::Choice { values: HashMap::new(), weights }, options))
}
