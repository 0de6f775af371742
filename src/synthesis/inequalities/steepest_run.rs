//! One run of the paper's algorithm: the gain, the level and every entry of each P move together.

use super::affine::{AffineTask, Sample};
use super::centering::Inequalities;
use super::steepest_way::{Start, Way};
use crate::eigopt::bmi::{Descent, Operator};
use crate::eigopt::{Status, Stop};
use crate::formulation::bmi::{Claim, Footing, Gains, Lemma, PrintedBmi};
use crate::linalg::{Mat, Random};
use crate::synthesis::found::Work;

/// The relative accuracy of the paper's own stopping test.
const TOLERANCE: f64 = 1e-6;
/// The size of a random gain, as a share of the usual one.
const RANDOM_STRENGTH: f64 = 0.01;
/// A parameter that hardly moves the lemmas gets no larger a unit than this multiple of its usual size.
const LARGEST_UNIT: f64 = 1e3;

pub(super) struct Run {
    bmi: PrintedBmi,
    descent: Descent,
    parameters: usize,
}

impl Run {
    /// Starts at `margin` above a sample's value. `None` if rounding leaves no start there.
    pub fn new(
        task: &AffineTask<'_>,
        inequalities: &mut Inequalities,
        (from, margin): (&Sample, f64),
        way: Way,
        random: &mut Random,
    ) -> Option<Self> {
        let (level, is_norm) = (from.value + margin, from.claim == Claim::Hinf);
        let rate = if is_norm { task.boundary() - from.abscissa } else { margin };
        let footing =
            Footing { level, rate, lyapunov_step: (rate / from.speed).min(1.0).powf(way.lyapunov_restraint) };
        let lemmas: Vec<_> = if way.start == Start::Feasible {
            let centers = inequalities.centers(task, from, margin)?.into_iter();
            centers.map(|center| Lemma::feasible(center, footing)).collect::<Option<_>>()?
        } else {
            inequalities.each().map(|inequality| Lemma::random(inequality, footing, random)).collect()
        };
        let x = if way.start == Start::Random {
            task.random_gain(RANDOM_STRENGTH, random)
        } else {
            from.x.clone()
        };
        let sizes = gain_units(task, &x, &lemmas, way);
        let gains = Gains { offset: task.offset.clone(), basis: task.basis.clone(), sizes };
        let bmi = PrintedBmi::new(gains, if is_norm { level } else { margin }, lemmas);
        let limits = (task.bounds.extended(bmi.variables()), Mat::zeros(0, bmi.variables()));
        let start = bmi.point(&x, level);
        let descent = Descent::new(&bmi, start, limits, |_| 1.0, task.task.settings.descent).ok()?;
        Some(Self { bmi, descent, parameters: x.len() })
    }

    /// Takes up to so many steps, and says whether it could take more.
    pub fn advance(&mut self, task: &AffineTask<'_>, steps: usize, work: &mut Work) -> bool {
        let stop =
            Stop { tolerance: Some(TOLERANCE), iterations: Some(steps), deadline: task.watch.deadline };
        let status = self.descent.run(&self.bmi, &stop, &mut |_: &_| task.watch.go_on());
        work.iterations += std::mem::take(&mut self.descent.history).len();
        work.evaluations += std::mem::take(&mut self.descent.evaluations);
        status == Status::Limit
    }

    /// The gain's parameters at the present iterate.
    pub fn parameters(&self) -> Vec<f64> {
        self.descent.x()[..self.parameters].to_vec()
    }
}

fn gain_units(task: &AffineTask<'_>, x: &[f64], lemmas: &[Lemma], way: Way) -> Vec<f64> {
    let unit = |(usual, change): (f64, &Mat)| {
        let slope = lemmas.iter().map(|lemma| lemma.gain_slope(change)).fold(0.0, f64::max);
        way.gain_stretch * usual * (slope * usual).recip().min(LARGEST_UNIT).powf(way.gain_restraint)
    };
    task.sizes_at(x).into_iter().zip(&task.basis).map(unit).collect()
}
