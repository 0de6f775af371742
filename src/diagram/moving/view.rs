//! A closed view in numbers, at the variables' present values.

use std::sync::Arc;

use crate::Result;
use crate::diagram::closing::{Closed, Delays};
use crate::diagram::netlist::Netlist;
use crate::diagram::network::{Network, assemble};
use crate::diagram::tape::{Node, Numbers, Tape};
use crate::diagram::view::{View, Window};
use crate::linalg::{self, C64, CVector, Mat, norm_max};
use crate::lti::transient::{Curve, Graded, SystemSlopes, Transient, TransientSlopes};
use crate::lti::{DataLoop, DataMap, Dataset, Model, StateSpace, Time};

/// A response that takes more steps than this rings too long for a search to follow.
const MOST_STEPS: usize = 30_000;

/// What the parts of an evaluation cost, fitted to profiles in which the unit was about a microsecond. Effort is
/// counted and never timed, so that a search repeats on any machine.
pub(crate) struct Effort;

impl Effort {
    /// For each goal, whatever its size.
    pub const GOAL: f64 = 25.0;
    /// For the cube of the order.
    const POLES: f64 = 0.055;
    /// For the square of the order: a step of a curve, and a frequency with its gradient.
    const STEP: f64 = 0.0085;
    pub const FREQUENCY: f64 = 0.05;
    /// For the best scaling of the uncertain blocks at one frequency, with its gradient.
    pub const SCALING: f64 = 25.0;
    /// For one point of a measured plant: whatever its size, and for each entry of the system around it.
    const POINT: f64 = 0.8;
    const POINT_ENTRY: f64 = 0.03;
}

/// A tape and its numbers at one point, with their gradients.
#[derive(Clone, Copy)]
pub(crate) struct Evaluation<'a> {
    pub tape: &'a Tape,
    pub numbers: &'a Numbers,
}

/// The entries of a system's `[A B; C D]` on a tape.
pub(super) struct Stamp {
    entries: Vec<(usize, usize, Node)>,
    order: usize,
    shape: (usize, usize),
    pub delays: Vec<Node>,
}

/// A stamp in numbers, with its states balanced.
pub(super) struct Stamped {
    pub system: StateSpace,
    scale: Vec<f64>,
    pub delays: Vec<f64>,
}

impl Stamp {
    fn new(network: &Network, delays: Vec<Node>) -> Self {
        let shape = (network.outputs.len(), network.inputs);
        Self { entries: network.entries().collect(), order: network.states.len(), shape, delays }
    }

    fn at(&self, numbers: &Numbers, time: Time) -> Option<Stamped> {
        let entries = self.entries.iter().map(|&(i, j, node)| (i, j, numbers[node]));
        let delays: Vec<_> = self.delays.iter().map(|delay| numbers[*delay]).collect();
        let is_finite =
            entries.clone().all(|entry| entry.2.abs() < 1e100) && delays.iter().all(|delay| *delay > 0.0);
        let (system, scale) =
            is_finite.then(|| assemble(entries, self.order, self.shape, time).balanced())?;
        Some(Stamped { system, scale, delays })
    }

    /// Visits the row and the column of each entry that moves, its gradient, and the factor that balancing gives it.
    pub fn each_slope(
        &self,
        own: &Stamped,
        at: Evaluation<'_>,
        mut visit: impl FnMut(usize, usize, &[f64], f64),
    ) {
        let scale = |k: usize| own.scale.get(k).copied().unwrap_or(1.0);
        for &(i, j, node) in &self.entries {
            at.tape
                .gradient(node, at.numbers)
                .into_iter()
                .for_each(|gradient| visit(i, j, gradient, scale(j) / scale(i)));
        }
    }

    /// `leftᵀ · d[A B; C D] · right`, for each variable.
    pub fn contract(&self, own: &Stamped, at: Evaluation<'_>, left: &[C64], right: &[C64]) -> CVector {
        let mut sum = CVector::zeros(at.numbers.variables());
        self.each_slope(own, at, |i, j, gradient, factor| {
            let weight =
                left.get(i).zip(right.get(j)).map_or(C64::ZERO, |(left, right)| left * right * factor);
            sum.iter_mut().zip(gradient).for_each(|(sum, slope)| *sum += weight * slope);
        });
        sum
    }

    fn slopes(&self, own: &Stamped, at: Evaluation<'_>) -> SystemSlopes {
        let (n, (outputs, inputs), variables) = (self.order, self.shape, at.numbers.variables());
        let mut parts = [(n, n), (n, inputs), (outputs, n), (outputs, inputs)]
            .map(|(rows, columns)| Mat::zeros(variables * rows, columns));
        self.each_slope(own, at, |i, j, gradient, factor| {
            let part = &mut parts[2 * usize::from(i >= n) + usize::from(j >= n)];
            let (height, row, column) = (
                if i < n { n } else { outputs },
                i.checked_sub(n).unwrap_or(i),
                j.checked_sub(n).unwrap_or(j),
            );
            gradient
                .iter()
                .enumerate()
                .for_each(|(k, slope)| part[(k * height + row, column)] = slope * factor);
        });
        let [a, b, c, d] = parts;
        SystemSlopes { a, b, c, d, variables }
    }
}

/// A closed view, which every start shares. Poles and step responses are those of its Padé model, and the frequency
/// response of a continuous one has the true delays. Around measured `data`, `rational` is the system that is cut open.
pub(crate) struct Template {
    pub(super) rational: Stamp,
    pub(super) cut: Option<Stamp>,
    pub(super) data: Option<Arc<Dataset>>,
    is_whole: bool,
    time: Time,
    pade: usize,
}

impl Template {
    pub fn new(netlist: &mut Netlist, view: &View, pade: usize) -> Result<Self> {
        let stamp = |Closed { network, delays, .. }| Stamp::new(&network, delays);
        let (time, is_whole) = (netlist.time, view.is_whole);
        if let Some(closed) = netlist.close_around_data(view)? {
            return Ok(Self {
                data: closed.data.clone(),
                rational: stamp(closed),
                cut: None,
                is_whole,
                time,
                pade,
            });
        }
        let rational = stamp(netlist.close(view, Delays::Pade(pade))?);
        let has_delays = !netlist.time.is_discrete() && !netlist.network.delays.is_empty();
        let cut = has_delays.then(|| netlist.close(view, Delays::Exact).map(stamp)).transpose()?;
        Ok(Self { rational, cut: cut.filter(|cut| !cut.delays.is_empty()), data: None, is_whole, time, pade })
    }

    pub fn is_measured(&self) -> bool {
        self.data.is_some()
    }

    /// The same on fewer points, if it is closed around data.
    pub fn thinned(self) -> Self {
        Self { data: self.data.as_ref().map(|data| data.thinned().into()), ..self }
    }

    /// A system with no wires, for its poles.
    pub fn of_states(network: &Network, time: Time) -> Self {
        Self {
            rational: Stamp::new(network, Vec::new()),
            cut: None,
            data: None,
            is_whole: true,
            time,
            pade: 0,
        }
    }

    pub fn order(&self) -> usize {
        self.rational.order
    }

    /// The nodes of its feedthrough in a window.
    pub fn feedthrough(&self, window: &Window) -> Vec<Node> {
        let is_inside =
            |places: &[usize], k: usize| k.checked_sub(self.order()).is_some_and(|k| places.contains(&k));
        let entries = self.rational.entries.iter();
        entries
            .filter(|(i, j, _)| is_inside(&window.rows, *i) && is_inside(&window.columns, *j))
            .map(|entry| entry.2)
            .collect()
    }
}

pub(crate) struct MovingView {
    pub(super) template: Arc<Template>,
    pub(super) rational: Stamped,
    pub(super) cut: Option<Stamped>,
    /// Around data, these are only those of the system that is cut open, and the map has the count.
    pub poles: Vec<C64>,
    pub(super) map: Option<DataMap>,
    /// The error that its step curves may have, as a share of their size. They only locate what is then computed exactly.
    tolerance: f64,
    transient: Option<Transient>,
    slopes: Option<TransientSlopes>,
    /// What it has cost so far, in the units of [`Effort`].
    pub effort: f64,
}

impl MovingView {
    /// `None` where a coefficient is not finite.
    pub fn new(template: &Arc<Template>, numbers: &Numbers, tolerance: f64) -> Option<Self> {
        let rational = template.rational.at(numbers, template.time)?;
        let cut = match &template.cut {
            Some(cut) => Some(cut.at(numbers, template.time)?),
            None => None,
        };
        let poles = linalg::eigenvalues(&rational.system.a).ok()?;
        let (Stamped { system, delays, .. }, mut effort) =
            (&rational, Effort::POLES * (poles.len() as f64).powi(3));
        let map = template.data.as_ref().map(|data| {
            let entries = (system.order() + system.outputs()) * (system.order() + system.inputs());
            effort += data.continued().len() as f64 * (Effort::POINT + Effort::POINT_ENTRY * entries as f64);
            let parts = DataLoop { system: system.clone(), delays: delays.clone(), data: data.clone() };
            DataMap::new(parts, poles.clone(), template.is_whole)
        });
        Some(Self {
            template: template.clone(),
            rational,
            cut,
            effort,
            poles,
            map,
            tolerance,
            transient: None,
            slopes: None,
        })
    }

    pub fn time(&self) -> Time {
        self.template.time
    }

    /// How far its least stable pole lies beyond the stability boundary, or what stands for that around data.
    pub fn growth(&self) -> f64 {
        self.counted_growth().unwrap_or_else(|| self.time().abscissa(&self.poles) - self.time().boundary())
    }

    /// The size of its state matrix, by which rounding moves its poles.
    pub fn size(&self) -> f64 {
        norm_max(&self.rational.system.a)
    }

    /// The map in a window.
    pub fn model(&self, Window { rows, columns }: &Window) -> Model {
        if let Some(map) = &self.map {
            return Model::of_data("", map.select(rows, columns));
        }
        let model = Model::with_poles("", self.rational.system.select(rows, columns), self.poles.clone());
        let Some(Stamped { system, delays, .. }) = &self.cut else { return model };
        let [rows, columns] = [rows, columns]
            .map(|own| Vec::from_iter((0..delays.len()).chain(own.iter().map(|k| k + delays.len()))));
        model.with_delays(system.select(&rows, &columns), delays.clone(), Vec::new(), self.template.pade)
    }

    /// The step response of each output of a window with one input, which must be stable.
    pub fn curves(&mut self, window: &Window) -> Option<Vec<Curve>> {
        if self.transient.is_none() {
            self.transient =
                Transient::new(&self.rational.system, self.time().decay(&self.poles), self.tolerance);
        }
        let curves = self.transient.as_mut()?.curves(&window.rows, window.columns[0], MOST_STEPS);
        self.charge(Effort::STEP, curves.as_ref().map_or(MOST_STEPS, |curves| curves[0].pieces() / 2));
        curves
    }

    /// Counts so many pieces of work, each of this effort for each entry of the state matrix.
    pub fn charge(&mut self, effort: f64, count: usize) {
        self.effort += effort * (count * self.poles.len().pow(2)) as f64;
    }

    /// After [`Self::curves`], the exact step response. With an evaluation, what it gives has gradients.
    pub fn transient(
        &mut self,
        at: Option<Evaluation<'_>>,
    ) -> Option<(&mut Transient, Option<&mut TransientSlopes>)> {
        let (transient, slopes) = (self.transient.as_mut()?, &mut self.slopes);
        let fresh = |at| TransientSlopes::new(transient, self.template.rational.slopes(&self.rational, at));
        let slopes = at.map(|at| slopes.get_or_insert_with(|| fresh(at)));
        Some((transient, slopes))
    }

    /// A measure of one of its poles. `rate` is the c for which a move δ of the pole changes that by Re(c δ).
    pub fn of_pole(&self, pole: C64, value: f64, rate: C64, at: Evaluation<'_>) -> Option<Graded> {
        let (left, right) = self.eigenvectors(pole)?;
        let moves = self.template.rational.contract(&self.rational, at, left.as_slice(), right.as_slice());
        let gradient = moves.map(|change| (change * rate / left.dot(&right)).re);
        gradient.iter().all(|slope| slope.is_finite()).then_some(Graded { value, gradient })
    }

    /// The left one, not conjugated, and the right one, by inverse iteration.
    fn eigenvectors(&self, pole: C64) -> Option<(CVector, CVector)> {
        let (a, n) = (&self.rational.system.a, self.poles.len());
        let beside =
            pole + 1e-12 * (pole - self.time().boundary()).norm() + 4.0 * f64::EPSILON * self.size() + 1e-100;
        let shifted = linalg::CMat::from_fn(n, n, |i, j| if i == j { beside } else { C64::ZERO } - a[(i, j)]);
        let [left, right] = [shifted.transpose(), shifted].map(|matrix| {
            let (factors, mut vector) = (matrix.lu(), CVector::zeros(n));
            linalg::generic_vector(vector.as_mut_slice(), 0);
            (0..2).try_fold(vector, |vector, _| factors.solve(&vector).map(|next| next.unscale(next.camax())))
        });
        left.zip(right)
    }
}
