//! Arrays that are complex, or have more than two axes.

use super::binary::damaged;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::{self, DEPTH, ENTRIES};
use crate::linalg::{C64, Mat};

/// Numbers along any number of axes. The first index runs fastest.
pub(super) struct Tensor {
    pub sizes: Vec<usize>,
    pub values: Vec<C64>,
}

/// The rows and columns of an array with these axes, unless it has more.
pub(super) fn sides(sizes: &[usize]) -> Option<(usize, usize)> {
    match *sizes {
        [] => Some((1, 1)),
        [length] => Some((length.min(1), length)),
        [rows, cols, ref more @ ..] => more.iter().all(|size| *size == 1).then_some((rows, cols)),
    }
}

/// The number of entries of an array with these axes, if one is allowed.
pub(super) fn count(sizes: &[usize]) -> Parsed<usize> {
    DEPTH.check(sizes.len())?;
    sizes.iter().try_for_each(|size| limits::SIDE.check(*size).map(drop))?;
    ENTRIES.check(sizes.iter().copied().fold(1, usize::saturating_mul))
}

/// The row `first:step:limit`.
pub(super) fn range(first: f64, step: f64, limit: f64) -> Parsed<Mat> {
    Ok(Mat::from_fn(1, range_length(first, step, limit)?, |_, k| first + k as f64 * step))
}

pub(super) fn range_length(first: f64, step: f64, limit: f64) -> Parsed<usize> {
    /// The limit counts as reached within this share, as in MATLAB.
    const ROUNDING: f64 = 4.0 * f64::EPSILON;
    let slack = ROUNDING * first.abs().max(limit.abs()) / step.abs();
    let steps = if step == 0.0 { -1.0 } else { ((limit - first) / step + slack).floor() };
    limits::SIDE.check((steps + 1.0) as usize)
}

pub(super) fn unfilled() -> Fault {
    damaged("an array's data do not fill its shape")
}

impl Tensor {
    pub fn new(sizes: &[usize], values: impl Iterator<Item = C64>) -> Parsed<Self> {
        let count = count(sizes)?;
        let values: Vec<_> = values.take(count + 1).collect();
        if values.len() == count { Ok(Self { sizes: sizes.into(), values }) } else { Err(unfilled()) }
    }

    /// The same, from values whose last index runs fastest.
    pub fn from_rows(sizes: &[usize], values: impl Iterator<Item = C64>) -> Parsed<Self> {
        let by_rows = Self::new(sizes, values)?.values;
        let place = |k: usize| {
            sizes.iter().fold((0, k), |(place, rest), size| (place * size + rest % size, rest / size)).0
        };
        Ok(Self { sizes: sizes.into(), values: (0..by_rows.len()).map(|k| by_rows[place(k)]).collect() })
    }

    pub fn is_real(&self) -> bool {
        self.values.iter().all(|value| value.im == 0.0)
    }

    pub fn as_real_matrix(&self) -> Option<Mat> {
        let (rows, cols) = sides(&self.sizes).filter(|_| self.is_real())?;
        Some(Mat::from_iterator(rows, cols, self.values.iter().map(|value| value.re)))
    }
}
