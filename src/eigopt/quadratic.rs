//! The small quadratic program at the heart of every tangent step, by an active-set method.

use crate::linalg::{Mat, dot};

/// Which sum a weight belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Group {
    /// The weights of this group add up to `totals[index]`.
    Sum(usize),
    /// The weight need only be nonnegative.
    Free,
}

/// Minimizes `½ wᵀ G w − valuesᵀ w` over `w ≥ 0` with the sum of each group fixed, for a Gram matrix G.
///
/// `weights` may hold an earlier solution, which is extended with zeros and used as the start.
pub(crate) fn simplex_qp(
    gram: &Mat,
    values: &[f64],
    groups: &[Group],
    totals: &[f64],
    weights: &mut Vec<f64>,
) {
    let n = values.len();
    weights.resize(n, 0.0);
    for (index, total) in totals.iter().enumerate() {
        let members = || (0..n).filter(|&i| groups[i] == Group::Sum(index));
        let alone = |i: usize| values[i] - 0.5 * total * gram[(i, i)];
        if members().all(|i| weights[i] == 0.0)
            && let Some(best) = members().max_by(|&i, &j| alone(i).total_cmp(&alone(j)))
        {
            weights[best] = *total;
        }
    }
    let mut support: Vec<usize> = (0..n).filter(|&i| weights[i] > 0.0).collect();
    let column = |i: usize| &gram.as_slice()[i * n..(i + 1) * n];
    let mut slopes = vec![0.0; n];
    let mut entered = None;
    for _ in 0..5 * n + 10 {
        (0..n).for_each(|i| slopes[i] = dot(column(i), weights) - values[i]);
        let step = face_step(gram, &slopes, groups, &support, weights);
        let room = |(i, d): (&usize, &f64)| (*d < 0.0).then(|| (weights[*i] / -d, *i));
        let blocking = support.iter().zip(&step).filter_map(room).min_by(|a, b| a.0.total_cmp(&b.0));
        let length = blocking.map_or(1.0, |(length, _)| length.min(1.0));
        support.iter().zip(&step).for_each(|(i, d)| weights[*i] = (weights[*i] + length * d).max(0.0));
        if let Some((_, i)) = blocking.filter(|blocking| blocking.0 < 1.0) {
            weights[i] = 0.0;
            support.retain(|j| *j != i);
            if entered == Some(i) && length == 0.0 {
                return; // rounding alone made it look worth entering
            }
            continue;
        }
        (0..n).for_each(|i| slopes[i] = dot(column(i), weights) - values[i]);
        let size: f64 = support.iter().map(|&i| weights[i] * gram[(i, i)].sqrt()).sum();
        let shortfall = |i: usize| {
            let lead = leader(groups[i], groups, &support, weights);
            let length = gram[(i, i)].sqrt() + lead.map_or(0.0, |l| gram[(l, l)].sqrt());
            let gain = lead.map_or(0.0, |l| slopes[l]) - slopes[i];
            (gain > 1e-15 * (length * size + values[i].abs())).then(|| (gain / (length + 1e-300), i))
        };
        let outside = (0..n).filter(|i| !support.contains(i));
        let Some((_, i)) = outside.filter_map(shortfall).max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        support.push(i);
        entered = Some(i);
    }
}

/// The heaviest member of a group, which takes up the others' changes.
fn leader(group: Group, groups: &[Group], support: &[usize], weights: &[f64]) -> Option<usize> {
    let members = support.iter().copied().filter(|&i| group != Group::Free && groups[i] == group);
    members.max_by(|&i, &j| weights[i].total_cmp(&weights[j]))
}

/// The Newton step on the face where only `support` is nonzero. Along a flat direction it is very long,
/// so that a bound cuts it short.
fn face_step(gram: &Mat, slopes: &[f64], groups: &[Group], support: &[usize], weights: &[f64]) -> Vec<f64> {
    let with_leader = support.iter().map(|&i| (i, leader(groups[i], groups, support, weights)));
    let moves: Vec<_> = with_leader.filter(|(i, lead)| Some(*i) != *lead).collect();
    let m = moves.len();
    let entry = |i: Option<usize>, j: Option<usize>| i.zip(j).map_or(0.0, |at| gram[at]);
    let mut factor = vec![0.0; m * m];
    let mut x = vec![0.0; m];
    for (p, &(i, a)) in moves.iter().enumerate() {
        for (q, &(j, b)) in moves[..=p].iter().enumerate() {
            let curvature = gram[(i, j)] - entry(Some(i), b) - entry(a, Some(j)) + entry(a, b);
            let rest = curvature - dot(&factor[p * m..p * m + q], &factor[q * m..q * m + q]);
            let floor = 1e-15 * (gram[(i, i)] + entry(a, a)) + 1e-200;
            factor[p * m + q] = if q < p { rest / factor[q * m + q] } else { rest.max(floor).sqrt() };
        }
        let downhill = a.map_or(0.0, |a| slopes[a]) - slopes[i];
        x[p] = (downhill - dot(&factor[p * m..p * m + p], &x[..p])) / factor[p * m + p];
    }
    let mut step = vec![0.0; support.len()];
    let place = |i: usize| support.iter().position(|j| *j == i).unwrap_or(0);
    for (p, &(i, lead)) in moves.iter().enumerate().rev() {
        x[p] = (x[p] - (p + 1..m).map(|q| factor[q * m + p] * x[q]).sum::<f64>()) / factor[p * m + p];
        step[place(i)] = x[p];
        if let Some(lead) = lead {
            step[place(lead)] -= x[p];
        }
    }
    if step.iter().all(|d| d.is_finite()) { step } else { vec![0.0; support.len()] }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Random, Vector};

    #[test]
    fn the_weights_meet_the_optimality_conditions() {
        for seed in 0..200 {
            let mut random = Random::new(seed, 0);
            let (dim, n) = (1 + seed as usize % 7, 2 + seed as usize % 13);
            let points = random.matrix(dim, n);
            let (gram, values) = (points.tr_mul(&points), random.matrix(n, 1) * 0.1);
            let mut weights = Vec::new();
            simplex_qp(&gram, values.as_slice(), &vec![Group::Sum(0); n], &[1.0], &mut weights);
            let w = Vector::from_vec(weights);
            let slopes = gram * &w - values;
            assert!((w.sum() - 1.0).abs() < 1e-12 && w.min() >= 0.0);
            assert!(slopes.dot(&w) - slopes.min() < 1e-10, "seed {seed}");
        }
    }
}
