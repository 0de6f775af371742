//! A user's program, given by its coefficients, as an operator for the descent.

use std::f64::consts::SQRT_2;

use super::descent::TOLERANCE;
use super::metric::{Metric, scaled_columns};
use super::tangent::Tangent;
use super::{Descent, Operator, Scale, Settings};
use crate::eigopt::challenge::challenged;
use crate::eigopt::solution::NO_INTERIOR;
use crate::eigopt::{
    Algorithm, Bounds, Cost, MatrixFunction, Observer, Program, Solution, Status, Stop, Symmetric,
};
use crate::linalg::{Mat, Random, Transpose, axpy, gemm, least_squares, mul, mul_nt};
use crate::{Breakdown, Error, Result};

/// Minimizes an LMI, eigenvalue, generalized-eigenvalue or BMI program by ε-enlarged descent.
///
/// The start need not be feasible. The answer is a local minimum with no lower bound; for a convex program it is
/// the global one. A local minimum of the constraints' violation gives [`Status::NotFound`].
///
/// ```
/// use eigenloop::eigopt::bmi::{Constraints, Settings, minimize};
/// use eigenloop::eigopt::{Cost, MatrixFunction, Program, Stop, Symmetric};
///
/// // The least x + 4y with x·y ≥ 1, from a start in the positive quadrant.
/// let number = |value| Symmetric::from_entries(1, [(0, 0, value)]);
/// let mut product = MatrixFunction::new(number(-1.0));
/// product.add_bilinear(0, 1, number(1.0))?;
/// let mut program = Program::new(2, Cost::Linear(vec![1.0, 4.0]));
/// program.positive.push(product);
/// program.start = Some(vec![3.0, 3.0]);
/// let mut settings = Settings::default();
/// settings.constraints = Constraints::Progress;
/// let solution = minimize(&program, &settings, &Stop::default(), &mut ())?;
/// assert!((solution.value.unwrap() - 4.0).abs() < 1e-6);
/// # Ok::<(), eigenloop::Error>(())
/// ```
///
/// # Errors
/// If the program or the settings are malformed, if the program is too large, or if its numbers overflow at
/// the start.
pub fn minimize(
    program: &Program,
    settings: &Settings,
    stop: &Stop,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    program.validate()?;
    stop.validate()?;
    settings.validate()?;
    check_size(program)?;
    let mut x = program.start.clone().unwrap_or_else(|| default_start(program));
    program.bounds.clamp(&mut x);
    let solution = descend(program, Explicit::new(program, &x), x, settings, stop, observer)?;
    Ok(challenged(program, solution, stop.tolerance.unwrap_or(TOLERANCE), stop))
}

/// How a second descent differs from the one that ended where it starts.
#[derive(Clone, Copy)]
pub enum Restart {
    /// Each variable's unit is its own size, so that one that has run far out can go on.
    Rescaled,
    /// It starts a little to one side, from where it slides off a saddle.
    Shaken,
}

/// A short descent from `x`.
pub fn restarted(program: &Program, x: &[f64], how: Restart, stop: &Stop) -> Result<Solution> {
    /// Enough to leave a point that is no minimum, though not to reach one.
    const STEPS: usize = 60;
    /// The shake, in units of the variables. A longer one could reach another local minimum.
    const SHAKE: f64 = 1e-3;
    let (mut operator, mut x, mut random) = (Explicit::new(program, x), x.to_vec(), Random::new(0, 0));
    for (x, size) in x.iter_mut().zip(&mut operator.sizes) {
        match how {
            Restart::Rescaled if *x != 0.0 => *size = x.abs(),
            Restart::Rescaled => {}
            Restart::Shaken => *x += SHAKE * *size * random.normal(),
        }
    }
    program.bounds.clamp(&mut x);
    descend(program, operator, x, &Settings::default(), &Stop { iterations: Some(STEPS), ..*stop }, &mut ())
}

fn descend(
    program: &Program,
    operator: Explicit,
    mut x: Vec<f64>,
    settings: &Settings,
    stop: &Stop,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    let (bounds, equations, right) = linear_constraints(program, operator.variables());
    x.resize(operator.variables(), 0.0);
    if !operator.project(&mut x, &bounds, &equations, &right)? {
        x.truncate(program.variables);
        return Ok(Solution::new(Algorithm::Descent, Status::NotFound, x));
    }
    if let Cost::GeneralizedEigenvalue(_) = program.cost {
        let value = program.objective(&x[..program.variables])?;
        x[program.variables] = if value.is_finite() { value + 0.1 * value.abs() } else { 0.0 };
    }
    let weight = |block: usize| operator.weights[block] / operator.weights[0];
    let mut descent = Descent::new(&operator, x, (bounds, equations), weight, *settings)?;
    let status = descent.run(&operator, stop, observer);
    Ok(solution(program, descent, status)?)
}

fn solution(program: &Program, descent: Descent, status: Status) -> Result<Solution, Breakdown> {
    let x = descent.best().map_or(descent.x(), |best| best.0)[..program.variables].to_vec();
    let value = descent.best().map(|_| program.objective(&x)).transpose()?.filter(|value| value.is_finite());
    let status = if value.is_some() || status == Status::Interrupted { status } else { Status::NotFound };
    let mut solution = Solution::new(Algorithm::Descent, status, x);
    if value.is_some() {
        (solution.dual, solution.multiplicity) =
            descent.multipliers().into_iter().skip(hidden_blocks(program)).unzip();
    }
    if value.is_some() && descent.fell_back() {
        solution.warnings.push(format!("{NO_INTERIOR}, so the exact penalty was used"));
    }
    if value.is_some_and(|value| value < -1e50) {
        solution.warnings.push("the objective kept falling; the program may be unbounded".into());
    }
    solution.value = value;
    (solution.iterations, solution.evaluations) = (descent.history.len(), descent.evaluations);
    solution.history = descent.history.into_iter().filter(|value| value.is_finite()).collect();
    Ok(solution)
}

/// A linear cost, and the level of a pencil, are a 1 × 1 block that the user never wrote.
fn hidden_blocks(program: &Program) -> usize {
    usize::from(matches!(program.cost, Cost::Linear(_) | Cost::GeneralizedEigenvalue(_)))
}

fn check_size(program: &Program) -> Result<()> {
    const LIMIT: usize = 100_000_000;
    let squares: usize = program.functions().map(|block| block.size().pow(2)).sum();
    let equations = program.equalities.as_ref().map_or(0, |equalities| equalities.b.len());
    let size = 2 * squares + (1000 + equations) * program.variables;
    let cure =
        "descent holds every block dense; use smaller blocks, or `splp` or `polak` for a convex program";
    Error::check_limit("the number of stored entries", size, LIMIT, cure)?;
    Error::check_memory("descent", size, cure)
}

/// The origin, except that a variable in a product starts a little off it, where the product has no slope.
fn default_start(program: &Program) -> Vec<f64> {
    let mut x = vec![0.0; program.variables];
    for (i, j, _) in program.functions().flat_map(|function| &function.bilinear) {
        for k in [*i, *j] {
            let (lower, upper) = (program.bounds.lower[k], program.bounds.upper[k]);
            let reach = 0.1 * (upper - lower).min(1.0) * (1.0 + (k as f64 * 0.618).fract());
            x[k] =
                if upper >= lower.max(0.0) + reach { lower.max(0.0) + reach } else { upper.min(0.0) - reach };
        }
    }
    x
}

/// The bounds and `A x = b` over `n` variables. A variable that its bounds fix becomes an equation.
fn linear_constraints(program: &Program, n: usize) -> (Bounds, Mat, Mat) {
    let bounds = program.bounds.extended(n);
    let fixed: Vec<_> = (0..n).filter(|&k| bounds.lower[k] == bounds.upper[k]).collect();
    let given = program.equalities.as_ref().map_or(0, |equalities| equalities.b.len());
    let (mut a, mut b) = (Mat::zeros(given + fixed.len(), n), Mat::zeros(given + fixed.len(), 1));
    if let Some(equalities) = &program.equalities {
        a.view_mut((0, 0), equalities.a.shape()).copy_from(&equalities.a);
        b.rows_mut(0, given).copy_from(&equalities.b);
    }
    for (row, k) in fixed.into_iter().enumerate() {
        (a[(given + row, k)], b[given + row]) = (1.0, bounds.lower[k]);
    }
    (bounds, a, b)
}

/// A block `Σ factor · F(x)`, where a factor is a sign, or minus the level of a pencil.
struct Sum<'a> {
    terms: Vec<(Factor, std::borrow::Cow<'a, MatrixFunction>)>,
}

#[derive(Clone, Copy)]
enum Factor {
    Sign(f64),
    /// Minus this variable.
    Level(usize),
}

impl Factor {
    fn at(self, x: &[f64]) -> f64 {
        match self {
            Self::Sign(sign) => sign,
            Self::Level(k) => -x[k],
        }
    }
}

impl Sum<'_> {
    /// Calls `visit(k, weight, matrix)` for each term of each `∂B/∂xₖ`.
    fn derivatives(&self, x: &[f64], mut visit: impl FnMut(usize, f64, &Symmetric)) {
        for (factor, function) in &self.terms {
            let weight = factor.at(x);
            function.linear.iter().for_each(|(k, term)| visit(*k, weight, term));
            for (i, j, term) in &function.bilinear {
                visit(*i, weight * x[*j], term);
                visit(*j, weight * x[*i], term);
            }
            if let Factor::Level(k) = factor {
                visit(*k, -1.0, &Symmetric::from_lower(&function.at(x)));
            }
        }
    }
}

fn stored_norm(term: &Symmetric) -> f64 {
    term.entries.iter().fold(0.0, |norm, entry| norm.hypot(entry.2))
}

/// A generalized eigenvalue becomes one more variable t, with `A − tB ⪯ 0` and `B ⪰ 0`.
pub(super) struct Explicit<'a> {
    blocks: Vec<Sum<'a>>,
    costs: usize,
    affine: bool,
    /// A unit step in each variable, and a factor for each block, that make the slopes about 1.
    sizes: Vec<f64>,
    weights: Vec<f64>,
}

impl<'a> Explicit<'a> {
    pub fn new(program: &'a Program, x: &[f64]) -> Self {
        use std::borrow::Cow::{Borrowed, Owned};
        let signed =
            |sign: f64| move |function| Sum { terms: vec![(Factor::Sign(sign), Borrowed(function))] };
        let linear = |terms: &mut dyn Iterator<Item = (usize, f64)>| {
            let number = |value| Symmetric::from_entries(1, [(0, 0, value)]);
            let mut function = MatrixFunction::new(number(0.0));
            function.linear = terms.map(|(k, value)| (k, number(value))).collect();
            Sum { terms: vec![(Factor::Sign(1.0), Owned(function))] }
        };
        let (level, mut variables) = (program.variables, program.variables);
        let mut blocks: Vec<Sum> = match &program.cost {
            Cost::Linear(c) => vec![linear(&mut c.iter().copied().enumerate())],
            Cost::MaxEigenvalue(blocks) => blocks.iter().map(signed(1.0)).collect(),
            Cost::MaxAbsEigenvalue(blocks) => {
                blocks.iter().map(signed(1.0)).chain(blocks.iter().map(signed(-1.0))).collect()
            }
            Cost::GeneralizedEigenvalue(_) => vec![linear(&mut [(level, 1.0)].into_iter())],
        };
        let has_rows = |block: &Sum| block.terms[0].1.size() > 0;
        blocks.retain(has_rows);
        let costs = blocks.len();
        if let Cost::GeneralizedEigenvalue(pencils) = &program.cost {
            variables += 1;
            let terms = |(a, b): &'a (_, _)| {
                vec![(Factor::Sign(1.0), Borrowed(a)), (Factor::Level(level), Borrowed(b))]
            };
            blocks.extend(pencils.iter().map(|pencil| Sum { terms: terms(pencil) }));
            blocks.extend(pencils.iter().map(|pencil| &pencil.1).map(signed(-1.0)));
        }
        blocks.extend(program.positive.iter().map(signed(-1.0)));
        blocks.retain(has_rows);
        let affine = program.is_affine() && variables == program.variables;
        let weights = vec![1.0; blocks.len()];
        let mut operator = Self { blocks, costs, affine, sizes: vec![1.0; variables], weights };
        operator.equilibrate(x);
        operator
    }

    /// Scales variables and blocks in turn. A variable that is zero counts as 1 in a product.
    fn equilibrate(&mut self, x: &[f64]) {
        let usual = |k: usize| x.get(k).copied().filter(|value| *value != 0.0).unwrap_or(1.0);
        let (x, mut norms): (Vec<_>, _) = ((0..self.sizes.len()).map(usual).collect(), Vec::new());
        for (block, sum) in self.blocks.iter().enumerate() {
            sum.derivatives(&x, |k, weight, term| norms.push((block, k, weight.abs() * stored_norm(term))));
        }
        let inverse = |top: &f64| if top.is_normal() { 1.0 / top } else { 1.0 };
        for _ in 0..4 {
            let (mut rows, mut columns) = (vec![0.0f64; self.blocks.len()], vec![0.0f64; x.len()]);
            norms.iter().for_each(|&(block, k, norm)| rows[block] = rows[block].max(norm * self.sizes[k]));
            let cost = rows[..self.costs].iter().copied().fold(0.0, f64::max);
            rows[..self.costs].fill(cost);
            self.weights = rows.iter().map(inverse).collect();
            norms
                .iter()
                .for_each(|&(block, k, norm)| columns[k] = columns[k].hypot(norm * self.weights[block]));
            self.sizes = columns.iter().map(inverse).collect();
        }
    }

    /// Moves `x` to a near point that meets the equations and the bounds, and says whether one was found.
    fn project(&self, x: &mut [f64], bounds: &Bounds, a: &Mat, b: &Mat) -> Result<bool, Breakdown> {
        if a.is_empty() {
            return Ok(b.iter().all(|right| *right == 0.0));
        }
        let (metric, mut scaled) = (Metric::new(self.scale(x), a)?, scaled_columns(a, &self.sizes));
        let lengths = Mat::from_fn(a.nrows(), 1, |i, _| scaled.row(i).norm().max(1e-300));
        scaled.row_iter_mut().zip(&lengths).for_each(|(mut row, length)| row /= *length);
        let residual = |x: &[f64]| b - mul(a, &Mat::from_column_slice(x.len(), 1, x));
        for _ in 0..2 {
            let step = least_squares(&scaled, &residual(x).component_div(&lengths), 1e-12)?;
            x.iter_mut().zip(step.iter().zip(&self.sizes)).for_each(|(x, (step, size))| *x += step * size);
            let step = Tangent::new(self, x, bounds, Vec::new(), None).solve(&metric).direction;
            axpy(x, 1.0, &step);
            bounds.clamp(x);
        }
        let sizes = a.abs() * Mat::from_column_slice(x.len(), 1, x).abs() + b.abs();
        Ok(residual(x).iter().zip(&sizes).all(|(r, size)| r.abs() <= 1e-10 * size + 1e-13))
    }
}

impl Operator for Explicit<'_> {
    fn variables(&self) -> usize {
        self.sizes.len()
    }

    fn costs(&self) -> usize {
        self.costs
    }

    fn is_affine(&self) -> bool {
        self.affine
    }

    fn at(&self, x: &[f64]) -> Option<Vec<Mat>> {
        let sum =
            |block: &Sum| block.terms.iter().map(|(factor, f)| f.at(x) * factor.at(x)).reduce(|a, b| a + b);
        self.blocks.iter().map(sum).collect()
    }

    fn slopes(&self, x: &[f64], block: usize, left: &Mat, right: &Mat) -> Mat {
        let (m, l, r) = (left.nrows(), left.ncols(), right.ncols());
        let (left_rows, right_rows, mut slopes) =
            (left.transpose(), right.transpose(), Mat::zeros(l * r, x.len()));
        self.blocks[block].derivatives(x, |k, weight, term| {
            let column = &mut slopes.as_mut_slice()[k * l * r..(k + 1) * l * r];
            let mirrored =
                term.entries.iter().flat_map(|&(i, j, v)| [(i, j, v), (j, i, if i == j { 0.0 } else { v })]);
            if 8 * term.entries.len() <= m {
                for (i, j, value) in mirrored {
                    for (out, q) in column.chunks_exact_mut(l).zip(right_rows.column(j).iter()) {
                        axpy(out, weight * value * q, left_rows.column(i).as_slice());
                    }
                }
            } else {
                let (mut half, mut product) = (Mat::zeros(r, m), Mat::zeros(l, r));
                for (i, j, value) in mirrored {
                    axpy(&mut half.as_mut_slice()[i * r..], value, right_rows.column(j).as_slice());
                }
                gemm(&mut product, weight, &left_rows, Transpose::No, &half, Transpose::Yes);
                axpy(column, 1.0, product.as_slice());
            }
        });
        slopes
    }

    fn add_adjoint(&self, x: &[f64], block: usize, basis: &Mat, y: &Mat, out: &mut [f64]) {
        let dual = mul_nt(&mul(basis, y), basis);
        self.blocks[block].derivatives(x, |k, weight, term| out[k] += weight * term.inner(&dual));
    }

    fn scale(&self, _: &[f64]) -> Scale {
        Scale::Sizes(self.sizes.clone())
    }

    fn slope_bound(&self, x: &[f64], block: usize) -> f64 {
        let mut norms = vec![0.0; x.len()];
        // An entry off the diagonal is stored once and counts twice.
        self.blocks[block]
            .derivatives(x, |k, weight, term| norms[k] += SQRT_2 * weight.abs() * stored_norm(term));
        norms.iter().zip(&self.sizes).map(|(norm, size)| norm * size).fold(0.0, f64::hypot)
    }
}
