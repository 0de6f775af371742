//! A block diagram as the user states it.

use super::block::Block;
use super::range::{Range, Scenario};
use super::tunable::Tunable;
use crate::lti::{Measurement, Time, TimeUnit};
use crate::text::{quote, split_names};
use crate::{Error, Result};

/// The most operating points of one diagram.
const MOST_POINTS: usize = 1000;

/// Equations for a plant and a controller, over named scalar signals.
///
/// Each method adds what the key of that name adds in a job file. Nothing is checked until the diagram is used, and
/// an error then names the equation.
///
/// ```
/// use eigenloop::diagram::{Diagram, Tunable};
///
/// let diagram = Diagram::new(["r"])
///     .parameter("m", [1.0, 2.0])
///     .plant("y", "1/(m*s + 1) * u")
///     .controller("u", "(kp + ki/s) * (r - y)")
///     .tune("kp", Tunable::between(0.1, 10.0))
///     .tune("ki", Tunable::free());
/// diagram.check()?;
/// # Ok::<(), eigenloop::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Diagram {
    pub(crate) inputs: Vec<String>,
    pub(crate) parameters: Vec<(String, Vec<f64>)>,
    pub(crate) points: Vec<Vec<(String, f64)>>,
    pub(crate) ranges: Vec<(String, Range)>,
    /// The points inside the ranges that are operating points too, after the listed ones.
    pub(crate) scenarios: Vec<Scenario>,
    /// The uncertain blocks, with their numbers of outputs and inputs.
    pub(crate) uncertain: Vec<(String, (usize, usize))>,
    pub(crate) lets: Vec<(String, String)>,
    pub(crate) blocks: Vec<(String, Block)>,
    /// Plants that are connected by the names of their signals. Each is a case that the controller must serve.
    pub(crate) systems: Vec<Block>,
    pub(crate) plant: Vec<Equation>,
    pub(crate) controller: Vec<Equation>,
    pub(crate) tune: Vec<(String, Tunable)>,
    /// The sample time of a discrete plant, and that of the controller.
    pub(crate) plant_dt: Option<f64>,
    pub(crate) controller_dt: Option<f64>,
    /// The samples by which the controller's outputs are held back.
    pub(crate) latency: usize,
    pub(crate) limits: Vec<(String, (f64, f64))>,
    pub(crate) time_unit: TimeUnit,
    /// The order of Padé models, if the user fixed it.
    pub(crate) pade: Option<usize>,
    /// The formula K, if the controller's equation is `K (r − y)`. A result then holds K.
    pub(crate) error_formula: Option<String>,
    /// Whether it stands for a job with no equations. Its one block then has the plant's time from the start.
    pub(crate) is_plain_job: bool,
    /// Whether a delay in a sampled controller is rounded to whole samples, rather than refused if it is not.
    pub(crate) rounds_delays: bool,
    /// Whether large blocks are left out, to see the rest of the loop from where they stand.
    pub(crate) cuts_out_large_blocks: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Equation {
    /// The signals that it defines.
    pub names: Vec<String>,
    pub text: String,
}

impl Equation {
    pub fn new(names: &str, text: &str) -> Self {
        Self { names: split_names(names), text: text.trim().into() }
    }

    /// Its left side.
    pub fn key(&self) -> String {
        self.names.join(", ")
    }

    /// What an error calls it.
    pub fn title(&self) -> String {
        title("the equation for", &self.key())
    }
}

/// What an error calls the thing of this name.
pub(crate) fn title(kind: &str, name: &str) -> String {
    format!("{kind} {}", quote(name))
}

/// One operating point: a value for each parameter, and one of the plants.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OperatingPoint {
    pub system: usize,
    pub parameters: Vec<(String, f64)>,
}

impl OperatingPoint {
    pub fn get(&self, name: &str) -> Option<f64> {
        self.parameters.iter().find(|parameter| parameter.0 == name).map(|parameter| parameter.1)
    }

    /// The same with other values for the ranges, which are its last parameters.
    pub fn with_ranges_at(&self, values: &[f64]) -> Self {
        let mut point = self.clone();
        point.parameters.iter_mut().rev().zip(values.iter().rev()).for_each(|(own, value)| own.1 = *value);
        point
    }
}

/// Every combination of the values; the last parameter changes fastest.
fn combinations(lists: &[(String, Vec<f64>)]) -> Vec<Vec<(String, f64)>> {
    lists.iter().fold(vec![Vec::new()], |heads, (name, values)| {
        let extend = |head: &Vec<_>| {
            values.iter().map(|value| [&head[..], &[(name.clone(), *value)]].concat()).collect::<Vec<_>>()
        };
        heads.iter().flat_map(extend).collect()
    })
}

impl Diagram {
    /// A diagram with these signals from outside, and no equations yet.
    pub fn new(inputs: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { inputs: inputs.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// A name with one value or several. Each combination is a plant, and nothing is claimed between them.
    pub fn parameter(mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.parameters.push((name.into(), values.into_iter().collect()));
        self
    }

    /// One operating point of parameters that vary together. Every point has the same names.
    pub fn point<'a>(mut self, values: impl IntoIterator<Item = (&'a str, f64)>) -> Self {
        self.points.push(values.into_iter().map(|(name, value)| (name.into(), value)).collect());
        self
    }

    /// A number that follows from others: `let` in a file.
    pub fn define(mut self, name: &str, formula: &str) -> Self {
        self.lets.push((name.into(), formula.into()));
        self
    }

    /// A fixed system that equations may use.
    pub fn block(mut self, name: &str, block: impl Into<Block>) -> Self {
        self.blocks.push((name.into(), block.into()));
        self
    }

    /// An equation of the plant. `signals` is one name, or several with commas between them.
    pub fn plant(mut self, signals: &str, right_side: &str) -> Self {
        self.plant.push(Equation::new(signals, right_side));
        self
    }

    /// A whole plant, connected by the names of its signals. With several, one controller serves each.
    pub fn system(mut self, plant: impl Into<Block>) -> Self {
        self.systems.push(plant.into());
        self
    }

    /// An equation of the controller.
    pub fn controller(mut self, signals: &str, right_side: &str) -> Self {
        self.controller.push(Equation::new(signals, right_side));
        self
    }

    /// A number, a table or a block that is to be tuned.
    pub fn tune(mut self, name: &str, tunable: Tunable) -> Self {
        self.tune.push((name.into(), tunable));
        self
    }

    /// Runs the controller every `dt`, and holds its outputs back by `delay` samples.
    pub fn sampled(self, dt: f64, delay: usize) -> Self {
        Self { controller_dt: Some(dt), latency: delay, ..self }
    }

    /// Makes the plant's equations discrete, in z, with this sample time.
    pub fn discrete(self, dt: f64) -> Self {
        Self { plant_dt: Some(dt), ..self }
    }

    /// Clips a signal of the controller in simulations and in exported code. Tuning is linear, and ignores it.
    pub fn limit(mut self, signal: &str, low: f64, high: f64) -> Self {
        self.limits.push((signal.into(), (low, high)));
        self
    }

    /// The unit of its times and frequencies. Default: seconds.
    pub fn time_unit(self, time_unit: TimeUnit) -> Self {
        Self { time_unit, ..self }
    }

    /// The names of what it tunes.
    pub fn tunables(&self) -> impl Iterator<Item = &str> {
        self.tune.iter().map(|own| own.0.as_str())
    }

    /// Its measured plants, and then its measured blocks.
    pub fn measurements(&self) -> impl Iterator<Item = &Measurement> {
        self.systems.iter().chain(self.blocks.iter().map(|own| &own.1)).filter_map(Block::measurement)
    }

    /// Whether the plant is continuous or discrete.
    pub(crate) fn plant_time(&self) -> Time {
        let own = || self.systems.first().and_then(|system| system.time()?.dt());
        self.plant_dt.or_else(own).map_or(Time::Continuous, |dt| Time::Discrete { dt })
    }

    /// Whether the controller, and so the whole loop, is continuous or sampled.
    pub(crate) fn time(&self) -> Time {
        self.controller_dt.map_or(self.plant_time(), |dt| Time::Discrete { dt })
    }

    /// The plant's equations, then the controller's.
    pub(crate) fn equations(&self) -> impl Iterator<Item = &Equation> {
        self.plant.iter().chain(&self.controller)
    }

    /// The listed points, then the scenarios.
    pub(crate) fn operating_points(&self) -> Result<Vec<OperatingPoint>> {
        let listed = self.listed_points()?;
        let inside = self.scenarios.iter().map(|own| listed[own.plant].with_ranges_at(&own.values));
        Ok(listed.iter().cloned().chain(inside).collect())
    }

    /// Each plant at each point, under each combination of the parameters, with each range at its nominal value.
    pub(crate) fn listed_points(&self) -> Result<Vec<OperatingPoint>> {
        let (systems, rows) = (self.systems.len().max(1), self.points.len().max(1));
        let count =
            self.parameters.iter().fold(systems * rows, |count, list| count.saturating_mul(list.1.len()));
        Error::check_limit("the number of plants", count, MOST_POINTS, "give the parameters fewer values")?;
        if let Some((name, _)) = self.parameters.iter().find(|list| list.1.is_empty()) {
            return Err(Error::invalid(
                title("the parameter", name),
                "it has no values; give it one or more",
            ));
        }
        let (lists, mut all) = (combinations(&self.parameters), Vec::new());
        let nominal: Vec<_> = self.ranges.iter().map(|(name, range)| (name.clone(), range.nominal)).collect();
        for (system, row) in (0..systems).flat_map(|system| (0..rows).map(move |row| (system, row))) {
            let own = self.points.get(row).map_or(&[][..], Vec::as_slice);
            all.extend(
                lists
                    .iter()
                    .map(|list| OperatingPoint { system, parameters: [own, list, &nominal].concat() }),
            );
        }
        Ok(all)
    }

    pub(crate) fn range_of(&self, name: &str) -> Option<Range> {
        self.ranges.iter().find(|own| own.0 == name).map(|own| own.1)
    }

    /// The least and the greatest value of a parameter.
    pub(crate) fn extent(&self, name: &str) -> (f64, f64) {
        if let Some(range) = self.range_of(name) {
            return (range.low, range.high);
        }
        let listed = self.parameters.iter().filter(|list| list.0 == name).flat_map(|list| &list.1);
        let values = listed.chain(self.points.iter().flatten().filter(|own| own.0 == name).map(|own| &own.1));
        values
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (value.min(low), value.max(high)))
    }

    pub(crate) fn varies(&self, name: &str) -> bool {
        let (low, high) = self.extent(name);
        low < high
    }

    /// The parameters that tell an operating point from the others.
    pub(crate) fn varying(&self, point: &OperatingPoint) -> Vec<(String, f64)> {
        point.parameters.iter().filter(|own| self.varies(&own.0)).cloned().collect()
    }

    /// Of its operating points, the listed one that is nearest to the middle of them all.
    pub(crate) fn nominal(&self, points: &[OperatingPoint]) -> usize {
        let offset = |(name, value): &(String, f64)| {
            let (low, high) = self.extent(name);
            if low < high { ((value - low) / (high - low) - 0.5).powi(2) } else { 0.0 }
        };
        let distances: Vec<f64> =
            points.iter().map(|point| point.parameters.iter().map(offset).sum()).collect();
        (0..points.len() - self.scenarios.len())
            .min_by(|i, j| distances[*i].total_cmp(&distances[*j]))
            .unwrap_or(0)
    }

    /// What to call the plant of an operating point.
    pub(crate) fn plant_name(&self, point: &OperatingPoint) -> String {
        let name = self.systems.get(point.system).map(|system| system.labels.name.clone());
        name.filter(|name| !name.is_empty()).unwrap_or_else(|| "plant".into())
    }
}
