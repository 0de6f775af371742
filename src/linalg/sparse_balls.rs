//! Sparse matrices whose entries are each known within a radius, with arithmetic that allows for its own rounding.

use super::{CholeskyPattern, Sparse, power_of_two, sparse_from};

/// Covers whatever underflow loses in one entry, and in a factorization whose diagonal is near 1.
const UNDERFLOW: f64 = 1e-250;
const UNDERFLOW_IN_FACTOR: f64 = 1e-150;
/// A factor with more entries than this (800 MB) is not attempted.
const MOST_FACTOR_ENTRIES: usize = 100_000_000;

#[derive(Clone, Copy, Default)]
struct Ball {
    center: f64,
    radius: f64,
}

impl From<f64> for Ball {
    fn from(center: f64) -> Self {
        Self { center, radius: 0.0 }
    }
}

/// A sum of products of balls.
#[derive(Clone, Copy, Default)]
struct Sum {
    ball: Ball,
    /// The sum of the products' sizes.
    size: f64,
    terms: f64,
}

impl Sum {
    fn add(&mut self, a: Ball, b: Ball) {
        self.ball.center += a.center * b.center;
        self.ball.radius += a.center.abs() * b.radius + a.radius * (b.center.abs() + b.radius);
        self.size += (a.center * b.center).abs();
        self.terms += 1.0;
    }

    /// A sum of k products is off by under k ε/2 of their sizes. Twice that covers the rounding of the sizes too.
    fn finish(self) -> Ball {
        let rounding = self.terms * f64::EPSILON;
        let radius = (self.ball.radius + rounding * self.size) * (1.0 + rounding + 4.0 * f64::EPSILON);
        Ball { center: self.ball.center, radius: radius + self.terms * UNDERFLOW }
    }
}

/// For each column, its rows and their entries. The others are exactly zero.
#[derive(Clone)]
pub struct SparseBalls {
    rows: usize,
    columns: Vec<Vec<(usize, Ball)>>,
}

impl SparseBalls {
    pub fn exact(matrix: &Sparse) -> Self {
        let mut columns = vec![Vec::new(); matrix.ncols()];
        matrix.triplet_iter().for_each(|(i, j, value)| columns[j].push((i, (*value).into())));
        Self { rows: matrix.nrows(), columns }
    }

    pub fn centers(&self) -> Sparse {
        sparse_from(self.rows, self.columns.len(), self.entries().map(|(i, j, ball)| (i, j, ball.center)))
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, Ball)> + '_ {
        let columns = self.columns.iter().enumerate();
        columns.flat_map(|(j, column)| column.iter().map(move |(i, ball)| (*i, j, *ball)))
    }

    pub fn transposed(&self) -> Self {
        let mut columns = vec![Vec::new(); self.rows];
        self.entries().for_each(|(i, j, ball)| columns[i].push((j, ball)));
        Self { rows: self.columns.len(), columns }
    }

    /// How many entries it stores.
    pub fn count(&self) -> usize {
        self.columns.iter().map(Vec::len).sum()
    }

    /// How many products of entries [`Self::times`] takes, so that a caller can decline.
    pub fn work_of_product(&self, other: &Self) -> usize {
        other.entries().map(|(k, _, _)| self.columns[k].len()).sum()
    }

    pub fn times(&self, other: &Self) -> Self {
        let terms = |j: usize| other.columns[j].iter().map(|(k, weight)| (&self.columns[*k][..], *weight));
        Self::combination(self.rows, (0..other.columns.len()).map(terms))
    }

    /// `self + weight · other`.
    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        let pairs = self.columns.iter().zip(&other.columns);
        let terms = pairs.map(|(own, other)| [(&own[..], 1.0.into()), (&other[..], weight.into())]);
        Self::combination(self.rows, terms)
    }

    /// Each of its columns is a weighted sum of other columns.
    fn combination<'a>(
        rows: usize,
        terms: impl Iterator<Item = impl IntoIterator<Item = (&'a [(usize, Ball)], Ball)>>,
    ) -> Self {
        let (mut sums, mut reached, mut columns) = (vec![Sum::default(); rows], Vec::new(), Vec::new());
        for own in terms {
            for (column, weight) in own {
                for (row, entry) in column {
                    reached.extend((sums[*row].terms == 0.0).then_some(*row));
                    sums[*row].add(*entry, weight);
                }
            }
            columns
                .push(reached.drain(..).map(|row| (row, std::mem::take(&mut sums[row]).finish())).collect());
        }
        Self { rows, columns }
    }

    /// True only if every symmetric matrix within it is positive definite.
    ///
    /// The computed factor of a matrix with k entries in a line is the exact one of a matrix whose entries differ by
    /// under (k + 3) ε of its largest diagonal entry, and only where the factor has entries (Higham, *Accuracy and
    /// Stability of Numerical Algorithms*, §10.1). So a factorization is tried with all that taken off the diagonal.
    pub fn is_positive_definite(&self) -> bool {
        let (n, lower) = (self.rows, self.scaled_lower_triangle());
        let mut distances = vec![0.0; n];
        for (i, j, ball) in lower.entries() {
            distances[i] += ball.radius;
            distances[j] += ball.radius;
        }
        // The pattern must have the whole diagonal.
        let centers = lower.centers() + Sparse::identity(n) * 0.0;
        let pattern = CholeskyPattern::new(&centers).filter(|own| own.entries() <= MOST_FACTOR_ENTRIES);
        let Some(pattern) = pattern.filter(|_| distances.iter().all(|own| own.is_finite())) else {
            return false;
        };
        let diagonal = centers.diagonal_as_csc().values().iter().copied().fold(0.0, f64::max);
        let line = pattern.longest_line() as f64;
        let rounding = (line + 1.0) * (line + 3.0) * f64::EPSILON * diagonal;
        let shift = 2.0 * distances.into_iter().fold(0.0, f64::max) + rounding + UNDERFLOW_IN_FACTOR;
        pattern.factor(&(centers - Sparse::identity(n) * shift)).is_some()
    }

    /// The lower triangle of a congruent matrix whose diagonal is near 1.
    fn scaled_lower_triangle(&self) -> Self {
        let diagonal = self.entries().filter(|(i, j, _)| i == j);
        let scales = diagonal.map(|(i, j, ball)| (i, j, power_of_two(ball.center.sqrt()).recip()));
        let scales = Self::exact(&sparse_from(self.rows, self.rows, scales));
        let mut scaled = scales.times(&self.times(&scales));
        scaled.columns.iter_mut().enumerate().for_each(|(j, column)| column.retain(|(i, _)| *i >= j));
        scaled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The second difference, less `shift` times the identity, in states whose units span twelve decades.
    fn rod(n: usize, shift: f64) -> SparseBalls {
        let unit = |i: usize| 2f64.powi((i % 41) as i32 - 20);
        let links = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
        let entries = links.chain((0..n).map(|i| (i, i, 2.0 - shift)));
        SparseBalls::exact(&sparse_from(n, n, entries.map(|(i, j, v)| (i, j, v * unit(i) * unit(j)))))
    }

    #[test]
    fn definiteness_is_sharp_and_never_claimed_of_a_singular_matrix() {
        for n in [1, 7, 3000] {
            let least = 2.0 - 2.0 * (std::f64::consts::PI / (n + 1) as f64).cos();
            assert!(rod(n, least - 1e-12).is_positive_definite());
            assert!(!rod(n, least + 1e-15).is_positive_definite());
        }
        // BᵀB is singular for a wide B, though rounding often leaves its centers a factor.
        for seed in 0..50 {
            let wide = crate::linalg::Matrix::from(crate::linalg::Random::new(seed, 0).matrix(5, 6));
            let wide = SparseBalls::exact(&wide.to_sparse());
            assert!(!wide.transposed().times(&wide).is_positive_definite(), "seed {seed}");
            assert!(wide.times(&wide.transposed()).is_positive_definite(), "seed {seed}");
        }
        assert!(!rod(3, f64::NAN).is_positive_definite());
    }
}
