//! The classical margins as functions for a search. Each crossing of the loop gain is a member, and its frequency
//! moves with the variables so as to stay a crossing.

use crate::diagram::{Evaluation, MapFunction, MovingView, Window, crossing_grid, place, scalar_block};
use crate::eigopt::Block;
use crate::linalg::{C64, CVector};
use crate::lti::transient::Graded;
use crate::lti::{Model, sign_changes};
use crate::synthesis::goals::arguments::Margin;

/// A loop gain further than this factor from 1 is too little beside S, or S beside it, to be known.
const KNOWN: f64 = 1e7;
/// A loop with no crossover counts as having one this factor below its slowest pole, times its highest gain.
const FAR_BELOW: f64 = 1e-3;

/// What defines a member's frequency.
#[derive(Clone, Copy, PartialEq)]
enum Crossing {
    /// The gain is 1.
    Gain,
    /// The phase is 180°.
    Phase,
    /// It does not move: an end of the range, or the top of a gain that never reaches 1.
    Fixed,
}

struct OneLoop {
    margin: Margin,
    window: Window,
    /// Whether more of it is better.
    is_raised: bool,
    missed: Vec<f64>,
    /// At the last value: each frequency, what defines it, and the badness there.
    members: Vec<(f64, Crossing, f64)>,
}

/// The loop gain, from S.
fn loop_gain(sensitivity: &Model, w: f64) -> C64 {
    sensitivity.at(w).map_or(f64::NAN.into(), |own| own[0].inv() - 1.0)
}

impl OneLoop {
    fn phase_crossings(&self, model: &Model, grid: &[f64]) -> Vec<(f64, Crossing, f64)> {
        let known =
            |w: f64| Some(loop_gain(model, w)).filter(|gain| (1.0 / KNOWN..KNOWN).contains(&gain.norm()));
        let inner = sign_changes(grid, &|w| known(w).map_or(f64::NAN, |gain| gain.im / gain.norm()));
        let ends = [grid[0], grid[grid.len() - 1]].map(|w| (w, Crossing::Fixed));
        let member = |(w, crossing): (f64, Crossing)| {
            // Above its data, a measured loop may have any phase.
            let is_top = model
                .data
                .as_ref()
                .is_some_and(|map| w == map.data().band().high && !map.data().is_complete());
            let is_turning = (w * model.delay() > 1.0 || is_top) && crossing == Crossing::Fixed;
            let gain = known(w).filter(|gain| is_turning || gain.re < -0.99 * gain.norm())?;
            Some((w, crossing, gain.norm().ln().abs().recip()))
        };
        inner.into_iter().map(|w| (w, Crossing::Phase)).chain(ends).filter_map(member).collect()
    }

    fn crossover(&self, model: &Model, grid: &[f64], crossings: &[f64]) -> Option<(f64, Crossing, f64)> {
        let size = |w: f64| loop_gain(model, w).norm();
        if let Some(w) = crossings.get(usize::from(size(grid[0]) < 1.0)) {
            return Some((*w, Crossing::Gain, self.badness(*w)));
        }
        let top =
            grid.iter().copied().max_by(|p, q| size(*p).total_cmp(&size(*q))).filter(|w| size(*w) < 1.0)?;
        let slowest = model.rough_features_with(&[]).span.0;
        Some((top, Crossing::Fixed, self.badness(FAR_BELOW * slowest * size(top))))
    }

    /// The gradient of a member's badness.
    fn graded(
        &self,
        view: &MovingView,
        at: Evaluation<'_>,
        (w, crossing, value): (f64, Crossing, f64),
    ) -> Option<Graded> {
        let (linearized, one) = (view.linearized(&self.window, w)?, CVector::repeat(1, C64::ONE));
        let sensitivity = linearized.response[0];
        let (gain, rate) = (sensitivity.inv() - 1.0, -(sensitivity * (1.0 - sensitivity)).inv());
        // The logarithm of the loop gain, by the variables and by the frequency.
        let (direct, along) =
            (linearized.gradient(&one, &one, at) * rate, linearized.frequency_slope(&one, &one) * rate);
        let gradient = direct.map(|change| {
            let moved = match crossing {
                Crossing::Gain => -change.re / along.re,
                Crossing::Phase => -change.im / along.im,
                Crossing::Fixed => 0.0,
            };
            let (total, sign) = (change + along * moved, if self.is_raised { -1.0 } else { 1.0 });
            match self.margin {
                Margin::Gain => -value * value * gain.norm().ln().signum() * total.re,
                Margin::Crossover => {
                    sign * value * if crossing == Crossing::Gain { moved / w } else { total.re }
                }
                _ => -value * value * (-gain).arg().signum() * total.im.to_degrees(),
            }
        });
        gradient.iter().all(|slope| slope.is_finite()).then_some(Graded { value, gradient })
    }

    fn value(&mut self, view: &mut MovingView) -> Option<f64> {
        let model = view.model(&self.window);
        let grid = crossing_grid(&model, &self.missed);
        let crossings =
            || sign_changes(&grid, &|w| loop_gain(&model, w).norm().clamp(1.0 / KNOWN, KNOWN).ln());
        let phase = |w: f64| (w, Crossing::Gain, (-loop_gain(&model, w)).arg().abs().to_degrees().recip());
        self.members = match self.margin {
            Margin::Gain => self.phase_crossings(&model, &grid),
            Margin::Crossover => match self.crossover(&model, &grid, &crossings()) {
                None if !self.is_raised => return None,
                member => member.into_iter().collect(),
            },
            _ => crossings().into_iter().map(phase).collect(),
        };
        Some(self.members.iter().fold(0.0, |worst, member| member.2.max(worst)))
    }

    fn badness(&self, measure: f64) -> f64 {
        match self.margin {
            Margin::Gain => measure.max(1.0).ln().recip(),
            _ if self.is_raised => measure.recip(),
            _ => measure,
        }
    }
}

pub(super) struct EachLoop(Vec<OneLoop>);

impl EachLoop {
    /// `window` holds S.
    pub fn new(margin: Margin, window: &Window, is_raised: bool) -> Self {
        let one = |(row, column): (&usize, &usize)| {
            let window = Window { rows: vec![*row], columns: vec![*column] };
            OneLoop { margin, window, is_raised, missed: Vec::new(), members: Vec::new() }
        };
        Self(window.rows.iter().zip(&window.columns).map(one).collect())
    }
}

impl MapFunction for EachLoop {
    fn value(&mut self, view: &mut MovingView) -> Option<f64> {
        self.0.iter_mut().try_fold(0.0, |worst, one| Some(one.value(view)?.max(worst)))
    }

    fn active(&mut self, view: &mut MovingView, at: Evaluation<'_>, floor: f64) -> Vec<Block> {
        let mut blocks = Vec::new();
        for (k, one) in self.0.iter().enumerate() {
            let near = one.members.iter().filter(|member| member.2 >= floor);
            blocks.extend(near.filter_map(|own| {
                Some(scalar_block(place(k, self.0.len(), own.0), &one.graded(view, at, *own)?))
            }));
        }
        blocks
    }

    fn badness(&self, measure: f64) -> f64 {
        self.0[0].badness(measure)
    }

    fn attend(&mut self, frequency: f64) {
        self.0.iter_mut().for_each(|one| one.missed.push(frequency));
    }
}
