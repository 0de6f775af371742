//! The rightmost poles of a loop with true delays, as a function of the gain.
//!
//! An evaluation moves the Padé model's poles onto true ones. That can miss a pole, so [`DelayedPoles::confirm`]
//! counts them, and later evaluations follow any that was missed.

use std::sync::Arc;

use super::characteristic::Characteristic;
use super::{Cut, DensePlant};
use crate::linalg::{self, C64, CMat, Mat, blocks, complex};

/// How many of the model's poles are moved, and how many missed ones are followed.
const FOLLOWED: usize = 6;
/// The phase lag of the shortest delay at which a pole stands for the limit of infinitely many.
const FAR_LAG: f64 = 1e6;

pub(crate) struct DelayedPoles {
    cut: Arc<Cut>,
    gain: Mat,
    function: Option<Characteristic>,
    /// The poles that the model did not lead to: at the last accepted gain, and at the present one.
    missed: Vec<C64>,
    moved: Vec<C64>,
}

impl DelayedPoles {
    /// `cut` is augmented for the controller's order.
    pub fn new(cut: Arc<Cut>) -> Self {
        Self { cut, gain: Mat::zeros(0, 0), function: None, missed: Vec::new(), moved: Vec::new() }
    }

    /// Replaces the `poles` of the Padé model's loop under `gain` by true ones: the upper one of each pair.
    pub fn refine(&mut self, gain: &Mat, poles: &mut Vec<C64>) -> Option<()> {
        let mut function = self.cut.closed(gain).ok()?;
        poles.retain(|pole| pole.im >= 0.0);
        poles.sort_by(|p, q| q.re.total_cmp(&p.re));
        let mut roots = Vec::new();
        function.add_roots(&mut roots, self.missed.iter().copied());
        self.moved = roots.iter().copied().take(self.missed.len()).collect();
        function.add_roots(&mut roots, poles.iter().copied().take(FOLLOWED));
        let limit = function.limit();
        if limit.is_finite() {
            let (shortest, mut far) =
                (self.cut.delays.iter().copied().fold(f64::INFINITY, f64::min), Vec::new());
            function.add_roots(&mut far, [C64::new(limit, FAR_LAG / shortest)]);
            roots.push(C64::new(limit, far.first().map_or(FAR_LAG / shortest, |root| root.im)));
        }
        (*poles, self.function) = (roots, Some(function));
        self.gain.clone_from(gain);
        Some(())
    }

    /// Makes later evaluations start from the present poles.
    pub fn remember(&mut self) {
        self.missed.clone_from(&self.moved);
    }

    /// Whether no pole lies right of both `poles` and `harmless`. Any that does is followed from now on.
    pub fn confirm(&mut self, poles: &[C64], harmless: f64) -> bool {
        let Some(function) = &mut self.function else { return true };
        let edge = poles.iter().fold(harmless, |edge, pole| edge.max(pole.re));
        let missed = function.roots_beyond(edge, poles);
        self.moved.splice(0..0, missed.iter().copied());
        self.moved.truncate(FOLLOWED);
        self.remember();
        missed.is_empty()
    }

    /// How a simple pole moves with each entry of the gain.
    ///
    /// The loop's equations in x, w and u have a matrix M(s) that is singular at the pole, which therefore moves by
    /// `−tr(M⁻¹ dM)/tr(M⁻¹ dM/ds)`. Just beside the pole, the inverse exists and is all in that direction.
    pub fn slopes(&self, pole: C64) -> Option<CMat> {
        let (Cut { plant, delays, .. }, (u, _)) = (&*self.cut, self.gain.shape());
        let DensePlant { a, b1, b2, c1, c2, d11, d12, d21, d22, .. } = plant;
        let (n, q) = (plant.order(), delays.len());
        let s = pole + 1e-11 * pole.norm() + 1e-15 / delays[0];
        let reads = blocks(&[&[c2, d21, d22]]);
        let mut links = blocks(&[&[&blocks(&[&[a, b1, b2], &[c1, d11, d12]])], &[&(&self.gain * &reads)]]);
        let scale = linalg::balance(&mut links);
        let mut links = complex(&links);
        (0..q)
            .for_each(|k| links.row_mut(n + k).iter_mut().for_each(|entry| *entry *= (-s * delays[k]).exp()));
        let own =
            CMat::from_fn(n + q + u, n + q + u, |i, j| f64::from(i == j) * if i < n { s } else { C64::ONE });
        let inverse = linalg::solve_complex(&(own - &links), &CMat::identity(n + q + u, n + q + u))?;
        let lags: C64 = (0..q).map(|k| (links.row(n + k) * inverse.column(n + k))[0] * delays[k]).sum();
        let speed = inverse.view((0, 0), (n, n)).trace() + lags;
        let driven =
            CMat::from_fn(n + q + u, u, |i, j| inverse[(i, n + q + j)] * (scale[i] / scale[n + q + j]));
        Some((complex(&reads) * driven).transpose() / speed)
            .filter(|slopes| slopes.iter().all(|z| z.is_finite()))
    }
}
