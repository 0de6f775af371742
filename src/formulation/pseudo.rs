//! The closed loop's pseudospectral abscissa as a function of a static gain.

use crate::eigopt::{Block, MaxFunction, Value};
use crate::linalg::{Mat, complex, mul, norm_max};
use crate::lti::{DensePlant, Edge, Landscape};

/// The ε-pseudospectral abscissa of the closed loop's A (the radius, in discrete time), for an ε > 0.
/// The variables are the gain's entries, column by column. Each locally outermost point is a smooth piece.
pub(crate) struct PseudoAbscissa {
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

impl PseudoAbscissa {
    /// `plant` is already augmented. It must be in the user's state coordinates, on which the value depends.
    pub fn new(plant: &DensePlant, epsilon: f64) -> Self {
        Self { plant: plant.clone(), epsilon, hints: Vec::new(), last: None }
    }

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
        Block::scalar(if place.im < 0.0 { place.conj() } else { place }, tip.growth, gradient.as_slice())
    }
}

impl MaxFunction for PseudoAbscissa {
    fn value(&mut self, x: &[f64], cutoff: f64) -> Value {
        self.last = None;
        let (plant, (rows, cols)) = (&self.plant, self.plant.gain_shape());
        let Ok(gain) = plant.effective_gain(&Mat::from_column_slice(rows, cols, x)) else {
            return Value::OutsideDomain;
        };
        let a = &plant.a + mul(&mul(&plant.b2, &gain), &plant.c2);
        let Some(Ok(landscape)) = (norm_max(&a) < 1e100).then(|| Landscape::new(&a, plant.time)) else {
            return Value::OutsideDomain;
        };
        if landscape.poles().first().is_some_and(|pole| pole.0 + self.epsilon > cutoff) {
            return Value::AboveCutoff;
        }
        let Ok(top) = landscape.outermost(self.epsilon, &self.hints) else { return Value::OutsideDomain };
        let value = top.growth;
        self.last = Some(Evaluation { gain, landscape, top });
        Value::Exact(value)
    }

    fn active(&mut self, eps: f64, cap: usize) -> Vec<Block> {
        let Some(at) = &self.last else { return Vec::new() };
        let poles = at.landscape.poles().into_iter().take(if cap > 1 { cap.min(12) } else { 0 });
        let mut tips: Vec<Edge> = poles.map(|pole| at.landscape.lobe(self.epsilon, pole)).collect();
        tips.retain(|tip| tip.growth >= at.top.growth - eps);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;
    use crate::lti::Time;

    #[test]
    fn the_gradient_matches_finite_differences() {
        for seed in 0..20 {
            let mut random = Random::new(seed, 5);
            let n = 2 + seed as usize % 5;
            let sizes = [(n, n), (n, 0), (n, 2), (0, n), (3, n), (0, 0), (0, 2), (3, 0), (3, 2)];
            let [a, b1, b2, c1, c2, d11, d12, d21, d22] = sizes.map(|(rows, cols)| random.matrix(rows, cols));
            let time = if seed % 2 == 0 { Time::Continuous } else { Time::Discrete { dt: 1.0 } };
            let plant = DensePlant { a, b1, b2, c1, c2, d11, d12, d21, d22: d22 * 0.2, time };
            let mut function = PseudoAbscissa::new(&plant, 0.2);
            let (gain, direction) = (random.matrix(2, 3) * 0.3, random.matrix(2, 3));
            let [after, before, _] = [1e-5, -1e-5, 0.0].map(|t| {
                match function.value((&gain + &direction * t).as_slice(), f64::INFINITY) {
                    Value::Exact(value) => value,
                    other => panic!("{other:?}"),
                }
            });
            let slopes = &function.active(1.0, 5)[0].slopes;
            let slope: f64 = slopes.iter().zip(&direction).map(|(s, d)| s.re * d).sum();
            assert!(((after - before) / 2e-5 - slope).abs() < 1e-5 * (1.0 + slope.abs()), "seed {seed}");
        }
    }
}
