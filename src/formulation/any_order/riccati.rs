//! The two-Riccati test, with a witness for every bound.
//!
//! A Riccati solver that fails proves nothing, so the equations only propose motions. Take one hidden motion of
//! the plant that rises from rest to x, and one of its transpose that rises to ξ. With W and Z their total
//! energies in w and in z, the projected LMIs imply `γ W − Z/γ + 2 ξᵀx ≥ 0`, which bounds γ from below whatever
//! the motions. Those of the Hamiltonian matrices at the optimum make it exact.

use super::hidden::Hidden;
use super::{Bracket, SHAVE};
use crate::eigopt::Cutoff;
use crate::linalg::{
    self, Lyapunov, Mat, Schur, block_diagonal, blocks, cholesky, definite_eigen, mul, mul_nt, mul_tn, part,
    solve_cholesky,
};

/// The relative change in the plant that may make a witness exact.
const RESIDUAL: f64 = 1e-11;

/// Narrows the optimum from between `proved` and 1.
pub(super) fn bisect(sides: &[Hidden; 2], proved: f64, cutoff: &Cutoff) -> Bracket {
    let (mut bracket, mut lower) = (Bracket { proved, upper: 1.0 }, proved);
    let mut level = 1.001;
    for _ in 0..40 {
        if cutoff.is_late() {
            break;
        }
        let witness = Witness::new(sides, level);
        let estimate = witness.as_ref().map_or(level, |witness| witness.estimate);
        bracket.proved = bracket.proved.max(witness.as_ref().map_or(0.0, |witness| witness.proved));
        lower = lower.max(estimate);
        if estimate < level {
            bracket.upper = bracket.upper.min(level);
        }
        let Bracket { proved, upper } = bracket;
        if upper - proved <= 1e-6 * upper || upper - lower <= 1e-9 * upper || upper < 1e-6 {
            break;
        }
        // A witness's error is about the square of its level's, so the optimum is likely near the lower end.
        let share = if witness.is_some() { 0.1 } else { 0.5 };
        level = lower + share * (upper - lower);
    }
    bracket
}

/// The best bound from the motions of one level.
struct Witness {
    estimate: f64,
    /// The same from those motions that pass a check against the plant's equations.
    proved: f64,
}

impl Witness {
    /// `None` if a Hamiltonian matrix has eigenvalues on the axis, as it has at levels under Parrott's bound.
    fn new(sides: &[Hidden; 2], level: f64) -> Option<Self> {
        let (first, second) = (Motions::new(&sides[0], level)?, Motions::new(&sides[1], level)?);
        let (m, n) = (first.x.ncols(), second.x.ncols());
        if m + n == 0 {
            return Some(Self { estimate: 0.0, proved: 0.0 });
        }
        let (w, z) = (
            block_diagonal(&first.input_energy, &second.input_energy),
            block_diagonal(&first.output_energy, &second.output_energy),
        );
        let overlap = mul_tn(&first.x, &second.x);
        let coupling = blocks(&[&[&Mat::zeros(m, m), &overlap], &[&overlap.transpose(), &Mat::zeros(n, n)]]);
        let (mut estimate, mut end) = (level, Mat::zeros(0, 0));
        for _ in 0..4 {
            end = part(&definite_eigen(&(&z / -estimate + &coupling), &w).ok()??.vectors, (0, 0), (m + n, 1));
            let [w, z, overlap] = [&w, &z, &coupling].map(|form| end.dot(&mul(form, &end)));
            estimate = least_level(w, z, 0.5 * overlap).max(1e-9 * level);
        }
        let ends = [part(&end, (0, 0), (m, 1)), part(&end, (m, 0), (n, 1))];
        let proved = match (first.checked(&sides[0], &ends[0]), second.checked(&sides[1], &ends[1])) {
            (Some(a), Some(b)) => least_level(a.0 + b.0, a.1 + b.1, ends[0].dot(&mul(&overlap, &ends[1]))),
            (Some((w, z)), None) | (None, Some((w, z))) => least_level(w, z, 0.0),
            (None, None) => 0.0,
        };
        Some(Self { estimate, proved: proved.min(estimate) * (1.0 - SHAVE) })
    }
}

/// The positive root of `γ w − z/γ + 2 overlap`.
fn least_level(w: f64, z: f64, overlap: f64) -> f64 {
    ((overlap * overlap + w * z.max(0.0)).sqrt() - overlap) / w
}

/// The hidden motions that reach their ends most cheaply. Backwards in time they are `ċ = decay · c`.
struct Motions {
    decay: Mat,
    lyapunov: Lyapunov,
    /// Give the plant's state and its w from c.
    x: Mat,
    w: Mat,
    /// Quadratic forms in the end c. The first is raised by its rounding error.
    input_energy: Mat,
    output_energy: Mat,
}

impl Motions {
    fn new(side: &Hidden, level: f64) -> Option<Self> {
        let (n, m) = side.b.shape();
        let cost = mul_tn(&side.w, &side.w) - mul_tn(&side.z, &side.z) / level.powi(2);
        // The best free input, from the state and its costate.
        let pull = blocks(&[&[&part(&cost, (n, 0), (m, n)), &side.b.transpose()]]);
        let input = -solve_cholesky(&cholesky(&part(&cost, (n, n), (m, m)))?, pull);
        let drift =
            blocks(&[&[&side.a, &Mat::zeros(n, n)], &[&-part(&cost, (0, 0), (n, n)), &-side.a.transpose()]]);
        let mut hamiltonian = drift + mul(&blocks(&[&[&side.b], &[&-part(&cost, (0, n), (n, m))]]), &input);
        let scale = Mat::from_diagonal(&linalg::balance_for_subspaces(&mut hamiltonian).into());
        let rising = rising_subspace(&hamiltonian)?;
        let decay = -mul_tn(&rising, &mul(&hamiltonian, &rising));
        let lyapunov = Lyapunov::new(&decay, false).ok()?;
        if lyapunov.eigenvalues().iter().any(|pole| pole.re >= 0.0) {
            return None;
        }

        let signals = blocks(&[&[&Mat::identity(n, 2 * n)], &[&input]]) * scale;
        let (w, z) = (mul(&side.w, &signals), mul(&side.z, &signals));
        let noise = 1e-20 * (w.norm_squared() + z.norm_squared() / level.powi(2)).max(1e-100);
        let (w, z) = (mul(&w, &rising), mul(&z, &rising));
        let input_energy = lyapunov.observability(&(mul_tn(&w, &w) + Mat::identity(n, n) * noise)).ok()?;
        let output_energy = lyapunov.observability(&mul_tn(&z, &z)).ok()?;
        let size = Mat::identity(n, n) * (input_energy.norm() + output_energy.norm() / level.powi(2));
        // An energy is never negative, so one that seems so shows how large the rounding is.
        let clear = [1e-14, 1e-12, 1e-10, 1e-8]
            .into_iter()
            .find(|share| cholesky(&(&input_energy + &size * *share)).is_some())?;
        let input_energy = input_energy + size * (10.0 * clear);
        let x = mul(&side.basis, &part(&mul(&signals, &rising), (0, 0), (n, n)));
        Some(Self { decay, lyapunov, x, w, input_energy, output_energy })
    }

    /// The energies in w and z of the motion to `end`, if it obeys the plant and leaves y at zero, up to rounding.
    fn checked(&self, side: &Hidden, end: &Mat) -> Option<(f64, f64)> {
        let (plant, Self { x, w, .. }) = (&side.plant, self);
        let gramian = self.lyapunov.controllability(&mul_nt(end, end)).ok()?;
        let energy = |signal: &Mat| mul(signal, &gramian).dot(signal);
        let (state, input) = (energy(x), energy(w));
        let obeys = |c: &Mat, d: &Mat, rest: Mat| {
            let size = c.norm_squared() * state + d.norm_squared() * input;
            energy(&(mul(c, x) + mul(d, w) + rest)).abs() <= RESIDUAL.powi(2) * size
        };
        let is_true = obeys(&plant.a, &plant.b1, mul(x, &self.decay))
            && obeys(&plant.c2, &plant.d21, Mat::zeros(plant.c2.nrows(), x.ncols()));
        // Each energy comes from either of two Lyapunov equations, and the worse answer counts.
        let output =
            energy(&(mul(&plant.c1, x) + mul(&plant.d11, w))).min(end.dot(&mul(&self.output_energy, end)));
        let input = input.max(end.dot(&mul(&self.input_energy, end)));
        (is_true && input > 0.0).then_some((input, output))
    }
}

/// A real orthonormal basis for the eigenvalues on the right. `None` unless they are half of all, and clear of the axis.
fn rising_subspace(hamiltonian: &Mat) -> Option<Mat> {
    let noise = 10.0 * f64::EPSILON * linalg::norm_max(hamiltonian);
    let basis = Schur::new(hamiltonian).ok()?.real_subspace(|z| z.re > noise + 1e-12 * z.im.abs())?;
    (2 * basis.ncols() == hamiltonian.nrows()).then_some(basis)
}
