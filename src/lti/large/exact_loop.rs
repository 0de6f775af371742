//! The rigorous check of a sparse Lyapunov matrix, on a loop that is closed again from the plant's own numbers.

use crate::linalg::{Matrix, Sparse, SparseBalls, sparse_from};
use crate::lti::{Blocks, Controller, Time};

/// A product may take this many multiplications, and so many more for each entry of its factors. A gain between two
/// long rows fills the loop's A, and a count is then much cheaper.
const FREE_PRODUCTS: usize = 500_000;
const PRODUCTS_PER_ENTRY: usize = 20;

/// Balls that hold the exact A of `E dx/dt = A x` under a static gain.
pub(super) struct ExactLoop {
    pub a: SparseBalls,
    e: Option<Sparse>,
    time: Time,
}

fn product(left: &SparseBalls, right: &SparseBalls) -> Option<SparseBalls> {
    let most = FREE_PRODUCTS + PRODUCTS_PER_ENTRY * (left.count() + right.count());
    (left.work_of_product(right) <= most).then(|| left.times(right))
}

impl ExactLoop {
    /// `None` if the controller has states, if it meets a D22, or if the loop is not sparse.
    pub fn new(blocks: &Blocks, time: Time, controller: Option<&Controller>) -> Option<Self> {
        let exact = |matrix: &Matrix| SparseBalls::exact(&matrix.to_sparse());
        let mut a = exact(&blocks.a);
        if let Some(controller) = controller {
            let gain = Matrix::from(controller.gain());
            (controller.order() == 0 && (blocks.d22.is_zero() || gain.is_zero())).then_some(())?;
            a = a.plus(1.0, &product(&product(&exact(&blocks.b2), &exact(&gain))?, &exact(&blocks.c2))?);
        }
        Some(Self { a, e: blocks.e.as_ref().map(|e| e.matrix().clone()), time })
    }

    /// True only if `P = Q E` is exactly symmetric and positive definite, and proves that every pole's growth is below
    /// `bound`. With no E, `q` is P itself.
    pub fn is_proved_by(&self, q: &Sparse, bound: f64) -> bool {
        let slack = || {
            let p = self.e.as_ref().map_or_else(|| Some(q.clone()), |e| exact_product(q, e))?;
            let p = SparseBalls::exact(Some(&p).filter(|p| **p == p.transpose())?);
            let moved = product(&SparseBalls::exact(q), &self.a)?;
            let scaled =
                |m: &SparseBalls| m.times(&SparseBalls::exact(&(Sparse::identity(q.nrows()) * bound)));
            let slack = match self.time.is_discrete() {
                true if self.e.is_some() || bound <= 0.0 => return None,
                true => scaled(&scaled(&p)).plus(-1.0, &product(&self.a.transposed(), &moved)?),
                false => {
                    let half = scaled(&p).plus(-1.0, &moved);
                    half.plus(1.0, &half.transposed())
                }
            };
            Some((p, slack))
        };
        slack().is_some_and(|(p, slack)| slack.is_positive_definite() && p.is_positive_definite())
    }
}

/// `left · right`, if each entry is a single product that was not rounded.
fn exact_product(left: &Sparse, right: &Sparse) -> Option<Sparse> {
    let mut entries = Vec::new();
    for (k, j, weight) in right.triplet_iter() {
        let column = left.col(k);
        for (i, value) in column.row_indices().iter().zip(column.values()) {
            let product = value * weight;
            (product.is_normal() && value.mul_add(*weight, -product) == 0.0).then_some(())?;
            entries.push((*i, j, product));
        }
    }
    let count = entries.len();
    Some(sparse_from(left.nrows(), right.ncols(), entries)).filter(|product| product.nnz() == count)
}
