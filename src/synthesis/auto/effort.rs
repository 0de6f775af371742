//! How much a search may do. It is counted in evaluations, never by the clock, so that a result repeats.

use crate::lti::DensePlant;
use crate::synthesis::task::Task;

/// The default search's evaluations on the smallest plants. More finds rarer minima, and takes that much longer.
const ALLOWANCE: f64 = 24000.0;
/// However dear an evaluation is, it gets this many for each state, of which it counts from 16 to 100. With more
/// states than this it gets their square, since they make more minima than one wave finds.
const PER_STATE: usize = 24;
/// Beyond this many parameters, the tangent program makes an evaluation dearer in proportion.
const CHEAP_PARAMETERS: f64 = 60.0;
/// The starts that race each other: by default, and at most. A larger wave misses less, and wastes more on an easy plant.
const WAVE: usize = 9;
const LARGEST_WAVE: usize = 16;
/// The default search never makes more starts.
const MOST_STARTS: usize = 400;
/// Any controller is worth much more than a slightly better one, so the allowance is this many times larger until
/// there is one.
const WHILE_NONE: usize = 5;
/// Once this many runs have ended at the best value, the allowance is this many times smaller, and no wave begins
/// after this many starts.
const AGREEING: usize = 4;
const ONCE_AGREED: usize = 6;
const STARTS_ONCE_AGREED: usize = 32;
/// Beyond this many parameters, a descent from a random start gets nowhere within the allowance.
const HOPELESS_PARAMETERS: usize = 400;
/// A push of the poles may take one part in so many of the allowance. A longer one leaves fewer waves.
const PUSHES: usize = 4;
/// The finalists get the usual last leg for each wave of the user's starts, up to this many.
const MOST_LAST_LEGS: usize = 30;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The evaluations that the default search allows: fewer where each costs more.
    allowance: usize,
    /// The evaluations that every start gets: enough for the metric to learn each direction.
    pub first_leg: usize,
    /// The starts that the user asked for.
    starts: Option<usize>,
    parameters: usize,
}

/// One evaluation's time, as a multiple of the smallest plant's. The formula is a fit to measurements.
fn cost(plant: &DensePlant) -> f64 {
    let (states, ports) = (plant.order() as f64, plant.d11.nrows().min(plant.d11.ncols()) as f64);
    (1.0 + (states / 9.0).powf(2.2)) * (1.0 + 0.1 * ports.min(12.0))
}

impl Effort {
    pub fn new(task: &Task<'_>) -> Self {
        let parameters = task.parameters.free.len();
        let loops: f64 = task.plants.iter().map(|plant| cost(plant)).sum();
        let cost = loops * (parameters as f64 / CHEAP_PARAMETERS).max(1.0);
        let states = task.plants[0].order().clamp(16, 100);
        let allowance = ((ALLOWANCE / cost) as usize).max(states * states.max(PER_STATE));
        let starts = if parameters == 0 { Some(1) } else { task.settings.starts };
        Self { allowance, first_leg: 20 + 2 * parameters.min(40), starts, parameters }
    }

    /// With very many parameters, a random start has no hope against the end of the search for a wide gain.
    pub fn after_wide_search(self) -> Self {
        Self { starts: self.starts.or((self.parameters > HOPELESS_PARAMETERS).then_some(1)), ..self }
    }

    /// The evaluations for which one start of a wave has its poles pushed inwards.
    pub fn push(self) -> usize {
        self.allowance / PUSHES
    }

    /// The size of the next wave, after so many starts.
    pub fn wave(self, starts: usize) -> usize {
        self.starts.map_or(WAVE, |wanted| (wanted - starts).min(LARGEST_WAVE))
    }

    /// The evaluations of a race's later legs. Each is twice the last, up to 30% of the allowance.
    pub fn leg(self, number: u32) -> usize {
        (self.first_leg << number).min(self.first_leg.max(3 * self.allowance / 10))
    }

    /// The evaluations with which the best runs are finished: usually a third of the allowance.
    pub fn last_leg(self) -> usize {
        self.starts.map_or(1, |starts| (starts / LARGEST_WAVE).clamp(1, MOST_LAST_LEGS)) * self.allowance / 3
    }

    /// Whether to begin another wave, when `agreeing` runs have ended at the best value, if there is one yet.
    pub fn allows_more(self, starts: usize, evaluations: usize, agreeing: Option<usize>) -> bool {
        let budget = match (self.starts, agreeing) {
            (Some(wanted), _) => return starts < wanted,
            (None, None) => WHILE_NONE * self.allowance,
            (None, Some(AGREEING..)) if starts >= STARTS_ONCE_AGREED => 0,
            (None, Some(AGREEING..)) => self.allowance / ONCE_AGREED,
            (None, Some(_)) => self.allowance,
        };
        evaluations < budget && starts < MOST_STARTS
    }
}
