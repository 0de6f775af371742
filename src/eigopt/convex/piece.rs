//! Blocks as plain lists of entries, while they are being substituted into, split and scaled.

use super::elimination::{CANCELLED, Elimination};
use super::problem::{Block, Denominator, spectrum};
use super::terms::{Entry, Terms};
use crate::eigopt::MatrixFunction;
use crate::linalg::Mat;

/// The "variable" of a constant entry.
pub const CONSTANT: usize = usize::MAX;

/// Where a block's rows came from, to give its dual matrix back in the program's terms.
#[derive(Clone)]
pub struct Origin {
    /// The block of the solution, if it reports on this one.
    pub block: Option<usize>,
    pub sign: f64,
    /// The number of each row there, and the factor by which it was scaled.
    pub rows: Vec<(usize, f64)>,
}

pub struct Piece {
    pub origin: Origin,
    pub objective: bool,
    /// The values are those of C (or −A), of B, and of B's floor.
    pub entries: Vec<Entry<3>>,
}

impl Piece {
    pub fn new(size: usize, block: Option<usize>, objective: bool) -> Self {
        let origin = Origin { block, sign: 1.0, rows: (0..size).map(|row| (row, 1.0)).collect() };
        Self { origin, objective, entries: Vec::new() }
    }

    pub fn size(&self) -> usize {
        self.origin.rows.len()
    }

    /// Adds `function` times each of `weights` to the three values.
    pub fn plus(mut self, function: &MatrixFunction, weights: [f64; 3]) -> Self {
        let terms =
            function.linear.iter().map(|(i, term)| (*i, term)).chain([(CONSTANT, &function.constant)]);
        for (variable, term) in terms {
            let entry = |&(row, col, v): &(usize, usize, f64)| Entry {
                variable,
                row,
                col,
                values: weights.map(|w| w * v),
            };
            self.entries.extend(term.entries.iter().map(entry));
        }
        self
    }

    /// A zero on the diagonal of a semidefinite matrix makes its row zero. Takes such rows' entries out, as
    /// equations in `variables` variables, which gives the block an interior.
    pub fn take_forced_zeros(&mut self, variables: usize) -> Vec<Vec<f64>> {
        let mut empty = vec![!self.objective; self.size()];
        self.entries.iter().filter(|e| e.row == e.col).for_each(|e| empty[e.row] = false);
        let mut forced: Vec<_> = self.entries.extract_if(.., |e| empty[e.row] || empty[e.col]).collect();
        forced.sort_by_key(|e| (e.row, e.col));
        let equation = |place: &[Entry<3>]| {
            let mut equation = vec![0.0; variables + 1];
            place.iter().for_each(|e| equation[e.variable.min(variables)] = e.values[0]);
            equation[variables] *= -1.0;
            equation
        };
        forced.chunk_by(|a, b| (a.row, a.col) == (b.row, b.col)).map(equation).collect()
    }

    /// The same function of the free variables, with each place once, sorted by variable.
    pub fn substituted(&self, elimination: &Elimination) -> Self {
        let mut parts = Vec::with_capacity(self.entries.len());
        for e in &self.entries {
            let mut add = |variable, weight: f64| {
                parts.push(Entry { variable, values: e.values.map(|v| weight * v), ..*e })
            };
            if e.variable == CONSTANT {
                add(CONSTANT, 1.0);
                continue;
            }
            elimination.rows[e.variable].iter().for_each(|&(k, weight)| add(k, weight));
            if elimination.offset[e.variable] != 0.0 {
                add(CONSTANT, elimination.offset[e.variable]);
            }
        }
        let place = |e: &Entry<3>| (e.variable, e.col, e.row);
        parts.sort_by_key(place);
        let merged = parts.chunk_by(|a, b| place(a) == place(b)).map(|same| {
            let values = std::array::from_fn(|k| {
                let (sum, size) = same
                    .iter()
                    .fold((0.0, 0.0), |(sum, size), e| (sum + e.values[k], size + e.values[k].abs()));
                if sum.abs() <= CANCELLED * size { 0.0 } else { sum }
            });
            Entry { values, ..same[0] }
        });
        let entries = merged
            .filter(|e| e.values[..2] != [0.0; 2] || e.variable == CONSTANT && e.values[2] != 0.0)
            .collect();
        Self { origin: self.origin.clone(), objective: self.objective, entries }
    }

    /// The diagonal blocks that a permutation reveals. A diagonal matrix falls into scalars.
    pub fn split(self) -> Vec<Self> {
        fn root(parent: &mut [usize], mut k: usize) -> usize {
            while parent[k] != k {
                parent[k] = parent[parent[k]];
                k = parent[k];
            }
            k
        }
        let mut parent: Vec<_> = (0..self.size()).collect();
        for e in &self.entries {
            let (a, b) = (root(&mut parent, e.row), root(&mut parent, e.col));
            parent[a.max(b)] = a.min(b);
        }
        let (mut pieces, mut home) = (Vec::new(), Vec::<(usize, usize)>::new());
        for (k, &row) in self.origin.rows.iter().enumerate() {
            let first = root(&mut parent, k);
            let piece = if first == k { pieces.len() } else { home[first].0 };
            if first == k {
                let origin = Origin { rows: Vec::new(), ..self.origin };
                pieces.push(Self { origin, objective: self.objective, entries: Vec::new() });
            }
            home.push((piece, pieces[piece].size()));
            pieces[piece].origin.rows.push(row);
        }
        for e in self.entries {
            pieces[home[e.row].0].entries.push(Entry { row: home[e.row].1, col: home[e.col].1, ..e });
        }
        pieces
    }

    /// Whether it is a constraint without variables that holds.
    pub fn always_holds(&self) -> bool {
        !self.objective
            && self.entries.iter().all(|e| e.variable == CONSTANT)
            && spectrum(&self.constant(0))
                .is_some_and(|values| values[0] >= -CANCELLED * values[values.len() - 1])
    }

    fn constant(&self, value: usize) -> Mat {
        let mut out = Mat::zeros(self.size(), self.size());
        for e in self.entries.iter().filter(|e| e.variable == CONSTANT) {
            (out[(e.row, e.col)], out[(e.col, e.row)]) = (e.values[value], e.values[value]);
        }
        out
    }

    pub fn to_block(&self) -> Block {
        let linear = self.entries.iter().filter(|e| e.variable != CONSTANT);
        let linear: Vec<_> = linear
            .map(|e| Entry {
                variable: e.variable,
                row: e.row,
                col: e.col,
                values: [e.values[0], e.values[1]],
            })
            .collect();
        let [terms, b] = Terms::new(self.size(), &linear);
        let denominator = self.objective.then(|| Denominator {
            constant: self.constant(1),
            floor: self.constant(if b.is_zero() { 1 } else { 2 }),
            terms: (!b.is_zero()).then_some(b),
        });
        Block { constant: self.constant(0), terms, denominator }
    }
}

/// Scales rows and variables by powers of two, so that the largest entry of each is near 1 (Ruiz's iteration).
/// Returns each variable's unit, and the objective's.
///
/// Newton's method does not notice scaling, but phase I's shift and the reach of the barrier do.
pub fn equilibrate(pieces: &mut [Piece], variables: usize) -> (Vec<f64>, f64) {
    // Two more columns: the constants, and the level, which multiplies B.
    let (constants, level) = (variables, variables + 1);
    let mut columns = vec![1.0; variables + 2];
    let sizes = |e: &Entry<3>, rows: &[(usize, f64)], columns: &[f64]| {
        let scale = rows[e.row].1 * rows[e.col].1 * columns[e.variable.min(constants)];
        (scale * e.values[0].abs(), scale * columns[level] * e.values[1].abs())
    };
    for sweep in 0..4 {
        let mut largest = vec![0.0_f64; variables + 1];
        // A wide bound says nothing about sizes, so scalar inequalities have no say until they are scaled.
        for piece in pieces.iter().filter(|piece| sweep > 0 || piece.size() > 1 || piece.objective) {
            for e in &piece.entries {
                let column = e.variable.min(constants);
                largest[column] = largest[column].max(sizes(e, &piece.origin.rows, &columns).0);
            }
        }
        columns.iter_mut().zip(largest).filter(|c| c.1 > 0.0).for_each(|(column, top)| *column /= top);
        let objective = pieces.iter().filter(|piece| piece.objective);
        let entries =
            objective.flat_map(|piece| piece.entries.iter().map(|e| sizes(e, &piece.origin.rows, &columns)));
        let (a, b) = entries.fold((0.0_f64, 0.0_f64), |top, (a, b)| (top.0.max(a), top.1.max(b)));
        columns[level] *= if a > 0.0 && b > 0.0 { a / b } else { 1.0 };
        for Piece { origin, entries, .. } in pieces.iter_mut() {
            let mut largest = vec![0.0_f64; origin.rows.len()];
            for e in &*entries {
                let (c, b) = sizes(e, &origin.rows, &columns);
                [e.row, e.col].into_iter().for_each(|k| largest[k] = largest[k].max(c).max(b));
            }
            origin
                .rows
                .iter_mut()
                .zip(largest)
                .filter(|r| r.1 > 0.0)
                .for_each(|(row, top)| row.1 /= top.sqrt());
        }
    }
    let rounded = |scale: f64| scale.log2().round().clamp(-300.0, 300.0).exp2();
    let units: Vec<_> =
        columns[..variables].iter().map(|scale| rounded(scale / columns[constants])).collect();
    for Piece { origin, entries, .. } in pieces {
        origin.rows.iter_mut().for_each(|row| row.1 = rounded(row.1 * columns[constants].sqrt()));
        for e in entries {
            let scale = origin.rows[e.row].1 * origin.rows[e.col].1 * units.get(e.variable).unwrap_or(&1.0);
            e.values = e.values.map(|value| scale * value);
        }
    }
    (units, columns[level])
}
