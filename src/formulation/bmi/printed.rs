//! The bilinear operators of the paper's §2, with every entry of each Lyapunov matrix free.
//!
//! The variables are the gain's parameters, the level, and the svec of each P. The cost is the level. Each
//! inequality gives the matrix of its lemma, `ϑI − P`, and `P − I` if the lemma is homogeneous in P.

use super::lemma::Lemma;
use super::printed_blocks::{Factors, Kind, Loop};
use crate::eigopt::bmi::{Operator, Scale, svec_rows};
use crate::eigopt::multiplicity::{svec, svec_len};
use crate::linalg::{Mat, axpy, blocks, mul, mul_nt, mul_tn, qr};

/// `K = offset + Σ xᵢ basisᵢ`, with the usual size of each xᵢ.
pub(crate) struct Gains {
    pub offset: Mat,
    pub basis: Vec<Mat>,
    pub sizes: Vec<f64>,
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

    /// A block's lemma and kind; `None` for the cost.
    fn row(&self, block: usize) -> Option<(usize, Kind)> {
        block.checked_sub(1).map(|row| self.rows[row])
    }

    fn closed(&self, x: &[f64], owner: usize) -> Loop<'_> {
        let ((lemma, first), Gains { offset, basis, .. }) = (&self.lemmas[owner], &self.gains);
        let gain = basis.iter().zip(x).fold(offset.clone(), |gain, (change, x)| gain + change * *x);
        Loop::new(lemma, &gain, self.level_unit * x[self.level_index()], &x[*first..])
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

    /// Fills in the generators of one lemma's blocks, each from its first row, with new columns for its P.
    fn add_generators(&self, own: Vec<(usize, Factors)>, all: &mut Mat) {
        let pairs = own.iter().flat_map(|(_, factors)| &factors.pairs);
        let sides: Vec<_> = pairs.flat_map(|(left, right)| [left, right]).collect();
        let (span, first) = (qr(&blocks(&[&sides])).0, all.ncols());
        all.resize_horizontally_mut(first + svec_len(span.ncols()), 0.0);
        for (top, mut factors) in own {
            for (left, right) in &mut factors.pairs {
                (*left, *right) = (mul_tn(&span, left), mul_tn(&span, right));
            }
            let (shared, in_lyapunov) = self.slopes_between(&factors, &factors);
            for (column, slopes) in [(0, svec_rows(&shared)), (first, svec_rows(&in_lyapunov))] {
                all.view_mut((top, column), slopes.shape()).copy_from(&slopes);
            }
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
        let rows = self.rows.iter().map(|(owner, kind)| loops[*owner].block(*kind));
        Some([cost].into_iter().chain(rows).collect())
    }

    fn slopes(&self, x: &[f64], block: usize, left: &Mat, right: &Mat) -> Mat {
        let mut slopes = Mat::zeros(left.ncols() * right.ncols(), self.variables);
        let Some((owner, kind)) = self.row(block) else {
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
        let Some((owner, kind)) = self.row(block) else {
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
            match self.row(block) {
                Some((owner, kind)) => factors[owner].push((top, self.closed(x, owner).factors(kind, q))),
                None => {
                    let level = self.level_index();
                    (top..).zip(svec(&mul_tn(q, q))).for_each(|(row, slope)| all[(row, level)] = slope);
                }
            }
        }
        for own in factors.into_iter().filter(|own| !own.is_empty()) {
            self.add_generators(own, &mut all);
        }
        all
    }

    fn scale(&self, _: &[f64]) -> Scale {
        let mut sizes = self.gains.sizes.clone();
        sizes.resize(self.variables, 1.0);
        Scale::Sizes(sizes)
    }

    fn slope_bound(&self, x: &[f64], block: usize) -> f64 {
        let Some((owner, kind)) = self.row(block) else { return 1.0 };
        self.closed(x, owner).slope_bound(
            kind,
            self.gains.basis.iter().zip(&self.gains.sizes),
            self.level_unit,
        )
    }
}
