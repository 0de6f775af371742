//! Seeded eigenvalue programs, for the benchmark of methods and for the tests.

use eigenloop::eigopt::{Bounds, Cost, Equalities, MatrixFunction, Program, Symmetric};
use eigenloop::nalgebra::{DMatrix, DVector};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Uniform between −1 and 1.
    pub fn number(&mut self) -> f64 {
        2.0 * self.0.random::<f64>() - 1.0
    }

    fn index(&mut self, count: usize) -> usize {
        self.0.random_range(0..count as u32) as usize
    }

    /// A dense matrix with the given mean on its diagonal.
    fn symmetric(&mut self, n: usize, mean: f64) -> Symmetric {
        let half = DMatrix::from_fn(n, n, |_, _| 0.5 * self.number());
        let shift = DMatrix::identity(n, n) * (mean - 2.0 * half.trace() / n as f64);
        Symmetric::new(&half + half.transpose() + shift).unwrap()
    }

    /// Its coefficients have no trace, so its largest eigenvalue is at least `mean`.
    pub fn affine(&mut self, n: usize, variables: usize, mean: f64) -> MatrixFunction {
        let mut function = MatrixFunction::new(self.symmetric(n, mean));
        (0..variables).for_each(|k| function.add_linear(k, self.symmetric(n, 0.0)).unwrap());
        function
    }
}

pub const KINDS: [&str; 7] = ["plain", "families", "absolute", "bounded", "pencil", "constrained", "lmi"];

/// A dense program of one of the [`KINDS`], with blocks of `n` rows.
pub fn dense(kind: &str, n: usize, m: usize, seed: u64) -> Program {
    let (mut random, definite) = (Random::new(seed), 2.0 * (n as f64).sqrt());
    let a = random.affine(n, m, 1.0);
    let cost = match kind {
        "families" => Cost::MaxEigenvalue(vec![a, random.affine(n, m, 1.0), random.affine(2, m, 2.0)]),
        "absolute" => Cost::MaxAbsEigenvalue(vec![a]),
        "pencil" => Cost::GeneralizedEigenvalue(vec![(a, random.affine(n, m, definite * m as f64))]),
        "lmi" => Cost::Linear((0..m).map(|_| random.number()).collect()),
        _ => Cost::MaxEigenvalue(vec![a]),
    };
    let mut program = Program::new(m, cost);
    match kind {
        "bounded" => {
            let a = DMatrix::from_fn(2, m, |_, _| random.number());
            program.equalities = Some(Equalities { b: &a * DVector::repeat(m, 0.05), a });
            program.bounds = Bounds { lower: vec![-0.02; m], upper: vec![0.1; m] };
        }
        "pencil" => program.bounds = Bounds { lower: vec![-0.5; m], upper: vec![0.5; m] },
        "constrained" | "lmi" => {
            let mut constraint = random.affine(n, m, definite);
            constraint.add_linear(0, random.symmetric(n, 0.0)).unwrap();
            let mut floor = MatrixFunction::new(Symmetric::from_entries(1, [(0, 0, -0.2)]));
            floor.add_linear(1, Symmetric::from_entries(1, [(0, 0, 1.0)])).unwrap();
            program.positive = vec![constraint, floor];
        }
        _ => {}
    }
    program
}

/// A sparse program whose minimum is 1, a triple eigenvalue, away from the origin.
///
/// At the minimizer the matrix is I − L, for the Laplacian L of a graph in three parts, so the parts' indicator
/// vectors are the top eigenvectors. The mean of each coefficient on these is zero, so I/3 is a dual matrix.
/// A `mesh` has grids for parts, and the next eigenvalues crowd the top; otherwise the parts are random graphs.
pub fn sparse(n: usize, m: usize, mesh: bool) -> Program {
    let mut random = Random::new(7);
    let (part, starts) = (|i: usize| 3 * i / n, [0, n.div_ceil(3), (2 * n).div_ceil(3), n]);
    let (rows, side) = (|p: usize| starts[p + 1] - starts[p], (n / 3).isqrt());
    let mut constant: Vec<_> = (0..n).map(|i| (i, i, 1.0)).collect();
    for i in 0..n {
        let (first, mut anywhere) = (starts[part(i)], || random.index(rows(part(i))));
        let ends =
            if mesh { vec![i + 1, i + side] } else { vec![i + 1, first + anywhere(), first + anywhere()] };
        for j in ends.into_iter().filter(|j| *j != i && part(*j) == part(i)) {
            constant.extend([(i, j, 1.0), (i, i, -1.0), (j, j, -1.0)]);
        }
    }
    let mut terms = Vec::new();
    for _ in 0..m {
        let offsets = [(); 3].map(|()| random.number());
        let mut entries: Vec<_> = (0..n).map(|i| (i, i, offsets[part(i)] + random.number())).collect();
        entries.extend((0..n / 2).map(|_| (random.index(n), random.index(n), random.number())));
        let within = entries.iter().filter(|(i, j, _)| part(*i) == part(*j));
        let mean: f64 =
            within.map(|&(i, j, v)| v * if i == j { 1.0 } else { 2.0 } / (3 * rows(part(i))) as f64).sum();
        entries.extend((0..n).map(|i| (i, i, -mean)));
        let best = random.number();
        constant.extend(entries.iter().map(|&(i, j, v)| (i, j, -best * v)));
        terms.push(Symmetric::from_entries(n, entries));
    }
    let mut function = MatrixFunction::new(Symmetric::from_entries(n, constant));
    terms.into_iter().enumerate().for_each(|(k, term)| function.add_linear(k, term).unwrap());
    Program::new(m, Cost::MaxEigenvalue(vec![function]))
}
