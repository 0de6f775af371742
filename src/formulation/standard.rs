//! The standard problem: one norm from w to z of one plant, which holds its weights.
//!
//! A weight's pole at the origin is a mode that y does not show, so no controller could stabilize it. But where it
//! integrates y, a controller can keep a copy. The standard plant then gives out `y + a ∫y`, and the integrator
//! becomes a part of the controller.

use crate::Result;
use crate::linalg::{self, Mat, blocks, least_squares, mul, mul_tn, norm_max, null_space, part};
use crate::lti::channel::{Channel, weighted_plant};
use crate::lti::{DensePlant, Plant, RowFactor, StateSpace, WeightedPlant, without_rounding};

/// A singular value this small, beside the largest, is rounding.
const NEGLIGIBLE: f64 = 1e-13;
/// A pole under this share of the fastest is taken to be at the origin, when a usual rate is chosen.
const AT_ORIGIN: f64 = 1e-7;
/// In discrete time the zero of `1 + a/(z − 1)` must stay well inside the circle.
const FASTEST_DISCRETE_RATE: f64 = 0.5;

/// A norm that Riccati equations can minimize.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Norm {
    Hinf,
    H2,
}

/// A goal as the norm of `plant` under `u = K y`. The true plant then gets `after · K · before`, also with no minus sign.
#[derive(Clone)]
pub(crate) struct Standard {
    pub plant: DensePlant,
    pub norm: Norm,
    pub before: StateSpace,
    pub after: StateSpace,
    /// Whether it may ask more than the goal does, so that its optimum bounds nothing.
    pub is_narrower: bool,
    /// The states around the controller that copy states of `plant`.
    pub copies: usize,
}

impl Standard {
    /// For a channel of `plant`, or of its Padé model.
    pub fn of_channel(plant: &Plant, channel: &Channel, norm: Norm) -> Result<Option<Self>> {
        Self::weighted(&weighted_plant(plant, channel)?, norm)
    }

    /// With nothing around the controller.
    pub fn new(plant: DensePlant, norm: Norm) -> Self {
        let (u, y) = plant.gain_shape();
        let [after, before] = [u, y].map(|size| StateSpace::constant(Mat::identity(size, size), plant.time));
        Self { plant, norm, before, after, is_narrower: false, copies: 0 }
    }

    /// `None` if a row with an improper weight does not roll off before the loop is closed.
    fn weighted(weighted: &WeightedPlant, norm: Norm) -> Result<Option<Self>> {
        let (WeightedPlant { maps, factors, weights, integrating, .. }, y) =
            (weighted, weighted.maps.c2.nrows());
        let mut rows = factors.iter().enumerate();
        let Some(system) =
            rows.try_fold(maps.joined(), |system, (row, factor)| multiplied(system, row, factor))
        else {
            return Ok(None);
        };
        let mut system = system.then(&weights.beside(&StateSpace::constant(Mat::identity(y, y), maps.time)));
        let integrators = factors.iter().map(|factor| factor.integrators).max().unwrap_or(0);
        let integrators = integrators + integrating.map_or(0, |_| weights.order());
        if integrators > 0 {
            system = system.without_hidden(&[maps.time.boundary().into()])?;
        }
        let mut standard = Self::new(system.with_ports(maps.gain_shape()), norm);
        standard.is_narrower = integrating.is_some();
        for _ in 0..integrators {
            let Some((states, outputs)) = hidden_integrals(&standard.plant)? else { break };
            standard = standard.reading_integrals(&states, &outputs);
        }
        Ok(Some(standard))
    }

    /// The same under controllers that integrate every y, or into every u if those are fewer.
    pub fn with_integral_action(self) -> Result<Self> {
        let (u, y) = self.plant.gain_shape();
        if self.after.order() == 0 && self.before.order() == 0 && u < y {
            let Self { plant, before, copies, .. } =
                Self::new(self.plant.transposed(), self.norm).with_integral_action()?;
            return Ok(Self {
                plant: plant.transposed(),
                after: before.transposed(),
                copies,
                is_narrower: true,
                ..self
            });
        }
        let integrated = [&self.before, &self.after].map(|own| own.parted_at_origin().1);
        if u.min(y) <= integrated.iter().map(|ki| ki.rank(NEGLIGIBLE * norm_max(ki))).sum() {
            return Ok(self);
        }
        let outputs = null_space(&integrated[0], NEGLIGIBLE)?.transpose();
        let (mut system, z) = (self.plant.joined(), self.plant.c1.nrows());
        let rows = blocks(&[&[&Mat::zeros(outputs.nrows(), z), &outputs]]);
        system = with_integrals(&system, &mul(&rows, &system.c), &mul(&rows, &system.d));
        let states =
            Mat::identity(system.order(), system.order()).rows(self.plant.order(), outputs.nrows()).into();
        let wider = Self { plant: system.with_ports((u, y)), is_narrower: true, ..self };
        Ok(wider.reading_integrals(&states, &outputs))
    }

    /// The states that the controller of the true plant needs.
    pub fn order(&self) -> usize {
        self.plant.order() + self.before.order() + self.after.order() - self.copies
    }

    /// The controller of the true plant, from that of the standard one.
    pub fn controller(&self, own: &StateSpace) -> StateSpace {
        self.before.then(own).then(&self.after).with_integrators_apart()
    }

    /// Adds to y the integrals of `outputs · y`, which are `states · x`.
    fn reading_integrals(mut self, states: &Mat, outputs: &Mat) -> Self {
        let (time, (count, y)) = (self.plant.time, outputs.shape());
        let identity = Mat::identity(count, count);
        let spread = least_squares(outputs, &identity, 0.0).unwrap_or_else(|_| outputs.transpose());
        let c = spread * usual_rate(&self.plant);
        self.plant.c2 += mul(&c, states);
        self.copies += count;
        let a = identity * time.boundary();
        self.before =
            self.before.then(&StateSpace { a, b: outputs.clone(), c, d: Mat::identity(y, y), time });
        self
    }
}

/// The system with more states: the integrals of `c x + d u`.
fn with_integrals(system: &StateSpace, c: &Mat, d: &Mat) -> StateSpace {
    let (n, more) = (system.order(), c.nrows());
    let held = Mat::identity(more, more) * system.time.boundary();
    StateSpace {
        a: blocks(&[&[&system.a, &Mat::zeros(n, more)], &[c, &held]]),
        b: blocks(&[&[&system.b], &[d]]),
        c: system.c.clone().insert_columns(n, more, 0.0),
        ..system.clone()
    }
}

/// The system with one output multiplied by a factor.
fn multiplied(mut system: StateSpace, row: usize, factor: &RowFactor) -> Option<StateSpace> {
    for _ in 0..factor.integrators {
        let n = system.order();
        system = with_integrals(&system, &system.c.select_rows(&[row]), &system.d.select_rows(&[row]));
        system.c.row_mut(row).fill(0.0);
        system.d.row_mut(row).fill(0.0);
        system.c[(row, n)] = 1.0;
    }
    for &zero in &factor.zeros {
        let (c, n) = (system.c.select_rows(&[row]), system.order());
        (system.d.row(row).amax() == 0.0).then_some(())?;
        let d = without_rounding(&(&c * &system.b), &(c.abs() * system.b.abs()));
        system.d.set_row(row, &d.row(0));
        system.c.set_row(row, &(c * (&system.a - Mat::identity(n, n) * zero)).row(0));
    }
    Some(system)
}

/// Rows P and Q for which `P x` is the integral of `Q y`, and shows each mode at the origin that y hides.
fn hidden_integrals(plant: &DensePlant) -> Result<Option<(Mat, Mat)>> {
    let ((plant, scale), n, y) = (plant.balanced(), plant.order(), plant.c2.nrows());
    let motion = &plant.a - Mat::identity(n, n) * plant.time.boundary();
    let mut equations =
        blocks(&[&[&motion, &plant.b1, &plant.b2], &[&-&plant.c2, &-&plant.d21, &-&plant.d22]]);
    let sizes: Vec<_> = equations.row_iter().map(|row| linalg::power_of_two(row.amax())).collect();
    equations.row_iter_mut().zip(&sizes).for_each(|(mut row, size)| row /= *size);
    let hidden = hidden_at_origin(&motion, &plant.c2)?;
    let mut relations = null_space(&equations.transpose(), NEGLIGIBLE)?;
    relations.apply(|entry| *entry = if entry.abs() <= NEGLIGIBLE { 0.0 } else { *entry });
    relations.row_iter_mut().zip(&sizes).for_each(|(mut row, size)| row /= *size);
    let shown = mul_tn(&part(&relations, (0, 0), (n, relations.ncols())), &hidden);
    if shown.is_empty() {
        return Ok(None);
    }
    let parts = linalg::svd(&shown, false)?;
    let rank = parts.values.iter().filter(|value| **value > NEGLIGIBLE.sqrt() * parts.values[0]).count();
    let chosen = mul(&relations, &part(&parts.u, (0, 0), (shown.nrows(), rank))).transpose();
    let states = Mat::from_fn(rank, n, |i, j| chosen[(i, j)] / scale[j]);
    Ok(echelon(states, part(&chosen, (0, n), (rank, y))))
}

/// A basis of the states that y does not show and that belong to the origin: those at rest, those that lead to them,
/// and so on.
fn hidden_at_origin(motion: &Mat, outputs: &Mat) -> Result<Mat> {
    let sizes = blocks(&[&[motion], &[outputs]]);
    let mut hidden = Mat::zeros(motion.nrows(), 0);
    loop {
        let mut equations = blocks(&[&[&(motion - mul(&hidden, &mul_tn(&hidden, motion)))], &[outputs]]);
        for (mut row, own) in equations.row_iter_mut().zip(sizes.row_iter()) {
            row /= linalg::power_of_two(own.amax());
        }
        let more = null_space(&equations, NEGLIGIBLE)?;
        if more.ncols() <= hidden.ncols() {
            return Ok(hidden);
        }
        hidden = more;
    }
}

/// The same relations, combined so that each has an output of its own with the weight 1. An integrator then reads
/// single outputs exactly where it can. `None` if there are none, or if they do not have as many outputs.
fn echelon(states: Mat, outputs: Mat) -> Option<(Mat, Mat)> {
    let own = outputs.select_columns(&linalg::pivot_columns(&outputs));
    let combine = linalg::inverse(Some(&own).filter(|own| own.is_square() && !own.is_empty())?)?;
    Some((
        mul(&combine, &states),
        without_rounding(&mul(&combine, &outputs), &(combine.abs() * outputs.abs())),
    ))
}

/// The geometric mean of the distances of a plant's poles from the origin.
fn usual_rate(plant: &DensePlant) -> f64 {
    let poles = linalg::eigenvalues(&plant.a).unwrap_or_default();
    let mut rates: Vec<_> = poles.iter().map(|pole| (pole - plant.time.boundary()).norm()).collect();
    let fastest = rates.iter().copied().fold(0.0, f64::max);
    rates.retain(|rate| *rate > AT_ORIGIN * fastest);
    let mean = (rates.iter().map(|rate| rate.ln()).sum::<f64>() / rates.len().max(1) as f64).exp();
    if plant.time.is_discrete() { mean.min(FASTEST_DISCRETE_RATE) } else { mean }
}
