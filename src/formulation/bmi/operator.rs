//! Several inequalities in Riccati form, with one gain and one level, as an operator for the default descent.
//!
//! The variables are changes from a strictly feasible center: first the gain's parameters, then the level, then
//! those of the Lyapunov matrices. The cost is the level.

use super::inequality::{Form, Signals};
use super::start::{Center, Response};
use crate::eigopt::bmi::{Operator, Scale};
use crate::linalg::{Mat, Transpose, axpy, cholesky, dot, gemm, mul, mul_nt, mul_tn, solve_lower};

/// The gain and the level at which all variables are zero.
pub(crate) struct Origin<'a> {
    pub gain: Mat,
    /// The change of the gain for a unit of each parameter, and each parameter's usual size.
    pub basis: &'a [Mat],
    pub sizes: Vec<f64>,
    pub level: f64,
    /// The change of the level for a unit of its variable.
    pub margin: f64,
}

/// A Lyapunov matrix. It changes by a multiple of a matrix for each of some variables, the gain's among them.
struct Span {
    center: Center,
    directions: Vec<(usize, Mat)>,
    response: Response,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    States,
    Inputs,
}

/// A block of one inequality, divided by `unit`.
struct Row {
    owner: usize,
    kind: Kind,
    unit: f64,
}

pub(crate) struct ControlBmi<'a> {
    origin: Origin<'a>,
    matrices: Vec<Span>,
    /// The blocks after the cost.
    rows: Vec<Row>,
    variables: usize,
}

impl<'a> ControlBmi<'a> {
    /// The program on the changes of P that matter most: see [`Response::new`]. Here P ≻ 0 needs no block,
    /// since P cannot turn singular while the block for the states is negative definite.
    pub fn new(origin: Origin<'a>, centers: Vec<Center>) -> Option<Self> {
        let mut bmi =
            Self { variables: origin.basis.len() + 1, origin, matrices: Vec::new(), rows: Vec::new() };
        for center in centers {
            let form = center.inequality.at(&bmi.origin.gain, bmi.origin.level, center.p.clone())?;
            let (response, following, free) = Response::new(&form, bmi.origin.basis)?;
            let least_pivot =
                form.input_factor.as_ref().map_or(1.0, |factor| factor.diagonal().min().powi(2));
            bmi.add_rows(
                &center,
                center.slack,
                least_pivot.min(bmi.origin.margin / bmi.origin.level.abs() * form.gamma),
            );
            let (first, count) = (bmi.variables, free.len());
            let directions = following.into_iter().enumerate().chain((first..).zip(free)).collect();
            bmi.matrices.push(Span { center, directions, response });
            bmi.variables += count;
        }
        Some(bmi)
    }

    fn add_rows(&mut self, center: &Center, state_unit: f64, input_unit: f64) {
        let owner = self.matrices.len();
        self.rows.push(Row { owner, kind: Kind::States, unit: state_unit });
        if center.inequality.has_input_block() {
            self.rows.push(Row { owner, kind: Kind::Inputs, unit: input_unit });
        }
    }

    /// Gives each P one more direction: the Newton step that cancels its block at `x`, and with it the
    /// products of changes that have built up there.
    pub fn widen(&mut self, x: &[f64]) {
        for owner in 0..self.matrices.len() {
            let Some(block) = self.form(x, owner).map(|form| form.state_block()) else { continue };
            let Span { directions, response, .. } = &mut self.matrices[owner];
            directions.push((self.variables, response.direction(&block)));
            self.variables += 1;
        }
    }

    fn form(&self, x: &[f64], owner: usize) -> Option<Form<'_>> {
        let (Span { center, directions, .. }, origin) = (&self.matrices[owner], &self.origin);
        let gain =
            origin.basis.iter().zip(x).fold(origin.gain.clone(), |gain, (change, x)| gain + change * *x);
        let mut p = center.p.clone();
        directions.iter().for_each(|(k, change)| axpy(p.as_mut_slice(), x[*k], change.as_slice()));
        center.inequality.at(&gain, origin.level + origin.margin * x[origin.basis.len()], p)
    }

    /// The slopes of one row between two sets of signals.
    fn row_slopes(&self, row: &Row, form: &Form, a: &Signals, b: &Signals) -> Mat {
        let mut slopes = Mat::zeros(a.first.ncols() * b.first.ncols(), self.variables);
        let mut add = |k: usize, weight: f64, slope: Mat| {
            axpy(slopes.column_mut(k).as_mut_slice(), weight / row.unit, slope.as_slice());
        };
        self.origin.basis.iter().enumerate().for_each(|(k, change)| add(k, 1.0, a.gain_slope(change, b)));
        add(self.origin.basis.len(), self.origin.margin, form.level_slope(a, b));
        let directions = &self.matrices[row.owner].directions;
        directions.iter().for_each(|(k, change)| add(*k, 1.0, a.lyapunov_slope(change, b)));
        slopes
    }

    /// The squared change of an inequality's blocks relative to their slack, plus that of P relative to P.
    fn add_local_norm(&self, x: &[f64], owner: usize, metric: &mut Mat) -> Option<()> {
        let (form, directions) = (self.form(x, owner)?, &self.matrices[owner].directions);
        let mut add = |changes: &Mat| gemm(metric, 1.0, changes, Transpose::Yes, changes, Transpose::No);
        for row in self.rows.iter().filter(|row| row.owner == owner) {
            let mut basis = Mat::identity(form.p.nrows(), form.p.nrows());
            if let (Kind::Inputs, Some(factor)) = (row.kind, &form.input_factor) {
                basis = Mat::from_diagonal_element(factor.nrows(), factor.nrows(), row.unit.sqrt());
                solve_lower(factor, Transpose::Yes, &mut basis);
            }
            let signals = signals(row, &form, &basis);
            add(&self.row_slopes(row, &form, &signals, &signals));
        }
        let (factor, mut changes) = (cholesky(&form.p)?, Mat::zeros(form.p.len(), self.variables));
        for (k, change) in directions {
            let mut change = change.clone();
            solve_lower(&factor, Transpose::No, &mut change);
            change.transpose_mut();
            solve_lower(&factor, Transpose::No, &mut change);
            changes.column_mut(*k).copy_from_slice(change.as_slice());
        }
        add(&changes);
        Some(())
    }
}

fn signals(row: &Row, form: &Form, basis: &Mat) -> Signals {
    match row.kind {
        Kind::States => form.with_worst_inputs(basis),
        Kind::Inputs => form.with_inputs(basis),
    }
}

impl Operator for ControlBmi<'_> {
    fn variables(&self) -> usize {
        self.variables
    }

    fn costs(&self) -> usize {
        1
    }

    fn is_affine(&self) -> bool {
        false
    }

    fn at(&self, x: &[f64]) -> Option<Vec<Mat>> {
        let forms: Vec<_> =
            (0..self.matrices.len()).map(|owner| self.form(x, owner)).collect::<Option<_>>()?;
        if forms.iter().any(|form| cholesky(&form.p).is_none()) {
            return None;
        }
        let block = |row: &Row| {
            let form = &forms[row.owner];
            let block = match row.kind {
                Kind::States => form.state_block(),
                Kind::Inputs => form.input_factor.as_ref().map(|factor| -mul_nt(factor, factor))?,
            };
            Some(block / row.unit)
        };
        let cost = Mat::from_element(1, 1, x[self.origin.basis.len()]);
        [Some(cost)].into_iter().chain(self.rows.iter().map(block)).collect()
    }

    fn slopes(&self, x: &[f64], block: usize, left: &Mat, right: &Mat) -> Mat {
        let row = block.checked_sub(1).map(|index| &self.rows[index]);
        let Some((row, form)) = row.and_then(|row| Some((row, self.form(x, row.owner)?))) else {
            let mut slopes = Mat::zeros(left.ncols() * right.ncols(), self.variables);
            slopes.column_mut(self.origin.basis.len()).copy_from_slice(mul_tn(left, right).as_slice());
            return slopes;
        };
        self.row_slopes(row, &form, &signals(row, &form, left), &signals(row, &form, right))
    }

    fn add_adjoint(&self, x: &[f64], block: usize, basis: &Mat, y: &Mat, out: &mut [f64]) {
        let level = self.origin.basis.len();
        let Some(row) = block.checked_sub(1).map(|index| &self.rows[index]) else {
            out[level] += mul_tn(basis, basis).dot(y);
            return;
        };
        let Some(form) = self.form(x, row.owner) else { return out.fill(f64::NAN) };
        let (s, y) = (signals(row, &form, basis), y / row.unit);
        let (in_gain, half) = (mul_nt(&mul(&s.u, &y), &s.y), mul_nt(&mul(&s.first, &y), &s.second));
        out.iter_mut().zip(self.origin.basis).for_each(|(out, change)| *out += 2.0 * in_gain.dot(change));
        out[level] += self.origin.margin * form.level_slope(&s, &s).dot(&y);
        for (k, change) in &self.matrices[row.owner].directions {
            out[*k] += 2.0 * dot(half.as_slice(), change.as_slice());
        }
    }

    fn scale(&self, x: &[f64]) -> Scale {
        // The usual sizes only guard against a parameter that moves nothing.
        let mut metric = Mat::zeros(self.variables, self.variables);
        let sizes = self.origin.sizes.iter().chain(&[1.0]);
        sizes.enumerate().for_each(|(k, size)| metric[(k, k)] = 1e-3 / size.powi(2));
        (0..self.matrices.len()).for_each(|owner| _ = self.add_local_norm(x, owner, &mut metric));
        Scale::Matrix(metric)
    }
}
