//! A second aim, for which a sliver of the best value may be given up.

use crate::eigopt::Block;
use crate::eigopt::descent::{Levels, Nonsmooth, Part, Piece};
use crate::formulation::GainProgram;
use crate::linalg::C64;

/// The share of the value that may be given up.
pub(super) const SACRIFICE: f64 = 5e-4;

pub(super) enum Aim {
    /// A small gain. It holds the reciprocal of each parameter's usual size, and zero for Tf.
    Small(Vec<f64>),
    /// A slowest pole far from the stability boundary.
    Decay,
}

/// The logarithm of the aim's cost, with the old objective held near its best.
pub(super) struct Sacrifice {
    pub program: GainProgram,
    aim: Aim,
    best: f64,
    x: Vec<f64>,
}

impl Sacrifice {
    pub fn new(program: GainProgram, aim: Aim, best: f64) -> Self {
        Self { program, aim, best, x: Vec::new() }
    }

    /// For the decay, `x` must be the last point that was evaluated.
    pub fn cost(&self, x: &[f64]) -> f64 {
        match &self.aim {
            Aim::Small(weights) => {
                x.iter().zip(weights).map(|(x, weight)| (x * weight).powi(2)).sum::<f64>().sqrt() + 1e-3
            }
            Aim::Decay => self.program.distance_to_boundary().recip(),
        }
    }

    /// It runs from −1 at the best objective to 0 where the sacrifice is used up.
    pub fn excess(&self, objective: f64) -> f64 {
        (objective - self.best) / SACRIFICE - 1.0
    }

    /// The gradient of the cost's logarithm. The slowest pole is the highest barrier among `pieces`.
    fn gradient(&self, cost: f64, pieces: &[Piece]) -> Vec<f64> {
        if let Aim::Small(weights) = &self.aim {
            return self.x.iter().zip(weights).map(|(x, w)| x * w * w / (cost * cost)).collect();
        }
        let poles = pieces.iter().filter(|piece| piece.part == Part::Barrier).map(|piece| &piece.block);
        let slowest = poles.max_by(|a, b| a.values[0].total_cmp(&b.values[0]));
        (0..self.x.len()).map(|i| slowest.map_or(0.0, |pole| cost * pole.slopes[(i, 0)].re)).collect()
    }
}

impl Nonsmooth for Sacrifice {
    fn evaluate(&mut self, x: &[f64], _: f64) -> Option<Levels> {
        self.x = x.to_vec();
        let levels = self.program.evaluate(x, self.best + 1.0)?;
        let violation = (levels.violation / SACRIFICE).max(self.excess(levels.objective));
        Some(Levels { objective: self.cost(x).ln(), violation })
    }

    fn pieces(&mut self) -> Vec<Piece> {
        let mut pieces = self.program.pieces();
        for Piece { part, block, .. } in pieces.iter_mut().filter(|piece| piece.part != Part::Barrier) {
            let level =
                |value: f64| if *part == Part::Objective { self.excess(value) } else { value / SACRIFICE };
            block.values.iter_mut().for_each(|value| *value = level(*value));
            block.slopes.unscale_mut(SACRIFICE);
            *part = Part::Constraint;
        }
        let cost = self.cost(&self.x);
        let block = Block::scalar(C64::ZERO, cost.ln(), &self.gradient(cost, &pieces));
        pieces.push(Piece { part: Part::Objective, family: 0, block });
        pieces
    }

    fn confirm(&mut self) -> bool {
        self.program.confirm()
    }
}
