//! A saved model as a plant or a response.

use std::rc::Rc;

use crate::formats::context::Context;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::formats::tree::{Node, Value};
use crate::linalg::{C64, CMat, Mat, Matrix};
use crate::lti::{Labels, Plant, Rational, StateSpace, Time, TimeUnit};

/// The most states of a model that is turned into transfer functions, and the relative error that this may bring.
const MOST_FACTORED: usize = 60;
const FACTORING_ERROR: f64 = 1e-8;

pub(super) enum Form {
    StateSpace {
        matrices: [Rc<Matrix>; 4],
        e: Option<Rc<Matrix>>,
    },
    /// A row for each output.
    Transfer(Vec<Vec<Rational>>),
    /// In radians per time unit.
    Response {
        frequencies: Vec<f64>,
        values: Vec<CMat>,
    },
}

impl Form {
    /// The numbers of outputs and inputs.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::StateSpace { matrices, .. } => matrices[3].shape(),
            Self::Transfer(rows) => (rows.len(), rows.first().map_or(0, Vec::len)),
            Self::Response { values, .. } => values.first().map_or((0, 0), CMat::shape),
        }
    }
}

pub(super) struct Model {
    /// Where it is in its workspace.
    pub path: String,
    pub form: Form,
    /// `None` for a gain that fits any time.
    pub time: Option<Time>,
    pub unit: Option<TimeUnit>,
    /// From each input to each output, in units of time.
    pub delays: Option<Mat>,
    /// Its lists of names may have gaps.
    pub labels: Labels,
}

/// A map with these keys, as a file without lines has it.
pub(super) fn keyed<'k>(pairs: impl IntoIterator<Item = (&'k str, Value<'static>)>) -> Node<'static> {
    let nodes = pairs.into_iter().flat_map(|(key, value)| [Value::Scalar(key.to_string().into()), value]);
    Node { line: 0, value: Value::Map(nodes.map(|value| Node { line: 0, value }).collect()) }
}

pub(super) fn array(matrix: impl Into<Matrix>) -> Value<'static> {
    Value::Array { matrix: Rc::new(matrix.into()), flat: false }
}

/// A list of names if it is complete, as a plant's must be. A note says why one is dropped.
pub(super) fn complete(reader: &mut Reader, what: &str, names: &[String], count: usize) -> Vec<String> {
    let names: Vec<_> = names.iter().map(|name| shown_in_full(name)).collect();
    let distinct: std::collections::HashSet<_> = names.iter().filter(|name| !name.is_empty()).collect();
    if distinct.len() == count && names.len() == count {
        return names;
    }
    if !distinct.is_empty() {
        reader.note(&format!("skipped the names of the {what}, since some are missing or repeated"));
    }
    Vec::new()
}

fn shown_in_full(name: &str) -> String {
    name.trim().chars().map(crate::text::printable).collect()
}

impl Model {
    pub fn plant(&self, reader: &mut Reader, context: &Context) -> Parsed<Plant> {
        let mut plant =
            self.unnamed(reader, context).map_err(|fault| fault.within(&format!("`{}`", self.path)))?;
        plant.labels.inputs = complete(reader, "inputs", &self.labels.inputs, plant.inputs());
        plant.labels.outputs = complete(reader, "outputs", &self.labels.outputs, plant.outputs());
        if let Some(unit) = context.unit.filter(|unit| self.unit.is_none() && *unit != TimeUnit::Seconds) {
            reader.note(&format!(
                "{} has no time unit of its own, so it takes the job's: {}",
                self.path,
                unit.symbol()
            ));
        }
        Ok(plant)
    }

    fn unnamed(&self, reader: &mut Reader, context: &Context) -> Parsed<Plant> {
        let dt = self.time.map(|time| ("dt", array(Mat::from_element(1, 1, time.dt().unwrap_or(0.0)))));
        let unit = self.unit.map(|unit| ("time_unit", Value::Scalar(unit.symbol().into())));
        let keys: Vec<_> = dt.into_iter().chain(unit).collect();
        match &self.form {
            Form::Transfer(rows) => self.of_functions(reader, rows, keys, context),
            Form::StateSpace { matrices, e } => {
                let all = ["A", "B", "C", "D"].into_iter().zip(matrices).chain(e.iter().map(|e| ("E", e)));
                let given = all.filter(|(key, _)| *key == "D" || matrices[0].rows() > 0);
                let given =
                    given.map(|(key, matrix)| (key, Value::Array { matrix: matrix.clone(), flat: false }));
                let mut plant = reader.plant(&keyed(keys.iter().cloned().chain(given)), context)?;
                plant.labels.states = complete(reader, "states", &self.labels.states, plant.order());
                self.delayed(reader, plant, keys, context)
            }
            Form::Response { .. } => Err(Fault::new(
                "it is a frequency response, but a model is needed here; give an ss, tf or zpk object",
            )),
        }
    }

    fn of_functions(
        &self,
        reader: &mut Reader,
        rows: &[Vec<Rational>],
        keys: Vec<(&str, Value<'static>)>,
        context: &Context,
    ) -> Parsed<Plant> {
        let entry =
            |i: usize, j: usize| (rows[i][j].clone(), self.delays.as_ref().map_or(0.0, |all| all[(i, j)]));
        let rows = (0..rows.len()).map(|i| (0..rows[i].len()).map(|j| entry(i, j)).collect());
        reader.plant_with(&keyed(keys), Some(rows.collect()), context)
    }

    /// A plant holds delays at its inputs, or in the entries of a transfer matrix.
    fn delayed(
        &self,
        reader: &mut Reader,
        plant: Plant,
        keys: Vec<(&str, Value<'static>)>,
        context: &Context,
    ) -> Parsed<Plant> {
        let Some(delays) = self.delays.as_ref().filter(|delays| !delays.is_empty()) else { return Ok(plant) };
        if delays.row_iter().all(|row| row == delays.row(0)) {
            let node = Node { line: 0, value: array(delays.rows(0, 1).into_owned()) };
            let context = Context { time: Some(plant.time()), ..context.clone() };
            return Ok(reader.delayed(&node, &plant, &context)?.unwrap_or(plant));
        }
        let is_small = plant.order() <= MOST_FACTORED && delays.len() <= MOST_FACTORED;
        reader.work(delays.len() * plant.order().min(MOST_FACTORED).pow(3))?;
        let rows = is_small.then(|| functions(&plant.dense().control())).flatten().ok_or_else(|| {
            let path = &self.path;
            Fault::new(format!("its outputs have different delays, and its transfer functions are not accurate enough to hold them; set {path}.OutputDelay = 0, and put those delays into a block diagram"))
        })?;
        reader.note(&format!(
            "the outputs of {} have different delays, so it is read as a transfer matrix",
            self.path
        ));
        self.of_functions(reader, &rows, keys, context)
    }
}

/// The transfer function of each entry, if they have the system's response beside each of its poles.
fn functions(system: &StateSpace) -> Option<Vec<Vec<Rational>>> {
    let poles = system.poles().ok()?;
    let beside = |pole: &C64| pole + C64::from_polar(0.3 * (pole - system.time.point(0.0)).norm(), 1.0);
    let points = poles.iter().map(beside).chain([C64::new(0.6, 1.1)]);
    let samples: Vec<_> =
        points.filter_map(|s| Some((s, system.at(s).filter(|g| g.norm().is_finite())?))).collect();
    let entry = |i: usize, j: usize| {
        let (b, c) = (system.b.columns(j, 1).into(), system.c.rows(i, 1).into());
        let single = StateSpace { b, c, d: system.d.view((i, j), (1, 1)).into(), ..system.clone() };
        let shape = Rational::from_roots(single.zeros().ok()?, poles.clone(), 1.0).ok()?;
        let (s, value) = samples.last()?;
        let function = shape.times(&Rational::constant((value[(i, j)] / shape.at(*s)).re)).ok()?;
        let agrees = |(s, value): &(C64, CMat)| {
            let size = value.row(i).norm().min(value.column(j).norm());
            (function.at(*s) - value[(i, j)]).norm() <= FACTORING_ERROR * size
        };
        samples.iter().all(agrees).then_some(function)
    };
    (0..system.outputs()).map(|i| (0..system.inputs()).map(|j| entry(i, j)).collect()).collect()
}
