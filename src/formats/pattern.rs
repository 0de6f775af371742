//! Which entries of a gain are free.

use super::fault::Parsed;
use super::matrix::dense;
use super::reader::Reader;
use super::tree::Node;
use crate::synthesis::Pattern;

pub(super) fn read(reader: &mut Reader, node: &Node) -> Parsed<Pattern> {
    if node.as_text().is_some_and(|text| text.chars().all(char::is_alphabetic)) {
        let is_full = node.named(&[("full", true), ("diagonal", false)])?;
        return Ok(if is_full { Pattern::Full } else { Pattern::Diagonal });
    }
    let matrix = dense(&reader.matrix(node)?.alone())?;
    if matrix.is_empty() || matrix.iter().any(|entry| *entry != 0.0 && *entry != 1.0) {
        return Err(node.fault("write 1 for each free entry and 0 for the others, as in [1 0; 0 1]"));
    }
    Ok(Pattern::Entries(matrix.map(|entry| entry == 1.0)))
}
