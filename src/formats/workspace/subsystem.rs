//! The part of a MAT file that holds the properties of MATLAB's `classdef` objects ("MCOS").
//!
//! An object in the file is only a number. The subsystem is one cell array: tables of names, classes, objects and
//! properties in its first cell, the values of the properties from its third on, and each class's defaults in its last.

use super::binary::{Cursor, damaged};
use super::element::{CELL, Element, Header, OPAQUE, STRUCT, UINT32, element, field_names, fields};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::{MEMBERS, NODES};

/// The first word of an array that stands for objects.
const REFERENCE: usize = 0xDD00_0000;
const VERSIONS: std::ops::RangeInclusive<usize> = 2..=4;
/// The words in a row of the table of classes, of objects, and of an object's properties.
const CLASS_WORDS: usize = 4;
const OBJECT_WORDS: usize = 6;
const PROPERTY_WORDS: usize = 3;
/// The cell of the first value.
const FIRST_VALUE: usize = 2;
/// The most characters of a name, and the most properties of a class that is opened.
const LONGEST_NAME: usize = 512;
const MOST_PROPERTIES: usize = 200;

/// A property's value.
#[derive(Clone, Copy)]
pub(super) enum Property<'a> {
    Array(Element<'a>),
    /// The name of an enumeration's member.
    Name(&'a [u8]),
    /// A flag or a small number.
    Number(usize),
}

pub(super) struct Subsystem<'a> {
    names: Vec<&'a [u8]>,
    classes: Vec<usize>,
    objects: Vec<usize>,
    /// The properties of the objects that save themselves, and of the others.
    tables: [Table; 2],
    cells: Vec<Element<'a>>,
    defaults: Vec<Element<'a>>,
}

/// Records of a count and so many properties, each padded to an even number of words.
struct Table {
    words: Vec<usize>,
    starts: Vec<usize>,
}

fn unknown() -> Fault {
    Fault::new("its objects are stored in a layout that is not known")
}

/// The numbers of the objects that an array stands for; `None` if it is only numbers.
pub(super) fn reference(header: &Header, mut from: Cursor) -> Parsed<Option<Vec<usize>>> {
    if header.class != UINT32 {
        return Ok(None);
    }
    let data = element(&mut from)?;
    if { data.data }.unsigned(4).ok() != Some(REFERENCE) {
        return Ok(None);
    }
    // The mark and the number of axes, their sizes, the objects, and their class.
    let words = data.counts()?;
    let ids = words.get(1).and_then(|axes| words.get(axes.checked_add(2)?..words.len() - 1));
    Ok(Some(ids.ok_or_else(unknown)?.into()))
}

/// The array of this class that an element must be.
fn array_of(whole: Element<'_>, class: usize) -> Parsed<(Header, Cursor<'_>)> {
    whole.array()?.filter(|(header, _)| header.class == class).ok_or_else(unknown)
}

fn cells(whole: Element<'_>) -> Parsed<Vec<Element<'_>>> {
    let (header, mut from) = array_of(whole, CELL)?;
    (0..NODES.check(header.count())?).map(|_| element(&mut from)).collect()
}

fn bytes(whole: Element<'_>) -> Parsed<Cursor<'_>> {
    Ok(element(&mut whole.array()?.ok_or_else(unknown)?.1)?.data)
}

/// The cell array in the bytes of the file's last variable, which are a small MAT file of their own.
fn wrapped_cells(whole: Element<'_>) -> Parsed<Vec<Element<'_>>> {
    let mut file = bytes(whole)?;
    file.big_endian = file.take(8)?[2..4] == *b"MI";
    let mut from = array_of(element(&mut file)?, STRUCT)?.1;
    let names = field_names(&mut from)?;
    let wrapper =
        fields(&mut from, &names)?.into_iter().find(|field| field.0 == "MCOS").ok_or_else(unknown)?;
    let mut from = array_of(wrapper.1, OPAQUE)?.1;
    let [_system, _class, content] = [(); 3].map(|()| element(&mut from));
    cells(content?)
}

impl Table {
    fn new(words: Vec<usize>) -> Self {
        let next = |at: &usize| Some(words.get(*at)?.checked_mul(PROPERTY_WORDS)?.checked_add(at + 2)? & !1);
        Self { starts: std::iter::successors(Some(0), next).collect(), words }
    }

    fn record(&self, number: usize) -> Option<&[[usize; PROPERTY_WORDS]]> {
        let (count, rest) = self.words.get(*self.starts.get(number)?..)?.split_first()?;
        rest.as_chunks().0.get(..*count).filter(|record| record.len() <= MOST_PROPERTIES)
    }
}

impl<'a> Subsystem<'a> {
    pub fn new(whole: Element<'a>) -> Parsed<Self> {
        let cells = wrapped_cells(whole)?;
        let [first, .., last] = cells[..] else { return Err(unknown()) };
        let tables = bytes(first)?;
        let mut head = tables;
        let mut words = |count| (0..count).map(|_| head.unsigned(4)).collect::<Parsed<Vec<_>>>();
        let (version, offsets) = (words(2)?[0], words(8)?);
        if !VERSIONS.contains(&version) {
            return Err(unknown());
        }
        let span =
            |start, end| tables.rest.get(start..end).ok_or_else(|| damaged("a table of its objects is cut"));
        let region = |k: usize| -> Parsed<Vec<usize>> {
            let mut from = Cursor { rest: span(offsets[k], offsets[k + 1])?, ..tables };
            (0..NODES.check(from.rest.len() / 4)?).map(|_| from.unsigned(4)).collect()
        };
        let names = span(tables.rest.len() - head.rest.len(), offsets[0])?.split(|byte| *byte == 0);
        Ok(Self {
            names: names.take(MEMBERS.most).collect(),
            classes: region(0)?,
            objects: region(2)?,
            tables: [Table::new(region(1)?), Table::new(region(3)?)],
            defaults: self::cells(last)?,
            cells,
        })
    }

    /// Names are counted from 1.
    fn name_bytes(&self, number: usize) -> Parsed<&'a [u8]> {
        let name = number.checked_sub(1).and_then(|place| self.names.get(place));
        name.copied().filter(|name| name.len() <= LONGEST_NAME).ok_or_else(unknown)
    }

    fn name(&self, number: usize) -> Parsed<String> {
        Ok(String::from_utf8_lossy(self.name_bytes(number)?).into())
    }

    fn row(&self, object: usize) -> Parsed<[usize; OBJECT_WORDS]> {
        self.objects.as_chunks().0.get(object).copied().ok_or_else(unknown)
    }

    /// An object's class, with its package.
    pub fn class(&self, object: usize) -> Parsed<String> {
        match self.classes.as_chunks::<CLASS_WORDS>().0.get(self.row(object)?[0]).ok_or_else(unknown)? {
            [0, class, ..] => self.name(*class),
            [package, class, ..] => Ok(format!("{}.{}", self.name(*package)?, self.name(*class)?)),
        }
    }

    /// An object's own properties, then the defaults of its class for the others.
    pub fn properties(&self, object: usize) -> Parsed<Vec<(String, Property<'a>)>> {
        let [class, _, _, saved, plain, _] = self.row(object)?;
        let record = if saved > 0 { self.tables[0].record(saved) } else { self.tables[1].record(plain) };
        let mut all =
            record.ok_or_else(unknown)?.iter().map(|row| self.property(*row)).collect::<Parsed<Vec<_>>>()?;
        for (name, value) in self.defaults(class)? {
            if all.iter().all(|own| own.0 != name) {
                all.push((name, Property::Array(value)));
            }
        }
        Ok(all)
    }

    fn property(&self, [name, kind, value]: [usize; PROPERTY_WORDS]) -> Parsed<(String, Property<'a>)> {
        let value = match kind {
            0 => Property::Name(self.name_bytes(value)?),
            1 => Property::Array(*self.cells.get(value.saturating_add(FIRST_VALUE)).ok_or_else(unknown)?),
            2 => Property::Number(value),
            _ => return Err(unknown()),
        };
        Ok((self.name(name)?, value))
    }

    fn defaults(&self, class: usize) -> Parsed<Vec<(String, Element<'a>)>> {
        match self.defaults.get(class).ok_or_else(unknown)?.array()? {
            Some((header, mut from)) if header.class == STRUCT && header.count() == 1 => {
                let names = Some(field_names(&mut from)?).filter(|names| names.len() <= MOST_PROPERTIES);
                fields(&mut from, &names.ok_or_else(unknown)?)
            }
            _ => Ok(Vec::new()),
        }
    }
}

/// The texts of a `string` array, from its one property: a version, its axes, each text's length, and UTF-16.
pub(super) fn strings(property: Property) -> Parsed<Vec<String>> {
    let Property::Array(whole) = property else { return Err(unknown()) };
    let mut from = bytes(whole)?;
    if from.unsigned(8)? != 1 {
        return Err(unknown());
    }
    let count = (0..from.unsigned(8)?)
        .try_fold(1_usize, |count, _| from.unsigned(8).map(|size| count.saturating_mul(size)))?;
    let lengths = (0..MEMBERS.check(count)?).map(|_| from.unsigned(8)).collect::<Parsed<Vec<_>>>()?;
    let text = |length: usize| {
        // The largest length marks a missing text.
        let units = (0..if length == usize::MAX { 0 } else { length }).map(|_| Ok(from.unsigned(2)? as u16));
        Ok(String::from_utf16_lossy(&units.collect::<Parsed<Vec<_>>>()?))
    };
    lengths.into_iter().map(text).collect()
}
