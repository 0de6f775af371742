//! From a program to the standard form, and from its answer back.

use super::barrier::stacked;
use super::elimination::{Conflict, Elimination};
use super::piece::{CONSTANT, Origin, Piece, equilibrate};
use super::problem::{MEMORY, Problem, is_definite, spectrum};
use super::terms::Entry;
use crate::eigopt::multiplicity::svec_len;
use crate::eigopt::{Cost, MatrixFunction, Program, Symmetric};
use crate::linalg::{Mat, axpy, cholesky, dot};
use crate::{Error, Result};

/// A program in the standard form: no equations, independent coefficients, irreducible blocks, all scaled.
pub struct Presolved {
    pub problem: Problem,
    pub start: Vec<f64>,
    elimination: Elimination,
    units: Vec<f64>,
    origins: Vec<Origin>,
    /// The size of each block that the solution reports on.
    reported: Vec<usize>,
}

impl Presolved {
    /// The inner error says why the equations have no solution.
    pub fn new(program: &Program, start: &[f64]) -> Result<Result<Self, Conflict>> {
        let m = program.variables;
        let reported = reported_sizes(program);
        check_memory(3 * (m as u128).pow(2) + reported.iter().map(|&n| (n as u128).pow(2)).sum::<u128>())?;
        let (mut pieces, mut equations) = (pieces(program)?, Vec::new());
        for piece in &mut pieces {
            equations.extend(piece.take_forced_zeros(m));
        }
        if let Some(system) = &program.equalities {
            let rows = system.a.row_iter().zip(&system.b);
            equations.extend(rows.map(|(a, b)| a.iter().chain([b]).copied().collect::<Vec<_>>()));
        }
        let bounds = program.bounds.lower.iter().zip(&program.bounds.upper);
        let mut fixed: Vec<_> = bounds.map(|(lower, upper)| (lower == upper).then_some(*lower)).collect();
        loop {
            let elimination = match Elimination::new(&equations, &fixed) {
                Ok(elimination) => elimination,
                Err(conflict) => return Ok(Err(conflict)),
            };
            let split = pieces.iter().flat_map(|piece| piece.substituted(&elimination).split());
            let mut split: Vec<_> = split.filter(|piece| !piece.always_holds()).collect();
            check_memory(split.iter().map(|piece| 16 * (piece.size() as u128).pow(2)).sum())?;
            let variables = elimination.free.len();
            let (units, unit) = equilibrate(&mut split, variables);
            let problem = Problem { variables, blocks: split.iter().map(Piece::to_block).collect(), unit };
            let redundant = redundant_variables(&problem);
            if redundant.is_empty() {
                let start = elimination.free.iter().zip(&units).map(|(&i, unit)| start[i] / unit).collect();
                let origins = split.into_iter().map(|piece| piece.origin).collect();
                return Ok(Ok(Self { problem, start, elimination, units, origins, reported }));
            }
            redundant.into_iter().map(|k| elimination.free[k]).for_each(|i| fixed[i] = Some(start[i]));
        }
    }

    /// A direction in the program's variables.
    pub fn direction(&self, y: &[f64]) -> Vec<f64> {
        self.elimination.direction(&y.iter().zip(&self.units).map(|(y, unit)| y * unit).collect::<Vec<_>>())
    }

    /// A point in the program's variables.
    pub fn point(&self, y: &[f64]) -> Vec<f64> {
        let mut x = self.direction(y);
        axpy(&mut x, 1.0, &self.elimination.offset);
        x
    }

    /// The dual matrices of the program's blocks, from those of the problem's.
    pub fn dual(&self, dual: &[Mat]) -> Vec<Mat> {
        let mut out: Vec<_> = self.reported.iter().map(|&n| Mat::zeros(n, n)).collect();
        for (Origin { block, sign, rows }, z) in self.origins.iter().zip(dual) {
            let Some(block) = *block else { continue };
            for (j, &(col, right)) in rows.iter().enumerate() {
                for (i, &(row, left)) in rows.iter().enumerate() {
                    out[block][(row, col)] += sign * left * right * 0.5 * (z[(i, j)] + z[(j, i)]);
                }
            }
        }
        out
    }

    /// The multiplicities of the program's blocks, from those of the problem's.
    pub fn multiplicity(&self, counts: &[usize]) -> Vec<usize> {
        let mut out = vec![0; self.reported.len()];
        self.origins
            .iter()
            .zip(counts)
            .for_each(|(origin, count)| origin.block.iter().for_each(|&k| out[k] += count));
        out
    }
}

fn check_memory(numbers: u128) -> Result<()> {
    let numbers = usize::try_from(numbers).unwrap_or(usize::MAX);
    let cure = "use fewer variables or smaller blocks, or a method for large programs (splp, polak)";
    let what = "the memory for a convex method, in MiB,";
    Error::check_limit(what, numbers.div_ceil(1 << 17), MEMORY >> 17, cure)?;
    Error::check_memory("the convex method", numbers, cure)
}

fn reported_sizes(program: &Program) -> Vec<usize> {
    let cost: Vec<_> = match &program.cost {
        Cost::Linear(_) => Vec::new(),
        Cost::MaxEigenvalue(blocks) | Cost::MaxAbsEigenvalue(blocks) => blocks.iter().collect(),
        Cost::GeneralizedEigenvalue(pencils) => pencils.iter().map(|pencil| &pencil.0).collect(),
    };
    cost.into_iter().chain(&program.positive).map(MatrixFunction::size).collect()
}

/// `constant + Σ slope · x` as a 1 × 1 block.
pub fn scalar(objective: bool, constant: [f64; 3], slopes: impl IntoIterator<Item = (usize, f64)>) -> Piece {
    let entries = slopes.into_iter().map(|(i, slope)| (i, [slope, 0.0, 0.0])).chain([(CONSTANT, constant)]);
    let entries = entries.map(|(variable, values)| Entry { variable, row: 0, col: 0, values }).collect();
    Piece { entries, ..Piece::new(1, None, objective) }
}

/// The objective's blocks, then every constraint's.
fn pieces(program: &Program) -> Result<Vec<Piece>> {
    let eigenvalues = |sign: f64, (k, a): (usize, &MatrixFunction)| {
        let identity = Symmetric::from_entries(a.size(), (0..a.size()).map(|i| (i, i, 1.0)));
        let mut piece = Piece::new(a.size(), Some(k), true);
        piece.origin.sign = sign;
        piece.plus(a, [-sign, 0.0, 0.0]).plus(&MatrixFunction::new(identity), [0.0, 1.0, 0.0])
    };
    let mut pieces = match &program.cost {
        Cost::Linear(c) => vec![scalar(true, [0.0, 1.0, 0.0], c.iter().map(|c| -c).enumerate())],
        Cost::MaxEigenvalue(blocks) => blocks.iter().enumerate().map(|a| eigenvalues(1.0, a)).collect(),
        Cost::MaxAbsEigenvalue(blocks) => {
            blocks.iter().enumerate().flat_map(|a| [eigenvalues(1.0, a), eigenvalues(-1.0, a)]).collect()
        }
        Cost::GeneralizedEigenvalue(pencils) => pencil_pieces(pencils, &program.positive)?,
    };
    let first = reported_sizes(program).len() - program.positive.len();
    for (k, c) in program.positive.iter().enumerate() {
        pieces.push(Piece::new(c.size(), Some(first + k), false).plus(c, [1.0, 0.0, 0.0]));
    }
    for (i, (lower, upper)) in program.bounds.lower.iter().zip(&program.bounds.upper).enumerate() {
        let sides = [(1.0, lower), (-1.0, upper)].into_iter().filter(|side| side.1.is_finite());
        pieces.extend(sides.map(|(sign, bound)| scalar(false, [-sign * bound, 0.0, 0.0], [(i, sign)])));
    }
    Ok(pieces)
}

/// The pencils, and B(x) ≻ 0 for each B that no constraint keeps definite already.
fn pencil_pieces(
    pencils: &[(MatrixFunction, MatrixFunction)],
    positive: &[MatrixFunction],
) -> Result<Vec<Piece>> {
    let constant = |function: &MatrixFunction| MatrixFunction::new(function.constant.clone());
    let mut pieces = Vec::new();
    for (k, (a, b)) in pencils.iter().enumerate().filter(|(_, (a, _))| a.size() > 0) {
        let mut piece =
            Piece::new(a.size(), Some(k), true).plus(a, [-1.0, 0.0, 0.0]).plus(b, [0.0, 1.0, 0.0]);
        let is_below = |c: &&MatrixFunction| {
            let margin = || spectrum(&(constant(b).at(&[]) - constant(c).at(&[])));
            c.linear == b.linear && margin().is_some_and(|values| values[0] >= 0.0)
        };
        if b.linear.is_empty() {
            if !is_definite(&b.at(&[])) {
                let problem = "it is constant and not positive definite; a pencil needs B ≻ 0";
                return Err(Error::invalid(format!("block {} of B", k + 1), problem));
            }
        } else if let Some(c) = positive.iter().find(is_below) {
            piece = piece.plus(&constant(b), [0.0, 0.0, 1.0]).plus(&constant(c), [0.0, 0.0, -1.0]);
        } else if pencils[..k].iter().all(|earlier| earlier.1 != *b) {
            pieces.push(Piece::new(b.size(), None, false).plus(b, [1.0, 0.0, 0.0]));
        }
        pieces.push(piece);
    }
    Ok(pieces)
}

/// The variables whose coefficients are combinations of the others', up to rounding. The paper assumes none.
pub fn redundant_variables(problem: &Problem) -> Vec<usize> {
    let m = problem.variables;
    let identities: Vec<_> =
        problem.blocks.iter().map(|block| Mat::identity(block.size(), block.size())).collect();
    let mut gram = Mat::zeros(m, m);
    problem
        .blocks
        .iter()
        .zip(&identities)
        .for_each(|(block, i)| block.terms.add_hessian(&mut gram, 1.0, i, i));
    let unused: Vec<_> = (0..m).filter(|&i| gram[(i, i)] == 0.0).collect();
    let independent =
        || cholesky(&gram).is_some_and(|l| (0..m).all(|i| l[(i, i)].powi(2) > 1e-10 * gram[(i, i)]));
    let rows: usize = problem.blocks.iter().map(|block| svec_len(block.size())).sum();
    if !unused.is_empty() || independent() || rows * m > MEMORY / 4 {
        return unused;
    }
    // The Gram matrix squares the condition number: only the coefficients tell dependent from nearly dependent.
    let columns = stacked(problem, 0.0, &identities);
    let (mut basis, mut redundant) = (Vec::<Vec<f64>>::new(), Vec::new());
    for (i, column) in columns.as_slice().chunks(rows).enumerate() {
        let mut rest = column.to_vec();
        for earlier in basis.iter().chain(&basis) {
            let along = dot(&rest, earlier);
            axpy(&mut rest, -along, earlier);
        }
        let length = dot(&rest, &rest).sqrt();
        if length <= 1e-13 * gram[(i, i)].sqrt() {
            redundant.push(i);
        } else {
            basis.push(rest.iter().map(|value| value / length).collect());
        }
    }
    redundant
}
