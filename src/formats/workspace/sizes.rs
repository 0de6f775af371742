//! The true sizes of the arrays in a MAT file that Octave wrote.
//!
//! Octave overstates the size of an object whose class has a name of up to four letters, as `ss` and `lti` have, and so
//! that of every array around it. The true size is that of its members.

use std::borrow::Cow;

use super::binary::{Cursor, cut_short};
use super::element::{CELL, MATRIX, OBJECT, STRUCT, element, field_names, header};
use crate::formats::fault::Parsed;
use crate::formats::limits::NESTING;

/// These elements, with the true size in each tag. It stops at any damage, which is for the decoder to name.
pub(super) fn mended(elements: Cow<'_, [u8]>, big_endian: bool) -> Cow<'_, [u8]> {
    let (mut from, mut wrong) = (Cursor { rest: &elements, big_endian }, Vec::new());
    while measure(&mut from, 0, &mut wrong).is_ok() {}
    let mut elements = elements;
    for Tag { following, size } in wrong {
        let end = elements.len() - following;
        let word = if big_endian { size.to_be_bytes() } else { size.to_le_bytes() };
        elements.to_mut()[end - word.len()..end].copy_from_slice(&word);
    }
    elements
}

/// A tag, by the number of bytes after it, and the size that it should give.
struct Tag {
    following: usize,
    size: u32,
}

/// Passes over one element, and lists the tags in it that say too much.
fn measure(from: &mut Cursor, depth: usize, wrong: &mut Vec<Tag>) -> Parsed<()> {
    let mut inside = *from;
    let ([kind, declared], following) = (inside.fields([4, 4])?, inside.rest.len());
    let members = if kind == MATRIX && declared > 0 { members(&mut inside)? } else { None };
    let Some(members) = members else { return element(from).map(drop) };
    let inner = NESTING.check(depth + 1)?;
    (0..members).try_for_each(|_| measure(&mut inside, inner, wrong))?;
    match following - inside.rest.len() {
        size if size > declared => return Err(cut_short()),
        size if size < declared => wrong.push(Tag { following, size: size as u32 }),
        _ => {}
    }
    *from = inside;
    Ok(())
}

/// How many arrays follow the header of one that holds others.
fn members(from: &mut Cursor) -> Parsed<Option<usize>> {
    let header = header(from)?;
    let fields = match header.class {
        CELL => 1,
        STRUCT => field_names(from)?.len(),
        OBJECT => element(from).and_then(|_class| field_names(from))?.len(),
        _ => return Ok(None),
    };
    Ok(Some(header.count().saturating_mul(fields)))
}
