//! Which traces of a table make the plant: those that the key `columns` names, or else the only one.

use super::heading::Heading;
use super::sheet::Sheet;
use super::sweep::distance;
use super::traces::{Channels, Trace};
use super::units::Quantity::{self, Frequency, Imaginary, Magnitude, Phase, Real};
use super::units::{FORMS, Units, form_of};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::CHANNELS;
use crate::formats::tree::Node;
use crate::text::{parse_number, quote};

/// Two traces are one if they differ by no more than the rounding of 0.01 dB and 0.1°.
const ROUNDING: f64 = 2e-3;
/// A message lists so many traces, and no more are compared.
const LISTED: usize = 9;
const BY_NUMBER: &str = "`columns: {frequency: 1, magnitude: 2, phase: 3}`, or with `real` and `imaginary`";

/// A name or a number for each channel, row by row.
pub(super) struct Names {
    entries: Vec<String>,
    inputs: usize,
}

/// What the key `columns` says.
#[derive(Default)]
pub(super) enum Choice {
    #[default]
    Only,
    Traces(Names),
    Columns {
        frequency: Option<String>,
        form: [Quantity; 2],
        parts: [Names; 2],
    },
}

impl Names {
    fn read(node: &Node) -> Parsed<Self> {
        if let Some(name) = node.one_or_many().first().and_then(Node::as_text) {
            if node.one_or_many().len() == 1 {
                return Ok(Self { entries: vec![name.into()], inputs: 1 });
            }
            let rows = "for several channels, write a row for each output, as in [[a, b], [c, d]]";
            return Err(node.fault(format!("a flat list is not clear; {rows}; for one, write {BY_NUMBER}")));
        }
        let rows = node.each(|row| row.each(Node::string))?;
        let inputs = rows.first().map_or(0, Vec::len);
        if inputs == 0 || rows.iter().any(|row| row.len() != inputs) {
            return Err(node.fault("give a row for each output, with an entry for each input"));
        }
        CHANNELS.check(rows.len() * inputs)?;
        Ok(Self { entries: rows.concat(), inputs })
    }
}

impl Choice {
    pub fn read(node: &Node) -> Parsed<Self> {
        if !node.is_map() {
            return Names::read(node).map(Self::Traces);
        }
        let fields = node.fields(&["frequency", "magnitude", "phase", "real", "imaginary|imag"])?;
        let form = form_of(&fields)?;
        let parts =
            [fields.required(form[0].key(), Names::read)?, fields.required(form[1].key(), Names::read)?];
        if (parts[0].inputs, parts[0].entries.len()) != (parts[1].inputs, parts[1].entries.len()) {
            return Err(
                node.fault("the two parts have different shapes; give each a column for each channel")
            );
        }
        Ok(Self::Columns { frequency: fields.optional("frequency", Node::string)?, form, parts })
    }

    pub fn channels(&self, sheet: &Sheet, units: &Units) -> Parsed<Channels> {
        match self {
            Self::Only => only(sheet, units),
            Self::Traces(Names { entries, inputs }) => {
                let all = sheet.traces();
                let traces = entries.iter().map(|name| named(sheet, &all, name, units));
                on_one_grid(sheet, traces.collect::<Parsed<_>>()?, *inputs)
            }
            Self::Columns { frequency, form, parts: [firsts, seconds] } => {
                let trace = |(first, second): (&String, &String)| {
                    let parts = [column(sheet, first, form[0])?, column(sheet, second, form[1])?];
                    Ok(Trace { name: String::new(), form: *form, parts })
                };
                let traces = firsts.entries.iter().zip(&seconds.entries).map(trace).collect::<Parsed<_>>()?;
                let channels = match frequency {
                    Some(name) => {
                        Channels { frequency: column(sheet, name, Frequency)?, traces, inputs: firsts.inputs }
                    }
                    None => on_one_grid(sheet, traces, firsts.inputs)?,
                };
                check_roles(sheet, &channels).map(|()| channels)
            }
        }
    }
}

/// The column with this number or heading, which must not say that it holds something else.
fn column(sheet: &Sheet, name: &str, quantity: Quantity) -> Parsed<usize> {
    let count = sheet.columns.len();
    let is_called = |k: &usize| match parse_number(name) {
        Some(number) => number == (k + 1) as f64,
        None => Heading::same(&sheet.columns[*k].heading.text, name),
    };
    let mut found: Vec<_> = (0..count).filter(is_called).collect();
    if found.len() > 1 {
        found.retain(|k| sheet.columns[*k].heading.quantity == Some(quantity));
    }
    let [k] = found[..] else {
        let cure = format!("give its whole heading, or its number from 1 to {count}");
        return Err(sheet.fault(format!("{} in `columns` does not name one column; {cure}", quote(name))));
    };
    let heading = &sheet.columns[k].heading;
    if heading.quantity.is_some_and(|own| own != quantity) || heading.is_other {
        let problem = format!("`columns` takes {} as `{}`", sheet.describe(k), quantity.key());
        return Err(sheet.fault(format!("{problem}, but the file says otherwise; correct one of them")));
    }
    Ok(k)
}

fn check_roles(sheet: &Sheet, Channels { frequency, traces, .. }: &Channels) -> Parsed<()> {
    let is_first = |k: usize| traces.iter().any(|trace| trace.parts[0] == k);
    let twice = traces.iter().map(|trace| trace.parts[1]).find(|k| k == frequency || is_first(*k));
    twice.or(is_first(*frequency).then_some(*frequency)).map_or(Ok(()), |k| {
        Err(sheet.fault(format!("`columns` gives {} two meanings; correct one", sheet.describe(k))))
    })
}

/// Each trace may have a column of frequencies of its own, and they must then be the same.
fn on_one_grid(sheet: &Sheet, traces: Vec<Trace>, inputs: usize) -> Parsed<Channels> {
    let frequency = sheet.frequency_for(traces[0].parts[0])?;
    for trace in &traces {
        let own = sheet.frequency_for(trace.parts[0])?;
        if own != frequency && !sheet.are_equal(own, frequency) {
            let (first, second) = (sheet.describe(frequency), sheet.describe(own));
            let cure = "measure all channels at the same frequencies";
            return Err(sheet.fault(format!("the frequencies in {first} and {second} differ; {cure}")));
        }
    }
    Ok(Channels { frequency, traces, inputs })
}

fn named(sheet: &Sheet, all: &[Trace], name: &str, units: &Units) -> Parsed<Trace> {
    let called = all.iter().filter(|trace| !trace.name.is_empty() && Heading::same(&trace.name, name));
    match &distinct(sheet, called.cloned().collect(), units)[..] {
        [trace] => Ok(trace.clone()),
        _ if all.is_empty() => Err(no_trace(sheet)),
        _ => Err(sheet.fault(format!("{} does not name one trace; {}", quote(name), listing(all)))),
    }
}

fn only(sheet: &Sheet, units: &Units) -> Parsed<Channels> {
    if sheet.header == 0 && sheet.columns.len() == 3 {
        let is_cartesian = sheet.columns[1].heading.quantity == Some(Real);
        let form = FORMS[usize::from(!is_cartesian)];
        let parts = [column(sheet, "2", form[0])?, column(sheet, "3", form[1])?];
        let traces = vec![Trace { name: String::new(), form, parts }];
        let channels = Channels { frequency: column(sheet, "1", Frequency)?, traces, inputs: 1 };
        if !is_cartesian && sheet.unit(2, Phase, units)?.is_none() {
            let other = "for real and imaginary parts, add the unit of frequency and \
                         `columns: {frequency: 1, real: 2, imaginary: 3}`";
            sheet.units(&channels.columns(), units).map_err(|fault| fault.and(other))?;
        }
        return Ok(channels);
    }
    match distinct(sheet, sheet.traces(), units) {
        traces if traces.is_empty() => Err(no_trace(sheet)),
        traces if traces.len() == 1 => on_one_grid(sheet, traces, 1),
        traces => Err(sheet.fault(format!(
            "it has {} traces; {}; for several channels, give a row for each output, as in [[a, b], [c, d]]",
            traces.len(),
            listing(&traces)
        ))),
    }
}

/// The traces without those that only say again what an earlier one says.
fn distinct(sheet: &Sheet, traces: Vec<Trace>, units: &Units) -> Vec<Trace> {
    if traces.len() == 1 || traces.len() > LISTED {
        return traces;
    }
    let read = |trace: &Trace| {
        let channels = on_one_grid(sheet, vec![trace.clone()], 1).ok()?;
        Some(sheet.points(&channels, units).ok()?.0)
    };
    let values: Vec<_> = traces.iter().map(read).collect();
    let repeats = |k: usize, earlier: usize| match (&values[k], &values[earlier]) {
        (Some(own), Some(other)) => own
            .iter()
            .zip(other)
            .all(|(p, q)| p.frequency == q.frequency && distance(&p.value, &q.value) <= ROUNDING),
        // Real and imaginary parts need no units, so they stand for a magnitude and phase that lack theirs.
        (None, _) => traces[k].name == traces[earlier].name && traces[k].form != traces[earlier].form,
        _ => false,
    };
    let is_new = |k: &usize| !(0..*k).any(|earlier| repeats(*k, earlier));
    (0..traces.len()).filter(is_new).map(|k| traces[k].clone()).collect()
}

/// What to write for each trace.
fn listing(traces: &[Trace]) -> String {
    let way = |trace: &Trace| {
        let is_unique = traces.iter().filter(|other| Heading::same(&other.name, &trace.name)).count() == 1;
        let ([a, b], [first, second]) = (trace.form.map(Quantity::key), trace.parts.map(|k| k + 1));
        match trace.name.chars().filter(|c| !c.is_control() && !"\"\\".contains(*c)).collect::<String>() {
            name if is_unique && !name.is_empty() => format!("`columns: \"{name}\"`"),
            _ => format!("`columns: {{{a}: {first}, {b}: {second}}}`"),
        }
    };
    let ways: Vec<_> = traces.iter().take(LISTED).map(way).collect();
    format!("choose by {}{}", ways.join(" or "), if traces.len() > LISTED { ", and so on" } else { "" })
}

fn no_trace(sheet: &Sheet) -> Fault {
    if let Err(fault) = sheet.check_lookalikes(FORMS.as_flattened()) {
        return fault;
    }
    let has = |quantity| !sheet.holding(quantity).is_empty();
    let count = sheet.columns.len();
    let problem = if count == 2 || has(Magnitude) && ![Phase, Real, Imaginary].into_iter().any(has) {
        let other = if count == 2 { String::new() } else { format!("; if it is there, write {BY_NUMBER}") };
        format!("it has no phase, and stability cannot be judged without it; export the phase too{other}")
    } else if sheet.is_named {
        format!(
            "the header does not say which columns hold the response; give their numbers, as in {BY_NUMBER}"
        )
    } else {
        format!("no line has a name for each of its {count} columns; give their numbers, as in {BY_NUMBER}")
    };
    sheet.fault(problem)
}
