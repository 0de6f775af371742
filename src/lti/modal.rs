//! The real modal form: a block of A for each real pole and for each pair.

use super::StateSpace;
use crate::linalg::{self, Mat, mul};

/// The modes of a system whose eigenvectors have a larger condition number cancel too much to be worth having.
const CONDITION: f64 = 1e7;

impl StateSpace {
    /// The same system with a tridiagonal A. `None` if it has poles that are nearly multiple.
    pub(crate) fn modal(&self) -> Option<Self> {
        let (system, n) = (self.balanced().0, self.order());
        let (poles, vectors) = linalg::eigen(&system.a).ok()?;
        let mut upper: Vec<_> = (0..n).filter(|k| poles[*k].im >= 0.0).collect();
        let distance = |k: &usize| (poles[*k] - self.time.boundary()).norm();
        upper.sort_by(|i, j| distance(i).total_cmp(&distance(j)));
        let (mut a, mut columns) = (Mat::zeros(n + 1, n + 1), Vec::new());
        for (pole, vector) in upper.into_iter().map(|k| (poles[k], vectors.column(k).normalize())) {
            // Of all its multiples, this one has real and imaginary parts at right angles.
            let vector = &vector * linalg::C64::from_polar(1.0, -0.5 * vector.dot(&vector).arg());
            let at = Some(columns.len()).filter(|at| *at < n)?;
            a[(at, at)] = pole.re;
            columns.push(vector.map(|entry| entry.re));
            if pole.im > 0.0 {
                (a[(at, at + 1)], a[(at + 1, at)], a[(at + 1, at + 1)]) = (pole.im, -pole.im, pole.re);
                columns.push(vector.map(|entry| entry.im));
            }
        }
        let basis = (columns.len() == n && n > 0).then(|| Mat::from_columns(&columns))?;
        let inverse = linalg::inverse(&basis).filter(|inverse| inverse.norm() <= CONDITION)?;
        let (b, c) = (mul(&inverse, &system.b), mul(&system.c, &basis));
        Some(Self { a: linalg::part(&a, (0, 0), (n, n)), b, c, ..system })
    }
}
