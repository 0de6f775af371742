//! A map's response at one frequency, and how the variables and the frequency move it.
//!
//! With the states and what enters the delays and any measured plant as unknowns, the loop is `K v = M w`, and the response is `N v + D w`.
//! A change of `[A B; C D]` reaches the response through `N K⁻¹` on the left and `K⁻¹ M` on the right.

use std::f64::consts::FRAC_PI_2;

use super::view::{Evaluation, MovingView, Stamp, Stamped};
use crate::diagram::view::Window;
use crate::linalg::{C64, CMat, CVector, Dependence, Vector, axpy, blocks, complex, solve_in_place};
use crate::lti::Dataset;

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
    /// The measured plant, and what enters it for each input of the window.
    measured: Option<(&'a Dataset, CMat)>,
}

/// The loop's equations at one frequency.
struct Equations {
    joined: CMat,
    /// What the columns of `joined` get for each unknown: itself, or what a delay or the measured plant makes of it.
    passed: CMat,
    /// `joined` as it acts on the unknowns.
    acting: CMat,
    /// K.
    matrix: CMat,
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

    /// With the true delays, where the states have this `point` and the rest has the frequency `w`.
    fn equations(&self, Stamped { system, delays, .. }: &Stamped, point: C64, w: f64) -> Equations {
        let (n, first) = (system.order(), system.order() + delays.len());
        let inner = first + self.template.data.as_ref().map_or(0, |data| data.size());
        let joined = complex(&blocks(&[&[&system.a, &system.b], &[&system.c, &system.d]]));
        let (mut passed, mut acting) = (CMat::identity(inner, inner), joined.columns(0, inner).into_owned());
        for (k, delay) in (n..).zip(delays) {
            passed[(k, k)] = C64::cis(-w * delay);
            acting.column_mut(k).apply(|entry| *entry *= passed[(k, k)]);
        }
        if let Some(value) = self.template.data.as_ref().map(|data| data.at(w)) {
            acting.columns_range_mut(first..).copy_from(&(joined.columns_range(first..inner) * &value));
            passed.view_range_mut(first.., first..).copy_from(&value);
        }
        let own = |i: usize| if i < n { point } else { C64::ONE };
        let matrix =
            CMat::from_fn(inner, inner, |i, j| if i == j { own(i) } else { C64::ZERO } - acting[(i, j)]);
        Equations { joined, passed, acting, matrix }
    }

    /// `None` at a pole.
    pub fn linearized(&self, Window { rows, columns }: &Window, w: f64) -> Option<Linearized<'_>> {
        let (stamp, stamped) = self.exact();
        let Equations { joined, passed, acting, matrix: equations } =
            self.equations(stamped, self.time().point(w), w);
        let inner = equations.nrows();
        let driven = CMat::from_fn(inner, columns.len(), |i, j| joined[(i, inner + columns[j])]);
        let read = CMat::from_fn(inner, rows.len(), |j, i| acting[(inner + rows[i], j)]);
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
        let measured = self
            .template
            .data
            .as_deref()
            .map(|data| (data, solution.rows_range(inner - data.size()..).into()));
        let solution = passed * solution;
        let right = CMat::from_fn(joined.ncols(), columns.len(), |k, j| {
            if k < inner { solution[(k, j)] } else { picked(columns, k, j) }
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
            measured,
        })
    }

    /// `ln |det K|` at a frequency, unless that is a pole. With no data, K is the Padé model's `sI − A`.
    pub fn characteristic(&self, w: f64) -> Option<f64> {
        let matrix = self.equations(&self.rational, self.time().point(w), w).matrix;
        let pivots = if matrix.is_empty() { CVector::zeros(0) } else { matrix.lu().u().diagonal() };
        Some(pivots.iter().map(|pivot| pivot.norm().ln()).sum::<f64>()).filter(|value| value.is_finite())
    }

    /// The gradient of `ln det K`. It is exactly zero for a variable that closes no loop.
    fn characteristic_slopes(&self, point: C64, w: f64, at: Evaluation<'_>) -> Option<CVector> {
        let Equations { passed, matrix, .. } = self.equations(&self.rational, point, w);
        let (n, dependence) = (matrix.nrows(), Dependence::of(&matrix.map(|entry| entry.norm())));
        let (inverse, mut gradient) = (matrix.try_inverse()?, CVector::zeros(at.numbers.variables()));
        let upstream: Vec<_> = (0..n).map(|unknown| dependence.upstream([unknown])).collect();
        let returned =
            passed * inverse.map_with_location(|j, i, entry| if upstream[j][i] { entry } else { C64::ZERO });
        self.template.rational.each_slope(&self.rational, at, |i, j, slopes, factor| {
            let weight = returned.get((j, i)).map_or(C64::ZERO, |entry| -entry * factor);
            gradient.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += weight * slope);
        });
        Some(gradient)
    }

    /// How fast each variable changes the logarithm of the characteristic function at `w`. The sign is that at a real
    /// point, where it is positive for negative feedback.
    pub fn influences(&self, w: f64, at: Evaluation<'_>) -> Option<Vector> {
        /// Data have no value at a real point, so Bode's relation takes the sign from the slope over this factor.
        const APART: f64 = 1.5;
        let on_axis = |w: f64| self.characteristic_slopes(self.time().point(w), w, at);
        let turning = on_axis(w)?;
        let growing = match self.map {
            None => self.characteristic_slopes(self.time().growth_at_decay(-w).into(), w, at)?,
            Some(_) => turning.zip_map(&on_axis(w / APART)?, |own, lower| {
                own * C64::cis(-FRAC_PI_2 * (own / lower).norm().log(APART))
            }),
        };
        Some(turning.zip_map(&growing, |turning, growing| turning.norm().copysign(growing.re)))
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
        let through_data = self.measured.as_ref().map_or(C64::ZERO, |(data, entering)| {
            let leaving = self.joined.columns(system.order() + rates.len(), data.size());
            left.dot(&(leaving * (data.slope(self.w) * (entering * v))))
        });
        through_data + through_delays
            - speed * left.rows(0, system.order()).dot(&right.rows(0, system.order()))
    }
}
