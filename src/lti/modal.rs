//! A system in the coordinates of its modes.

use super::StateSpace;
use crate::linalg::{Matrix, RealModes, mul, real_modes};

impl StateSpace {
    /// With a block in A for each real pole and for each pair; `None` if the modes are nearly dependent.
    pub(crate) fn modal_form(&self) -> Option<Self> {
        let RealModes { blocks, basis, inverse } = real_modes(self.a.clone())?;
        let a = Matrix::sparse(self.order(), self.order(), blocks).to_dense();
        Some(Self { a, b: mul(&inverse, &self.b), c: mul(&self.c, &basis), ..self.clone() })
    }
}
