//! Bounds-checked access to binary data, and its number types.

use crate::formats::fault::{Fault, Parsed};

pub(super) fn damaged(how: &str) -> Fault {
    Fault::new(format!("the file is damaged: {how}; save or copy it again"))
}

pub(super) fn cut_short() -> Fault {
    damaged("it ends in the middle of its data")
}

/// The bytes that are still to be read.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub rest: &'a [u8],
    pub big_endian: bool,
}

impl<'a> Cursor<'a> {
    pub fn take(&mut self, count: usize) -> Parsed<&'a [u8]> {
        self.rest.split_off(..count).ok_or_else(cut_short)
    }

    /// An unsigned number of 1 to 8 bytes.
    pub fn unsigned(&mut self, width: usize) -> Parsed<usize> {
        let bits = bits(self.take(width)?, self.big_endian);
        Ok(usize::try_from(bits).unwrap_or(usize::MAX))
    }

    /// Unsigned numbers of these widths, in order.
    pub fn fields<const N: usize>(&mut self, widths: [usize; N]) -> Parsed<[usize; N]> {
        let mut values = [0; N];
        for (value, width) in values.iter_mut().zip(widths) {
            *value = self.unsigned(width)?;
        }
        Ok(values)
    }
}

fn bits(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}

/// A type of number, with its width in bytes.
#[derive(Clone, Copy)]
pub(super) enum Numeric {
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
}

impl Numeric {
    pub fn width(self) -> usize {
        match self {
            Self::Signed(width) | Self::Unsigned(width) => width,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    pub fn values(self, data: Cursor<'_>) -> impl ExactSizeIterator<Item = f64> + Clone {
        data.rest.chunks_exact(self.width()).map(move |bytes| {
            let bits = bits(bytes, data.big_endian);
            match self {
                Self::Signed(width) => ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f64,
                Self::Unsigned(_) => bits as f64,
                Self::Single => f32::from_bits(bits as u32).into(),
                Self::Double => f64::from_bits(bits),
            }
        })
    }
}
