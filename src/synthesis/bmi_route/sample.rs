//! What the closed loops really do under a gain. The BMI's level only bounds it.

use crate::formulation::bmi::Claim;
use crate::linalg::C64;
use crate::lti::{Band, DensePlant, PeakFinder, Response, StateSpace};
use crate::synthesis::route::AffineTask;

/// A gain's parameters, and its measures on the worst plant.
#[derive(Clone)]
pub(super) struct Sample {
    pub x: Vec<f64>,
    /// The measure that the claim bounds.
    pub value: f64,
    /// The spectral abscissa or radius.
    pub abscissa: f64,
    /// The mean distance of a pole from the origin, or from 1 in discrete time.
    pub speed: f64,
}

/// The task, with no more w and z than its plants need.
pub(super) struct Loops<'a> {
    pub task: &'a AffineTask,
    pub plants: Vec<DensePlant>,
    /// The spectral abscissa or radius that every design must stay below.
    pub limit: f64,
}

/// Which values are of interest, and so how hard to look for the peak of an H∞ norm.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Look {
    /// Those below this one, by a sweep that can miss a peak.
    Below(f64),
    /// All, with the level-set test.
    Everywhere,
}

impl Look {
    fn ceiling(self) -> f64 {
        if let Self::Below(ceiling) = self { ceiling } else { f64::INFINITY }
    }
}

impl<'a> Loops<'a> {
    pub fn new(task: &'a AffineTask, claim: Claim, min_decay: f64) -> Self {
        let reduce =
            if claim == Claim::Hinf { DensePlant::compressed } else { DensePlant::without_performance };
        Self { task, plants: task.plants.iter().map(reduce).collect(), limit: task.growth(min_decay) }
    }

    pub fn boundary(&self) -> f64 {
        self.plants[0].time.boundary()
    }

    /// The sample at the point within the bounds that is nearest to `x`. `None` if its measure is infinite, too
    /// high for `look`, or cannot be computed.
    pub fn sample(&self, claim: Claim, mut x: Vec<f64>, look: Look) -> Option<Sample> {
        self.task.bounds.clamp(&mut x);
        let (gain, none) = (self.task.gain(&x), f64::NEG_INFINITY);
        let mut worst = Sample { x, value: none, abscissa: none, speed: 0.0 };
        for plant in &self.plants {
            let closed = plant.close(&gain).ok()?;
            let poles = closed.poles().ok()?;
            let abscissa = plant.time.abscissa(&poles);
            let value = match claim {
                Claim::Hinf if abscissa >= self.boundary() => return None,
                Claim::Hinf => peak(&closed.balanced().0, &poles, look)?,
                _ if abscissa >= look.ceiling() => return None,
                Claim::PseudoAbscissa(epsilon) => closed.pseudo_abscissa(epsilon).ok()?,
                Claim::Abscissa | Claim::Decay(_) => abscissa,
            };
            let distances: f64 = poles.iter().map(|pole| (pole - self.boundary()).norm()).sum();
            worst.value = worst.value.max(value);
            worst.abscissa = worst.abscissa.max(abscissa);
            worst.speed = worst.speed.max(distances / poles.len() as f64);
        }
        (worst.value.is_finite() && worst.value < look.ceiling()).then_some(worst)
    }
}

fn peak(system: &StateSpace, poles: &[C64], look: Look) -> Option<f64> {
    let (mut response, mut finder) = (Response::new(system), PeakFinder::new(Band::ALL));
    finder.scan(&mut response, poles, look.ceiling())?;
    finder.sweep(&mut response, 3.0);
    if look == Look::Everywhere {
        finder.confirm(&mut response, system, 1e-8).ok()?;
    }
    Some(finder.top().gain)
}
