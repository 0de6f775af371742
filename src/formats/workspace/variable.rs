//! One variable of a workspace, whatever the format of its file.

use std::rc::Rc;

use super::names::{KEYS, is_wanted, may_name_period};
use super::tensor::Tensor;
use crate::formats::context::UNKNOWN_PERIOD;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits;
use crate::formats::reader::Reader;
use crate::formats::tree::{Value, canonical};
use crate::linalg::{C64, Matrix};
use crate::text::printable;

pub(in crate::formats) struct Variable {
    pub(super) name: String,
    /// Its rows and columns, if it is an array of numbers with at most two axes. It need not be decoded for that.
    pub(super) shape: Option<(usize, usize)>,
    /// Whether it is stored as complex numbers, even if they are all real.
    pub(super) is_complex: bool,
    pub(super) item: Item,
}

/// Which variables are decoded. The others may have any size.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    /// Those whose names may stand for a part of a plant or a gain.
    Matrices,
    /// Complex arrays, and real vectors.
    Response,
}

pub(super) enum Item {
    /// A real matrix, and whether it has one axis only.
    Array(Rc<Matrix>, bool),
    /// An array that is complex, or has more than two axes.
    Tensor(Rc<Tensor>),
    Text(String),
    Struct(Vec<Variable>),
    /// A struct that is too large to unpack.
    LargeStruct,
    /// An object of this class, whose content only its maker can read.
    Object(String),
    /// What it is, such as "a range".
    Unusable(&'static str),
    /// Why it could not be decoded. That matters only if it turns out to be a part of the plant.
    Broken {
        line: Option<usize>,
        problem: String,
    },
}

impl Item {
    pub const UNREAD: Self = Self::Unusable("not read");
    /// A sparse matrix in an NPZ file, whose shape only Python can read.
    pub const PICKLED: &str = "a SciPy sparse matrix (save its `.toarray()`)";

    pub fn matrix(matrix: impl Into<Matrix>) -> Self {
        Self::Array(Rc::new(matrix.into()), false)
    }

    pub fn numbers(tensor: Tensor) -> Self {
        match tensor.as_real_matrix() {
            Some(matrix) => Self::Array(Rc::new(matrix.into()), tensor.sizes.len() == 1),
            None => Self::Tensor(Rc::new(tensor)),
        }
    }

    pub fn as_matrix(&self) -> Option<&Matrix> {
        if let Self::Array(matrix, _) = self { Some(matrix) } else { None }
    }

    pub fn may_be_nonzero(&self) -> bool {
        matches!(self, Self::Broken { .. }) || self.as_matrix().is_some_and(|matrix| !matrix.is_zero())
    }
}

/// What a file says of an array before its data.
pub(super) struct Declared<'a> {
    pub name: &'a str,
    pub shape: Option<(usize, usize)>,
    pub is_logical: bool,
    pub is_complex: bool,
}

impl Declared<'_> {
    /// The variable, which `decode` is asked for only if its content may matter.
    pub fn read(
        self,
        reader: &mut Reader,
        scope: Scope,
        decode: impl FnOnce(&mut Reader) -> Parsed<Item>,
    ) -> Parsed<Variable> {
        let is_skipped = reader.options.ignores(self.name) || !self.is_in(scope);
        let decoded = if is_skipped { Ok(Item::UNREAD) } else { decode(reader) };
        let item = match decoded.and_then(|item| self.checked(reader, item)) {
            Err(Fault::Here { line, problem }) => Item::Broken { line, problem },
            other => other?,
        };
        Ok(Variable { name: self.name.into(), shape: self.shape, is_complex: self.is_complex, item })
    }

    fn is_in(&self, scope: Scope) -> bool {
        match scope {
            Scope::Matrices => is_wanted(self.name, self.shape),
            Scope::Response => self.is_complex || self.shape.is_some_and(|(rows, cols)| rows.min(cols) == 1),
        }
    }

    fn checked(&self, reader: &mut Reader, item: Item) -> Parsed<Item> {
        if self.is_logical && may_name_period(self.name) && item.may_be_nonzero() {
            return Err(Fault::new(UNKNOWN_PERIOD));
        }
        match &item {
            Item::Array(matrix, _) => reader.spend_on(matrix)?,
            Item::Tensor(tensor) => reader.spend(tensor.values.len())?,
            _ => {}
        }
        Ok(item)
    }
}

impl Variable {
    /// One that is not an array.
    pub(super) fn other(name: &str, item: Item) -> Self {
        Self { name: name.into(), shape: None, is_complex: false, item }
    }

    /// The key of a plant file that it is named after; empty if there is none.
    pub(super) fn key(&self) -> &'static str {
        canonical(KEYS, &self.name).unwrap_or_default()
    }

    /// Its length, if it is a real vector.
    pub(super) fn real_length(&self) -> Option<usize> {
        let (rows, cols) = self.shape.filter(|_| !self.is_complex)?;
        (rows.min(cols) == 1 && rows.max(cols) > 1).then_some(rows.max(cols))
    }

    /// Its numbers, whether real or complex.
    pub(super) fn tensor(&self) -> Parsed<Rc<Tensor>> {
        match &self.item {
            Item::Tensor(tensor) => Ok(tensor.clone()),
            Item::Array(matrix, _) => {
                let (rows, cols) = matrix.shape();
                limits::dense_size(rows, cols)?;
                Tensor::new(&[rows, cols], matrix.to_dense().iter().map(C64::from)).map(Rc::new)
            }
            Item::Broken { line, problem } => {
                Err(Fault::Here { line: *line, problem: problem.clone() }.within(&shown(&self.name)))
            }
            _ => Err(Fault::new(format!(
                "`{}` is not a full array of numbers; save it as one",
                shown(&self.name)
            ))),
        }
    }

    pub(super) fn value(&self) -> Parsed<Value<'static>> {
        let name = &self.name;
        let unusable = |what| {
            Err(Fault::new(format!(
                "`{name}` is {what}, but a real matrix is needed; replace it, or pass the option `ignore = {name}`"
            )))
        };
        match &self.item {
            Item::Array(matrix, flat) => Ok(Value::Array { matrix: matrix.clone(), flat: *flat }),
            Item::Text(text) => Ok(Value::Scalar(text.clone().into())),
            Item::Struct(_) | Item::LargeStruct | Item::Object(_) => unusable("a struct or an object"),
            Item::Tensor(tensor) if tensor.is_real() => unusable("an array with more than two axes"),
            Item::Tensor(_) => unusable("complex"),
            Item::Unusable(what) => unusable(what),
            Item::Broken { line, problem } => {
                Err(Fault::Here { line: *line, problem: problem.clone() }.within(name))
            }
        }
    }
}

/// The names of these variables as one value of the option `ignore`.
pub(super) fn ignore_list(variables: &[&Variable]) -> String {
    let mut names: Vec<_> = variables.iter().map(|variable| shown(&variable.name)).collect();
    names.sort();
    names.dedup();
    let list = names.join(",");
    if list.contains(' ') { format!("'{list}'") } else { list }
}

pub(super) fn shown(name: &str) -> String {
    name.chars().take(64).map(printable).collect()
}

pub(super) fn names<'v>(variables: impl Iterator<Item = &'v Variable>) -> String {
    let name =
        |(place, variable): (usize, &Variable)| if place < 60 { shown(&variable.name) } else { "…".into() };
    variables.take(61).enumerate().map(name).collect::<Vec<_>>().join(", ")
}
