//! Parts that cover a box and a band, and the test on each.

use super::patch::Patch;
use crate::linalg::{C64, CMat};

/// The most numbers that all parts together may hold.
pub(crate) const MOST_WORK: usize = 400_000_000;
/// The most halves that may wait for their turn, and the most numbers in them.
const MOST_WAITING: (usize, usize) = (200, 20_000_000);
/// The test leaves this share to spare, which is far above the rounding of its steps for the largest matrix.
const ROUNDING: f64 = 1e-10;
const MOST_SIGNALS: usize = 100;
/// Numbers whose squares and products neither overflow nor underflow.
const USUAL: std::ops::Range<f64> = 1e-60..1e60;

/// A box that is halved again and again. The parts cover it by construction.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cover {
    /// A letter for each halving, before those of its lower and its upper half, and a dot for each part.
    pub splits: String,
    /// For each part in turn, the scale of each block but the first, in [`Cone::STEPS`] of an octave.
    pub scales: Vec<i32>,
}

/// The claim that `D N D⁻¹ / d` has a norm under 1 when the rows of the first blocks are divided by a bound.
pub(crate) struct Cone {
    /// The columns and the rows of N that each block has. With none, the claim is only that d is not zero.
    pub blocks: Vec<(usize, usize)>,
    /// How many blocks have their rows divided.
    pub counted: usize,
    pub bound: f64,
}

impl Cover {
    pub const PART: char = '.';
    /// The letters of the frequency, and of the ranges in their order.
    pub const AXES: &[u8] = b"wabcdefghijklmnop";

    pub fn parts(&self) -> usize {
        self.splits.matches(Self::PART).count()
    }

    /// The most halves of such a patch that may wait.
    pub fn deepest(patch: &Patch) -> usize {
        MOST_WAITING.0.min(MOST_WAITING.1 / patch.work())
    }

    /// The first thing that keeps it from proving the claim on all of `whole`.
    pub fn breach(&self, whole: &Patch, cone: &Cone) -> Option<&'static str> {
        let (mut scales, free) = (&self.scales[..], cone.blocks.len().saturating_sub(1));
        if self.splits.len().saturating_mul(whole.work()) > MOST_WORK {
            return Some("it has more parts than a proof may have");
        }
        let mut pending = vec![whole.clone()];
        for letter in self.splits.chars() {
            let Some(patch) = pending.pop() else { return Some("it has parts that are no part of the box") };
            if letter == Self::PART {
                let Some(own) = scales.split_off(..free) else { return Some("a part has no scales") };
                if cone.outsider(&patch, own).is_some() {
                    return Some("its test fails on one of its parts");
                }
                continue;
            }
            let axis = Self::AXES.iter().take(patch.degrees.len()).position(|own| char::from(*own) == letter);
            let Some(axis) = axis.filter(|_| pending.len() < Self::deepest(whole)) else {
                return Some("it halves an axis that the box does not have, or too often");
            };
            pending.extend(patch.halves(axis).into_iter().rev());
        }
        (!(pending.is_empty() && scales.is_empty())).then_some("its parts do not cover the box")
    }
}

impl Cone {
    pub const STEPS: f64 = 256.0;

    /// The numbers of N's rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        self.blocks.iter().fold((0, 0), |sum, block| (sum.0 + block.1, sum.1 + block.0))
    }

    /// The factor on each entry of N. It is NaN unless it is an ordinary number.
    pub fn factors(&self, scales: &[i32]) -> Vec<f64> {
        let usual = |number: f64| if USUAL.contains(&number) { number } else { f64::NAN };
        let scale = |block: usize| {
            usual(block.checked_sub(1).map_or(1.0, |k| (f64::from(scales[k]) / Self::STEPS).exp2()))
        };
        let bound = |block: usize| if block < self.counted { usual(self.bound) } else { 1.0 };
        let each = |size: fn(&(usize, usize)) -> usize| {
            self.blocks.iter().enumerate().flat_map(move |(block, own)| std::iter::repeat_n(block, size(own)))
        };
        each(|own| own.0)
            .flat_map(|j| each(|own| own.1).map(move |i| scale(i) / bound(i) / scale(j)))
            .collect()
    }

    /// The first coefficient of a patch that is not shown to lie in the cone around d's mean direction.
    pub fn outsider(&self, patch: &Patch, scales: &[i32]) -> Option<usize> {
        let (turn, factors, (rows, columns)) = (direction(patch).conj(), self.factors(scales), self.shape());
        let is_inside = |k: &usize| {
            let (bottom, error) = patch.at(*k, 0);
            let errors = factors.iter().enumerate().map(|(entry, factor)| factor * patch.at(*k, entry + 1).1);
            let room = (turn * bottom).re - ROUNDING * bottom.l1_norm() - 2.0 * (error + errors.sum::<f64>());
            let entries = || {
                factors.iter().enumerate().map(|(entry, factor)| patch.at(*k, entry + 1).0 / room * factor)
            };
            let square: f64 = entries().map(|entry| entry.norm_sqr()).sum();
            let may_contract = square < rows.min(columns) as f64 && rows.max(columns) <= MOST_SIGNALS;
            room > 0.0
                && (square < 1.0 - ROUNDING
                    || may_contract && is_contraction(&CMat::from_iterator(rows, columns, entries())))
        };
        (0..patch.count()).find(|k| !is_inside(k))
    }
}

/// A number of modulus at most 1, midway between the two coefficients of d that point furthest apart.
fn direction(patch: &Patch) -> C64 {
    let unit = |z: C64| {
        let z = z / z.l1_norm();
        z / z.norm_sqr().sqrt()
    };
    let first = unit(patch.at(0, 0).0);
    let (left, right) =
        (1..patch.count()).map(|k| patch.at(k, 0).0).fold((first, first), |(left, right), z| {
            (
                if (left.conj() * z).im > 0.0 { unit(z) } else { left },
                if (right.conj() * z).im < 0.0 { unit(z) } else { right },
            )
        });
    unit(left + right) * (1.0 - ROUNDING)
}

/// Whether `I − MᴴM` is positive definite with room to spare, by its pivots.
fn is_contraction(m: &CMat) -> bool {
    let n = m.ncols();
    let mut rest = CMat::identity(n, n) * C64::from(1.0 - ROUNDING) - m.ad_mul(m);
    (0..n).all(|k| {
        let pivot = rest[(k, k)].re;
        for (i, j) in (k + 1..n).flat_map(|j| (j..n).map(move |i| (i, j))) {
            rest[(i, j)] = rest[(i, j)] - rest[(i, k)] * rest[(j, k)].conj() / pivot;
        }
        pivot > 0.0
    })
}
