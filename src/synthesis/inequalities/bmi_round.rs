//! One round: the Riccati start for a gain, then descent in the gain, the level and each P together.

use super::affine::{AffineTask, Sample};
use crate::eigopt::bmi::{Descent, Direction, Operator};
use crate::eigopt::{Bounds, Status, Stop};
use crate::formulation::bmi::{Center, Claim, ControlBmi, Inequality, Origin};
use crate::linalg::Mat;
use crate::synthesis::found::Work;

/// How a round spends its steps.
struct Plan {
    /// How often each P gets one more direction.
    widenings: usize,
    /// The steps before, between and after those.
    steps: usize,
    /// The first weight of the inequalities against the level.
    weight: f64,
}

/// Fresh directions for P are worth more than further steps along the old ones.
const SPANNED: Plan = Plan { widenings: 3, steps: 2, weight: 4.0 };
/// The paper's limit for a whole run.
const PLAIN: Plan = Plan { widenings: 0, steps: 40, weight: 1.0 };
/// The relative accuracy of the level's decrease in a round.
const TOLERANCE: f64 = 1e-3;

/// Where a round ended.
pub(super) struct Reached {
    pub x: Vec<f64>,
    pub level: f64,
    /// Whether it was the plain method and did not converge, so that a small decrease means nothing.
    pub crawling: bool,
}

/// The inequalities that a gain must meet.
pub(super) struct Inequalities {
    /// Each with its last slack, as a multiple of the first guess.
    all: Vec<(Inequality, f64)>,
}

impl Inequalities {
    pub fn new(task: &AffineTask<'_>, claim: Claim) -> Self {
        Self { all: task.plants.iter().map(|plant| (Inequality::new(plant, claim), 1.0)).collect() }
    }

    /// Adds the least decay rate, and says whether it is new. It needs a second P for each plant, so it is left
    /// out until a round breaks it.
    pub fn require_decay(&mut self, task: &AffineTask<'_>) -> bool {
        let is_new = self.all.len() == task.plants.len();
        if is_new {
            self.all.extend(Self::new(task, Claim::Decay(task.limit)).all);
        }
        is_new
    }

    /// Descends from `margin` above a sample's value. `None` if rounding leaves no start there.
    pub fn descend(
        &mut self,
        task: &AffineTask<'_>,
        from: &Sample,
        margin: f64,
        work: &mut Work,
    ) -> Option<Reached> {
        let (settings, level) = (task.task.settings.descent, from.value + margin);
        let plain = settings.direction == Direction::Steepest;
        let sizes = task.sizes.iter().zip(&from.x).map(|(size, x)| size.max(x.abs())).collect();
        let origin = Origin { gain: task.gain(&from.x), basis: &task.basis, sizes, level, margin };
        let decay = task.boundary() - from.abscissa;
        let center = |(inequality, factor): &mut (Inequality, f64)| {
            let (gain, level) = (&origin.gain, origin.level);
            let inequality = if plain { inequality.clone() } else { inequality.normalized(gain, level)? };
            widest_center(&inequality, &origin, decay, factor)
        };
        let centers = self.all.iter_mut().map(center).collect::<Option<_>>()?;
        let mut bmi = if plain { ControlBmi::full } else { ControlBmi::spanned }(origin, centers)?;

        let variables = bmi.variables();
        let mut bounds = Bounds::none(variables);
        for (k, x) in from.x.iter().enumerate() {
            (bounds.lower[k], bounds.upper[k]) = (task.bounds.lower[k] - x, task.bounds.upper[k] - x);
        }
        let plan = if plain { PLAIN } else { SPANNED };
        let (start, limits) = (vec![0.0; variables], (bounds, Mat::zeros(0, variables)));
        let mut descent = Descent::new(&bmi, start, limits, |_| plan.weight, settings).ok()?;
        let stop =
            Stop { tolerance: Some(TOLERANCE), iterations: Some(plan.steps), deadline: task.watch.deadline };
        let crawling = descent.run(&bmi, &stop, &mut ()) != Status::Converged && plain;
        for _ in 0..plan.widenings {
            bmi.widen(descent.x());
            descent.extend(&bmi).ok()?;
            descent.run(&bmi, &stop, &mut ());
        }
        work.iterations += descent.history.len();
        work.evaluations += descent.evaluations;
        let change = descent.x();
        let x: Vec<_> = from.x.iter().zip(change).map(|(x, change)| x + change).collect();
        Some(Reached { level: level + margin * change[x.len()], x, crawling })
    }
}

/// The Riccati start with about the largest slack that the level allows. `decay` is the distance of the poles
/// from the boundary, and `factor` carries what was learned to the next round.
fn widest_center(inequality: &Inequality, origin: &Origin, decay: f64, factor: &mut f64) -> Option<Center> {
    let guess = match inequality.claim {
        Claim::Hinf => origin.margin * decay,
        Claim::PseudoAbscissa(epsilon) => origin.margin / epsilon,
        // These are homogeneous in P, so any slack is as good as another.
        Claim::Abscissa | Claim::Decay(_) => return inequality.center(&origin.gain, origin.level, 1.0),
    };
    *factor *= 1.5;
    for attempt in 1..12 {
        if let Some(center) = inequality.center(&origin.gain, origin.level, guess * *factor) {
            return Some(center);
        }
        *factor /= 3.0 * f64::from(attempt);
    }
    *factor = 1.0;
    None
}
