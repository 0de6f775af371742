//! Turns a controller's structure into its parameters: which entries exist, and where each goes in the gain.

use nalgebra::DMatrix;

use super::parameters::{Affine, Factor, Summand};
use super::{Form, Gain, Parameters, Pattern, Sizes, Slot, Structure};
use crate::eigopt::Bounds;
use crate::lti::{Feedback, Section, Time};
use crate::{Error, Result};

const MAX_ORDER: usize = 200;
const MAX_PARAMETERS: usize = 5000;

/// An entry that the user has bounded on one side may go this many times as far on the other.
const BEYOND_WRITTEN: f64 = 1e3;

/// The bound on each entry of a gain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum GainBound {
    /// The user's, for all alike.
    Given(f64),
    /// `reach` times the entry's usual size, and at least `least`. It yields to a bound that the user wrote.
    Relative { reach: f64, least: f64 },
}

/// What a structure is laid out for.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'a> {
    /// The plant's inputs and outputs.
    pub shape: (usize, usize),
    pub time: Time,
    pub feedback: Feedback,
    pub bound: GainBound,
    pub sizes: &'a Sizes,
    /// The range of a free Tf.
    pub filter_range: (f64, f64),
}

/// A setting's entry for a place; a 1 × 1 matrix serves every place.
pub(super) fn entry<T: Copy>(
    settings: &[(Gain, DMatrix<T>)],
    gain: Gain,
    place: (usize, usize),
) -> Option<T> {
    let (_, matrix) = settings.iter().rev().find(|setting| setting.0 == gain)?;
    Some(matrix[if matrix.len() == 1 { (0, 0) } else { place }])
}

impl Structure {
    pub(super) fn names(&self) -> &'static [Gain] {
        match self.form {
            Form::Order(_) if self.integral => &[Gain::D, Gain::Ki],
            Form::Order(_) => &[Gain::D],
            Form::Pi => &[Gain::Kp, Gain::Ki],
            Form::Pid => &[Gain::Kp, Gain::Ki, Gain::Kd, Gain::Tf],
        }
    }

    pub(crate) fn general_order(&self) -> usize {
        if let Form::Order(order) = self.form { order } else { 0 }
    }

    /// Whether it is a general controller with every entry free.
    pub(crate) fn is_unconstrained(&self) -> bool {
        let is_full = matches!(self.pattern, None | Some(Pattern::Full));
        self.names() == [Gain::D] && is_full && self.fixed.is_empty() && self.bounds.is_empty()
    }

    /// The bounds that the user wrote for a slot; infinite where there are none.
    pub(crate) fn written_bounds(&self, slot: Slot) -> (f64, f64) {
        let written =
            if let Slot::Named(gain, i, j) = slot { entry(&self.bounds, gain, (i, j)) } else { None };
        written.unwrap_or((f64::NEG_INFINITY, f64::INFINITY))
    }

    pub(super) fn check(&self, shape: (usize, usize)) -> Result<()> {
        Error::check_limit(
            "the controller's order",
            self.general_order(),
            MAX_ORDER,
            "choose a lower order",
        )?;
        let fixed = self.fixed.iter().map(|(gain, matrix)| (gain, matrix.shape()));
        for (gain, given) in fixed.chain(self.bounds.iter().map(|(gain, matrix)| (gain, matrix.shape()))) {
            if !self.names().contains(gain) {
                let problem =
                    format!("this controller has no {gain:?}; fix or bound one of {:?}", self.names());
                return Err(Error::invalid("controller", problem));
            }
            if given != (1, 1) && (given != shape || *gain == Gain::Tf) {
                let expected =
                    format!("it must be one value, or {} × {} (inputs by outputs)", shape.0, shape.1);
                return Err(Error::shape(&format!("{gain:?}"), given, expected));
            }
        }
        Ok(())
    }

    pub(super) fn allowed(&self, (u, y): (usize, usize)) -> Result<DMatrix<bool>> {
        let default = if matches!(self.form, Form::Order(_)) { Pattern::Full } else { Pattern::Diagonal };
        match self.pattern.as_ref().unwrap_or(&default) {
            Pattern::Full => Ok(DMatrix::from_element(u, y, true)),
            Pattern::Diagonal => Ok(DMatrix::from_fn(u, y, |i, j| i == j)),
            Pattern::Entries(entries) if entries.shape() == (u, y) => Ok(entries.clone()),
            Pattern::Entries(entries) => {
                let expected = format!("it must be {u} × {y} (the plant's inputs u by its outputs y)");
                Err(Error::shape("the pattern", entries.shape(), expected))
            }
        }
    }
}

struct Layout<'a> {
    structure: &'a Structure,
    frame: Frame<'a>,
    allowed: DMatrix<bool>,
    parameters: Parameters,
}

impl Parameters {
    pub fn new(structure: &Structure, frame: Frame<'_>) -> Result<Self> {
        structure.check(frame.shape)?;
        let Frame { shape, time, feedback, .. } = frame;
        let (free, slots, dependent_bounds, summands) = Default::default();
        let (general_order, is_pid) = (structure.general_order(), !matches!(structure.form, Form::Order(_)));
        let (order, bounds) = (general_order, Bounds::none(0));
        let parameters = Self {
            order,
            general_order,
            shape,
            time,
            feedback,
            free,
            bounds,
            slots,
            dependent_bounds,
            summands,
            is_pid,
            shift: None,
            largest_entry: if let GainBound::Given(bound) = frame.bound { bound } else { f64::MAX },
        };
        let mut layout = Layout { structure, frame, allowed: structure.allowed(shape)?, parameters };
        let (integrators, filters) = (layout.bank(Gain::Ki), layout.bank(Gain::Kd));
        layout.parameters.order += integrators.lines.len() + filters.lines.len();
        layout.add_general_part();
        layout.add_gains(&integrators, &filters)?;
        let count = layout.parameters.free.len();
        Error::check_limit(
            "the number of free entries",
            count,
            MAX_PARAMETERS,
            "lower the order, or give a pattern",
        )?;
        Ok(layout.parameters)
    }
}

/// One integrator or filter on each used output, or on each used input if those are fewer.
struct Bank {
    on_outputs: bool,
    lines: Vec<usize>,
}

impl Layout<'_> {
    /// Whether an entry of a named gain can be nonzero.
    fn is_used(&self, gain: Gain, place: (usize, usize)) -> bool {
        let fixed = entry(&self.structure.fixed, gain, place).flatten();
        self.structure.names().contains(&gain) && self.allowed[place] && fixed != Some(0.0)
    }

    fn bank(&self, gain: Gain) -> Bank {
        let (u, y) = self.frame.shape;
        let inputs: Vec<_> = (0..u).filter(|&i| (0..y).any(|j| self.is_used(gain, (i, j)))).collect();
        let outputs: Vec<_> = (0..y).filter(|&j| (0..u).any(|i| self.is_used(gain, (i, j)))).collect();
        let on_outputs = outputs.len() <= inputs.len();
        Bank { on_outputs, lines: if on_outputs { outputs } else { inputs } }
    }

    /// The range of an entry other than Tf.
    fn range(&self, slot: Slot) -> (f64, f64) {
        let (low, high) = self.structure.written_bounds(slot);
        match self.frame.bound {
            GainBound::Given(bound) => (low.max(-bound), high.min(bound)),
            GainBound::Relative { reach, least } => {
                let usual = least.max(reach * self.parameters.size(slot, self.frame.sizes));
                let end = |own: f64, other: f64| match (own.is_finite(), other.is_finite()) {
                    (true, _) => own,
                    (false, true) => usual.max(BEYOND_WRITTEN * other.abs()).copysign(own),
                    (false, false) => usual.copysign(own),
                };
                (end(low, high), end(high, low))
            }
        }
    }

    fn add_slot(&mut self, slot: Slot, fixed: Option<f64>, (low, high): (f64, f64)) -> usize {
        let parameters = &mut self.parameters;
        let terms = if fixed.is_some() { vec![] } else { vec![(parameters.free.len(), 1.0)] };
        if fixed.is_none() {
            parameters.free.push(slot);
            parameters.bounds.lower.push(low);
            parameters.bounds.upper.push(high);
        }
        parameters.slots.push((slot, Affine { offset: fixed.unwrap_or(0.0), terms }));
        parameters.slots.len() - 1
    }

    fn add(&mut self, entry: (usize, usize), weight: f64, factor: Factor, slot: Option<usize>) {
        let sign = if entry.1 >= self.parameters.order { self.frame.feedback.sign() } else { 1.0 };
        self.parameters.summands.push(Summand { entry, weight: weight * sign, factor, slot });
    }

    /// Under a pattern, each state serves one group of inputs that may read the same outputs, in turn.
    fn add_general_part(&mut self) {
        let ((u, y), k, allowed) = (self.frame.shape, self.parameters.order, self.allowed.clone());
        let is_first = |&i: &usize| {
            allowed.row(i).iter().any(|a| *a) && (0..i).all(|other| allowed.row(other) != allowed.row(i))
        };
        let groups: Vec<usize> = (0..u).filter(is_first).collect();
        let group = |state: usize| groups.get(state % groups.len().max(1)).copied();
        for state in 0..self.parameters.general_order {
            let reads = |j: usize| group(state).is_some_and(|row| allowed[(row, j)]);
            let peers = (0..self.parameters.general_order).filter(|&other| group(other) == group(state));
            let a = peers.map(|other| (Slot::A(state, other), (state, other)));
            let b = (0..y).filter(|&j| reads(j)).map(|j| (Slot::B(state, j), (state, k + j)));
            let driven = (0..u).filter(|&i| (0..y).all(|j| allowed[(i, j)] || !reads(j)));
            for (slot, entry) in
                a.chain(b).chain(driven.map(|i| (Slot::C(i, state), (k + i, state)))).collect::<Vec<_>>()
            {
                let slot = self.add_slot(slot, None, self.range(slot));
                self.add(entry, 1.0, Factor::One, Some(slot));
            }
        }
    }

    fn add_named(&mut self, gain: Gain, place: (usize, usize)) -> Result<usize> {
        let fixed = entry(&self.structure.fixed, gain, place).flatten();
        let slot = Slot::Named(gain, place.0, place.1);
        let (low, high) = self.structure.written_bounds(slot);
        let refuse = |problem: &str| Err(Error::invalid(format!("controller: {gain:?}"), problem));
        if low.is_nan() || high.is_nan() || low > high {
            return refuse("its lower bound must not be above its upper bound");
        }
        if fixed.is_some_and(|value| !value.is_finite() || value < low || value > high) {
            return refuse("its fixed value must be finite and within its bounds");
        }
        let range = if gain == Gain::Tf {
            if high <= 0.0 || fixed.is_some_and(|tf| tf <= 0.0) {
                return refuse("it must be positive");
            }
            let (shortest, longest) = self.frame.filter_range;
            let low = if low > 0.0 { low } else { shortest.min(0.01 * high) };
            (low.ln(), if high.is_finite() { high } else { longest.max(100.0 * low) }.ln())
        } else {
            self.range(slot)
        };
        if fixed.is_none() && range.0 > range.1 {
            return refuse("its bounds lie beyond the bound on every gain; raise --max-gain");
        }
        Ok(self.add_slot(slot, fixed, range))
    }

    fn add_gains(&mut self, integrators: &Bank, filters: &Bank) -> Result<()> {
        let ((u, y), k) = (self.frame.shape, self.parameters.order);
        let integrator = Section::integrator(self.frame.time);
        let first = self.parameters.general_order;
        let one = |weight| (weight, Factor::One);
        let banks = [
            (
                Gain::Ki,
                integrators,
                first,
                [one(integrator.pole), one(integrator.input), one(integrator.output)],
            ),
            (
                Gain::Kd,
                filters,
                first + integrators.lines.len(),
                [Factor::Pole, Factor::Input, Factor::Output].map(|f| (1.0, f)),
            ),
        ];
        for (_, bank, first, [pole, input, output]) in banks {
            for (state, line) in (first..).zip(&bank.lines) {
                self.add((state, state), pole.0, pole.1, None);
                let (entry, (weight, factor)) =
                    if bank.on_outputs { ((state, k + line), input) } else { ((k + line, state), output) };
                self.add(entry, weight, factor, None);
            }
        }
        for &gain in self.structure.names().iter().filter(|gain| **gain != Gain::Tf) {
            for (i, j) in (0..y).flat_map(|j| (0..u).map(move |i| (i, j))) {
                if !self.is_used(gain, (i, j)) {
                    continue;
                }
                let slot = Some(self.add_named(gain, (i, j))?);
                if gain != Gain::Ki {
                    self.add(
                        (k + i, k + j),
                        1.0,
                        if gain == Gain::Kd { Factor::Direct } else { Factor::One },
                        slot,
                    );
                }
                if let Some((_, bank, first, [_, input, output])) = banks.iter().find(|bank| bank.0 == gain) {
                    let state = first
                        + bank.lines.partition_point(|line| *line < if bank.on_outputs { j } else { i });
                    let (entry, (weight, factor)) =
                        if bank.on_outputs { ((k + i, state), output) } else { ((state, k + j), input) };
                    self.add(entry, *weight, *factor, slot);
                }
            }
        }
        if self.structure.form == Form::Pid {
            self.add_named(Gain::Tf, (0, 0))?;
        }
        Ok(())
    }
}
