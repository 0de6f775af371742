//! The most likely Toeplitz covariance R with no eigenvalue below a floor: problem (5) of Polak (2000), for real data.
//!
//! The samples are the shifts of one periodic record, so their covariance S is circulant. Raising its low
//! eigenvalues to the floor then gives a Toeplitz matrix, which is the exact answer.

use eigenloop::Result;
use eigenloop::eigopt::{Algorithm, MatrixFunction, SmoothMatrix, SmoothProgram, Stop, Symmetric};
use eigenloop::nalgebra::DMatrix;

const RECORD: [f64; 9] = [1.9, 0.4, -1.1, 0.8, 0.3, -1.6, -0.7, 1.2, 0.5];
const N: usize = RECORD.len();
pub const FLOOR: f64 = 0.5;

pub fn toeplitz(first_row: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(N, N, |i, j| first_row[i.abs_diff(j)])
}

fn sample_covariance() -> DMatrix<f64> {
    let samples = DMatrix::from_fn(N, N, |i, shift| RECORD[(i + shift) % N]);
    &samples * samples.transpose() / N as f64
}

/// ln det R + tr R⁻¹S, as a 1 × 1 matrix. It is not finite unless R is positive definite.
struct Misfit(DMatrix<f64>);

impl SmoothMatrix for Misfit {
    fn size(&self) -> usize {
        1
    }

    fn product(&self, x: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
        v * toeplitz(x).cholesky().map_or(f64::NAN, |r| r.ln_determinant() + r.solve(&self.0).trace())
    }

    fn derivative(&self, x: &[f64], d: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
        let gradient = |inverse: DMatrix<f64>| &inverse - &inverse * &self.0 * &inverse;
        v * toeplitz(x).cholesky().map_or(f64::NAN, |r| gradient(r.inverse()).dot(&toeplitz(d)))
    }
}

/// The variables are the first row of R.
pub fn program() -> Result<SmoothProgram<'static>> {
    let mut above_floor = MatrixFunction::new(Symmetric::from_entries(N, (0..N).map(|i| (i, i, -FLOOR))));
    for lag in 0..N {
        above_floor.add_linear(lag, Symmetric::from_entries(N, (lag..N).map(|i| (i, i - lag, 1.0))))?;
    }
    let identity = (0..N).map(|lag| f64::from(lag == 0)).collect();
    Ok(SmoothProgram::new(identity).max_eigenvalue(Misfit(sample_covariance())).positive(above_floor))
}

pub fn reference() -> DMatrix<f64> {
    let mut eigen = sample_covariance().symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = value.max(FLOOR));
    eigen.recompose()
}

fn main() -> Result<()> {
    let found = program()?.solve(Some(Algorithm::Polak), &Stop::default(), &mut ())?;
    let (sample, exact) = (sample_covariance(), reference());
    println!("lag    sample  estimate     exact");
    (0..N).for_each(|lag| println!("{lag:3} {:9.4} {:9.4} {:9.4}", sample[lag], found.x[lag], exact[lag]));
    println!("{} eigenvalues lie on the floor {FLOOR}; {}", found.multiplicity[1], found.status.name());
    Ok(())
}
