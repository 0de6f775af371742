//! A lower bound on μ by a power iteration: the spectral radius of MΔ for a Δ of norm 1.

use std::ops::Range;

use super::mixed::real_form;
use super::scaling::{BlockStructure, DeltaBlock};
use crate::Result;
use crate::linalg::{C64, CMat, CVector, Triplets, eigenvalues};

/// The iteration need not converge, so it stops after this many steps. More tighten the bound only slowly.
const STEPS: usize = 60;
/// The bound is measured once in this many steps, since that takes an eigenvalue problem.
const STEPS_PER_BOUND: usize = 20;
/// Singular values above this share of the largest count as equal to it, as the best scaling tends to make them.
const MULTIPLE: f64 = 0.999;
/// The relative gap to the upper bound that ends the iteration. That bound is not much more accurate.
const GAP: f64 = 1e-6;
/// A part of a vector has no direction below this length, where its square nears underflow.
const NO_DIRECTION: f64 = 1e-140;

impl BlockStructure {
    /// Starts from the singular vectors of M as scaled by `factors`, which should be those of the upper bound.
    pub fn lower_bound(&self, m: &CMat, factors: &[f64]) -> Result<f64> {
        let m = self.apply(m, factors);
        let top = Triplets::leading(&m)?;
        let Some(&upper) = top.values.first() else { return Ok(0.0) };
        // Every direction that attains the norm has a share, since the bound may need several.
        let near = (0..top.values.len()).filter(|&k| top.values[k] > MULTIPLE * upper);
        let mut input: CVector = near.map(|k| top.v.column(k) * C64::cis(k as f64)).sum();
        let (mut adjoint, mut best) = (input.clone(), 0.0_f64);
        for step in 0..=STEPS {
            let output = &m * &input;
            if step % STEPS_PER_BOUND == 0 {
                best = best.max(self.radius(&m, &output, &adjoint)?);
                if best >= (1.0 - GAP) * upper {
                    break;
                }
            }
            let mut weighted = output.clone();
            for DeltaBlock { rows, columns } in &self.blocks {
                resize(&mut weighted, rows, adjoint.rows_range(columns.clone()).norm());
            }
            adjoint = m.ad_mul(&weighted).unscale(upper);
            input.copy_from(&adjoint);
            for DeltaBlock { rows, columns } in &self.blocks {
                resize(&mut input, columns, output.rows_range(rows.clone()).norm() / upper);
            }
        }
        Ok(best)
    }

    /// ρ(MΔ) for the Δ whose blocks turn the direction of `from` into that of `to`.
    fn radius(&self, m: &CMat, from: &CVector, to: &CVector) -> Result<f64> {
        let (mut from, mut to, count) = (from.clone(), to.clone(), self.blocks.len());
        for DeltaBlock { rows, columns } in &self.blocks {
            resize(&mut from, rows, 1.0);
            resize(&mut to, columns, 1.0);
        }
        let small = CMat::from_fn(count, count, |i, j| {
            let (rows, columns) = (self.blocks[i].rows.clone(), self.blocks[j].columns.clone());
            from.rows_range(rows.clone())
                .dotc(&(m.view_range(rows, columns.clone()) * to.rows_range(columns)))
        });
        Ok(eigenvalues(&real_form(&small))?.iter().fold(0.0, |top, z| z.norm().max(top)))
    }
}

/// Gives a part of a vector this length. A part that has no direction becomes zero.
fn resize(vector: &mut CVector, part: &Range<usize>, length: f64) {
    let mut part = vector.rows_range_mut(part.clone());
    let norm = part.norm();
    part.scale_mut(if norm > NO_DIRECTION { length / norm } else { 0.0 });
}
