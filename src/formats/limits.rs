//! How large an input may be. Each limit is checked before the memory is taken.

use super::fault::{Fault, Parsed};

pub(super) struct Limit {
    pub most: usize,
    what: &'static str,
    cure: &'static str,
}

const fn limit(most: usize, what: &'static str, cure: &'static str) -> Limit {
    Limit { most, what, cure }
}

pub(super) const SPARSE: &str = "store large matrices in sparse form, or reduce the model";

pub(super) const BYTES: Limit = limit(1 << 27, "the number of bytes to read or unpack", SPARSE);
pub(super) const WORKSPACE: Limit =
    limit(u32::MAX as usize, "the number of bytes of a MAT or NPZ file", "save the plant's variables alone");
pub(super) const FILES: Limit = limit(1000, "the number of files named", "merge some of them");
pub(super) const NODES: Limit = limit(5_000_000, "the number of values, with aliases expanded", SPARSE);
pub(super) const DEPTH: Limit = limit(32, "the depth of nesting", "remove needless brackets");
pub(super) const SIDE: Limit = limit(250_000, "the number of rows or columns", "reduce the model");
pub(super) const ENTRIES: Limit = limit(16_000_000, "the number of matrix entries", SPARSE);
pub(super) const VARIABLES: Limit = limit(100_000, "the number of variables or blocks", "reduce the program");
pub(super) const MEMBERS: Limit =
    limit(VARIABLES.most, "the number of variables, fields and cells", "save the plant's variables alone");
pub(super) const NESTING: Limit =
    limit(DEPTH.most, "the depth of structs and cells", "save the plant's variables alone");
pub(super) const DESCRIPTOR: Limit =
    limit(3000, "the size of an E in a plant that is not sparse", "reduce the model, or lump its masses");
pub(super) const FILL: Limit =
    limit(50_000_000, "the number of entries in a factor of E", "use a coarser mesh, or lump its masses");
pub(super) const ORDER: Limit = limit(1000, "the number of controller states", "use a lower order");

pub(super) const REALIZED: Limit = limit(
    1000,
    "the number of states of a transfer matrix, a weight or a plant with a delay",
    "reduce the model",
);
pub(super) const PLANTS: Limit = limit(1000, "the number of plants", "give the parameters fewer values");
pub(super) const POINTS: Limit = limit(PLANTS.most, "the number of points", "keep those that differ most");
pub(super) const PARAMETERS: Limit = limit(100, "the number of parameters", "write some as numbers");
pub(super) const GOALS: Limit = limit(1000, "the number of goals", "merge some of them");

pub(super) const RESPONSE_LINES: Limit = limit(500_000, "the number of lines", "keep fewer frequencies");
pub(super) const LINE: Limit =
    limit(1 << 20, "the number of bytes in a line", "write a row for each frequency");
pub(super) const CHANNELS: Limit = limit(1024, "the number of channels", "keep those that the loop uses");
pub(super) const COLUMNS: Limit = limit(4096, "the number of columns", "write a row for each frequency");

impl Limit {
    pub fn check(&self, size: usize) -> Parsed<usize> {
        if size <= self.most {
            return Ok(size);
        }
        let Self { most, what, cure } = self;
        Err(Fault::new(format!("{what} is too large: {size} is past the limit of {most}; {cure}")))
    }
}

/// The number of entries of a dense matrix of this shape, if one is allowed.
pub(super) fn dense_size(rows: usize, cols: usize) -> Parsed<usize> {
    ENTRIES.check(SIDE.check(rows)?.saturating_mul(SIDE.check(cols)?))
}

/// Counting separators refuses an oversized text long before parsing would.
pub(super) fn count_bytes(text: &str, mark: u8) -> usize {
    text.bytes().filter(|byte| *byte == mark).count()
}
