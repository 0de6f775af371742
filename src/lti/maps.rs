//! The named maps of a closed loop.

use super::{DensePlant, Plant};
use crate::linalg::{Mat, blocks};

/// A closed-loop map. G is the plant from u to y, and K the controller under negative feedback.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Map {
    /// `(I + GK)⁻¹`.
    S,
    /// `I − S`.
    T,
    /// `K S`.
    KS,
    /// `(I + KG)⁻¹`.
    Si,
    /// `I − Si`.
    Ti,
    /// `S G`.
    GS,
    /// From w to z.
    Zw,
}

impl Map {
    /// The name in job files.
    pub fn name(self) -> &'static str {
        ["S", "T", "KS", "Si", "Ti", "GS", "zw"][self as usize]
    }
}

/// Where loops are opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// At the plant's inputs.
    Inputs,
    /// At the plant's outputs.
    Outputs,
}

impl Map {
    /// Where its input enters the loop; `None` for w.
    pub(crate) fn entry(self) -> Option<Side> {
        match self {
            Self::S | Self::T | Self::KS => Some(Side::Outputs),
            Self::Si | Self::Ti | Self::GS => Some(Side::Inputs),
            Self::Zw => None,
        }
    }

    /// Where its output leaves the loop; `None` for z.
    pub(crate) fn exit(self) -> Option<Side> {
        match self {
            Self::S | Self::T | Self::GS => Some(Side::Outputs),
            Self::Si | Self::Ti | Self::KS => Some(Side::Inputs),
            Self::Zw => None,
        }
    }
}

impl Side {
    /// The name in files.
    pub(crate) fn name(self) -> &'static str {
        if self == Self::Inputs { "inputs" } else { "outputs" }
    }

    /// The sensitivity at this side.
    pub(crate) fn sensitivity(self) -> Map {
        if self == Self::Inputs { Map::Si } else { Map::S }
    }
}

/// A group of a plant's signals: its u, y, w or z.
#[derive(Clone, Copy)]
pub(crate) struct Port<'a> {
    pub count: usize,
    /// Empty if the plant gives them none.
    pub names: &'a [String],
}

/// The signals that a map's columns and rows stand for.
pub(crate) struct Ports<'a> {
    pub from: Port<'a>,
    pub to: Port<'a>,
}

impl Plant {
    pub(crate) fn ports(&self, map: Map) -> Ports<'_> {
        let (labels, (z, w)) = (&self.labels, self.blocks().d11.shape());
        let at = |side| match side {
            Side::Inputs => Port { count: self.inputs(), names: &labels.inputs },
            Side::Outputs => Port { count: self.outputs(), names: &labels.outputs },
        };
        Ports {
            from: map.entry().map_or(Port { count: w, names: &labels.disturbances }, at),
            to: map.exit().map_or(Port { count: z, names: &labels.performance }, at),
        }
    }
}

impl DensePlant {
    /// The plant with the input of `map`, which is not `Zw`, added to w, and its output added to z.
    pub fn with_map(&self, map: Map) -> Self {
        let (n, (z, w), (u, y)) = (self.order(), self.d11.shape(), self.gain_shape());
        let (zero, identity) = (Mat::zeros, |size| Mat::identity(size, size));
        // The new input is a disturbance that adds to u, or to y.
        let (b, to_z, to_y) = match map.entry() {
            Some(Side::Inputs) => (self.b2.clone(), self.d12.clone(), self.d22.clone()),
            _ => (zero(n, y), zero(z, y), identity(y)),
        };
        let (c, from_w, direct, from_u) = match map {
            Map::T => (-&self.c2, -&self.d21, zero(y, y), -&self.d22),
            Map::KS | Map::Ti => (zero(u, n), zero(u, w), zero(u, b.ncols()), -identity(u)),
            Map::Si => (zero(u, n), zero(u, w), identity(u), identity(u)),
            _ => (self.c2.clone(), self.d21.clone(), to_y.clone(), self.d22.clone()),
        };
        Self {
            b1: blocks(&[&[&self.b1, &b]]),
            c1: blocks(&[&[&self.c1], &[&c]]),
            d11: blocks(&[&[&self.d11, &to_z], &[&from_w, &direct]]),
            d12: blocks(&[&[&self.d12], &[&from_u]]),
            d21: blocks(&[&[&self.d21, &to_y]]),
            ..self.clone()
        }
    }

    /// The plant whose loop from w to z is `map`.
    pub fn for_map(&self, map: Map) -> Self {
        if map == Map::Zw { self.clone() } else { self.without_performance().with_map(map) }
    }
}
