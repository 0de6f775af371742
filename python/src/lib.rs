//! `eigenloop._core`: the library's calls and its program, for the Python package. It holds no numerics.

mod task;
mod values;

#[pyo3::pymodule]
mod _core {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::task::Task;
    #[pymodule_export]
    use super::values::Sparse;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `eigenloop` program, and gives its exit code.
    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| eigenloop::cli::run(arguments))
    }
}
