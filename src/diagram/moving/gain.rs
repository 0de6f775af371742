//! The gain of a map at one frequency: weighted, or the scaled `S − ½` whose inverse is a disk margin, and at its worst
//! over the uncertain blocks if it meets any.

use std::sync::{Mutex, PoisonError};

use super::linearized::{Dyad, Linearized};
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
/// At this share of a sweep's lowest frequency, an integrating weight shows a leak of about 1e-9.
const FAR_BELOW: f64 = 1e-4;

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
    /// The scaling at the last frequency, which is the first guess at the next.
    last: Mutex<Option<SkewedGain>>,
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
        Ok(Self { weights, band, kind, shape, shapes, counted, blocks, last: Mutex::default() })
    }

    /// The weights on the rows at `w`, with 1 for each row of an uncertain block among so many `rows`.
    fn left(&self, w: f64, rows: usize) -> CMat {
        let (own, more) = (self.weights.at(w), rows - self.shape.0);
        let mut left = own.resize(self.weights.height() + more, rows, C64::ZERO);
        left.view_mut((self.weights.height(), self.shape.0), (more, more)).fill_with_identity();
        left
    }

    /// The weighted `response` at `w`.
    fn matrix(&self, w: f64, mut response: CMat) -> CMat {
        (0..self.shape.0).filter(|_| self.kind == GainKind::Disk).for_each(|k| response[(k, k)] -= 0.5);
        if self.blocks.is_some() {
            self.left(w, response.nrows()) * response
        } else {
            self.weights.times(w, response)
        }
    }

    /// The gain at `w` and its scaling, if it meets uncertain blocks. `None` at a pole.
    pub(super) fn worst(&self, model: &Model, w: f64, nearby: Option<&SkewedGain>) -> Option<SkewedGain> {
        self.blocks.as_ref()?.gain(&self.matrix(w, model.at(w)?), nearby)
    }

    /// The gain, which is finite but huge where the uncertain blocks can destabilize the loop.
    fn searched(&self, model: &Model, w: f64) -> f64 {
        model.at(w).map_or(f64::INFINITY, |response| self.of(w, response))
    }

    /// The same where the map has this `response`.
    pub fn of(&self, w: f64, response: CMat) -> f64 {
        let matrix = self.matrix(w, response);
        if let Some(blocks) = &self.blocks {
            let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
            *last = blocks.gain(&matrix, last.as_ref());
            return last.as_ref().map_or(f64::INFINITY, |gain| gain.value);
        }
        match self.kind {
            GainKind::Disk if matrix.len() > 1 => Scaling::best(&matrix, 0.0).norm,
            _ => largest_singular_value(&matrix),
        }
    }

    /// The true gain, for one that may stand for infinity.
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

    /// Whether the gain doubles on the way from the lowest frequency of a sweep to one far below that.
    pub fn rises_below_its_sweep(&self, model: &Model) -> bool {
        let low = model.features_with(&self.weights.roots).ends(Band::ALL).0;
        self.searched(model, FAR_BELOW * low) > 2.0 * self.searched(model, low)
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

    /// `weight` times the gradient of the `worst` gain at `w`. The best scaling is stationary, so its own change adds
    /// nothing. Where it has made singular values equal it keeps them so, and their mean slope counts.
    pub(super) fn slope(
        &self,
        linearized: &Linearized<'_>,
        w: f64,
        worst: &SkewedGain,
        weight: f64,
    ) -> Vec<Dyad> {
        let (left, rate) = (
            self.left(w, linearized.response.nrows()),
            weight * worst.power * worst.value / worst.scaled.norm(),
        );
        let spread = |vector: CVector, factors: &[f64]| {
            let skipped = factors.len() - vector.len();
            CVector::from_fn(factors.len(), |k, _| {
                k.checked_sub(skipped).map_or(C64::ZERO, |own| vector[own] * factors[k])
            })
        };
        let dyad = |(i, share): (usize, f64)| {
            let (u, v) = worst.scaled.vectors(i);
            linearized
                .along(&left.ad_mul(&spread(u, &worst.rows)), &spread(v, &worst.columns).scale(rate * share))
        };
        worst.scaled.shares().into_iter().enumerate().map(dyad).collect()
    }

    /// The singular values above `floor` at one frequency, as a block. It must meet no uncertain blocks.
    pub(super) fn block(
        &self,
        view: &MovingView,
        window: &Window,
        w: f64,
        at: Evaluation<'_>,
        floor: f64,
    ) -> Option<Block> {
        let linearized = view.linearized(window, w)?;
        let (mut matrix, mut left) = (self.matrix(w, linearized.response.clone()), self.weights.at(w));
        let mut factors = vec![1.0; matrix.ncols()];
        if self.kind == GainKind::Disk && matrix.len() > 1 {
            // The best scaling is stationary, so its own change adds nothing.
            let scaling = Scaling::best(&matrix, 0.0);
            (matrix, factors) = (scaling.apply(&matrix), scaling.factors);
            left = left.map_with_location(|i, _, entry| entry * factors[i]);
        }
        let Triplets { u, mut values, v } = Triplets::leading(&matrix).ok()?;
        values.truncate(values.partition_point(|value| *value >= floor).clamp(1, MOST_DIRECTIONS));
        let (r, basis) = (values.len(), v.columns(0, values.len()).into_owned());
        let inputs = self.weights.on_inputs(w).map_or_else(|| basis.clone(), |right| right * &basis);
        let gradient = |i: usize, j: usize| {
            let input = CVector::from_fn(factors.len(), |k, _| inputs[(k, j)] / factors[k]);
            linearized.gradient(&left.ad_mul(&u.column(i)), &input, at)
        };
        let changes: Vec<_> = (0..r * r).map(|k| gradient(k % r, k / r)).collect();
        let slopes = CMat::from_fn(changes.first()?.len(), r * r, |variable, k| {
            0.5 * (changes[k][variable] + changes[k / r + r * (k % r)][variable].conj())
        });
        Some(Block {
            place: C64::new(0.0, w),
            values,
            slopes,
            basis: if r > 1 { basis } else { CMat::zeros(0, 0) },
        })
    }
}
