//! Level curves of a function on a grid, by marching squares.

use std::collections::BTreeMap;

use crate::linalg::Mat;

/// A side of a cell: its two nodes as (row, column), the lesser first.
type Side = [(usize, usize); 2];

/// The curves on which `values[(i, j)]`, given at `(x[j], y[i])`, equals `level`. A NaN point ends each one.
pub(super) fn level_curves(x: &[f64], y: &[f64], values: &Mat, level: f64) -> Vec<(f64, f64)> {
    let mut links: BTreeMap<Side, Vec<Side>> = BTreeMap::new();
    for (i, j) in (1..y.len()).flat_map(|i| (1..x.len()).map(move |j| (i, j))) {
        let [a, b, c, d] = [(i - 1, j - 1), (i - 1, j), (i, j), (i, j - 1)];
        let is_cut = |[p, q]: &Side| (values[*p] < level) != (values[*q] < level);
        let cut: Vec<Side> = [[a, b], [b, c], [d, c], [a, d]].into_iter().filter(is_cut).collect();
        for pair in cut.chunks_exact(2) {
            links.entry(pair[0]).or_default().push(pair[1]);
            links.entry(pair[1]).or_default().push(pair[0]);
        }
    }
    let crossing = |[p, q]: Side| {
        let t = (level - values[p]) / (values[q] - values[p]);
        (x[p.1] + t * (x[q.1] - x[p.1]), y[p.0] + t * (y[q.0] - y[p.0]))
    };
    // Curves that end at the grid's edge come first, so that none is entered in its middle.
    let mut starts: Vec<Side> = links.keys().copied().collect();
    starts.sort_by_key(|side| links[side].len());
    let mut points = Vec::new();
    for mut side in starts {
        if links[&side].is_empty() {
            continue;
        }
        points.push(crossing(side));
        while let Some(next) = links.get_mut(&side).and_then(Vec::pop) {
            links.entry(next).or_default().retain(|other| *other != side);
            points.push(crossing(next));
            side = next;
        }
        points.push((f64::NAN, f64::NAN));
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_level_curve_of_a_cone_is_one_closed_circle() {
        let grid: Vec<_> = (-20..=20).map(|k| 0.1 * f64::from(k)).collect();
        let cone = Mat::from_fn(41, 41, |i, j| grid[i].hypot(grid[j]));
        let mut points = level_curves(&grid, &grid, &cone, 1.234);
        assert!(points.pop().unwrap().0.is_nan());
        assert_eq!(points.first(), points.last());
        assert!(points.iter().all(|(x, y)| (x.hypot(*y) - 1.234).abs() < 2e-3));
    }
}
