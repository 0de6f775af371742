//! Lyapunov and Riccati equations of a stable matrix by doubling, which needs only products and LU factors.
//!
//! It is several times faster than a Schur form at a few hundred states, and less accurate when A is far from
//! normal. It suits a caller that checks what it gets.

use super::{Mat, inverse, mul, mul_nt, mul_tn, norm_max, symmetric_part};

/// Each doubling squares the decay, so this many cover every rate that rounding can tell from zero.
const DOUBLINGS: usize = 55;

/// `A − pI` and p, for a Cayley transform whose p lies midway between the slowest and the fastest pole.
fn shifted(a: &Mat) -> Option<(Mat, f64)> {
    let p = (a.norm() / inverse(a)?.norm()).sqrt();
    Some((a - Mat::from_diagonal_element(a.nrows(), a.nrows(), p), p))
}

/// Solves Lyapunov equations in one stable matrix by Smith's squared series.
pub struct Smith {
    /// `√(2p) (A − pI)⁻¹` in continuous time.
    entry: Option<Mat>,
    powers: Vec<Mat>,
}

impl Smith {
    /// `None` if the series does not converge, as for an unstable A.
    pub fn new(a: &Mat, discrete: bool) -> Option<Self> {
        let (mut power, mut entry) = (a.clone(), None);
        if !discrete {
            let (shifted, p) = shifted(a)?;
            let inverse = inverse(&shifted)?;
            power = Mat::identity(a.nrows(), a.nrows()) + &inverse * (2.0 * p);
            entry = Some(inverse * (2.0 * p).sqrt());
        }
        let mut powers = Vec::new();
        while power.norm() > 1e-7 {
            if powers.len() == DOUBLINGS || norm_max(&power) > 1e50 {
                return None;
            }
            let square = mul(&power, &power);
            powers.push(std::mem::replace(&mut power, square));
        }
        (norm_max(&power) <= 1.0).then_some(Self { entry, powers })
    }

    /// X with `Aᵀ X + X A + Q = 0`, or `Aᵀ X A − X + Q = 0`.
    pub fn solve(&self, q: &Mat) -> Mat {
        let mut x = self.entry.as_ref().map_or_else(|| q.clone(), |entry| mul_tn(entry, &mul(q, entry)));
        for power in &self.powers {
            x += mul_tn(power, &mul(&x, power));
        }
        symmetric_part(&x)
    }
}

/// The least X ⪰ 0 with `Aᵀ X + X A + X G X + Q = 0`, or with `Aᵀ X (I − G X)⁻¹ A − X + Q = 0`, for a stable A
/// and G, Q ⪰ 0. `None` if there seems to be none.
///
/// This is the structure-preserving doubling of Chu, Fan and Lin.
pub fn bounded_real_riccati(a: &Mat, g: &Mat, q: &Mat, discrete: bool) -> Option<Mat> {
    let identity = Mat::identity(a.nrows(), a.nrows());
    let (mut a, mut g, mut x) = (a.clone(), g.clone(), q.clone());
    if !discrete {
        let (shifted, p) = shifted(&a)?;
        let resolvent = inverse(&shifted)?;
        let w = inverse(&(shifted - mul(&g, &mul_tn(&resolvent, &x))))? * (2.0 * p);
        (g, x) = (mul_nt(&mul(&resolvent, &g), &w), mul_tn(&w, &mul(&x, &resolvent)));
        a = &identity + w;
    }
    for _ in 0..DOUBLINGS {
        let feedback = inverse(&(&identity - mul(&g, &x)))?;
        let (damped, growth) = (mul(&a, &feedback), mul_tn(&a, &mul(&mul(&x, &feedback), &a)));
        // X is the worst cost over a horizon that doubles, so it only grows while it exists.
        if growth.diagonal().iter().zip(x.diagonal().iter()).any(|(more, x)| *more < -1e-9 * x.abs()) {
            return None;
        }
        x = symmetric_part(&(x + growth));
        g = symmetric_part(&(mul_nt(&mul(&damped, &g), &a) + g));
        a = mul(&damped, &a);
        if norm_max(&a) < 1e-8 {
            return Some(x);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;

    #[test]
    fn solutions_leave_no_residual() {
        for n in 1..10 {
            let mut random = Random::new(4, n as u64);
            let (a, b) = (random.matrix(n, n) / (4.0 * n as f64), random.matrix(n, 2) / (6.0 * n as f64));
            let (g, identity) = (&b * b.transpose(), Mat::identity(n, n));
            let x = Smith::new(&a, true).unwrap().solve(&identity);
            assert!((a.transpose() * &x * &a - &x + &identity).norm() < 1e-11);
            let x = bounded_real_riccati(&a, &g, &identity, true).unwrap();
            let damped = inverse(&(&identity - &g * &x)).unwrap();
            assert!((a.transpose() * &x * damped * &a - &x + &identity).norm() < 1e-11);

            let a = a - &identity;
            let x = Smith::new(&a, false).unwrap().solve(&identity);
            assert!((a.transpose() * &x + &x * &a + &identity).norm() < 1e-11);
            let x = bounded_real_riccati(&a, &g, &identity, false).unwrap();
            assert!((a.transpose() * &x + &x * &a + &x * &g * &x + &identity).norm() < 1e-11);

            assert!(Smith::new(&-&a, false).is_none());
            assert!(bounded_real_riccati(&a, &(&identity * 9.0), &identity, false).is_none());
        }
    }
}
