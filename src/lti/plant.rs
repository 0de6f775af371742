//! The plant of a design problem, checked once and kept as sparse as it came.

use super::system::{check, check_time};
use super::{Controller, Delayed, DensePlant, StateSpace, Time, TimeUnit};
use crate::linalg::{Divisor, Matrix};
use crate::{Error, Result};

/// The most states or signals that are ever put in a dense matrix.
pub(super) const MOST_DENSE: usize = 5000;

/// The matrices of a plant:
///
/// ```text
/// dx/dt = A x  + B1 w  + B2 u
///     z = C1 x + D11 w + D12 u
///     y = C2 x + D21 w + D22 u
/// ```
///
/// A large sparse plant from a file may have `E dx/dt` on the left; see [`Self::descriptor`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Blocks {
    /// States by states.
    pub a: Matrix,
    /// States by disturbances w.
    pub b1: Matrix,
    /// States by controls u.
    pub b2: Matrix,
    /// Performance outputs z by states.
    pub c1: Matrix,
    /// Measurements y by states.
    pub c2: Matrix,
    /// z by w.
    pub d11: Matrix,
    /// z by u.
    pub d12: Matrix,
    /// y by w.
    pub d21: Matrix,
    /// y by u.
    pub d22: Matrix,
    /// The E of `E dx/dt`, if it was not divided out.
    pub(crate) e: Option<Divisor>,
}

impl Blocks {
    /// The five matrices that every plant has. The four D blocks start as zero.
    pub fn new<M: Into<Matrix>>(a: M, b1: M, b2: M, c1: M, c2: M) -> Self {
        let [a, b1, b2, c1, c2] = [a, b1, b2, c1, c2].map(Into::into);
        let zero = |c: &Matrix, b: &Matrix| Matrix::zeros(c.rows(), b.cols());
        let (d11, d12, d21, d22) = (zero(&c1, &b1), zero(&c1, &b2), zero(&c2, &b1), zero(&c2, &b2));
        Self { a, b1, b2, c1, c2, d11, d12, d21, d22, e: None }
    }

    /// A copy of the E of `E dx/dt = A x + …`; `None` for the identity. A file's E is divided out, unless it is not
    /// diagonal and has over 3,000 rows.
    pub fn descriptor(&self) -> Option<Matrix> {
        self.e.as_ref().map(|e| Matrix::from_sparse(e.matrix().clone()))
    }
}

/// What a plant is called and what its signals are called. None of it changes a number.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Labels {
    /// The plant's name.
    pub name: String,
    /// The unit of its times and frequencies.
    pub time_unit: TimeUnit,
    /// The values that a job gave its parameters for this plant.
    pub parameters: Vec<(String, f64)>,
    /// Names of the states. Each list of names is complete or empty.
    pub states: Vec<String>,
    /// Names of w.
    pub disturbances: Vec<String>,
    /// Names of u.
    pub inputs: Vec<String>,
    /// Names of z.
    pub performance: Vec<String>,
    /// Names of y.
    pub outputs: Vec<String>,
}

/// A plant whose shapes fit and whose entries are finite. A *plain* plant has only u and y.
#[derive(Clone, Debug, PartialEq)]
pub struct Plant {
    pub(crate) blocks: Blocks,
    pub(crate) time: Time,
    /// The true system from u to y, when `blocks` is only its Padé model.
    pub(crate) delayed: Option<Delayed>,
    /// Its name, time unit and signal names.
    pub labels: Labels,
}

impl Plant {
    /// Checks the shapes, the entries and the sample time. A plant has at most 5,000 u and as many y. Of w and
    /// of z it may have twice its order more.
    pub fn new(blocks: Blocks, time: Time) -> Result<Self> {
        let Blocks { a, b1, b2, c1, c2, d11, d12, d21, d22, e } = &blocks;
        let (n, w, u, z, y) = (a.rows(), b1.cols(), b2.cols(), c1.rows(), c2.rows());
        check("A", a, (e.as_ref().map_or(n, |e| e.matrix().nrows()), n), "square")?;
        check("B1", b1, (n, w), "a row for each state of A")?;
        check("B2", b2, (n, u), "a row for each state of A")?;
        check("C1", c1, (z, n), "a column for each state of A")?;
        check("C2", c2, (y, n), "a column for each state of A")?;
        check("D11", d11, (z, w), "the rows of C1 by the columns of B1")?;
        check("D12", d12, (z, u), "the rows of C1 by the columns of B2")?;
        check("D21", d21, (y, w), "the rows of C2 by the columns of B1")?;
        check("D22", d22, (y, u), "the rows of C2 by the columns of B2")?;
        check_time(time)?;
        let cure = "keep only the signals that matter";
        Error::check_limit("the number of inputs u or outputs y", u.max(y), MOST_DENSE, cure)?;
        Error::check_limit("the number of signals w or z", w.max(z), MOST_DENSE + 2 * n, cure)?;
        Ok(Self { blocks, time, delayed: None, labels: Labels { name: "plant".into(), ..Labels::default() } })
    }

    /// The plain plant that maps u to y as `system` does.
    pub fn plain(system: &StateSpace) -> Self {
        let (n, dense) = (system.order(), |m: &crate::linalg::Mat| Matrix::from(m.clone()));
        let (b1, c1) = (Matrix::zeros(n, 0), Matrix::zeros(0, n));
        let mut blocks = Blocks::new(dense(&system.a), b1, dense(&system.b), c1, dense(&system.c));
        blocks.d22 = dense(&system.d);
        let labels = Labels { name: "plant".into(), ..Labels::default() };
        Self { blocks, time: system.time, delayed: None, labels }
    }

    /// The matrices. With a delay they are those of a Padé model.
    pub fn blocks(&self) -> &Blocks {
        &self.blocks
    }

    /// Continuous or discrete time.
    pub fn time(&self) -> Time {
        self.time
    }

    /// The number of states.
    pub fn order(&self) -> usize {
        self.blocks.a.rows()
    }

    /// The number of controls u.
    pub fn inputs(&self) -> usize {
        self.blocks.b2.cols()
    }

    /// The number of measurements y.
    pub fn outputs(&self) -> usize {
        self.blocks.c2.rows()
    }

    /// Whether it has no w and no z.
    pub fn is_plain(&self) -> bool {
        self.blocks.d11.shape() == (0, 0)
    }

    /// The loop from w to z under `controller`. Its states are the plant's, then the controller's.
    ///
    /// # Errors
    /// If the controller does not fit, the loop is ill-posed, or the plant has over 5,000 states.
    pub fn close(&self, controller: &Controller) -> Result<StateSpace> {
        self.check_dense()?;
        self.check_controller(controller)?;
        self.dense().augmented(controller.order()).close(&controller.gain())
    }

    pub(crate) fn check_controller(&self, controller: &Controller) -> Result<()> {
        let system = controller.system();
        let shape = (self.inputs(), self.outputs());
        check(
            "the controller's D",
            &system.d.clone().into(),
            shape,
            "the plant's inputs u by its outputs y",
        )?;
        if system.order() > 0 && system.time != self.time {
            let problem = "its sample time differs from the plant's; give both the same dt";
            return Err(Error::invalid("the controller", problem));
        }
        Ok(())
    }

    /// Refuses a plant that is too large for [`Self::dense`].
    pub(crate) fn check_dense(&self) -> Result<()> {
        let cure = "reduce the model; only its analysis, design and plots keep it sparse";
        Error::check_limit("the order of a plant in dense form", self.order(), MOST_DENSE, cure)?;
        self.check_dense_width()
    }

    pub(crate) fn dense(&self) -> DensePlant {
        let Blocks { a, b1, b2, c1, c2, d11, d12, d21, d22, e } = &self.blocks;
        let [a, b1, b2, c1, c2, d11, d12, d21, d22] =
            [a, b1, b2, c1, c2, d11, d12, d21, d22].map(Matrix::to_dense);
        let [a, b1, b2] = [a, b1, b2].map(|m| e.iter().fold(m, |m, e| e.solve(false, m)));
        DensePlant { a, b1, b2, c1, c2, d11, d12, d21, d22, time: self.time }
    }
}
