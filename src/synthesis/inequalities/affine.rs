//! A task whose loops are affine in its parameters, and what they really do under a gain. A level only bounds that.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::Result;
use crate::eigopt::Bounds;
use crate::formulation::Role;
use crate::formulation::bmi::Claim;
use crate::linalg::{C64, Mat, Random, norm_max};
use crate::lti::{Band, DensePlant, PeakFinder, Response, StateSpace};
use crate::synthesis::task::Task;
use crate::synthesis::watch::Watch;

/// The sweep for a peak is coarse, since only a round's end counts.
const SAMPLES_PER_DECADE: f64 = 3.0;
/// The share to which the peak is confirmed at a round's end.
const CONFIRMED: f64 = 1e-8;

#[derive(Clone)]
pub(super) struct AffineTask<'a> {
    pub task: &'a Task<'a>,
    pub watch: &'a Watch<'a>,
    /// Augmented for the controller's order, in the user's coordinates. D22 is zero.
    pub plants: &'a [Arc<DensePlant>],
    /// `K = offset + Σ xᵢ basisᵢ`.
    pub offset: Mat,
    pub basis: Vec<Mat>,
    pub bounds: &'a Bounds,
    /// The usual size of each parameter.
    pub sizes: Vec<f64>,
    /// What is minimized once the loops are stable.
    pub objective: Claim,
    /// The spectral abscissa or radius under which a loop counts as stable.
    pub limit: f64,
}

/// A gain's parameters, and its measures on the worst plant.
#[derive(Clone)]
pub(super) struct Sample {
    pub x: Vec<f64>,
    pub claim: Claim,
    /// The measure that the claim bounds.
    pub value: f64,
    /// The spectral abscissa or radius, and whether that is under the task's limit.
    pub abscissa: f64,
    pub is_stable: bool,
    /// The mean distance of a pole from the origin, or from 1 in discrete time.
    pub speed: f64,
}

impl Sample {
    /// Whether a search may move there. Only one on the abscissa may leave the loops unstable.
    pub fn is_admissible(&self) -> bool {
        self.claim == Claim::Abscissa || self.is_stable
    }

    /// Stable ones come first, and then the lower values.
    pub fn compare(&self, other: &Self) -> Ordering {
        other.is_stable.cmp(&self.is_stable).then(self.value.total_cmp(&other.value))
    }
}

/// Which values are of interest, and so how hard to look for the peak of an H∞ norm.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scan {
    /// Those below this one, by a sweep that can miss a peak.
    Below(f64),
    /// All, with the level-set test.
    Everywhere,
}

impl Scan {
    fn ceiling(self) -> f64 {
        if let Self::Below(ceiling) = self { ceiling } else { f64::INFINITY }
    }
}

impl<'a> AffineTask<'a> {
    /// Refuses a task that is no BMI in the gain and one Lyapunov matrix for each plant.
    pub fn new(task: &'a Task<'a>) -> Result<Self> {
        let refusal = |what: &str| task.settings.method.refusal(&format!("it cannot handle {what}"));
        let (mut objective, time) = (Claim::Abscissa, task.time());
        let mut limit = time.growth_at_decay(task.settings.min_decay);
        for goal in &task.problem.goals {
            match (goal.measure.metric().inequality().map_err(refusal)?, goal.role) {
                (claim, Role::Minimize) => objective = claim,
                (Claim::Abscissa, Role::AtMost(most)) => limit = limit.min(most),
                _ => return Err(refusal("a limit on a norm")),
            }
        }
        if task.plants.iter().any(|plant| norm_max(&plant.d22) > 0.0) {
            return Err(refusal("a nonzero D22, which makes the loop nonlinear in the gain"));
        }
        let (offset, basis) =
            task.parameters.affine().ok_or_else(|| refusal("a PID controller's free Tf"))?;
        if task.plants.len() > task.problem.scenarios.len() {
            return Err(refusal("a controller that must be stable"));
        }
        let (plants, bounds, sizes) = (&task.plants, &task.parameters.bounds, task.sizes());
        Ok(Self { task, watch: task.watch, plants, offset, basis, bounds, sizes, objective, limit })
    }

    /// The controller's order.
    pub fn order(&self) -> usize {
        self.task.parameters.tunables.order
    }

    pub fn boundary(&self) -> f64 {
        self.task.time().boundary()
    }

    /// The usual size of each parameter, or its own where that is larger.
    pub fn sizes_at(&self, x: &[f64]) -> Vec<f64> {
        self.sizes.iter().zip(x).map(|(size, x)| size.max(x.abs())).collect()
    }

    /// The parameters of the controller that does nothing, each changed by about `strength` times its usual size.
    pub fn random_gain(&self, strength: f64, random: &mut Random) -> Vec<f64> {
        let idle = self.task.parameters.idle(self.task.scales.middle().frequency);
        let entry = |(idle, size): (&f64, &f64)| idle + strength * size * random.normal();
        let mut x: Vec<_> = idle.iter().zip(&self.sizes).map(entry).collect();
        self.bounds.clamp(&mut x);
        x
    }

    pub fn gain(&self, x: &[f64]) -> Mat {
        self.basis.iter().zip(x).fold(self.offset.clone(), |gain, (direction, x)| gain + direction * *x)
    }

    /// The sample of what there is to lower at `x`: the abscissa until the loops are stable, and then the objective.
    pub fn start_at(&self, x: Vec<f64>) -> Option<Sample> {
        self.of_objective(self.sample(Claim::Abscissa, x, Scan::Everywhere)?)
    }

    /// A stable sample as one of the objective.
    pub fn of_objective(&self, sample: Sample) -> Option<Sample> {
        match sample.is_stable && sample.claim != self.objective {
            true => self.sample(self.objective, sample.x, Scan::Everywhere),
            false => Some(sample),
        }
    }

    /// The sample at the point within the bounds that is nearest to `x`. `None` if its measure is infinite, too
    /// high for `scan`, or cannot be computed.
    pub fn sample(&self, claim: Claim, mut x: Vec<f64>, scan: Scan) -> Option<Sample> {
        self.bounds.clamp(&mut x);
        let (gain, none) = (self.gain(&x), f64::NEG_INFINITY);
        let mut worst = Sample { x, claim, value: none, abscissa: none, is_stable: false, speed: 0.0 };
        for plant in self.plants {
            let closed = plant.close(&gain).ok()?;
            let poles = closed.poles().ok()?;
            let abscissa = plant.time.abscissa(&poles);
            let value = match claim {
                Claim::Hinf if abscissa >= self.boundary() => return None,
                Claim::Hinf => peak(&closed.balanced().0, &poles, scan)?,
                _ if abscissa >= scan.ceiling() => return None,
                Claim::PseudoAbscissa(epsilon) => closed.pseudo_abscissa(epsilon).ok()?,
                Claim::Abscissa | Claim::Decay(_) => abscissa,
            };
            let distances: f64 = poles.iter().map(|pole| (pole - self.boundary()).norm()).sum();
            worst.value = worst.value.max(value);
            worst.abscissa = worst.abscissa.max(abscissa);
            worst.speed = worst.speed.max(distances / poles.len() as f64);
        }
        worst.is_stable = worst.abscissa < self.limit;
        (worst.value.is_finite() && worst.value < scan.ceiling()).then_some(worst)
    }
}

fn peak(system: &StateSpace, poles: &[C64], scan: Scan) -> Option<f64> {
    let (mut response, mut finder) = (Response::new(system), PeakFinder::new(Band::ALL));
    finder.scan(&mut response, poles, scan.ceiling())?;
    finder.sweep(&mut response, SAMPLES_PER_DECADE);
    if scan == Scan::Everywhere {
        finder.confirm(&mut response, system, CONFIRMED).ok()?;
    }
    Some(finder.top().gain)
}
