//! State coordinates in which a projection is faithful, and which do not depend on the units of the plant.

use super::second_order::SecondOrder;
use crate::linalg::{self, Matrix, RealModes, Sparse, entry};
use crate::lti::{Blocks, Time};

/// The same plant with a block for each real pole and each pair, unless the eigenvectors are ill-conditioned.
/// This A is sparse and normal, so that a projection of it has no pole right of its own.
pub(super) fn modal_form(blocks: &Blocks) -> Option<Blocks> {
    let RealModes { blocks: entries, basis, inverse } = linalg::real_modes(blocks.a.to_dense())?;
    let n = basis.nrows();
    let [b1, b2] = [&blocks.b1, &blocks.b2].map(|b| linalg::mul(&inverse, &b.to_dense()).into());
    let [c1, c2] = [&blocks.c1, &blocks.c2].map(|c| linalg::mul(&c.to_dense(), &basis).into());
    Some(Blocks { a: Matrix::sparse(n, n, entries), b1, b2, c1, c2, ..blocks.clone() })
}

/// For each state, the first of those that A links it with.
fn groups(a: &Matrix) -> Vec<usize> {
    fn root(parents: &mut [usize], mut at: usize) -> usize {
        while parents[at] != at {
            parents[at] = parents[parents[at]];
            at = parents[at];
        }
        at
    }
    let mut parents: Vec<usize> = (0..a.rows()).collect();
    for (i, j, _) in a.entries() {
        let (i, j) = (root(&mut parents, i), root(&mut parents, j));
        parents[i.max(j)] = i.min(j);
    }
    (0..a.rows()).map(|at| root(&mut parents, at)).collect()
}

/// Each group's share of the squares of `(state, signal, value)` entries, summed over the signals.
fn shares(entries: &[(usize, usize, f64)], groups: &[usize], weight: impl Fn(usize) -> f64) -> Vec<f64> {
    let square = |(state, _, value): &(usize, usize, f64)| (value * weight(*state)).powi(2);
    let mut totals = vec![1e-300; entries.iter().map(|entry| entry.1 + 1).max().unwrap_or(0)];
    entries.iter().for_each(|entry| totals[entry.1] += square(entry));
    let mut shares = vec![0.0; groups.len()];
    // Signal 0 is w or z. It counts little, so that u and y at one place stay alike and the projection passive.
    totals.iter_mut().take(1).for_each(|total| *total *= 1e4);
    entries.iter().for_each(|entry| shares[groups[entry.0]] += square(entry) / totals[entry.1]);
    shares
}

/// The size of each state. A is balanced first; that leaves free a factor for each group of linked states,
/// which is chosen so that the group is driven as much as it is seen.
fn state_scales(blocks: &Blocks) -> Vec<f64> {
    let Blocks { a, b1, b2, c1, c2, .. } = blocks;
    let (mut scale, groups) = (linalg::sparse_balance(&a.to_sparse()), groups(a));
    // All of w counts as one signal, and all of z, since their units matter to the norm.
    let driven: Vec<_> =
        b1.entries().map(|(i, _, v)| (i, 0, v)).chain(b2.entries().map(|(i, j, v)| (i, j + 1, v))).collect();
    let seen: Vec<_> =
        c1.entries().map(|(_, j, v)| (j, 0, v)).chain(c2.entries().map(|(i, j, v)| (j, i + 1, v))).collect();
    let least = 1e-6 / a.rows() as f64;
    for _ in 0..if groups.iter().any(|group| *group > 0) { 30 } else { 0 } {
        let (driven, seen) =
            (shares(&driven, &groups, |i| 1.0 / scale[i]), shares(&seen, &groups, |i| scale[i]));
        let or_least = |share: f64| if share > 0.0 { share } else { least };
        for (scale, group) in scale.iter_mut().zip(&groups) {
            *scale =
                (*scale * (or_least(driven[*group]) / or_least(seen[*group])).powf(0.25)).clamp(1e-50, 1e50);
        }
    }
    scale
}

/// What each equation is divided by, and the size of each state. With no E they are the same.
pub(super) fn scales(blocks: &Blocks) -> [Vec<f64>; 2] {
    let Some(e) = &blocks.e else {
        let sizes = state_scales(blocks);
        return [sizes.clone(), sizes];
    };
    // From the coordinates in which E has ones on its diagonal.
    let [rows, cols] = e.scales();
    let states: Vec<_> = cols.iter().map(|col| col.recip()).collect();
    let driven = |b: &Matrix| Matrix::from_sparse(scaled(b, Some(rows), None));
    let seen = |c: &Matrix| Matrix::from_sparse(scaled(c, None, Some(&states)));
    // E links states as A does, and must stay balanced too.
    let (a, e) = (scaled(&blocks.a, Some(rows), Some(&states)), e.divided(rows, cols));
    let parts = [(&a, 1.0), (e.matrix(), linalg::sparse_norm(&a))];
    let links =
        parts.into_iter().flat_map(|(m, by)| m.triplet_iter().map(move |(i, j, v)| (i, j, by * v.abs())));
    let links = Matrix::sparse(rows.len(), rows.len(), links);
    let sizes = state_scales(&Blocks::new(
        links,
        driven(&blocks.b1),
        driven(&blocks.b2),
        seen(&blocks.c1),
        seen(&blocks.c2),
    ));
    [rows, &states].map(|own| own.iter().zip(&sizes).map(|(own, size)| own * size).collect())
}

/// The structure of masses that springs join, with [`scales`] under which they are 1 and the springs stay symmetric.
/// Oscillators that are not joined need none, since balancing already gives them their energy.
pub(super) fn structure_with_scales(blocks: &Blocks, time: Time) -> Option<(SecondOrder, [Vec<f64>; 2])> {
    let structure = SecondOrder::of(blocks).filter(|_| !time.is_discrete())?;
    let n = blocks.a.rows();
    let e = blocks.e.as_ref().map_or_else(|| Sparse::identity(n), |e| e.matrix().clone());
    let (stiffness, mass) = (structure.stiffness(&blocks.a.to_sparse()), structure.mass(&e));
    stiffness.triplet_iter().find(|(i, j, _)| i != j)?;
    let squares = (0..n / 2).map(|i| (entry(&stiffness, i, i) / entry(&mass, i, i)).abs());
    let frequency = (squares.sum::<f64>() / (n / 2) as f64).sqrt();
    let (mut equations, mut states) = (vec![0.0; n], vec![0.0; n]);
    for (i, own) in structure.0.iter().enumerate() {
        let size = entry(&mass, i, i).sqrt().recip();
        (states[own.position], states[own.velocity]) = (size, size * frequency / own.rate);
        equations[own.position] = size * entry(&e, own.position, own.position);
        equations[own.velocity] = frequency / (own.weight * size);
    }
    equations.iter().chain(&states).all(|own| own.is_normal()).then_some((structure, [equations, states]))
}

/// The matrix with its rows divided by the `equations`, and its columns multiplied by the `states`.
pub(super) fn scaled(m: &Matrix, equations: Option<&[f64]>, states: Option<&[f64]>) -> Sparse {
    let factor = |all: Option<&[f64]>, i: usize| all.map_or(1.0, |all| all[i]);
    let entries = m.entries().map(|(i, j, value)| (i, j, value * factor(states, j) / factor(equations, i)));
    linalg::sparse_from(m.rows(), m.cols(), entries)
}
