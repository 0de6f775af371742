//! The best model that is found at each order, and the choice among them.

use std::collections::BTreeMap;

use super::growth::grown;
use super::modes::{Kind, Modes, Pole};
use super::polish::{Effort, Polished, polish};
use super::relocation::Relocation;
use super::selection::{pruned, split};
use super::target::Target;

/// A state is kept if it lowers the misfit by this share, and by more than it would if it fitted noise.
const LEAST_GAIN: f64 = 0.02;
/// Noise counts as spread over at least this share of the data.
const LEAST_SPREAD: f64 = 0.1;
/// A model with this misfit needs no other mode.
const EXACT: f64 = 1e-11;
const QUICK: Effort = Effort { steps: 12, gain: 2e-3 };
pub(super) const THOROUGH: Effort = Effort { steps: 100, gain: 1e-4 };
/// The orders that are tried afresh rise by this share, or by one.
const RISE: f64 = 0.3;
/// They end at one and a half times the best order, and this many more.
const LOOK_AHEAD: usize = 12;
/// Up to so many states beside the stated ones, each of these shares of the group delay is tried as the delay.
/// With more states, only the first two are.
const FEW_STATES: usize = 8;
const DELAY_SHARES: [f64; 5] = [1.0, 0.0, 0.9, 0.7, 0.4];
/// The ways to chain the integrators are compared with so many other states, and at most so many ways.
const PILOT_STATES: usize = 10;
const MOST_CHAININGS: usize = 12;
/// The longest chain of integrators, unless there are too few channels for that.
const LONGEST_CHAIN: usize = 4;

pub(super) struct Search<'a> {
    target: &'a Target,
    /// The lengths of the chains of integrators, the longest first.
    chains: Vec<usize>,
    unstable: usize,
    /// `None` if it is sought.
    delay: Option<f64>,
    tolerance: f64,
    /// By order.
    pub best: BTreeMap<usize, Polished>,
}

impl<'a> Search<'a> {
    pub fn new(target: &'a Target, unstable: usize, delay: Option<f64>, tolerance: f64) -> Self {
        Self { target, chains: Vec::new(), unstable, delay, tolerance, best: BTreeMap::new() }
    }

    /// The number of states that the plant is stated to have.
    fn stated(&self) -> usize {
        self.chains.iter().sum::<usize>() + self.unstable
    }

    /// Finds how the integrators are chained: the count does not say whether two are in series or side by side.
    pub fn chain(&mut self, integrators: usize, most: usize) {
        let (outputs, inputs) = self.target.shape();
        let width = outputs.min(inputs);
        let ways = chainings(integrators, width, LONGEST_CHAIN.max(integrators.div_ceil(width)));
        // Slow poles can stand in for missing integrators, so the states must be paid for.
        let price = self.state_price();
        let pilot = |chains: &Vec<usize>| {
            let mut pilot = Self { chains: chains.clone(), best: BTreeMap::new(), ..*self };
            if ways.len() > 1 {
                pilot.climb(most.min(pilot.stated() + PILOT_STATES));
            }
            (pilot.least_score(price).map_or(f64::INFINITY, |least| least.1), pilot.chains)
        };
        // A longer chain can also mimic two shorter ones, so it must be clearly better.
        let better = |best: (f64, _), own: (f64, _)| if own.0 < best.0 - 0.5 * price { own } else { best };
        self.chains = ways.iter().map(pilot).reduce(better).map(|(_, chains)| chains).unwrap_or_default();
    }

    /// Fits rising orders up to `most`, until they no longer pay.
    pub fn climb(&mut self, most: usize) {
        let (stated, mut order) = (self.stated(), self.stated());
        loop {
            self.try_order(order);
            let is_exact = self.best.values().any(|fit| fit.misfit <= self.tolerance);
            let is_past =
                self.chosen().is_some_and(|best| order - stated >= 3 * (best - stated) / 2 + LOOK_AHEAD);
            if order >= most || is_exact || is_past {
                return;
            }
            order = most.min(order + 1.max(((order - stated) as f64 * RISE) as usize));
        }
    }

    /// Goes down to the order `least`, dropping one mode at a time. That often beats a fresh start.
    pub fn descend(&mut self, least: usize) {
        let top = self.best.keys().next_back().copied().unwrap_or(0);
        for order in (least.max(self.stated())..top).rev() {
            for above in [order + 1, order + 2] {
                let smaller = self.best.get(&above).and_then(|fit| self.cut_to(fit.model.clone(), order));
                self.keep(smaller);
            }
        }
    }

    /// Fits this order from evenly spread poles.
    pub fn try_order(&mut self, order: usize) {
        for delay in self.delays(order) {
            self.keep(self.afresh(order, delay, None));
        }
    }

    /// Relocates the poles of the best model of this order, which may turn a pair into two real poles or back, and
    /// polishes to the end.
    pub fn settle(&mut self, order: usize) {
        let Some(fit) = self.best.get(&order).cloned() else { return };
        let poles = fit.model.poles().into_iter().filter(|pole| !pole.is_chain()).collect();
        let moved = self.afresh(order, fit.model.delay, Some(poles));
        self.keep(moved);
        let model = self.best[&order].model.clone();
        self.keep(Some(polish(self.target, model, self.delay.is_none(), THOROUGH)));
    }

    /// Adds a mode to the model of this order, and drops the weakest again. Tells whether that gave a better one.
    pub fn exchange(&mut self, order: usize, most: usize) -> bool {
        let Some(fit) = self.best.get(&order).cloned() else { return false };
        let kinds =
            [(Kind::Pair, 2), (Kind::Real, 1)].into_iter().filter(|(_, states)| order + states <= most);
        for (kind, _) in kinds.filter(|_| fit.misfit > EXACT) {
            let Some(model) = grown(self.target, &fit.model, kind) else { continue };
            let larger = polish(self.target, model, self.delay.is_none(), QUICK);
            self.keep(self.cut_to(larger.model.clone(), order));
            self.keep(Some(larger));
        }
        self.best[&order].misfit < (1.0 - LEAST_GAIN) * fit.misfit
    }

    /// Tries the two orders under this one: by dropping a mode from its model, and afresh with its delay.
    pub fn try_below(&mut self, order: usize) {
        let Some(fit) = self.best.get(&order).cloned() else { return };
        for lower in order.saturating_sub(2).max(self.stated())..order {
            self.keep(self.cut_to(fit.model.clone(), lower));
            self.keep(self.afresh(lower, fit.model.delay, None));
        }
    }

    /// The order with the least misfit, once each state has paid its price.
    pub fn chosen(&self) -> Option<usize> {
        self.least_score(self.state_price()).map(|least| least.0)
    }

    /// That order at this price, and the logarithm of its misfit with the price added.
    fn least_score(&self, price: f64) -> Option<(usize, f64)> {
        let (outputs, inputs) = self.target.shape();
        let score = |(&order, fit): (&usize, &Polished)| {
            // With few data, a model's own freedom hides some of its misfit.
            let left =
                self.target.numbers().saturating_sub(order * (outputs + inputs) + outputs * inputs).max(1);
            (order, fit.misfit.max(self.tolerance).ln() - 0.5 * (left as f64).ln() + price * order as f64)
        };
        self.best.iter().map(score).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// By how much a state must lower the misfit's logarithm.
    pub fn state_price(&self) -> f64 {
        let (outputs, inputs) = self.target.shape();
        self.price(outputs + inputs)
    }

    /// The same for so many unknowns. A misfit that lies mostly in a few numbers is that much easier to lower.
    fn price(&self, unknowns: usize) -> f64 {
        /// The fourth moment of normal noise.
        const KURTOSIS: f64 = 3.0;
        let (all, closest) =
            (self.target.numbers() as f64, self.best.values().min_by(|a, b| a.misfit.total_cmp(&b.misfit)));
        let noisy = closest.filter(|fit| fit.misfit > self.tolerance).map(|fit| {
            KURTOSIS
                / fit.model.residual(self.target).iter().map(|own| (own / fit.misfit).powi(4)).sum::<f64>()
        });
        let numbers = noisy.map_or(all, |count| count.clamp(all * LEAST_SPREAD, all));
        // This is Schwarz's criterion.
        LEAST_GAIN.max(0.5 * unknowns as f64 * all.ln() / numbers)
    }

    /// The model with D = 0 if that fits as well, since a feedthrough that is only noise makes an H2 norm infinite.
    pub fn strictly_proper(&self, fit: Polished) -> Polished {
        let unknowns = fit.model.d.as_ref().map_or(0, |d| d.len());
        let without =
            polish(self.target, Modes { d: None, ..fit.model.clone() }, self.delay.is_none(), THOROUGH);
        let is_as_good = without.misfit <= self.tolerance.max(fit.misfit * self.price(unknowns).exp());
        if is_as_good && fit.model.order() > 0 { without } else { fit }
    }

    /// The model with no delay if that fits as well, since a delay that is only rounding makes Padé models stiff.
    pub fn undelayed(&self, fit: Polished) -> Polished {
        let without = polish(self.target, Modes { delay: 0.0, ..fit.model.clone() }, false, THOROUGH);
        if without.misfit <= self.tolerance.max(fit.misfit * self.price(1).exp()) { without } else { fit }
    }

    /// The delays from which to start at this order.
    fn delays(&self, order: usize) -> Vec<f64> {
        if let Some(delay) = self.delay {
            return vec![delay];
        }
        let (whole, count) = (
            self.target.group_delay(),
            if order <= self.stated() + FEW_STATES { DELAY_SHARES.len() } else { 2 },
        );
        let so_far = self.chosen().map(|best| self.best[&best].model.delay);
        let mut delays: Vec<_> =
            DELAY_SHARES[..count].iter().map(|share| share * whole).chain(so_far).collect();
        delays.dedup();
        delays
    }

    /// A breakdown only loses this start.
    fn afresh(&self, order: usize, delay: f64, poles: Option<Vec<Pole>>) -> Option<Polished> {
        let (data, longest) = (self.target.advanced(delay), self.chains.first().copied().unwrap_or(0));
        let relocation = Relocation::new(self.target, &data, longest, self.unstable).ok()?;
        let poles = poles.unwrap_or_else(|| relocation.spread(order - self.stated() + self.unstable));
        let poles = relocation.run(poles).ok()?;
        let residues = relocation.residues(&poles, &data).ok()?;
        self.cut_to(split(self.target, &poles, &residues, &self.chains, delay).ok()?, order)
    }

    fn cut_to(&self, model: Modes, order: usize) -> Option<Polished> {
        let model = pruned(self.target, model, [order - self.stated(), self.unstable])?;
        Some(polish(self.target, model, self.delay.is_none(), QUICK))
    }

    fn keep(&mut self, fit: Option<Polished>) {
        let Some(fit) = fit.filter(|fit| fit.misfit.is_finite()) else { return };
        if self.best.get(&fit.model.order()).is_none_or(|old| fit.misfit < old.misfit) {
            self.best.insert(fit.model.order(), fit);
        }
    }
}

/// Ways to write `total` as a falling sum of at most `width` lengths up to `longest`, the most even first.
fn chainings(total: usize, width: usize, longest: usize) -> Vec<Vec<usize>> {
    if total == 0 {
        return vec![Vec::new()];
    }
    let ways = (total.div_ceil(width)..=longest.min(total)).flat_map(|first| {
        chainings(total - first, width - 1, first).into_iter().map(move |rest| [vec![first], rest].concat())
    });
    ways.take(MOST_CHAININGS).collect()
}
