//! The inequalities that a gain must meet, and the Riccati start for them at a margin above its value.

use super::affine::{AffineTask, Sample};
use crate::formulation::bmi::{Center, Claim, Inequality};

/// The first and the widest margin over an H∞ norm, as shares of it.
const FIRST_MARGIN: f64 = 0.3;
const WIDEST_MARGIN: f64 = 0.5;
/// The least first margin over an abscissa, as a share of the poles' mean speed.
const LEAST_FIRST_MARGIN: f64 = 1e-4;
/// The least size of a norm and of an abscissa, as shares of the first margin.
const NORM_FLOOR: f64 = 1e-8;
const ABSCISSA_FLOOR: f64 = 1e-3;
/// A slack is tried this much larger than the last one, and then ever faster smaller, so many times in all.
const WIDER: f64 = 1.5;
const NARROWER: f64 = 3.0;
const ATTEMPTS: u32 = 11;

pub(super) struct Inequalities {
    /// Each with its last slack, as a multiple of the first guess.
    all: Vec<(Inequality, f64)>,
}

impl Inequalities {
    pub fn new(task: &AffineTask<'_>, claim: Claim) -> Self {
        Self { all: task.plants.iter().map(|plant| (Inequality::new(plant, claim), 1.0)).collect() }
    }

    pub fn each(&self) -> impl Iterator<Item = &Inequality> {
        self.all.iter().map(|entry| &entry.0)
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

    /// The Riccati start of each, with about the largest slack that `margin` above a sample's value allows.
    pub fn centers(&mut self, task: &AffineTask<'_>, from: &Sample, margin: f64) -> Option<Vec<Center>> {
        let (gain, level, decay) = (task.gain(&from.x), from.value + margin, task.boundary() - from.abscissa);
        let center = |(inequality, factor): &mut (Inequality, f64)| {
            let inequality = inequality.normalized(&gain, level)?;
            let with_slack = |slack| inequality.center(&gain, level, slack);
            match inequality.claim {
                Claim::Hinf => widest(with_slack, margin * decay, factor),
                Claim::PseudoAbscissa(epsilon) => widest(with_slack, margin / epsilon, factor),
                // These are homogeneous in P, so any slack is as good as another.
                Claim::Abscissa | Claim::Decay(_) => with_slack(1.0),
            }
        };
        self.all.iter_mut().map(center).collect()
    }
}

/// The center with about the largest multiple of `guess` as its slack. `factor` carries that to the next round.
fn widest(with_slack: impl Fn(f64) -> Option<Center>, guess: f64, factor: &mut f64) -> Option<Center> {
    *factor *= WIDER;
    for attempt in 1..=ATTEMPTS {
        if let Some(center) = with_slack(guess * *factor) {
            return Some(center);
        }
        *factor /= NARROWER * f64::from(attempt);
    }
    *factor = 1.0;
    None
}

/// How far above a start's value the level begins.
pub(super) fn first_margin(task: &AffineTask<'_>, start: &Sample) -> f64 {
    let distance = (start.value - task.boundary()).abs().max(LEAST_FIRST_MARGIN * start.speed);
    match start.claim {
        Claim::Hinf => FIRST_MARGIN * start.value,
        _ if distance > 0.0 => distance,
        _ => 1.0,
    }
}

pub(super) fn widest_margin(sample: &Sample) -> f64 {
    if sample.claim == Claim::Hinf { WIDEST_MARGIN * sample.value } else { f64::INFINITY }
}

/// The size against which a change of a sample's value is small. The floors end a search whose optimum is zero, or
/// lies on the boundary.
pub(super) fn value_size(task: &AffineTask<'_>, sample: &Sample, first_margin: f64) -> f64 {
    match sample.claim {
        Claim::Hinf => sample.value.max(NORM_FLOOR * first_margin),
        _ => (sample.value - task.boundary()).abs().max(ABSCISSA_FLOOR * first_margin),
    }
}
