//! Lyapunov and Riccati equations, through the Schur form.

use super::{
    C64, CMat, Mat, Schur, balance_for_subspaces, blocks, mul, mul_nt, mul_tn, norm_max, power_of_two, solve,
    symmetric_part, widest,
};
use crate::Breakdown;

/// Solves Lyapunov equations in one matrix A, by the method of Bartels and Stewart.
pub struct Lyapunov {
    t: CMat,
    /// The real and imaginary parts of the Schur vectors, kept apart for the real product kernel.
    u: (Mat, Mat),
    discrete: bool,
}

impl Lyapunov {
    pub fn new(a: &Mat, discrete: bool) -> Result<Self, Breakdown> {
        let Schur { t, u } = Schur::new(a)?;
        Ok(Self { t, u: (u.map(|z| z.re), u.map(|z| z.im)), discrete })
    }

    pub fn eigenvalues(&self) -> Vec<C64> {
        self.t.diagonal().as_slice().to_vec()
    }

    /// X with `A X + X Aᵀ + Q = 0`, or `A X Aᵀ − X + Q = 0`: with `Q = B Bᵀ`, the controllability Gramian.
    pub fn controllability(&self, q: &Mat) -> Result<Mat, Breakdown> {
        self.to_user(&triangular(&self.t, self.to_schur(q), self.discrete))
    }

    /// X with `Aᵀ X + X A + Q = 0`, or `Aᵀ X A − X + Q = 0`: with `Q = Cᵀ C`, the observability Gramian.
    pub fn observability(&self, q: &Mat) -> Result<Mat, Breakdown> {
        // Reversing the order of the states makes Tᴴ upper triangular.
        let n = self.t.nrows();
        let reversed = |m: &CMat| CMat::from_fn(n, n, |i, j| m[(n - 1 - i, n - 1 - j)]);
        let y = triangular(&reversed(&self.t.adjoint()), reversed(&self.to_schur(q)), self.discrete);
        self.to_user(&reversed(&y))
    }

    fn to_schur(&self, q: &Mat) -> CMat {
        let (re, im) = &self.u;
        let (q_re, q_im) = (mul(q, re), mul(q, im));
        let cross = mul_tn(re, &q_im);
        (mul_tn(re, &q_re) + mul_tn(im, &q_im)).zip_map(&(&cross - cross.transpose()), C64::new)
    }

    fn to_user(&self, y: &CMat) -> Result<Mat, Breakdown> {
        let ((re, im), y_re, y_im) = (&self.u, y.map(|z| z.re), y.map(|z| z.im));
        let x =
            mul_nt(&(mul(re, &y_re) - mul(im, &y_im)), re) + mul_nt(&(mul(re, &y_im) + mul(im, &y_re)), im);
        if norm_max(&x).is_finite() { Ok(symmetric_part(&x)) } else { Err(Breakdown("a Lyapunov equation")) }
    }
}

/// Overwrites Q with the Y of `T Y + Y Tᴴ + Q = 0`, or `T Y Tᴴ − Y + Q = 0`, from the last column back.
fn triangular(t: &CMat, q: CMat, discrete: bool) -> CMat {
    widest(
        #[inline(always)]
        || substitute(t, q, discrete),
    )
}

#[inline(always)]
fn substitute(t: &CMat, mut q: CMat, discrete: bool) -> CMat {
    let n = t.nrows();
    let (t, mut later) = (t.as_slice(), vec![C64::ZERO; n]);
    let add = |y: &mut [C64], weight: C64, x: &[C64]| y.iter_mut().zip(x).for_each(|(y, x)| *y += weight * x);
    for j in (0..n).rev() {
        let (y, solved) = q.as_mut_slice()[j * n..].split_at_mut(n);
        later.fill(C64::ZERO);
        for (k, column) in solved.chunks_exact(n).enumerate() {
            add(&mut later, t[(j + 1 + k) * n + j].conj(), column);
        }
        let own = t[j * n + j].conj();
        for i in (0..n).rev() {
            let diagonal = t[i * n + i];
            let weight = if discrete {
                y[i] = (y[i] + diagonal * later[i]) / (1.0 - own * diagonal);
                own * y[i] + later[i]
            } else {
                y[i] = -(y[i] + later[i]) / (diagonal + own);
                y[i]
            };
            add(&mut y[..i], weight, &t[i * n..]);
        }
    }
    q
}

/// The symmetric X with `Aᵀ X + X A + X G X + Q = 0` for which `A + G X` is stable, or `None` if none was found.
pub fn riccati(a: &Mat, g: &Mat, q: &Mat) -> Result<Option<Mat>, Breakdown> {
    let n = a.nrows();
    let tilt = power_of_two((norm_max(q) / norm_max(g)).sqrt());
    let mut hamiltonian = blocks(&[&[a, &(g * tilt)], &[&(q / -tilt), &-a.transpose()]]);
    let scale = balance_for_subspaces(&mut hamiltonian);
    let mut schur = Schur::new(&hamiltonian)?;
    let size = schur.t.diagonal().iter().fold(0.0, |top, z| z.norm().max(top));
    let on_axis = |z: &C64| z.re.abs() <= 1e-11 * z.im.abs() + 1e-2 * f64::EPSILON * size;
    if schur.t.diagonal().iter().any(on_axis) || schur.reorder(|z| z.re < 0.0) != n {
        return Ok(None);
    }
    // X U₁ = U₂ for the stable Schur vectors, written in real numbers: X is real, so one block row suffices.
    let transposed =
        |top: usize, pick: fn(C64) -> f64| Mat::from_fn(n, n, |i, j| pick(schur.u[(top + j, i)]));
    let (re, im) = (transposed(0, |z| z.re), transposed(0, |z| z.im));
    let right = blocks(&[&[&transposed(n, |z| z.re)], &[&transposed(n, |z| z.im)]]);
    let x = solve(&blocks(&[&[&re, &-&im], &[&im, &re]]), &right);
    Ok(x.map(|x| symmetric_part(&Mat::from_fn(n, n, |i, j| x[(j, i)] * scale[n + i] / scale[j] * tilt))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Random, eigenvalues};

    #[test]
    fn solutions_leave_no_residual() {
        for n in 1..14 {
            let mut random = Random::new(2, n as u64);
            let (a, b) = (random.matrix(n, n) / (3.0 * n as f64), random.matrix(n, 2));
            let (q, identity) = (&b * b.transpose(), Mat::identity(n, n));
            let discrete = Lyapunov::new(&a, true).unwrap();
            let (x, y) = (discrete.controllability(&q).unwrap(), discrete.observability(&q).unwrap());
            assert!((&a * &x * a.transpose() - &x + &q).norm() < 1e-11);
            assert!((a.transpose() * &y * &a - &y + &q).norm() < 1e-11);

            let a = a * 3.0 - &identity * 2.0;
            let continuous = Lyapunov::new(&a, false).unwrap();
            let (x, y) = (continuous.controllability(&q).unwrap(), continuous.observability(&q).unwrap());
            assert!((&a * &x + &x * a.transpose() + &q).norm() < 1e-11);
            assert!((a.transpose() * &y + &y * &a + &q).norm() < 1e-11);

            let x = riccati(&a, &-&q, &identity).unwrap().unwrap();
            assert!((a.transpose() * &x + &x * &a - &x * &q * &x + identity).norm() < 1e-10);
            assert!(eigenvalues(&(a - q * x)).unwrap().iter().all(|z| z.re < 0.0));
        }
    }
}
