//! The usual size of each variable, from the diagram alone, so that no start is needed in any units.
//!
//! At one frequency, a gain has its usual size where it begins to matter: where it changes the loop's characteristic
//! function by as much as that is. From zero, that is one derivative. The gains of an inner loop matter first, and
//! once they are in place those around it do. What cannot be zero, such as a time constant, is moved over the decades
//! to where the function bends most.

use super::coordinates::Axis;
use super::stand_in::Point;
use crate::diagram::{Evaluation, Place, Variable};
use crate::formulation::{self, Gain};
use crate::linalg::{C64, CVector, Vector};

/// A number with no bound stays within this factor of its usual sizes.
const REACH: f64 = 1e6;
/// A range that spans no more than this factor says the size by itself.
const NARROW: f64 = 1e3;
/// A time constant is sought in so many steps to either side, of this factor each.
const STEPS: i32 = 20;
const STRIDE: f64 = 4.0;
/// A gain that is in place has this share of its size, and a filter's time constant this share of the loop's.
const IN_PLACE: f64 = 0.5;
const FILTER: f64 = 0.1;
/// Each pole of an idle block is faster than the last by this share of the first, so that none is multiple.
const POLE_SPACING: f64 = 0.37;
/// A coordinate is linear up to this share of its variable's size.
const LINEAR: f64 = 0.1;

/// How a variable's size is found.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sort {
    /// It may be zero.
    Gain,
    /// It keeps its sign, by its range or because zero would divide.
    OneSided,
    /// An entry of a block's A, or its filter's time constant, which the frequency alone sizes.
    Timing,
}

/// The sizes at one frequency.
#[derive(Clone)]
pub(super) struct Sizes {
    /// Each has the sign that makes its feedback negative.
    pub sizes: Vec<f64>,
    /// Values of about those sizes.
    pub usual: Vec<f64>,
}

/// The entries of a table are sized and started as one.
pub(super) fn are_tied(first: &Variable, second: &Variable) -> bool {
    first.owner == second.owner
        && (first.place == second.place || matches!(first.place, Place::Breakpoint(_)))
}

pub(super) fn sorts(point: &Point) -> Vec<Sort> {
    let (variables, samples) = (&point.netlist.variables, point.netlist.samples());
    let sort = |variable: &Variable| {
        let zeroed = variables
            .iter()
            .zip(&samples)
            .map(|(own, sample)| if are_tied(variable, own) { 0.0 } else { *sample });
        match variable.place {
            Place::Entry(formulation::Variable::A(..) | formulation::Variable::Named(Gain::Tf, ..)) => {
                Sort::Timing
            }
            Place::Entry(_) => Sort::Gain,
            _ if variable.range.0 > 0.0 || variable.range.1 < 0.0 => Sort::OneSided,
            _ => {
                if point.at(&zeroed.collect::<Vec<_>>(), 0.0).is_some() {
                    Sort::Gain
                } else {
                    Sort::OneSided
                }
            }
        }
    };
    variables.iter().map(sort).collect()
}

/// The sign that a one-sided variable keeps.
fn side(variable: &Variable) -> f64 {
    if variable.range.1 <= 0.0 || variable.start.is_some_and(|start| start < 0.0) { -1.0 } else { 1.0 }
}

pub(super) fn is_narrow(Variable { range: (low, high), .. }: &Variable) -> bool {
    (1.0 / NARROW..=NARROW).contains(&(high / low))
}

pub(super) struct Sizing<'a> {
    point: &'a Point,
    variables: &'a [Variable],
    sorts: &'a [Sort],
    frequency: f64,
    found: Sizes,
    /// The gains that have no size yet, and are zero.
    waiting: Vec<usize>,
}

impl<'a> Sizing<'a> {
    pub fn at(point: &'a Point, sorts: &'a [Sort], frequency: f64) -> Sizes {
        let variables = &point.netlist.variables[..];
        let (sizes, usual) = variables
            .iter()
            .zip(sorts)
            .map(|(variable, sort)| first_guess(point, variable, *sort, frequency))
            .unzip();
        let mut sizing =
            Self { point, variables, sorts, frequency, found: Sizes { sizes, usual }, waiting: Vec::new() };
        let is_loose = |k: &usize| {
            sorts[*k] == Sort::OneSided && !is_narrow(&variables[*k]) && variables[*k].start.is_none()
        };
        let loose: Vec<_> = (0..variables.len()).filter(is_loose).collect();
        // Once a gain is sized to suit a time constant, the loop bends at that constant, whatever it is.
        sizing.zero_gains();
        loose.iter().for_each(|k| sizing.scan(*k, Self::influence_logarithms));
        sizing.size_gains();
        for _ in 0..if loose.is_empty() { 0 } else { 2 } {
            loose.iter().for_each(|k| sizing.scan(*k, Self::logarithms));
            sizing.size_gains();
        }
        sizing.found
    }

    fn ties(&self, k: usize) -> impl Iterator<Item = usize> + use<'a> {
        let variables = self.variables;
        (0..variables.len()).filter(move |other| are_tied(&variables[k], &variables[*other]))
    }

    fn set(&mut self, k: usize, size: f64, share: f64) {
        let (low, high) = self.variables[k].range;
        let size = if size > 0.0 && high <= 0.0 || size < 0.0 && low >= 0.0 { -size } else { size };
        let size = size.abs().min(low.abs().max(high.abs())).max(f64::MIN_POSITIVE.sqrt()).copysign(size);
        for own in self.ties(k) {
            (self.found.sizes[own], self.found.usual[own]) = (size, (share * size).clamp(low, high));
            self.waiting.retain(|other| *other != own);
        }
    }

    fn zero_gains(&mut self) {
        self.waiting = (0..self.variables.len())
            .filter(|k| {
                self.sorts[*k] == Sort::Gain && self.variables[*k].start.is_none_or(|start| start == 0.0)
            })
            .collect();
        self.waiting.iter().for_each(|k| self.found.usual[*k] = 0.0);
    }

    fn size_gains(&mut self) {
        self.zero_gains();
        while let Some(&first) = self.waiting.first() {
            let felt = [Self::in_loop, Self::in_maps].into_iter().find_map(|influences| {
                let rates = influences(self, &self.found.usual)?;
                let rate = |k: usize| self.ties(k).map(|own| rates[own]).sum::<f64>();
                let felt: Vec<_> = self
                    .waiting
                    .iter()
                    .map(|k| (*k, rate(*k).recip()))
                    .filter(|(_, size)| size.is_normal())
                    .collect();
                (!felt.is_empty()).then_some(felt)
            });
            // Of factors that matter only together, one is arbitrary.
            let is_entry =
                |k: &&usize| matches!(self.variables[**k].place, Place::Entry(formulation::Variable::B(..)));
            let entry = self.waiting.iter().find(is_entry).map(|k| (*k, self.found.sizes[*k]));
            let is_scanned = felt.is_none() && entry.is_none();
            felt.unwrap_or(vec![entry.unwrap_or((first, 1.0))])
                .into_iter()
                .for_each(|(k, size)| self.set(k, size, IN_PLACE));
            if is_scanned {
                self.scan(first, Self::logarithms);
            }
        }
    }

    /// How fast each variable changes the logarithm of the characteristic function.
    fn in_loop(&self, values: &[f64]) -> Option<Vector> {
        let (mut numbers, views) = self.point.at(values, 0.0)?;
        self.point.netlist.tape.differentiate(&mut numbers);
        views[0].influences(self.frequency, Evaluation { tape: &self.point.netlist.tape, numbers: &numbers })
    }

    /// How fast each variable changes the logarithm of a goal's map, at most.
    fn in_maps(&self, values: &[f64]) -> Option<Vector> {
        let (mut numbers, views) = self.point.at(values, 0.0)?;
        self.point.netlist.tape.differentiate(&mut numbers);
        let (at, mut rates) = (
            Evaluation { tape: &self.point.netlist.tape, numbers: &numbers },
            Vector::zeros(self.variables.len()),
        );
        for (_, view, window) in &self.point.places {
            let Some(map) =
                views[*view].linearized(window, self.frequency).filter(|map| map.response.norm() > 0.0)
            else {
                continue;
            };
            let [u, v] = [window.rows.len(), window.columns.len()]
                .map(|count| CVector::from_fn(count, |k, _| C64::cis(k as f64)));
            rates.zip_apply(&map.gradient(&u, &v, at), |rate, slope| {
                *rate = rate.max(slope.norm() / map.response.norm())
            });
        }
        Some(rates)
    }

    /// The logarithms of the characteristic function and of each goal's map.
    fn logarithms(&self, values: &[f64]) -> Option<Vector> {
        let (_, views) = self.point.at(values, 0.0)?;
        let map = |(_, view, window): &(usize, usize, _)| {
            views[*view]
                .linearized(window, self.frequency)
                .map_or(0.0, |map| map.response.norm().max(1e-100).ln())
        };
        let own = views[0].characteristic(self.frequency)?;
        Some(Vector::from_vec(self.point.places.iter().map(map).chain([own]).collect()))
    }

    /// The logarithm of each waiting gain's influence on the loop.
    fn influence_logarithms(&self, values: &[f64]) -> Option<Vector> {
        let rates = self.in_loop(values)?;
        Some(Vector::from_vec(self.waiting.iter().map(|k| rates[*k].abs().max(1e-100).ln()).collect()))
    }

    /// Moves a variable to where some `logarithms` bend most.
    fn scan(&mut self, k: usize, logarithms: fn(&Self, &[f64]) -> Option<Vector>) {
        let ((low, high), now) = (self.variables[k].range, self.found.sizes[k]);
        let sizes: Vec<_> = (-STEPS..=STEPS).map(|step| now * STRIDE.powi(step)).collect();
        let is_near =
            |size: f64| [size * STRIDE, size, size / STRIDE].iter().any(|own| (low..=high).contains(own));
        let probe = |size: &f64| {
            let mut values = self.found.usual.clone();
            self.ties(k).for_each(|own| values[own] = *size);
            is_near(*size).then(|| logarithms(self, &values)).flatten()
        };
        let probes: Vec<_> = sizes.iter().map(probe).collect();
        let bend = |step: usize| {
            Some(
                (probes[step - 1].as_ref()? + probes[step + 1].as_ref()? - probes[step].as_ref()? * 2.0)
                    .lp_norm(1),
            )
        };
        let bends = (1..sizes.len() - 1)
            .filter_map(|step| Some((sizes[step], bend(step).filter(|bend| *bend > 1e-3)?)));
        if let Some((size, _)) = bends.max_by(|p, q| p.1.total_cmp(&q.1)) {
            self.set(k, size, 1.0);
        }
    }
}

/// A variable's size and value before anything is measured.
fn first_guess(point: &Point, variable: &Variable, sort: Sort, frequency: f64) -> (f64, f64) {
    let ((low, high), time) = (variable.range, point.netlist.block_time(&variable.owner));
    let rate = time.boundary() - time.growth_at_decay(frequency);
    let (size, value) = match variable.place {
        Place::Entry(formulation::Variable::A(i, j)) if i == j => {
            (rate, time.growth_at_decay(frequency * (1.0 + POLE_SPACING * i as f64)))
        }
        Place::Entry(formulation::Variable::A(..) | formulation::Variable::B(..)) => (rate, 0.0),
        _ if sort == Sort::Timing => ((FILTER / frequency).clamp(low, high), FILTER / frequency),
        _ => {
            let middle =
                Some((low * high).sqrt()).filter(|middle| middle.is_normal()).unwrap_or(1.0) * side(variable);
            let guess = variable.start.filter(|start| *start != 0.0).unwrap_or(middle);
            (if sort == Sort::Gain { guess } else { guess.clamp(low, high) }, guess)
        }
    };
    (size, value.clamp(low, high))
}

/// The finite range in which a variable is searched, from its sizes at every frequency.
pub(super) fn range(
    variable: &Variable,
    sort: Sort,
    sizes: impl Iterator<Item = f64>,
    max_gain: Option<f64>,
) -> (f64, f64) {
    let (least, most) =
        sizes.fold((f64::INFINITY, 0.0), |(least, most), size| (size.abs().min(least), size.abs().max(most)));
    let ((low, high), is_filter) =
        (variable.range, matches!(variable.place, Place::Entry(entry) if entry.is_time_constant()));
    let written =
        [low, high].into_iter().filter(|end| end.is_finite()).fold(0.0, |far, end| end.abs().max(far));
    let (near, far) = match is_filter {
        true => (least / NARROW.sqrt(), NARROW * most.max(written)),
        false => (least / REACH, max_gain.unwrap_or(REACH * most).max(written)),
    };
    let (low, high) = (low.max(-far), high.min(far));
    match side(variable) {
        _ if !(is_filter || sort == Sort::OneSided) || low * high > 0.0 => (low, high),
        1.0 => (near.min(high), high),
        _ => (low, (-near).max(low)),
    }
}

pub(super) fn axis((low, high): (f64, f64), size: f64) -> Axis {
    if low > 0.0 || high < 0.0 {
        Axis::Exponential { sign: low.signum() }
    } else {
        Axis::ThroughZero { size: LINEAR * size.abs() }
    }
}
