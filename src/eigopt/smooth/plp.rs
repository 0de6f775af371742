//! Overton's PLP algorithm (§5), which solves the linear program (35) to (40) only as far as the first
//! trust radius bound that it meets.

use super::model::Model;
use super::problem::Problem;
use super::subproblem::Step;
use crate::eigopt::multiplicity::{smat, svec, svec_len};
use crate::linalg::{Mat, Vector};

pub struct Partial {
    pub step: Step,
    /// The pieces whose inequality (37) became active.
    pub met: Vec<usize>,
}

/// The active rows `row · (d, δ) = right`, and a QR factorization of the independent ones without the held variables.
/// δ is measured in units of the model's slope, which makes it comparable with d.
struct Active {
    rows: Vec<(Vector, f64)>,
    held: Vec<bool>,
    /// For each independent row: its number, its column of Y, and its column of R.
    factors: Vec<(usize, Vector, Vec<f64>)>,
}

impl Active {
    /// The clusters' equations (25), then the linear equalities (28).
    fn new(problem: &Problem, x: &Vector, model: &Model, held: &[bool]) -> Self {
        let (mut active, slope) =
            (Self { rows: Vec::new(), held: held.to_vec(), factors: Vec::new() }, model.slope());
        // The equalities come first so that they are never the dependent rows.
        for (row, right) in problem.equalities.a.row_iter().zip(&problem.shortfall(x)) {
            active.push(row.transpose().push(0.0), *right);
        }
        for piece in model.pieces.iter().filter(|piece| piece.multiple) {
            let (t, cluster) = (piece.size(), &piece.cluster);
            let (identity, gaps) =
                (Mat::identity(t, t), Mat::from_diagonal(&Vector::from_column_slice(&cluster.gaps)));
            for ((row, one), gap) in cluster.derivatives.row_iter().zip(svec(&identity)).zip(svec(&gaps)) {
                active.push((-row.transpose()).push(one * slope * f64::from(cluster.objective)), gap);
            }
        }
        active
    }

    fn push(&mut self, row: Vector, right: f64) {
        self.rows.push((row, right));
        self.factor(self.rows.len() - 1);
    }

    fn factor(&mut self, index: usize) {
        let mut rest = self.rows[index].0.clone();
        let largest =
            self.factors.iter().map(|factor| factor.2[factor.2.len() - 1]).fold(rest.norm(), f64::max);
        self.held.iter().enumerate().filter(|(_, held)| **held).for_each(|(k, _)| rest[k] = 0.0);
        let mut column = self.remove_range(&mut rest);
        column.push(rest.norm());
        if rest.norm() > 1e-10 * largest {
            self.factors.push((index, rest.normalize(), column));
        }
    }

    fn hold(&mut self, variable: usize) {
        self.held[variable] = true;
        self.factors.clear();
        (0..self.rows.len()).for_each(|index| self.factor(index));
    }

    /// Takes `Y Yᵀ v` from `v` and returns `Yᵀ v`.
    fn remove_range(&self, v: &mut Vector) -> Vec<f64> {
        let mut along = vec![0.0; self.factors.len()];
        for _ in 0..2 {
            for ((_, y, _), along) in self.factors.iter().zip(&mut along) {
                let share = y.dot(v);
                v.axpy(-share, y, 1.0);
                *along += share;
            }
        }
        along
    }

    /// (41): the shortest solution of the equations.
    fn least_norm(&self) -> Vector {
        let (mut d, mut weights) = (Vector::zeros(self.held.len() + 1), Vec::new());
        for (index, y, column) in &self.factors {
            let known: f64 = column.iter().zip(&weights).map(|(r, w)| r * w).sum();
            weights.push((self.rows[*index].1 - known) / column[weights.len()]);
            d.axpy(weights[weights.len() - 1], y, 1.0);
        }
        d
    }

    /// (42): the steepest descent direction of δ that keeps the equations, and the multiplier of each row.
    fn projection(&self) -> (Vector, Vec<f64>) {
        let mut gradient = Vector::zeros(self.held.len()).push(1.0);
        let (mut along, mut multipliers) = (self.remove_range(&mut gradient), vec![0.0; self.rows.len()]);
        for (at, (index, _, column)) in self.factors.iter().enumerate().rev() {
            multipliers[*index] = along[at] / column[at];
            along.iter_mut().zip(&column[..at]).for_each(|(along, r)| *along -= r * multipliers[*index]);
        }
        (-gradient, multipliers)
    }
}

/// What ends a move.
#[derive(Clone, Copy)]
enum Obstacle {
    Radius,
    Bound(usize),
    Piece(usize),
}

/// The linear program's inequalities.
struct Region<'a> {
    problem: &'a Problem<'a>,
    x: &'a Vector,
    radius: f64,
    /// (37): the number of a piece, and `row · (d, δ) ≥ right`.
    rows: Vec<(usize, Vector, f64)>,
}

impl Region<'_> {
    /// How far one can go from `d` along `direction`.
    fn reach(&self, d: &Vector, direction: &Vector) -> (f64, Obstacle) {
        let moving = (0..self.x.len()).filter(|k| direction[*k] != 0.0);
        let variables = moving.map(|k| {
            let (least, most) = self.problem.room(self.x, k);
            let room = if direction[k] > 0.0 { most } else { -least };
            let length = (room.min(self.radius) - d[k] * direction[k].signum()) / direction[k].abs();
            (length, if room < self.radius { Obstacle::Bound(k) } else { Obstacle::Radius })
        });
        let pieces = self.rows.iter().filter_map(|(piece, row, right)| {
            let rate = -row.dot(direction);
            (rate > 0.0).then(|| ((row.dot(d) - right) / rate, Obstacle::Piece(*piece)))
        });
        let nearest = variables.chain(pieces).min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map_or((f64::INFINITY, Obstacle::Radius), |(length, obstacle)| (length.max(0.0), obstacle))
    }
}

/// The PLP algorithm, with the variables in `held` (the set K) kept where they are.
pub fn partial_solution(problem: &Problem, x: &Vector, model: &Model, held: &[bool], radius: f64) -> Partial {
    let (m, slope) = (x.len(), model.slope());
    let inequalities =
        model.pieces.iter().enumerate().filter(|(_, piece)| !piece.multiple).map(|(i, piece)| {
            let row = (-piece.cluster.derivatives.row(0).transpose())
                .push(slope * f64::from(piece.cluster.objective));
            (i, row, piece.cluster.gaps[0].min(0.0))
        });
    let mut region = Region { problem, x, radius, rows: inequalities.collect() };
    let (mut active, mut met) = (Active::new(problem, x, model, held), Vec::new());
    let normal = active.least_norm(); // Step 0
    let mut d = &normal * region.reach(&Vector::zeros(m + 1), &normal).0.min(1.0);
    let multipliers = loop {
        let (direction, multipliers) = active.projection(); // Step 1
        let (length, obstacle) = region.reach(&d, &direction); // Step 2
        if direction.norm() <= 1e-11 || length.is_infinite() {
            break multipliers;
        }
        d.axpy(length, &direction, 1.0);
        match obstacle {
            Obstacle::Radius => break multipliers,
            Obstacle::Bound(k) => active.hold(k),
            Obstacle::Piece(piece) => {
                region
                    .rows
                    .extract_if(.., |row| row.0 == piece)
                    .for_each(|(_, row, right)| active.push(row, right));
                met.push(piece);
            }
        }
    };
    let step = multiplier_matrices(model, &met, &multipliers, problem.equalities.b.len(), d.remove_row(m));
    Partial { step, met }
}

/// Step 3: sorts the multipliers by piece, and scales the objective's to the trace 1.
fn multiplier_matrices(
    model: &Model,
    met: &[usize],
    multipliers: &[f64],
    equalities: usize,
    direction: Vector,
) -> Step {
    let (of_equalities, mut rest) = multipliers.split_at(equalities);
    let mut matrices: Vec<Mat> =
        model.pieces.iter().map(|piece| Mat::zeros(piece.size(), piece.size())).collect();
    for i in (0..model.pieces.len()).filter(|i| model.pieces[*i].multiple).chain(met.iter().copied()) {
        let t = model.pieces[i].size();
        matrices[i] = smat(rest.split_off(..svec_len(t)).unwrap_or_default(), t);
    }
    let of_objective = model.pieces.iter().zip(&matrices).filter(|(piece, _)| piece.cluster.objective);
    let trace = of_objective.map(|(_, u)| u.trace()).sum::<f64>().max(1e-100);
    matrices.iter_mut().for_each(|u| *u /= trace);
    Step {
        direction,
        multipliers: matrices,
        of_equalities: Vector::from_column_slice(of_equalities) / -trace,
    }
}

/// The shortest step that closes the model's clusters and leaves variables on their bounds: Step 0 alone.
pub fn restoration(problem: &Problem, x: &Vector, model: &Model, radius: f64) -> Vector {
    let on_bound = |k: usize| <[f64; 2]>::from(problem.room(x, k)).contains(&0.0);
    let normal = Active::new(problem, x, model, &(0..x.len()).map(on_bound).collect::<Vec<_>>()).least_norm();
    let reach = Region { problem, x, radius, rows: Vec::new() }.reach(&(&normal * 0.0), &normal).0;
    (normal * reach.min(1.0)).remove_row(x.len())
}
