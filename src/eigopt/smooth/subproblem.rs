//! The quadratic program (24) to (29) of Overton, by a primal-dual interior-point method:
//!
//! minimize δ + ν ε + ½ dᵀW d, where each piece of the model is at most δ (objective) or ε ≥ 0 (constraints),
//! under the linear equalities, the bounds and ‖d‖∞ ≤ ρ.
//!
//! The paper asks a cluster to equal δI; here it must be ⪯ δI. Whenever the paper's program is feasible and
//! its dual matrix is semidefinite, the two have the same solution. Otherwise this one splits the cluster,
//! which the paper does in a separate step.

use super::model::Model;
use super::problem::Problem;
use crate::Breakdown;
use crate::eigopt::multiplicity::{smat, svec, svec_len};
use crate::linalg::{Mat, Transpose, Vector, cholesky, mul, mul_nt, mul_tn, solve, solve_lower, svd};
use crate::linalg::{symmetric_eigenvalues, symmetric_part};

/// W, which is positive semidefinite.
#[derive(Clone, Copy)]
pub enum Curvature<'a> {
    Identity(f64),
    Dense(&'a Mat),
}

pub struct Step {
    pub direction: Vector,
    /// The dual matrix of each piece.
    pub multipliers: Vec<Mat>,
    pub of_equalities: Vector,
}

/// `δ[group] I − diag(gaps) − smat(slopes · d) ⪰ 0`.
struct Block {
    gaps: Vec<f64>,
    slopes: Mat,
    group: usize,
}

/// `sign · d[variable] ≤ limit`.
struct Side {
    variable: usize,
    sign: f64,
    limit: f64,
}

/// The program with the radius and the largest slope scaled to one.
struct Scaled<'a> {
    blocks: Vec<Block>,
    sides: Vec<Side>,
    /// The cost of each group's δ.
    prices: Vec<f64>,
    dense: Option<Mat>,
    diagonal: Vector,
    equalities: &'a Mat,
    shortfall: Vector,
}

/// An iterate, or a change to one. In a change, `duals` are in the scaled basis of each block.
#[derive(Clone)]
struct Variables {
    d: Vector,
    delta: Vector,
    duals: Vec<Mat>,
    of_equalities: Vector,
    slacks: Vector,
    of_sides: Vector,
}

/// The Nesterov-Todd scaling of a block: `Rᵀ S R = R⁻¹ X R⁻ᵀ = diag(values)`.
struct Scaling {
    r: Mat,
    values: Vec<f64>,
}

/// The Newton equations, reduced to the multipliers and the δs.
struct Newton {
    scalings: Vec<Scaling>,
    /// N = W plus the bounds' terms: its Cholesky factor, or the root of its diagonal as one column.
    factor: Mat,
    /// `N^(−½) Jᵀ`, where the rows of J are the scaled slopes and then the equalities.
    columns: Mat,
    system: Mat,
    /// The diagonal scaling that `system` has had.
    balance: Vector,
}

/// Solves the program at `x` with the trust radius ρ and the penalty ν.
pub fn solve_subproblem(
    problem: &Problem,
    x: &Vector,
    model: &Model,
    curvature: Curvature,
    radius: f64,
    penalty: f64,
) -> Result<Step, Breakdown> {
    let unit = model.slope() * radius;
    let scaled = Scaled::new(problem, x, model, curvature, radius, penalty);
    let mut now = scaled.start();
    for _ in 0..60 {
        // Near the solution rounding ends the iteration, and the last iterate is as good as any.
        let Some(next) = scaled.step(&now) else { break };
        now = next;
    }
    now.duals.truncate(model.pieces.len());
    let direction = Vector::from_fn(x.len(), |k, _| {
        let (least, most) = problem.room(x, k);
        let d = now.d[k] * radius;
        [least, most]
            .into_iter()
            .find(|end| (d - end).abs() <= 1e-11 * radius)
            .unwrap_or(d)
            .max(least)
            .min(most)
    });
    if !direction.iter().all(|d| d.is_finite()) {
        return Err(Breakdown("a quadratic subproblem"));
    }
    Ok(Step { direction, multipliers: now.duals, of_equalities: now.of_equalities * (unit / radius) })
}

impl<'a> Scaled<'a> {
    fn new(
        problem: &'a Problem,
        x: &Vector,
        model: &Model,
        curvature: Curvature,
        radius: f64,
        penalty: f64,
    ) -> Self {
        let (m, slope) = (x.len(), model.slope());
        let block = |piece: &super::model::Piece| Block {
            gaps: piece.cluster.gaps.iter().map(|gap| (gap / (slope * radius)).max(-1e7)).collect(),
            slopes: &piece.cluster.derivatives / slope,
            group: usize::from(!piece.cluster.objective),
        };
        let (mut blocks, mut prices): (Vec<_>, _) = (model.pieces.iter().map(block).collect(), vec![1.0]);
        if blocks.iter().any(|block| block.group == 1) {
            prices.push(penalty);
        }
        if blocks.is_empty() || prices.len() == 2 {
            blocks.push(Block { gaps: vec![0.0], slopes: Mat::zeros(1, m), group: prices.len() - 1 });
        }
        // A little curvature keeps the reduced equations well posed.
        let (dense, mut diagonal) = match curvature {
            Curvature::Identity(weight) => (None, Vector::repeat(m, weight * radius / slope + 1e-7)),
            Curvature::Dense(w) => {
                (Some(w * (radius / slope)), w.diagonal().map(|w| 1e-12 * w * radius / slope + 1e-7))
            }
        };
        let mut sides = Vec::new();
        for variable in 0..m {
            let (least, most) = problem.room(x, variable);
            if least == most {
                diagonal[variable] = 1e40;
                continue;
            }
            sides.extend([(-1.0, -least), (1.0, most)].map(|(sign, room)| Side {
                variable,
                sign,
                limit: (room / radius).min(1.0),
            }));
        }
        Self {
            blocks,
            sides,
            prices,
            dense,
            diagonal,
            equalities: &problem.equalities.a,
            shortfall: problem.shortfall(x) / radius,
        }
    }

    fn start(&self) -> Variables {
        let size = self.prices.iter().copied().fold(1.0, f64::max);
        let highest = self.blocks.iter().flat_map(|block| &block.gaps).fold(0.0, |top, gap| gap.max(top));
        let dual = |block: &Block| {
            Mat::from_diagonal(
                &Vector::from_column_slice(&block.gaps).map(|gap| size / (highest + 1.0 - gap)),
            )
        };
        Variables {
            d: Vector::zeros(self.diagonal.len()),
            delta: Vector::repeat(self.prices.len(), highest + 1.0),
            duals: self.blocks.iter().map(dual).collect(),
            of_equalities: Vector::zeros(self.shortfall.len()),
            slacks: Vector::repeat(self.sides.len(), 1.0),
            of_sides: Vector::repeat(self.sides.len(), size),
        }
    }

    /// One step of Mehrotra's predictor and corrector; `None` once no more can be gained.
    fn step(&self, now: &Variables) -> Option<Variables> {
        let newton = self.newton(now)?;
        let zeros: Vec<Mat> = now.duals.iter().map(|dual| dual * 0.0).collect();
        let count =
            (self.sides.len() + self.blocks.iter().map(|block| block.gaps.len()).sum::<usize>()) as f64;
        let squares: f64 = newton.scalings.iter().flat_map(|scaling| &scaling.values).map(|v| v * v).sum();
        let mean = (squares + now.slacks.dot(&now.of_sides)) / count;
        if mean < 1e-16 {
            return None;
        }
        let (guess, slack_changes) = self.direction(now, &newton, 0.0, &zeros, &(&now.slacks * 0.0))?;
        let target = mean * (1.0 - longest(now, &newton, &guess, &slack_changes)?.min(1.0)).powi(2).max(1e-3);
        let seconds: Vec<Mat> =
            guess.duals.iter().zip(&slack_changes).map(|(x, s)| symmetric_part(&mul(x, s))).collect();
        let (change, slack_changes) =
            self.direction(now, &newton, target, &seconds, &guess.slacks.component_mul(&guess.of_sides))?;
        let length = (0.98 * longest(now, &newton, &change, &slack_changes)?).min(1.0);
        let moved = |((dual, change), scaling): ((&Mat, &Mat), &Scaling)| {
            dual + symmetric_part(&mul_nt(&mul(&scaling.r, change), &scaling.r)) * length
        };
        (length > 1e-7).then(|| Variables {
            d: &now.d + change.d * length,
            delta: &now.delta + change.delta * length,
            duals: now.duals.iter().zip(&change.duals).zip(&newton.scalings).map(moved).collect(),
            of_equalities: &now.of_equalities + change.of_equalities * length,
            slacks: &now.slacks + change.slacks * length,
            of_sides: &now.of_sides + change.of_sides * length,
        })
    }

    fn newton(&self, now: &Variables) -> Option<Newton> {
        let (m, groups) = (now.d.len(), self.prices.len());
        let scalings: Vec<_> = self
            .blocks
            .iter()
            .zip(&now.duals)
            .map(|(block, dual)| block.scaling(now, dual))
            .collect::<Option<_>>()?;
        let mut diagonal = self.diagonal.clone();
        self.sides
            .iter()
            .enumerate()
            .for_each(|(i, side)| diagonal[side.variable] += now.of_sides[i] / now.slacks[i]);
        let factor = match &self.dense {
            Some(w) => cholesky(&(w + Mat::from_diagonal(&diagonal)))?,
            None => Mat::from_fn(m, 1, |k, _| diagonal[k].sqrt()),
        };
        let cones: usize = self.blocks.iter().map(|block| block.slopes.nrows()).sum();
        let rows = cones + self.shortfall.len();
        let (mut columns, mut system) = (Mat::zeros(m, rows), Mat::zeros(rows + groups, rows + groups));
        let mut at = 0;
        for (block, scaling) in self.blocks.iter().zip(&scalings) {
            columns
                .columns_mut(at, block.slopes.nrows())
                .copy_from(&mul_tn(&block.slopes, &congruence(&scaling.r)));
            for entry in svec(&mul_tn(&scaling.r, &scaling.r)) {
                (system[(at, rows + block.group)], system[(rows + block.group, at)]) = (entry, entry);
                at += 1;
            }
        }
        columns.columns_mut(cones, rows - cones).copy_from(&self.equalities.transpose());
        divide(&factor, Transpose::No, &mut columns);
        system.view_mut((0, 0), (rows, rows)).copy_from(&mul_tn(&columns, &columns));
        (0..rows)
            .for_each(|i| system[(i, i)] += 1e-15 * system[(i, i)] + if i < cones { 1.0 } else { 1e-30 });
        let mut balance = system.diagonal().map(|entry| entry.sqrt().recip());
        for i in rows..rows + groups {
            balance[i] = 1.0 / (0..rows).map(|j| (system[(j, i)] * balance[j]).abs()).fold(0.0, f64::max);
        }
        let system = system.map_with_location(|i, j, entry| entry * balance[i] * balance[j]);
        Some(Newton { scalings, factor, columns, system, balance })
    }

    /// The change that brings each complementary product to `target`, given its second-order term, and the
    /// scaled change of each block's slack.
    fn direction(
        &self,
        now: &Variables,
        newton: &Newton,
        target: f64,
        seconds: &[Mat],
        side_seconds: &Vector,
    ) -> Option<(Variables, Vec<Mat>)> {
        let mut force = -(self.diagonal.component_mul(&now.d) + self.equalities.tr_mul(&now.of_equalities));
        self.dense.iter().for_each(|w| force -= w * &now.d);
        let (mut right, mut unpaid, mut sums) = (Vec::new(), self.prices.clone(), Vec::new());
        for (i, block) in self.blocks.iter().enumerate() {
            force -= block.slopes.tr_mul(&Vector::from_vec(svec(&now.duals[i]).collect()));
            unpaid[block.group] -= now.duals[i].trace();
            let v = &newton.scalings[i].values;
            let wanted = |a: usize, b: usize| if a == b { target - v[a] * v[a] } else { 0.0 };
            sums.push(
                seconds[i].map_with_location(|a, b, second| 2.0 * (wanted(a, b) - second) / (v[a] + v[b])),
            );
            right.extend(svec(&sums[i]));
        }
        let excess = |i: usize| {
            self.sides[i].limit - self.sides[i].sign * now.d[self.sides[i].variable] - now.slacks[i]
        };
        let pull =
            |i: usize, change: f64| (target - side_seconds[i] - now.of_sides[i] * change) / now.slacks[i];
        self.sides
            .iter()
            .enumerate()
            .for_each(|(i, side)| force[side.variable] -= side.sign * pull(i, excess(i)));
        let mut d = Mat::from_column_slice(force.len(), 1, force.as_slice());
        divide(&newton.factor, Transpose::No, &mut d);
        right.extend(&(self.equalities * &now.d - &self.shortfall));
        right.iter_mut().zip(&mul_tn(&newton.columns, &d)).for_each(|(right, more)| *right += more);
        let rows = right.len();
        right.extend(unpaid);
        let right = Mat::from_fn(right.len(), 1, |i, _| right[i] * newton.balance[i]);
        let solved = solve(&newton.system, &right)?.component_mul(&newton.balance);
        d -= &newton.columns * solved.rows(0, rows);
        divide(&newton.factor, Transpose::Yes, &mut d);
        let mut rest = solved.as_slice();
        let duals: Vec<Mat> = sums
            .iter()
            .map(|sum| smat(rest.split_off(..svec_len(sum.nrows())).unwrap_or_default(), sum.nrows()))
            .collect();
        let (of_equalities, delta) = rest.split_at(self.shortfall.len());
        let (d, delta) = (d.column(0).into_owned(), Vector::from_column_slice(delta));
        let slack_change = |(block, scaling): (&Block, &Scaling)| {
            mul_tn(&scaling.r, &mul(&block.linear_part(&d, &delta), &scaling.r))
        };
        let slack_changes = self.blocks.iter().zip(&newton.scalings).map(slack_change).collect();
        let slacks = Vector::from_fn(self.sides.len(), |i, _| {
            excess(i) - self.sides[i].sign * d[self.sides[i].variable]
        });
        let of_sides = Vector::from_fn(self.sides.len(), |i, _| pull(i, slacks[i]) - now.of_sides[i]);
        Some((
            Variables {
                d,
                delta,
                duals,
                of_equalities: Vector::from_column_slice(of_equalities),
                slacks,
                of_sides,
            },
            slack_changes,
        ))
    }
}

impl Block {
    fn linear_part(&self, d: &Vector, delta: &Vector) -> Mat {
        let t = self.gaps.len();
        Mat::identity(t, t) * delta[self.group] - smat((&self.slopes * d).as_slice(), t)
    }

    fn scaling(&self, now: &Variables, dual: &Mat) -> Option<Scaling> {
        let mut slack = self.linear_part(&now.d, &now.delta);
        self.gaps.iter().enumerate().for_each(|(i, gap)| slack[(i, i)] -= gap);
        let root = cholesky(dual)?;
        let s = svd(&mul_tn(&cholesky(&slack)?, &root), false).ok()?;
        let r = mul(&root, &s.v).map_with_location(|_, j, entry| entry / s.values[j].sqrt());
        Some(Scaling { r, values: s.values })
    }
}

/// The longest step that keeps every slack and multiplier positive.
fn longest(now: &Variables, newton: &Newton, change: &Variables, slack_changes: &[Mat]) -> Option<f64> {
    let rates = change
        .slacks
        .component_div(&now.slacks)
        .iter()
        .chain(&change.of_sides.component_div(&now.of_sides))
        .copied()
        .fold(0.0, f64::min);
    let mut fastest = rates;
    for (Scaling { values, .. }, matrix) in
        newton.scalings.iter().cycle().zip(change.duals.iter().chain(slack_changes))
    {
        let relative = matrix.map_with_location(|a, b, entry| entry / (values[a] * values[b]).sqrt());
        fastest = fastest.min(symmetric_eigenvalues(&relative).ok()?[0]);
    }
    Some(1.0 / fastest.abs())
}

/// Applies the inverse of [`Newton::factor`].
fn divide(factor: &Mat, transpose: Transpose, b: &mut Mat) {
    if factor.is_square() {
        solve_lower(factor, transpose, b);
    } else {
        b.column_iter_mut().for_each(|mut column| column.component_div_assign(&factor.column(0)));
    }
}

/// The matrix of `svec(X) ↦ svec(R X Rᵀ)`.
fn congruence(r: &Mat) -> Mat {
    let t = r.nrows();
    let places: Vec<_> =
        (0..t).flat_map(|j| (j..t).map(move |i| (i, j, if i == j { 0.5f64.sqrt() } else { 1.0 }))).collect();
    Mat::from_fn(places.len(), places.len(), |row, col| {
        let ((i, j, left), (k, l, right)) = (places[row], places[col]);
        left * right * (r[(i, k)] * r[(j, l)] + r[(i, l)] * r[(j, k)])
    })
}
