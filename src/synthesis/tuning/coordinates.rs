//! The coordinates in which a descent moves. Each is like a logarithm, so that a step of 1 is a fair change of any
//! variable in any units, and decades take few steps.

use crate::eigopt::Bounds;

/// How one coordinate gives its variable.
#[derive(Clone, Copy, Debug)]
pub(super) enum Axis {
    /// `sign · exp(u)`, for a variable that keeps its sign.
    Exponential { sign: f64 },
    /// `size · sinh(u)`, which is linear through zero and exponential beyond its size.
    ThroughZero { size: f64 },
}

impl Axis {
    fn value(self, u: f64) -> f64 {
        match self {
            Self::Exponential { sign } => sign * u.exp(),
            Self::ThroughZero { size } => size * u.sinh(),
        }
    }

    fn rate(self, u: f64) -> f64 {
        match self {
            Self::Exponential { .. } => self.value(u),
            Self::ThroughZero { size } => size * u.cosh(),
        }
    }

    fn coordinate(self, value: f64) -> f64 {
        match self {
            Self::Exponential { .. } => value.abs().ln(),
            Self::ThroughZero { size } => (value / size).asinh(),
        }
    }
}

/// The axis and the finite range of each variable. The logarithms of free deadlines follow them.
#[derive(Clone, Debug)]
pub(super) struct Coordinates {
    pub axes: Vec<Axis>,
    pub ranges: Vec<(f64, f64)>,
}

impl Coordinates {
    /// The variables' values. They keep their ranges exactly, and one at a bound is that bound.
    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        let value = |((axis, &(low, high)), u): ((&Axis, &(f64, f64)), &f64)| {
            [low, high]
                .into_iter()
                .find(|end| axis.coordinate(*end) == *u)
                .unwrap_or(axis.value(*u).clamp(low, high))
        };
        self.axes.iter().zip(&self.ranges).zip(x).map(value).collect()
    }

    /// The derivative of each value.
    pub fn rates(&self, x: &[f64]) -> Vec<f64> {
        self.axes.iter().zip(x).map(|(axis, u)| axis.rate(*u)).collect()
    }

    /// The coordinates of the nearest values that are in range.
    pub fn of(&self, values: &[f64]) -> Vec<f64> {
        let each = self.axes.iter().zip(&self.ranges).zip(values);
        each.map(|((axis, (low, high)), value)| axis.coordinate(value.clamp(*low, *high))).collect()
    }

    /// The bounds on these coordinates and on so many more.
    pub fn bounds(&self, more: usize) -> Bounds {
        let mut bounds = Bounds::none(self.axes.len() + more);
        for (k, (axis, (low, high))) in self.axes.iter().zip(&self.ranges).enumerate() {
            let (first, second) = (axis.coordinate(*low), axis.coordinate(*high));
            (bounds.lower[k], bounds.upper[k]) = (first.min(second), first.max(second));
        }
        bounds
    }
}
