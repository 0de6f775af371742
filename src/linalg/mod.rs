//! Factorizations, eigenvalues and matrix equations. The only folder that names a backend.

mod backend;
mod balance;
mod dense;
mod dependence;
mod doubling;
mod equations;
mod exponential;
mod gramian_factor;
mod hamiltonian;
mod lanes;
mod matrix;
mod modes;
mod partial_eigen;
mod random;
mod resolvent;
mod schur;
mod sparse_cholesky;
mod sparse_lu;
mod tiny;
mod top_eigen;

pub use backend::*;
pub use balance::*;
pub use dense::*;
pub use dependence::*;
pub use doubling::*;
pub use equations::*;
pub use exponential::*;
pub use gramian_factor::*;
pub use hamiltonian::*;
pub use lanes::*;
pub use matrix::*;
pub use modes::*;
pub use partial_eigen::*;
pub use random::*;
pub use resolvent::*;
pub use schur::*;
pub use sparse_cholesky::*;
pub use sparse_lu::*;
pub use tiny::*;
pub use top_eigen::*;

pub type C64 = num_complex::Complex64;
pub type Mat = nalgebra::DMatrix<f64>;
pub type CMat = nalgebra::DMatrix<C64>;
pub type Vector = nalgebra::DVector<f64>;
pub type CVector = nalgebra::DVector<C64>;
