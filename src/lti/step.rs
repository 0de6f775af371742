//! Step responses, and their rise time, overshoot and settling time.

use nalgebra::DMatrix;

use super::model::DelayLoop;
use super::{Model, StateSpace};
use crate::Result;
use crate::linalg::{Mat, blocks, mul, part};

/// The response to a unit step on each input in turn, from rest.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Rising times from 0. They are closer together while fast modes last.
    pub times: Vec<f64>,
    /// At each time, outputs by inputs.
    pub values: Vec<DMatrix<f64>>,
    /// The limit of the values; `None` unless the map is stable.
    pub final_value: Option<DMatrix<f64>>,
}

/// The figures of a step response, all relative to its final value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StepMetrics {
    /// The time from 10% to 90%.
    pub rise: f64,
    /// How far the peak is beyond the final value, in percent.
    pub overshoot_percent: f64,
    /// The time after which it stays within 2%.
    pub settling: f64,
    /// The final value.
    pub final_value: f64,
}

impl Model {
    /// The step response up to `horizon`. By default that is a little past settling, or for a map that is not
    /// stable, long enough to show it. Without a delay every value is exact to rounding.
    pub fn step(&self, horizon: Option<f64>) -> Result<Step> {
        const POINTS: usize = 1500;
        if horizon.is_some_and(|horizon| !(horizon.is_finite() && horizon > 0.0)) {
            return Err(crate::Error::invalid("the horizon", "it must be a positive, finite time"));
        }
        let step = match horizon {
            Some(horizon) => self.best_step(horizon, 200, 4 * POINTS)?,
            None => self.step_until_settled(1.0, POINTS, 4 * POINTS)?,
        };
        Ok(step.thinned(4 * POINTS))
    }

    /// The figures of a stable map with one input and one output; `None` if its final value is no more than the
    /// share `least` of its peak.
    pub(crate) fn step_metrics(&self, least: f64) -> Result<Option<StepMetrics>> {
        let points = (100_000_000 / self.system.order().pow(2).max(1)).clamp(200, 10_000);
        let step = match self.exact {
            None => self.rational_step(self.natural_horizon(), points)?,
            Some(_) => self.step_until_settled(1.5, points, 20_000)?,
        };
        let values: Vec<_> = step.values.iter().map(|value| value[0]).collect();
        let Some(final_value) = step.final_value.map(|value| value[0]) else { return Ok(None) };
        if values.iter().any(|value| final_value.abs() <= least * value.abs()) {
            return Ok(None);
        }
        let (times, y): (_, Vec<_>) = (step.times, values.iter().map(|value| value / final_value).collect());
        // The time at which the curve passes `level` on its way to point k; in discrete time, the next sample.
        let passes = |k: usize, level: f64| {
            let time = match k {
                0 => 0.0,
                _ if k == y.len() => times[k - 1],
                _ => times[k] - (times[k] - times[k - 1]) * (y[k] - level) / (y[k] - y[k - 1]),
            };
            self.time().dt().map_or(time, |dt| (time / dt - 1e-9).ceil().max(0.0) * dt)
        };
        let reaches = |level: f64| passes(y.iter().position(|y| *y >= level).unwrap_or(y.len()), level);
        let last_outside = y.iter().rposition(|y| (y - 1.0).abs() > 0.02);
        Ok(Some(StepMetrics {
            rise: reaches(0.9) - reaches(0.1),
            overshoot_percent: y
                .iter()
                .map(|y| 100.0 * (y - 1.0))
                .filter(|over| *over > 1e-7)
                .fold(0.0, f64::max),
            settling: last_outside.map_or(0.0, |k| passes(k + 1, 1.0 + 0.02f64.copysign(y[k] - 1.0))),
            final_value,
        }))
    }

    /// The response for `spare` times as long as it takes to settle. The rational model gives a first guess at that.
    fn step_until_settled(&self, spare: f64, points: usize, delay_points: usize) -> Result<Step> {
        let longest = self.natural_horizon();
        let rough = self.rational_step(longest, 200)?;
        if rough.final_value.is_none() {
            return self.best_step(longest, 200, delay_points);
        }
        let mut horizon = spare * self.settled(&rough);
        loop {
            let step = self.best_step(horizon, points, delay_points)?;
            if self.exact.is_none() || horizon >= longest || self.settled(&step) <= 1.1 * horizon {
                return Ok(step);
            }
            horizon *= 2.0;
        }
    }

    /// A time by which every entry has settled to 0.5%, with a little to spare.
    fn settled(&self, step: &Step) -> f64 {
        let end = step.times[step.times.len() - 1];
        let Some(limit) = &step.final_value else { return end };
        let mut size = limit.abs();
        step.values
            .iter()
            .for_each(|value| size.zip_apply(value, |size, value| *size = value.abs().max(*size)));
        let noise = 1e-9 * size.amax();
        let band = size
            .zip_map(limit, |size, limit| 0.005 * if limit.abs() > 0.05 * size { limit.abs() } else { size });
        let is_outside =
            |value: &Mat| (value - limit).iter().zip(&band).any(|(error, band)| error.abs() > band + noise);
        match step.values.iter().rposition(is_outside) {
            Some(k) => 1.2 * step.times.get(k + 1).unwrap_or(&end) + self.delay(),
            None => end,
        }
    }

    /// For each pole away from the origin: its speed, and how long it takes to die out or to show its growth.
    fn lifetimes(&self) -> Vec<(f64, f64)> {
        let (time, system) = (self.time(), &self.system);
        let mut poles = system.split_origin(&self.shaping_poles().collect::<Vec<_>>()).0;
        // A Padé model can have poles right of every true one.
        poles
            .retain(|pole| self.exact.is_none() || pole.re <= self.abscissa() + 1e-3 * self.abscissa().abs());
        let poles: Vec<_> = poles.into_iter().map(|pole| time.continuous_pole(pole)).collect();
        let lifetime = |pole: &crate::linalg::C64| {
            // A chain of similar poles takes longer than any one of them.
            let similar = poles.iter().filter(|other| (*other - pole).norm() < 0.5 * pole.re.abs()).count();
            let life = match pole.re / pole.norm() {
                ..-1e-9 => (10.0 + 2.0 * similar as f64) / -pole.re,
                _ => (4.0 / pole.re.abs()).min(200.0 / pole.norm()),
            };
            (pole.norm(), life.max(time.dt().unwrap_or(0.0) * (system.order() + 2) as f64))
        };
        poles.iter().map(lifetime).collect()
    }

    /// The rate at which the response grows, or 0.
    fn growth_rate(&self) -> f64 {
        self.time().continuous_pole(self.abscissa().into()).re.max(0.0)
    }

    /// A time in which every mode dies out, or the least stable one shows its growth.
    fn natural_horizon(&self) -> f64 {
        let dt = self.time().dt();
        let longest = self.lifetimes().iter().map(|mode| mode.1).reduce(f64::max);
        let growing = (4.0 / self.growth_rate() + self.delay()).max(5.0 * dt.unwrap_or(0.0));
        longest.unwrap_or(10.0 * dt.unwrap_or(1.0)).max(2.0 * self.delay()).min(growing)
    }

    fn final_value(&self) -> Result<Option<Mat>> {
        Ok(if self.is_stable()? { self.at(0.0).map(|gain| gain.map(|z| z.re)) } else { None })
    }

    /// The rational model's response. The time step doubles as fast modes die out, and after `points` steps.
    fn rational_step(&self, horizon: f64, points: usize) -> Result<Step> {
        let (system, time, modes) = (self.system.balanced().0, self.time(), self.lifetimes());
        let growth = self.growth_rate();
        let allowed = |t: f64| {
            let fastest =
                modes.iter().filter(|mode| mode.1 > t || growth > 0.0).map(|mode| mode.0).fold(0.0, f64::max);
            (0.02 / fastest).min(horizon / 400.0).max(t / points as f64)
        };
        let mut h = time.dt().unwrap_or(allowed(0.0));
        let (mut a, mut b) =
            if time.is_discrete() { (system.a.clone(), system.b.clone()) } else { system.hold(h)? };
        let mut step =
            Step { times: vec![0.0], values: vec![system.d.clone()], final_value: self.final_value()? };
        let (mut t, mut state, mut doublings) = (0.0, Mat::zeros(b.nrows(), b.ncols()), 0);
        while t < horizon {
            while 2.0 * h <= allowed(t) {
                (h, doublings) = (2.0 * h, doublings + 1);
                // Squaring doubles the rounding too, so start afresh now and then.
                let afresh = doublings % 12 == 0 && !time.is_discrete();
                (a, b) = if afresh { system.hold(h)? } else { (mul(&a, &a), mul(&a, &b) + &b) };
            }
            (t, state) = (t + h, mul(&a, &state) + &b);
            let value = mul(&system.c, &state) + &system.d;
            if crate::linalg::norm_max(&value) > 1e100 {
                break;
            }
            step.times.push(t);
            step.values.push(value);
        }
        Ok(step)
    }

    /// The response with the true delays, in at least `delay_points` steps. It is the rational model's if there are
    /// none, if they are too short to resolve, or if cutting them open doubles a pole that grows.
    fn best_step(&self, horizon: f64, points: usize, delay_points: usize) -> Result<Step> {
        const MAX_STEPS: f64 = 200_000.0;
        /// The most that a lightly damped mode turns in one step, in radians.
        const TURN: f64 = 0.1;
        let Some(exact) = &self.exact else { return self.rational_step(horizon, points) };
        let shortest = exact.delays.iter().fold(f64::INFINITY, |shortest, delay| delay.min(shortest));
        if shortest < horizon / MAX_STEPS || exact.copies.iter().any(|pole| pole.re > 0.0) {
            return self.rational_step(horizon, points);
        }
        let ringing = self.poles.iter().filter(|pole| pole.im > 10.0 * pole.re.abs());
        let fine = ringing.fold(self.delay() / 100.0, |fine, pole| fine.min(TURN / pole.im));
        let wanted = (horizon / delay_points as f64).min(fine).max(horizon / MAX_STEPS);
        let h = shortest / (shortest / wanted).ceil();
        let values = exact.step(h, (horizon / h).ceil() as usize)?;
        let final_value = self.final_value()?;
        Ok(Step { times: (0..values.len()).map(|k| k as f64 * h).collect(), values, final_value })
    }
}

impl DelayLoop {
    /// The step response at multiples of `h`, which is at most the shortest delay. Each step is exact for a held
    /// input, and each delay delivers the exact mean of what entered it, so jumps and stiff kicks keep their area.
    fn step(&self, h: f64, count: usize) -> Result<Vec<Mat>> {
        let StateSpace { a, b, c, d, time } = self.system.balanced().0;
        let (n, q, (outputs, inputs)) = (a.nrows(), self.delays.len(), d.shape());
        // Extra states take the mean over one step of the signals that enter the delays.
        let a = blocks(&[&[&a, &Mat::zeros(n, q)], &[&(part(&c, (0, 0), (q, n)) / h), &Mat::zeros(q, q)]]);
        let b = blocks(&[&[&b], &[&(part(&d, (0, 0), (q, inputs)) / h)]]);
        let (a, b) = StateSpace { a, b, ..StateSpace::constant(Mat::zeros(0, 0), time) }.hold(h)?;
        let map = blocks(&[
            &[&part(&a, (0, 0), (n + q, n)), &b],
            &[&c.rows(q, outputs - q).into(), &d.rows(q, outputs - q).into()],
        ]);
        let m = inputs - q;
        let mut now = blocks(&[&[&Mat::zeros(n + q, m)], &[&Mat::identity(m, m)]]);
        // The means of each step in turn, each as a matrix of delays by inputs.
        let (mut means, mut values) = (Vec::<f64>::new(), Vec::with_capacity(count + 1));
        let lags: Vec<_> =
            self.delays.iter().map(|delay| delay / h + 1e-9).map(|lag| (lag as usize, lag.fract())).collect();
        let mut next = Mat::zeros(map.nrows(), m);
        for k in 0..=count {
            for ((i, &(whole, share)), j) in
                lags.iter().enumerate().flat_map(|lag| (0..m).map(move |j| (lag, j)))
            {
                let mean =
                    |back: usize| k.checked_sub(back).map_or(0.0, |then| means[(then * m + j) * q + i]);
                now[(n + i, j)] = (1.0 - share) * mean(whole) + share * mean(whole + 1);
            }
            next.gemm(1.0, &map, &now, 0.0);
            if crate::linalg::norm_max(&next) > 1e100 {
                break;
            }
            now.rows_mut(0, n).copy_from(&next.rows(0, n));
            means.extend(next.rows(n, q).iter());
            values.push(next.rows(n + q, outputs - q).into());
        }
        Ok(values)
    }
}

impl Step {
    /// At most about `points` of its points.
    fn thinned(self, points: usize) -> Self {
        let stride = (self.times.len() / points).max(1);
        let (times, values) = self.times.into_iter().zip(self.values).step_by(stride).unzip();
        Self { times, values, ..self }
    }
}
