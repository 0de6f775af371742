//! Mixed μ of a matrix of rank one, which is what the problem for any matrix becomes when it is linearized.
//!
//! The eigenvalue then ranges over a sum of segments and a disk, and the answer is its rightmost real point.

use std::f64::consts::FRAC_PI_2;

use crate::linalg::C64;

/// Halvings of the angle, which bring it to rounding.
const HALVINGS: usize = 50;

/// A real variable: the eigenvalue's slope in it, and how far it may move down and up.
pub(super) struct Segment {
    pub slope: C64,
    pub down: f64,
    pub up: f64,
}

/// The values `center + Σ slope · move + radius · phasor`, for phasors in the unit disk.
pub(super) struct ValueSet {
    pub center: C64,
    pub segments: Vec<Segment>,
    pub radius: f64,
}

/// One of those values, and what gives it.
pub(super) struct Choice {
    pub value: C64,
    pub moves: Vec<f64>,
    pub phasor: C64,
}

impl ValueSet {
    /// The rightmost real value, or the value nearest to the real axis if there is none.
    pub fn rightmost_real(&self) -> Choice {
        // The point that is furthest in a direction rises as the direction turns from down to up.
        let (mut low, mut high) = (-FRAC_PI_2, FRAC_PI_2);
        for _ in 0..HALVINGS {
            let middle = 0.5 * (low + high);
            *(if self.furthest(middle).value.im < 0.0 { &mut low } else { &mut high }) = middle;
        }
        let (below, above) = (self.furthest(low), self.furthest(high));
        let rise = above.value.im - below.value.im;
        let share = if rise > 0.0 { (-below.value.im / rise).clamp(0.0, 1.0) } else { 1.0 };
        Choice {
            value: below.value + (above.value - below.value) * share,
            moves: below.moves.iter().zip(&above.moves).map(|(a, b)| a + (b - a) * share).collect(),
            phasor: above.phasor,
        }
    }

    fn furthest(&self, angle: f64) -> Choice {
        let phasor = C64::cis(angle);
        let end = |s: &Segment| if (s.slope * phasor.conj()).re > 0.0 { s.up } else { -s.down };
        let moves: Vec<_> = self.segments.iter().map(end).collect();
        let along: C64 = self.segments.iter().zip(&moves).map(|(s, length)| s.slope * length).sum();
        Choice { value: self.center + along + phasor * self.radius, moves, phasor }
    }
}
