//! The rigorous check that a loop is stable, or that a gain is bounded, at every point of a box of parameters.
//!
//! The loop's transfer matrix is N/d, where both are polynomials in s and the parameters. On a part of the box and of
//! the frequency axis, the pair (N, d) lies in the convex hull of its Bernstein coefficients. If each of those has
//! `‖N‖ < γ Re(c d)` for one |c| ≤ 1, then so does every point, since that is a convex cone. So d has no root on the
//! axis, the loop is as stable everywhere as Routh's test finds it at one corner, and its gain is under γ.

mod cover;
mod domain;
mod fraction;
mod obstacle;
mod patch;
mod polynomial;
#[cfg(test)]
mod tests;

pub(crate) use cover::{Cone, Cover, MOST_WORK};
pub(crate) use domain::Domain;
pub(crate) use fraction::{Edge, Fraction};
pub(crate) use obstacle::Obstacle;
pub(crate) use patch::Patch;
pub(crate) use polynomial::Polynomial;
