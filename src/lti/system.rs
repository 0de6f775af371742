//! A dense state-space system.

use nalgebra::DMatrix;

use super::Time;
use crate::linalg::{self, C64, CMat, Mat, Matrix, complex};
use crate::{Error, Result};

/// `dx/dt = A x + B u`, `y = C x + D u`, or its discrete counterpart. Shapes fit and entries are finite.
#[derive(Clone, Debug, PartialEq)]
pub struct StateSpace {
    pub(crate) a: Mat,
    pub(crate) b: Mat,
    pub(crate) c: Mat,
    pub(crate) d: Mat,
    pub(crate) time: Time,
}

/// Checks one matrix against the shape that the others give it, and for finite entries.
pub(super) fn check(name: &str, matrix: &Matrix, shape: (usize, usize), why: &str) -> Result<()> {
    if matrix.shape() != shape {
        let turned =
            if matrix.shape() == (shape.1, shape.0) { "; it would fit if it were transposed" } else { "" };
        let expected = format!("it must be {} × {} ({why}){turned}", shape.0, shape.1);
        return Err(Error::shape(name, matrix.shape(), expected));
    }
    match matrix.entries().find(|entry| !entry.2.is_finite()) {
        Some((row, col, _)) => Err(Error::NotFinite { matrix: name.into(), row: row + 1, col: col + 1 }),
        None => Ok(()),
    }
}

pub(super) fn check_time(time: Time) -> Result<()> {
    match time.dt() {
        Some(dt) if !(dt.is_finite() && dt > 0.0) => {
            Err(Error::invalid("dt", format!("the sample time is {dt}, but it must be positive and finite")))
        }
        _ => Ok(()),
    }
}

impl StateSpace {
    /// Checks the shapes, the entries and the sample time.
    pub fn new(
        a: DMatrix<f64>,
        b: DMatrix<f64>,
        c: DMatrix<f64>,
        d: DMatrix<f64>,
        time: Time,
    ) -> Result<Self> {
        let (n, outputs, inputs) = (a.nrows(), c.nrows(), b.ncols());
        check("A", &a.clone().into(), (n, n), "square")?;
        check("B", &b.clone().into(), (n, inputs), "a row for each state of A")?;
        check("C", &c.clone().into(), (outputs, n), "a column for each state of A")?;
        check("D", &d.clone().into(), (outputs, inputs), "the rows of C by the columns of B")?;
        check_time(time)?;
        Ok(Self { a, b, c, d, time })
    }

    /// The system `y = D u`, with no states.
    pub fn gain(d: DMatrix<f64>, time: Time) -> Result<Self> {
        Self::new(Mat::zeros(0, 0), Mat::zeros(0, d.ncols()), Mat::zeros(d.nrows(), 0), d, time)
    }

    /// The state matrix.
    pub fn a(&self) -> &DMatrix<f64> {
        &self.a
    }

    /// The input matrix.
    pub fn b(&self) -> &DMatrix<f64> {
        &self.b
    }

    /// The output matrix.
    pub fn c(&self) -> &DMatrix<f64> {
        &self.c
    }

    /// The feedthrough.
    pub fn d(&self) -> &DMatrix<f64> {
        &self.d
    }

    /// Continuous or discrete time.
    pub fn time(&self) -> Time {
        self.time
    }

    /// The number of states.
    pub fn order(&self) -> usize {
        self.a.nrows()
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.d.ncols()
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.d.nrows()
    }

    /// The eigenvalues of A, the least stable first.
    pub fn poles(&self) -> Result<Vec<C64>> {
        let mut poles = linalg::eigenvalues(&self.a)?;
        self.time.sort_poles(&mut poles);
        Ok(poles)
    }

    /// The transfer matrix `C (sI − A)⁻¹ B + D` at one point; `None` at a pole.
    pub fn at(&self, s: C64) -> Option<CMat> {
        let shifted = CMat::identity(self.order(), self.order()) * s - complex(&self.a);
        Some(complex(&self.c) * linalg::solve_complex(&shifted, &complex(&self.b))? + complex(&self.d))
    }

    /// The same system with its states scaled by powers of two, and the scales: `x = scale · x_balanced`.
    pub(crate) fn balanced(&self) -> (Self, Vec<f64>) {
        let mut system = self.clone();
        let scale = linalg::balance_system(&mut system.a, &mut system.b, &mut system.c);
        (system, scale)
    }
}
