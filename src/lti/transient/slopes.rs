//! A step response's exact value at one time, and its derivatives with respect to whatever moves the system.

use super::ladder::TERMS;
use super::rational::Transient;
use crate::linalg::{Mat, Vector, mul};

/// The derivatives of a system's matrices, those for each variable below those for the last.
pub(crate) struct SystemSlopes {
    pub a: Mat,
    pub b: Mat,
    pub c: Mat,
    pub d: Mat,
    pub variables: usize,
}

/// A number and its gradient, which is empty if it was not asked for.
#[derive(Clone, Debug)]
pub(crate) struct Graded {
    pub value: f64,
    pub gradient: Vector,
}

impl Graded {
    /// `factor · self + other_factor · other`.
    pub fn combined(&self, factor: f64, other: &Self, other_factor: f64) -> Self {
        let value = factor * self.value + other_factor * other.value;
        Self { value, gradient: &self.gradient * factor + &other.gradient * other_factor }
    }

    pub fn times(&self, factor: f64) -> Self {
        Self { value: factor * self.value, gradient: &self.gradient * factor }
    }

    pub fn over(&self, other: &Self) -> Self {
        let value = self.value / other.value;
        Self { value, ..self.combined(1.0 / other.value, other, -value / other.value) }
    }

    pub fn abs(&self) -> Self {
        self.times(self.value.signum())
    }
}

/// What the derivatives of one [`Transient`] share.
pub(crate) struct TransientSlopes {
    system: SystemSlopes,
    /// Those of the rows for the distance and for its integral, and of each rung so far.
    distance: Mat,
    integral: Mat,
    rungs: Vec<Mat>,
}

/// `left` times each matrix of a stack.
fn times_each(left: &Mat, stack: &Mat) -> Mat {
    if stack.is_empty() || left.is_empty() {
        return Mat::zeros(
            left.nrows() * stack.nrows().checked_div(left.ncols()).unwrap_or(0),
            stack.ncols(),
        );
    }
    // Stored by columns, the stack is also its matrices' columns side by side.
    let count = stack.nrows() / left.ncols();
    let wide = Mat::from_column_slice(left.ncols(), count * stack.ncols(), stack.as_slice());
    Mat::from_vec(count * left.nrows(), stack.ncols(), mul(left, &wide).data.into())
}

/// Each matrix of a stack times a vector, as columns.
fn each_times(stack: &Mat, vector: &Vector, count: usize) -> Mat {
    Mat::from_vec(stack.nrows() / count.max(1), count, (stack * vector).data.into())
}

impl TransientSlopes {
    pub fn new(transient: &Transient, system: SystemSlopes) -> Self {
        let Transient { ladder, inverse, distance, integral, .. } = transient;
        let through = |rows: &Mat, change: &Mat| match inverse.is_empty() {
            true => change.clone(),
            false => mul(&(change - times_each(rows, &system.a)), inverse),
        };
        let (distance, period) =
            (through(distance, &system.c), if ladder.is_sampled { ladder.base } else { 1.0 });
        let integral = through(integral, &(&distance * period));
        let mut lowest = system.a.clone();
        if !ladder.is_sampled {
            let (scaled, change) = (&ladder.motion * ladder.base, &system.a * ladder.base);
            let mut series = scaled.scale(0.0);
            lowest.fill(0.0);
            for k in (1..=TERMS).rev() {
                lowest = (mul(&change, &series) + times_each(&scaled, &lowest) + &change) / k as f64;
                series = (mul(&scaled, &series) + &scaled) / k as f64;
            }
        }
        Self { system, distance, integral, rungs: vec![lowest] }
    }

    fn rung(&mut self, transient: &mut Transient, level: usize) -> &Mat {
        while self.rungs.len() <= level {
            let (last, own) =
                (&self.rungs[self.rungs.len() - 1], transient.ladder.rung(self.rungs.len() - 1));
            self.rungs.push(mul(last, own) + times_each(own, last) + last * 2.0);
        }
        &self.rungs[level]
    }

    /// The impulse response's state at a time, and its derivatives as columns.
    fn state(&mut self, transient: &mut Transient, input: usize, t: f64) -> (Vector, Mat) {
        let (count, mut state) = (self.system.variables, transient.state(input, 0.0));
        let mut slopes = Mat::from_iterator(state.len(), count, self.system.b.column(input).iter().copied());
        let (levels, rest) = transient.ladder.split(t);
        for level in levels {
            let direct = each_times(self.rung(transient, level), &state, count);
            let rung = transient.ladder.rung(level);
            slopes += mul(rung, &slopes) + direct;
            state += rung * &state;
        }
        let (motion, mut term, mut term_slopes) = (&transient.ladder.motion, state.clone(), slopes.clone());
        // A gradient needs fewer digits than a value.
        for k in (1..=TERMS / 2).filter(|_| rest > 0.0) {
            term_slopes =
                (mul(motion, &term_slopes) + each_times(&self.system.a, &term, count)) * (rest / k as f64);
            term = motion * term * (rest / k as f64);
            state += &term;
            slopes += &term_slopes;
        }
        (state, slopes)
    }
}

impl Transient {
    /// The distance from the final value at a time. With `slopes`, it has its gradient.
    pub fn distance_at(
        &mut self,
        place: (usize, usize),
        t: f64,
        slopes: Option<&mut TransientSlopes>,
    ) -> Graded {
        self.read(false, place, t, slopes)
    }

    /// The same at the extreme that lies near a time, to which a step of Newton's method leads.
    pub fn distance_near(
        &mut self,
        place: (usize, usize),
        t: f64,
        slopes: Option<&mut TransientSlopes>,
    ) -> Graded {
        /// A step that is a larger share of the time than this has found something else.
        const NEAR: f64 = 0.05;
        let state = self.state(place.1, t);
        let row = self.system.c.row(place.0);
        let step = -row.tr_dot(&state) / row.tr_dot(&(&self.ladder.motion * &state));
        self.distance_at(
            place,
            if !self.ladder.is_sampled && step.abs() < NEAR * t { t + step } else { t },
            slopes,
        )
    }

    /// The slope of a continuous response.
    pub fn rate_at(&mut self, (output, input): (usize, usize), t: f64) -> f64 {
        let state = self.state(input, t);
        self.system.c.row(output).tr_dot(&state)
    }

    /// The integral of the distance, or its sum over the earlier samples times their period, less its limit.
    pub fn integral_at(
        &mut self,
        place: (usize, usize),
        t: f64,
        slopes: Option<&mut TransientSlopes>,
    ) -> Graded {
        self.read(true, place, t, slopes)
    }

    pub fn final_at(
        &mut self,
        (output, input): (usize, usize),
        mut slopes: Option<&mut TransientSlopes>,
    ) -> Graded {
        let first = self.distance_at((output, input), 0.0, slopes.as_deref_mut());
        let direct = |k: usize| {
            slopes.as_ref().map_or(0.0, |own| own.system.d[(k * self.system.outputs() + output, input)])
        };
        let gradient = Vector::from_fn(first.gradient.len(), |k, _| direct(k) - first.gradient[k]);
        Graded { value: self.final_value(output, input), gradient }
    }

    fn read(
        &mut self,
        is_integral: bool,
        (output, input): (usize, usize),
        t: f64,
        slopes: Option<&mut TransientSlopes>,
    ) -> Graded {
        let row = if is_integral { &self.integral } else { &self.distance }.row(output).transpose();
        let value = row.dot(&self.state(input, t));
        let Some(slopes) = slopes else { return Graded { value, gradient: Vector::zeros(0) } };
        let (state, state_slopes) = slopes.state(self, input, t);
        let rows = if is_integral { &slopes.integral } else { &slopes.distance };
        let direct = |k: usize| rows.row(k * self.system.outputs() + output).tr_dot(&state);
        Graded {
            value,
            gradient: Vector::from_fn(slopes.system.variables, |k, _| {
                direct(k) + state_slopes.column(k).dot(&row)
            }),
        }
    }
}
