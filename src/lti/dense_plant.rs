//! A plant in dense matrices: what the numerical routines work on.

use super::{Blocks, Plant, StateSpace, Time};
use crate::linalg::{self, Mat, block_diagonal, blocks, mul, norm_max, part};
use crate::{Error, Result};

/// A sum that is this small a share of the sizes of its terms is only what rounding leaves when they cancel.
pub(crate) const CANCELLED: f64 = 1e-12;

/// `sum` with a zero for each entry whose terms cancel. `sizes` holds the sum of their absolute values.
pub(crate) fn without_rounding(sum: &Mat, sizes: &Mat) -> Mat {
    sum.zip_map(sizes, |sum, size| if sum.abs() <= CANCELLED * size { 0.0 } else { sum })
}

#[derive(Clone, Debug)]
pub(crate) struct DensePlant {
    pub a: Mat,
    pub b1: Mat,
    pub b2: Mat,
    pub c1: Mat,
    pub c2: Mat,
    pub d11: Mat,
    pub d12: Mat,
    pub d21: Mat,
    pub d22: Mat,
    pub time: Time,
}

impl DensePlant {
    pub fn order(&self) -> usize {
        self.a.nrows()
    }

    /// The shape of a static gain: inputs u by outputs y.
    pub fn gain_shape(&self) -> (usize, usize) {
        (self.b2.ncols(), self.c2.nrows())
    }

    pub fn to_plant(&self) -> Result<Plant> {
        let Self { a, b1, b2, c1, c2, d11, d12, d21, d22, time } = self.clone();
        let [a, b1, b2, c1, c2, d11, d12, d21, d22] = [a, b1, b2, c1, c2, d11, d12, d21, d22].map(Into::into);
        Plant::new(Blocks { a, b1, b2, c1, c2, d11, d12, d21, d22, e: None }, time)
    }

    /// The open loop from w to z.
    pub fn performance(&self) -> StateSpace {
        let [a, b, c, d] = [&self.a, &self.b1, &self.c1, &self.d11].map(Mat::clone);
        StateSpace { a, b, c, d, time: self.time }
    }

    /// The open loop from u to y.
    pub fn control(&self) -> StateSpace {
        let [a, b, c, d] = [&self.a, &self.b2, &self.c2, &self.d22].map(Mat::clone);
        StateSpace { a, b, c, d, time: self.time }
    }

    /// The plant on which the static gain `[[Ak, Bk], [Ck, Dk]]` acts as a controller of order `k` does
    /// on this one: (7) of Thevenet, Noll and Apkarian.
    pub fn augmented(&self, k: usize) -> Self {
        let (n, (z, w), (u, y)) = (self.order(), self.d11.shape(), self.gain_shape());
        let (zero, identity) = (Mat::zeros, Mat::identity(k, k));
        Self {
            a: block_diagonal(&self.a, &zero(k, k)),
            b1: block_diagonal(&self.b1, &zero(k, 0)),
            b2: blocks(&[&[&zero(n, k), &self.b2], &[&identity, &zero(k, u)]]),
            c1: block_diagonal(&self.c1, &zero(0, k)),
            c2: blocks(&[&[&zero(k, n), &identity], &[&self.c2, &zero(y, k)]]),
            d11: self.d11.clone(),
            d12: blocks(&[&[&zero(z, k), &self.d12]]),
            d21: blocks(&[&[&zero(k, w)], &[&self.d21]]),
            d22: block_diagonal(&zero(k, k), &self.d22),
            time: self.time,
        }
    }

    /// `(I − K D22)⁻¹ K`: the gain that gives the same loop on this plant without its D22.
    pub fn effective_gain(&self, k: &Mat) -> Result<Mat> {
        Self::gain_without(&self.d22, k)
    }

    pub fn gain_without(d22: &Mat, k: &Mat) -> Result<Mat> {
        if norm_max(d22) == 0.0 {
            return Ok(k.clone());
        }
        let identity = Mat::identity(k.nrows(), k.nrows());
        let inverse = linalg::inverse(&(&identity - k * d22)).ok_or(Error::IllPosed)?;
        // The diagonal of this product does not depend on the signals' units, as a condition number would.
        let sensitivity = (inverse.abs() * (identity + k.abs() * d22.abs())).trace();
        if sensitivity < 1e13 { Ok(inverse * k) } else { Err(Error::IllPosed) }
    }

    /// The loop from w to z under `u = K y`. Where the terms of its D cancel, that is exactly zero.
    pub fn close(&self, k: &Mat) -> Result<StateSpace> {
        let effective = self.effective_gain(k)?;
        let (bk, dk) = (mul(&self.b2, &effective), mul(&self.d12, &effective));
        let mut d = &self.d11 + mul(&dk, &self.d21);
        if norm_max(&d) > 0.0 {
            d = without_rounding(
                &d,
                &Self::d_sizes([&self.d11, &self.d12, &self.d21, &self.d22], k, &effective),
            );
        }
        Ok(StateSpace {
            a: &self.a + mul(&bk, &self.c2),
            b: &self.b1 + mul(&bk, &self.d21),
            c: &self.c1 + mul(&dk, &self.c2),
            d,
            time: self.time,
        })
    }

    /// The sizes of the terms that add up to each entry of a loop's D, under K and its [effective](Self::effective_gain) gain.
    pub fn d_sizes([d11, d12, d21, d22]: [&Mat; 4], k: &Mat, effective: &Mat) -> Mat {
        let identity = |size| Mat::identity(size, size);
        // How far a relative change of 1 in each entry of K could move each entry of the effective gain.
        let moves = (identity(k.nrows()) + effective * d22).abs()
            * k.abs()
            * (identity(k.ncols()) + d22 * effective).abs();
        d11.abs() + d12.abs() * moves * d21.abs()
    }

    /// The same plant with its states scaled by powers of two, and the scales: `x = scale · x_balanced`.
    pub fn balanced(&self) -> (Self, Vec<f64>) {
        let (n, (z, w), (u, y)) = (self.order(), self.d11.shape(), self.gain_shape());
        let (mut a, mut b) = (self.a.clone(), blocks(&[&[&self.b1, &self.b2]]));
        let mut c = blocks(&[&[&self.c1], &[&self.c2]]);
        let scale = linalg::balance_system(&mut a, &mut b, &mut c);
        let (b1, b2) = (part(&b, (0, 0), (n, w)), part(&b, (0, w), (n, u)));
        let (c1, c2) = (part(&c, (0, 0), (z, n)), part(&c, (z, 0), (y, n)));
        (Self { a, b1, b2, c1, c2, ..self.clone() }, scale)
    }

    /// The same closed-loop norms under every gain, from no more w and z than are needed.
    pub fn compressed(&self) -> Self {
        let ((_, w), (u, y)) = (self.d11.shape(), self.gain_shape());
        let (c1, d) = compress_rows(&self.c1, &blocks(&[&[&self.d11, &self.d12]]));
        let z = d.nrows();
        let right = blocks(&[&[&part(&d, (0, 0), (z, w))], &[&self.d21]]).transpose();
        let (b1, right) = compress_rows(&self.b1.transpose(), &right);
        let (w, right) = (right.nrows(), right.transpose());
        let (d11, d21) = (part(&right, (0, 0), (z, w)), part(&right, (z, 0), (y, w)));
        Self { b1: b1.transpose(), c1, d11, d12: part(&d, (0, d.ncols() - u), (z, u)), d21, ..self.clone() }
    }

    /// The plant whose closed loop under `Kᵀ` is the transpose of this one's under K.
    pub fn transposed(&self) -> Self {
        let Self { a, b1, b2, c1, c2, d11, d12, d21, d22, time } = self;
        let [a, b1, b2, c1, c2, d11, d12, d21, d22] =
            [a, c1, c2, b1, b2, d11, d21, d12, d22].map(Mat::transpose);
        Self { a, b1, b2, c1, c2, d11, d12, d21, d22, time: *time }
    }

    /// The matrix that gives the state from y, if y is free of noise and tells every state.
    pub fn state_reader(&self) -> Option<Mat> {
        let identity = Mat::identity(self.order(), self.order());
        let reader = linalg::least_squares(&self.c2.transpose(), &identity, 1e-10).ok()?.transpose();
        (norm_max(&self.d21) == 0.0 && norm_max(&(&reader * &self.c2 - identity)) <= 1e-8).then_some(reader)
    }

    /// The same plant with no w and no z, for questions about poles alone.
    pub fn without_performance(&self) -> Self {
        let (n, (u, y), zero) = (self.order(), self.gain_shape(), Mat::zeros);
        Self {
            b1: zero(n, 0),
            c1: zero(0, n),
            d11: zero(0, 0),
            d12: zero(0, u),
            d21: zero(y, 0),
            ..self.clone()
        }
    }
}

/// `[c d]` turned by an orthogonal matrix on the left, without the rows that are then zero.
pub(super) fn compress_rows(c: &Mat, d: &Mat) -> (Mat, Mat) {
    let mut both = blocks(&[&[c, d]]);
    let used =
        |m: &Mat| (0..m.ncols()).filter(|&j| m.column(j).iter().any(|v| *v != 0.0)).collect::<Vec<_>>();
    let (rows, columns) = (used(&both.transpose()), used(&both));
    if columns.len() < rows.len() {
        let (_, r) = linalg::qr(&both.select_columns(&columns));
        both = Mat::zeros(r.nrows(), both.ncols());
        columns.iter().enumerate().for_each(|(from, to)| both.set_column(*to, &r.column(from)));
    } else {
        both = Mat::from_fn(rows.len(), both.ncols(), |i, j| both[(rows[i], j)]);
    }
    (part(&both, (0, 0), (both.nrows(), c.ncols())), part(&both, (0, c.ncols()), (both.nrows(), d.ncols())))
}
