//! D-K iteration on the nominal plant, for a diagram that tunes one block: a Riccati controller for the scaled plant,
//! then the scales that suit that controller, in turn. What it finds is reduced, and is the start of a search.

use super::scale_fit::{Sample, Scale};
use crate::Result;
use crate::diagram::{Binding, Instance, Tuned, Value};
use crate::formulation::{Form, FullOrder, Norm, Standard, Structure};
use crate::linalg::{CMat, Mat, largest_singular_value};
use crate::lti::{BlockStructure, Controller, DensePlant, Feedback, Map, Model, Skewed, StateSpace, Time};
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::goals::{Goal, Measure};
use crate::synthesis::problem::Problem;
use crate::synthesis::truncations::Truncations;
use crate::synthesis::watch::Watch;

const MOST_ITERATIONS: usize = 12;
/// A step that gains less than this share ends the iteration. It then creeps, and the search does better from there.
const LEAST_GAIN: f64 = 0.01;
/// The share above its optimum at which a Riccati controller is taken, which keeps its poles moderate.
const SLACK: f64 = 5e-3;
/// The frequencies of the D step, and the factor by which they reach beyond the loop's poles.
const FREQUENCIES: usize = 120;
const BEYOND: f64 = 10.0;
/// A scale is fitted where the bound is near its peak, by this power, and grows when the scale is off by this logarithm.
const NEAR_PEAK: i32 = 2;
const OFF: f64 = 0.5;
/// The least weight of a frequency, and that from which it counts as one where the scale matters.
const LEAST_WEIGHT: f64 = 0.02;
const WEIGHTY: f64 = 0.7;
/// The order of the Padé models, and the most states of a scaled plant.
const PADE: usize = 3;
const MOST_STATES: usize = 120;
/// For full order, the controller keeps the fewest states that cost no more than this share.
const REDUCTION_COST: f64 = 2e-3;

/// The plant from the goal's and the uncertain blocks' inputs and from u, to their outputs and to y.
struct Iteration {
    standard: Standard,
    /// The same in continuous time, by the bilinear map if need be.
    plant: DensePlant,
    shapes: Vec<(usize, usize)>,
    counted: usize,
}

/// A controller with its bound, and the scaled plant that it was made for.
struct Step {
    scaled: DensePlant,
    controller: StateSpace,
    peak: f64,
}

/// The one block that a job tunes, if D-K iteration can give it.
fn free_block(job: &DiagramJob) -> Option<(&str, &Structure)> {
    let [(name, tunable)] = &job.diagram.tune[..] else { return None };
    let structure = tunable.structure.as_ref()?;
    let has_blocks =
        !job.diagram.uncertain.is_empty() && structure.is_free() && structure.general_order() > 0;
    (structure.form == Form::Full || has_blocks && !structure.integral).then_some((name, structure))
}

/// Values for a job whose goals meet its uncertain blocks; `None` if the iteration does not apply, or finds nothing.
pub(super) fn start(job: &DiagramJob, watch: &Watch<'_>) -> Result<Option<Tuned>> {
    let is_peak = |goal: &&Goal| matches!(goal.measure, Measure::Hinf(..) | Measure::Mu(..));
    let Some(((name, structure), goal)) = free_block(job).zip(job.goals.iter().find(is_peak)) else {
        return Ok(None);
    };
    // The search that follows needs no start, so a loop that the equations cannot take is no error here.
    let Some(iteration) = Iteration::new(job, goal).ok().flatten() else { return Ok(None) };
    let order = (structure.form != Form::Full).then(|| structure.general_order());
    let reduced = iteration.run(watch).and_then(|best| iteration.reduced(&best, order));
    let block = reduced.and_then(|controller| iteration.block(job, &controller));
    Ok(block.map(|block| {
        Tuned::default().with(
            name,
            Value::Block(Controller::new(
                block.modal_form().unwrap_or(block).balanced().0,
                Feedback::Positive,
            )),
        )
    }))
}

impl Iteration {
    /// A sampled controller on a continuous plant is taken as continuous.
    fn new(job: &DiagramJob, goal: &Goal) -> Result<Option<Self>> {
        let mut diagram = job.diagram.clone();
        if !diagram.plant_time().is_discrete() {
            (diagram.controller_dt, diagram.latency) = (None, 0);
        }
        let mut points = diagram.listed_points()?;
        points = Vec::from_iter((0..points.len()).filter(|k| goal.applies_to(*k)).map(|k| points[k].clone()));
        let netlist = diagram.netlist_for(&points[diagram.nominal(&points)], Binding::Open, &[])?;
        let metric = goal.measure.metric();
        let Some((channel, gain)) = metric.arguments().channel.zip(metric.gain(&netlist)?) else {
            return Ok(None);
        };
        let (plant, weighted) = Instance { netlist, order: PADE }.around_open_block(channel)?;
        let Some(standard) = Standard::of_channel(&plant, &weighted, Norm::Hinf)? else { return Ok(None) };
        Ok(standard.plant.continuous_image().map(|plant| Self {
            standard,
            plant,
            shapes: gain.shapes,
            counted: gain.counted,
        }))
    }

    /// The plant between the scales of the uncertain blocks, with the rows that count divided by `level`.
    fn scaled(&self, scales: &[Scale], level: f64) -> DensePlant {
        let ((u, y), gain) = (self.plant.gain_shape(), |size: usize, gain: f64| {
            StateSpace::constant(Mat::identity(size, size) * gain, Time::Continuous)
        });
        let side = |first: StateSpace, is_right: bool, last: usize| {
            let copies = scales.iter().zip(&self.shapes[1..]).flat_map(|(scale, shape)| {
                vec![scale.system(is_right); if is_right { shape.0 } else { shape.1 }]
            });
            copies.fold(first, |all, copy| all.beside(&copy)).beside(&gain(last, 1.0))
        };
        let first = if self.counted < self.shapes.len() { level.recip() } else { 1.0 };
        let (right, left) =
            (side(gain(self.shapes[0].0, 1.0), true, u), side(gain(self.shapes[0].1, first), false, y));
        right.then(&self.plant.joined()).then(&left).balanced().0.with_ports((u, y))
    }

    fn run(&self, watch: &Watch<'_>) -> Option<Step> {
        let (mut scales, mut level) = (Vec::<Scale>::new(), 1.0);
        let (mut scaled, mut best) = (self.plant.clone(), None::<Step>);
        let (cutoff, goes_on) = (watch.cutoff(watch.deadline), || watch.step(f64::INFINITY).is_continue());
        for _ in 0..MOST_ITERATIONS {
            let solver = (scaled.order() <= MOST_STATES)
                .then(|| FullOrder::new(&scaled, Norm::Hinf, 0.0, &cutoff).ok());
            let controller = solver.flatten().map(|mut own| own.controller(SLACK, &goes_on).controller);
            let swept = controller.and_then(|controller| Some((self.swept(&controller)?, controller)));
            let least = best.as_ref().map_or(f64::INFINITY, |best| best.peak);
            let Some(((peak, samples), controller)) =
                swept.filter(|own| own.0.0 < least * (1.0 - LEAST_GAIN))
            else {
                break;
            };
            best = Some(Step { scaled, controller, peak });
            if samples.is_empty() || !goes_on() {
                break;
            }
            scales.resize(samples.len(), Scale::flat(band_of(&samples[0])));
            scales = scales.into_iter().zip(&samples).map(|(scale, samples)| scale.fitted(samples)).collect();
            level = if peak < Skewed::UNBOUNDED { peak } else { level * BEYOND };
            scaled = self.scaled(&scales, level);
        }
        best
    }

    /// The peak of the bound under a controller, and for each uncertain block the best scales. `None` if it is unstable.
    fn swept(&self, controller: &StateSpace) -> Option<(f64, Vec<Vec<Sample>>)> {
        let closed = self.plant.close_with(&Controller::new(controller.clone(), Feedback::Positive)).ok()?;
        let model = Model::new("", closed).ok().filter(|model| model.is_stable().unwrap_or(false))?;
        let (low, high) = model.features_with(&[]).span;
        let frequency = |k: usize| {
            low / BEYOND * (high / low * BEYOND * BEYOND).powf(k as f64 / (FREQUENCIES - 1) as f64)
        };
        let (skewed, mut last) =
            (Skewed::new(&self.shapes[..self.counted], &self.shapes[self.counted..]), None);
        let mut responses = Vec::new();
        for w in (0..FREQUENCIES).map(frequency) {
            let response = model.at(w)?;
            last = skewed.gain(&response, last.as_ref());
            responses.push((w, response, last.as_ref()?.value));
        }
        let peak = responses.iter().fold(0.0, |peak, own| own.2.max(peak));
        let level = if self.counted < self.shapes.len() { peak.min(Skewed::UNBOUNDED.sqrt()) } else { 1.0 };
        responses.iter_mut().for_each(|own| own.1.rows_mut(0, self.shapes[0].1).unscale_mut(level));
        Some((peak, best_scales(&skewed.structure, responses.iter().map(|own| (own.0, &own.1)))?))
    }

    /// The best truncation to this order, or to the least order that loses nothing.
    fn reduced(&self, Step { scaled, controller, peak }: &Step, order: Option<usize>) -> Option<StateSpace> {
        let plant = scaled.to_plant().ok()?;
        let mut problem = Problem::new("", &[plant], &Structure::default(), Feedback::Positive).ok()?;
        problem.goals = vec![Goal::minimize(Measure::hinf(Map::Zw))];
        let ways =
            Truncations::new(&problem, &Controller::new(controller.clone(), Feedback::Positive), false)
                .ok()?;
        let truncated = |order: usize| Some(ways.best(&problem, order)?.controller?.system);
        let around = self.standard.before.order() + self.standard.after.order();
        let is_as_good =
            |own: &StateSpace| self.swept(own).is_some_and(|own| own.0 <= peak * (1.0 + REDUCTION_COST));
        match order {
            Some(order) => truncated(order.checked_sub(around)?),
            None => (0..ways.order).filter_map(truncated).find(is_as_good).or(Some(controller.clone())),
        }
    }

    /// The block as its equation uses it: discrete only in a job with no equations, and otherwise before Tustin's rule.
    fn block(&self, job: &DiagramJob, controller: &StateSpace) -> Option<StateSpace> {
        let time = self.standard.plant.time;
        let Some(dt) = time.dt() else { return Some(self.standard.controller(controller)) };
        let discrete = self.standard.controller(&controller.inverse_cayley(time)?);
        if job.diagram.is_plain_job {
            return Some(discrete);
        }
        let image = discrete.cayley()?;
        Some(StateSpace { a: &image.a * (2.0 / dt), b: &image.b * (2.0 / dt), ..image })
    }
}

/// For each block but the first, its best scale at each frequency, weighted by what a misfit would cost there.
fn best_scales<'a>(
    structure: &BlockStructure,
    responses: impl Iterator<Item = (f64, &'a CMat)>,
) -> Option<Vec<Vec<Sample>>> {
    let (mut all, mut guess) = (Vec::from_iter((1..structure.blocks.len()).map(|_| Vec::new())), None);
    for (frequency, response) in responses {
        let best = structure.best_scaling(response, guess.as_ref(), 0.0)?;
        for (block, samples) in (1..).zip(&mut all) {
            let off = |by: f64| {
                let factors =
                    best.logs.map_with_location(|k, _, log| (log + by * f64::from(k == block)).exp());
                largest_singular_value(&structure.apply(response, factors.as_slice()))
            };
            let cost =
                (off(OFF) + off(-OFF) - 2.0 * best.norm()).max(0.0) * best.norm().powi(2 * NEAR_PEAK - 1);
            samples.push(Sample { frequency, log: best.logs[block] - best.logs[0], weight: cost.sqrt() });
        }
        guess = Some(best);
    }
    for samples in &mut all {
        let top = samples.iter().fold(f64::MIN_POSITIVE, |top, own: &Sample| own.weight.max(top));
        samples.iter_mut().for_each(|own| own.weight = (own.weight / top).max(LEAST_WEIGHT));
    }
    Some(all)
}

/// The frequencies over which a scale matters.
fn band_of(samples: &[Sample]) -> (f64, f64) {
    let mut weighty = samples.iter().filter(|own| own.weight >= WEIGHTY).map(|own| own.frequency);
    let low = weighty.next().unwrap_or(1.0);
    (low, weighty.next_back().unwrap_or(low))
}
