//! The properties of a saved `ss`, `tf`, `zpk` or `frd` object, whichever program laid them out.
//!
//! MATLAB keeps the numbers in an object `Data_` and its struct `Delay`. Its releases before 2006, and Octave, keep
//! them in the object itself, and the rest in an object `lti`. All are read as one list.

use super::names::{is_among, is_remark};
use super::variable::{Item, Variable, shown};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::matrix::dense;
use crate::formats::number::check_finite;
use crate::linalg::Mat;

/// The spellings of a property, without capitals and underscores.
pub(super) type Key = &'static [&'static str];

/// The properties that hold further ones.
const NESTED: Key = &["data", "delay", "lti"];

pub(super) struct Properties<'v> {
    /// Those that have not been asked for.
    left: Vec<&'v Variable>,
}

pub(super) fn unknown_layout(detail: &str) -> Fault {
    Fault::new(format!("its layout is not known: {detail}"))
}

fn gather<'v>(fields: &'v [Variable], all: &mut Vec<&'v Variable>) -> Parsed<()> {
    for field in fields.iter().filter(|field| !is_remark(&field.name)) {
        match &field.item {
            Item::Object { fields: Some(inner), .. } | Item::Struct(inner)
                if is_among(&field.name, NESTED) =>
            {
                gather(inner, all)?;
            }
            Item::Object { class, .. } if class.starts_with("ltipack.") && is_among(&field.name, NESTED) => {
                return Err(Fault::new(
                    "it is an array of models, or its data are of a class that is not known",
                ));
            }
            Item::Broken(fault) => return Err(fault.copy().within(&shown(&field.name))),
            _ => all.push(field),
        }
    }
    Ok(())
}

/// Some layouts wrap a value in a cell of its own, and Octave wraps a polynomial in an object.
pub(super) fn unwrapped(variable: &Variable) -> &Variable {
    match &variable.item {
        Item::Cell { items: inner, .. } | Item::Object { fields: Some(inner), .. } if inner.len() == 1 => {
            unwrapped(&inner[0])
        }
        _ => variable,
    }
}

impl<'v> Properties<'v> {
    pub fn new(fields: &'v [Variable]) -> Parsed<Self> {
        let mut left = Vec::new();
        gather(fields, &mut left).map(|()| Self { left })
    }

    /// Takes a property out of the list, even an empty one.
    pub fn take_any(&mut self, key: Key) -> Option<&'v Variable> {
        Some(self.left.remove(self.left.iter().position(|own| is_among(&own.name, key))?))
    }

    /// The same if it is not empty. MATLAB leaves a property empty that has its default.
    pub fn take(&mut self, key: Key) -> Option<&'v Variable> {
        self.take_any(key).filter(|own| !own.item.is_empty())
    }

    pub fn required(&mut self, key: Key) -> Parsed<&'v Variable> {
        self.take_any(key).ok_or_else(|| unknown_layout(&format!("it has no `{}`", key[0])))
    }

    /// Finite real numbers; none if the property is absent.
    pub fn numbers(&mut self, key: Key) -> Parsed<Mat> {
        self.take(key).map_or(Ok(Mat::zeros(0, 0)), real_numbers)
    }

    pub fn text(&mut self, key: Key) -> Parsed<Option<&'v str>> {
        let text = |own: &'v Variable| {
            unwrapped(own)
                .item
                .as_text()
                .ok_or_else(|| unknown_layout(&format!("`{}` is no text", shown(&own.name))))
        };
        Ok(self.take(key).map(text).transpose()?.filter(|text| !text.is_empty()))
    }

    /// A list of names, of which any may be empty.
    pub fn names(&mut self, key: Key) -> Vec<String> {
        let name = |own: &Variable| own.item.as_text().unwrap_or_default().into();
        self.take(key).map_or(Vec::new(), |list| list.item.members().iter().map(name).collect())
    }

    /// Refuses a property that was not asked for and is not empty, since it may change the model.
    pub fn finish(self) -> Parsed<()> {
        self.left
            .iter()
            .find(|own| !own.item.is_empty())
            .map_or(Ok(()), |own| Err(unknown_layout(&format!("it has the property `{}`", shown(&own.name)))))
    }
}

pub(super) fn real_numbers(variable: &Variable) -> Parsed<Mat> {
    let matrix = unwrapped(variable).matrix()?;
    check_finite(matrix).map_err(|fault| fault.within(&shown(&variable.name)))?;
    dense(matrix)
}
