//! Poles that are not stable and that no controller can move.

use super::DensePlant;
use crate::linalg::{self, C64, CMat, Mat};

/// A mode counts as out of reach within this distance. Only so many poles are tested, since each takes an SVD.
const NEGLIGIBLE: f64 = 1e-11;
const MOST_POLES: usize = 40;

/// A pole that fails the Popov-Belevitch-Hautus test.
pub(crate) struct FixedMode {
    pub pole: C64,
    /// Whether no input reaches it; if not, no output sees it.
    pub is_unreached: bool,
    /// The relative change of the plant that makes this exact.
    pub distance: f64,
}

impl DensePlant {
    /// The least stable such pole, among those less than `margin` inside the boundary.
    pub fn fixed_mode(&self, margin: f64) -> Option<FixedMode> {
        let (mut poles, time) = (linalg::eigenvalues(&self.a).ok()?, self.time);
        poles.retain(|pole| pole.im >= 0.0 && time.growth(*pole) > time.boundary() - margin);
        poles.sort_by(|p, q| time.least_stable_first(*p, *q));
        let sides = [(&self.a, &self.b2, true), (&self.a.transpose(), &self.c2.transpose(), false)];
        poles.iter().take(MOST_POLES).find_map(|&pole| {
            sides.iter().find_map(|&(a, b, is_unreached)| {
                let distance =
                    distance_to_unreachable(a, b, pole).filter(|distance| *distance < NEGLIGIBLE)?;
                Some(FixedMode { pole, is_unreached, distance })
            })
        })
    }
}

/// How near a mode is to being out of reach of `b`: the least singular value of `[pole·I − a, b]`, as a share
/// of the size of `a`, after balancing and with each column of `b` scaled to that size.
fn distance_to_unreachable(a: &Mat, b: &Mat, pole: C64) -> Option<f64> {
    let (mut a, mut b, n) = (a.clone(), b.clone(), a.nrows());
    let mut size = 1.0;
    for _ in 0..3 {
        // A state that only the input reaches has no column in `a`, and a unit output lets balancing scale it.
        linalg::balance_system(&mut a, &mut b, &mut Mat::zeros(0, n));
        size = linalg::norm_max(&a).max(1e-100);
        b.column_iter_mut()
            .filter(|column| column.norm() > 0.0)
            .for_each(|mut column| column *= size / column.norm());
    }
    let entry =
        |i: usize, j: usize| if j < n { pole * f64::from(i == j) - a[(i, j)] } else { b[(i, j - n)].into() };
    let mut pencil = CMat::from_fn(n, n + b.ncols(), entry);
    // Scaling a row changes no rank, and a row that is small only through its units then does not trip the test.
    for (i, mut row) in pencil.row_iter_mut().enumerate() {
        let coupling = (0..n + b.ncols()).filter(|j| *j != i).map(|j| row[j].norm()).fold(0.0, f64::max);
        row.unscale_mut(if coupling > 0.0 { coupling.max(row[i].norm()) } else { size });
    }
    linalg::complex_singular_values(&pencil).ok()?.last().copied()
}
