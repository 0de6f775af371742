//! The keys of a measured plant.

use super::choice::Choice;
use super::sheet::Sheet;
use super::units::{Quantity, Units};
use super::{arrays, inline, touchstone};
use crate::formats::context::Context;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::formats::tree::{Fields, Node};
use crate::formats::{disk, workspace};
use crate::linalg::C64;
use crate::lti::{Measurement, Time, TimeUnit};
use crate::text::quote;

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "response", "frequency", "magnitude", "phase", "columns", "variable", "integrators", "unstable_poles", "delay",
    "dt|Ts", "time_unit", "inputs|input_names", "outputs|output_names",
    "format", "name", "description", "source", "notes", "$schema",
];

/// A broken file with such a name, and a word on frequency, is refused as a response.
const TABLE_ENDINGS: [&str; 3] = ["csv", "tsv", "txt"];
/// A table with no header is taken for a response only if it has so many rows, and is far longer than wide.
const LONG_TABLE: usize = 10;
/// Sample times that differ by this share are the same, but for a change of unit.
const SAME_PERIOD: f64 = 1e-12;

/// Whether these are the keys of a measured plant.
pub(in crate::formats) fn is_response(node: &Node) -> bool {
    node.has_any(&["response"])
}

impl Reader {
    /// The measured plant that the keys of `node` describe. A `delay` among them is multiplied into its values.
    pub fn measurement(&mut self, node: &Node, context: &Context) -> Parsed<Measurement> {
        let fields = node.fields(KEYS)?;
        fields.check_format()?;
        // The `dt` of a job is that of its controller, and does not say how the plant was measured.
        let context = Context { time: None, ..context.clone() }.with(&fields)?;
        let units = Units::read(&fields, context.unit.unwrap_or_default())?;
        let mut measurement = self.response(&fields, &units)?;
        if let Some(delayed) = fields.optional("delay", |node| self.delayed_response(node, &measurement))? {
            measurement = delayed;
        }
        if let Some(time) = context.time {
            measurement = fields.required("dt", |_| with_time(measurement, time))?;
        }
        let count = |key| fields.optional(key, Node::count).map(Option::unwrap_or_default);
        let mut measurement = measurement.with_poles(count("integrators")?, count("unstable_poles")?)?;
        let (inputs, outputs, labels) =
            (measurement.inputs(), measurement.outputs(), &mut measurement.labels);
        let file =
            fields.get("response").and_then(|field| field.node.as_text()).map(|name| name.trim().into());
        labels.name =
            fields.optional("name", Node::string)?.or(file).or(context.name).unwrap_or_else(|| self.stem());
        labels.time_unit = units.time;
        for (key, count, own) in
            [("inputs", inputs, &mut labels.inputs), ("outputs", outputs, &mut labels.outputs)]
        {
            if let Some(given) = fields.optional(key, |node| names(node, count))? {
                *own = given;
            }
        }
        Ok(measurement)
    }

    /// The table of a response that is given with no plant file; `None` if the file is something else.
    pub fn response_alone(&mut self, bytes: &[u8]) -> Option<Parsed<Measurement>> {
        let text = disk::decode(bytes).ok()?;
        let end = self.path.extension().unwrap_or_default();
        let is_table = TABLE_ENDINGS.iter().any(|own| end.eq_ignore_ascii_case(own));
        let is_touchstone = touchstone::is_touchstone(&text, &self.path);
        let sheet = match Sheet::read(&text, &self.path) {
            Ok(sheet) => sheet,
            Err(fault) => {
                return (is_touchstone || is_table && mentions_frequency(&text)).then_some(Err(fault));
            }
        };
        let is_long = sheet.grid.rows.len() >= LONG_TABLE.max(2 * sheet.columns.len());
        let is_bare = sheet.grid.preamble.is_empty() && sheet.columns.len() == 3 && is_long;
        let has_frequency = sheet.columns.iter().any(|own| own.heading.quantity == Some(Quantity::Frequency));
        if !(is_bare || is_touchstone || has_frequency) {
            return None;
        }
        let name = self.own_name();
        let units = Units::default();
        let settled =
            Choice::Only.channels(&sheet, &units).and_then(|own| sheet.units(&own.columns(), &units));
        if let Err(fault) = settled {
            let cure = format!("keys go into a plant file, beside the line `response: {name}`");
            return Some(Err(fault.and(&cure)));
        }
        Some(self.table(&sheet, &Choice::Only, &units).map(|mut measurement| {
            measurement.labels.name = name;
            measurement
        }))
    }

    /// The same for a workspace that holds a response. It keeps its own time unit, unless a job states one.
    pub fn saved_alone(
        &mut self,
        file: &workspace::Workspace,
        unit: Option<TimeUnit>,
    ) -> Parsed<Measurement> {
        let name = self.own_name();
        let samples = workspace::response(self, file)?;
        if samples.radians_per_second.is_none() {
            return Err(Fault::new(format!(
                "it holds a response, but no unit for its frequencies; give a YAML file with the two lines \
                 `response: {name}` and `frequency: Hz` (or `rad/s`)"
            )));
        }
        let units = Units::in_time(unit.unwrap_or(samples.labels.time_unit));
        let mut measurement = arrays::measurement(self, samples, &units)?;
        (measurement.labels.name, measurement.labels.time_unit) = (name, units.time);
        Ok(measurement)
    }

    /// The name of the file that is being read, with its ending.
    fn own_name(&self) -> String {
        self.path.file_name().map_or(self.stem(), |name| name.to_string_lossy().into())
    }

    fn response(&mut self, fields: &Fields, units: &Units) -> Parsed<Measurement> {
        let choice = fields.optional("columns", Choice::read)?.unwrap_or_default();
        let variable = fields.optional("variable", Node::string)?;
        let refuse = |key: &str, owner: &str| match fields.any(&[key]) {
            Some(_) => Err(Fault::new(format!("`{key}` is only for {owner}; remove that key"))),
            None => Ok(()),
        };
        let no_columns = || refuse("columns", "a table");
        let no_variable = || refuse("variable", "a MAT or NPZ file");
        fields.required("response", |node| match node.as_text() {
            Some(name) => self.follow(name, |reader, bytes| match workspace::read(bytes)? {
                Some(file) => no_columns().and_then(|()| arrays::read(reader, &file, variable, units)),
                None => {
                    no_variable()?;
                    let text = disk::decode(bytes)?;
                    let sheet = Sheet::read(&text, &reader.path)?;
                    reader.table(&sheet, &choice, units)
                }
            }),
            None if node.is_map() => {
                let points =
                    no_columns().and(no_variable()).and_then(|()| inline::read(self, node, units))?;
                self.ordered(points)
            }
            None => Err(node.expected("the name of one file")),
        })
    }

    fn table(&mut self, sheet: &Sheet, choice: &Choice, units: &Units) -> Parsed<Measurement> {
        let channels = choice.channels(sheet, units)?;
        self.spend(2 * sheet.grid.rows.len() * channels.traces.len())?;
        let (points, note) = sheet.points(&channels, units)?;
        sheet.grid.notes.iter().chain(&note).for_each(|note| self.note(note));
        if let (Choice::Only, [trace], 4..) = (choice, &channels.traces[..], sheet.columns.len()) {
            let [first, second] = trace.parts.map(|k| sheet.describe(k));
            self.note(&format!("the response was read from {first} and {second}"));
        }
        self.ordered(points)
    }

    /// The response behind one delay, or one for each input.
    fn delayed_response(&mut self, node: &Node, measurement: &Measurement) -> Parsed<Measurement> {
        let (delays, inputs) = (self.vector(node)?, measurement.inputs());
        if ![1, inputs].contains(&delays.len()) || delays.iter().any(|delay| *delay < 0.0) {
            return Err(Fault::new("give one delay, or one for each input, and none that is negative"));
        }
        let mut values = measurement.values().to_vec();
        for (value, w) in values.iter_mut().zip(measurement.frequencies()) {
            for (mut column, delay) in value.column_iter_mut().zip(delays.iter().cycle()) {
                column *= C64::cis(-w * delay);
            }
        }
        let mut delayed = Measurement::new(measurement.frequencies().into(), values)?;
        delayed.labels = measurement.labels.clone();
        Ok(delayed.with_time(measurement.time())?)
    }
}

fn mentions_frequency(text: &str) -> bool {
    let lower = text.to_lowercase();
    ["freq", "hz", "rad/s"].iter().any(|word| lower.contains(word))
}

/// A sample time must agree with one that the data's own file gives.
fn with_time(measurement: Measurement, time: Time) -> Parsed<Measurement> {
    match (measurement.time().dt(), time.dt().unwrap_or(0.0)) {
        (Some(own), given) if (own - given).abs() > SAME_PERIOD * own => {
            Err(Fault::new(format!("the response's file has the sample time {own}; remove this key")))
        }
        _ => Ok(measurement.with_time(time)?),
    }
}

fn names(node: &Node, count: usize) -> Parsed<Vec<String>> {
    let names = node.one_or_many().iter().map(Node::string).collect::<Parsed<Vec<_>>>()?;
    if !names.is_empty() && names.len() != count {
        return Err(node.fault(format!("there are {} names, but the response has {count}", names.len())));
    }
    match (1..names.len()).find(|k| names[..*k].contains(&names[*k])) {
        Some(k) => Err(node.fault(format!("the name {} is repeated; change one", quote(&names[k])))),
        None => Ok(names),
    }
}
