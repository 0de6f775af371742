//! A controller closed around an [`OpenSample`]: the channel's response at one frequency, and its derivative.

use super::open::OpenSample;
use super::weighting::Selection;
use crate::linalg::{C64, CMat, Mat, complex, part, product_into, solve_in_place};
use crate::lti::Side;

/// A response, between the factors of its change `left · dX · right` under a change dX of the augmented gain.
pub(crate) struct Linearized {
    pub left: CMat,
    pub response: CMat,
    pub right: CMat,
}

/// A controller, and the matrices of its loop at the last frequency, which are kept to spare allocations.
pub(super) struct LoopSample {
    /// Ak, Bk, Ck and Dk.
    controller: [CMat; 4],
    /// Whether Ak is diagonal, as a PID's is.
    is_diagonal: bool,
    /// `sI − Ak`, and `(sI − Ak)⁻¹ Bk`.
    pencil: CMat,
    states: CMat,
    k: CMat,
    /// `I − G K` or `I − K G`, whichever is smaller.
    return_difference: CMat,
    /// For each group of the channel's inputs, whether it adds to u and not to y, and its Y, U and V.
    groups: Vec<(bool, [CMat; 3])>,
    /// Y, U and V stacked, with the groups side by side.
    stacked: CMat,
    pub response: CMat,
}

impl LoopSample {
    pub fn new(order: usize, (u, y): (usize, usize), selection: &Selection) -> Self {
        let (zero, columns) = (CMat::zeros, selection.columns.len());
        let group = |&(entry, width): &(Option<Side>, usize)| {
            (entry == Some(Side::Inputs), [y, u, u].map(|rows| zero(rows, width)))
        };
        Self {
            controller: [zero(order, order), zero(order, y), zero(u, order), zero(u, y)],
            is_diagonal: false,
            pencil: zero(order, order),
            states: zero(order, y),
            k: zero(u, y),
            return_difference: zero(u.min(y), u.min(y)),
            groups: selection.entries.iter().map(group).collect(),
            stacked: zero(y + 2 * u, columns),
            response: zero(selection.height, columns),
        }
    }

    /// Takes the augmented gain.
    pub fn load(&mut self, gain: &Mat) {
        let k = self.states.nrows();
        for (block, corner) in self.controller.iter_mut().zip([(0, 0), (0, k), (k, 0), (k, k)]) {
            *block = complex(&part(gain, corner, block.shape()));
        }
        self.is_diagonal = (0..k).all(|i| (0..k).all(|j| i == j || gain[(i, j)] == 0.0));
    }

    pub fn close(&mut self, open: &OpenSample) {
        self.evaluate_controller(open.point);
        open.inputs
            .iter()
            .enumerate()
            .for_each(|(group, input)| self.solve_for_signals(group, &open.g, input));
        let mut entries = self.stacked.as_mut_slice().iter_mut();
        for (_, signals) in &self.groups {
            for (j, signal) in (0..signals[0].ncols()).flat_map(|j| signals.iter().map(move |own| (j, own))) {
                let column = &signal.as_slice()[j * signal.nrows()..(j + 1) * signal.nrows()];
                column.iter().zip(&mut entries).for_each(|(value, entry)| *entry = *value);
            }
        }
        product_into(&mut self.response, &open.reader, &self.stacked);
        self.response += &open.offset;
    }

    fn evaluate_controller(&mut self, point: C64) {
        let Self { controller: [a, b, c, d], pencil, states, k, .. } = self;
        states.copy_from(b);
        if self.is_diagonal {
            let order = a.nrows();
            for (i, pole) in a.as_slice().iter().step_by(order + 1).enumerate() {
                let lag = (point - pole).inv();
                states.as_mut_slice().iter_mut().skip(i).step_by(order).for_each(|entry| *entry *= lag);
            }
        } else {
            pencil.copy_from(a);
            subtract_from(point, pencil);
            solve_in_place(pencil, states);
        }
        product_into(k, c, states);
        *k += &*d;
    }

    /// Inverting on the side with fewer signals keeps small maps accurate where the loop gain is huge.
    fn solve_for_signals(&mut self, group: usize, g: &CMat, input: &CMat) {
        let Self { k, return_difference: difference, groups, .. } = self;
        let (enters_at_input, [y, u, v]) = &mut groups[group];
        let inverts_at_input = k.nrows() < k.ncols() || (*enters_at_input && k.is_square());
        let (first, second) = if inverts_at_input { (&*k, g) } else { (g, &*k) };
        product_into(difference, first, second);
        subtract_from(C64::ONE, difference);
        match (*enters_at_input, inverts_at_input) {
            (true, true) => {
                v.copy_from(input);
                solve_in_place(difference, v);
                product_into(y, g, v);
                product_into(u, k, y);
            }
            (true, false) => {
                product_into(y, g, input);
                solve_in_place(difference, y);
                product_into(u, k, y);
                u.add_to(input, v);
            }
            (false, true) => {
                product_into(u, k, input);
                solve_in_place(difference, u);
                product_into(y, g, u);
                *y += input;
            }
            (false, false) => {
                y.copy_from(input);
                solve_in_place(difference, y);
                product_into(u, k, y);
            }
        }
    }

    /// After [`Self::close`] on the same sample.
    pub fn linearize(&self, OpenSample { point, g, reader, .. }: &OpenSample) -> Linearized {
        let Self { controller: [a, _, c, _], states, k, stacked, .. } = self;
        let ((u, y), order) = (k.shape(), states.nrows());
        let (of_y, of_u) = (reader.columns(0, y), reader.columns(y, u) + reader.columns(y + u, u));
        let from_u = match u <= y {
            true => divide(of_y * g + of_u, C64::ONE, &(k * g)),
            false => divide(of_y + &of_u * k, C64::ONE, &(g * k)) * g + of_u,
        };
        let mut left = divide(&from_u * c, *point, a).insert_columns(order, u, C64::ZERO);
        left.columns_mut(order, u).copy_from(&from_u);
        let measured = stacked.rows(0, y);
        let mut right = (states * measured).insert_rows(order, y, C64::ZERO);
        right.rows_mut(order, y).copy_from(&measured);
        Linearized { left, response: self.response.clone(), right }
    }
}

/// `m ← scalar·I − m`.
fn subtract_from(scalar: C64, m: &mut CMat) {
    let step = m.nrows() + 1;
    m.as_mut_slice().iter_mut().for_each(|entry| *entry = -*entry);
    m.as_mut_slice().iter_mut().step_by(step).for_each(|entry| *entry += scalar);
}

/// `b · (scalar·I − a)⁻¹`.
fn divide(b: CMat, scalar: C64, a: &CMat) -> CMat {
    let (mut a, mut b) = (a.transpose(), b.transpose());
    subtract_from(scalar, &mut a);
    solve_in_place(&mut a, &mut b);
    b.transpose()
}
