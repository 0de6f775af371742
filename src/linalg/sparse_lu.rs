//! Solves with `sI − A` for a sparse A, with one fill-reducing order for every shift. A sparse E may stand for I.

use std::ops::{Add, Mul};

use faer::linalg::solvers::SolveCore;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut};

use super::{C64, Mat, Sparse, sparse_from};
use crate::Breakdown;

/// `sE − A`, with the same places for every s.
pub(super) struct Pencil {
    /// −A, with the place of every entry of E stored.
    negated: Sparse,
    /// The entries of E, in the same places.
    shifted: Vec<f64>,
}

/// A square sparse matrix that is ready to be factored at any shift.
pub struct Shiftable {
    pencil: Pencil,
    order: SymbolicLu<usize>,
}

/// The factors of `sI − A`.
pub struct ShiftedLu(Lu<usize, C64>);

/// The same for a real s, at a quarter of the work.
pub struct RealShiftedLu(Lu<usize, f64>);

pub(super) fn places(a: &Sparse) -> SymbolicSparseColMatRef<'_, usize> {
    SymbolicSparseColMatRef::new_checked(a.nrows(), a.ncols(), a.col_offsets(), None, a.row_indices())
}

impl Pencil {
    /// With no `e`, it is the identity.
    pub fn new(a: &Sparse, e: Option<&Sparse>) -> Self {
        let (n, identity) = (a.nrows(), Sparse::identity(a.nrows()));
        let sum = |weights: [f64; 2]| {
            let parts = [a, e.unwrap_or(&identity)].into_iter().zip(weights);
            let entries =
                parts.flat_map(|(m, weight)| m.triplet_iter().map(move |(i, j, v)| (i, j, weight * v)));
            sparse_from(n, n, entries)
        };
        Self { negated: sum([-1.0, 0.0]), shifted: sum([0.0, 1.0]).values().into() }
    }

    pub fn places(&self) -> SymbolicSparseColMatRef<'_, usize> {
        places(&self.negated)
    }

    pub fn values_at<T: Copy + Mul<f64, Output = T> + Add<f64, Output = T>>(&self, s: T) -> Vec<T> {
        self.shifted.iter().zip(self.negated.values()).map(|(e, a)| s * *e + *a).collect()
    }
}

impl Shiftable {
    /// With no `e`, it is the identity.
    pub fn new(a: &Sparse, e: Option<&Sparse>) -> Result<Self, Breakdown> {
        let pencil = Pencil::new(a, e);
        let order = SymbolicLu::try_new(pencil.places()).map_err(|_| Breakdown("a sparse factorization"))?;
        Ok(Self { pencil, order })
    }

    /// `None` if memory runs out. At an eigenvalue, that or solutions that are not finite.
    pub fn factor(&self, s: C64) -> Option<ShiftedLu> {
        let values = self.pencil.values_at(s);
        let matrix = SparseColMatRef::new(self.pencil.places(), &values);
        Lu::try_new_with_symbolic(self.order.clone(), matrix).ok().map(ShiftedLu)
    }

    /// [`Self::factor`] at a real shift.
    pub fn factor_real(&self, s: f64) -> Option<RealShiftedLu> {
        let values = self.pencil.values_at(s);
        let matrix = SparseColMatRef::new(self.pencil.places(), &values);
        Lu::try_new_with_symbolic(self.order.clone(), matrix).ok().map(RealShiftedLu)
    }
}

impl RealShiftedLu {
    /// `(sI − A)⁻¹ b`, or the same for the transpose.
    pub fn solve(&self, transposed: bool, mut b: Mat) -> Mat {
        let (rows, cols) = b.shape();
        let x = MatMut::from_column_major_slice_mut(b.as_mut_slice(), rows, cols);
        if transposed {
            self.0.solve_transpose_in_place_with_conj(Conj::No, x);
        } else {
            self.0.solve_in_place_with_conj(Conj::No, x);
        }
        b
    }
}

impl ShiftedLu {
    /// `x ← (sI − A)⁻¹ x`, or with `adjoint` the same for the conjugate transpose.
    pub fn solve(&self, adjoint: bool, x: &mut [C64]) {
        let rows = x.len();
        let x = MatMut::from_column_major_slice_mut(x, rows, 1);
        if adjoint {
            self.0.solve_transpose_in_place_with_conj(Conj::Yes, x);
        } else {
            self.0.solve_in_place_with_conj(Conj::No, x);
        }
    }
}

/// `out += a x`, or `out += aᵀ x`.
pub fn add_sparse_product(out: &mut [C64], a: &Sparse, transposed: bool, x: &[C64]) {
    for (j, range) in a.col_offsets().windows(2).enumerate() {
        let entries = a.row_indices()[range[0]..range[1]].iter().zip(&a.values()[range[0]..range[1]]);
        if transposed {
            out[j] += entries.map(|(i, value)| x[*i] * value).sum::<C64>();
        } else {
            entries.for_each(|(i, value)| out[*i] += x[j] * value);
        }
    }
}

/// The diagonal of a T for which `T⁻¹ a T` has rows and columns of equal length, by Osborne's iteration.
/// Unlike [`balance`](super::balance) it is not rounded to powers of two, so it can restore a symmetry.
pub fn sparse_balance(a: &Sparse) -> Vec<f64> {
    /// Smooth errors across a grid fade slowly, and sooner with over-relaxation.
    const RELAXATION: f64 = 1.6;
    let (rows, mut squares) = (a.transpose(), vec![1.0; a.nrows()]);
    for _ in 0..300 {
        let mut moved = 0.0f64;
        for i in 0..squares.len() {
            let length = |m: &Sparse, weight: &dyn Fn(usize) -> f64| {
                let line = m.col(i);
                let others = line.row_indices().iter().zip(line.values()).filter(|(j, _)| **j != i);
                others.map(|(j, value)| value * value * weight(*j)).sum::<f64>()
            };
            let ratio = length(&rows, &|j| squares[j] / squares[i]) / length(a, &|j| squares[i] / squares[j]);
            if ratio.is_normal() {
                let old = squares[i];
                squares[i] = (old * ratio.powf(0.5 * RELAXATION)).clamp(1e-24, 1e24);
                moved = moved.max((squares[i] / old - 1.0).abs());
            }
        }
        if moved < 1e-13 {
            break;
        }
    }
    squares.into_iter().map(f64::sqrt).collect()
}
