//! Solves with `sI − H` for an upper Hessenberg H in O(n²) a shift, with no allocation.

use std::ops::{Mul, Sub};

use super::{C64, Mat, Quad, widest};

/// An entry of one right-hand side, or of several side by side.
pub trait Entry: Copy + Sub<Output = Self> + Mul<C64, Output = Self> {
    /// `aᵀ x`.
    fn product(a: &[C64], x: &[Self]) -> Self;

    /// `x ← x − value · conj(a)`.
    fn subtract_multiple(x: &mut [Self], value: Self, a: &[C64]);
}

impl Entry for C64 {
    #[inline(always)]
    fn product(a: &[C64], x: &[Self]) -> Self {
        let (straight, crossed) = cross_sums(a, x);
        C64::new(straight.re - straight.im, crossed.re + crossed.im)
    }

    #[inline(always)]
    fn subtract_multiple(x: &mut [Self], value: Self, a: &[C64]) {
        x.iter_mut().zip(a).for_each(|(x, a)| *x -= value * a.conj());
    }
}

impl Entry for Quad {
    #[inline(always)]
    fn product(a: &[C64], x: &[Self]) -> Self {
        let (mut by_re, mut by_im) = (Self::default(), Self::default());
        for (a, x) in a.iter().zip(x) {
            by_re.add_scaled(a.re, x);
            by_im.add_scaled(a.im, x);
        }
        by_re - Self { re: by_im.im, im: by_im.re.map(|v| -v) }
    }

    #[inline(always)]
    fn subtract_multiple(x: &mut [Self], value: Self, a: &[C64]) {
        for (x, a) in x.iter_mut().zip(a) {
            *x = *x - value * a.conj();
            // Each entry fills the registers already. Vectorizing across entries too would shuffle them all.
            std::hint::black_box(());
        }
    }
}

/// The LU factors of `sI − H`, with pivoting between neighbouring rows.
#[derive(Clone, Default)]
pub struct Resolvent {
    n: usize,
    /// −H, row by row. What lies below its subdiagonal is not kept.
    rows: Vec<f64>,
    /// What stands in for a zero pivot, so that inverse iteration works at an exact eigenvalue.
    tiny: f64,
    /// U, row by row, with the reciprocal of each pivot on its diagonal.
    upper: Vec<C64>,
    /// For each elimination: its multiplier, and whether the two rows were swapped first.
    steps: Vec<(C64, bool)>,
}

impl Resolvent {
    pub fn load(&mut self, h: &Mat) {
        let n = h.nrows();
        self.n = n;
        self.rows.resize(n * n, 0.0);
        let mut largest = 0.0f64;
        for (j, column) in h.as_slice().chunks_exact(n.max(1)).enumerate() {
            for (row, entry) in self.rows.chunks_exact_mut(n).zip(&column[..n.min(j + 2)]) {
                row[j] = -entry;
                largest = largest.max(entry.abs());
            }
        }
        self.tiny = (1e-25 * largest).max(1e-100);
        self.upper.resize(n * n, C64::ZERO);
        self.steps.resize(n.saturating_sub(1), (C64::ZERO, false));
    }

    pub fn factor(&mut self, s: C64) {
        widest(
            #[inline(always)]
            || self.eliminate(s),
        );
    }

    #[inline(always)]
    fn eliminate(&mut self, s: C64) {
        let (n, tiny) = (self.n, self.tiny);
        if n == 0 {
            return;
        }
        let reciprocal = |pivot: C64| if pivot.l1_norm() < tiny { (1.0 / tiny).into() } else { pivot.inv() };
        self.upper[..n].iter_mut().zip(&self.rows).for_each(|(u, h)| *u = (*h).into());
        self.upper[0] += s;
        for k in 0..n - 1 {
            let (current, next) = self.upper[k * n..].split_at_mut(n);
            let (fresh, pivot) = (&self.rows[(k + 1) * n + k..(k + 2) * n], current[k]);
            let swap = fresh[0].abs() > pivot.l1_norm();
            let inverse = if swap { (1.0 / fresh[0]).into() } else { reciprocal(pivot) };
            let multiplier = if swap { pivot * inverse.re } else { inverse * fresh[0] };
            let rest = current[k + 1..].iter_mut().zip(&mut next[k + 1..n]).zip(&fresh[1..]);
            if swap {
                rest.for_each(|((current, next), h)| {
                    (*next, *current) = (*current - multiplier * h, (*h).into())
                });
                current[k + 1] += s;
                next[k + 1] -= multiplier * s;
            } else {
                rest.for_each(|((current, next), h)| *next = h - multiplier * *current);
                next[k + 1] += s;
            }
            current[k] = inverse;
            self.steps[k] = (multiplier, swap);
        }
        self.upper[n * n - 1] = reciprocal(self.upper[n * n - 1]);
    }

    /// The logarithm of `det(sI − H)`, with an imaginary part that is known only up to whole turns.
    pub fn log_determinant(&self) -> C64 {
        let swaps = self.steps.iter().filter(|step| step.1).count();
        let sign = C64::from(if swaps % 2 == 0 { 1.0 } else { -1.0 });
        -log_product(self.upper.iter().step_by(self.n + 1).copied().chain([sign]))
    }

    /// `x ← (sI − H)⁻¹ x`, or with `adjoint` the same for the conjugate transpose.
    #[inline(always)]
    pub fn solve<T: Entry>(&self, adjoint: bool, x: &mut [T]) {
        // Exact chunks would take a division for each row, from the back.
        let rows = (0..self.n).map(|k| (k, &self.upper[k * self.n..][..self.n]));
        if adjoint {
            for (k, row) in rows {
                let value = x[k] * row[k].conj();
                x[k] = value;
                T::subtract_multiple(&mut x[k + 1..], value, &row[k + 1..]);
            }
            for (k, &(multiplier, swap)) in self.steps.iter().enumerate().rev() {
                let value = x[k] - x[k + 1] * multiplier.conj();
                (x[k], x[k + 1]) = if swap { (x[k + 1], value) } else { (value, x[k + 1]) };
            }
        } else {
            for (k, &(multiplier, swap)) in self.steps.iter().enumerate() {
                let (first, second) = if swap { (x[k + 1], x[k]) } else { (x[k], x[k + 1]) };
                (x[k], x[k + 1]) = (first, second - first * multiplier);
            }
            for (k, row) in rows.rev() {
                x[k] = (x[k] - T::product(&row[k + 1..], &x[k + 1..])) * row[k];
            }
        }
    }
}

/// The logarithm of a product that may itself be out of range, with an imaginary part known only up to whole turns.
pub fn log_product(factors: impl IntoIterator<Item = C64>) -> C64 {
    let (mut product, mut sum) = (C64::ONE, C64::ZERO);
    for factor in factors {
        product *= factor;
        if !(1e-100..1e100).contains(&product.l1_norm()) {
            sum += std::mem::replace(&mut product, C64::ONE).ln();
        }
    }
    sum + C64::new(0.5 * product.norm_sqr().ln(), product.arg())
}

/// The four real sums behind a complex dot product: those of like parts, and those of unlike parts.
#[inline(always)]
fn cross_sums(a: &[C64], b: &[C64]) -> (C64, C64) {
    let n = a.len().min(b.len());
    let ((a2, a_rest), (b2, b_rest)) = (a[..n].as_chunks::<2>(), b[..n].as_chunks::<2>());
    let (mut straight, mut crossed) = ([C64::ZERO; 2], [C64::ZERO; 2]);
    let mut add = |k: usize, a: C64, b: C64| {
        straight[k] += C64::new(a.re * b.re, a.im * b.im);
        crossed[k] += C64::new(a.re * b.im, a.im * b.re);
    };
    a_rest.iter().zip(b_rest).for_each(|(a, b)| add(0, *a, *b));
    for (a, b) in a2.iter().zip(b2) {
        add(0, a[0], b[0]);
        add(1, a[1], b[1]);
    }
    (straight[0] + straight[1], crossed[0] + crossed[1])
}

/// `aᴴ b`.
#[inline(always)]
pub fn inner(a: &[C64], b: &[C64]) -> C64 {
    let (straight, crossed) = cross_sums(a, b);
    C64::new(straight.re + straight.im, crossed.re - crossed.im)
}

/// Scales `x` to unit length, unless it is zero, and returns the length that it had.
#[inline]
pub fn normalize(x: &mut [C64]) -> f64 {
    let length = x.iter().map(C64::norm_sqr).sum::<f64>().sqrt();
    if length > 0.0 {
        let scale = 1.0 / length;
        x.iter_mut().for_each(|x| *x *= scale);
    }
    length
}

/// A fixed vector with no pattern that a model's symmetry could be orthogonal to. `variant` picks one.
pub fn generic_vector(x: &mut [C64], variant: usize) {
    let mut state = 0x9E37_79B9_7F4A_7C15u64.wrapping_mul(variant as u64 + 1);
    for x in x {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let size = 0.5 + (state >> 44) as f64 / (1 << 20) as f64;
        *x = (if state >> 43 & 1 == 1 { size } else { -size }).into();
    }
}
