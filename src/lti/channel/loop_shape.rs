//! The weights of loop shaping by normalized coprime factors, after McFarlane and Glover.
//!
//! With `Gs = W2 G W1` and `Ks = W1⁻¹ K W2⁻¹`, the shaped loop's four blocks are the true loop's between weights:
//! `[I; Ks] (I − Gs Ks)⁻¹ [I, Gs] = diag(W2, W1⁻¹) [I; K] (I − G K)⁻¹ [I, G] diag(W2⁻¹, W1)`.

use super::terms::{Channel, Weight};
use super::weighting::{unstable_pole, weight_poles};
use crate::linalg::{self, C64};
use crate::lti::{Map, Rational, StateSpace, Time, describe_root, is_stable_root, without_rounding};
use crate::{Error, Result};

/// The weights that give a plant G the loop gain that is wanted of it, `W2 G W1`.
///
/// Each is square and proper, has its poles stable or at the origin, and has only stable zeros.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LoopShape {
    /// W1, before the plant's inputs.
    pub w1: Weight,
    /// W2, after its outputs.
    pub w2: Weight,
    /// In a diagram, the signals that count as the plant's inputs. Default: the controller's outputs.
    pub u: Vec<String>,
    /// In a diagram, the signals that count as its outputs. Default: those that are measured.
    pub y: Vec<String>,
    /// In a diagram, the signals whose readers get zero. Default: none.
    pub open: Vec<String>,
}

impl LoopShape {
    /// These weights around the whole plant.
    pub fn new(w1: impl Into<Weight>, w2: impl Into<Weight>) -> Self {
        Self { w1: w1.into(), w2: w2.into(), u: Vec::new(), y: Vec::new(), open: Vec::new() }
    }

    /// Each weight with its name.
    pub(crate) fn weights(&self) -> [(&'static str, &Weight); 2] {
        [("W1", &self.w1), ("W2", &self.w2)]
    }

    /// Refuses weights that cannot shape a plant with so many inputs and outputs.
    pub(crate) fn check(&self, (u, y): (usize, usize), time: Time) -> Result<()> {
        let sides = [(u, "input"), (y, "output")];
        for ((name, weight), (count, side)) in self.weights().into_iter().zip(sides) {
            if let Some(problem) = weight.shaping_fault(count, side, time)? {
                return Err(Error::invalid(name, problem));
            }
        }
        Ok(())
    }

    /// The four blocks as a channel of the true loop; `None` if a weight has no inverse.
    pub(crate) fn channel(&self) -> Option<Channel> {
        let mut channel = Channel::weighted([(Map::S, self.w2.clone()), (Map::Ti, self.w1.inverse()?)]);
        (channel.terms[0].to, channel.terms[1].to) = (self.y.clone(), self.u.clone());
        Some(Channel {
            input_weights: vec![self.w2.inverse()?, self.w1.clone()],
            open: self.open.clone(),
            ..channel
        })
    }
}

impl Weight {
    /// That of a function may be improper; a system needs a feedthrough that has an inverse.
    fn inverse(&self) -> Option<Self> {
        Some(match self {
            Self::One => Self::One,
            Self::Diagonal(functions) => {
                let inverse = |function| Rational::constant(1.0).over(function).ok();
                Self::Diagonal(functions.iter().map(inverse).collect::<Option<_>>()?)
            }
            Self::System(StateSpace { a, b, c, d, time }) => {
                let d = d.is_square().then(|| linalg::inverse(d))??;
                // Rounding that links modes which are apart would mislead the scaling of a certificate.
                let sizes = a.abs() + b.abs() * d.abs() * c.abs();
                let (a, b, c) = (without_rounding(&(a - b * &d * c), &sizes), b * &d, -&d * c);
                Self::System(StateSpace::new(a, b, c, d, *time).ok()?)
            }
        })
    }

    /// Why it cannot shape `count` signals on one `side` of a plant, if so.
    pub(crate) fn shaping_fault(&self, count: usize, side: &str, time: Time) -> Result<Option<String>> {
        match self.height(count, time) {
            Ok(height) if height == count => {}
            Err(problem) if self.is_out_of_time(time) => return Ok(Some(problem)),
            _ => {
                return Ok(Some(format!(
                    "the plant has {count} {side}(s), so it must be one function, a list of {count}, or {count} × {count}"
                )));
            }
        }
        let (poles, _, is_proper) = weight_poles(self, time)?;
        if !is_proper {
            return Ok(Some("it is improper, and so would the controller be; add a fast pole".into()));
        }
        Ok(match self.inverse() {
            Some(inverse) => unstable_pole(&poles, time).or(unstable_zero(&inverse, time)?),
            None if matches!(self, Self::System(_)) => Some(
                "its gain at high frequency is singular, so it has no proper inverse; add fast zeros, or write it as \
                 a list of formulas"
                    .into(),
            ),
            None => Some("it is zero, so it has no inverse; write 1 to leave a signal as it is".into()),
        })
    }
}

/// What is wrong with a weight that has this inverse, if that is not stable.
fn unstable_zero(inverse: &Weight, time: Time) -> Result<Option<String>> {
    let (mut zeros, at_origin, _) = weight_poles(inverse, time)?;
    zeros.extend((at_origin > 0).then_some(C64::from(time.boundary())));
    let cure = if time.is_discrete() { "inside the unit circle" } else { "into the left half-plane" };
    Ok(zeros.into_iter().find(|zero| !is_stable_root(*zero, time)).map(|zero| {
        format!("its zero at {} makes its inverse unstable; move that zero {cure}", describe_root(zero))
    }))
}
