//! From a plant to its Hankel singular values and its reduced plant.

use super::low_rank::{self, Surrogate};
use super::parts::Parts;
use super::result::{HankelValues, Reduction, ReductionMethod, Target};
use crate::lti::plant::MOST_DENSE;
use crate::lti::{Delayed, Labels, Plant, StateSpace};
use crate::{Breakdown, Error, Result};

/// Up to this many states, a sparse plant that low-rank Gramians fail on is taken as dense, which needs minutes.
const DENSE_IF_NEED_BE: usize = 2000;
/// How many square matrices of the plant's order the dense way holds at once.
const DENSE_MATRICES: usize = 32;

/// The Hankel singular values of a plant, from w and u together to z and y together. See [`reduce`].
pub fn hankel_values(plant: &Plant) -> Result<HankelValues> {
    Ok(Balanced::new(plant)?.hankel(plant))
}

/// A plant with fewer states, by the square-root method of balancing.
///
/// Poles that are unstable or on the stability boundary are kept, and the rest is reduced. The H∞ error is at most
/// twice the sum of the discarded Hankel singular values. The bound adds an allowance for rounding, and is computed
/// in floating point: it is no certificate. Delays at the inputs stay as they are, and change neither number.
/// States that no input reaches or no output sees are dropped, so the order may be less than the target.
///
/// A sparse plant of over 600 states is reduced through low-rank Gramians, and its figures are then
/// [estimates](HankelValues::low_rank).
///
/// # Errors
/// If the order is too low for the unstable poles, no order meets the tolerance, one input has several delays, or
/// a large plant has too many signals or unstable poles.
///
/// ```
/// use eigenloop::lti::{ReductionMethod, Target, Time, reduce};
/// use eigenloop::{Plant, StateSpace, nalgebra::dmatrix};
/// let (a, b, c) = (dmatrix![-1.0, 0.0; 0.0, -100.0], dmatrix![1.0; 1.0], dmatrix![1.0, 1.0]);
/// let plant = Plant::plain(&StateSpace::new(a, b, c, dmatrix![0.0], Time::Continuous)?);
/// let lag = reduce(&plant, Target::Order(1), ReductionMethod::Residualize)?;
/// assert!(lag.error <= lag.bound && lag.bound < 0.01);
/// # Ok::<(), eigenloop::Error>(())
/// ```
pub fn reduce(plant: &Plant, target: Target, method: ReductionMethod) -> Result<Reduction> {
    if let Target::Tolerance(tolerance) = target
        && !(tolerance > 0.0 && tolerance.is_finite())
    {
        return Err(Error::invalid("the option `tolerance`", "it must be positive and finite"));
    }
    let mut balanced = Balanced::new(plant)?;
    let stable = balanced.stable_model(&balanced.hankel(plant), target, method)?;
    let mut peak = balanced.parts.error(&stable)?;
    if let Some(surrogate) = &mut balanced.surrogate {
        peak = surrogate.error(&balanced.parts.stable, &stable, peak.frequency);
    }
    let (hankel, system) = (balanced.hankel(plant), balanced.kept().parallel(&stable)?);
    let bound = hankel.bound(system.order()).unwrap_or(f64::INFINITY);
    let mut warnings = hankel.warnings();
    warnings.extend(balanced.shortfall(target, system.order(), bound));
    let (error, frequency) = (peak.gain, peak.frequency);
    Ok(Reduction { plant: like(plant, &system)?, system, method, hankel, bound, error, frequency, warnings })
}

/// A plant that is ready to be cut at any order.
struct Balanced {
    /// Of the plant itself, or of its surrogate's stable model.
    parts: Parts,
    surrogate: Option<Surrogate>,
}

impl Balanced {
    fn new(plant: &Plant) -> Result<Self> {
        if plant.is_large() && plant.is_sparse() {
            let found = low_rank::surrogate(plant);
            let is_sound = found.as_ref().is_ok_and(|(_, surrogate)| surrogate.is_sound());
            if is_sound || plant.order() > DENSE_IF_NEED_BE {
                return found.map(|(parts, surrogate)| Self { parts, surrogate: Some(surrogate) });
            }
        }
        let cure = "a larger one needs a sparse A";
        Error::check_limit("the order of a dense plant to reduce", plant.order(), MOST_DENSE, cure)?;
        plant.check_dense_width()?;
        Error::check_memory("a dense reduction", DENSE_MATRICES * plant.order().pow(2), cure)?;
        let parts = match &plant.delayed {
            Some(delayed) => Parts::new(&undelayed(plant, delayed)?)?,
            None => Parts::new(&plant.dense().joined())?,
        };
        Ok(Self { parts, surrogate: None })
    }

    fn kept(&self) -> &StateSpace {
        self.surrogate.as_ref().map_or(&self.parts.kept, |surrogate| &surrogate.kept)
    }

    fn hankel(&self, plant: &Plant) -> HankelValues {
        HankelValues {
            name: plant.labels.name.clone(),
            states: plant.delayed.as_ref().map_or(plant.order(), |delayed| delayed.core.order()),
            unstable: self.kept().order(),
            values: self.parts.balancing.values().to_vec(),
            rounding: self.parts.rounding,
            low_rank: self.surrogate.as_ref().map(|surrogate| surrogate.fit),
        }
    }

    /// The reduced stable part. Where a cut would not be stable, it takes the next one that still meets the target.
    fn stable_model(
        &self,
        hankel: &HankelValues,
        target: Target,
        method: ReductionMethod,
    ) -> Result<StateSpace> {
        let (unstable, rank) = (hankel.unstable, self.parts.balancing.rank());
        let bound = |stable: usize| hankel.bound(unstable + stable).unwrap_or(f64::INFINITY);
        let orders: Vec<usize> = match target {
            Target::Order(order) if order < unstable => return Err(too_few(order, hankel)),
            Target::Order(order) => (0..=rank.min(order - unstable)).rev().collect(),
            Target::Tolerance(tolerance) if bound(rank) >= tolerance => {
                let problem = format!(
                    "no order of {} has a bound below {:.3e}; use a larger tolerance",
                    hankel.name,
                    bound(rank)
                );
                return Err(Error::invalid("the option `tolerance`", problem));
            }
            Target::Tolerance(tolerance) => (0..=rank).filter(|order| bound(*order) < tolerance).collect(),
        };
        let mut models = orders.into_iter().filter_map(|order| self.parts.reduced(order, method).transpose());
        models.next().unwrap_or_else(|| Err(Breakdown("the search for a stable reduced model").into()))
    }

    /// Why the result is not what was asked for, if it is not.
    fn shortfall(&self, target: Target, order: usize, bound: f64) -> Option<String> {
        let asked = match target {
            Target::Order(asked) => asked,
            Target::Tolerance(tolerance) => {
                let why =
                    "the last sample of the plant widened the bound past the tolerance; use a smaller one";
                return (bound >= tolerance).then(|| why.into());
            }
        };
        let why = match order - self.kept().order() == self.parts.balancing.rank() {
            true => "more would add nothing to its response",
            false => "a cut between equal or negligible Hankel values would not be stable",
        };
        (order < asked).then(|| format!("the reduced plant has order {order}, not {asked}: {why}"))
    }
}

fn too_few(order: usize, HankelValues { name, unstable, .. }: &HankelValues) -> Error {
    let problem = format!(
        "it is {order}, but the unstable and marginal poles of {name} are all kept, and they need {unstable}; use \
         at least {unstable}"
    );
    Error::invalid("the option `order`", problem)
}

/// The system behind the delays. One delay on each input only turns that input's phase, which changes no norm.
fn undelayed(plant: &Plant, delayed: &Delayed) -> Result<StateSpace> {
    let fan_out = delayed.fan_out();
    if fan_out.column_iter().all(|channels| channels.sum() <= 1.0) {
        return Ok(StateSpace::constant(fan_out, plant.time).then(&delayed.core));
    }
    let problem = "the entries of one input have different delays, which a reduced state-space plant cannot hold; \
                   give each input one delay, or sample the plant first";
    Err(Error::invalid(&plant.labels.name, problem))
}

/// `system` as a plant with the signals, names and delays of `original`.
fn like(original: &Plant, system: &StateSpace) -> Result<Plant> {
    let ((z, w), mut blocks) = (original.blocks.d11.shape(), Plant::plain(system).blocks);
    blocks.split_off(z, w);
    let mut plant = Plant::new(blocks, system.time)?;
    plant.labels = Labels { states: Vec::new(), ..original.labels.clone() };
    let Some(delayed) = &original.delayed else { return Ok(plant) };
    let mut delays = vec![0.0; delayed.inputs];
    delayed.channels.iter().for_each(|(input, delay)| delays[*input] = *delay);
    plant.with_input_delays(&delays, delayed.pade_is_fixed.then_some(delayed.pade))
}

impl Plant {
    /// The plain plant from u to y, without w and z.
    pub fn control_part(&self) -> Self {
        let (mut plant, zeros) = (self.clone(), crate::Matrix::zeros);
        let (n, inputs, outputs, blocks) = (self.order(), self.inputs(), self.outputs(), &mut plant.blocks);
        (blocks.b1, blocks.c1) = (zeros(n, 0), zeros(0, n));
        (blocks.d11, blocks.d12, blocks.d21) = (zeros(0, 0), zeros(0, inputs), zeros(outputs, 0));
        (plant.labels.disturbances, plant.labels.performance) = Default::default();
        plant
    }
}
