//! A controller together with the sign of its feedback.

use nalgebra::DMatrix;

use super::system::check;
use super::{StateSpace, Time};
use crate::linalg::{Mat, block_diagonal, blocks, norm_max, part, power_of_two, svd};
use crate::{Error, Result};

/// How a controller K is connected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Feedback {
    /// `u = K y`, with no hidden minus sign.
    #[default]
    Positive,
    /// `u = K (r − y)`.
    Negative,
}

impl Feedback {
    /// The factor of y in the controller's input.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Positive { 1.0 } else { -1.0 }
    }
}

/// The gains of `Kp + Ki/s + Kd s/(Tf s + 1)`, each inputs by outputs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pid {
    /// The proportional gain.
    pub kp: DMatrix<f64>,
    /// The integral gain.
    pub ki: DMatrix<f64>,
    /// The derivative gain; zero for a PI controller.
    pub kd: DMatrix<f64>,
    /// The time constant of the derivative's filter; `None` for a PI controller.
    pub tf: Option<f64>,
}

/// A controller, and the sign with which it closes the loop.
#[derive(Clone, Debug, PartialEq)]
pub struct Controller {
    pub(crate) system: StateSpace,
    pub(crate) feedback: Feedback,
    pub(crate) pid: Option<Pid>,
}

impl Controller {
    /// The controller `system`, connected as `feedback` says.
    pub fn new(system: StateSpace, feedback: Feedback) -> Self {
        Self { system, feedback, pid: None }
    }

    /// K, as a system.
    pub fn system(&self) -> &StateSpace {
        &self.system
    }

    /// How K is connected.
    pub fn feedback(&self) -> Feedback {
        self.feedback
    }

    /// The same K as PID gains, if it was designed or written so.
    pub fn pid(&self) -> Option<&Pid> {
        self.pid.as_ref()
    }

    /// The number of states.
    pub fn order(&self) -> usize {
        self.system.order()
    }

    /// `[[Ak, Bk], [Ck, Dk]]` as it acts on y itself: negative feedback turns the signs of Bk and Dk.
    pub(crate) fn gain(&self) -> Mat {
        let (StateSpace { a, b, c, d, .. }, sign) = (&self.system, self.feedback.sign());
        blocks(&[&[a, &(b * sign)], &[c, &(d * sign)]])
    }

    /// The inverse of [`Self::gain`].
    pub(crate) fn from_gain(gain: &Mat, order: usize, time: Time, feedback: Feedback) -> Self {
        let (k, u, y) = (order, gain.nrows() - order, gain.ncols() - order);
        // Adding zero turns −0 into 0.
        let signed = |m: Mat| m.map(|v| v * feedback.sign() + 0.0);
        let (a, b) = (part(gain, (0, 0), (k, k)), signed(part(gain, (0, k), (k, y))));
        let (c, d) = (part(gain, (k, 0), (u, k)), signed(part(gain, (k, k), (u, y))));
        Self::new(StateSpace { a, b, c, d, time }, feedback)
    }

    /// The controller that closes the same loop when it is connected as `feedback` says.
    pub(crate) fn with_feedback(&self, feedback: Feedback) -> Self {
        let sign = self.feedback.sign() * feedback.sign();
        let pid = self.pid.clone().map(|Pid { kp, ki, kd, tf }| Pid {
            kp: kp * sign,
            ki: ki * sign,
            kd: kd * sign,
            tf,
        });
        Self { pid, ..Self::from_gain(&self.gain(), self.order(), self.system.time, feedback) }
    }

    /// `Kp + Ki/s + Kd s/(Tf s + 1)`, realized with no idle state. In discrete time `1/s` stands for the
    /// forward sum `dt/(z − 1)` in the integral, and the filter's pole is `exp(−dt/Tf)`.
    pub fn from_pid(
        kp: DMatrix<f64>,
        ki: DMatrix<f64>,
        kd: DMatrix<f64>,
        tf: Option<f64>,
        time: Time,
        feedback: Feedback,
    ) -> Result<Self> {
        for (name, gain) in [("Kp", &kp), ("Ki", &ki), ("Kd", &kd)] {
            check(name, &gain.clone().into(), kp.shape(), "the shape of Kp, inputs by outputs")?;
        }
        let has_derivative = norm_max(&kd) > 0.0;
        let filter = match tf {
            Some(tf) if tf.is_finite() && tf > 0.0 => tf,
            None if !has_derivative => 1.0,
            _ => return Err(Error::invalid("Tf", "a derivative needs a positive filter time constant Tf")),
        };
        let ((ci, bi), (cd, bd)) = (factors(&ki)?, factors(&kd)?);
        let (integrator, lag) = (Section::integrator(time), Section::derivative(time, filter));
        let diagonal = |n, pole| Mat::identity(n, n) * pole;
        let a = block_diagonal(&diagonal(bi.nrows(), integrator.pole), &diagonal(bd.nrows(), lag.pole));
        let b = blocks(&[&[&(bi * integrator.input)], &[&(bd * lag.input)]]);
        let c = blocks(&[&[&(ci * integrator.output), &(cd * lag.output)]]);
        let system = StateSpace::new(a, b, c, &kp + &kd * lag.direct, time)?;
        Ok(Self { system, feedback, pid: Some(Pid { kp, ki, kd, tf }) })
    }
}

/// The first-order system `direct + output · input/(s − pole)`.
pub(crate) struct Section<T = f64> {
    pub pole: T,
    pub input: T,
    pub output: T,
    pub direct: T,
}

impl Section {
    pub fn integrator(time: Time) -> Self {
        Self { pole: time.boundary(), input: time.dt().unwrap_or(1.0), output: 1.0, direct: 0.0 }
    }

    /// `s/(Tf s + 1)`, or its step-invariant sampled form.
    pub fn derivative(time: Time, tf: f64) -> Self {
        let pole = time.dt().map_or(-1.0 / tf, |dt| (-dt / tf).exp());
        Self { pole, input: time.boundary() - pole, output: -1.0 / tf, direct: 1.0 / tf }
    }
}

/// `gain = left · right` with the least inner size, since an idle integrator is a pole on the boundary.
fn factors(gain: &Mat) -> Result<(Mat, Mat)> {
    let used: Vec<_> = (0..gain.ncols()).filter(|&j| gain.column(j).amax() > 0.0).collect();
    let columns = gain.select_columns(&used);
    let picker = Mat::from_fn(used.len(), gain.ncols(), |i, j| f64::from(used[i] == j));
    // Rank is judged after scaling, so that the signals' units do not decide it.
    let mut scaled = columns.clone();
    scaled.column_iter_mut().for_each(|mut column| column /= column.amax());
    let sizes: Vec<_> = scaled.row_iter().map(|row| power_of_two(row.amax())).collect();
    scaled.row_iter_mut().zip(&sizes).for_each(|(mut row, size)| row /= *size);
    let singular = svd(&scaled, false)?;
    let rank = singular.values.iter().filter(|v| **v > 1e-13 * singular.values[0]).count();
    if rank == used.len() {
        return Ok((columns, picker));
    }
    let basis = singular.u.columns(0, rank);
    let left = Mat::from_fn(gain.nrows(), rank, |i, j| basis[(i, j)] * sizes[i]);
    Ok((left, Mat::from_fn(rank, gain.nrows(), |i, j| basis[(j, i)] / sizes[j]) * gain))
}
