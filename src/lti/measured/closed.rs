//! A rational system that is closed around delays and a measured response, one frequency at a time.

use std::sync::Arc;

use super::Dataset;
use super::deviations::sizes;
use crate::linalg::{C64, CMat, Mat, block_diagonal, product_into, solve_in_place};
use crate::lti::{Response, StateSpace};

/// The first outputs of `system` return to its first inputs through the `delays`, and the next through the `data`.
#[derive(Clone)]
pub(crate) struct DataLoop {
    pub system: StateSpace,
    pub delays: Vec<f64>,
    pub data: Arc<Dataset>,
}

/// A loop with the memory to evaluate it. With R the system's response and Δ what closes it, the return difference
/// is `I − R₁₁Δ`.
pub(super) struct Closing {
    pub parts: DataLoop,
    response: Response,
    closer: CMat,
    difference: CMat,
    /// The first rows of R, over the return difference.
    solved: CMat,
    returned: CMat,
    open: CMat,
    log_determinant: C64,
}

impl Closing {
    pub fn new(parts: DataLoop) -> Self {
        let (inner, columns) = (parts.delays.len() + parts.data.size(), parts.system.inputs());
        let [closer, difference] = [(); 2].map(|()| CMat::zeros(inner, inner));
        let [solved, returned] = [(); 2].map(|()| CMat::zeros(inner, columns));
        let response = Response::new(&parts.system);
        Self {
            parts,
            response,
            closer,
            difference,
            solved,
            returned,
            open: CMat::zeros(0, 0),
            log_determinant: C64::ZERO,
        }
    }

    /// Closes the loop at `w`, where the measured plant has this `value`. The delays have `strength` times their gain.
    pub fn close(&mut self, w: f64, value: &CMat, strength: f64) {
        let (inner, first) = (self.closer.nrows(), self.parts.delays.len());
        self.open = self.response.matrix_at(self.parts.system.time.point(w));
        for (k, delay) in self.parts.delays.iter().enumerate() {
            self.closer[(k, k)] = C64::from_polar(strength, -w * delay);
        }
        self.closer.view_mut((first, first), value.shape()).copy_from(value);
        for (i, j) in (0..inner).flat_map(|j| (0..inner).map(move |i| (i, j))) {
            let around: C64 = (0..inner).map(|k| self.open[(i, k)] * self.closer[(k, j)]).sum();
            self.difference[(i, j)] = f64::from(i == j) - around;
        }
        self.solved.copy_from(&self.open.rows(0, inner));
        let determinant = solve_in_place(&mut self.difference, &mut self.solved);
        let origin = self.parts.system.time.point(w) - self.parts.system.time.boundary();
        let product = determinant * origin.powi(self.parts.data.integrators as i32);
        let own = match product.is_normal() || product.re.is_normal() || product.im.is_normal() {
            true => product.ln(),
            false => determinant.ln() + origin.ln() * self.parts.data.integrators as f64,
        };
        self.log_determinant = self.response.log_determinant() + own;
    }

    /// The logarithm of a function whose roots are the closed loop's poles, and whose poles are those of the measured
    /// plant away from the origin. Its imaginary part is known only up to whole turns.
    pub fn log_characteristic(&self) -> C64 {
        self.log_determinant
    }

    /// The share by which a small change of the measured plant changes that function.
    pub fn effect_of(&self, change: &CMat) -> f64 {
        let (first, size) = (self.parts.delays.len(), change.nrows());
        let entries = (0..size).flat_map(|j| (0..size).map(move |i| (i, j)));
        entries
            .map(|(i, j)| self.solved[(first + j, first + i)] * change[(i, j)])
            .sum::<C64>()
            .norm_sqr()
            .sqrt()
    }

    /// The most that it can be for a change whose entries have these sizes.
    pub fn greatest_effect(&self, bound: &Mat) -> f64 {
        let (first, size) = (self.parts.delays.len(), bound.nrows());
        let entries = (0..size).flat_map(|j| (0..size).map(move |i| (i, j)));
        entries.map(|(i, j)| self.solved[(first + j, first + i)].norm_sqr().sqrt() * bound[(i, j)]).sum()
    }

    /// The share by which rounding may change it. That is large where a huge loop gain has less than full rank.
    pub fn rounding(&self) -> f64 {
        let inner = self.closer.nrows();
        let (around, mut inverse) =
            (CMat::from(self.open.view((0, 0), (inner, inner))), CMat::identity(inner, inner));
        solve_in_place(&mut (&inverse - &around * &self.closer), &mut inverse);
        f64::EPSILON * (sizes(&inverse) * sizes(&around) * sizes(&self.closer)).trace()
    }

    /// The factors L and R of the last [map](Self::map), which a small change C of the measured plant changes by `L C R`.
    pub fn sides(&self) -> [CMat; 2] {
        let (inner, first, (outputs, inputs)) = (self.closer.nrows(), self.parts.delays.len(), self.shape());
        let (leaving, size) = (self.open.view((inner, 0), (outputs, inner)), inner - first);
        let left = leaving.columns(first, size) + leaving * self.returned.columns(first, size);
        [left, self.solved.view((first, inner), (size, inputs)).into()]
    }

    /// Adds the closed loop's map to `entries`, column by column.
    pub fn write_map(&mut self, entries: &mut Vec<C64>) {
        let inner = self.closer.nrows();
        product_into(&mut self.returned, &self.closer, &self.solved);
        for j in inner..self.open.ncols() {
            let through =
                |i: usize| (0..inner).map(|k| self.open[(i, k)] * self.returned[(k, j)]).sum::<C64>();
            entries.extend((inner..self.open.nrows()).map(|i| self.open[(i, j)] + through(i)));
        }
    }

    /// The numbers of outputs and inputs of that map.
    pub fn shape(&self) -> (usize, usize) {
        (self.parts.system.outputs() - self.closer.nrows(), self.parts.system.inputs() - self.closer.nrows())
    }

    /// The map at `w`, where the measured plant has this `value`.
    pub fn map(&mut self, w: f64, value: &CMat) -> CMat {
        let ((outputs, inputs), mut entries) = (self.shape(), Vec::new());
        self.close(w, value, 1.0);
        self.write_map(&mut entries);
        CMat::from_vec(outputs, inputs, entries)
    }

    /// A bound on the loop gain at the last frequency, whatever the phases of a plant with entries of these sizes:
    /// the spectral radius of `|R₁₁| |Δ|`, from above (Collatz and Wielandt).
    pub fn loop_gain_bound(&self, sizes: &Mat) -> f64 {
        const SWEEPS: usize = 30;
        let (inner, first) = (self.closer.nrows(), self.parts.delays.len());
        let gain = self.open.view((0, 0), (inner, inner)).map(|entry| entry.norm())
            * block_diagonal(&Mat::identity(first, first), sizes);
        let (mut vector, mut bound) = (Mat::repeat(inner, 1, 1.0), f64::INFINITY);
        for _ in 0..if inner > 1 { SWEEPS } else { 1 } {
            let image = &gain * &vector;
            bound = bound.min(image.component_div(&vector).max());
            // The shift keeps the vector positive, and lets it converge on a loop that visits its signals in turn.
            vector = image + vector * (0.5 * bound).max(f64::MIN_POSITIVE.sqrt());
            vector /= vector.max();
        }
        bound
    }
}
