//! MAT files of versions 5 to 7: a header, then arrays that may be compressed and may hold others.

use std::borrow::Cow;

use super::binary::{Cursor, cut_short};
use super::element::{
    CELL, COMPRESSED, DOUBLE, Element, Header, OBJECT, OPAQUE, SPARSE, STRUCT, UINT64, content, element,
    field_names, fields, header,
};
use super::names::is_opened_class;
use super::subsystem::{self, Property, Subsystem};
use super::variable::{Declared, Item, Scope, Variable};
use super::{sizes, tensor};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::{MEMBERS, NESTING};
use crate::formats::reader::Reader;
use crate::formats::signature::HEAD;
use crate::linalg::Mat;

/// Where the header says at which byte the subsystem starts.
const SUBSYSTEM_OFFSET: usize = 116;

pub(super) fn read(reader: &mut Reader, bytes: &[u8], scope: Scope) -> Parsed<Vec<Variable>> {
    let (head, rest) = bytes.split_at_checked(HEAD).ok_or_else(cut_short)?;
    let (big_endian, is_octaves) = (head.ends_with(b"MI"), String::from_utf8_lossy(head).contains("Octave"));
    let rest = if is_octaves { sizes::mended(rest.into(), big_endian) } else { rest.into() };
    let mut file = Cursor { rest: &rest, big_endian };
    let mut unpacked = Vec::new();
    let subsystem = match scope {
        Scope::Matrices => Err(Fault::new("it is not opened")),
        _ => load_subsystem(reader, Cursor { rest: bytes, ..file }, &mut unpacked),
    };
    let (mut decoder, mut variables) = (Decoder { reader, subsystem: &subsystem, is_octaves }, Vec::new());
    while file.rest.iter().any(|byte| *byte != 0) {
        let next = element(&mut file)?;
        let variable = match next.kind {
            COMPRESSED => decoder.compressed(next, scope)?,
            _ => decoder.array(next, None, scope, 0)?,
        };
        // The array with no name is the subsystem.
        if !variable.name.is_empty() {
            variables.push(variable);
        }
    }
    Ok(variables)
}

fn load_subsystem<'a>(
    reader: &mut Reader,
    file: Cursor<'a>,
    unpacked: &'a mut Vec<u8>,
) -> Parsed<Subsystem<'a>> {
    let offset = Cursor { rest: &file.rest[SUBSYSTEM_OFFSET..], ..file }.unsigned(8)?;
    let rest = file.rest.get(offset..).filter(|_| offset >= HEAD);
    let mut whole =
        element(&mut Cursor { rest: rest.ok_or(Fault::new("the file lacks its content"))?, ..file })?;
    if whole.kind == COMPRESSED {
        let start = whole.peek();
        let size = Cursor { rest: start.get(4..).unwrap_or_default(), ..file }.unsigned(4)?;
        reader.unpack(size)?;
        *unpacked = whole.unpack(size)?;
        whole = element(&mut Cursor { rest: unpacked, ..file })?;
    }
    Subsystem::new(whole)
}

struct Decoder<'r, 'a> {
    reader: &'r mut Reader,
    /// A fault in it matters only to the objects that need it.
    subsystem: &'r Parsed<Subsystem<'a>>,
    is_octaves: bool,
}

impl Decoder<'_, '_> {
    /// Whether the variables inside this array are looked at.
    fn opens(&self, header: &Header, scope: Scope, depth: usize) -> bool {
        let is_one_struct = header.class == STRUCT && header.count() == 1;
        let is_container = matches!(header.class, CELL | STRUCT | OBJECT | OPAQUE);
        scope.enters(self.reader, &header.name, depth)
            && (is_one_struct || is_container && scope != Scope::Matrices)
    }

    /// Unpacks only the header of a variable that is not wanted, and no more than the declared size of one that is.
    fn compressed(&mut self, packed: Element, scope: Scope) -> Parsed<Variable> {
        let start = packed.peek();
        let mut from = Cursor { rest: &start, ..packed.data };
        let (_, size) = (from.unsigned(4)?, from.unsigned(4)?);
        let head = header(&mut from)?;
        if self.opens(&head, scope, 0) {
            return match self.reader.unpack(size) {
                Ok(()) => {
                    let whole = Cow::from(packed.unpack(size)?);
                    let whole = if self.is_octaves { sizes::mended(whole, from.big_endian) } else { whole };
                    self.array(element(&mut Cursor { rest: &whole, ..from })?, None, scope, 0)
                }
                Err(_) => {
                    self.reader.count_variable().map(|()| Variable::other(&head.name, Item::LargeStruct))
                }
            };
        }
        self.reader.count_variable()?;
        self.unopened(&head, from, scope, |reader| {
            if let DOUBLE..=UINT64 = head.class {
                tensor::count(&head.sizes)?;
            }
            reader.unpack(size)?;
            let whole = packed.unpack(size)?;
            let mut from = element(&mut Cursor { rest: &whole, ..packed.data })?.data;
            content(&header(&mut from)?, from)
        })
    }

    /// An array. One that is inside another has its `name` from that.
    fn array(
        &mut self,
        whole: Element,
        name: Option<String>,
        scope: Scope,
        depth: usize,
    ) -> Parsed<Variable> {
        self.reader.count_variable()?;
        let Some((mut header, from)) = whole.array()? else {
            return Ok(Variable::of(&name.unwrap_or_default(), Mat::zeros(0, 0)));
        };
        header.name = name.unwrap_or(header.name);
        if scope == Scope::Everything
            && let Some(objects) = subsystem::reference(&header, from)?
        {
            return Ok(Variable::other(&header.name, self.referred(&objects, depth)?));
        }
        if !self.opens(&header, scope, depth) {
            return self.unopened(&header, from, scope, |_| content(&header, from));
        }
        let item = match header.class {
            STRUCT if header.count() == 1 && depth < NESTING.most => {
                self.structs(&header, from, scope, depth + 1)?
            }
            _ => Item::or_broken(self.container(&header, from, scope, depth))?,
        };
        Ok(Variable::other(&header.name, item))
    }

    /// `from` need hold no more than the class of an object.
    fn unopened(
        &mut self,
        header: &Header,
        mut from: Cursor,
        scope: Scope,
        decode: impl FnOnce(&mut Reader) -> Parsed<Item>,
    ) -> Parsed<Variable> {
        let Header { name, is_logical, is_complex, .. } = header;
        if matches!(header.class, OBJECT | OPAQUE) && !scope.skips(self.reader, name) {
            return Ok(Variable::other(name, Item::closed(class(header, &mut from)?)));
        }
        let shape = tensor::sides(&header.sizes).filter(|_| (SPARSE..=UINT64).contains(&header.class));
        Declared { name, shape, is_logical: *is_logical, is_complex: *is_complex }.read(
            self.reader,
            scope,
            decode,
        )
    }

    fn container(&mut self, header: &Header, mut from: Cursor, scope: Scope, depth: usize) -> Parsed<Item> {
        let inner = NESTING.check(depth + 1)?;
        match header.class {
            STRUCT => self.structs(header, from, scope, inner),
            CELL => {
                let cell = |k| self.array(element(&mut from)?, Some(format!("{{{k}}}")), scope, inner);
                let items = (1..=MEMBERS.check(header.count())?).map(cell).collect::<Parsed<_>>()?;
                Ok(Item::Cell { rows: header.sizes.first().copied().unwrap_or(1), items })
            }
            _ => match class(header, &mut from)? {
                class if !is_opened_class(&class) => Ok(Item::closed(class)),
                class => Ok(self.object(class, header, from, depth).unwrap_or_else(Item::unread_model)),
            },
        }
    }

    /// An object of a class that is opened. `from` is past the name of that class.
    fn object(&mut self, class: String, header: &Header, mut from: Cursor, depth: usize) -> Parsed<Item> {
        if header.class == OBJECT {
            let names = field_names(&mut from)?;
            let fields = self.members(fields(&mut from, &names)?, Scope::Everything, depth + 1)?;
            return Ok(Item::Object { class, fields: (header.count() == 1).then_some(fields) });
        }
        let Ok(Some((header, from))) = element(&mut from).and_then(Element::array) else {
            return Ok(Item::closed(class));
        };
        subsystem::reference(&header, from)?.map_or(Ok(Item::closed(class)), |all| self.referred(&all, depth))
    }

    /// One struct, or an array of them.
    fn structs(&mut self, header: &Header, mut from: Cursor, scope: Scope, depth: usize) -> Parsed<Item> {
        let names = field_names(&mut from)?;
        let mut next =
            |this: &mut Self| this.members(fields(&mut from, &names)?, scope, depth).map(Item::Struct);
        if header.count() == 1 {
            return next(self);
        }
        let numbered = |k| {
            self.reader.count_variable().and_then(|()| Ok(Variable::other(&format!("({k})"), next(self)?)))
        };
        let items = (1..=MEMBERS.check(header.count())?).map(numbered).collect::<Parsed<_>>()?;
        Ok(Item::Cell { rows: header.sizes.first().copied().unwrap_or(1), items })
    }

    fn members(&mut self, all: Vec<(String, Element)>, scope: Scope, depth: usize) -> Parsed<Vec<Variable>> {
        all.into_iter().map(|(name, whole)| self.array(whole, Some(name), scope, depth)).collect()
    }

    /// What the subsystem holds under these numbers. An array of objects stays closed.
    fn referred(&mut self, objects: &[usize], depth: usize) -> Parsed<Item> {
        let (subsystem, inner) = (self.subsystem.as_ref().map_err(Fault::copy)?, NESTING.check(depth + 1)?);
        let Some(&first) = objects.first() else { return Ok(Item::matrix(Mat::zeros(0, 0))) };
        let class = subsystem.class(first)?;
        if objects.len() > 1 || !is_opened_class(&class) && class != "string" {
            return Ok(Item::closed(class));
        }
        let properties = subsystem.properties(first)?;
        if let ("string", [(_, property)]) = (class.as_str(), &properties[..]) {
            return Item::texts(subsystem::strings(*property)?).counted(self.reader);
        }
        let field = |(name, property): (String, Property)| match property {
            Property::Array(whole) => self.array(whole, Some(name), Scope::Everything, inner),
            Property::Name(text) => self.plain(&name, Item::Text(String::from_utf8_lossy(text).into())),
            Property::Number(value) => self.plain(&name, Item::number(value as f64)),
        };
        Ok(Item::Object { class, fields: Some(properties.into_iter().map(field).collect::<Parsed<_>>()?) })
    }

    fn plain(&mut self, name: &str, item: Item) -> Parsed<Variable> {
        self.reader.count_variable().map(|()| Variable::other(name, item))
    }
}

/// The class of an object. A `classdef` object names its type system first.
fn class(header: &Header, from: &mut Cursor) -> Parsed<String> {
    if header.class == OPAQUE {
        element(from)?;
    }
    Ok(element(from)?.name())
}
