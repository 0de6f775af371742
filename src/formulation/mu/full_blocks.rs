//! The upper bound on the structured singular value μ of one matrix, for full complex blocks.
//!
//! It is the least `σmax(D M D⁻¹)` over D with one positive number for each block. Its square is the
//! least `λmax(Mᴴ D² M, D²)`, a generalized eigenvalue program in D² (Boyd and El Ghaoui, 1993).

use crate::Result;
use crate::eigopt::{Algorithm, Expression, Model, Stop, solve};
use crate::linalg::{CMat, Mat};
use crate::lti::{BlockStructure, DeltaBlock, Scaling};

/// The best scaling, with its first factor 1.
pub(crate) fn mu_upper_bound<'a>(structure: &'a BlockStructure, m: &CMat) -> Result<Scaling<'a>> {
    if structure.blocks.len() == 1 || m.camax() == 0.0 {
        return Ok(Scaling::new(structure, m, vec![1.0; structure.blocks.len()])?);
    }
    let mut factors = structure.balance(m);
    let balanced = structure.apply(m, &factors);
    let rest = best_factors(&structure.blocks, &balanced.unscale(balanced.camax()))?;
    let first = factors[0] * rest[0];
    factors.iter_mut().zip(rest).for_each(|(factor, more)| *factor = *factor * more / first);
    Ok(Scaling::new(structure, m, factors)?)
}

/// Solves the program for a balanced matrix.
fn best_factors(blocks: &[DeltaBlock], m: &CMat) -> Result<Vec<f64>> {
    let (count, mut model) = (blocks.len(), Model::new());
    let squares = model.matrix(count, 1);
    let [mut a, mut b] = [(); 2].map(|()| Expression::zeros(m.ncols(), m.ncols()));
    for (k, DeltaBlock { rows, columns }) in blocks.iter().enumerate() {
        let (square, part) = (squares.part((k, 0), (1, 1)), m.rows_range(rows.clone()));
        a = a + &square * part.ad_mul(&part);
        b = b + square * Mat::from_fn(m.ncols(), m.ncols(), |i, j| f64::from(i == j && columns.contains(&i)));
    }
    model.minimize_generalized_eigenvalue([(a, b)]);
    model.equal(Mat::repeat(1, count, 1.0) * &squares, count as f64);
    model.start(&squares, Mat::repeat(count, 1, 1.0));
    let stop = Stop { tolerance: Some(1e-7), ..Stop::default() };
    // The real form doubles every eigenvalue, which would leave the local steps degenerate.
    let solution = solve(&model.program()?, Some(Algorithm::Centers), &stop, &mut ())?;
    Ok(solution.x.iter().map(|square| square.max(1e-30).sqrt()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{C64, Random};

    /// With up to three full blocks, μ equals its upper bound (Doyle, 1982).
    #[test]
    fn the_bounds_meet_for_three_blocks_in_any_units() {
        let (mut random, structure) = (Random::new(3, 0), BlockStructure::new(&[(1, 1), (2, 1), (1, 3)]));
        for _ in 0..20 {
            let m = CMat::from_fn(5, 4, |_, _| C64::new(random.normal(), random.normal()));
            let Scaling { norm: upper, factors, .. } = mu_upper_bound(&structure, &m).unwrap();
            let lower = structure.lower_bound(&m, &factors).unwrap();
            assert!((0.999 * upper..=upper * (1.0 + 1e-12)).contains(&lower), "{lower} {upper}");
            let rescaled = mu_upper_bound(&structure, &structure.apply(&m, &[1e6, 1.0, 1e-5])).unwrap().norm;
            assert!((rescaled - upper).abs() < 1e-7 * upper, "{rescaled} {upper}");
        }
    }
}
