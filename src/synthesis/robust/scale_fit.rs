//! A stable, minimum-phase function whose magnitude follows given values: the D step of D-K iteration.
//!
//! It is a gain times ratios of quadratics. Their frequencies and dampings are fitted in logarithms, which keeps each root
//! on the left, by the method of Levenberg and Marquardt.

use nalgebra::dmatrix;

use crate::linalg::{Mat, Vector};
use crate::lti::{StateSpace, Time};

/// The ratios of quadratics. Each adds two states to the plant for each signal of a block.
const SECTIONS: usize = 2;
const STEPS: usize = 40;
/// The pull towards the first guess, beside weights of at most 1. It keeps roots that nothing needs in the band.
const PULL: f64 = 1e-3;
/// The first damping of a step, and the factor by which it rises after a failure and falls after a success.
const FIRST_DAMPING: f64 = 1e-2;
const DAMPING_FACTOR: f64 = 4.0;

/// One value to follow.
pub(super) struct Sample {
    pub frequency: f64,
    pub log: f64,
    pub weight: f64,
}

/// The logarithms of the gain, and of the frequency and the damping of each quadratic: above, below, above, and so on.
#[derive(Clone)]
pub(super) struct Scale {
    logs: Vector,
    guess: Vector,
}

impl Scale {
    /// The constant 1, with its roots spread over a band.
    pub fn flat((low, high): (f64, f64)) -> Self {
        let frequency =
            |section: usize| low.ln() + (high / low).ln() * (section + 1) as f64 / (SECTIONS + 1) as f64;
        let logs = Vector::from_fn(1 + 4 * SECTIONS, |k, _| if k % 2 == 1 { frequency(k / 4) } else { 0.0 });
        Self { guess: logs.clone(), logs }
    }

    /// The logarithm of its magnitude at `w`, and the gradient of that.
    fn at(&self, w: f64) -> (f64, Vector) {
        let (mut log, mut gradient) = (self.logs[0], Vector::repeat(self.logs.len(), 1.0));
        for (k, sign) in (1..self.logs.len()).step_by(2).zip([1.0, -1.0].into_iter().cycle()) {
            let (corner, damping) = (self.logs[k].exp(), self.logs[k + 1].exp());
            let (re, im) = (corner * corner - w * w, 2.0 * damping * corner * w);
            let square = re * re + im * im;
            log += 0.5 * sign * square.ln();
            gradient[k] = sign * (2.0 * corner * corner * re + im * im) / square;
            gradient[k + 1] = sign * im * im / square;
        }
        (log, gradient)
    }

    /// The weighted sum of squares, with half of its gradient and of its Gauss-Newton Hessian.
    fn misfit(&self, samples: &[Sample]) -> (f64, Vector, Mat) {
        let (away, n) = (&self.logs - &self.guess, self.logs.len());
        let mut sums =
            (PULL * PULL * away.norm_squared(), away * (PULL * PULL), Mat::identity(n, n) * (PULL * PULL));
        for Sample { frequency, log, weight } in samples {
            let (own, gradient) = self.at(*frequency);
            sums.0 += (weight * (own - log)).powi(2);
            sums.1.axpy(weight * weight * (own - log), &gradient, 1.0);
            sums.2.ger(weight * weight, &gradient, &gradient, 1.0);
        }
        sums
    }

    pub fn fitted(mut self, samples: &[Sample]) -> Self {
        let (mut damping, n) = (FIRST_DAMPING, self.logs.len());
        for _ in 0..STEPS {
            let (misfit, gradient, hessian) = self.misfit(samples);
            let Some(factor) = (hessian + Mat::identity(n, n) * damping).cholesky() else { break };
            let next = Self { logs: &self.logs - factor.solve(&gradient), guess: self.guess.clone() };
            match next.misfit(samples).0 < misfit {
                true => (self, damping) = (next, damping / DAMPING_FACTOR),
                false => damping *= DAMPING_FACTOR,
            }
        }
        self
    }

    /// It or its reciprocal, as a continuous system.
    pub fn system(&self, is_reciprocal: bool) -> StateSpace {
        let gain = if is_reciprocal { -self.logs[0] } else { self.logs[0] }.exp();
        let section = |logs: &[f64]| {
            let (top, bottom) =
                if is_reciprocal { (&logs[2..], &logs[..2]) } else { (&logs[..2], &logs[2..]) };
            let [[w, rate], [zero, zero_rate]] =
                [bottom, top].map(|own| [own[0].exp(), 2.0 * (own[0] + own[1]).exp()]);
            let (a, c) = (dmatrix![0.0, w; -w, -rate], dmatrix![zero * zero / w - w, zero_rate - rate]);
            StateSpace { a, b: dmatrix![0.0; 1.0], c, d: dmatrix![1.0], time: Time::Continuous }
        };
        let sections = self.logs.as_slice()[1..].chunks(4).map(section);
        sections
            .fold(StateSpace::constant(dmatrix![gain], Time::Continuous), |all, section| all.then(&section))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::C64;

    #[test]
    fn it_recovers_a_magnitude_of_its_own_order() {
        let truth =
            |s: C64| 3.0 * (s + 0.1) * (s * s + 2.0 * s + 25.0) / ((s + 1.0) * (s + 20.0) * (s + 0.3));
        let grid = (0..60).map(|k| 10f64.powf(-2.0 + k as f64 / 14.0));
        let samples = Vec::from_iter(grid.map(|w| Sample {
            frequency: w,
            log: truth(C64::I * w).norm().ln(),
            weight: 1.0,
        }));
        let scale = Scale::flat((0.01, 100.0)).fitted(&samples).fitted(&samples);
        for Sample { frequency, log, .. } in &samples {
            let [own, reciprocal] =
                [false, true].map(|side| scale.system(side).at(C64::I * frequency).unwrap()[0]);
            assert!(
                (own.norm().ln() - log).abs() < 1e-3 && (own * reciprocal - 1.0).norm() < 1e-9,
                "{frequency}"
            );
        }
    }
}
