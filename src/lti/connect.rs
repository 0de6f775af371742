//! Series, parallel and feedback connection.

use super::{Controller, DensePlant, Feedback, StateSpace, Time};
use crate::linalg::{Mat, block_diagonal, blocks, mul};
use crate::{Error, Result};

impl StateSpace {
    /// `next · self`: this system's output drives `next`. The states are those of `next`, then its own.
    pub fn series(&self, next: &Self) -> Result<Self> {
        let time = self.common_time(next, (next.outputs(), self.outputs()))?;
        Ok(Self { time, ..self.then(next) })
    }

    /// `self + other`. The states are its own, then those of `other`.
    pub fn parallel(&self, other: &Self) -> Result<Self> {
        let time = self.common_time(other, self.d.shape())?;
        let (b, c) = (blocks(&[&[&self.b], &[&other.b]]), blocks(&[&[&self.c, &other.c]]));
        Ok(Self { a: block_diagonal(&self.a, &other.a), b, c, d: &self.d + &other.d, time })
    }

    /// The loop from r to y, where `y = self · (r ± back · y)`. The states are its own, then those of `back`.
    ///
    /// # Errors
    /// [`Error::IllPosed`] if the two feedthroughs form an algebraic loop with no solution.
    pub fn feedback(&self, back: &Self, feedback: Feedback) -> Result<Self> {
        let time = self.common_time(back, (self.inputs(), self.outputs()))?;
        let (inputs, outputs): (Vec<_>, Vec<_>) =
            ((0..self.inputs()).collect(), (0..self.outputs()).collect());
        let plant = DensePlant { time, ..self.partition([&inputs, &inputs], [&outputs, &outputs]) };
        plant.close_with(&Controller::new(back.clone(), feedback))
    }

    /// The time that two systems share, after checking the second one's shape. A static gain fits any time.
    fn common_time(&self, other: &Self, (outputs, inputs): (usize, usize)) -> Result<Time> {
        if other.d.shape() != (outputs, inputs) {
            let expected = format!("it must be {outputs} × {inputs} (outputs by inputs) to fit the first");
            return Err(Error::shape("the second system", other.d.shape(), expected));
        }
        if self.order() > 0 && other.order() > 0 && self.time != other.time {
            return Err(Error::invalid(
                "the second system",
                "its sample time differs; give both the same dt",
            ));
        }
        Ok(if self.order() == 0 && other.order() > 0 { other.time } else { self.time })
    }

    /// [`Self::series`] for systems that are known to fit. Triangular state matrices stay triangular.
    pub(crate) fn then(&self, next: &Self) -> Self {
        let zero = Mat::zeros(self.order(), next.order());
        Self {
            a: blocks(&[&[&next.a, &mul(&next.b, &self.c)], &[&zero, &self.a]]),
            b: blocks(&[&[&mul(&next.b, &self.d)], &[&self.b]]),
            c: blocks(&[&[&next.c, &mul(&next.d, &self.c)]]),
            d: mul(&next.d, &self.d),
            time: self.time,
        }
    }

    /// The two systems side by side, with no connection.
    pub(crate) fn beside(&self, other: &Self) -> Self {
        let pairs = [(&self.a, &other.a), (&self.b, &other.b), (&self.c, &other.c), (&self.d, &other.d)];
        let [a, b, c, d] = pairs.map(|(first, second)| block_diagonal(first, second));
        Self { a, b, c, d, time: self.time }
    }

    /// `y = D u`, for a D that is known to be finite.
    pub(crate) fn constant(d: Mat, time: Time) -> Self {
        Self { a: Mat::zeros(0, 0), b: Mat::zeros(0, d.ncols()), c: Mat::zeros(d.nrows(), 0), d, time }
    }

    /// The system with only these outputs and inputs.
    pub(crate) fn select(&self, outputs: &[usize], inputs: &[usize]) -> Self {
        let (b, c) = (self.b.select_columns(inputs), self.c.select_rows(outputs));
        Self {
            a: self.a.clone(),
            b,
            c,
            d: self.d.select_rows(outputs).select_columns(inputs),
            time: self.time,
        }
    }

    /// The system whose transfer matrix is the transpose of this one's.
    pub(crate) fn transposed(&self) -> Self {
        let [a, b, c, d] = [&self.a, &self.c, &self.b, &self.d].map(Mat::transpose);
        Self { a, b, c, d, time: self.time }
    }

    /// The plant whose u and y are the last so many inputs and outputs.
    pub(crate) fn with_ports(&self, (u, y): (usize, usize)) -> DensePlant {
        let [inputs, outputs] = [self.inputs(), self.outputs()].map(|count| Vec::from_iter(0..count));
        self.partition(inputs.split_at(inputs.len() - u).into(), outputs.split_at(outputs.len() - y).into())
    }

    /// The plant whose w and u are these inputs, and whose z and y are these outputs.
    pub(crate) fn partition(&self, [w, u]: [&[usize]; 2], [z, y]: [&[usize]; 2]) -> DensePlant {
        let d = |outputs: &[usize], inputs: &[usize]| self.d.select_rows(outputs).select_columns(inputs);
        let ([b1, b2], [c1, c2]) =
            ([w, u].map(|i| self.b.select_columns(i)), [z, y].map(|i| self.c.select_rows(i)));
        let (d11, d12, d21, d22) = (d(z, w), d(z, u), d(y, w), d(y, u));
        DensePlant { a: self.a.clone(), b1, b2, c1, c2, d11, d12, d21, d22, time: self.time }
    }
}

impl DensePlant {
    /// The system from w and u to z and y.
    pub fn joined(&self) -> StateSpace {
        let (b, c) = (blocks(&[&[&self.b1, &self.b2]]), blocks(&[&[&self.c1], &[&self.c2]]));
        let d = blocks(&[&[&self.d11, &self.d12], &[&self.d21, &self.d22]]);
        StateSpace { a: self.a.clone(), b, c, d, time: self.time }
    }

    /// The plant with the loop under `gain` as its map from w to z. With no D22, its u then adds to that gain's output.
    pub fn under(&self, gain: &Mat) -> Result<Self> {
        let StateSpace { a, b: b1, c: c1, d: d11, .. } = self.close(gain)?;
        Ok(Self { a, b1, c1, d11, ..self.clone() })
    }

    /// The loop from w to z under a controller that is known to fit.
    pub fn close_with(&self, controller: &Controller) -> Result<StateSpace> {
        self.augmented(controller.order()).close(&controller.gain())
    }
}
