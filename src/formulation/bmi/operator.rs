//! Several inequalities with one gain and one level, as an operator for the descent.
//!
//! The variables are changes from a strictly feasible center: first the gain's parameters, then the level, then
//! those of the Lyapunov matrices. The cost is the level.

use std::f64::consts::FRAC_1_SQRT_2;

use super::inequality::{Form, Signals};
use super::start::{Center, Response};
use crate::eigopt::bmi::{Operator, Scale, svec_rows};
use crate::eigopt::multiplicity::{smat, svec, svec_len};
use crate::linalg::{
    Mat, Transpose, axpy, blocks, cholesky, dot, gemm, mul, mul_nt, mul_tn, qr, solve_lower,
    symmetric_eigenvalues,
};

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

/// How a Lyapunov matrix depends on the variables.
enum Freedom {
    /// Every entry is free, as in the paper: P changes by `unit · smat(x[first..])`.
    Full { first: usize, unit: f64 },
    /// P changes by a multiple of a matrix for each of some variables, the gain's among them.
    Span { directions: Vec<(usize, Mat)>, response: Response },
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    States,
    Inputs,
    /// `sign · P − bound · I`.
    Bound {
        sign: f64,
        bound: f64,
    },
}

/// A block of one inequality, divided by `unit`.
struct Row {
    owner: usize,
    kind: Kind,
    unit: f64,
}

pub(crate) struct ControlBmi<'a> {
    origin: Origin<'a>,
    matrices: Vec<(Center, Freedom)>,
    /// The blocks after the cost.
    rows: Vec<Row>,
    variables: usize,
}

impl<'a> ControlBmi<'a> {
    /// The paper's program, with all n(n + 1)/2 entries of each P, and `ϑI ⪯ P ⪯ I` in units of P's size.
    pub fn full(origin: Origin<'a>, centers: Vec<Center>) -> Option<Self> {
        let mut bmi = Self::empty(origin);
        for (owner, center) in centers.into_iter().enumerate() {
            let values = symmetric_eigenvalues(&center.p).ok()?;
            let unit = 2.0 * values.last()?;
            let input_unit = bmi.origin.level.abs();
            bmi.add_rows(&center, unit, input_unit);
            let mut bound =
                |sign, bound| bmi.rows.push(Row { owner, kind: Kind::Bound { sign, bound }, unit });
            bound(-1.0, -1e-3 * values[0]);
            // Without w the inequality is homogeneous in P, so P needs a ceiling.
            if center.inequality.plant.b1.is_empty() {
                bound(1.0, unit);
            }
            bmi.matrices.push((center, Freedom::Full { first: bmi.variables, unit }));
            bmi.variables += svec_len(values.len());
        }
        Some(bmi)
    }

    /// The program on the changes of P that matter most: see [`Response::new`]. Here P ≻ 0 needs no block,
    /// since P cannot turn singular while the block for the states is negative definite.
    pub fn spanned(origin: Origin<'a>, centers: Vec<Center>) -> Option<Self> {
        let mut bmi = Self::empty(origin);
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
            bmi.matrices.push((center, Freedom::Span { directions, response }));
            bmi.variables += count;
        }
        Some(bmi)
    }

    fn empty(origin: Origin<'a>) -> Self {
        Self { variables: origin.basis.len() + 1, origin, matrices: Vec::new(), rows: Vec::new() }
    }

    fn add_rows(&mut self, center: &Center, state_unit: f64, input_unit: f64) {
        let owner = self.matrices.len();
        self.rows.push(Row { owner, kind: Kind::States, unit: state_unit });
        if center.inequality.has_input_block() {
            self.rows.push(Row { owner, kind: Kind::Inputs, unit: input_unit });
        }
    }

    /// Gives each spanned P one more direction: the Newton step that cancels its block at `x`, and with it the
    /// products of changes that have built up there.
    pub fn widen(&mut self, x: &[f64]) {
        for owner in 0..self.matrices.len() {
            let Some(block) = self.form(x, owner).map(|form| form.state_block()) else { continue };
            if let Freedom::Span { directions, response } = &mut self.matrices[owner].1 {
                directions.push((self.variables, response.direction(&block)));
                self.variables += 1;
            }
        }
    }

    fn form(&self, x: &[f64], owner: usize) -> Option<Form<'_>> {
        let ((center, freedom), origin) = (&self.matrices[owner], &self.origin);
        let gain =
            origin.basis.iter().zip(x).fold(origin.gain.clone(), |gain, (change, x)| gain + change * *x);
        let mut p = center.p.clone();
        match freedom {
            Freedom::Full { first, unit } => p += smat(&x[*first..], p.nrows()) * *unit,
            Freedom::Span { directions, .. } => {
                directions.iter().for_each(|(k, change)| axpy(p.as_mut_slice(), x[*k], change.as_slice()));
            }
        }
        center.inequality.at(&gain, origin.level + origin.margin * x[origin.basis.len()], p)
    }

    /// The slopes of one row between two sets of signals. `entries` is the column at which those of a full P go.
    fn row_slopes(
        &self,
        row: &Row,
        form: &Form,
        (a, b): (&Signals, &Signals),
        entries: usize,
        width: usize,
    ) -> Mat {
        let mut slopes = Mat::zeros(a.first.ncols() * b.first.ncols(), width);
        let mut add = |k: usize, weight: f64, slope: Mat| {
            axpy(slopes.column_mut(k).as_mut_slice(), weight / row.unit, slope.as_slice());
        };
        self.origin.basis.iter().enumerate().for_each(|(k, change)| add(k, 1.0, a.gain_slope(change, b)));
        add(self.origin.basis.len(), self.origin.margin, form.level_slope(a, b));
        match &self.matrices[row.owner].1 {
            Freedom::Span { directions, .. } => {
                directions.iter().for_each(|(k, change)| add(*k, 1.0, a.lyapunov_slope(change, b)));
            }
            Freedom::Full { unit, .. } => {
                let n = a.first.nrows();
                for (k, (i, j)) in (0..n).flat_map(|j| (j..n).map(move |i| (i, j))).enumerate() {
                    let one = |p: usize, q: usize, (i, j): (usize, usize)| {
                        a.first[(i, p)] * b.second[(j, q)] + a.second[(i, p)] * b.first[(j, q)]
                    };
                    let both = Mat::from_fn(a.first.ncols(), b.first.ncols(), |p, q| {
                        one(p, q, (i, j)) + one(p, q, (j, i))
                    });
                    add(entries + k, unit * if i == j { 0.5 } else { FRAC_1_SQRT_2 }, both);
                }
            }
        }
        slopes
    }

    /// The generators of the blocks of one inequality with a full P. The adjoint in P has rank at most 2r, so
    /// the entries of P are replaced by those of its restriction to the signals' span.
    fn compressed(&self, x: &[f64], owner: usize, bases: &[(usize, &Mat)]) -> Option<Vec<(usize, Mat)>> {
        let form = self.form(x, owner)?;
        let own = bases
            .iter()
            .enumerate()
            .filter(|(_, (block, _))| *block > 0 && self.rows[block - 1].owner == owner);
        let mut all: Vec<_> = own
            .map(|(at, (block, q))| (at, &self.rows[block - 1], q))
            .map(|(at, row, q)| (at, row, signals(row, &form, q)))
            .collect();
        let columns: Vec<_> = all.iter().flat_map(|entry| [&entry.2.first, &entry.2.second]).collect();
        let span = if columns.is_empty() { return Some(Vec::new()) } else { qr(&blocks(&[&columns])).0 };
        let shared = self.origin.basis.len() + 1;
        let restricted = all.iter_mut().map(|(at, row, signals)| {
            (signals.first, signals.second) = (mul_tn(&span, &signals.first), mul_tn(&span, &signals.second));
            (
                *at,
                svec_rows(&self.row_slopes(
                    row,
                    &form,
                    (signals, signals),
                    shared,
                    shared + svec_len(span.ncols()),
                )),
            )
        });
        Some(restricted.collect())
    }

    /// The squared change of an inequality's blocks relative to their slack, plus that of P relative to P.
    fn add_local_norm(&self, x: &[f64], owner: usize, metric: &mut Mat) -> Option<()> {
        let (form, Freedom::Span { directions, .. }) = (self.form(x, owner)?, &self.matrices[owner].1) else {
            return None;
        };
        let mut add = |changes: &Mat| gemm(metric, 1.0, changes, Transpose::Yes, changes, Transpose::No);
        for row in self.rows.iter().filter(|row| row.owner == owner) {
            let mut basis = Mat::identity(form.p.nrows(), form.p.nrows());
            if let (Kind::Inputs, Some(factor)) = (row.kind, &form.input_factor) {
                basis = Mat::from_diagonal_element(factor.nrows(), factor.nrows(), row.unit.sqrt());
                solve_lower(factor, Transpose::Yes, &mut basis);
            }
            let signals = signals(row, &form, &basis);
            add(&self.row_slopes(row, &form, (&signals, &signals), 0, self.variables));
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

    fn is_full(&self) -> bool {
        self.matrices.iter().any(|(_, freedom)| matches!(freedom, Freedom::Full { .. }))
    }
}

fn signals(row: &Row, form: &Form, basis: &Mat) -> Signals {
    match row.kind {
        Kind::States => form.with_worst_inputs(basis),
        Kind::Inputs => form.with_inputs(basis),
        Kind::Bound { sign, .. } => form.with_lyapunov_only(basis, sign),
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
        if !self.is_full() && forms.iter().any(|form| cholesky(&form.p).is_none()) {
            return None;
        }
        let block = |row: &Row| {
            let (form, n) = (&forms[row.owner], forms[row.owner].p.nrows());
            let block = match row.kind {
                Kind::States => form.state_block(),
                Kind::Inputs => form.input_factor.as_ref().map(|factor| -mul_nt(factor, factor))?,
                Kind::Bound { sign, bound } => &form.p * sign - Mat::from_diagonal_element(n, n, bound),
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
        let first = if let Freedom::Full { first, .. } = self.matrices[row.owner].1 { first } else { 0 };
        self.row_slopes(
            row,
            &form,
            (&signals(row, &form, left), &signals(row, &form, right)),
            first,
            self.variables,
        )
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
        match &self.matrices[row.owner].1 {
            Freedom::Span { directions, .. } => {
                directions
                    .iter()
                    .for_each(|(k, change)| out[*k] += 2.0 * dot(half.as_slice(), change.as_slice()));
            }
            Freedom::Full { first, unit } => {
                let whole = &half + half.transpose();
                out[*first..].iter_mut().zip(svec(&whole)).for_each(|(out, entry)| *out += unit * entry);
            }
        }
    }

    fn generators(&self, x: &[f64], bases: &[(usize, &Mat)]) -> Mat {
        let shared = self.origin.basis.len() + 1;
        let mut tops = vec![0];
        bases.iter().for_each(|(_, q)| tops.push(tops[tops.len() - 1] + svec_len(q.ncols())));
        let mut all = Mat::zeros(tops[bases.len()], if self.is_full() { shared } else { self.variables });
        for (at, (block, q)) in
            bases.iter().enumerate().filter(|(_, (block, _))| *block == 0 || !self.is_full())
        {
            let rows = svec_rows(&self.slopes(x, *block, q, q));
            all.rows_mut(tops[at], rows.nrows()).copy_from(
                &rows.columns(0, rows.ncols().min(if self.is_full() { shared } else { self.variables })),
            );
        }
        for owner in (0..self.matrices.len()).filter(|_| self.is_full()) {
            let (parts, left) = (self.compressed(x, owner, bases).unwrap_or_default(), all.ncols());
            for (at, rows) in parts {
                let (count, own) = (rows.nrows(), rows.ncols() - shared);
                all.resize_horizontally_mut(left + own, 0.0);
                all.view_mut((tops[at], 0), (count, shared)).copy_from(&rows.columns(0, shared));
                all.view_mut((tops[at], left), (count, own)).copy_from(&rows.columns(shared, own));
            }
        }
        all
    }

    fn scale(&self, x: &[f64]) -> Scale {
        let mut sizes = self.origin.sizes.clone();
        sizes.resize(self.variables, 1.0);
        if self.is_full() {
            return Scale::Sizes(sizes);
        }
        // The usual sizes only guard against a parameter that moves nothing.
        let mut metric = Mat::zeros(self.variables, self.variables);
        (0..=self.origin.basis.len()).for_each(|k| metric[(k, k)] = 1e-3 / sizes[k].powi(2));
        (0..self.matrices.len()).for_each(|owner| _ = self.add_local_norm(x, owner, &mut metric));
        Scale::Matrix(metric)
    }
}
