//! Small kernels laid out for SIMD registers. They use no fused or reordered operations, so their results are
//! the same on every processor.

use std::array::from_fn;
use std::ops::{Mul, Sub};

use super::C64;

/// Runs `kernel` with the widest instructions that this processor has. Only inlined code benefits.
#[inline(always)]
pub fn widest<T>(kernel: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(kernel)
}

/// Four complex numbers side by side.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Quad {
    pub re: [f64; 4],
    pub im: [f64; 4],
}

impl Quad {
    #[inline(always)]
    pub fn get(&self, lane: usize) -> C64 {
        C64::new(self.re[lane], self.im[lane])
    }

    /// `self += weight · other`.
    #[inline(always)]
    pub fn add_scaled(&mut self, weight: f64, other: &Self) {
        self.re = from_fn(|k| self.re[k] + weight * other.re[k]);
        self.im = from_fn(|k| self.im[k] + weight * other.im[k]);
    }
}

impl Sub for Quad {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: from_fn(|k| self.re[k] - other.re[k]), im: from_fn(|k| self.im[k] - other.im[k]) }
    }
}

impl Mul<C64> for Quad {
    type Output = Self;

    #[inline(always)]
    fn mul(self, by: C64) -> Self {
        Self {
            re: from_fn(|k| self.re[k] * by.re - self.im[k] * by.im),
            im: from_fn(|k| self.re[k] * by.im + self.im[k] * by.re),
        }
    }
}

/// A real matrix in bands of eight rows, for products with complex vectors.
#[derive(Clone, Default)]
pub struct Bands {
    /// Band by band, and column by column within each. Empty if the matrix is zero.
    entries: Vec<[f64; 8]>,
}

impl Bands {
    /// Takes a matrix whose entry (i, j) is at `i · down + j · across` in `data`.
    pub fn load(&mut self, (rows, cols): (usize, usize), data: &[f64], (down, across): (usize, usize)) {
        self.entries.clear();
        self.entries.resize(rows.div_ceil(8) * cols, [0.0; 8]);
        for i in 0..if cols > 0 { rows } else { 0 } {
            let band = &mut self.entries[i / 8 * cols..][..cols];
            band.iter_mut()
                .zip(data[i * down..].chunks(across))
                .for_each(|(piece, entry)| piece[i % 8] = entry[0]);
        }
        if self.entries.as_flattened().iter().all(|entry| *entry == 0.0) {
            self.entries.clear();
        }
    }

    /// `out += self · x`.
    #[inline(always)]
    pub fn add_product(&self, out: &mut [C64], x: &[C64]) {
        for (band, out) in self.entries.chunks_exact(x.len().max(1)).zip(out.chunks_mut(8)) {
            let (mut re, mut im) = ([0.0; 8], [0.0; 8]);
            for (piece, x) in band.iter().zip(x) {
                re = from_fn(|k| re[k] + piece[k] * x.re);
                im = from_fn(|k| im[k] + piece[k] * x.im);
            }
            // Interleaving here would lead the compiler to shuffle inside the loop.
            let (re, im) = std::hint::black_box((re, im));
            out.iter_mut().zip(re.into_iter().zip(im)).for_each(|(out, (re, im))| *out += C64::new(re, im));
        }
    }
}
