//! The largest eigenvalue of a small positive semidefinite operator, by Lanczos's method with no allocation.

use super::{C64, generic_vector, inner, normalize, widest};

#[derive(Clone, Default)]
pub struct TopEigen {
    basis: Vec<C64>,
    diagonal: Vec<f64>,
    beside: Vec<f64>,
    ritz: Vec<f64>,
    limit: Option<usize>,
}

impl TopEigen {
    /// One that takes at most `steps`, and so may end below the eigenvalue.
    pub fn limited(steps: usize) -> Self {
        Self { limit: Some(steps), ..Self::default() }
    }

    /// The largest eigenvalue of `apply` away from the orthonormal vectors in `found`, with its eigenvector in
    /// `vector`. It ends once the residual is `tolerance` times the value, or the value is clearly under `floor`.
    pub fn solve(
        &mut self,
        mut apply: impl FnMut(&[C64], &mut [C64]),
        found: &[C64],
        (tolerance, floor): (f64, f64),
        vector: &mut [C64],
    ) -> f64 {
        let n = vector.len();
        let room = n - found.len() / n;
        self.diagonal.clear();
        self.beside.clear();
        self.basis.clear();
        generic_vector(vector, n - room);
        orthogonalize(vector, found);
        normalize(vector);
        let (mut value, steps) = (0.0, self.limit.map_or(room, |limit| limit.min(room)));
        for step in 0..steps {
            self.basis.extend_from_slice(vector);
            let last = &self.basis[step * n..];
            apply(last, vector);
            let along = inner(last, vector).re;
            orthogonalize(vector, found);
            orthogonalize(vector, &self.basis);
            let mut length = normalize(vector);
            if length < 1e-2 * along {
                orthogonalize(vector, found);
                orthogonalize(vector, &self.basis);
                length *= normalize(vector);
            }
            self.diagonal.push(along);
            // This bounds the top Ritz value from above.
            let (half, link) = (0.5 * (value - along), self.beside.last().copied().unwrap_or(0.0));
            value += (half * half + link * link).sqrt() - half;
            let is_last = step + 1 == steps || length <= 1e-14 * value || !length.is_finite();
            // A tight tolerance is not met in the first few steps, so they go untested.
            if is_last || step > if tolerance > 1e-3 || floor > 0.0 { 0 } else { 3 } {
                value = self.top_ritz_pair(value);
                let residual = length * self.ritz[step].abs();
                if is_last || residual <= tolerance * value || (step > 1 && value + 3.0 * residual < floor) {
                    break;
                }
            }
            self.beside.push(length);
        }
        vector.fill(C64::ZERO);
        for (weight, direction) in self.ritz.iter().zip(self.basis.chunks_exact(n)) {
            vector.iter_mut().zip(direction).for_each(|(v, d)| *v += d * weight);
        }
        value
    }

    /// The top eigenvalue of the tridiagonal matrix, by Laguerre's iteration from above, and its vector.
    fn top_ritz_pair(&mut self, mut value: f64) -> f64 {
        let (diagonal, beside, size) = (&self.diagonal, &self.beside, self.diagonal.len());
        self.ritz.clear();
        self.ritz.resize(size, 1.0);
        if size == 1 {
            return diagonal[0];
        }

        for _ in 0..if size > 2 { 40 } else { 0 } {
            // The characteristic polynomial and its two derivatives, in units of the present value.
            let unit = 1.0 / value;
            let (mut old, mut new) = ([1.0, 0.0, 0.0], [1.0 - diagonal[0] * unit, 1.0, 0.0]);
            for (a, b) in diagonal[1..].iter().zip(beside) {
                let (gap, b) = (1.0 - a * unit, (b * unit).powi(2));
                let next = |k: usize| gap * new[k] - b * old[k];
                (old, new) = (new, [next(0), next(1) + new[0], next(2) + 2.0 * new[1]]);
            }
            let ([p, dp, ddp], m) = (new, size as f64);
            let step = m * p / (dp + ((m - 1.0) * ((m - 1.0) * dp * dp - m * p * ddp)).max(0.0).sqrt());
            if !(1e-16..1.0).contains(&step) {
                break;
            }
            value -= step * value;
            // Away from other eigenvalues the error is cubed.
            if step * ddp.abs() < 1e-5 * dp.abs() {
                break;
            }
        }
        // The vector decays towards its end, so this recurrence is stable from there.
        for i in (1..size).rev() {
            let after = if i + 1 < size { beside[i] * self.ritz[i + 1] } else { 0.0 };
            self.ritz[i - 1] = ((value - diagonal[i]) * self.ritz[i] - after) / beside[i - 1];
        }
        let scale = 1.0 / self.ritz.iter().map(|v| v * v).sum::<f64>().sqrt();
        self.ritz.iter_mut().for_each(|v| *v *= scale);
        value
    }
}

/// The larger eigenvalue of the Hermitian `[[first, belowᴴ], [below, second]]`, and its unit eigenvector.
pub fn top_of_two(first: f64, below: C64, second: f64) -> (f64, [C64; 2]) {
    let half = 0.5 * (first - second);
    let radius = half.hypot(below.norm());
    let mut vector =
        if half >= 0.0 { [(half + radius).into(), below] } else { [below.conj(), (radius - half).into()] };
    if normalize(&mut vector) == 0.0 {
        vector[0] = C64::ONE;
    }
    (first - half + radius, vector)
}

/// Removes from `vector` its part along each of the orthonormal vectors in `basis`.
pub(super) fn orthogonalize(vector: &mut [C64], basis: &[C64]) {
    if !basis.is_empty() {
        widest(
            #[inline(always)]
            || {
                for direction in basis.chunks_exact(vector.len()) {
                    let weight = inner(direction, vector);
                    vector.iter_mut().zip(direction).for_each(|(v, d)| *v -= d * weight);
                }
            },
        );
    }
}
