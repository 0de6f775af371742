//! Sampling of continuous systems, and simulation of sampled ones.

use nalgebra::DMatrix;

use super::system::check_time;
use super::{Plant, StateSpace, Time};
use crate::linalg::{self, Mat, Vector, blocks, mul, part};
use crate::{Error, Result};

/// How a continuous system becomes a discrete one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampling {
    /// Exact for an input that is held between samples. The states keep their meaning.
    ZeroOrderHold,
    /// `s = (2/dt) (z − 1)/(z + 1)`, which keeps stability and the H∞ norm.
    Tustin,
}

impl StateSpace {
    /// The discrete system with the sample time `dt`.
    ///
    /// # Errors
    /// If the system is discrete already, or has a pole at `2/dt` under Tustin's rule.
    pub fn sample(&self, dt: f64, sampling: Sampling) -> Result<Self> {
        let time = Time::Discrete { dt };
        check_time(time)?;
        if self.time.is_discrete() && self.order() > 0 {
            return Err(Error::invalid(
                "dt",
                "the system is discrete already, so it cannot be sampled again",
            ));
        }
        let Self { a, b, c, d, .. } = self;
        match sampling {
            Sampling::ZeroOrderHold => {
                let (a, b) = self.hold(dt)?;
                Self::new(a, b, c.clone(), d.clone(), time)
            }
            Sampling::Tustin => {
                let identity = Mat::identity(self.order(), self.order());
                let inverse = linalg::inverse(&(&identity - a * (0.5 * dt))).ok_or_else(|| {
                    Error::invalid("dt", "Tustin's rule fails on a pole at 2/dt; change the sample time")
                })?;
                let (input, output) = (mul(&inverse, b) * dt, mul(c, &inverse));
                let direct = d + mul(c, &input) * 0.5;
                Self::new(identity + mul(&inverse, a) * dt, input, output, direct, time)
            }
        }
    }

    /// The matrices that carry the state and a held input over the time `dt`.
    pub(crate) fn hold(&self, dt: f64) -> Result<(Mat, Mat)> {
        let (n, m) = self.b.shape();
        // A large B would only add squarings.
        let size = linalg::power_of_two(linalg::norm_max(&self.b) * dt);
        let joined = blocks(&[&[&(&self.a * dt), &(&self.b * (dt / size))], &[&Mat::zeros(m, n + m)]]);
        let moved = linalg::exponential(&joined)?;
        Ok((part(&moved, (0, 0), (n, n)), part(&moved, (0, n), (n, m)) * size))
    }

    /// The outputs of a discrete system that starts at rest. Inputs and outputs have a column for each sample.
    pub fn simulate(&self, inputs: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        if !self.time.is_discrete() && self.order() > 0 {
            return Err(Error::invalid("the system", "it is continuous; sample it before simulating it"));
        }
        if inputs.nrows() != self.inputs() {
            let expected = format!("it must have {} rows, one for each input", self.inputs());
            return Err(Error::shape("the input signal", inputs.shape(), expected));
        }
        let (mut state, mut outputs) = (Vector::zeros(self.order()), &self.d * inputs);
        for (input, mut output) in inputs.column_iter().zip(outputs.column_iter_mut()) {
            output += &self.c * &state;
            state = &self.a * state + &self.b * input;
        }
        Ok(outputs)
    }
}

impl Plant {
    /// The plant behind a zero-order hold on u and w. A delay is sampled exactly, with a state for each past
    /// input that it holds.
    ///
    /// # Errors
    /// If it is discrete already, has over 5,000 states, or has delays of over a million samples.
    pub fn sample(&self, dt: f64) -> Result<Self> {
        self.check_dense()?;
        // The exponential holds several powers of the matrix [A B; 0 0].
        let side = self.order() + self.blocks.b1.cols() + self.inputs();
        Error::check_memory("sampling", 10 * side * side, "reduce the model")?;
        if let Some(delayed) = &self.delayed {
            return Ok(self.naming(delayed.held(dt)?, delayed.core.order()));
        }
        let plant = self.dense();
        let ((z, w), (u, y)) = (plant.d11.shape(), plant.gain_shape());
        let (inputs, outputs): (Vec<_>, Vec<_>) = ((0..w + u).collect(), (0..z + y).collect());
        let sampled = plant.joined().sample(dt, Sampling::ZeroOrderHold)?;
        let plant = sampled.partition(inputs.split_at(w).into(), outputs.split_at(z).into()).to_plant()?;
        Ok(Self { labels: self.labels.clone(), ..plant })
    }
}
