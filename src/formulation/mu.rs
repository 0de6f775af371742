//! Bounds on the structured singular value μ of one matrix, for full complex blocks.
//!
//! The upper bound is the least `σmax(D M D⁻¹)` over D with one positive number for each block. Its square is the
//! least `λmax(Mᴴ D² M, D²)`, a generalized eigenvalue program in D² (Boyd and El Ghaoui, 1993).

use std::ops::Range;

use crate::Result;
use crate::eigopt::{Algorithm, Expression, Model, Stop, solve};
use crate::linalg::{C64, CMat, CVector, Mat, Triplets, balance, blocks, eigenvalues, spectral_norm};

/// The rows of M that each block of Δ reads, and the columns that it drives.
pub(crate) struct Partition(Vec<(Range<usize>, Range<usize>)>);

impl Partition {
    /// From the shape of each block of Δ, which has a row for each of its columns of M.
    pub fn new(shapes: &[(usize, usize)]) -> Self {
        let (mut row, mut col) = (0, 0);
        let place = |&(drives, reads): &(usize, usize)| {
            (row, col) = (row + reads, col + drives);
            (row - reads..row, col - drives..col)
        };
        Self(shapes.iter().map(place).collect())
    }

    /// `D M D⁻¹`.
    fn scaled(&self, m: &CMat, scales: &[f64]) -> CMat {
        let mut out = m.clone();
        for ((rows, cols), &scale) in self.0.iter().zip(scales) {
            out.rows_range_mut(rows.clone()).scale_mut(scale);
            out.columns_range_mut(cols.clone()).unscale_mut(scale);
        }
        out
    }

    /// Scales that balance the norms of M's blocks. The floor keeps those of a triangular matrix finite.
    fn balancing(&self, m: &CMat) -> Vec<f64> {
        let (count, floor) = (self.0.len(), 1e-40 * m.camax());
        let norm =
            |i: usize, j: usize| m.view_range(self.0[i].0.clone(), self.0[j].1.clone()).camax() + floor;
        balance(&mut Mat::from_fn(count, count, norm)).into_iter().map(f64::recip).collect()
    }

    /// The best scales for a balanced matrix.
    fn optimal(&self, m: &CMat) -> Result<Vec<f64>> {
        let (count, mut model) = (self.0.len(), Model::new());
        let squares = model.matrix(count, 1);
        let [mut a, mut b] = [(); 2].map(|()| Expression::zeros(m.ncols(), m.ncols()));
        for (k, (rows, cols)) in self.0.iter().enumerate() {
            let (square, part) = (squares.part((k, 0), (1, 1)), m.rows_range(rows.clone()));
            a = a + &square * part.ad_mul(&part);
            b = b + square
                * Mat::from_fn(m.ncols(), m.ncols(), |i, j| f64::from(i == j && cols.contains(&i)));
        }
        model.minimize_generalized_eigenvalue([(a, b)]);
        model.equal(Mat::repeat(1, count, 1.0) * &squares, count as f64);
        model.start(&squares, Mat::repeat(count, 1, 1.0));
        let stop = Stop { tolerance: Some(1e-7), ..Stop::default() };
        // The real form doubles every eigenvalue, which would leave the local steps degenerate.
        let solution = solve(&model.program()?, Some(Algorithm::Centers), &stop, &mut ())?;
        Ok(solution.x.iter().map(|square| square.max(1e-30).sqrt()).collect())
    }

    /// The upper bound, as the norm that its scales give, and those scales with the first one 1.
    pub fn upper(&self, m: &CMat) -> Result<(f64, Vec<f64>)> {
        if self.0.len() == 1 || m.camax() == 0.0 {
            return Ok((spectral_norm(m)?, vec![1.0; self.0.len()]));
        }
        let mut scales = self.balancing(m);
        let balanced = self.scaled(m, &scales);
        let rest = self.optimal(&balanced.unscale(balanced.camax()))?;
        let first = scales[0] * rest[0];
        scales.iter_mut().zip(rest).for_each(|(scale, more)| *scale = *scale * more / first);
        Ok((spectral_norm(&self.scaled(m, &scales))?, scales))
    }

    /// The spectral radius of MΔ for a Δ of norm 1, which a power iteration finds from the upper bound's scales.
    pub fn lower(&self, m: &CMat, scales: &[f64]) -> Result<f64> {
        let m = self.scaled(m, scales);
        let top = Triplets::leading(&m)?;
        if top.values.is_empty() {
            return Ok(0.0);
        }
        // Every direction that attains the norm has a share, since the bound may need several.
        let near = (0..top.values.len()).filter(|&k| top.values[k] > 0.999 * top.values[0]);
        let mut input: CVector = near.map(|k| top.v.column(k) * C64::cis(k as f64)).sum();
        let (mut adjoint, mut best) = (input.clone(), 0.0_f64);
        for step in 0..=60 {
            let output = &m * &input;
            if step % 20 == 0 {
                best = best.max(self.radius(&m, &output, &adjoint)?);
                if best >= (1.0 - 1e-6) * top.values[0] {
                    break;
                }
            }
            let mut weighted = output.clone();
            for (rows, cols) in &self.0 {
                resize(&mut weighted, rows, adjoint.rows_range(cols.clone()).norm());
            }
            adjoint = m.ad_mul(&weighted).unscale(top.values[0]);
            input.copy_from(&adjoint);
            for (rows, cols) in &self.0 {
                resize(&mut input, cols, output.rows_range(rows.clone()).norm() / top.values[0]);
            }
        }
        Ok(best)
    }

    /// ρ(MΔ) for the Δ whose blocks turn the direction of `from` into that of `to`.
    fn radius(&self, m: &CMat, from: &CVector, to: &CVector) -> Result<f64> {
        let (mut from, mut to, count) = (from.clone(), to.clone(), self.0.len());
        for (rows, cols) in &self.0 {
            resize(&mut from, rows, 1.0);
            resize(&mut to, cols, 1.0);
        }
        let small = CMat::from_fn(count, count, |i, j| {
            let (rows, cols) = (self.0[i].0.clone(), self.0[j].1.clone());
            from.rows_range(rows.clone()).dotc(&(m.view_range(rows, cols.clone()) * to.rows_range(cols)))
        });
        let (re, im) = (small.map(|z| z.re), small.map(|z| z.im));
        Ok(eigenvalues(&blocks(&[&[&re, &-&im], &[&im, &re]]))?.iter().fold(0.0, |top, z| z.norm().max(top)))
    }
}

/// Gives a part of a vector this length. A part that has no direction becomes zero.
fn resize(vector: &mut CVector, part: &Range<usize>, length: f64) {
    let mut part = vector.rows_range_mut(part.clone());
    let norm = part.norm();
    part.scale_mut(if norm > 1e-140 { length / norm } else { 0.0 });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;

    /// With up to three full blocks, μ equals its upper bound (Doyle, 1982).
    #[test]
    fn the_bounds_meet_for_three_blocks_in_any_units() {
        let (mut random, partition) = (Random::new(3, 0), Partition::new(&[(1, 1), (2, 1), (1, 3)]));
        for _ in 0..20 {
            let m = CMat::from_fn(5, 4, |_, _| C64::new(random.normal(), random.normal()));
            let (upper, scales) = partition.upper(&m).unwrap();
            let lower = partition.lower(&m, &scales).unwrap();
            assert!((0.999 * upper..=upper * (1.0 + 1e-12)).contains(&lower), "{lower} {upper}");
            let rescaled = partition.upper(&partition.scaled(&m, &[1e6, 1.0, 1e-5])).unwrap().0;
            assert!((rescaled - upper).abs() < 1e-7 * upper, "{rescaled} {upper}");
        }
    }
}
