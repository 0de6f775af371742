//! The worst gain around some blocks while the others have a norm of at most 1: the skewed μ.
//!
//! It is the γ at which μ's upper bound is 1 when the rows of the first blocks are divided by γ. With no other
//! blocks that is μ's upper bound itself.

use super::newton::Scaled;
use super::scaling::BlockStructure;
use crate::linalg::CMat;

/// Newton's method on ln γ takes at most so many steps of at most this length, and ends at one that is this short.
const STEPS: usize = 80;
const LONGEST_STEP: f64 = 3.0;
const SHORTEST_STEP: f64 = 1e-9;

pub(crate) struct Skewed {
    pub structure: BlockStructure,
    /// The rows and the columns of the blocks that count in the gain, which come first.
    corner: (usize, usize),
    /// The other blocks alone.
    others: BlockStructure,
}

/// The gain at one matrix, and the scaling that bounds it.
pub(crate) struct SkewedGain {
    /// From [`Skewed::UNBOUNDED`] on, it is that number times μ for the other blocks, which can then destabilize.
    pub value: f64,
    /// The factors on M's rows and columns, which leave it with the singular values of `scaled`.
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
    pub scaled: Scaled,
    /// The power of the scaled norm that the value follows.
    pub power: f64,
}

impl Skewed {
    /// A gain that stands for infinity, so that a search still has a slope towards finite ones.
    pub const UNBOUNDED: f64 = 1e30;

    /// From the shapes of the blocks that count, and of the others.
    pub fn new(counted: &[(usize, usize)], others: &[(usize, usize)]) -> Self {
        let corner = counted.iter().fold((0, 0), |sum, shape| (sum.0 + shape.1, sum.1 + shape.0));
        let structure = BlockStructure::new(&[counted, others].concat());
        Self { structure, corner, others: BlockStructure::new(others) }
    }

    /// `nearby` is the gain at a nearby matrix. `None` after a breakdown.
    pub fn gain(&self, m: &CMat, nearby: Option<&SkewedGain>) -> Option<SkewedGain> {
        let nearby = nearby.filter(|nearby| nearby.value < Self::UNBOUNDED);
        let guess = nearby.map(|nearby| &nearby.scaled);
        if self.others.blocks.is_empty() {
            return Some(SkewedGain::of(&self.structure, self.structure.best_scaling(m, guess, 0.0)?));
        }
        let rest = m.view_range(self.corner.0.., self.corner.1..).into_owned();
        let rest = self.others.best_scaling(&rest, None, 1.0 - SHORTEST_STEP)?;
        if rest.norm() < 1.0 {
            let nominal = m.view((0, 0), self.corner).camax();
            let start = nearby.map_or(nominal, |nearby| nearby.value.max(nominal));
            return self.bounded(m, if start > 0.0 { start } else { 1.0 }, guess);
        }
        let mut gain = SkewedGain::of(&self.others, rest);
        gain.rows.splice(0..0, vec![0.0; self.corner.0]);
        gain.columns.splice(0..0, vec![0.0; self.corner.1]);
        Some(SkewedGain { value: Self::UNBOUNDED * gain.value, ..gain })
    }

    /// M with the rows that count divided by `level`.
    fn under(&self, m: &CMat, level: f64) -> CMat {
        let mut divided = m.clone();
        divided.rows_mut(0, self.corner.0).unscale_mut(level);
        divided
    }

    /// The logarithm of the bound is convex in ln γ and falls, so Newton's method converges.
    fn bounded(&self, m: &CMat, mut level: f64, guess: Option<&Scaled>) -> Option<SkewedGain> {
        let mut last = None;
        for left in (0..STEPS).rev() {
            let scaled = self.structure.best_scaling(&self.under(m, level), last.as_ref().or(guess), 0.0)?;
            let power = scaled.share_of_rows(self.corner.0).max(f64::EPSILON).recip();
            let step = (power * scaled.norm().ln()).clamp(-LONGEST_STEP, LONGEST_STEP);
            if step.abs() < SHORTEST_STEP * power || left == 0 {
                let mut gain = SkewedGain::of(&self.structure, scaled);
                gain.rows[..self.corner.0].iter_mut().for_each(|factor| *factor /= level);
                return Some(SkewedGain { value: level * step.exp(), power, ..gain });
            }
            (level, last) = (level * step.exp(), Some(scaled));
        }
        None
    }
}

impl SkewedGain {
    /// μ's upper bound under this scaling.
    fn of(structure: &BlockStructure, scaled: Scaled) -> Self {
        let (rows, columns) = structure.on_signals(scaled.logs.map(f64::exp).as_slice());
        Self { value: scaled.norm(), rows, columns, scaled, power: 1.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{C64, Random};

    fn random(random: &mut Random, rows: usize, columns: usize) -> CMat {
        CMat::from_fn(rows, columns, |_, _| C64::new(random.normal(), random.normal()))
    }

    /// For a matrix of rank one, μ is the sum over the blocks of the lengths of its two factors there.
    #[test]
    fn mu_of_a_matrix_of_rank_one_is_its_closed_form() {
        let (mut draws, shapes) = (Random::new(5, 0), [(1, 1), (2, 1), (1, 3), (2, 2), (1, 1)]);
        let (skewed, mut nearby) = (Skewed::new(&shapes, &[]), None);
        for _ in 0..50 {
            let (u, v) = (random(&mut draws, 8, 1), random(&mut draws, 7, 1));
            let blocks = skewed.structure.blocks.iter();
            let exact: f64 = blocks
                .map(|own| u.rows_range(own.rows.clone()).norm() * v.rows_range(own.columns.clone()).norm())
                .sum();
            nearby = skewed.gain(&(u * v.adjoint()), nearby.as_ref());
            assert!((nearby.as_ref().unwrap().value / exact - 1.0).abs() < 1e-8);
        }
    }

    /// `a + b δ c / (1 − d δ)` over the unit disk is a disk, whose farthest point is known.
    #[test]
    fn the_worst_gain_around_one_scalar_is_its_closed_form() {
        let (mut draws, skewed) = (Random::new(6, 0), Skewed::new(&[(1, 1)], &[(1, 1)]));
        for _ in 0..200 {
            let m = random(&mut draws, 2, 2);
            let (through, d, found) =
                (m[(0, 1)] * m[(1, 0)], m[(1, 1)], skewed.gain(&m, None).unwrap().value);
            let room = 1.0 - d.norm_sqr();
            let exact = match room > 0.0 {
                true => (m[(0, 0)] + through * d.conj() / room).norm() + through.norm() / room,
                false => Skewed::UNBOUNDED * d.norm(),
            };
            assert!((found / exact - 1.0).abs() < 1e-7, "{found} {exact}");
        }
    }
}
