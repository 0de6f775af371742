//! The best banded preconditioner M for the five-point Laplacian B on a square grid (Overton, 1992, §10).
//!
//! It minimizes the spectral radius ρ of the pencil (M − B, B), and so the condition number (1 + ρ)/(1 − ρ).
//! The paper conjectures that half-bandwidth k gives the multiplicity k + 1 at each end of the spectrum.

use eigenloop::Result;
use eigenloop::eigopt::{Algorithm, Cost, MatrixFunction, Program, Stop, Symmetric, solve};

pub fn program(side: usize, half_bandwidth: usize) -> Result<Program> {
    let n = side * side;
    let laplacian = |sign: f64| {
        let right = (0..n).filter(|i| (i + 1) % side != 0).map(|i| (i, i + 1, -sign));
        let down = (side..n).map(|i| (i, i - side, -sign));
        MatrixFunction::new(Symmetric::from_entries(
            n,
            (0..n).map(|i| (i, i, 4.0 * sign)).chain(right).chain(down),
        ))
    };
    let band: Vec<_> = (0..=half_bandwidth).flat_map(|k| (k..n).map(move |i| (i, i - k))).collect();
    let mut difference = laplacian(-1.0);
    for (variable, &(i, j)) in band.iter().enumerate() {
        difference.add_linear(variable, Symmetric::from_entries(n, [(i, j, 1.0)]))?;
    }
    let ends = vec![(difference.clone(), laplacian(1.0)), (difference.negated(), laplacian(1.0))];
    let mut program = Program::new(band.len(), Cost::GeneralizedEigenvalue(ends));
    program.start = Some(band.iter().map(|(i, j)| f64::from(i == j)).collect());
    Ok(program)
}

fn main() -> Result<()> {
    println!("grid   k  ρ by sqp     ρ by hybrid  condition  multiplicities");
    for (side, k) in [(4, 0), (4, 1), (4, 2), (4, 3), (6, 0), (6, 1), (6, 2)] {
        let by = |method| solve(&program(side, k)?, Some(method), &Stop::default(), &mut ());
        let (found, reference) = (by(Algorithm::Sqp)?, by(Algorithm::Hybrid)?);
        let [rho, reference] = [found.value, reference.value].map(|value| value.unwrap_or(f64::NAN));
        let condition = (1.0 + rho) / (1.0 - rho);
        println!("{side} × {side}  {k}  {rho:.9}  {reference:.9}  {condition:9.4}  {:?}", found.multiplicity);
    }
    Ok(())
}
