//! The ε-pseudospectral abscissa of the closed loop's A, or that radius in discrete time.

use super::poles::TOO_MANY;
use crate::Result;
use crate::eigopt::Block;
use crate::formulation::bmi::Claim;
use crate::formulation::{ENLARGEMENT, LoopFunction, Role, TunedLoop};
use crate::linalg::{Mat, complex, mul, norm_max};
use crate::lti::{DensePlant, Edge, Landscape, Plant, Time};
use crate::synthesis::goals::metric::{Arguments, Kind, Metric, Provable, Quantity};
use crate::synthesis::trial::{Reading, Trial};

pub(super) const KIND: Kind = Kind { name: "pseudo-abscissa", key: None, quantity: Quantity::Growth };

pub(super) struct PseudoAbscissa(pub f64);

impl Metric for PseudoAbscissa {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn arguments(&self) -> Arguments<'_> {
        Arguments { epsilon: Some(self.0), ..Arguments::default() }
    }

    fn symbol(&self, _: Time) -> String {
        "ε".into()
    }

    fn refuse_plant(&self, plant: &Plant) -> Option<&'static str> {
        plant.delayed.as_ref().map(|_| TOO_MANY)
    }

    fn refuse(&self, _: Role) -> Option<&'static str> {
        (!(self.0 > 0.0 && self.0.is_finite())).then_some("epsilon must be positive and finite")
    }

    fn function(&self, plant: &Plant, order: usize) -> Result<Box<dyn LoopFunction>> {
        Ok(Box::new(OutermostPoints {
            plant: plant.dense().augmented(order),
            epsilon: self.0,
            hints: Vec::new(),
            last: None,
        }))
    }

    fn inequality(&self) -> Result<Claim, &'static str> {
        Ok(Claim::PseudoAbscissa(self.0))
    }

    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading> {
        if trial.is_large() {
            return Err(trial.too_large_for("a pseudospectrum"));
        }
        Ok(Reading::of(trial.system.pseudo_abscissa(self.0)?))
    }

    fn provable(&self) -> Provable {
        Provable::Stability
    }
}

/// How far the pseudospectrum reaches beyond the boundary. Each locally outermost point is a smooth piece.
struct OutermostPoints {
    /// Augmented, and in the user's state coordinates, on which the value depends.
    plant: DensePlant,
    epsilon: f64,
    /// Where the tips lay at the last call of `active`.
    hints: Vec<f64>,
    last: Option<Evaluation>,
}

struct Evaluation {
    /// The gain with D22 folded in.
    gain: Mat,
    landscape: Landscape,
    top: Edge,
}

impl OutermostPoints {
    fn piece(&self, at: &Evaluation, tip: &Edge) -> Block {
        let DensePlant { b2, c2, d22, .. } = &self.plant;
        let (left, right) = at.landscape.sensitivity(tip);
        let (mut u, mut y) = (complex(b2).tr_mul(&left), complex(c2) * right);
        if norm_max(d22) > 0.0 {
            // The effective gain E changes by (I + E D22) dK (I + D22 E).
            u += complex(&(&at.gain * d22)).tr_mul(&u);
            y += complex(&(d22 * &at.gain)) * &y;
        }
        let gradient = Mat::from_fn(u.len(), y.len(), |i, j| (u[i].conj() * y[j]).re);
        let place = at.landscape.point(tip.growth, tip.turn);
        let reach = tip.growth - self.plant.time.boundary();
        Block::scalar(if place.im < 0.0 { place.conj() } else { place }, reach, gradient.as_slice())
    }
}

impl LoopFunction for OutermostPoints {
    fn value(&mut self, _: &mut TunedLoop, gain: &Mat, _: f64) -> Option<f64> {
        let (plant, gain) = (&self.plant, self.plant.effective_gain(gain).ok()?);
        let landscape =
            Landscape::new(&(&plant.a + mul(&mul(&plant.b2, &gain), &plant.c2)), plant.time).ok()?;
        let top = landscape.outermost(self.epsilon, &self.hints).ok()?;
        let reach = top.growth - plant.time.boundary();
        self.last = Some(Evaluation { gain, landscape, top });
        Some(reach)
    }

    fn active(&mut self, _: &mut TunedLoop, cap: usize) -> Vec<Block> {
        let Some(at) = &self.last else { return Vec::new() };
        let poles = at.landscape.poles().into_iter().take(cap);
        let mut tips: Vec<Edge> = poles.map(|pole| at.landscape.lobe(self.epsilon, pole)).collect();
        tips.retain(|tip| tip.growth >= at.top.growth - ENLARGEMENT);
        tips.sort_by(|p, q| q.growth.total_cmp(&p.growth));
        let mut pieces = vec![self.piece(at, &at.top)];
        self.hints = vec![at.top.turn];
        for tip in &tips {
            // Several poles may share a lobe, and so a tip.
            let piece = self.piece(at, tip);
            let same = |known: &Block| {
                (known.place - piece.place).norm() <= 1e-4 * (self.epsilon + tip.growth.abs())
            };
            if pieces.len() < cap && piece.slopes.iter().all(|s| s.is_finite()) && !pieces.iter().any(same) {
                self.hints.push(tip.turn);
                pieces.push(piece);
            }
        }
        pieces
    }
}
