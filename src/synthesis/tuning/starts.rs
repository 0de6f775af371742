//! Where the descents begin.

use rayon::prelude::*;

use super::coordinates::Coordinates;
use super::sizes::{Sizes, Sizing, Sort, are_tied, axis, is_narrow, range, sorts};
use super::stand_in::Point;
use crate::diagram::{Netlist, Place, Variable};
use crate::formulation::{self, Gain};
use crate::linalg::Random;
use crate::synthesis::goals::{Goal, Margin, Measure, StepFigure};
use crate::synthesis::race::spread;

/// The frequencies at which sizes are found: so many for each decade, and at least and at most so many.
const PER_DECADE: f64 = 1.5;
const FREQUENCIES: (usize, usize) = (5, 12);
/// They reach this factor below the slowest of note, and stay this factor under the Nyquist frequency.
const BELOW_SLOWEST: f64 = 3.0;
const UNDER_NYQUIST: f64 = 6.0;
/// With no frequency of note at all, they lie within this factor of 1.
const UNKNOWN_SPAN: f64 = 1e3;
/// A response rises or settles in about so many of its time constants.
const TIME_CONSTANTS: f64 = 3.0;
/// The decades around its size in which a start's gains lie, and by how many each differs from the others.
const STRENGTH: (f64, f64) = (-1.3, 0.3);
const SCATTER: f64 = 0.35;
/// Integral and derivative action, and a block's states, begin as this share of the rest.
const BESIDE_PROPORTIONAL: f64 = 0.3;
/// The share of the starts in which a gain has the other sign than that of negative feedback.
const CONTRARY: f64 = 0.15;

#[derive(Clone)]
pub(super) struct Start {
    pub coordinates: Coordinates,
    pub x: Vec<f64>,
}

impl Start {
    pub fn values(&self) -> Vec<f64> {
        self.coordinates.values(&self.x)
    }
}

pub(super) struct Starts {
    variables: Vec<Variable>,
    sorts: Vec<Sort>,
    by_frequency: Vec<Sizes>,
    pub ranges: Vec<(f64, f64)>,
    seed: u64,
}

/// The frequencies at which a loop may be closed: across the plant's dynamics, and those that the goals name.
pub(super) fn frequencies(netlist: &Netlist, goals: &[Goal]) -> Vec<f64> {
    let mut known = netlist.plant_frequencies();
    for goal in goals {
        let (metric, (low, high)) = (goal.measure.metric(), goal.role.limits());
        let weights = metric.arguments().channel.and_then(|channel| netlist.weights(channel).ok());
        known.extend(weights.iter().flat_map(|weights| &weights.roots).map(|root| root.norm()));
        known.extend(metric.arguments().band.iter().flat_map(|band| [band.low, band.high]));
        known.extend(low.into_iter().chain(high).filter_map(|limit| match goal.measure {
            Measure::Step(StepFigure::Rise | StepFigure::Settling(_), _) => Some(TIME_CONSTANTS / limit),
            Measure::Margin(Margin::Crossover, _) | Measure::Frequency => Some(limit),
            _ => None,
        }));
    }
    let top = netlist.time.top_frequency() / UNDER_NYQUIST;
    let known = known.into_iter().chain([top]).filter(|w| w.is_normal()).map(|w| w.min(top));
    let (low, high) = match known.fold((f64::INFINITY, 0.0), |(low, high), w| (w.min(low), w.max(high))) {
        (_, 0.0) => (1.0 / UNKNOWN_SPAN, UNKNOWN_SPAN),
        (low, high) => {
            ((low / BELOW_SLOWEST).min(top / UNKNOWN_SPAN.sqrt()), (high * BELOW_SLOWEST).min(top))
        }
    };
    let (low, high) = within_data(netlist, top).unwrap_or((low, high));
    let count = ((PER_DECADE * (high / low).log10()) as usize).clamp(FREQUENCIES.0, FREQUENCIES.1);
    (0..count).map(|k| low * (high / low).powf(k as f64 / (count - 1) as f64)).collect()
}

/// The frequencies up to `top` at which a loop around measured plants can be counted on, if it has any.
fn within_data(netlist: &Netlist, top: f64) -> Option<(f64, f64)> {
    let bands = netlist.network.measured.iter().map(|part| part.data.band());
    let (low, high) = bands.map(|band| (band.low, band.high)).reduce(|p, q| (p.0.max(q.0), p.1.min(q.1)))?;
    let high = (high / BELOW_SLOWEST).min(top);
    Some(((low * BELOW_SLOWEST).min(high), high))
}

impl Starts {
    pub fn new(point: &Point, frequencies: &[f64], seed: u64, max_gain: Option<f64>) -> Self {
        let (variables, sorts) = (point.netlist.variables.clone(), sorts(point));
        let by_frequency: Vec<_> = frequencies.par_iter().map(|w| Sizing::at(point, &sorts, *w)).collect();
        let range =
            |k: usize| range(&variables[k], sorts[k], by_frequency.iter().map(|own| own.sizes[k]), max_gain);
        Self { ranges: (0..variables.len()).map(range).collect(), variables, sorts, by_frequency, seed }
    }

    fn middle(&self) -> &Sizes {
        &self.by_frequency[self.by_frequency.len() / 2]
    }

    /// Values of the usual sizes, with no special relation between them.
    pub fn usual(&self) -> Vec<f64> {
        let Sizes { sizes, usual } = self.middle();
        let value = |k: usize| usual[k] + 0.1 * sizes[k] * (0.1 + spread(k + 1, 0.0));
        (0..sizes.len()).map(|k| value(k).clamp(self.ranges[k].0, self.ranges[k].1)).collect()
    }

    /// The value of an entry of a block's state that does nothing, from its `usual` one.
    pub fn idle(&self, k: usize, usual: f64) -> f64 {
        match self.variables[k].place {
            Place::Entry(formulation::Variable::A(i, j)) if i == j => usual,
            Place::Entry(entry) if entry.is_time_constant() => usual,
            _ => 0.0,
        }
    }

    pub fn at(&self, values: &[f64]) -> Start {
        let size = |k: usize| {
            Some(self.size_among(values, k)).filter(|size| *size != 0.0).unwrap_or(self.middle().sizes[k])
        };
        self.with_sizes(values, &Vec::from_iter((0..values.len()).map(size)))
    }

    /// The size of a given value. A small entry of a block's matrices has that of the entries which act beside it.
    fn size_among(&self, values: &[f64], k: usize) -> f64 {
        use formulation::Variable::{A, B, C};
        let largest = |is_beside: &dyn Fn(formulation::Variable) -> bool| {
            let own =
                self.variables.iter().zip(values).filter(|(other, _)| other.owner == self.variables[k].owner);
            let beside =
                own.filter(|(other, _)| matches!(other.place, Place::Entry(entry) if is_beside(entry)));
            beside.fold(0.0, |top, (_, value)| value.abs().max(top))
        };
        let rate = |state: usize| largest(&|entry| matches!(entry, A(i, _) if i == state));
        match self.variables[k].place {
            Place::Entry(A(i, j)) if i != j => rate(i).min(rate(j)).max(values[k].abs()),
            Place::Entry(B(state, _)) => largest(&|entry| matches!(entry, B(i, _) if i == state)),
            Place::Entry(C(_, state)) => largest(&|entry| matches!(entry, C(_, j) if j == state)),
            _ => values[k],
        }
    }

    fn with_sizes(&self, values: &[f64], sizes: &[f64]) -> Start {
        let axes = self.ranges.iter().zip(sizes).map(|(range, size)| axis(*range, *size)).collect();
        let coordinates = Coordinates { axes, ranges: self.ranges.clone() };
        Start { x: coordinates.of(values), coordinates }
    }

    /// The start that the user's first guesses make, if there are any.
    pub fn guessed(&self) -> Option<Start> {
        let values = self
            .variables
            .iter()
            .zip(&self.middle().usual)
            .map(|(variable, usual)| variable.start.unwrap_or(*usual));
        self.variables
            .iter()
            .any(|variable| variable.start.is_some())
            .then(|| self.at(&values.collect::<Vec<_>>()))
    }

    /// Random start number `index`, tuned to one of the frequencies.
    pub fn random(&self, index: usize) -> Start {
        let (mut random, tuning) =
            (Random::new(self.seed, index as u64), &self.by_frequency[index % self.by_frequency.len()]);
        let strength = random.uniform(STRENGTH.0, STRENGTH.1);
        let (mut values, mut signs) = (Vec::<f64>::new(), Vec::<f64>::new());
        for (k, variable) in self.variables.iter().enumerate() {
            let sibling = (0..k).find(|other| self.variables[*other].owner == variable.owner);
            let contrary = if random.uniform(0.0, 1.0) < CONTRARY { -1.0 } else { 1.0 };
            signs.push(sibling.map_or(contrary, |other| signs[other]));
            let tied = sibling.filter(|other| are_tied(variable, &self.variables[*other]));
            values.push(tied.map_or_else(
                || self.draw(k, tuning, signs[k] * 10f64.powf(strength), &mut random),
                |other| values[other],
            ));
        }
        self.with_sizes(&values, &tuning.sizes)
    }

    fn draw(&self, k: usize, tuning: &Sizes, strength: f64, random: &mut Random) -> f64 {
        let ((low, high), size, variable) = (self.ranges[k], tuning.sizes[k], &self.variables[k]);
        let (scatter, share) = (10f64.powf(SCATTER * random.normal()), random.uniform(0.0, 1.0));
        let is_bounded = variable.range.0.is_finite() && variable.range.1.is_finite();
        let anywhere =
            if low * high > 0.0 { low * (high / low).powf(share) } else { low + share * (high - low) };
        let value = match (variable.place, self.sorts[k]) {
            (Place::Entry(formulation::Variable::A(..)), _) => {
                tuning.usual[k] + BESIDE_PROPORTIONAL * size * random.normal()
            }
            (Place::Entry(formulation::Variable::B(..)), _) => size * random.normal(),
            (Place::Entry(formulation::Variable::C(..)), _) => {
                BESIDE_PROPORTIONAL * strength * size * random.normal()
            }
            (Place::Entry(formulation::Variable::Named(Gain::Ki | Gain::Kd, ..)), _) => {
                BESIDE_PROPORTIONAL * strength * size * scatter
            }
            (_, Sort::OneSided) if is_narrow(variable) || is_bounded && random.uniform(0.0, 1.0) < 0.5 => {
                anywhere
            }
            (_, Sort::OneSided | Sort::Timing) => size * scatter * scatter,
            (_, Sort::Gain) if size.abs() >= low.abs().max(high.abs()) => anywhere,
            (_, Sort::Gain) => strength * size * scatter,
        };
        [value, -value].into_iter().find(|value| (low..=high).contains(value)).unwrap_or(if is_bounded {
            anywhere
        } else {
            value
        })
    }

    /// A jump from a good point, large enough to leave its basin.
    pub fn near(&self, index: usize, from: &Start) -> Start {
        let mut random = Random::new(self.seed, index as u64);
        let scatter = 10f64.powf(random.uniform(-1.0, 0.0));
        let x: Vec<_> =
            from.x.iter().take(self.variables.len()).map(|u| u + scatter * random.normal()).collect();
        Start { x: from.coordinates.of(&from.coordinates.values(&x)), coordinates: from.coordinates.clone() }
    }
}
