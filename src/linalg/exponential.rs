//! The matrix exponential.

use super::{Mat, balance, mul, norm_max, solve};
use crate::Breakdown;

/// `exp(a)`, by balancing, scaling, a Padé approximant and squaring.
pub fn exponential(a: &Mat) -> Result<Mat, Breakdown> {
    /// At a 1-norm of at most 1, this order leaves an error below rounding.
    const ORDER: usize = 8;
    let breakdown = Breakdown("a matrix exponential");
    let (n, mut a) = (a.nrows(), a.clone());
    let scale = balance(&mut a);
    let norm = a.column_iter().map(|column| column.lp_norm(1)).fold(0.0, f64::max);
    let squarings = norm.log2().ceil().clamp(0.0, 1000.0) as i32;
    a *= 0.5f64.powi(squarings);
    let mut term = Mat::identity(n, n);
    let mut even_odd = [term.clone(), Mat::zeros(n, n)];
    for k in 1..=ORDER {
        term = mul(&term, &a) * ((ORDER + 1 - k) as f64 / (k * (2 * ORDER + 1 - k)) as f64);
        even_odd[k % 2] += &term;
    }
    // Squaring exp(a) − I keeps the slow modes of a stiff matrix, which would round away beside I.
    let [even, odd] = even_odd;
    let mut change = solve(&(even - &odd), &(odd * 2.0)).ok_or(breakdown)?;
    for _ in 0..squarings {
        change = mul(&change, &change) + change * 2.0;
    }
    let result = change.map_with_location(|i, j, value| value * scale[i] / scale[j] + f64::from(i == j));
    if norm_max(&result).is_finite() { Ok(result) } else { Err(breakdown) }
}
