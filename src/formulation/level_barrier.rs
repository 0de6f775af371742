//! A smooth barrier for `‖T‖∞ < γ`: the mean over the unit circle of `Σ σ²/(γ² − σ²)`, over all singular values of T.
//!
//! It sees every peak and every direction at once, for one Riccati and three Lyapunov equations, however many there
//! are. The entropy `−mean ln det(c I − TᴴT/γ²)` follows from the bounded-real Riccati equation, but stays finite at
//! the level and so does not hold a descent off it. The barrier is its rate of change as c falls from 1, and in the
//! code a `_rate` is such a derivative.

use crate::linalg::{self, Mat, Smith, cholesky, mul, mul_nt, mul_tn, symmetric_part};
use crate::lti::{DensePlant, StateSpace, Time, riccati_data};

/// The barrier for the loop under one gain, with its derivatives in a further gain around that loop.
pub(crate) struct LevelBarrier {
    pub value: f64,
    pub by_gain: Mat,
    /// The derivative in ln γ, which is negative.
    pub by_level: f64,
    /// `[R, S]`, for which a change Δ of the gain adds about `tr(Δᵀ R Δ S)` at second order, up to a factor.
    pub curvature: [Mat; 2],
    /// The solution of the Riccati equation.
    pub cost: Mat,
}

/// The w that makes `|z|² − |w|²` greatest: `w = F x`, plus white noise.
struct WorstCase {
    /// The Riccati equation's X.
    cost: Mat,
    feedback: Mat,
    /// `A + B1 F`.
    dynamics: Mat,
    /// The covariance of the noise.
    noise: Mat,
}

impl LevelBarrier {
    /// `None` unless the loop is stable with a norm under `level`. The plant has no D22. If it is continuous, the
    /// bilinear map puts `frequency` halfway round the circle.
    pub fn new(plant: &DensePlant, gain: &Mat, level: f64, frequency: f64) -> Option<Self> {
        let mut closed = on_circle(&plant.under(gain).ok()?, frequency)?;
        [&mut closed.c1, &mut closed.d11, &mut closed.d12].into_iter().for_each(|m| *m /= level);
        let barrier = Self::at_level_one(&closed, &WorstCase::new(&closed)?)?;
        (barrier.value >= 0.0 && barrier.by_level < 0.0 && barrier.by_gain.norm().is_finite())
            .then_some(barrier)
    }

    fn at_level_one(plant: &DensePlant, worst: &WorstCase) -> Option<Self> {
        let (DensePlant { b1, b2, c1, c2, d11, d12, d21, .. }, WorstCase { cost, feedback, dynamics, noise }) =
            (plant, worst);
        let around = |outer: &Mat, inner: &Mat| mul_nt(&mul(outer, inner), outer);
        let forwards = Smith::new(&dynamics.transpose(), true)?;
        let states = forwards.solve(&around(b1, noise));

        let cost_rate = Smith::new(dynamics, true)?.solve(&mul_tn(feedback, feedback));
        let pull_rate = mul_tn(b1, &cost_rate);
        let noise_rate = mul(noise, noise) + around(noise, &mul(&pull_rate, b1));
        let feedback_rate = mul(noise, &(feedback + mul(&pull_rate, dynamics)));
        let cross = mul(&feedback_rate, &states);
        let states_rate =
            forwards.solve(&(mul_nt(&mul(b1, &cross), dynamics) * 2.0 + around(b1, &noise_rate)));

        // Half the entropy's gradient is `by_state · states · seenᵀ + by_noise · noise · D21ᵀ`.
        let (push, push_rate) = (mul_tn(b2, cost), mul_tn(b2, &cost_rate));
        let by_noise = mul(&push, b1) + mul_tn(d12, d11);
        let by_state = mul(&push, dynamics) + mul_tn(d12, &(c1 + mul(d11, feedback)));
        let by_state_rate = mul(&push_rate, dynamics) + mul(&by_noise, &feedback_rate);
        let seen = c2 + mul(d21, feedback);
        let through_d21 =
            mul_nt(&by_state, &cross) + mul(&mul(&push_rate, b1), noise) + mul(&by_noise, &noise_rate);
        let through_states = mul(&by_state_rate, &states) + mul(&by_state, &states_rate);

        let power = mul(feedback, &states).dot(feedback) + noise.trace();
        let power_rate =
            2.0 * cross.dot(feedback) + mul(feedback, &states_rate).dot(feedback) + noise_rate.trace();
        Some(Self {
            value: power - noise.nrows() as f64,
            by_gain: (mul_nt(&through_states, &seen) + mul_nt(&through_d21, d21)) * 2.0,
            cost: cost.clone(),
            by_level: -2.0 * (power_rate - power),
            curvature: [mul(&push, b2) + mul_tn(d12, d12), around(&seen, &states) + around(d21, noise)],
        })
    }
}

impl WorstCase {
    fn new(DensePlant { a, b1, c1, d11, .. }: &DensePlant) -> Option<Self> {
        /// X may be singular, so this share of its trace is allowed for rounding.
        const ROUNDING: f64 = 1e-10;
        let (shifted, g, q) = riccati_data(a, b1, c1, d11, 0.0)?;
        let cost = linalg::bounded_real_riccati(&shifted, &g, &q, true)?;
        // An unstable loop can have a solution too, but no positive one.
        cholesky(
            &(&cost + Mat::identity(a.nrows(), a.nrows()) * (ROUNDING * cost.trace() + f64::MIN_POSITIVE)),
        )?;
        let pull = mul_tn(b1, &cost);
        let room =
            symmetric_part(&(Mat::identity(b1.ncols(), b1.ncols()) - mul_tn(d11, d11) - mul(&pull, b1)));
        cholesky(&room)?;
        let noise = linalg::inverse(&room)?;
        let feedback = mul(&noise, &(mul(&pull, a) + mul_tn(d11, c1)));
        Some(Self { dynamics: a + mul(b1, &feedback), cost, feedback, noise })
    }
}

/// A discrete plant with the same responses.
fn on_circle(plant: &DensePlant, frequency: f64) -> Option<DensePlant> {
    if plant.time.is_discrete() {
        return Some(plant.clone());
    }
    let joined = plant.joined();
    let slowed = StateSpace { a: &joined.a / frequency, b: &joined.b / frequency, ..joined };
    Some(slowed.inverse_cayley(Time::Discrete { dt: 1.0 })?.with_ports(plant.gain_shape()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;

    #[test]
    fn a_lag_has_its_closed_form() {
        // For 1/(s + 1) it is the mean of 1/(γ² (1 + ω²) − 1) under the weight 1/(π (1 + ω²)).
        let (one, zero) = (Mat::identity(1, 1), Mat::zeros(1, 1));
        let ([b1, b2, c1, c2], [d11, d12, d21, d22]) =
            ([(); 4].map(|()| one.clone()), [(); 4].map(|()| zero.clone()));
        let lag = DensePlant { a: -&one, b1, b2, c1, c2, d11, d12, d21, d22, time: Time::Continuous };
        let found = LevelBarrier::new(&lag, &zero, 2.0, 1.0).unwrap();
        assert!((found.value - (2.0 / 3f64.sqrt() - 1.0)).abs() < 1e-12);
        assert!(LevelBarrier::new(&lag, &zero, 0.99, 1.0).is_none());
        assert!(LevelBarrier::new(&lag, &(one * 3.0), 2.0, 1.0).is_none());
    }

    #[test]
    fn the_slopes_match_differences() {
        let mut random = Random::new(3, 0);
        let (a, b, c, d) =
            (random.matrix(4, 4), random.matrix(4, 5), random.matrix(6, 4), random.matrix(6, 5));
        let system = StateSpace { a: a - Mat::identity(4, 4) * 4.0, b, c, d, time: Time::Continuous };
        let plant = DensePlant { d22: Mat::zeros(3, 2), ..system.with_ports((2, 3)) };
        let (gain, turn) = (random.matrix(2, 3) * 0.05, random.matrix(2, 3));
        let level = 1.2 * plant.close(&gain).unwrap().rough_peak_gain().unwrap();
        let at =
            |t: f64, u: f64| LevelBarrier::new(&plant, &(&gain + &turn * t), level * u.exp(), 3.0).unwrap();
        let (here, h) = (at(0.0, 0.0), 1e-6);
        assert!(
            ((at(h, 0.0).value - at(-h, 0.0).value) / (2.0 * h * here.by_gain.dot(&turn)) - 1.0).abs() < 1e-6
        );
        assert!(((at(0.0, h).value - at(0.0, -h).value) / (2.0 * h * here.by_level) - 1.0).abs() < 1e-6);
    }
}
