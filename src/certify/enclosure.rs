//! Balls that hold the exact closed loop, derived from the numbers of the plant, the weights and the controller.

use super::ball::Balls;
use super::solve::{independent_columns, solve};
use crate::linalg::{self, Mat};
use crate::lti::{CANCELLED, DensePlant, RowFactor, StateSpace, WeightedLoop};

/// Balls that hold the exact A, B, C and D of a system.
#[derive(Clone)]
pub(crate) struct Enclosure {
    pub(super) a: Balls,
    pub(super) b: Balls,
    pub(super) c: Balls,
    pub(super) d: Balls,
    /// The sizes of the terms that add up to each entry of D, beside which it may be only rounding.
    pub(super) d_sizes: Mat,
    pub(super) discrete: bool,
}

/// Whether each entry is zero, or only what the rounding of the user's numbers leaves of terms of these sizes.
pub(super) fn is_rounding(sum: &Balls, sizes: &Mat) -> bool {
    sum.0.iter().zip(sizes).all(|(ball, size)| ball.high.abs() <= CANCELLED * size + ball.spread())
}

impl Enclosure {
    pub fn of(system: &StateSpace) -> Self {
        let [a, b, c, d] = [&system.a, &system.b, &system.c, &system.d].map(Balls::exact);
        Self { a, b, c, d, d_sizes: system.d.abs(), discrete: system.time.is_discrete() }
    }

    /// The same with A as uncertain as a check in plain double precision makes it.
    pub fn in_doubles(&self) -> Self {
        Self { a: self.a.blurred(f64::EPSILON), ..self.clone() }
    }

    /// The loop from w to z under `u = K y`, so that the rounding of closing it is covered too.
    pub fn closed(plant: &DensePlant, gain: &Mat) -> Option<Self> {
        let mut k = Balls::exact(gain);
        if linalg::norm_max(&plant.d22) > 0.0 {
            k = solve(&Balls::identity(gain.nrows()).plus(-1.0, &k.times(&Balls::exact(&plant.d22))), &k)?;
        }
        let close = |open: &Mat, left: &Mat, right: &Mat| {
            Balls::exact(open).plus(1.0, &Balls::exact(left).times(&k).times(&Balls::exact(right)))
        };
        Some(Self {
            a: close(&plant.a, &plant.b2, &plant.c2),
            b: close(&plant.b1, &plant.b2, &plant.d21),
            c: close(&plant.c1, &plant.d12, &plant.c2),
            d: close(&plant.d11, &plant.d12, &plant.d21),
            d_sizes: DensePlant::d_sizes(
                [&plant.d11, &plant.d12, &plant.d21, &plant.d22],
                gain,
                &k.centers(),
            ),
            discrete: plant.time.is_discrete(),
        })
    }

    /// The weighted loop under the augmented `gain`. Of `weighted` it takes the open plant and the lists of kept
    /// states, which it checks, and never the system in floating point.
    pub fn weighted(WeightedLoop { plant, reached, shown, .. }: &WeightedLoop, gain: &Mat) -> Option<Self> {
        let mut maps = Self::closed(&plant.maps.augmented(gain.nrows() - plant.maps.b2.ncols()), gain)?;
        if let Some(inputs) = &plant.inputs {
            maps = Self::of(&inputs.weights).then(&maps);
        }
        let mut whole = maps.under(&plant.factors)?.then(&Self::of(&plant.weights));
        if let Some(inputs) = &plant.inputs {
            whole = whole.transposed().under(&inputs.factors)?.transposed();
        }
        Some(whole.reached_part(reached)?.transposed().reached_part(shown)?.transposed())
    }

    /// The system with each row multiplied by its factor.
    fn under(mut self, factors: &[RowFactor]) -> Option<Self> {
        factors.iter().enumerate().try_for_each(|(row, factor)| self.multiply_row(row, factor))?;
        Some(self)
    }

    /// `A − point · I`.
    fn shifted(&self, point: f64) -> Balls {
        self.a.plus(-point, &Balls::identity(self.a.0.nrows()))
    }

    /// A less the origin, which is 1 in discrete time.
    fn motion(&self) -> Balls {
        self.shifted(f64::from(self.discrete))
    }

    fn multiply_row(&mut self, row: usize, factor: &RowFactor) -> Option<()> {
        let (mut c, mut d) = (self.c.rows(&[row]), self.d.rows(&[row]));
        let mut d_sizes = self.d_sizes.select_rows(&[row]);
        for _ in 0..factor.integrators {
            // If r [A B] = [c d], then r x is the integral of the row.
            let states: Vec<_> = (0..self.a.0.nrows()).collect();
            c = relation(&c.beside(&d), &self.motion().beside(&self.b), &states)?;
            (d, d_sizes) = (d.scaled(0.0), d_sizes * 0.0);
        }
        for &zero in &factor.zeros {
            // If d = 0, then c (A x + B w) is the derivative of the row.
            is_rounding(&d, &d_sizes).then_some(())?;
            (d, d_sizes) = (c.times(&self.b), c.centers().abs() * self.b.centers().abs());
            c = c.times(&self.shifted(zero));
        }
        self.c.0.set_row(row, &c.0.row(0));
        self.d.0.set_row(row, &d.0.row(0));
        self.d_sizes.set_row(row, &d_sizes.row(0));
        Some(())
    }

    /// This system and then `next`, whose states come first.
    fn then(&self, next: &Self) -> Self {
        let Self { a, b, c, d, d_sizes, .. } = next;
        let unread = Balls::exact(&Mat::zeros(self.a.0.nrows(), a.0.nrows()));
        Self {
            a: a.beside(&b.times(&self.c)).above(&unread.beside(&self.a)),
            b: b.times(&self.d).above(&self.b),
            c: c.beside(&d.times(&self.c)),
            d: d.times(&self.d),
            d_sizes: d_sizes * &self.d_sizes,
            discrete: self.discrete,
        }
    }

    fn transposed(&self) -> Self {
        let [a, b, c, d] = [&self.a, &self.c, &self.b, &self.d].map(Balls::transposed);
        Self { a, b, c, d, d_sizes: self.d_sizes.transpose(), discrete: self.discrete }
    }

    /// The same system in the `kept` states, if the others are modes at the origin that follow from them.
    ///
    /// The columns of `[Aᵐ, Aᵐ⁻¹ B, …, B]` span a space that holds B and that A keeps, so the state stays in it.
    fn reached_part(self, kept: &[usize]) -> Option<Self> {
        let n = self.a.0.nrows();
        let dropped: Vec<_> = (0..n).filter(|state| !kept.contains(state)).collect();
        if dropped.is_empty() {
            return Some(self);
        }
        let mut span = Balls::identity(n);
        let followers = (0..dropped.len()).find_map(|_| {
            span = self.motion().times(&span).beside(&self.b);
            relation(&span.rows(&dropped), &span.rows(kept), &independent_columns(&span.rows(kept)))
        })?;
        let substitute = |m: &Balls| m.columns(kept).plus(1.0, &m.columns(&dropped).times(&followers));
        Some(Self { a: substitute(&self.a.rows(kept)), b: self.b.rows(kept), c: substitute(&self.c), ..self })
    }
}

/// The R with `R · rest = top`: exactly in these `columns`, and up to rounding in the others.
fn relation(top: &Balls, rest: &Balls, columns: &[usize]) -> Option<Balls> {
    let square = rest.columns(columns);
    let found = solve(&square.transposed(), &top.columns(columns).transposed())?.transposed();
    let shares = solve(&square, rest)?.centers().abs();
    let sizes = top.centers().abs() + found.centers().abs() * square.centers().abs() * shares;
    is_rounding(&top.plus(-1.0, &found.times(rest)), &sizes).then_some(found)
}
