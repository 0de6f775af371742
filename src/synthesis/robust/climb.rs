//! Climbing a function of the unit cube to a local maximum, by a projected quasi-Newton method on differences.
//!
//! A goal is the largest of several smooth functions, so its kinks are valleys, which a climb leaves at once.

use crate::Result;
use crate::linalg::{Mat, Vector};

const MOST_STEPS: usize = 40;
/// The step of a difference: far above the noise of a measure, and far below the width of a peak.
const DIFFERENCE: f64 = 1e-6;
/// The first step's length, and the factors by which a step grows while it gains and shrinks until it does.
const FIRST_STEP: f64 = 0.1;
const GROWTH: f64 = 2.5;
const SHRINKING: f64 = 0.25;
const MOST_TRIALS: usize = 8;
/// A step that gains less than this share of the height ends the climb.
const LEAST_GAIN: f64 = 1e-8;

pub(super) type Height<'a> = &'a (dyn Fn(&[f64]) -> Result<f64> + Sync);

#[derive(Clone)]
pub(super) struct Spot {
    pub point: Vec<f64>,
    pub height: f64,
}

impl Spot {
    pub fn at(point: Vec<f64>, height: Height<'_>) -> Result<Self> {
        Ok(Self { height: height(&point)?, point })
    }

    pub fn higher(self, other: Self) -> Self {
        if other.height > self.height { other } else { self }
    }

    fn moved(&self, step: &Vector, height: Height<'_>) -> Result<Self> {
        let point: Vec<_> =
            self.point.iter().zip(step).map(|(own, step)| (own + step).clamp(0.0, 1.0)).collect();
        if point == self.point { Ok(self.clone()) } else { Self::at(point, height) }
    }

    /// The slopes, with zero where a face is in the way. A jump to a point with no value is no slope.
    fn slopes(&self, height: Height<'_>) -> Result<Vector> {
        let slope = |(axis, own): (usize, &f64)| {
            let (mut point, step) = (self.point.clone(), if *own < 0.5 { DIFFERENCE } else { -DIFFERENCE });
            point[axis] += step;
            let slope = (height(&point)? - self.height) / step;
            let is_blocked = *own == 0.0 && slope < 0.0 || *own == 1.0 && slope > 0.0;
            Ok(if is_blocked || !slope.is_finite() { 0.0 } else { slope })
        };
        self.point.iter().enumerate().map(slope).collect::<Result<Vec<_>>>().map(Vector::from)
    }

    /// The best point that was tried along a direction.
    fn along(&self, mut step: Vector, height: Height<'_>) -> Result<Self> {
        let mut best = self.moved(&step, height)?;
        let gains = best.height > self.height;
        for _ in 0..MOST_TRIALS {
            step *= if gains { GROWTH } else { SHRINKING };
            let next = self.moved(&step, height)?;
            let is_done = if gains { next.height <= best.height } else { next.height > self.height };
            best = best.higher(next);
            if is_done {
                break;
            }
        }
        Ok(best)
    }

    /// The top of its hill.
    pub fn climbed(mut self, height: Height<'_>) -> Result<Self> {
        let (mut metric, mut last) = (None::<Mat>, None::<(Vector, Vector)>);
        for _ in 0..MOST_STEPS {
            let slopes = if self.height.is_finite() { self.slopes(height)? } else { break };
            if slopes.iter().all(|slope| *slope == 0.0) {
                break;
            }
            metric = last.and_then(|(step, old)| updated(metric, &step, &old, &slopes));
            let step =
                metric.as_ref().map_or(&slopes * (FIRST_STEP / slopes.amax()), |metric| metric * &slopes);
            // Most goals are worst at a corner, which a walk along the slopes would reach one face at a time.
            let corner =
                self.moved(&slopes.map(|slope| if slope == 0.0 { 0.0 } else { slope.signum() }), height)?;
            let next = self.along(step, height)?.higher(corner);
            let (gain, step) = (
                next.height - self.height,
                Vector::from(next.point.clone()) - Vector::from(self.point.clone()),
            );
            (self, last) = (self.higher(next), Some((step, slopes)));
            if gain.is_nan() || gain <= LEAST_GAIN * self.height.abs() {
                break;
            }
        }
        Ok(self)
    }
}

/// The BFGS update of the inverse Hessian; `None` if the hill is not concave there, or the faces in the way have changed.
fn updated(metric: Option<Mat>, step: &Vector, old: &Vector, new: &Vector) -> Option<Mat> {
    let (change, n) = (old - new, step.len());
    let curvature = Some(step.dot(&change)).filter(|curvature| *curvature > 0.0)?;
    old.iter().zip(new).all(|(old, new)| (*old == 0.0) == (*new == 0.0)).then_some(())?;
    let metric = metric.unwrap_or_else(|| Mat::identity(n, n) * (curvature / change.norm_squared()));
    let projector = Mat::identity(n, n) - step * change.transpose() / curvature;
    Some(&projector * metric * projector.transpose() + step * step.transpose() / curvature)
}
