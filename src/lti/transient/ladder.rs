//! The matrices that carry a state over times that double, so that any time takes few products.

use crate::linalg::{Mat, Vector, mul};

/// The terms of the exponential's series that reach rounding over the lowest rung.
pub(super) const TERMS: usize = 11;
/// The most that the lowest rung may be, as a multiple of the fastest time constant.
const LONGEST_BASE: f64 = 0.125;

#[derive(Clone, Default)]
pub(super) struct Ladder {
    /// A, or `A − I` for a sampled system.
    pub motion: Mat,
    pub is_sampled: bool,
    /// The time of the lowest rung.
    pub base: f64,
    /// The change of the state over each rung's time. Without the identity, a slow mode keeps its digits.
    rungs: Vec<Mat>,
}

impl Ladder {
    /// A cubic over the lowest rung has at most the relative error `tolerance`.
    pub fn new(a: &Mat, dt: Option<f64>, tolerance: f64) -> Self {
        let identity = Mat::identity(a.nrows(), a.nrows());
        if let Some(base) = dt {
            return Self { motion: a - &identity, is_sampled: true, base, rungs: vec![a - identity] };
        }
        let size = a.column_iter().map(|column| column.lp_norm(1)).fold(f64::MIN_POSITIVE.sqrt(), f64::max);
        let base = (LONGEST_BASE.min(tolerance.powf(0.25)) / size).log2().floor().exp2();
        let scaled = a * base;
        let series =
            (1..=TERMS).rev().fold(identity.scale(0.0), |rest, k| (mul(&scaled, &rest) + &scaled) / k as f64);
        Self { motion: a.clone(), is_sampled: false, base, rungs: vec![series] }
    }

    pub fn time(&self, level: usize) -> f64 {
        self.base * (level as f64).exp2()
    }

    pub fn rung(&mut self, level: usize) -> &Mat {
        while self.rungs.len() <= level {
            let last = &self.rungs[self.rungs.len() - 1];
            self.rungs.push(mul(last, last) + last * 2.0);
        }
        &self.rungs[level]
    }

    /// The rungs that add up to a time, and what is left. A sampled system goes to the nearest sample.
    pub fn split(&self, t: f64) -> (impl Iterator<Item = usize> + use<>, f64) {
        let count = if self.is_sampled { (t / self.base).round() } else { (t / self.base).floor() };
        let levels = (0..u128::BITS as usize).filter(move |level| (count as u128) >> level & 1 == 1);
        (levels, if self.is_sampled { 0.0 } else { (t - count * self.base).clamp(0.0, self.base) })
    }

    /// Carries a state over a time.
    pub fn advance(&mut self, state: &mut Vector, t: f64) {
        let (levels, rest) = self.split(t);
        let mut before = state.clone();
        for level in levels {
            before.copy_from(state);
            state.gemv(1.0, self.rung(level), &before, 1.0);
        }
        let mut term = state.clone();
        for k in (1..=TERMS).filter(|_| rest > 0.0) {
            before.gemv(rest / k as f64, &self.motion, &term, 0.0);
            std::mem::swap(&mut before, &mut term);
            *state += &term;
        }
    }
}
