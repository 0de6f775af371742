//! The bilinear operators of the paper's §2, with every entry of each Lyapunov matrix free.
//!
//! The variables are the gain's parameters, the level, and the svec of each P. The cost is the level. Each
//! inequality gives the matrix of its lemma, `ϑI − P`, and `P − I` if the lemma is homogeneous in P.
//!
//! The lemma is (8) for the loop shifted by t. Without w and z that is (11). In discrete time it gets one more row,
//! which keeps it bilinear:
//!
//! ```text
//! [ AᵀP + PA − 2tP   PB    Cᵀ ]        [ −tP    0    Cᵀ   AᵀP ]
//! [ BᵀP             −γI    Dᵀ ]        [  0   −γI    Dᵀ   BᵀP ]
//! [ C                D    −γI ]        [  C     D   −γI    0  ]
//!                                      [ PA    PB     0   −tP ]
//! ```

use super::inequality::Claim;
use super::lemma::Lemma;
use crate::eigopt::bmi::{Operator, Scale, svec_rows};
use crate::eigopt::multiplicity::{smat, svec, svec_len};
use crate::linalg::{Mat, axpy, blocks, mul, mul_nt, mul_tn, qr};
use crate::lti::DensePlant;

/// The threshold ϑ, in P's unit.
const FLOOR: f64 = 1e-6;
/// The factor on the bounds of P. Their eigenvalues start tied, and this keeps them far below the lemma's.
const BOUND_WEIGHT: f64 = 1e3;

/// `K = offset + Σ xᵢ basisᵢ`, with the usual size of each xᵢ.
pub(crate) struct Gains {
    pub offset: Mat,
    pub basis: Vec<Mat>,
    pub sizes: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Lemma,
    Floor,
    Ceiling,
}

pub(crate) struct PrintedBmi {
    gains: Gains,
    level_unit: f64,
    /// Each with the index of its first variable.
    lemmas: Vec<(Lemma, usize)>,
    /// The blocks after the cost, each with its lemma's index.
    rows: Vec<(usize, Kind)>,
    variables: usize,
}

/// What some vectors v make of a block's derivative. Between two such sets, a and b, a step changes the block by
/// `a.uᵀ ΔK b.y + Σ a.leftᵀ ΔP b.right + Δlevel · a.vᵀ b.pressure`, plus the same with a and b swapped.
struct Factors {
    u: Mat,
    y: Mat,
    /// Pairs (left, right).
    pairs: Vec<(Mat, Mat)>,
    v: Mat,
    pressure: Mat,
}

/// One lemma at one point.
struct Loop<'a> {
    lemma: &'a Lemma,
    /// `[A B]` and `[C D]` of the closed loop.
    rates: Mat,
    outputs: Mat,
    p: Mat,
    gamma: f64,
    shift: f64,
}

impl PrintedBmi {
    pub fn new(gains: Gains, level_unit: f64, lemmas: Vec<Lemma>) -> Self {
        let variables = gains.basis.len() + 1;
        let mut bmi = Self { gains, level_unit, lemmas: Vec::new(), rows: Vec::new(), variables };
        for (owner, lemma) in lemmas.into_iter().enumerate() {
            bmi.rows.extend([(owner, Kind::Lemma), (owner, Kind::Floor)]);
            bmi.rows.extend(lemma.is_homogeneous().then_some((owner, Kind::Ceiling)));
            let entries = svec_len(lemma.first.nrows());
            bmi.lemmas.push((lemma, bmi.variables));
            bmi.variables += entries;
        }
        bmi
    }

    /// The point with these parameters, this level, and each lemma's first P.
    pub fn point(&self, parameters: &[f64], level: f64) -> Vec<f64> {
        let entries = self
            .lemmas
            .iter()
            .flat_map(|(lemma, _)| svec(&lemma.first).map(|entry| entry / lemma.lyapunov_step));
        parameters.iter().copied().chain([level / self.level_unit]).chain(entries).collect()
    }

    fn level_index(&self) -> usize {
        self.gains.basis.len()
    }

    fn closed(&self, x: &[f64], owner: usize) -> Loop<'_> {
        let ((lemma, first), Gains { offset, basis, .. }) = (&self.lemmas[owner], &self.gains);
        let DensePlant { a, b1, b2, c1, c2, d11, d12, d21, .. } = &lemma.inequality.plant;
        let gain = basis.iter().zip(x).fold(offset.clone(), |gain, (change, x)| gain + change * *x);
        let control = mul(&gain, &blocks(&[&[c2, d21]]));
        let (gamma, shift) = lemma.inequality.gamma_and_shift(self.level_unit * x[self.level_index()]);
        Loop {
            lemma,
            rates: blocks(&[&[a, b1]]) + mul(b2, &control),
            outputs: blocks(&[&[c1, d11]]) + mul(d12, &control),
            p: smat(&x[*first..], a.nrows()) * (lemma.lyapunov_unit * lemma.lyapunov_step),
            gamma,
            shift,
        }
    }

    /// The slopes between two sets of factors: in the gain's parameters and the level, then in the svec of P.
    fn slopes_between(&self, a: &Factors, b: &Factors) -> (Mat, Mat) {
        let (left, right) = (a.v.ncols(), b.v.ncols());
        let mut shared = Mat::zeros(left * right, self.level_index() + 1);
        for (k, change) in self.gains.basis.iter().enumerate() {
            let slope = mul_tn(&a.u, &mul(change, &b.y)) + mul_tn(&mul(change, &a.y), &b.u);
            shared.column_mut(k).copy_from_slice(slope.as_slice());
        }
        let slope = (mul_tn(&a.v, &b.pressure) + mul_tn(&a.pressure, &b.v)) * self.level_unit;
        shared.column_mut(self.level_index()).copy_from_slice(slope.as_slice());

        let n = a.pairs[0].0.nrows();
        let mut own = Mat::zeros(left * right, svec_len(n));
        let crossed = a.pairs.iter().zip(&b.pairs).flat_map(|(a, b)| [(&a.0, &b.1), (&a.1, &b.0)]);
        for (a, b) in crossed.map(|(a, b)| (a.transpose(), b.transpose())) {
            let places = (0..n).flat_map(|j| (j..n).map(move |i| (i, j)));
            for (column, (i, j)) in own.as_mut_slice().chunks_exact_mut(left * right).zip(places) {
                let weight = if i == j { 0.5 } else { std::f64::consts::FRAC_1_SQRT_2 };
                for (q, out) in column.chunks_exact_mut(left).enumerate() {
                    axpy(out, weight * b[(q, j)], a.column(i).as_slice());
                    axpy(out, weight * b[(q, i)], a.column(j).as_slice());
                }
            }
        }
        (shared, own)
    }
}

impl Loop<'_> {
    fn is_discrete(&self) -> bool {
        self.lemma.inequality.plant.time.is_discrete()
    }

    /// The rows for x, for x and w, and for x, w and z.
    fn ends(&self) -> [usize; 3] {
        [self.p.nrows(), self.rates.ncols(), self.rates.ncols() + self.outputs.nrows()]
    }

    /// Where the rows that `P [A B]` fills begin.
    fn rate_row(&self) -> usize {
        if self.is_discrete() { self.ends()[2] } else { 0 }
    }

    fn block(&self, kind: Kind) -> Mat {
        let (n, p) = (self.p.nrows(), &self.p / self.lemma.lyapunov_unit);
        match kind {
            Kind::Lemma => self.matrix() / self.lemma.unit,
            Kind::Floor => (Mat::from_diagonal_element(n, n, FLOOR) - p) * BOUND_WEIGHT,
            Kind::Ceiling => (p - Mat::identity(n, n)) * BOUND_WEIGHT,
        }
    }

    fn matrix(&self) -> Mat {
        let ([n, inputs, outputs], row) = (self.ends(), self.rate_row());
        let size = outputs.max(row + n);
        let mut half = Mat::zeros(size, size);
        half.view_mut((row, 0), (n, inputs)).copy_from(&mul(&self.p, &self.rates));
        half.view_mut((inputs, 0), self.outputs.shape()).copy_from(&self.outputs);
        (n..outputs).for_each(|k| half[(k, k)] = -0.5 * self.gamma);
        for corner in [0, row] {
            half.view_mut((corner, corner), (n, n))
                .zip_apply(&self.p, |entry, p| *entry -= 0.5 * self.shift * p);
        }
        &half + half.transpose()
    }

    fn factors(&self, kind: Kind, v: &Mat) -> Factors {
        let DensePlant { b2, c2, d12, d21, .. } = &self.lemma.inequality.plant;
        let zeros = |rows: usize| Mat::zeros(rows, v.ncols());
        let mut pressure = zeros(v.nrows());
        if kind != Kind::Lemma {
            let pairs = vec![(
                v.clone(),
                v * (BOUND_WEIGHT * self.lemma.lyapunov_step * if kind == Kind::Floor { -0.5 } else { 0.5 }),
            )];
            return Factors { u: zeros(b2.ncols()), y: zeros(c2.nrows()), pairs, v: v.clone(), pressure };
        }
        let ([n, inputs, outputs], row, unit) = (self.ends(), self.rate_row(), self.lemma.unit);
        let rows = |first: usize, end: usize| v.rows(first, end - first).into_owned();
        let (x, given, z, dual) = (rows(0, n), rows(0, inputs), rows(inputs, outputs), rows(row, row + n));
        match self.lemma.inequality.claim {
            Claim::Hinf => pressure.rows_mut(n, outputs - n).copy_from(&rows(n, outputs)),
            Claim::Decay(_) => {}
            Claim::Abscissa | Claim::PseudoAbscissa(_) => {
                for (corner, part) in [(0, &x), (row, &dual)] {
                    pressure.rows_mut(corner, n).zip_apply(&mul(&self.p, part), |entry, more| *entry += more);
                }
            }
        }
        let (scale, half_shift) =
            (self.lemma.lyapunov_unit * self.lemma.lyapunov_step / unit, 0.5 * self.shift);
        let flow = mul(&self.rates, &given) - &dual * half_shift;
        Factors {
            u: (mul_tn(&mul(&self.p, b2), &dual) + mul_tn(d12, &z)) / unit,
            y: mul(&blocks(&[&[c2, d21]]), &given),
            pairs: match self.is_discrete() {
                true => vec![(dual, flow * scale), (x.clone(), x * (-half_shift * scale))],
                false => vec![(dual, (flow - x * half_shift) * scale)],
            },
            v: v.clone(),
            pressure: pressure * (-0.5 / unit),
        }
    }
}

impl Operator for PrintedBmi {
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
        let loops: Vec<_> = (0..self.lemmas.len()).map(|owner| self.closed(x, owner)).collect();
        let cost = Mat::from_element(1, 1, x[self.level_index()]);
        Some(
            [cost]
                .into_iter()
                .chain(self.rows.iter().map(|(owner, kind)| loops[*owner].block(*kind)))
                .collect(),
        )
    }

    fn slopes(&self, x: &[f64], block: usize, left: &Mat, right: &Mat) -> Mat {
        let mut slopes = Mat::zeros(left.ncols() * right.ncols(), self.variables);
        let Some(&(owner, kind)) = block.checked_sub(1).map(|row| &self.rows[row]) else {
            slopes.column_mut(self.level_index()).copy_from_slice(mul_tn(left, right).as_slice());
            return slopes;
        };
        let closed = self.closed(x, owner);
        let (shared, own) = self.slopes_between(&closed.factors(kind, left), &closed.factors(kind, right));
        slopes.columns_mut(0, shared.ncols()).copy_from(&shared);
        slopes.columns_mut(self.lemmas[owner].1, own.ncols()).copy_from(&own);
        slopes
    }

    fn add_adjoint(&self, x: &[f64], block: usize, basis: &Mat, y: &Mat, out: &mut [f64]) {
        let Some(&(owner, kind)) = block.checked_sub(1).map(|row| &self.rows[row]) else {
            out[self.level_index()] += mul_tn(basis, basis).dot(y);
            return;
        };
        let factors = self.closed(x, owner).factors(kind, basis);
        let in_gain = mul_nt(&mul(&factors.u, y), &factors.y);
        out.iter_mut().zip(&self.gains.basis).for_each(|(out, change)| *out += 2.0 * in_gain.dot(change));
        out[self.level_index()] += 2.0 * self.level_unit * mul_tn(basis, &factors.pressure).dot(y);
        for (left, right) in &factors.pairs {
            let half = mul_nt(&mul(left, y), right);
            let whole = &half + half.transpose();
            out[self.lemmas[owner].1..].iter_mut().zip(svec(&whole)).for_each(|(out, entry)| *out += entry);
        }
    }

    /// The slopes in a P lie in the span of its blocks' factors, so P's entries give way to those of its restriction
    /// to that span. This is the reduction of §3.3.
    fn generators(&self, x: &[f64], bases: &[(usize, &Mat)]) -> Mat {
        let mut tops = vec![0];
        bases.iter().for_each(|(_, q)| tops.push(tops[tops.len() - 1] + svec_len(q.ncols())));
        let mut all = Mat::zeros(tops[bases.len()], self.level_index() + 1);
        let mut factors: Vec<Vec<(usize, Factors)>> = self.lemmas.iter().map(|_| Vec::new()).collect();
        for (&(block, q), &top) in bases.iter().zip(&tops) {
            match block.checked_sub(1).map(|row| self.rows[row]) {
                Some((owner, kind)) => factors[owner].push((top, self.closed(x, owner).factors(kind, q))),
                None => all
                    .view_mut((top, self.level_index()), (svec_len(q.ncols()), 1))
                    .iter_mut()
                    .zip(svec(&mul_tn(q, q)))
                    .for_each(|(entry, value)| *entry = value),
            }
        }
        for own in factors.iter_mut().filter(|own| !own.is_empty()) {
            let sides =
                own.iter().flat_map(|(_, factors)| &factors.pairs).flat_map(|pair| [&pair.0, &pair.1]);
            let (span, first) = (qr(&blocks(&[&sides.collect::<Vec<_>>()])).0, all.ncols());
            all.resize_horizontally_mut(first + svec_len(span.ncols()), 0.0);
            for (top, factors) in own {
                factors
                    .pairs
                    .iter_mut()
                    .for_each(|pair| *pair = (mul_tn(&span, &pair.0), mul_tn(&span, &pair.1)));
                let (shared, own) = self.slopes_between(factors, factors);
                for (column, slopes) in [(0, svec_rows(&shared)), (first, svec_rows(&own))] {
                    all.view_mut((*top, column), slopes.shape()).copy_from(&slopes);
                }
            }
        }
        all
    }

    fn scale(&self, _: &[f64]) -> Scale {
        let mut sizes = self.gains.sizes.clone();
        sizes.resize(self.variables, 1.0);
        Scale::Sizes(sizes)
    }

    fn slope_bound(&self, x: &[f64], block: usize) -> f64 {
        let Some((owner, kind)) = block.checked_sub(1).map(|row| self.rows[row]) else { return 1.0 };
        let closed @ Loop { lemma, .. } = &self.closed(x, owner);
        if kind != Kind::Lemma {
            return BOUND_WEIGHT * lemma.lyapunov_step;
        }
        let each = self.gains.basis.iter().zip(&self.gains.sizes);
        let in_gain =
            each.map(|(change, size)| size * lemma.gain_slope_at(&closed.p, change)).fold(0.0, f64::hypot);
        let in_level = self.level_unit * closed.p.norm().hypot((closed.ends()[2] as f64).sqrt());
        let in_lyapunov =
            lemma.lyapunov_unit * lemma.lyapunov_step * (closed.rates.norm() + closed.shift.abs());
        2.0 * in_gain.hypot(in_level.hypot(in_lyapunov) / lemma.unit)
    }
}
