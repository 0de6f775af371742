//! A tree of values that prints as JSON or as YAML.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::Path;

use super::number;
use crate::Result;
use crate::linalg::{C64, Mat, Matrix};
use crate::output::write_atomically;

/// A sparse matrix of at most so many entries is easier to read in full.
const FEW_ENTRIES: usize = 400;

/// A result or a model, ready to print or save.
///
/// Numbers read back exactly. Infinity is the string `"inf"`, a missing value is `null`, a complex number is
/// `[re, im]`, and a matrix is a list of rows or, if it is sparse, has the sparse form of plant files.
#[derive(Clone, Debug, PartialEq)]
pub struct Document(Item);

/// What a [`Document`] is at its top.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Item {
    /// A missing value.
    Null,
    /// True or false.
    Flag(bool),
    /// A count or a seed.
    Whole(u64),
    /// A name, a formula or a sentence.
    Text(String),
    /// It may be infinite. NaN prints as a missing value.
    Number(f64),
    /// A list of real numbers.
    Numbers(Vec<f64>),
    /// A list of complex numbers, such as poles.
    Roots(Vec<C64>),
    /// A dense or a sparse matrix.
    Matrix(Box<Matrix>),
    /// A list of anything else.
    List(Vec<Document>),
    /// Keys with values, in order.
    Object(Vec<(String, Document)>),
}

impl Document {
    /// What it is at its top, for a program that takes values and not text.
    pub fn item(&self) -> &Item {
        &self.0
    }

    /// The value of a key.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Item::Object(pairs) = &self.0 else { return None };
        pairs.iter().find(|pair| pair.0 == key).map(|pair| &pair.1)
    }

    /// An object with no keys yet.
    #[doc(hidden)]
    pub fn object() -> Self {
        Self(Item::Object(Vec::new()))
    }

    /// Sets a key of an object. Any other document becomes an object first.
    #[must_use]
    #[doc(hidden)]
    pub fn with(self, key: &str, value: impl Into<Self>) -> Self {
        let mut pairs = if let Item::Object(pairs) = self.0 { pairs } else { Vec::new() };
        match pairs.iter_mut().find(|pair| pair.0 == key) {
            Some(pair) => pair.1 = value.into(),
            None => pairs.push((key.into(), value.into())),
        }
        Self(Item::Object(pairs))
    }

    /// Sets a key only if there is a value for it.
    #[must_use]
    #[doc(hidden)]
    pub fn with_some(self, key: &str, value: Option<impl Into<Self>>) -> Self {
        match value {
            Some(value) => self.with(key, value),
            None => self,
        }
    }

    /// The same without this key.
    #[cfg(feature = "cli")]
    pub(crate) fn without(mut self, key: &str) -> Self {
        if let Item::Object(pairs) = &mut self.0 {
            pairs.retain(|pair| pair.0 != key);
        }
        self
    }

    /// Sets every key of `other`.
    pub(crate) fn with_all(self, other: Self) -> Self {
        let Item::Object(pairs) = other.0 else { return self };
        pairs.into_iter().fold(self, |all, (key, value)| all.with(&key, value))
    }

    /// A list.
    #[doc(hidden)]
    pub fn list(items: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self(Item::List(items.into_iter().map(Into::into).collect()))
    }

    /// JSON text, with a row of a matrix on each line. It has no final line break.
    pub fn to_json(&self) -> String {
        let mut out = String::new();
        self.json(&mut out, 0);
        out
    }

    /// YAML text, which readers of YAML 1.1 and 1.2 take alike.
    pub fn to_yaml(&self) -> String {
        let mut out = String::new();
        self.yaml(&mut out, 0);
        out + "\n"
    }

    /// Saves it whole or not at all: as JSON if the name ends in `.json`, else as
    /// YAML.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let is_json = path.as_ref().extension().is_some_and(|end| end.eq_ignore_ascii_case("json"));
        write_atomically(path, if is_json { self.to_json() + "\n" } else { self.to_yaml() })
    }

    fn is_scalar(&self) -> bool {
        matches!(self.0, Item::Null | Item::Flag(_) | Item::Whole(_) | Item::Text(_) | Item::Number(_))
    }

    /// Whether it prints on one line, which is then the same in JSON and YAML.
    fn is_inline(&self) -> bool {
        match &self.0 {
            Item::Roots(roots) => roots.is_empty(),
            Item::Matrix(matrix) => matrix.rows() == 0 || matrix.cols() == 0,
            Item::List(items) => items.iter().all(Self::is_scalar),
            Item::Object(pairs) => pairs.is_empty(),
            _ => true,
        }
    }

    /// Complex numbers or a matrix as the lists and keys that a file has for them; anything else as it is.
    pub(crate) fn spelled_out(&self) -> Cow<'_, Self> {
        let entry = |(i, j, value): (usize, usize, f64)| {
            Self::list([Self::from(i + 1), (j + 1).into(), value.into()])
        };
        Cow::Owned(match &self.0 {
            Item::Roots(roots) => Self::list(roots.iter().copied()),
            Item::Matrix(matrix) if matrix.is_sparse() => Self::object()
                .with("rows", matrix.rows())
                .with("cols", matrix.cols())
                .with("entries", Self::list(matrix.entries().map(entry))),
            Item::Matrix(matrix) => {
                let matrix = matrix.to_dense();
                let rows = matrix.row_iter().filter(|row| !row.is_empty());
                Self::list(rows.map(|row| Item::Numbers(row.iter().copied().collect())))
            }
            _ => return Cow::Borrowed(self),
        })
    }

    fn inline(&self, out: &mut String) {
        match &self.0 {
            Item::Null => out.push_str("null"),
            Item::Flag(flag) => out.push_str(if *flag { "true" } else { "false" }),
            Item::Whole(count) => out.push_str(&count.to_string()),
            Item::Text(text) => write_text(out, text),
            Item::Number(value) => write_number(out, *value),
            Item::Numbers(values) => write_row(out, values, |out, value| write_number(out, *value)),
            Item::List(items) => write_row(out, items, |out, item| item.inline(out)),
            Item::Roots(_) | Item::Matrix(_) => out.push_str("[]"),
            Item::Object(_) => out.push_str("{}"),
        }
    }

    /// The children, each with its key if it has one.
    fn children(&self) -> Vec<(Option<&str>, &Self)> {
        match &self.0 {
            Item::List(items) => items.iter().map(|item| (None, item)).collect(),
            Item::Object(pairs) => pairs.iter().map(|(key, item)| (Some(key.as_str()), item)).collect(),
            _ => Vec::new(),
        }
    }

    fn json(&self, out: &mut String, depth: usize) {
        if self.is_inline() {
            return self.inline(out);
        }
        let whole = self.spelled_out();
        let (open, close) = if matches!(whole.0, Item::List(_)) { ('[', ']') } else { ('{', '}') };
        for (place, (key, child)) in whole.children().into_iter().enumerate() {
            out.push(if place == 0 { open } else { ',' });
            new_line(out, depth + 1);
            if let Some(key) = key {
                write_text(out, key);
                out.push_str(": ");
            }
            child.json(out, depth + 1);
        }
        new_line(out, depth);
        out.push(close);
    }

    fn yaml(&self, out: &mut String, depth: usize) {
        if self.is_inline() {
            return self.inline(out);
        }
        for (place, (key, child)) in self.spelled_out().children().into_iter().enumerate() {
            if place > 0 {
                new_line(out, depth);
            }
            match key {
                Some(key) if is_plain_key(key) => out.push_str(key),
                Some(key) => write_text(out, key),
                None => {}
            }
            out.push(if key.is_some() { ':' } else { '-' });
            if key.is_some() && !child.is_inline() {
                new_line(out, depth + 1)
            } else {
                out.push(' ')
            }
            child.yaml(out, depth + 1);
        }
    }
}

fn is_plain_key(key: &str) -> bool {
    let reserved = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];
    key.starts_with(|c: char| c.is_ascii_alphabetic())
        && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !reserved.iter().any(|word| word.eq_ignore_ascii_case(key))
}

fn new_line(out: &mut String, depth: usize) {
    out.push('\n');
    out.extend(std::iter::repeat_n("  ", depth));
}

fn write_row<T>(out: &mut String, items: &[T], write: impl Fn(&mut String, &T)) {
    out.push('[');
    for (place, item) in items.iter().enumerate() {
        out.push_str(if place == 0 { "" } else { ", " });
        write(out, item);
    }
    out.push(']');
}

fn write_number(out: &mut String, value: f64) {
    match value {
        f64::INFINITY => out.push_str("\"inf\""),
        f64::NEG_INFINITY => out.push_str("\"-inf\""),
        _ if value.is_nan() => out.push_str("null"),
        _ => number::write(out, value),
    }
}

/// A quoted string for both formats. YAML forbids more raw characters than JSON does.
fn write_text(out: &mut String, text: &str) {
    out.push('"');
    for c in text.chars() {
        let is_unseen =
            matches!(c, '\u{2000}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}');
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out.push_str("\\n"),
            _ if c != ' ' && (c.is_control() || c.is_whitespace() || is_unseen) => {
                let _ = write!(out, "\\u{:04x}", u32::from(c));
            }
            _ => out.push(c),
        }
    }
    out.push('"');
}

macro_rules! document_from {
    ($($source:ty => $convert:expr;)*) => {$(
        impl From<$source> for Document {
            fn from(value: $source) -> Self {
                Self($convert(value))
            }
        }
    )*};
}

document_from! {
    Item => |item| item;
    bool => Item::Flag;
    u64 => Item::Whole;
    usize => |count| Item::Whole(count as u64);
    f64 => Item::Number;
    String => Item::Text;
    &String => |text: &String| Item::Text(text.clone());
    &str => |text: &str| Item::Text(text.into());
    &[f64] => |values: &[f64]| Item::Numbers(values.into());
    C64 => |value: C64| Item::Numbers(vec![value.re, value.im]);
    &[C64] => |values: &[C64]| Item::Roots(values.into());
    &Mat => |matrix: &Mat| Item::Matrix(Box::new(matrix.clone().into()));
}

impl From<Document> for Item {
    fn from(document: Document) -> Self {
        document.0
    }
}

impl<T: Into<Self>> From<Option<T>> for Document {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self(Item::Null), Into::into)
    }
}

impl From<&Matrix> for Document {
    fn from(matrix: &Matrix) -> Self {
        if matrix.rows().saturating_mul(matrix.cols()) <= FEW_ENTRIES {
            return (&matrix.to_dense()).into();
        }
        Self(Item::Matrix(Box::new(matrix.clone())))
    }
}
