//! The determinant of a sparse `sE − A`, from the pivots of its LU factors.

use std::f64::consts::PI;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::colamd;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};

use super::sparse_lu::Pencil;
use super::{C64, Sparse, log_product, sparse_from};

/// A pencil whose determinant can be had at any s.
pub struct Determinant {
    pencil: Pencil,
    /// The order in which the columns are eliminated, and its inverse.
    order: [Vec<usize>; 2],
}

/// Room for the factors, which the next determinant uses again. Only faer's simplicial LU shows its pivots.
#[derive(Default)]
pub struct DeterminantWork(SimplicialLu<usize, C64>);

impl Determinant {
    /// The rows and columns after the first `inner` may be dense, and are eliminated last. `None` if memory runs out.
    pub fn new(a: &Sparse, e: &Sparse, inner: usize) -> Option<Self> {
        let entries = a.triplet_iter().chain(e.triplet_iter()).filter(|(i, j, _)| *i.max(j) < inner);
        let core = sparse_from(inner, inner, entries.map(|(i, j, _)| (i, j, 1.0)));
        let mut order = [vec![0; inner], vec![0; inner]];
        let mut memory = MemBuffer::try_new(colamd::order_scratch::<usize>(inner, inner, core.nnz())).ok()?;
        let ([forward, inverse], places) = (&mut order, super::sparse_lu::places(&core));
        colamd::order(forward, inverse, places, Default::default(), MemStack::new(&mut memory)).ok()?;
        order.iter_mut().for_each(|own| own.extend(inner..a.nrows()));
        Some(Self { pencil: Pencil::new(a, Some(e)), order })
    }

    /// The logarithm of `±det(sE − A)`, with one sign for every s and an imaginary part that is known only up to whole
    /// turns. `None` where the determinant is zero.
    pub fn log_at(&self, s: C64, DeterminantWork(factors): &mut DeterminantWork) -> Option<C64> {
        let ([forward, inverse], values) = (&self.order, self.pencil.values_at(s));
        let n = forward.len();
        let (mut rows, mut places) = (vec![0; n], vec![0; n]);
        let scratch = simplicial::factorize_simplicial_numeric_lu_scratch::<usize, C64>(n, n);
        simplicial::factorize_simplicial_numeric_lu(
            &mut rows,
            &mut places,
            factors,
            SparseColMatRef::new(self.pencil.places(), &values),
            PermRef::new_checked(forward, inverse, n),
            MemStack::new(&mut MemBuffer::try_new(scratch).ok()?),
        )
        .ok()?;
        let upper = factors.u_factor_unsorted();
        let pivot = |j: usize| {
            let at = upper.symbolic().row_idx_of_col_raw(j).iter().rposition(|row| *row == j);
            at.map_or(C64::ZERO, |at| upper.val_of_col(j)[at])
        };
        let exchanges = C64::new(0.0, if is_odd(rows) { PI } else { 0.0 });
        Some(log_product((0..n).map(pivot)) + exchanges).filter(|log| log.is_finite())
    }
}

impl DeterminantWork {
    /// How many numbers the last factors held.
    pub fn entries(&self) -> usize {
        self.0.l_factor_unsorted().val().len() + self.0.u_factor_unsorted().val().len()
    }
}

/// Whether it takes an odd number of exchanges to sort a permutation.
fn is_odd(mut permutation: Vec<usize>) -> bool {
    let mut odd = false;
    for place in 0..permutation.len() {
        while permutation[place] != place {
            let home = permutation[place];
            permutation.swap(place, home);
            odd = !odd;
        }
    }
    odd
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Matrix, Random, complex};

    #[test]
    fn ratios_of_determinants_are_the_dense_ones() {
        for seed in 0..20 {
            let (mut random, n) = (Random::new(seed, 0), 3 + seed as usize);
            let [a, e] = [(); 2].map(|()| random.matrix(n, n).map(|v| if v.abs() > 0.5 { v } else { 0.0 }));
            let e = e + crate::linalg::Mat::identity(n, n);
            let [sparse_a, sparse_e] = [&a, &e].map(|m| Matrix::from(m.clone()).to_sparse());
            let determinant = Determinant::new(&sparse_a, &sparse_e, n - seed as usize % 3).unwrap();
            let ratio = |s: C64| {
                let log = determinant.log_at(s, &mut DeterminantWork::default()).unwrap();
                log.exp() / (complex(&e) * s - complex(&a)).determinant()
            };
            let [first, second] = [C64::new(0.0, 0.1), C64::new(1.0, 30.0)].map(ratio);
            assert!((first - second).norm() < 1e-9 && (first.re.abs() - 1.0).abs() < 1e-9, "seed {seed}");
        }
    }
}
