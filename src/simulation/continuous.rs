//! A continuous loop with limits and delays.
//!
//! While no limit takes hold or lets go, the loop is linear, and a matrix exponential steps it exactly for inputs that
//! are straight lines, however stiff it is. What leaves a delay is such an input, read from the record of what entered
//! it. A step is halved until those signals are straight within a tolerance and no limit switches, so that jumps and
//! switches are found to one tick.

use super::modes::{Mode, Side};
use super::run::{Columns, Grid, MOST_WORK, SHORTEN, recorded};
use super::track::{LEVELS, TICKS, Track, ticks};
use crate::diagram::{Netlist, Origin, Row, Var};
use crate::export::{Equations, Limit};
use crate::linalg::{Mat, Vector, blocks};
use crate::{Error, Result};

/// How far an input or a delayed signal may be from straight over one step, as a share of its largest size so far.
const TOLERANCE: f64 = 1e-6;
/// The same for a signal before its limit, which must only not pass that unseen.
const LIMIT_TOLERANCE: f64 = 1e-4;
/// A bend under this share of a signal's terms is rounding.
const ROUNDING: f64 = 1e-11;
const MOST_STEPS: usize = 5_000_000;
/// The most changes of side in the search for the mode at one point.
const MOST_PIVOTS: usize = 1000;

pub(super) struct Continuous {
    /// `[A B; C D]`, with the anti-windup. The inputs are what leaves the delays, the signals from outside and the
    /// limited ones. The outputs are what enters the delays, the recorded signals and the limited ones, unclipped.
    joined: Mat,
    order: usize,
    delays: Vec<f64>,
    limits: Vec<Limit>,
    /// The range of each recorded signal.
    ranges: Vec<(f64, f64)>,
}

impl Continuous {
    pub fn new(
        mut netlist: Netlist,
        Equations { limits, states, tracking, .. }: &Equations<'_>,
    ) -> Result<Self> {
        let (mut network, shown) = (netlist.network.clone(), recorded(&netlist));
        for wire in netlist.signals_of(Origin::Outside) {
            network.wires[wire] = Row::of(Var::Input(network.inputs));
            network.inputs += 1;
        }
        network.outputs = shown.iter().map(|wire| Row::of(Var::Wire(*wire))).collect();
        Limit::cut(limits, &mut network);
        let (network, delays) = network.cut();
        let system = network
            .solved(&mut netlist.tape)
            .map_err(|_| Limit::unsolvable())?
            .system(&netlist.tape, netlist.time);
        netlist.tape.check()?;

        let mut joined = blocks(&[&[&system.a, &system.b], &[&system.c, &system.d]]);
        let (first_row, first_column) = (joined.nrows() - limits.len(), joined.ncols() - limits.len());
        for k in 0..limits.len() {
            let mut cut = -joined.row(first_row + k);
            cut[first_column + k] += 1.0;
            if cut[first_column + k] <= 0.0 {
                return Err(Limit::unsolvable());
            }
            for (own, state) in states.iter().enumerate() {
                joined.set_row(*state, &(joined.row(*state) + &cut * tracking[(own, k)]));
            }
        }
        let range = |wire: &usize| match limits.iter().find(|limit| limit.wire == *wire) {
            Some(limit) => (limit.low, limit.high),
            None => (f64::NEG_INFINITY, f64::INFINITY),
        };
        let (delays, ranges) = (
            delays.iter().map(|delay| netlist.tape.sample(*delay)).collect(),
            shown.iter().map(range).collect(),
        );
        Ok(Self { joined, order: system.order(), delays, limits: limits.clone(), ranges })
    }

    pub fn run(&self, tracks: Vec<(usize, Track)>, grid: Grid, columns: &mut Columns) -> Result<()> {
        let mut stepper = Stepper::new(self, tracks, grid)?;
        let most = MOST_STEPS.min(MOST_WORK / self.joined.len()).max(2 * grid.count);
        for row in 0..=grid.count as i64 {
            while stepper.now < row * TICKS && stepper.point.iter().all(|value| value.is_finite()) {
                stepper.step()?;
                let what = "the number of steps that the loop's delays and limits need";
                Error::check_limit(what, stepper.steps, most, SHORTEN)?;
            }
            let (mode, first) = (&stepper.modes[stepper.mode], self.delays.len());
            let value = |(k, (low, high)): (usize, &(f64, f64))| {
                mode.output(first + k, &stepper.point).0.clamp(*low, *high)
            };
            if !columns.add(self.ranges.iter().enumerate().map(value)) {
                break;
            }
        }
        Ok(())
    }
}

/// An input of the loop, or a part of one.
struct Source {
    input: usize,
    track: Track,
    /// How many ticks late it is read.
    lag: i64,
    /// Its largest size so far.
    size: f64,
}

struct Stepper<'a> {
    system: &'a Continuous,
    interval: f64,
    /// The delays come first.
    sources: Vec<Source>,
    /// The outputs that must be straight over a step, each with its tolerance and its largest size so far.
    watched: Vec<(usize, f64, f64)>,
    modes: Vec<Mode>,
    mode: usize,
    now: i64,
    /// The states, the inputs and 1.
    point: Vector,
    /// How often the interval was halved for the last step, and how often it must be for the shortest delay.
    level: u32,
    least_level: u32,
    steps: usize,
}

impl<'a> Stepper<'a> {
    fn new(
        system: &'a Continuous,
        tracks: Vec<(usize, Track)>,
        Grid { interval, count }: Grid,
    ) -> Result<Self> {
        let Continuous { joined, order, delays, limits, .. } = system;
        let lag = |delay: &f64| ticks(*delay, interval).clamp(1, (count as i64 + 1) * TICKS);
        let late = delays.iter().enumerate().map(|(input, delay)| (input, Track::at_rest(), lag(delay)));
        let outside = tracks.into_iter().map(|(input, track)| (delays.len() + input, track, 0));
        let sources = late.chain(outside).map(|(input, track, lag)| Source { input, track, lag, size: 0.0 });
        let outputs = joined.nrows() - order;
        let unclipped = (outputs - limits.len()..outputs).map(|row| (row, LIMIT_TOLERANCE, 0.0));
        let mut stepper = Self {
            system,
            interval,
            sources: sources.collect(),
            watched: (0..delays.len()).map(|row| (row, TOLERANCE, 0.0)).chain(unclipped).collect(),
            modes: vec![Mode::new(joined, *order, limits, vec![Side::Free; limits.len()])?],
            mode: 0,
            now: 0,
            point: Vector::from_element(joined.ncols() - limits.len() + 1, 1.0),
            level: LEVELS,
            least_level: LEVELS.saturating_sub(delays.iter().map(lag).min().unwrap_or(TICKS).ilog2()),
            steps: 0,
        };
        let inputs = stepper.inputs_at(0);
        stepper.point.rows_mut(0, *order).fill(0.0);
        stepper.point.rows_mut(*order, inputs.len()).copy_from(&inputs);
        stepper.arrive()?;
        Ok(stepper)
    }

    fn inputs_at(&self, tick: i64) -> Vector {
        let mut inputs = Vector::zeros(self.point.len() - self.system.order - 1);
        self.sources.iter().for_each(|source| inputs[source.input] += source.track.at(tick - source.lag));
        inputs
    }

    /// Takes the longest step that is accurate. It is at most twice the last, so that what follows a jump is seen.
    fn step(&mut self) -> Result<()> {
        let aligned = LEVELS.saturating_sub(self.now.trailing_zeros());
        self.level = self.level.saturating_sub(1).max(self.least_level).max(aligned);
        self.point = loop {
            match self.attempt()? {
                Some(point) => break point,
                None => self.level += 1,
            }
        };
        (self.now, self.steps) = (self.now + (TICKS >> self.level), self.steps + 1);
        self.arrive()
    }

    /// The point after a step of the present level, unless that is too long.
    fn attempt(&mut self) -> Result<Option<Vector>> {
        let (end, is_last) = (self.now + (TICKS >> self.level), self.level == LEVELS);
        if !is_last && !self.are_sources_straight(end) {
            return Ok(None);
        }
        let (inputs, mode) = (self.inputs_at(end), &mut self.modes[self.mode]);
        // An exponential that overflows may not at a shorter step.
        let next = match mode.advanced(&self.point, &inputs, self.interval, self.level) {
            Err(_) if !is_last => return Ok(None),
            next => next?,
        };
        if is_last || self.watched.is_empty() {
            return Ok(Some(next));
        }
        let halfway = (inputs + self.point.rows(self.system.order, next.len() - self.system.order - 1)) / 2.0;
        let middle = mode.advanced(&self.point, &halfway, self.interval, self.level + 1)?;
        let mut is_smooth =
            [&middle, &next].iter().all(|point| mode.misfit(&self.system.limits, point).is_none());
        for (row, tolerance, size) in &mut self.watched {
            let [(first, _), (between, terms), (last, _)] =
                [&self.point, &middle, &next].map(|at| mode.output(*row, at));
            *size = size.max(between.abs()).max(last.abs());
            let is_bent = (between - 0.5 * (first + last)).abs() > *tolerance * *size + ROUNDING * terms;
            is_smooth &= !is_bent;
        }
        Ok(is_smooth.then_some(next))
    }

    fn are_sources_straight(&mut self, end: i64) -> bool {
        let mode = &self.modes[self.mode];
        self.sources.iter_mut().all(|source| {
            let (bend, size) = source.track.bend(self.now - source.lag, end - source.lag);
            source.size = source.size.max(size);
            let terms = if source.lag > 0 { mode.output(source.input, &self.point).1 } else { 0.0 };
            bend <= TOLERANCE * source.size + ROUNDING * terms
        })
    }

    /// Finds the mode at a new point, by Murty's least-index rule, and records what enters the delays.
    fn arrive(&mut self) -> Result<()> {
        let Continuous { joined, order, limits, delays, .. } = self.system;
        for pivots in 0.. {
            let Some((limit, side)) = self.modes[self.mode].misfit(limits, &self.point) else { break };
            if pivots == MOST_PIVOTS {
                return Err(Limit::unsolvable());
            }
            let mut sides = self.modes[self.mode].sides.clone();
            sides[limit] = side;
            self.mode = self.modes.iter().position(|mode| mode.sides == sides).unwrap_or(self.modes.len());
            if self.mode == self.modes.len() {
                self.modes.push(Mode::new(joined, *order, limits, sides)?);
            }
        }
        for Source { input, track, lag, .. } in &mut self.sources[..delays.len()] {
            track.extend(self.now, self.modes[self.mode].output(*input, &self.point).0, *lag);
        }
        Ok(())
    }
}
