//! A continuous system with delays anywhere but in its own loops, behind a zero-order hold, exactly.
//!
//! A state that is read through a delay is, over one period, a copy of itself that started earlier. The copies make
//! one system with no delay but on its inputs, whose exponential carries the state over a period. Each copy's start
//! follows in the same way from the samples before it. So the next state is a sum over past samples, and shift
//! registers hold what it needs of those.

use std::collections::{BTreeMap, HashMap};

use super::network::MOST_STATES;
use crate::linalg::{Dependence, Mat, blocks};
use crate::lti::{StateSpace, Time};
use crate::{Error, Result};

/// Times are counted in this many ticks for each sample, so that equal sums of delays are equal.
const TICKS: u64 = 1 << 40;
/// A delay this near to a whole number of samples, as a share of one, is that number.
const WHOLE: f64 = 1e-9;
/// The most terms of one signal.
const MOST_TERMS: usize = 100_000;

/// A state or an input, by its column of `[A B]`, so many ticks ago.
type Past = (usize, u64);
/// A weighted sum of such values.
type Form = BTreeMap<Past, f64>;

fn add(sum: &mut Form, factor: f64, form: &Form, ticks_earlier: u64) {
    for (&(column, age), weight) in form.iter().filter(|_| factor != 0.0) {
        *sum.entry((column, age + ticks_earlier)).or_default() += factor * weight;
    }
}

/// The first outputs of `cut` return to its first inputs through the `delays`.
pub(super) fn behind_hold(cut: &StateSpace, delays: &[f64], dt: f64) -> Result<StateSpace> {
    let samples: f64 = delays.iter().map(|delay| delay / dt).fold(0.0, f64::max);
    check_states(samples as usize)?;
    let in_ticks = |delay: &f64| {
        let samples = delay / dt;
        (if (samples - samples.round()).abs() < WHOLE { samples.round() } else { samples } * TICKS as f64)
            as u64
    };
    let (n, rows) = (cut.order(), uncut(cut, &delays.iter().map(in_ticks).collect::<Vec<_>>())?);
    let mut flow = Flow::new(&rows[..n], dt)?;
    let mut next = (0..n).map(|state| flow.advanced(state, TICKS)).collect::<Result<Vec<_>>>()?;
    for row in &rows[n..] {
        let mut sum = Form::new();
        for (past, weight) in row {
            add(&mut sum, *weight, &flow.in_samples(*past)?, 0);
        }
        next.push(sum);
    }
    with_registers(&next, n, cut.inputs() - delays.len(), Time::Discrete { dt })
}

fn check_states(count: usize) -> Result<()> {
    Error::check_limit(
        "the number of states for the samples in the delays",
        count,
        MOST_STATES,
        "sample more slowly",
    )
}

/// The rows of `[A B; C D]` with the delays put back in.
fn uncut(cut: &StateSpace, delays: &[u64]) -> Result<Vec<Form>> {
    let (n, q, joined) = (cut.order(), delays.len(), blocks(&[&[&cut.a, &cut.b], &[&cut.c, &cut.d]]));
    let row = |i: usize, late: &[Form]| {
        let own = (0..n).chain(n + q..joined.ncols()).enumerate().filter(|(_, j)| joined[(i, *j)] != 0.0);
        let mut form: Form = own.map(|(column, j)| ((column, 0), joined[(i, j)])).collect();
        late.iter()
            .zip(delays)
            .enumerate()
            .for_each(|(k, (late, delay))| add(&mut form, joined[(i, n + k)], late, *delay));
        Error::check_limit(
            "the number of paths through delays",
            form.len(),
            MOST_TERMS,
            "merge some delays",
        )?;
        Ok(form)
    };
    // Delays in series, with nothing but gains between them, settle in as many rounds.
    let mut entering = vec![Form::new(); q];
    for _ in 0..q {
        entering = (n..n + q).map(|i| row(i, &entering)).collect::<Result<_>>()?;
    }
    (0..n).chain(n + q..joined.nrows()).map(|i| row(i, &entering)).collect()
}

/// The states and their earlier copies, as one system whose inputs are the earlier inputs.
struct Flow {
    order: usize,
    copies: Vec<Past>,
    /// The copies that each reads. Rounding must not add others, or the recursion would not end.
    dependence: Dependence,
    inputs: Vec<Past>,
    system: StateSpace,
    dt: f64,
    holds: HashMap<u64, (Mat, Mat)>,
    known: HashMap<Past, Form>,
}

impl Flow {
    fn new(rates: &[Form], dt: f64) -> Result<Self> {
        let order = rates.len();
        let (mut copies, mut inputs, mut entries) =
            (Vec::from_iter((0..order).map(|state| (state, 0))), Vec::new(), Vec::new());
        let mut row = 0;
        while let Some(&(state, age)) = copies.get(row) {
            check_states(copies.len().max(inputs.len()))?;
            for (&(column, delay), weight) in &rates[state] {
                let (list, past) =
                    (if column < order { &mut copies } else { &mut inputs }, (column, age + delay));
                let place = list.iter().position(|own| *own == past).unwrap_or_else(|| {
                    list.push(past);
                    list.len() - 1
                });
                entries.push((column < order, row, place, *weight));
            }
            row += 1;
        }
        let (mut a, mut b) = (Mat::zeros(row, row), Mat::zeros(row, inputs.len()));
        entries
            .into_iter()
            .for_each(|(is_state, i, j, weight)| (if is_state { &mut a } else { &mut b })[(i, j)] = weight);
        let system = StateSpace { a, b, ..StateSpace::constant(Mat::zeros(0, 0), Time::Continuous) };
        let dependence = Dependence::of(&system.a);
        Ok(Self {
            order,
            copies,
            dependence,
            inputs,
            system,
            dt,
            holds: HashMap::new(),
            known: HashMap::new(),
        })
    }

    /// One row of the matrices that carry the copies and held inputs over so many ticks.
    fn hold(&mut self, state: usize, ticks: u64) -> Result<(Vec<f64>, Vec<f64>)> {
        if !self.holds.contains_key(&ticks) {
            self.holds.insert(ticks, self.system.hold(self.dt * ticks as f64 / TICKS as f64)?);
        }
        let (a, b) = &self.holds[&ticks];
        Ok((a.row(state).iter().copied().collect(), b.row(state).iter().copied().collect()))
    }

    /// A state so many ticks after a sample, up to a whole period, from the values at that sample and those before.
    fn advanced(&mut self, state: usize, ticks: u64) -> Result<Form> {
        let ((carried, driven), upstream, mut sum) =
            (self.hold(state, ticks)?, self.dependence.ancestors(state), Form::new());
        for &copy in &upstream {
            add(&mut sum, carried[copy], &self.in_samples(self.copies[copy])?, 0);
        }
        for (k, (column, age)) in self.inputs.clone().into_iter().enumerate() {
            if upstream.iter().all(|copy| self.system.b[(*copy, k)] == 0.0) {
                continue;
            }
            // The older sample acts until the delay's fraction of a period has passed.
            let fraction = age % TICKS;
            let newer = if ticks > fraction { self.hold(state, ticks - fraction)?.1[k] } else { 0.0 };
            let sample = Form::from([((column, age - fraction), 1.0)]);
            add(&mut sum, newer, &sample, 0);
            add(&mut sum, driven[k] - newer, &sample, TICKS);
        }
        Ok(sum)
    }

    /// A past value from values at samples alone.
    fn in_samples(&mut self, (column, age): Past) -> Result<Form> {
        let sample = age.next_multiple_of(TICKS);
        if sample == age || column >= self.order {
            return Ok([((column, sample), 1.0)].into());
        }
        if !self.known.contains_key(&(column, age)) {
            let mut form = Form::new();
            add(&mut form, 1.0, &self.advanced(column, sample - age)?, sample);
            self.known.insert((column, age), form);
        }
        Ok(self.known[&(column, age)].clone())
    }
}

/// One entry of `[A B; C D]` that acts so many samples late.
#[derive(Clone, Copy)]
struct Late {
    row: usize,
    column: usize,
    lag: usize,
    weight: f64,
}

/// The longest lag of each row or column.
fn lengths(entries: &[Late], side: fn(&Late) -> usize) -> BTreeMap<usize, usize> {
    entries.iter().fold(BTreeMap::new(), |mut lengths, entry| {
        let length = lengths.entry(side(entry)).or_insert(0);
        *length = entry.lag.max(*length);
        lengths
    })
}

/// The system whose next state and whose outputs are these sums over samples. The past of the states, and that of the
/// inputs, is kept either by what it comes from or by what it goes to, whichever takes fewer registers.
fn with_registers(next: &[Form], n: usize, inputs: usize, time: Time) -> Result<StateSpace> {
    let all = next.iter().enumerate().flat_map(|(row, form)| {
        form.iter().map(move |(&(column, age), &weight)| Late {
            row,
            column,
            lag: (age / TICKS) as usize,
            weight,
        })
    });
    let (now, late): (Vec<_>, Vec<_>) = all.partition(|entry| entry.lag == 0);
    let (mut by_source, mut by_target) = (Vec::new(), Vec::new());
    for group in <[Vec<Late>; 2]>::from(late.into_iter().partition::<Vec<_>, _>(|entry| entry.column < n)) {
        let [sources, targets] = [lengths(&group, |own| own.column), lengths(&group, |own| own.row)]
            .map(|own| own.values().sum::<usize>());
        if sources <= targets { &mut by_source } else { &mut by_target }.extend(group);
    }
    let (sources, targets) = (lengths(&by_source, |own| own.column), lengths(&by_target, |own| own.row));
    let order = n + sources.values().chain(targets.values()).sum::<usize>();
    check_states(order)?;
    let mut joined = Mat::zeros(order + next.len() - n, order + inputs);
    let (place, mut first) = (|k: usize| if k < n { k } else { k + order - n }, n);
    now.iter().for_each(|entry| joined[(place(entry.row), place(entry.column))] = entry.weight);
    for (column, length) in sources {
        (0..length)
            .for_each(|k| joined[(first + k, if k == 0 { place(column) } else { first + k - 1 })] = 1.0);
        for entry in by_source.iter().filter(|entry| entry.column == column) {
            joined[(place(entry.row), first + entry.lag - 1)] = entry.weight;
        }
        first += length;
    }
    for (row, length) in targets {
        (0..length).for_each(|k| joined[(if k == 0 { place(row) } else { first + k - 1 }, first + k)] = 1.0);
        for entry in by_target.iter().filter(|entry| entry.row == row) {
            joined[(first + entry.lag - 1, place(entry.column))] = entry.weight;
        }
        first += length;
    }
    let quarter = |rows: std::ops::Range<usize>, columns: std::ops::Range<usize>| {
        joined.view_range(rows, columns).into_owned()
    };
    let (outputs, inputs) = (order..joined.nrows(), order..joined.ncols());
    StateSpace::new(
        quarter(0..order, 0..order),
        quarter(0..order, inputs.clone()),
        quarter(outputs.clone(), 0..order),
        quarter(outputs, inputs),
        time,
    )
}
