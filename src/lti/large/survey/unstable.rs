//! Finds a pole that a count has shown to be unstable, though it hides among thousands of stable ones.
//!
//! For a shift beyond the boundary, the Cayley transform of A shrinks every stable mode and magnifies every unstable
//! one, the more so the nearer it is. So one vector passes through the transforms of many shifts, until it grows.

use super::state::Survey;
use crate::Result;
use crate::linalg::{self, C64, CVector};
use crate::lti::Time;
use crate::lti::large::modes::modes_near;
use crate::lti::large::sparse_loop::{LoopResolvent, STATES};

/// A shift lies this many of the count's steps beyond the boundary, and as far from the next shift.
const DEPTH_IN_STEPS: f64 = 4.0;
/// Each transform is applied this many times, at a solve each.
const REPEATS: usize = 8;
/// A vector that the last of those lengthens by this factor is examined. Less would follow more passing growth.
const GROWTH: f64 = 1.02;
/// The most shifts, and the steps of the Arnoldi iteration from a vector that grows.
const MOST_SHIFTS: usize = 600;
const ARNOLDI_STEPS: usize = 12;

impl Survey {
    /// `path` has the frequencies of the count. It may end with none found.
    pub(super) fn find_unstable_pole(&mut self, path: &[f64]) -> Result<()> {
        let mut vector = CVector::zeros(self.prober.closed.plant.order());
        linalg::generic_vector(vector.as_mut_slice(), 4);
        for shift in shifts(path, self.time(), self.prober.closed.size).into_iter().cycle().take(MOST_SHIFTS)
        {
            let resolvent = self.prober.closed.resolvent(shift)?;
            let growth = (0..REPEATS).map(|_| transform(&resolvent, &mut vector)).last();
            if growth.is_some_and(|growth| growth > GROWTH) {
                self.poles.add(modes_near(&resolvent, &vector, ARNOLDI_STEPS)?);
                self.examine(self.rayleigh_quotient(&vector))?;
                self.examine_poles()?;
            }
            if self.poles.unstable_count() > 0 {
                break;
            }
        }
        Ok(())
    }

    fn rayleigh_quotient(&self, vector: &CVector) -> C64 {
        let closed = &self.prober.closed;
        let held = closed.plant.times_e(false, vector);
        held.dotc(&closed.times((STATES, STATES), false, vector)) / held.norm_squared()
    }
}

/// Shifts that cover the boundary up to the fastest pole, first those where the count's steps were shortest.
fn shifts(path: &[f64], time: Time, size: f64) -> Vec<C64> {
    let mut points = Vec::<C64>::new();
    for near in path.windows(DEPTH_IN_STEPS as usize + 1).filter(|near| time.is_discrete() || near[0] <= size)
    {
        let (frequency, depth) = (near[near.len() / 2], near[near.len() - 1] - near[0]);
        if points.last().is_none_or(|last| frequency - last.im >= depth.min(last.re)) {
            points.push(C64::new(depth, frequency));
        }
    }
    points.sort_by(|p, q| (p.re / p.norm()).total_cmp(&(q.re / q.norm())));
    points.into_iter().map(|s| time.pole_of(s)).collect()
}

/// Applies the transform at the resolvent's shift, keeps the vector's length at 1, and returns what it would have been.
fn transform(resolvent: &LoopResolvent<'_>, vector: &mut CVector) -> f64 {
    let (plant, s) = (&resolvent.closed.plant, resolvent.s);
    let (kept, solved) =
        if plant.time.is_discrete() { (s.conj(), s.norm_sqr() - 1.0) } else { (C64::ONE, 2.0 * s.re) };
    *vector = resolvent.solve(false, &plant.times_e(false, vector)).scale(solved) - &*vector * kept;
    linalg::normalize(vector.as_mut_slice())
}
