//! The top of the spectrum of one pencil: in full when it is small, and by iteration from the last
//! eigenvectors when it is large (Overton, §6 and §7).

use super::SmoothMatrix;
use crate::Breakdown;
use crate::linalg::{CholeskyPattern, EigenTarget, Mat, Product, Random, Sparse, SymmetricPencil};
use crate::linalg::{cholesky, definite_eigen, largest_eigen, mul, mul_tn, symmetric_eigen, symmetric_part};

/// Up to this size a full eigendecomposition is cheaper than iteration.
pub const SMALL: usize = 120;
/// A sparse factor with more entries than this in each row costs more than the iterations it saves.
const FILL: usize = 100;

/// A symmetric matrix at one point.
pub enum Operator<'a> {
    Dense(Mat),
    Sparse(Sparse),
    Products(usize, Box<dyn Fn(&Mat) -> Mat + 'a>),
}

impl<'a> Operator<'a> {
    /// `weight · function(x)`.
    pub fn new(function: &'a dyn SmoothMatrix, x: &'a [f64], weight: f64) -> Self {
        match function.matrix(x) {
            Some(stored) if stored.is_sparse() => Self::Sparse(stored.to_sparse() * weight),
            Some(stored) => Self::Dense(stored.to_dense() * weight),
            None => Self::Products(function.size(), Box::new(move |v| function.product(x, v) * weight)),
        }
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Dense(a) => a.nrows(),
            Self::Sparse(a) => a.nrows(),
            Self::Products(size, _) => *size,
        }
    }

    pub fn times(&self, v: &Mat) -> Mat {
        match self {
            Self::Dense(a) => mul(a, v),
            Self::Sparse(a) => {
                let (n, (starts, rows, values)) = (a.nrows(), a.csc_data());
                Mat::from_fn(n, v.ncols(), |i, j| {
                    let (span, v) = (starts[i]..starts[i + 1], &v.as_slice()[j * n..(j + 1) * n]);
                    rows[span.clone()].iter().zip(&values[span]).map(|(row, value)| value * v[*row]).sum()
                })
            }
            Self::Products(_, product) => product(v),
        }
    }

    fn dense(&self) -> Mat {
        match self {
            Self::Dense(a) => a.clone(),
            Self::Sparse(a) => a.into(),
            Self::Products(n, product) => symmetric_part(&product(&Mat::identity(*n, *n))),
        }
    }
}

/// The largest eigenvalues in descending order, with B-orthonormal eigenvectors.
#[derive(Clone)]
pub struct Spectrum {
    pub values: Vec<f64>,
    pub vectors: Mat,
    /// False if an iteration ran out before it reached its accuracy.
    pub converged: bool,
}

impl Spectrum {
    pub fn is_full(&self) -> bool {
        self.vectors.is_square()
    }

    pub fn leading(&self, count: usize) -> Mat {
        self.vectors.columns(0, count.min(self.values.len())).into()
    }
}

/// How the eigenvalues of a large matrix are found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Technique {
    Full,
    /// Shifted inverse iteration, while the sparse factor stays small.
    Shifted,
    Products,
}

/// The eigensolver of one matrix family.
pub struct Eigensolver {
    technique: Technique,
    random: Random,
    /// How many eigenvalues must be accurate.
    pub wanted: usize,
}

impl Eigensolver {
    pub fn new(technique: Technique, size: usize, stream: u64) -> Self {
        let technique = if size <= SMALL { Technique::Full } else { technique };
        Self { technique, random: Random::new(0, stream), wanted: 2 }
    }

    /// The top of the spectrum of (A, B), to the absolute `accuracy`. `None` if B is not positive definite.
    ///
    /// `near` holds the spectrum at a nearby point, and the relative distance to it.
    pub fn spectrum(
        &mut self,
        a: &Operator,
        b: Option<&Operator>,
        near: Option<(&Spectrum, f64)>,
        accuracy: f64,
    ) -> Result<Option<Spectrum>, Breakdown> {
        if self.technique == Technique::Full {
            let eigen = b.map_or_else(
                || symmetric_eigen(&a.dense()).map(Some),
                |b| definite_eigen(&a.dense(), &b.dense()),
            )?;
            return Ok(eigen.map(|eigen| {
                let order: Vec<usize> = (0..a.size()).rev().collect();
                let values = eigen.values.into_iter().rev().collect();
                Spectrum { values, vectors: eigen.vectors.select_columns(&order), converged: true }
            }));
        }
        if b.map(|b| self.is_definite(b)).transpose()? == Some(false) {
            return Ok(None);
        }
        let block = self.wanted + 3;
        let mut start = near.map_or(Mat::zeros(a.size(), 0), |(near, _)| near.leading(block));
        // Without noise, an old eigenvector that is still exact would hide a new one that has passed it.
        let noise = near.map_or(0.0, |(_, distance)| 0.1 * distance.min(1.0)) * start.norm();
        let scatter = self.random.matrix(a.size(), start.ncols());
        let clean = start.clone();
        start += &scatter * (noise / scatter.norm().max(1e-300));
        let target =
            EigenTarget { wanted: self.wanted, block, tolerance: accuracy, slack: 1e-3, iterations: 1000 };
        if let Some(found) = self.shifted(a, b, &clean, &start, target)? {
            return Ok(Some(found));
        }
        self.iterate(a, b, None, &start, target).map(Some)
    }

    fn iterate(
        &mut self,
        a: &Operator,
        b: Option<&Operator>,
        preconditioner: Option<Product>,
        start: &Mat,
        target: EigenTarget,
    ) -> Result<Spectrum, Breakdown> {
        let b = b.map(|b| |v: &Mat| b.times(v));
        let pencil =
            SymmetricPencil { a: &|v| a.times(v), b: b.as_ref().map(|b| b as Product), preconditioner };
        let found = largest_eigen(pencil, start, target, &mut self.random)?;
        if found.values.is_empty() {
            return Err(Breakdown("a partial eigenproblem"));
        }
        Ok(Spectrum { values: found.values, vectors: found.vectors, converged: found.converged })
    }

    /// Iteration with the inverse of `sB − A`, for the first s above the estimate that makes it positive definite.
    /// `None` if the matrices are not sparse enough for that.
    fn shifted(
        &mut self,
        a: &Operator,
        b: Option<&Operator>,
        estimate: &Mat,
        start: &Mat,
        target: EigenTarget,
    ) -> Result<Option<Spectrum>, Breakdown> {
        let identity = Sparse::identity(a.size());
        let (sparse_a, sparse_b) = match (self.technique, a, b) {
            (Technique::Shifted, Operator::Sparse(a), None) => (a, &identity),
            (Technique::Shifted, Operator::Sparse(a), Some(Operator::Sparse(b))) => (a, b),
            _ => return Ok(None),
        };
        let Some(pattern) = affordable(&(sparse_b - sparse_a)) else {
            self.technique = Technique::Products;
            return Ok(None);
        };
        let mut found = self.iterate(a, b, None, estimate, EigenTarget { iterations: 0, ..target })?;
        for round in 0..20 {
            let spread = found.values[0] - found.values[found.values.len() - 1];
            let least = (1e-3 * spread.min(found.values[0].abs())).max(10.0 * target.tolerance);
            let mut shifts = (0..40).map(|k| found.values[0] + least * 4f64.powi(k));
            let Some(factor) = shifts.find_map(|s| pattern.factor(&(sparse_b * s - sparse_a))) else {
                return Ok(None);
            };
            let start = if round == 0 { start } else { &found.vectors };
            let inverse = |v: &Mat| factor.solve(v.clone());
            found = self.iterate(a, b, Some(&inverse), start, EigenTarget { iterations: 10, ..target })?;
            if found.converged {
                break;
            }
        }
        Ok(Some(found))
    }

    /// By a factorization where one is affordable, and otherwise by an estimate of the least eigenvalue.
    fn is_definite(&mut self, b: &Operator) -> Result<bool, Breakdown> {
        match b {
            Operator::Dense(b) => return Ok(cholesky(b).is_some()),
            Operator::Sparse(b) => {
                if let Some(pattern) = affordable(b) {
                    return Ok(pattern.factor(b).is_some());
                }
            }
            Operator::Products(..) => {}
        }
        let probe = self.random.matrix(b.size(), 1).normalize();
        let tolerance = 1e-6 * mul_tn(&probe, &b.times(&probe))[0].abs();
        let negated = Operator::Products(b.size(), Box::new(|v| -b.times(v)));
        let target = EigenTarget { wanted: 1, block: 2, tolerance, slack: 0.0, iterations: 200 };
        Ok(self.iterate(&negated, None, None, &probe, target)?.values[0] < 0.0)
    }
}

fn affordable(a: &Sparse) -> Option<CholeskyPattern> {
    CholeskyPattern::new(a).filter(|pattern| pattern.entries() <= FILL * a.nrows())
}
