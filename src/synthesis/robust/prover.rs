//! The search for a proof: halve each part that fails the test, along the axis that is most to blame.

use std::f64::consts::LN_2;

use super::claim::{Claim, Piece};
use crate::certify::ranges::{Cone, Cover, MOST_WORK, Obstacle, Patch};
use crate::diagram::Scenario;
use crate::linalg::{C64, CMat, largest_singular_value};
use crate::lti::BlockStructure;
use crate::synthesis::robustness::RangeProof;

/// The effort of a proof that matters, and of one that would only be nice to have, in numbers that are looked at.
pub(super) const AMPLE: usize = MOST_WORK / 2;
pub(super) const MODEST: usize = MOST_WORK / 12;
/// The least that one part is charged, and with scales to find. It also keeps a stored proof small.
const PART_WORK: usize = 2_000;
const SCALED_PART_WORK: usize = 6_000;
/// A part that still fails at this share of a range lies on a true breach, or within rounding of one.
const NARROWEST: f64 = 1e-9;
/// The largest logarithm of a scale. A triangular matrix would ask for more, and gain nothing by it.
const WIDEST_SCALE: f64 = 60.0;
/// What an axis is to blame for by its width alone, so that each is halved in the end.
const WIDTH_BLAME: f64 = 1e-6;

/// Why there is no proof.
pub(super) enum Failure {
    Obstacle(Obstacle),
    /// The claim is false at this point.
    False(Scenario),
    /// The effort ran out here, or the parts became too small.
    Stuck(Scenario),
}

/// A part, as its ends on each axis in shares of the whole.
type Cell = Vec<(f64, f64)>;

struct Splitter<'a> {
    piece: &'a Piece,
    cone: Cone,
    structure: BlockStructure,
    cover: Cover,
    effort: usize,
    is_late: &'a (dyn Fn() -> bool + Sync),
}

impl Claim<'_> {
    /// A proof of the first of these bounds, each with its effort, that can be had, and the first failure.
    pub(super) fn prove(
        &self,
        bounds: &[(f64, usize)],
        is_late: &(dyn Fn() -> bool + Sync),
    ) -> (Option<RangeProof>, Option<Failure>) {
        let (mut pieces, mut first) = (Vec::new(), None);
        for &(bound, effort) in bounds.iter().take_while(|_| !is_late()) {
            if pieces.is_empty() || self.is_of_poles() {
                pieces = match self.pieces(bound).and_then(|all| all.take_while(|_| !is_late()).collect()) {
                    Ok(_) if is_late() => break,
                    Ok(pieces) => pieces,
                    Err(obstacle) => return (None, Some(Failure::Obstacle(obstacle))),
                };
            }
            match pieces.iter().map(|piece| Splitter::cover(piece, bound, effort, is_late)).collect() {
                Ok(covers) => return (Some(RangeProof { bound, ranges: self.ranges(), covers }), first),
                Err(failure @ Failure::False(_)) => return (None, Some(failure)),
                Err(failure) => first = first.or(Some(failure)),
            }
        }
        (None, first)
    }
}

impl<'a> Splitter<'a> {
    fn cover(
        piece: &'a Piece,
        bound: f64,
        effort: usize,
        is_late: &'a (dyn Fn() -> bool + Sync),
    ) -> Result<Cover, Failure> {
        let cone = piece.cone(bound);
        let (structure, scales) =
            (BlockStructure::new(&cone.blocks), vec![0; cone.blocks.len().saturating_sub(1)]);
        let mut own = Self { piece, cone, structure, cover: Cover::default(), effort, is_late };
        let mut pending = vec![(piece.patch.clone(), vec![(0.0, 1.0); piece.patch.degrees.len()], scales)];
        while let Some((patch, cell, mut scales)) = pending.pop() {
            let Some(axis) = own.examine(&patch, &cell, &mut scales, pending.len())? else { continue };
            let (low, high) = cell[axis];
            let halves = [(low, 0.5 * (low + high)), (0.5 * (low + high), high)];
            let part = |ends: (f64, f64)| [&cell[..axis], &[ends], &cell[axis + 1..]].concat();
            pending.extend(
                patch
                    .halves(axis)
                    .into_iter()
                    .zip(halves)
                    .rev()
                    .map(|(half, ends)| (half, part(ends), scales.clone())),
            );
        }
        Ok(own.cover)
    }

    /// Adds a part to the cover, or its halving along the axis that is returned.
    fn examine(
        &mut self,
        patch: &Patch,
        cell: &Cell,
        scales: &mut Vec<i32>,
        depth: usize,
    ) -> Result<Option<usize>, Failure> {
        let stuck = || Failure::Stuck(self.scenario(cell, |_| 0.5));
        let charge = patch.work().max(if scales.is_empty() { PART_WORK } else { SCALED_PART_WORK });
        let effort = self.effort.checked_sub(charge).filter(|_| !(self.is_late)()).ok_or_else(stuck)?;
        let mut outsider = self.cone.outsider(patch, scales);
        if outsider.is_some() && !scales.is_empty() {
            *scales = self.best_scaling(patch, 0..patch.count()).map_or(scales.clone(), |best| best.1);
            outsider = self.cone.outsider(patch, scales);
        }
        let axis = outsider.map(|outsider| self.most_to_blame(patch, cell, outsider, scales));
        if let Some(failure) = outsider.and_then(|outsider| self.false_corner(patch, cell, outsider, scales))
        {
            return Err(failure);
        } else if axis.is_some_and(|axis| {
            depth >= Cover::deepest(patch) || axis > 0 && cell[axis].1 - cell[axis].0 < NARROWEST
        }) {
            return Err(stuck());
        }
        self.cover.splits.push(axis.map_or(Cover::PART, |axis| Cover::AXES[axis].into()));
        self.cover.scales.extend(scales.iter().filter(|_| axis.is_none()));
        self.effort = effort;
        Ok(axis)
    }

    /// The point of a cell that lies so far along each axis.
    fn scenario(&self, cell: &Cell, along: impl Fn(usize) -> f64) -> Scenario {
        let value = |(k, (low, high)): (usize, &(f64, f64))| {
            let (start, end) = cell[k + 1];
            (low + (start + along(k + 1) * (end - start)) * (high - low)).clamp(*low, *high)
        };
        Scenario {
            plant: self.piece.plant,
            values: self.piece.ranges.iter().enumerate().map(value).collect(),
        }
    }

    /// N/d, for the sums of some coefficients, with these factors on its entries.
    fn ratio(&self, patch: &Patch, coefficients: std::ops::Range<usize>, factors: &[f64]) -> CMat {
        let sum = |polynomial: usize| coefficients.clone().map(|k| patch.at(k, polynomial).0).sum::<C64>();
        let ((rows, columns), over) = (self.cone.shape(), sum(0).finv());
        CMat::from_iterator(
            rows,
            columns,
            factors.iter().enumerate().map(|(entry, factor)| sum(entry + 1) * over * factor),
        )
    }

    /// The least norm of a ratio, and the scales that give it.
    fn best_scaling(&self, patch: &Patch, coefficients: std::ops::Range<usize>) -> Option<(f64, Vec<i32>)> {
        let ratio = self.ratio(patch, coefficients, &self.cone.factors(&vec![0; self.cone.blocks.len()]));
        let best = self.structure.best_scaling(&ratio, None, 0.0)?;
        let steps = |log: &f64| {
            ((log - best.logs[0]).clamp(-WIDEST_SCALE, WIDEST_SCALE) * Cone::STEPS / LN_2).round() as i32
        };
        Some((best.norm(), best.logs.iter().skip(1).map(steps).collect()))
    }

    /// A corner's coefficient is a true value, so the one next to the outsider may show that the claim is false.
    fn false_corner(&self, patch: &Patch, cell: &Cell, outsider: usize, scales: &[i32]) -> Option<Failure> {
        let is_high = |axis: usize| 2 * patch.position(outsider, axis) > patch.degrees[axis];
        let corner = (0..cell.len())
            .filter(|axis| is_high(*axis))
            .map(|axis| patch.degrees[axis] * patch.stride(axis))
            .sum();
        let is_sharp = patch.at(corner, 0).1 < NARROWEST * patch.at(corner, 0).0.norm();
        let may_be_false =
            is_sharp && self.ratio(patch, corner..corner + 1, &self.cone.factors(scales)).norm() > 1.0;
        let gain = may_be_false.then(|| self.best_scaling(patch, corner..corner + 1)).flatten()?.0;
        (gain > 1.0).then(|| Failure::False(self.scenario(cell, |axis| f64::from(is_high(axis)))))
    }

    /// The test loses an eighth of the square of the angle by which d turns, and whatever a coefficient's gain is
    /// above those at the ends of its line. Fixed scales lose as the scaled matrix changes.
    fn most_to_blame(&self, patch: &Patch, cell: &Cell, outsider: usize, scales: &[i32]) -> usize {
        let units: Vec<_> = (0..patch.count())
            .map(|k| patch.at(k, 0).0)
            .map(|z| z / z.l1_norm())
            .map(|z| z / z.norm_sqr().sqrt())
            .collect();
        let factors = self.cone.factors(scales);
        let ratio = |k: usize| self.ratio(patch, k..k + 1, &factors);
        let gain = |k: usize| {
            if factors.is_empty() { 0.0 } else { largest_singular_value(&ratio(k)) }
        };
        let own = gain(outsider);
        let blame = |axis: usize| {
            let (degree, stride) = (patch.degrees[axis], patch.stride(axis));
            let lines = units.chunks(stride * (degree + 1));
            let turns = lines
                .flat_map(|line| line.iter().zip(&line[stride..]))
                .map(|(a, b)| (a - b).l1_norm().min(2.0));
            let turn = turns.sum::<f64>() * (degree + 1) as f64 / units.len() as f64;
            let first = outsider - patch.position(outsider, axis) * stride;
            let last = first + degree * stride;
            let change = if scales.is_empty() { 0.0 } else { (ratio(first) - ratio(last)).norm().min(1.0) };
            let bulge = (own - gain(first).max(gain(last))).clamp(0.0, 1.0);
            let width = WIDTH_BLAME * (cell[axis].1 - cell[axis].0);
            [turn * turn / 8.0, change * change / 8.0, bulge].into_iter().fold(0.0, f64::max) + width
        };
        let blames = (0..cell.len()).filter(|axis| patch.degrees[*axis] > 0).map(|axis| (blame(axis), axis));
        blames.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |worst| worst.1)
    }
}
