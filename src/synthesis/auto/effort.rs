//! How much a search may do. It is counted in evaluations, never by the clock, so that a result repeats.

use crate::lti::DensePlant;
use crate::synthesis::task::Task;

/// The default search's evaluations for the smallest plants, and for each state of a large one.
const MOST: f64 = 24000.0;
const PER_STATE: usize = 24;
/// The default search never makes more starts.
const STARTS: usize = 400;
/// The starts that the default search races against each other.
const WAVE: usize = 9;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The evaluations that the default search allows: fewer where each costs more.
    allowance: usize,
    /// The evaluations that every start gets.
    pub first_leg: usize,
    /// The starts that the user asked for.
    starts: Option<usize>,
}

/// What a search has done so far.
#[derive(Default)]
pub(super) struct Spent {
    pub starts: usize,
    pub iterations: usize,
    pub evaluations: usize,
}

/// One evaluation's time, as a multiple of the smallest plant's. The formula is a fit to measurements.
fn cost(plant: &DensePlant) -> f64 {
    let (states, ports) = (plant.order() as f64, plant.d11.nrows().min(plant.d11.ncols()) as f64);
    (1.0 + (states / 9.0).powf(2.2)) * (1.0 + 0.1 * ports.min(12.0))
}

impl Effort {
    pub fn new(task: &Task<'_>) -> Self {
        let variables = task.parameters.free.len();
        let cost =
            task.plants.iter().map(|plant| cost(plant)).sum::<f64>() * (variables as f64 / 60.0).max(1.0);
        let allowance = ((MOST / cost) as usize).max(PER_STATE * task.plants[0].order().clamp(16, 100));
        let starts = if variables == 0 { Some(1) } else { task.settings.starts };
        Self { allowance, first_leg: 20 + 2 * variables.min(40), starts }
    }

    /// The number of starts in the next wave.
    pub fn wave(self, spent: &Spent) -> usize {
        self.starts.map_or(WAVE, |wanted| (wanted - spent.starts).min(16))
    }

    /// Each leg of a race is twice as long as the last, up to a share of the whole.
    pub fn leg_after(self, leg: usize) -> usize {
        (2 * leg).min(self.first_leg.max(3 * self.allowance / 10))
    }

    /// The evaluations with which the best runs are finished.
    pub fn last_leg(self) -> usize {
        self.starts.map_or(1, |starts| (starts / 16).clamp(1, 30)) * self.allowance / 3
    }

    /// Whether to begin another wave, when `agreeing` runs have ended at the best value, if there is one yet.
    pub fn allows_more(self, spent: &Spent, agreeing: Option<usize>) -> bool {
        let budget = match (self.starts, agreeing) {
            (Some(starts), _) => return spent.starts < starts,
            // Any controller at all is worth much more than a slightly better one.
            (None, None) => 5 * self.allowance,
            (None, Some(4..)) if spent.starts >= 32 => 0,
            (None, Some(4..)) => self.allowance / 12,
            (None, Some(_)) => self.allowance,
        };
        spent.evaluations < budget && spent.starts < STARTS
    }
}
