//! One variable of a workspace, whatever the format of its file.

use std::rc::Rc;

use super::names::{KEYS, UNREAD_MODEL, is_remark, is_wanted, may_name_period};
use super::tensor::Tensor;
use crate::formats::context::UNKNOWN_PERIOD;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits;
use crate::formats::reader::Reader;
use crate::formats::tree::canonical;
use crate::linalg::{C64, Mat, Matrix};
use crate::text::printable;

pub(super) struct Variable {
    /// That of a cell is its index, such as `{2}`, and that of a struct in an array is `(2)`.
    pub name: String,
    /// Its rows and columns, if it is an array of numbers with at most two axes. It need not be decoded for that.
    pub shape: Option<(usize, usize)>,
    /// Whether it is stored as complex numbers, even if they are all real.
    pub is_complex: bool,
    pub item: Item,
}

/// Which variables are decoded. The others may have any size.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    /// Those whose names may stand for a part of a plant or a gain, also in structs.
    Matrices,
    /// Those, and the models among objects, also in cells and arrays of structs.
    Models,
    /// The models, the complex arrays and the real vectors.
    Response,
    /// All that is in a model.
    Everything,
}

impl Scope {
    pub fn skips(self, reader: &Reader, name: &str) -> bool {
        if self == Self::Everything { is_remark(name) } else { reader.options.ignores(name) }
    }

    /// Whether what is inside a variable at this depth may matter.
    pub fn enters(self, reader: &Reader, name: &str, depth: usize) -> bool {
        let leads_there = |path: &str| path.trim().split(['.', '{', '(']).next() == Some(name);
        !self.skips(reader, name) && (depth > 0 || reader.options.variable.as_deref().is_none_or(leads_there))
    }
}

/// What a variable is that cannot serve as a matrix, and what to save in its place.
pub(super) type Flaw = (&'static str, &'static str);

pub(super) enum Item {
    /// A real matrix, and whether it has one axis only.
    Array(Rc<Matrix>, bool),
    /// An array that is complex, or has more than two axes.
    Tensor(Rc<Tensor>),
    Text(String),
    Struct(Vec<Variable>),
    /// A cell array, an array of structs or several texts, column by column.
    Cell {
        rows: usize,
        items: Vec<Variable>,
    },
    /// A struct or a cell array that is too large to unpack.
    LargeStruct,
    /// An object, with its fields if it was opened.
    Object {
        class: String,
        fields: Option<Vec<Variable>>,
    },
    Unusable(Flaw),
    /// Why it could not be decoded. That matters only if it turns out to be a part of the plant.
    Broken(Fault),
}

impl Item {
    pub const UNREAD: Self = Self::Unusable(("not read", "save it as a real matrix"));
    pub const COMPLEX: Flaw = ("complex", "save its real part if the rest is rounding, or else a real model");
    pub const MANY_AXES: Flaw = ("an array with more than two axes", "save one slice of it");
    pub const NOT_NUMBERS: Flaw = ("not an array of plain numbers", "save it as one");
    pub const PYTHON_OBJECT: Flaw = ("`None` or another Python object", "save numbers in its place");
    /// A sparse matrix in an NPZ file, whose shape only Python can read.
    pub const PICKLED: Flaw =
        ("a pickled SciPy sparse matrix", "save its `.toarray()`, or keep it sparse with `scipy.io.savemat`");

    pub fn matrix(matrix: impl Into<Matrix>) -> Self {
        Self::Array(Rc::new(matrix.into()), false)
    }

    pub fn number(value: f64) -> Self {
        Self::matrix(Mat::from_element(1, 1, value))
    }

    pub fn numbers(tensor: Tensor) -> Self {
        match tensor.as_real_matrix() {
            Some(matrix) => Self::Array(Rc::new(matrix.into()), tensor.sizes.len() == 1),
            None => Self::Tensor(Rc::new(tensor)),
        }
    }

    /// An object that is not opened.
    pub fn closed(class: String) -> Self {
        Self::Object { class, fields: None }
    }

    /// A model that could not be decoded. It is still one of the choices, so that no other is taken in its place.
    pub fn unread_model(why: Fault) -> Self {
        Self::Object {
            class: UNREAD_MODEL.into(),
            fields: Some(vec![Variable::other("", Self::Broken(why))]),
        }
    }

    pub fn cell(rows: usize, items: impl IntoIterator<Item = Self>) -> Self {
        let numbered = (1..).zip(items).map(|(k, item)| Variable::other(&format!("{{{k}}}"), item));
        Self::Cell { rows, items: numbered.collect() }
    }

    pub fn texts(texts: Vec<String>) -> Self {
        Self::cell(texts.len(), texts.into_iter().map(Self::Text))
    }

    /// The rows of a matrix of characters that is given column by column, without their padding.
    pub fn lines(by_columns: &str, rows: usize) -> Self {
        let mut lines = vec![String::new(); rows];
        (0..rows).cycle().zip(by_columns.chars()).for_each(|(row, c)| lines[row].push(c));
        Self::texts(lines.iter().map(|line| line.trim_end_matches([' ', '\0']).into()).collect())
    }

    /// Keeps a fault in this file until it matters.
    pub fn or_broken(item: Parsed<Self>) -> Parsed<Self> {
        item.or_else(
            |fault| if matches!(fault, Fault::Here { .. }) { Ok(Self::Broken(fault)) } else { Err(fault) },
        )
    }

    /// The same, once its size counts towards the limits.
    pub fn counted(self, reader: &mut Reader) -> Parsed<Self> {
        /// About how many numbers take the memory of one variable.
        const VARIABLE: usize = 20;
        let size = |item: &Self| VARIABLE + item.as_text().map_or(0, str::len);
        match &self {
            Self::Array(matrix, _) => reader.spend_on(matrix)?,
            Self::Tensor(tensor) => reader.spend(tensor.values.len())?,
            Self::Cell { items, .. } => reader.spend(items.iter().map(|own| size(&own.item)).sum())?,
            other => reader.spend(size(other))?,
        }
        Ok(self)
    }

    pub fn as_matrix(&self) -> Option<&Matrix> {
        if let Self::Array(matrix, _) = self { Some(matrix) } else { None }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The variables in a struct or a cell array.
    pub fn members(&self) -> &[Variable] {
        if let Self::Struct(members) | Self::Cell { items: members, .. } = self { members } else { &[] }
    }

    pub fn may_be_nonzero(&self) -> bool {
        matches!(self, Self::Broken(_)) || self.as_matrix().is_some_and(|matrix| !matrix.is_zero())
    }

    pub fn is_empty(&self) -> bool {
        match self {
            Self::Array(matrix, _) => matrix.rows().min(matrix.cols()) == 0,
            Self::Text(text) => text.is_empty(),
            Self::Struct(members) | Self::Cell { items: members, .. } => members.is_empty(),
            _ => false,
        }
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
        let is_skipped = scope.skips(reader, self.name) || !self.is_in(scope);
        let decoded = if is_skipped {
            Ok(Item::UNREAD)
        } else {
            decode(reader).and_then(|item| self.checked(reader, item))
        };
        Ok(Variable {
            name: self.name.into(),
            shape: self.shape,
            is_complex: self.is_complex,
            item: Item::or_broken(decoded)?,
        })
    }

    fn is_in(&self, scope: Scope) -> bool {
        match scope {
            Scope::Matrices | Scope::Models => is_wanted(self.name, self.shape),
            Scope::Response => self.is_complex || self.shape.is_some_and(|(rows, cols)| rows.min(cols) == 1),
            Scope::Everything => true,
        }
    }

    fn checked(&self, reader: &mut Reader, item: Item) -> Parsed<Item> {
        if self.is_logical && may_name_period(self.name) && item.may_be_nonzero() {
            return Err(Fault::new(UNKNOWN_PERIOD));
        }
        item.counted(reader)
    }
}

impl Variable {
    /// One that is not an array.
    pub fn other(name: &str, item: Item) -> Self {
        Self { name: name.into(), shape: None, is_complex: false, item }
    }

    pub fn of(name: &str, matrix: impl Into<Matrix>) -> Self {
        let matrix = matrix.into();
        Self { shape: Some(matrix.shape()), ..Self::other(name, Item::matrix(matrix)) }
    }

    /// The key of a plant file that it is named after; empty if there is none.
    pub fn key(&self) -> &'static str {
        canonical(KEYS, &self.name).unwrap_or_default()
    }

    /// Its length, if it is a real vector.
    pub fn real_length(&self) -> Option<usize> {
        let (rows, cols) = self.shape.filter(|_| !self.is_complex)?;
        (rows.min(cols) == 1 && rows.max(cols) > 1).then_some(rows.max(cols))
    }

    /// Its numbers, whether real or complex.
    pub fn tensor(&self) -> Parsed<Rc<Tensor>> {
        if let Item::Tensor(tensor) = &self.item {
            return Ok(tensor.clone());
        }
        let matrix = self.matrix()?;
        limits::dense_size(matrix.rows(), matrix.cols())?;
        Tensor::new(&[matrix.rows(), matrix.cols()], matrix.to_dense().iter().map(C64::from)).map(Rc::new)
    }

    pub fn matrix(&self) -> Parsed<&Rc<Matrix>> {
        if let Item::Array(matrix, _) = &self.item { Ok(matrix) } else { Err(self.no_matrix("")) }
    }

    /// Why it is no matrix. A further cure may follow the usual one.
    pub fn no_matrix(&self, or_else: &str) -> Fault {
        let name = shown(&self.name);
        let (what, cure) = match &self.item {
            Item::Broken(fault) if or_else.is_empty() => return fault.copy().within(&name),
            Item::Broken(fault) => return fault.copy().within(&name).and(or_else.trim_start_matches(", ")),
            Item::Tensor(tensor) if tensor.is_real() => Item::MANY_AXES,
            Item::Tensor(_) => Item::COMPLEX,
            Item::Unusable(Item::PYTHON_OBJECT) if self.key() == "dt" => {
                (Item::PYTHON_OBJECT.0, "save the sample time, or 0 for continuous time")
            }
            Item::Unusable(flaw) => *flaw,
            _ => Item::NOT_NUMBERS,
        };
        Fault::new(format!("`{name}` is {what}, but real numbers are needed; {cure}{or_else}"))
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
