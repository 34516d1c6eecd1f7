//! A scenario's `generators`.

use std::collections::HashMap;
use std::time::Duration;

use gnmid_backends::scenario::{Generator, Shape, Signal, Span};
use gnmid_schema::{Node, Path};

use super::fields::{Field, Fields, Flaw, Read, Setting};

const KINDS: [&str; 5] = ["counter", "gauge", "wave", "random-walk", "choice"];
const SHAPES: [(&str, Shape); 4] = [
    ("sine", Shape::Sine),
    ("square", Shape::Square),
    ("triangle", Shape::Triangle),
    ("sawtooth", Shape::Sawtooth),
];
const DEFAULT_STEP: Duration = Duration::from_secs(1);
/// Without a stride, a walk takes at least so many steps to cross its span.
const STRIDES_ACROSS: f64 = 20.0;

pub(super) fn read(setting: &Setting<'_>, item: &Field<'_>) -> Read<Generator> {
    let fields = item.fields(&[&["path", "every", "devices"], &KINDS[..]].concat())?;
    let (path, kind) = (fields.need("path")?, fields.one_of(&KINDS)?);
    let (mut signal, options) = match &*kind.name {
        "counter" => (counter(kind)?, Vec::new()),
        "gauge" => (gauge(kind)?, Vec::new()),
        "wave" => (wave(kind)?, Vec::new()),
        "random-walk" => (random_walk(kind)?, Vec::new()),
        _ => choice(kind)?,
    };
    let (text, mut first_misfit) = (path.text()?, None);
    let mut suit = |leaf: &Node| {
        let fit = fit(setting, &mut signal, &options, kind, leaf);
        fit.map_err(|misfit| first_misfit.get_or_insert(misfit).0).is_ok()
    };
    let selector = Generator::narrow(setting.schema, setting.select(&text, path)?, &mut suit);
    if selector.edges.is_empty() {
        let nothing =
            || path.flaw(format!("{text} has no state leaf, other than keys and leaf-lists"));
        return Err(first_misfit.unwrap_or_else(nothing));
    }
    Ok(Generator {
        selector,
        signal,
        step: fields.optional("every", Field::period)?.unwrap_or(DEFAULT_STEP),
        devices: fields.optional("devices", |field| setting.devices(field))?,
    })
}

/// Checks that `leaf` can show `signal`, and gives a choice its `options` in that leaf's type.
fn fit(
    setting: &Setting<'_>,
    signal: &mut Signal,
    options: &[Field<'_>],
    kind: &Field<'_>,
    leaf: &Node,
) -> Read<()> {
    let path = Path::to_node(setting.schema, leaf.id);
    if let Signal::Choice { values, .. } = signal {
        let data = options.iter().map(|option| setting.data(&path, option));
        let data: Vec<_> = data.collect::<Result<_, Flaw>>()?;
        values.insert(leaf.id, data.iter().filter_map(|data| data.as_value().cloned()).collect());
    }
    let refuse = |cause| kind.flaw(format!("does not suit {}: {cause}", path.text(setting.schema)));
    signal.misfit(leaf).map(refuse).map_or(Ok(()), Err)
}

fn span(fields: &Fields<'_>, read: fn(&Field<'_>) -> Read<f64>) -> Read<Span> {
    let (min, max) = (read(fields.need("min")?)?, read(fields.need("max")?)?);
    match min <= max {
        true => Ok(Span { min, max }),
        false => Err(fields.whole.flaw(format!("min, {min}, is above max, {max}"))),
    }
}

/// One number, or a mapping of `min` and `max`.
fn number_or_span(field: &Field<'_>, read: fn(&Field<'_>) -> Read<f64>) -> Read<Span> {
    match field.text() {
        Ok(_) => read(field).map(|only| Span { min: only, max: only }),
        Err(_) => span(&field.fields(&["min", "max"])?, read),
    }
}

fn counter(field: &Field<'_>) -> Read<Signal> {
    let fields = field.fields(&["rate", "start", "wrap", "jitter"])?;
    let start = fields.optional("start", |start| start.count(0))?.unwrap_or(0);
    let wrap = fields.optional("wrap", |wrap| wrap.count(1))?;
    if wrap.is_some_and(|wrap| wrap <= start) {
        return Err(field.flaw("start must be below wrap"));
    }
    let jitter = fields.optional("jitter", |jitter| jitter.number_within(0.0, 1.0))?.unwrap_or(0.0);
    Ok(Signal::Counter {
        rate: number_or_span(fields.need("rate")?, |rate| rate.amount())?,
        start,
        wrap,
        jitter,
    })
}

fn gauge(field: &Field<'_>) -> Read<Signal> {
    number_or_span(field, |end| end.number()).map(Signal::Gauge)
}

fn wave(field: &Field<'_>) -> Read<Signal> {
    let fields = field.fields(&["min", "max", "period", "shape", "phase"])?;
    let phase = |phase: &Field<'_>| match &*phase.text()? {
        "random" => Ok(None),
        _ => phase.number_within(0.0, 1.0).map(Some),
    };
    Ok(Signal::Wave {
        span: span(&fields, |end| end.number())?,
        period: fields.need("period")?.period()?,
        shape: fields.optional("shape", |shape| shape.word(&SHAPES))?.unwrap_or(Shape::Sine),
        phase: fields.optional("phase", phase)?.unwrap_or(Some(0.0)),
    })
}

fn random_walk(field: &Field<'_>) -> Read<Signal> {
    let fields = field.fields(&["min", "max", "start", "stride"])?;
    let span = span(&fields, |end| end.number())?;
    let stride = fields.optional("stride", Field::amount)?;
    Ok(Signal::RandomWalk {
        span,
        start: fields.optional("start", |start| start.number_within(span.min, span.max))?,
        stride: stride.unwrap_or((span.max - span.min) / STRIDES_ACROSS),
    })
}

/// The signal without its values, which each leaf reads in its own way.
fn choice<'a>(field: &Field<'a>) -> Read<(Signal, Vec<Field<'a>>)> {
    let (options, weights, is_in_turn) = match field.part.members() {
        None => (field.items(), None, false),
        Some(_) => {
            let fields = field.fields(&["values", "weights", "order"])?;
            let order = fields
                .optional("order", |order| order.word(&[("random", false), ("cycle", true)]))?;
            (fields.need("values")?.items(), fields.get("weights").cloned(), order == Some(true))
        }
    };
    if options.is_empty() {
        return Err(field.flaw("needs at least one value"));
    }
    let weights = match weights {
        None => (!is_in_turn).then(|| vec![1.0; options.len()]),
        Some(given) if is_in_turn => return Err(given.flaw("do not go with order: cycle")),
        Some(given) => {
            let weights: Vec<_> = given.items().iter().map(Field::amount).collect::<Read<_>>()?;
            if weights.len() != options.len() || weights.iter().all(|&weight| weight == 0.0) {
                return Err(given.flaw("there must be one for each value, and not all 0"));
            }
            Some(weights)
        }
    };
    Ok((Signal::Choice { values: HashMap::new(), weights }, options))
}
