//! The gain of a map at one frequency: weighted, or the scaled `S − ½` whose inverse is a disk margin, and at its worst
//! over the uncertain blocks if it meets any.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::view::{Evaluation, MovingView};
use crate::Result;
use crate::diagram::netlist::Netlist;
use crate::diagram::view::Window;
use crate::eigopt::Block;
use crate::linalg::{C64, CMat, CVector, Triplets, largest_singular_value};
use crate::lti::channel::{Channel, Weights};
use crate::lti::{Band, Features, Model, Peak, Scaling, Skewed, SkewedGain};

/// The most singular values in one block.
const MOST_DIRECTIONS: usize = 4;
/// The scaling at one frequency is the first guess at those within the same of so many parts of an octave.
const PARTS_OF_OCTAVE: f64 = 8.0;

/// What is measured of a map.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum GainKind {
    Norm,
    /// The map is S, of which `S − ½` counts, under its best scaling.
    Disk,
    /// μ for one full block around the map, and the uncertain ones.
    Mu,
}

pub(crate) struct MapGain {
    pub weights: Weights,
    pub band: Band,
    pub kind: GainKind,
    /// The rows and the columns of the map itself. Those of the uncertain blocks follow them.
    shape: (usize, usize),
    /// The blocks around it and then the uncertain ones, and how many of them count in the gain.
    pub shapes: Vec<(usize, usize)>,
    pub counted: usize,
    /// The same, if it meets uncertain ones.
    pub blocks: Option<Skewed>,
    /// The last gain in each part of an octave.
    known: Mutex<HashMap<i64, Arc<SkewedGain>>>,
}

/// The matrix whose largest singular values give a gain, as factors on the rows and the columns of the weighted map.
struct Bound {
    rows: Vec<f64>,
    columns: Vec<f64>,
    worst: Option<Arc<SkewedGain>>,
}

impl MapGain {
    pub fn new(netlist: &Netlist, channel: &Channel, band: Band, kind: GainKind) -> Result<Self> {
        let (weights, view) = (netlist.weights(channel)?, netlist.view(channel)?.0);
        let shape = (view.to.len(), view.from.len());
        let uncertain: Vec<_> = netlist.blocks_met_by(channel).iter().map(|block| block.shape()).collect();
        let mut shapes = match kind {
            GainKind::Disk => vec![(1, 1); shape.0],
            _ => Vec::from_iter((shape.1 > 0).then(|| (shape.1, weights.height()))),
        };
        let counted = shapes.len() + if kind == GainKind::Mu { uncertain.len() } else { 0 };
        shapes.extend(&uncertain);
        let blocks = (!uncertain.is_empty()).then(|| Skewed::new(&shapes[..counted], &shapes[counted..]));
        Ok(Self { weights, band, kind, shape, shapes, counted, blocks, known: Mutex::default() })
    }

    /// The weights on the rows at `w`, with 1 for each row of an uncertain block among so many `rows`.
    fn left(&self, w: f64, rows: usize) -> CMat {
        let (own, more) = (self.weights.at(w), rows - self.shape.0);
        let mut left = own.resize(self.weights.height() + more, rows, C64::ZERO);
        left.view_mut((self.weights.height(), self.shape.0), (more, more)).fill_with_identity();
        left
    }

    /// The weighted `response` at `w`.
    pub fn matrix(&self, w: f64, mut response: CMat) -> CMat {
        (0..self.shape.0).filter(|_| self.kind == GainKind::Disk).for_each(|k| response[(k, k)] -= 0.5);
        if self.blocks.is_some() {
            self.left(w, response.nrows()) * response
        } else {
            self.weights.times(w, response)
        }
    }

    fn worst(&self, blocks: &Skewed, w: f64, matrix: &CMat) -> Option<Arc<SkewedGain>> {
        let part = (PARTS_OF_OCTAVE * w.log2()) as i64;
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let nearby = (0..=PARTS_OF_OCTAVE as i64).find_map(|below| known.get(&part.saturating_sub(below)));
        let gain = Arc::new(blocks.gain(matrix, nearby.map(Arc::as_ref))?);
        known.insert(part, gain.clone());
        Some(gain)
    }

    /// The gain as a search sees it, which is finite but huge where the uncertain blocks can destabilize the loop.
    pub fn searched(&self, model: &Model, w: f64) -> f64 {
        let Some(matrix) = model.at(w).map(|response| self.matrix(w, response)) else { return f64::INFINITY };
        match &self.blocks {
            Some(blocks) => self.worst(blocks, w, &matrix).map_or(f64::INFINITY, |gain| gain.value),
            None if self.kind == GainKind::Disk && matrix.len() > 1 => Scaling::best(&matrix, 0.0).norm,
            None => largest_singular_value(&matrix),
        }
    }

    /// The true gain, where a search sees this one.
    fn meant(&self, searched: f64) -> f64 {
        if self.blocks.is_some() && searched >= Skewed::UNBOUNDED { f64::INFINITY } else { searched }
    }

    /// It is infinite at a pole.
    pub fn at(&self, model: &Model, w: f64) -> f64 {
        self.meant(self.searched(model, w))
    }

    /// The same, where 0 and infinity stand for their limits.
    pub fn near(&self, model: &Model, w: f64) -> f64 {
        model.features_with(&self.weights.roots).limit_at(w, &mut |w| self.at(model, w))
    }

    /// The square of the weighted map's Frobenius norm, which the H2 norm integrates.
    pub fn square(&self, model: &Model, w: f64) -> f64 {
        model.at(w).map_or(f64::INFINITY, |response| self.weights.times(w, response).norm_squared())
    }

    /// Why its peak is infinite, with the cure, and at which frequency. Its square must be integrable if `power` is −1.
    pub fn unbounded(&self, model: &Model, features: &Features, power: f64) -> Option<(&'static str, f64)> {
        let is_shaped = self.weights.are_two_sided();
        let at_zero = match is_shaped {
            true => {
                "its weights have an integrator that the controller lacks; give the controller an `integral`, or make the weight's pole a slow stable one"
            }
            false => {
                "its weight has a pole at 0 that the loop does not cancel; give the controller an `integral`, or the weight a `floor`"
            }
        };
        let at_infinity = match power {
            _ if is_shaped => {
                "its weights fall at high frequency faster than the controller does; give each as many zeros as poles"
            }
            0.0 => "its weight rises faster than the map falls; give the weight a fast pole",
            _ => {
                "it passes white noise straight through, so its H2 norm is infinite; add a filter, or a weight that falls"
            }
        };
        // With no weight a stable map is bounded, and one that is zero has only rounding to compare.
        let grows = features.grows_at_ends(self.band, power, &mut |w| self.searched(model, w));
        let may_grow = [!self.weights.are_constant(), !self.weights.are_constant() || power < 0.0];
        (0..2)
            .find(|end| grows[*end] && may_grow[*end])
            .map(|end| [(at_zero, 0.0), (at_infinity, f64::INFINITY)][end])
    }

    /// The peak of a stable map, by a fine sweep.
    pub fn peak(&self, model: &Model) -> Peak {
        let features = model.features_with(&self.weights.roots);
        match self.unbounded(model, &features, 0.0) {
            Some((_, frequency)) => Peak { gain: f64::INFINITY, frequency },
            None => {
                let peak = features.peak(self.band, &mut |w| self.searched(model, w));
                Peak { gain: self.meant(peak.gain), ..peak }
            }
        }
    }

    /// The best scaling is stationary, so its own change adds nothing to a slope.
    fn bound(&self, w: f64, matrix: &CMat) -> Option<Bound> {
        Some(match &self.blocks {
            Some(blocks) => {
                let worst = self.worst(blocks, w, matrix)?;
                Bound { rows: worst.rows.clone(), columns: worst.columns.clone(), worst: Some(worst) }
            }
            None if self.kind == GainKind::Disk && matrix.len() > 1 => {
                let rows = Scaling::best(matrix, 0.0).factors;
                Bound { columns: rows.iter().map(|factor| factor.recip()).collect(), rows, worst: None }
            }
            None => {
                Bound { rows: vec![1.0; matrix.nrows()], columns: vec![1.0; matrix.ncols()], worst: None }
            }
        })
    }

    /// The singular values above `floor` at one frequency, as a block.
    pub(super) fn block(
        &self,
        view: &MovingView,
        window: &Window,
        w: f64,
        at: Evaluation<'_>,
        floor: f64,
    ) -> Option<Block> {
        let linearized = view.linearized(window, w)?;
        let matrix = self.matrix(w, linearized.response.clone());
        let Bound { rows, columns, worst } = self.bound(w, &matrix)?;
        let left = self.left(w, window.rows.len()).map_with_location(|i, _, entry| entry * rows[i]);
        let scaled = matrix.map_with_location(|i, j, entry| entry * rows[i] * columns[j]);
        let Triplets { u, mut values, v } = Triplets::leading(&scaled).ok()?;
        let inputs = self.weights.on_inputs(w).map_or_else(|| v.clone(), |right| right * &v);
        let gradient = |i: usize, j: usize| {
            let input = CVector::from_fn(columns.len(), |k, _| inputs[(k, j)] * columns[k]);
            linearized.gradient(&left.ad_mul(&u.column(i)), &input, at)
        };
        let place = C64::new(0.0, w);
        if let Some(worst) = worst {
            // Where the scaling has made singular values equal, it keeps them so, and only their mean slope counts.
            let (shares, rate) = (worst.scaled.shares(), worst.power * worst.value / values.first()?);
            let slopes = shares
                .iter()
                .zip(0..values.len())
                .map(|(share, i)| gradient(i, i).map(|slope| slope.re * share));
            return Some(Block::scalar(
                place,
                worst.value,
                (slopes.reduce(|sum, own| sum + own)? * rate).as_slice(),
            ));
        }
        values.truncate(values.partition_point(|value| *value >= floor).clamp(1, MOST_DIRECTIONS));
        let r = values.len();
        let changes: Vec<_> = (0..r * r).map(|k| gradient(k % r, k / r)).collect();
        let slopes = CMat::from_fn(changes.first()?.len(), r * r, |variable, k| {
            0.5 * (changes[k][variable] + changes[k / r + r * (k % r)][variable].conj())
        });
        Some(Block {
            place,
            values,
            slopes,
            basis: if r > 1 { v.columns(0, r).into() } else { CMat::zeros(0, 0) },
        })
    }
}
