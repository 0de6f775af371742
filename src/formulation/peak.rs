//! The logarithm of a peak gain as a function for the search, from either response engine.

use super::TunedLoop;
use super::criterion::{ENLARGEMENT, LoopFunction, TINY_NORM, logarithm};
use crate::eigopt::Block;
use crate::linalg::{C64, CMat, Mat};
use crate::lti::channel::ChannelPeaks;
use crate::lti::{Direction, PeakFinder};

/// The relative accuracy to which a peak is confirmed, and the most singular values in one block.
const CONFIRMED: f64 = 1e-6;
const MOST_DIRECTIONS: usize = 6;

/// The highest peak of the loop's own response, which the finder follows from gain to gain.
pub(crate) struct OwnPeak(pub PeakFinder);

impl LoopFunction for OwnPeak {
    fn value(&mut self, closed: &mut TunedLoop, _: &Mat, cutoff: f64) -> Option<f64> {
        logarithm(self.0.scan(&mut closed.response, &closed.poles, cutoff.exp())?)
    }

    fn active(&mut self, closed: &mut TunedLoop, cap: usize) -> Vec<Block> {
        self.0.remember();
        let (floor, [_, _, d12, d21]) = ((-ENLARGEMENT).exp() * self.0.top().gain, &closed.control_ports);
        let block = |w: f64| {
            let mut directions = closed.response.directions(w, floor, cap.min(MOST_DIRECTIONS));
            // A change of the gain passes through D12 and D21 too, beside the states.
            for Direction { u, v, coupling, .. } in &mut directions {
                for (i, input) in coupling.inputs.iter_mut().enumerate() {
                    *input += u.iter().enumerate().map(|(k, u)| u * d12[(k, i)]).sum::<C64>();
                }
                for (j, output) in coupling.outputs.iter_mut().enumerate() {
                    *output += v.iter().enumerate().map(|(k, v)| v * d21[(j, k)]).sum::<C64>();
                }
            }
            singular_block(w, directions)
        };
        let near = self.0.peaks.iter().take(cap).filter(|peak| peak.gain >= floor);
        near.map(|peak| peak.frequency).filter_map(block).collect()
    }

    fn confirm(&mut self, closed: &mut TunedLoop, thorough: bool) -> bool {
        let (known, finder) = (self.0.top().gain, &mut self.0);
        finder.sweep(&mut closed.response, if thorough { 1.0 } else { 2.0 });
        let confirmed =
            thorough.then(|| finder.confirm(&mut closed.response, &closed.system, CONFIRMED).ok());
        let top = confirmed.flatten().unwrap_or(finder.top());
        finder.remember();
        top.gain <= known * (1.0 + CONFIRMED)
    }
}

impl LoopFunction for ChannelPeaks {
    fn value(&mut self, _: &mut TunedLoop, gain: &Mat, cutoff: f64) -> Option<f64> {
        logarithm(self.highest(gain, cutoff.exp())?)
    }

    fn active(&mut self, _: &mut TunedLoop, cap: usize) -> Vec<Block> {
        let near = self.near_top((-ENLARGEMENT).exp(), cap).into_iter();
        let mut blocks: Vec<_> = near.filter_map(|(w, directions)| singular_block(w, directions)).collect();
        // Carrying a lone direction on into a multiple one makes weighted goals stall more often.
        blocks
            .iter_mut()
            .filter(|block| block.values.len() == 1)
            .for_each(|block| block.basis = CMat::zeros(0, 0));
        blocks
    }

    fn confirm(&mut self, _: &mut TunedLoop, _thorough: bool) -> bool {
        self.find_missed().is_none()
    }
}

/// The logarithms of the singular values of these directions, as one block. With `T v = σ u`, a change δK changes
/// `uᵢᴴ T vⱼ` by `inputsᵢᴴ δK outputsⱼ` of their couplings, and the block is the Hermitian part of that. `None` if
/// there is no direction.
fn singular_block(frequency: f64, mut directions: Vec<Direction>) -> Option<Block> {
    let mut values = Vec::new();
    for Direction { gain, coupling, .. } in &mut directions {
        let gain = gain.max(TINY_NORM);
        coupling.inputs.iter_mut().chain(&mut coupling.outputs).for_each(|entry| *entry /= gain.sqrt());
        values.push(gain.ln());
    }
    let (r, first) = (directions.len(), directions.first()?);
    let (rows, columns) = (first.coupling.inputs.len(), first.coupling.outputs.len());
    let slopes = CMat::from_fn(rows * columns, r * r, |entry, at| {
        let change = |i: usize, j: usize| {
            directions[i].coupling.inputs[entry % rows].conj() * directions[j].coupling.outputs[entry / rows]
        };
        0.5 * (change(at % r, at / r) + change(at / r, at % r).conj())
    });
    let basis = CMat::from_fn(first.v.len(), r, |i, j| directions[j].v[i]);
    Some(Block { place: C64::new(0.0, frequency), values, slopes, basis })
}
