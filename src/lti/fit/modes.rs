//! A model as a sum of modes, each with its own states.

use super::target::Target;
use crate::Result;
use crate::linalg::{C64, Mat, mul};
use crate::lti::StateSpace;

/// A block of A. Its resolvent is a sum of as many functions as it has states, each times a constant matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Real,
    /// `[[σ, ω], [−ω, σ]]`
    Pair,
    /// So many integrators in series.
    Chain(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Pole {
    pub kind: Kind,
    /// In the plane of the fit.
    pub at: C64,
    pub is_unstable: bool,
}

impl Pole {
    pub fn chain(length: usize) -> Self {
        Self { kind: Kind::Chain(length), at: C64::ZERO, is_unstable: false }
    }

    pub fn states(&self) -> usize {
        match self.kind {
            Kind::Real => 1,
            Kind::Pair => 2,
            Kind::Chain(length) => length,
        }
    }

    pub fn is_chain(&self) -> bool {
        matches!(self.kind, Kind::Chain(_))
    }

    /// The constant matrix of its function number `q`.
    pub fn pattern(&self, q: usize) -> Mat {
        let is_turn = self.kind == Kind::Pair && q == 1;
        Mat::from_fn(self.states(), self.states(), |i, j| {
            f64::from(j == i + q) - f64::from(is_turn && i == j + 1)
        })
    }

    /// Its block of A.
    pub fn block(&self) -> Mat {
        self.pattern(0) * self.at.re + self.pattern(1) * if self.is_chain() { 1.0 } else { self.at.im }
    }

    /// Its functions at a point.
    fn functions(&self, x: C64, values: &mut [C64]) {
        match self.kind {
            Kind::Real => values[0] = (x - self.at).inv(),
            Kind::Pair => {
                let inverse = ((x - self.at) * (x - self.at.conj())).inv();
                (values[0], values[1]) = ((x - self.at.re) * inverse, self.at.im * inverse);
            }
            Kind::Chain(length) => (1..=length).for_each(|q| values[q - 1] = x.inv().powu(q as u32)),
        }
    }

    /// Those of the resolvent's square, which give the slopes in the pole.
    fn squares(&self, functions: &[C64], values: &mut [C64]) {
        match (self.kind, functions) {
            (Kind::Pair, [even, odd, ..]) => {
                (values[0], values[1]) = (even * even - odd * odd, 2.0 * even * odd)
            }
            (Kind::Real, [only, ..]) => values[0] = only * only,
            _ => {}
        }
    }
}

/// A function for each state of these poles, then the constant 1, and then if asked the squares for each state.
pub(super) fn basis(target: &Target, poles: &[Pole], with_squares: bool) -> Mat {
    let order: usize = poles.iter().map(Pole::states).sum();
    target.columns(order + 1 + if with_squares { order } else { 0 }, |_, x, row| {
        let ((functions, squares), mut first) = (row.split_at_mut(order + 1), 0);
        for pole in poles {
            pole.functions(x, &mut functions[first..]);
            if with_squares {
                pole.squares(&functions[first..], &mut squares[first..]);
            }
            first += pole.states();
        }
        functions[order] = C64::ONE;
    })
}

#[derive(Clone, Debug)]
pub(super) struct Mode {
    pub pole: Pole,
    pub b: Mat,
    pub c: Mat,
}

impl Mode {
    /// What multiplies its function number `q` in the response.
    pub fn residue(&self, q: usize) -> Mat {
        &self.c * self.pole.pattern(q) * &self.b
    }
}

/// A model of a [`Target`].
#[derive(Clone, Debug)]
pub(super) struct Modes {
    pub modes: Vec<Mode>,
    /// `None` if it is held at zero.
    pub d: Option<Mat>,
    pub delay: f64,
}

impl Modes {
    pub fn order(&self) -> usize {
        self.modes.iter().map(|mode| mode.pole.states()).sum()
    }

    pub fn poles(&self) -> Vec<Pole> {
        self.modes.iter().map(|mode| mode.pole).collect()
    }

    /// Each mode with the number of its first state.
    pub fn placed(&self) -> impl Iterator<Item = (usize, &Mode)> {
        self.modes
            .iter()
            .scan(0, |next, mode| Some((std::mem::replace(next, *next + mode.pole.states()), mode)))
    }

    /// Its response without the delay, from a [`basis`] of its poles.
    pub fn response(&self, target: &Target, basis: &Mat) -> Mat {
        let (outputs, inputs) = target.shape();
        let mut factors = Mat::zeros(basis.ncols(), outputs * inputs);
        let residues = self.modes.iter().flat_map(|mode| (0..mode.pole.states()).map(|q| mode.residue(q)));
        for (k, residue) in residues.chain(self.d.clone()).enumerate() {
            factors.row_mut(k).copy_from_slice(residue.as_slice());
        }
        mul(basis, &factors)
    }

    /// What it leaves of the data.
    pub fn residual(&self, target: &Target) -> Mat {
        target.advanced(self.delay) - self.response(target, &basis(target, &self.poles(), false))
    }

    /// In the plant's own units and time, with the slowest mode first and B and C of like size in each.
    pub fn system(&self, target: &Target) -> Result<StateSpace> {
        let (plane, (outputs, inputs), n) = (&target.plane, target.shape(), self.order());
        let speed = |mode: &Mode| plane.continuous(mode.pole.at).norm();
        let mut sorted = self.clone();
        sorted.modes.sort_by(|first, second| speed(first).total_cmp(&speed(second)));
        let (shift, rate) = if plane.time.is_discrete() { (1.0, 1.0) } else { (0.0, plane.unit) };
        let (mut a, mut b, mut c) = (Mat::zeros(n, n), Mat::zeros(n, inputs), Mat::zeros(outputs, n));
        for (first, mode) in sorted.placed() {
            let states = mode.pole.states();
            let own_b = mode.b.map_with_location(|_, j, own| own * target.input_sizes[j] * rate);
            let own_c = mode.c.map_with_location(|i, _, own| own * target.output_sizes[i]);
            let balance =
                Some(own_c.amax().sqrt() / own_b.amax().sqrt()).filter(|own| own.is_normal()).unwrap_or(1.0);
            // Adding zero turns −0 into 0.
            let block = (mode.pole.block() * rate + mode.pole.pattern(0) * shift).add_scalar(0.0);
            a.view_mut((first, first), (states, states)).copy_from(&block);
            b.rows_mut(first, states).copy_from(&(own_b * balance));
            c.columns_mut(first, states).copy_from(&(own_c / balance));
        }
        let sized = |i: usize, j: usize, own: f64| own * target.output_sizes[i] * target.input_sizes[j];
        let d = self.d.as_ref().map_or(Mat::zeros(outputs, inputs), |d| d.map_with_location(sized));
        StateSpace::new(a, b, c, d, plane.time)
    }
}
