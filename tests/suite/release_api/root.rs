//! `eigenloop`, as released.

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};

use eigenloop::lti::Plant;
use eigenloop::nalgebra::DMatrix;
use eigenloop::{Breakdown, Error, Matrix, Result};

use super::Data;

implements!(Breakdown: Data + Copy + Display + Eq + std::error::Error);
implements!(Error: From<Breakdown>);

implements!(Error: Debug + Display + Send + Sync + Unpin + std::error::Error);
variants! { Error {
    Shape { matrix: String, rows: usize, cols: usize, expected: String },
    NotFinite { matrix: String, row: usize, col: usize }, Invalid { what: String, problem: String }, IllPosed,
    TooLarge { what: String, size: u64, limit: u64, cure: String },
    File { path: PathBuf, line: Option<usize>, problem: String },
    Write { path: PathBuf, source: std::io::Error }, Breakdown(Breakdown),
}}
const _: fn(&Error) -> bool = Error::is_bad_input;

implements!(Matrix: Data + From<DMatrix<f64>>);
generic!([A: IntoIterator<Item = (usize, usize, f64)>] fn(usize, usize, A) -> Matrix = Matrix::sparse);
const _: fn(usize, usize) -> Matrix = Matrix::zeros;
const _: fn(&Matrix) -> (usize, usize) = Matrix::shape;
const _: fn(&Matrix) -> Box<dyn Iterator<Item = (usize, usize, f64)> + '_> = |m| Box::new(m.entries());
const _: fn(&Matrix) -> DMatrix<f64> = Matrix::to_dense;

// Exported here too.
generic!([A: AsRef<Path>] fn(A) -> Result<Plant> = eigenloop::read_plant);
const _: fn(eigenloop::Controller) -> eigenloop::lti::Controller = |same| same;
const _: fn(eigenloop::Plant) -> eigenloop::lti::Plant = |same| same;
const _: fn(eigenloop::StateSpace) -> eigenloop::lti::StateSpace = |same| same;
const _: fn(eigenloop::Method) -> eigenloop::synthesis::Method = |same| same;
const _: fn(eigenloop::Objective) -> eigenloop::synthesis::Objective = |same| same;
const _: fn(eigenloop::Synthesis) -> eigenloop::synthesis::Synthesis = |same| same;
const _: fn(eigenloop::Design) -> eigenloop::synthesis::Design = |same| same;
const _: fn(eigenloop::Job) -> eigenloop::synthesis::Job = |same| same;
const _: fn(eigenloop::nalgebra::DMatrix<f64>) -> nalgebra::DMatrix<f64> = |same| same;

generic!([T] fn(Result<T>) -> std::result::Result<T, Error> = |same| same);
generic!([T, E] fn(Result<T, E>) -> std::result::Result<T, E> = |same| same);
