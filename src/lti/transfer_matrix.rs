//! From the entries of a transfer matrix to one minimal system that has every mode that is not stable.

use super::polynomial::{ROUNDING, expand, same_root, split_common};
use super::realization::lost_pole;
use super::stability::is_stable_root;
use super::{Rational, StateSpace, Time};
use crate::Result;
use crate::linalg::{C64, CMat, Mat};

/// One entry of a transfer matrix, with its common roots cancelled.
#[derive(Clone)]
pub(super) struct Entry {
    /// Where it is, for messages; empty if it is the only one.
    pub place: String,
    pub output: usize,
    pub input: usize,
    pub system: StateSpace,
    pub poles: Vec<C64>,
    /// The poles that cancelled against its zeros.
    pub cancelled: Vec<C64>,
}

impl Entry {
    fn denominator(&self) -> Vec<C64> {
        [&self.poles[..], &self.cancelled].concat()
    }
}

fn copies(pole: C64, roots: &[C64]) -> usize {
    roots.iter().filter(|root| same_root(pole, **root)).count()
}

/// The roots of the denominator that all of several entries have, if there is one.
fn one_denominator(mut denominators: impl Iterator<Item = Vec<C64>>) -> Option<Vec<C64>> {
    let (first, mut others) = (denominators.next()?, denominators.peekable());
    let is_same = |other: Vec<C64>| split_common(&first, &other)[1..].iter().all(Vec::is_empty);
    (others.peek().is_some() && others.all(is_same)).then_some(first)
}

/// A continuous matrix over one denominator was computed from a model's eigenvalues, which leaves its roots at 0
/// off by the rounding of the largest pole. This puts them back.
pub(super) fn with_exact_origin(rows: &[Vec<(Rational, f64)>], time: Time) -> Vec<Vec<(Rational, f64)>> {
    let present = rows.iter().flatten().filter(|entry| entry.0.gain != 0.0);
    let poles = one_denominator(present.map(|entry| entry.0.poles.clone())).unwrap_or_default();
    let (largest, mut rows) = (poles.iter().fold(0.0, |top, pole| pole.norm().max(top)), rows.to_vec());
    if largest > 0.0 && !time.is_discrete() {
        for (function, _) in rows.iter_mut().flatten() {
            [&mut function.zeros, &mut function.poles]
                .into_iter()
                .for_each(|roots| close_ring(roots, largest));
        }
    }
    rows
}

/// Makes the smallest roots 0, as many as are the roots of `sᵏ` plus the rounding of `unit`.
fn close_ring(roots: &mut [C64], unit: f64) {
    let is_ring = |radius: &f64| {
        let inside = roots.iter().filter(|root| root.norm() <= *radius);
        expand(inside.map(|root| root / unit))[1..].iter().all(|c| c.norm() <= ROUNDING)
    };
    let radius = roots.iter().map(|root| root.norm()).filter(is_ring).fold(0.0, f64::max);
    roots.iter_mut().filter(|root| root.norm() <= radius).for_each(|root| *root = 0.0.into());
}

/// A minimal system with these entries, and the poles that several of them share, one of each complex pair.
///
/// # Errors
/// If the system has a pole that is not stable less often than some entry's denominator has it.
pub(super) fn assemble(
    entries: &[Entry],
    shape: (usize, usize),
    time: Time,
) -> Result<(StateSpace, Vec<C64>)> {
    let (mut system, shared) = (side_by_side(entries, shape, time)?, shared_poles(entries));
    let mut dropped = system.drop_hidden(&shared)?;
    let all: Vec<_> = entries.iter().flat_map(|entry| entry.poles.iter().copied()).collect();
    let is_unstable = |pole: &&C64| pole.im >= 0.0 && !is_stable_root(**pole, time);
    if let Some(denominator) = one_denominator(entries.iter().map(Entry::denominator)) {
        for &pole in shared.iter().filter(is_unstable) {
            while copies(pole, &all) > copies(pole, &dropped) + copies(pole, &denominator)
                && let Some(smaller) = without_spurious(&system, pole, &denominator)?
            {
                system = smaller;
                dropped.push(pole);
            }
        }
    }
    for entry in entries {
        let written = entry.denominator();
        let is_lost =
            |pole: &&C64| copies(**pole, &all) < copies(**pole, &dropped) + copies(**pole, &written);
        if let Some(pole) = written.iter().filter(is_unstable).find(is_lost) {
            return Err(lost_pole(&entry.place, *pole));
        }
    }
    if !dropped.is_empty() && all.iter().any(|pole| is_unstable(&pole)) {
        restore_marginal(&mut system)?;
    }
    Ok((system, shared))
}

/// Dropping a state moves the other poles by a negligible amount, which must not make a marginal system stable.
fn restore_marginal(system: &mut StateSpace) -> Result<()> {
    let (poles, n) = (system.poles()?, system.order());
    if system.poles_are_stable(&poles) {
        match system.time {
            Time::Continuous => system.a -= Mat::identity(n, n) * system.time.abscissa(&poles),
            Time::Discrete { .. } => system.a /= system.time.abscissa(&poles),
        }
    }
    Ok(())
}

/// A system with the states of every entry.
fn side_by_side(entries: &[Entry], shape: (usize, usize), time: Time) -> Result<StateSpace> {
    let n = entries.iter().map(|entry| entry.system.order()).sum();
    let (mut a, mut b, mut c) = (Mat::zeros(n, n), Mat::zeros(n, shape.1), Mat::zeros(shape.0, n));
    let (mut d, mut at) = (Mat::zeros(shape.0, shape.1), 0);
    for Entry { output, input, system, .. } in entries {
        let k = system.order();
        a.view_mut((at, at), (k, k)).copy_from(&system.a);
        b.view_mut((at, *input), (k, 1)).copy_from(&system.b);
        c.view_mut((*output, at), (1, k)).copy_from(&system.c);
        d[(*output, *input)] = system.d[0];
        at += k;
    }
    StateSpace::new(a, b, c, d, time)
}

fn shared_poles(entries: &[Entry]) -> Vec<C64> {
    let (mut seen, mut shared) = (Vec::new(), Vec::new());
    for Entry { poles, .. } in entries {
        for &pole in poles.iter().filter(|pole| pole.im >= 0.0) {
            if copies(pole, &seen) > 0 && copies(pole, &shared) == 0 {
                shared.push(pole);
            }
        }
        seen.extend(poles);
    }
    shared
}

/// The system without a copy of `pole` that only the rounding of the numerators has made, and that no controller
/// could move. `None` if the response needs every copy.
fn without_spurious(system: &StateSpace, pole: C64, denominator: &[C64]) -> Result<Option<StateSpace>> {
    let by_outputs = system.transposed().without_least_reached(pole)?.map(|smaller| smaller.transposed());
    let mut candidates = system.without_least_reached(pole)?.into_iter().chain(by_outputs);
    let agrees_near = |smaller: &StateSpace, root: C64| {
        let (point, tolerance) = probe(root, denominator);
        system.at(point).zip(smaller.at(point)).is_some_and(|(old, new)| is_within(&old, &new, tolerance))
    };
    let upper = || denominator.iter().filter(|root| root.im >= 0.0);
    Ok(candidates.find(|smaller| upper().all(|root| agrees_near(smaller, *root))))
}

/// A point at which `root` dominates the response, and the relative error that rounded coefficients explain there.
fn probe(root: C64, denominator: &[C64]) -> (C64, f64) {
    /// A computed numerator is a difference of polynomials as large as the denominator, and so has this error.
    const COMPUTED: f64 = 1e3 * f64::EPSILON;
    /// The least covers coefficients printed to ten digits. Past the most, a mode counts as real in any case.
    const RANGE: (f64, f64) = (1e-8, 1e-3);
    let gaps =
        denominator.iter().filter(|other| !same_root(root, **other)).map(|other| (other - root).norm());
    let point = root + C64::from_polar(0.5 * gaps.reduce(f64::min).unwrap_or(1.0), 1.0);
    let cancellation: f64 =
        denominator.iter().map(|pole| (point.norm() + pole.norm()) / (point - pole).norm()).product();
    (point, (COMPUTED * cancellation).clamp(RANGE.0, RANGE.1))
}

/// Whether each entry has changed by at most `tolerance` of its row and of its column, whatever their units.
fn is_within(old: &CMat, new: &CMat, tolerance: f64) -> bool {
    let sizes = old.map(|entry| entry.norm());
    let allowed =
        sizes.map_with_location(|i, j, _| tolerance * sizes.row(i).max().min(sizes.column(j).max()));
    (new - old).iter().zip(&allowed).all(|(change, allowed)| change.norm() <= *allowed)
}
