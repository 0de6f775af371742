//! Python's values to documents and back. Arrays cross as arrays.

use eigenloop::Matrix;
use eigenloop::formats::{Document, Item};
use eigenloop::nalgebra::DMatrix;
use numpy::ndarray::{Array2, ShapeBuilder};
use numpy::{Complex64, IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString};

/// The rows, the columns and the values of a sparse matrix's entries.
type Entries<'py> = (Bound<'py, PyArray1<usize>>, Bound<'py, PyArray1<usize>>, Bound<'py, PyArray1<f64>>);

/// A sparse matrix on its way in or out.
#[pyclass(frozen, module = "eigenloop._core")]
pub struct Sparse(Matrix);

#[pymethods]
impl Sparse {
    #[new]
    fn new(
        shape: (usize, usize),
        rows: PyReadonlyArray1<'_, usize>,
        columns: PyReadonlyArray1<'_, usize>,
        values: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<Self> {
        let (rows, columns, values) = (rows.as_array(), columns.as_array(), values.as_array());
        let entries = || rows.iter().zip(&columns).zip(&values).map(|((i, j), value)| (*i, *j, *value));
        if entries().any(|(i, j, _)| i >= shape.0 || j >= shape.1) {
            return Err(PyValueError::new_err("an entry lies outside the matrix"));
        }
        Ok(Self(Matrix::sparse(shape.0, shape.1, entries())))
    }

    #[getter]
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn entries<'py>(&self, py: Python<'py>) -> Entries<'py> {
        let (rows, columns, values): (Vec<_>, Vec<_>, Vec<_>) = self.0.entries().collect();
        (rows.into_pyarray(py), columns.into_pyarray(py), values.into_pyarray(py))
    }
}

/// It takes only what `eigenloop._convert` makes, which is also of bounded depth.
pub fn document(value: &Bound<'_, PyAny>) -> PyResult<Document> {
    let item = if value.is_none() {
        Item::Null
    } else if let Ok(flag) = value.cast::<PyBool>() {
        Item::Flag(flag.is_true())
    } else if let Ok(whole) = value.cast::<PyInt>() {
        whole.extract().map(Item::Whole).or_else(|_| whole.extract().map(Item::Number))?
    } else if let Ok(number) = value.cast::<PyFloat>() {
        Item::Number(number.value())
    } else if let Ok(text) = value.cast::<PyString>() {
        Item::Text(text.extract()?)
    } else if let Ok(list) = value.cast::<PyList>() {
        Item::List(list.iter().map(|item| document(&item)).collect::<PyResult<_>>()?)
    } else if let Ok(keys) = value.cast::<PyDict>() {
        Item::Object(
            keys.iter()
                .map(|(key, value)| Ok((key.extract()?, document(&value)?)))
                .collect::<PyResult<_>>()?,
        )
    } else {
        array(value)?
    };
    Ok(item.into())
}

fn array(value: &Bound<'_, PyAny>) -> PyResult<Item> {
    if let Ok(numbers) = value.extract::<PyReadonlyArray1<'_, f64>>() {
        Ok(Item::Numbers(numbers.as_array().to_vec()))
    } else if let Ok(matrix) = value.extract::<PyReadonlyArray2<'_, f64>>() {
        let matrix = matrix.as_array();
        Ok(Item::Matrix(Box::new(
            DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)]).into(),
        )))
    } else if let Ok(roots) = value.extract::<PyReadonlyArray1<'_, Complex64>>() {
        Ok(Item::Roots(roots.as_array().to_vec()))
    } else if let Ok(sparse) = value.cast::<Sparse>() {
        Ok(Item::Matrix(Box::new(sparse.get().0.clone())))
    } else {
        Err(PyTypeError::new_err(format!("{} cannot be handed to eigenloop", value.get_type())))
    }
}

/// NaN is a missing value, as it is in JSON.
pub fn object(py: Python<'_>, document: Document) -> PyResult<Bound<'_, PyAny>> {
    match Item::from(document) {
        Item::Flag(flag) => flag.into_bound_py_any(py),
        Item::Whole(count) => count.into_bound_py_any(py),
        Item::Text(text) => text.into_bound_py_any(py),
        Item::Number(number) => Some(number).filter(|number| !number.is_nan()).into_bound_py_any(py),
        Item::Numbers(numbers) => numbers.into_pyarray(py).into_bound_py_any(py),
        Item::Roots(roots) => roots.into_pyarray(py).into_bound_py_any(py),
        Item::Matrix(matrix) if matrix.is_sparse() => Sparse(*matrix).into_bound_py_any(py),
        Item::Matrix(matrix) => {
            let by_columns = Array2::from_shape_vec(matrix.shape().f(), matrix.to_dense().data.into());
            by_columns
                .map_err(|error| PyValueError::new_err(error.to_string()))?
                .into_pyarray(py)
                .into_bound_py_any(py)
        }
        Item::List(items) => items
            .into_iter()
            .map(|item| object(py, item))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py),
        Item::Object(pairs) => {
            let keys = PyDict::new(py);
            pairs.into_iter().try_for_each(|(key, value)| keys.set_item(key, object(py, value)?))?;
            Ok(keys.into_any())
        }
        Item::Null => Ok(py.None().into_bound(py)),
        other => Err(PyTypeError::new_err(format!("{other:?} has no Python form"))),
    }
}
