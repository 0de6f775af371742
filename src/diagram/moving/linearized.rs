//! A map's response at one frequency, and how the variables and the frequency move it.
//!
//! With the states and what enters the delays as unknowns, the loop is `K v = M w`, and the response is `N v + D w`.
//! A change of `[A B; C D]` reaches the response through `N K⁻¹` on the left and `K⁻¹ M` on the right.

use super::view::{Evaluation, MovingView, Stamp, Stamped};
use crate::diagram::view::Window;
use crate::linalg::{C64, CMat, CVector, Dependence, Vector, axpy, blocks, complex, solve_in_place};

pub(crate) struct Linearized<'a> {
    stamp: &'a Stamp,
    stamped: &'a Stamped,
    w: f64,
    /// The response.
    pub response: CMat,
    /// For each output of the window, a weight on each row of `[A B; C D]`, as a column.
    left: CMat,
    /// For each input of the window, the values that `[A B; C D]` acts on.
    right: CMat,
    joined: CMat,
}

/// How the entries of `[A B; C D]` and the delays move one number `uᴴ T v` of the response at a frequency.
pub(super) struct Dyad {
    /// The weights on the rows, and the values at the columns.
    left: CVector,
    right: CVector,
    /// For each delay, the rate at which a further phase lag of it changes that number.
    rates: Vec<C64>,
    w: f64,
}

impl MovingView {
    /// The system whose response has the true delays.
    fn exact(&self) -> (&Stamp, &Stamped) {
        self.template.cut.as_ref().zip(self.cut.as_ref()).unwrap_or((&self.template.rational, &self.rational))
    }

    /// The gradient of the real part of a sum of such numbers, for far less than that of each would cost.
    pub(super) fn gradient_of(&self, dyads: &[Dyad], at: Evaluation<'_>) -> Vector {
        let ((stamp, stamped), mut gradient) = (self.exact(), Vector::zeros(at.numbers.variables()));
        stamp.each_slope(stamped, at, |i, j, slopes, factor| {
            let weight: f64 = dyads.iter().map(|own| (own.left[i] * own.right[j]).re).sum();
            axpy(gradient.as_mut_slice(), weight * factor, slopes);
        });
        for (k, delay) in stamp.delays.iter().enumerate() {
            let weight = dyads.iter().map(|own| own.rates[k].re * own.w).sum();
            at.tape
                .gradient(*delay, at.numbers)
                .into_iter()
                .for_each(|slopes| axpy(gradient.as_mut_slice(), weight, slopes));
        }
        gradient
    }

    /// `None` at a pole.
    pub fn linearized(&self, Window { rows, columns }: &Window, w: f64) -> Option<Linearized<'_>> {
        let (stamp, stamped) = self.exact();
        let (system, delays) = (&stamped.system, &stamped.delays);
        let (n, inner) = (system.order(), system.order() + delays.len());
        let joined = complex(&blocks(&[&[&system.a, &system.b], &[&system.c, &system.d]]));
        let lag = |j: usize| if j < n { C64::ONE } else { C64::cis(-w * delays[j - n]) };
        let own = |i: usize| if i < n { self.time().point(w) } else { C64::ONE };
        let equations = CMat::from_fn(
            inner,
            inner,
            |i, j| if i == j { own(i) } else { C64::ZERO } - joined[(i, j)] * lag(j),
        );
        let driven = CMat::from_fn(inner, columns.len(), |i, j| joined[(i, inner + columns[j])]);
        let read = CMat::from_fn(inner, rows.len(), |j, i| joined[(inner + rows[i], j)] * lag(j));
        let solve = |mut matrix: CMat, mut sides: CMat| {
            if inner > 0 {
                solve_in_place(&mut matrix, &mut sides);
            }
            sides
        };
        let (adjoint, solution) = (solve(equations.transpose(), read), solve(equations, driven));
        let picked = |places: &[usize], k: usize, own: usize| C64::from(f64::from(k == inner + places[own]));
        let left = CMat::from_fn(joined.nrows(), rows.len(), |k, i| {
            if k < inner { adjoint[(k, i)] } else { picked(rows, k, i) }
        });
        let right = CMat::from_fn(joined.ncols(), columns.len(), |k, j| {
            if k < inner { solution[(k, j)] * lag(k) } else { picked(columns, k, j) }
        });
        let response = joined.select_rows(&Vec::from_iter(rows.iter().map(|row| inner + row))) * &right;
        response.iter().all(|entry| entry.is_finite()).then_some(Linearized {
            stamp,
            stamped,
            w,
            response,
            left,
            right,
            joined,
        })
    }

    /// `sI − A`.
    fn shifted(&self, point: C64) -> CMat {
        let a = &self.rational.system.a;
        CMat::identity(a.nrows(), a.nrows()) * point - complex(a)
    }

    /// `ln |det(sI − A)|` at a point, unless that is a pole.
    pub fn characteristic(&self, point: C64) -> Option<f64> {
        let pivots =
            if self.poles.is_empty() { CVector::zeros(0) } else { self.shifted(point).lu().u().diagonal() };
        Some(pivots.iter().map(|pivot| pivot.norm().ln()).sum::<f64>()).filter(|value| value.is_finite())
    }

    /// The gradient of `ln det(sI − A)`. It is exactly zero for a variable that closes no loop.
    pub fn characteristic_slopes(&self, point: C64, at: Evaluation<'_>) -> Option<CVector> {
        let (a, n) = (&self.rational.system.a, self.poles.len());
        let (inverse, mut gradient) =
            (self.shifted(point).try_inverse()?, CVector::zeros(at.numbers.variables()));
        let dependence = Dependence::of(a);
        let upstream: Vec<_> = (0..n).map(|state| dependence.upstream([state])).collect();
        self.template.rational.each_slope(&self.rational, at, |i, j, slopes, factor| {
            let weight = if i < n && j < n && upstream[j][i] { -inverse[(j, i)] * factor } else { C64::ZERO };
            gradient.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += weight * slope);
        });
        Some(gradient)
    }
}

impl Linearized<'_> {
    pub(super) fn along(&self, u: &CVector, v: &CVector) -> Dyad {
        let (left, right, n) = (&self.left * u.conjugate(), &self.right * v, self.stamped.system.order());
        let rate = |k: usize| -C64::I * left.dot(&self.joined.column(n + k)) * right[n + k];
        let rates = (0..self.stamped.delays.len()).map(rate).collect();
        Dyad { left, right, rates, w: self.w }
    }

    /// The gradient of `uᴴ T v`.
    pub fn gradient(&self, u: &CVector, v: &CVector, at: Evaluation<'_>) -> CVector {
        let Dyad { left, right, rates, .. } = self.along(u, v);
        let mut gradient = self.stamp.contract(self.stamped, at, left.as_slice(), right.as_slice());
        for (delay, rate) in self.stamp.delays.iter().zip(rates) {
            let slopes = at.tape.gradient(*delay, at.numbers).unwrap_or_default();
            gradient.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += rate * self.w * slope);
        }
        gradient
    }

    /// The derivative of `uᴴ T v` with respect to the frequency.
    pub fn frequency_slope(&self, u: &CVector, v: &CVector) -> C64 {
        let (Dyad { left, right, rates, .. }, system) = (self.along(u, v), &self.stamped.system);
        let speed = C64::I * system.time.dt().map_or(C64::ONE, |dt| system.time.point(self.w) * dt);
        let through_delays: C64 =
            rates.iter().zip(&self.stamped.delays).map(|(rate, delay)| rate * delay).sum();
        through_delays - speed * left.rows(0, system.order()).dot(&right.rows(0, system.order()))
    }
}
